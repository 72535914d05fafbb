"""Keeping BLAS on one thread while we compute."""

import contextlib
import functools
import sys
import threading
from collections.abc import Iterator
from typing import Any

_lock = threading.Lock()
# One for each open context, in any thread. The first has the user's own limits.
_limits: list[Any] = []


@functools.cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Return a context in which BLAS uses one thread.

    Our matrices are small, so more threads only compete, with each other and with the workers
    of a sweep. One thread also keeps the rounding the same for any number of workers. The limit
    usually holds for the whole process, so only the last thread out brings back the user's own.
    """
    if sys.platform == "emscripten":  # a web page, which has only NumPy and one thread
        yield
        return
    with _changing_limits():
        _limits.append(_controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _changing_limits():
            _limits.pop().restore_original_limits()


@contextlib.contextmanager
def _changing_limits() -> Iterator[None]:
    """Let one thread change the limits, and then let any other do so.

    In threadpoolctl 3.8, the first thread to set a limit owns OpenBLAS, and the others' calls
    do nothing. It gives that up only when it leaves a ``with`` block.
    """
    with _lock:
        yield
        with _controller().limit():
            pass
