"""How long work says how far it has come: to a listener, or under a notebook's cell."""

import contextlib
import contextvars
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias
from uuid import uuid4

# The book's build sets this variable, and the kernels that it starts inherit it. Its pages have
# no live sliders, and must not show what had to be waited for.
STATIC_VARIABLE = "RISLAB_STATIC_EXPLORERS"

Listener: TypeAlias = Callable[[float], object]

_listener: contextvars.ContextVar[Listener | None]
_listener = contextvars.ContextVar("rislab progress", default=None)


@contextlib.contextmanager
def reporting(listener: Listener | None) -> Iterator[None]:
    """Within this context, pass the reports to `listener`, or with None to nobody."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(fraction_done: float) -> None:
    """Report an estimate between 0 and 1. It can fall, where a method starts another pass."""
    listener = _listener.get()
    if listener is not None:
        listener(min(1.0, fraction_done))


class NotebookLine:
    """A text file that shows only what was written last, under a notebook's running cell.

    Writing a blank clears it, and then nothing is left to be saved or compared: nbval fails on
    printed text, but passes an empty display and ignores its updates.
    """

    encoding = "utf-8"

    def __init__(self, shell: Any) -> None:
        # A cell under %%reveal is captured, but offers a way round that.
        self._publisher = getattr(shell.display_pub, "uncaptured", shell.display_pub)
        # Any other cell whose output is being captured would keep the text for good.
        captured = not isinstance(self._publisher, shell.display_pub_class)
        self._quiet = captured or bool(os.environ.get(STATIC_VARIABLE))
        self._id = uuid4().hex
        self._publish({}, update=False)

    def write(self, text: str) -> None:
        self._publish({"text/plain": text.strip()} if text.strip() else {}, update=True)

    def _publish(self, data: dict[str, str], update: bool) -> None:
        if not self._quiet:
            self._publisher.publish(data, transient={"display_id": self._id}, update=update)


def notebook_line() -> NotebookLine | None:
    """Return a new line in the notebook, or None where no notebook is running."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return NotebookLine(shell) if hasattr(shell, "kernel") else None
