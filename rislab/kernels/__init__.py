"""The compiled inner loops, and nothing that a reader of the methods needs.

Import a kernel's module inside the function that uses it, so that `import rislab` does not load
numba. Compiled code cannot be interrupted, so call it in slices of well under a second. It
allocates nothing: its arrays come in named tuples, which also let it pause and go on.
"""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from .notice import announce_compiling, listen_to_numba

try:
    import numba
except ImportError:  # the same code then runs uncompiled
    numba = None  # type: ignore[assignment]

Function = TypeVar("Function", bound=Callable[..., Any])

__all__ = ["announce_compiling", "compile_timer", "kernel", "subroutine"]

# Doing without reference counts and unused wrappers shortens the time to compile.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:12]
_KERNELS: set[Callable[..., Any]] = set()

if numba is not None:
    listen_to_numba(_KERNELS)


def compile_timer(report: Callable[[float], object]) -> Any:
    """Return a context that reports the seconds in which numba compiles or reads its cache."""
    if numba is None:
        return contextlib.nullcontext()
    return numba.core.event.install_timer("numba:compiler_lock", report)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    if numba is None:
        return function
    options = _OPTIONS | {"fastmath": {"contract"}, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    if numba is None:
        return function
    # numba watches only the function's own file, not those of its subroutines. It names the
    # cache after the function, so a digest of this whole folder in the name makes it safe.
    _KERNELS.add(function)
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Function, numba.njit(nogil=True, cache=True, **_OPTIONS)(function))
    except RuntimeError as error:
        raise OSError(
            "numba has nowhere to keep the compiled code; set the environment variable "
            "NUMBA_CACHE_DIR to a folder in which you may write"
        ) from error
