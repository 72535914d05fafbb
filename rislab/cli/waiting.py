"""Telling the user why the command is silent, and how far it has come."""

import contextlib
from collections.abc import Callable, Iterator

_BAR_AFTER_S = 1.0  # a shorter wait needs no bar
_REDRAW_EVERY_S = 1.0  # more often would flood a log


def print_compile_notice() -> None:
    """Say why nothing seems to happen."""
    print("Compiling the solvers; later runs load them from a cache.", flush=True)


@contextlib.contextmanager
def show_progress(label: str, wanted: bool) -> Iterator[Callable[[float], None]]:
    """Give a function that shows the fraction done on stderr, once the wait is long."""
    from tqdm import tqdm

    with tqdm(
        desc=label,
        total=1.0,
        bar_format="{l_bar}{bar}| {elapsed} so far",
        delay=_BAR_AFTER_S,
        mininterval=_REDRAW_EVERY_S,
        miniters=0,
        leave=False,
        disable=not wanted,
    ) as bar:

        def show(fraction: float) -> None:
            bar.n = fraction  # it falls where a method begins another pass
            bar.update(0)

        yield show
