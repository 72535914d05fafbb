"""Running several methods on many channels, for `sweep` and for the command alike."""

import contextlib
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from .. import _checks
from .._runtime import one_blas_thread
from ..methods import optimize
from ..model import plausibility
from ..result import BudgetWarning, Result


def run_method(
    system: Any, call: Mapping[str, Any], seed: int, draw: int
) -> tuple[Result, float]:
    """Call `optimize` with these keywords, and return its result and its seconds.

    The start depends only on `seed` and `draw`, so all the methods of one draw share it.
    """
    return timed(
        optimize, system, seed=np.random.SeedSequence(seed, spawn_key=(draw, 1)), **call
    )


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    """Return the function's answer, and its seconds without those of compiling or loading."""
    # Methods import these when they first need them, which must not count either.
    import scipy.optimize
    import scipy.spatial  # noqa: F401

    from ..kernels import compile_timer

    compiling: list[float] = []
    began = time.perf_counter()
    with compile_timer(compiling.append):
        answer = function(*arguments, **keywords)
    return answer, max(0, time.perf_counter() - began - sum(compiling))


def renew_workers(jobs: int | None) -> None:
    """End joblib's idle workers. They hold the user's modules as they were before any edit."""
    import joblib
    from joblib.externals.loky import get_reusable_executor

    if joblib.effective_n_jobs(check_jobs(jobs)) > 1:
        get_reusable_executor(reuse=True).shutdown()


def check_jobs(jobs: int | None) -> int | None:
    """Return the number of workers as joblib takes it."""
    if jobs is None or jobs == -1:
        return jobs
    return _checks.count("jobs (or -1, for one per core)", jobs, 1, 4096)


def run_parallel(
    tasks: Iterable[Callable[[], Any]], jobs: int | None, keep: Callable[[Any], object]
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
    """Silence the warnings that each of many tasks would repeat."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BudgetWarning)
        warnings.simplefilter("ignore", plausibility.SlipWarning)
        yield
