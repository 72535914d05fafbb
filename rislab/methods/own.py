"""The user's own functions: whole methods, and how they are told from step solvers."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from ..model.alphabet import check_theta
from ..model.downlink import Downlink
from ..model.ensemble import members
from ..model.mmse import sum_by_user
from ..objective.constraints import fractions_of
from ..objective.problem import Problem, Solution

SIGNATURE = "(system, alphabet, theta0, rng) -> theta"
STOP_REASON = "function returned"
POWER_ROUNDING = 1e-6  # by this share a power may pass its limit, as in single precision


@dataclasses.dataclass(frozen=True)
class Method:
    """A whole method of your own, which `optimize` and `sweep` take like a built-in one.

    If your function returns only a configuration, the powers, precoders and receivers are
    chosen as for the built-in methods. The answer counts even if it is worse than the start,
    and `history` holds the values of those two.

    Parameters
    ----------
    function : callable
        ``function(system, alphabet, theta0, rng) -> theta``. It gets the `System`, `Downlink`
        or `Ensemble`, the Q states, the start, and a seeded `numpy.random.Generator`. It
        returns N states of the alphabet. Draw only from `rng`, so that a sweep gives the same
        on any number of workers. To pass the goal or options, use `functools.partial`.

        A joint design returns ``(theta, precoders)``, in √W and with the shape that they have
        in a `Result`; for an uplink with single antennas, a diagonal K x K matrix. They must
        keep the power limits, and are scored as they are.

    Examples
    --------
    On any link, the method ``"random"`` keeps a configuration and scores it with our precoders.

    >>> import rislab
    >>> def best_of_10(system, alphabet, theta0, rng):
    ...     def score(theta):
    ...         return rislab.optimize(system, alphabet, "random", theta).value
    ...     return max([theta0, *rng.choice(alphabet, (10, len(theta0)))], key=score)
    >>> link = rislab.Scenario(downlink=True).draw(seed=0)
    >>> result = rislab.optimize(link, [1, -1], rislab.Method(best_of_10))
    >>> bool(result.sum_rate > result.history[0])
    True

    With your own precoders, here maximum-ratio ones, the score is ``link.sum_rate(theta, W)``.

    >>> def maximum_ratio(link, alphabet, theta0, rng):
    ...     W = link.effective_channel(theta0).conj()
    ...     return theta0, W * np.sqrt(link.power_watt) / np.linalg.norm(W)
    >>> result = rislab.optimize(link, [1, -1], rislab.Method(maximum_ratio))
    >>> result.sum_rate == link.sum_rate(result.theta, result.precoders)
    True
    """

    function: Callable[[Any, Array, Array, np.random.Generator], Any]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"Method takes a function {SIGNATURE}, not {self.function!r}")


def run_own(
    method: Method, problem: Problem, alphabet: Array, theta: Array, rng: np.random.Generator
) -> Solution:
    """Call the user's function, check its answer, and choose precoders unless it has some."""
    answer = method.function(problem.system, alphabet.copy(), theta.copy(), rng)
    is_joint = isinstance(answer, tuple) and len(answer) == 2 and np.ndim(answer[0]) > 0
    found, precoders = answer if is_joint else (answer, None)
    found = check_theta(f"{method_name(method)}'s theta", found, alphabet, len(theta))
    start = problem.solution_at(theta, STOP_REASON)
    if precoders is None:
        end = problem.solution_at(found, STOP_REASON)
        return dataclasses.replace(end, history=[start.value, end.value])
    try:
        precoders = _checks.finite_array("precoders", precoders)
        rates = problem.system.rates(found, precoders=precoders)
        _check_power(problem.system, precoders)
    except ValueError as error:
        raise ValueError(f"{method_name(method)}'s {error}") from None
    history = [start.value, float(problem.criterion.of_rates(rates))]
    return Solution(found, start.V, history, STOP_REASON, precoders=precoders)


def _check_power(system: Any, precoders: Array) -> None:
    """Refuse precoders that pass a user's limit, or a base station's budget, on any member."""
    links = members(system)
    stream_watts = fractions_of(precoders).reshape(len(links), -1)
    for link, watts in zip(links, stream_watts, strict=True):
        spent = watts.sum() if isinstance(link, Downlink) else sum_by_user(watts, link._owners)
        if (load := np.max(spent / link.power_watt)) > 1 + POWER_ROUNDING:
            raise ValueError(
                f"precoders spend {load:.7g} times the power limit; scale them down. They are "
                "amplitudes in √W, and the limit is power_watt"
            )


def method_name(method: Any) -> str:
    """Return a label for `method` that is the same in every process."""
    if isinstance(method, Method):
        return method_name(method.function)
    if isinstance(method, functools.partial):
        return method_name(method.func)
    return (
        getattr(method, "__name__", type(method).__name__) if callable(method) else str(method)
    )


@contextlib.contextmanager
def explaining_misuse(step_solver: Any) -> Iterator[None]:
    """Point to `Method` if a user's step solver fails as a whole method would.

    Both kinds take four arguments, so only the failure tells them apart.
    """
    try:
        yield
    except Exception as error:
        if not callable(step_solver) or type(error) not in (AttributeError, ValueError):
            raise
        name = method_name(step_solver)
        raise ValueError(
            f"{name} failed as a step solver (B, b, alphabet, theta0) -> theta: {error}. "
            f"If it is a whole method {SIGNATURE}, pass rislab.Method({name})"
        ) from error
