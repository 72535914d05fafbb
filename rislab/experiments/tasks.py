"""Running several methods on many channels, for `sweep` and for the command alike."""

import contextlib
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._runtime import one_blas_thread
from ..methods import optimize
from ..model import plausibility
from ..result import BudgetWarning, Result


def run_method(
    system: Any, alphabet: Array, call: Mapping[str, Any], seed: int, draw: int
) -> tuple[Result, float]:
    """Call `optimize` with these keywords, and return its result and its seconds.

    The start depends only on `seed` and `draw`, so all the methods of one draw share it.
    """
    start = np.random.SeedSequence(seed, spawn_key=(draw, 1))
    began = time.perf_counter()
    result = optimize(system, alphabet, seed=start, **call)
    return result, time.perf_counter() - began


def check_jobs(jobs: int | None) -> int | None:
    """Return the number of workers as joblib takes it."""
    if jobs is None or jobs == -1:
        return jobs
    return _checks.count("jobs (or -1, for one per core)", jobs, 1, 4096)


def run_parallel(
    tasks: Sequence[Callable[[], Any]], jobs: int | None, keep: Callable[[Any], object]
) -> None:
    """Call each task, and hand its answer to `keep` as soon as it finishes."""
    import joblib
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    # Batches would hold finished draws back from the disk.
    parallel = joblib.Parallel(check_jobs(jobs), return_as="generator_unordered", batch_size=1)
    # Tasks on threads share the warning filters, and restore them in any order. So we enter
    # the context too, and have the last word.
    with _quiet():
        try:
            for answer in parallel(joblib.delayed(_run_task)(task) for task in tasks):
                keep(answer)
        except TerminatedWorkerError:
            raise TerminatedWorkerError(
                "a worker process was killed, most likely for want of memory; try fewer jobs"
            ) from None


def _run_task(task: Callable[[], Any]) -> Any:
    with one_blas_thread(), _quiet():
        return task()


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Silence the warnings that a run of many tasks gives once for all of them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BudgetWarning)
        warnings.simplefilter("ignore", plausibility.SlipWarning)
        yield
