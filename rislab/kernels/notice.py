"""Saying, once, that the user has to wait for the compiler."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterator
from typing import Any

from ..progress import STATIC_VARIABLE, NotebookLine, notebook_line

MESSAGE = "rislab is compiling its inner loops. This takes some seconds, on first use only."


class _Notice:
    """The notice of this process: in the notebook, in the log, or by a caller's function."""

    def __init__(self) -> None:
        self.own_function: Callable[[], object] | None = None
        self.said = False
        self._line: NotebookLine | None = None

    def show(self) -> None:
        if self.own_function is not None:
            if not self.said:
                self.own_function()
        elif line := notebook_line():
            self._line = line
            line.write(MESSAGE)
        elif not self.said and not os.environ.get(STATIC_VARIABLE):
            logging.getLogger("rislab").warning(MESSAGE)
        self.said = True

    def hide(self) -> None:
        """Take the text out of the notebook again, so that it is not saved with it."""
        if self._line:
            self._line.write("")
            self._line = None


_notice = _Notice()


@contextlib.contextmanager
def announce_compiling(say: Callable[[], object]) -> Iterator[None]:
    """Within this context, call `say` once in place of the usual notice."""
    before = _notice.own_function
    _notice.own_function, _notice.said = say, False
    try:
        yield
    finally:
        _notice.own_function, _notice.said = before, True


def listen_to_numba(kernels: set[Callable[..., Any]]) -> None:
    """Give the notice whenever numba compiles one of these functions."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, happened: Any) -> None:
            if happened.data["dispatcher"].py_func in kernels:
                _notice.show()

        def on_end(self, happened: Any) -> None:
            if happened.data["dispatcher"].py_func in kernels:
                _notice.hide()

    event.register("numba:compile", Listener())
