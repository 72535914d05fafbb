"""The table of methods, and the check of a call against it."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..model.alphabet import check_enumerable, check_states
from ..model.downlink import Downlink
from ..model.ensemble import Ensemble
from ..model.system import System
from ..objective.criteria import MaxMin
from ..objective.problem import Problem, Solution, build_problem
from ..quadratic.problem import check_size
from ..quadratic.solve import StepSolver, step_options
from .baselines import no_surface, random
from .bcd import block_descent
from .continuous import continuous, rounded
from .exhaustive import MAX_POINTS_LOG2, exhaustive
from .newton import gauss_newton
from .own import Method, method_name, run_own
from .refine import refine
from .search.memetic import search
from .single_user import is_single_user, single_user


def _serves_all(problem: Problem, alphabet: Array) -> None:
    pass


def _serves_small_sums(problem: Problem, alphabet: Array) -> None:
    if isinstance(problem.criterion, MaxMin):
        raise ValueError(
            "Algorithm 1 maximises a weighted sum, not goal 'min'; use method 'search'"
        )
    check_size(problem.system.num_elements)


def _serves_few_configurations(problem: Problem, alphabet: Array) -> None:
    N = problem.system.num_elements
    check_enumerable(len(alphabet), N, MAX_POINTS_LOG2, instead="search")


def _serves_one_user(problem: Problem, alphabet: Array) -> None:
    if not is_single_user(problem):
        raise ValueError(
            "method 'single-user' needs M = K = 1, one channel and one antenna at the user, "
            f"not {problem.system}; use method 'search'"
        )


@dataclasses.dataclass(frozen=True)
class Row:
    """One row of the table of methods."""

    solve: Callable[..., Solution]
    """``(problem, alphabet, theta)``. Its keyword-only parameters are the method's options."""
    check: Callable[[Problem, Array], None] = _serves_all
    """Raises a `ValueError`, which names another method, for what this one cannot serve."""
    seeded: bool = False
    """Whether `solve` takes a random generator as its fourth argument."""
    budgeted: bool = False
    """Whether it takes a `Budget` there."""
    local: bool = False
    """Whether it ascends from its start, and so is also tried at full power."""
    passed_on: Sequence[str] = ()
    """Further options, which `solve` hands to its step solver."""

    @property
    def options(self) -> list[str]:
        """The names of all its options."""
        return [*_checks.keywords(self.solve), *self.passed_on]


def _algorithm_1(step_solver: str | StepSolver) -> Row:
    solve = functools.partial(block_descent, step_solver)
    built_in = not callable(step_solver)  # a user's own solver sees one run, and no other
    return Row(
        solve,
        _serves_small_sums,
        budgeted=True,
        local=built_in,
        passed_on=step_options(step_solver),
    )


METHODS = {
    "sesd": _algorithm_1("sesd"),
    "sesd-plain": _algorithm_1("sesd-plain"),
    "nearest": _algorithm_1("nearest"),
    "box": _algorithm_1("box"),
    "sesd-newton": Row(gauss_newton, _serves_small_sums, budgeted=True, local=True),
    "random": Row(random),
    "refine": Row(refine, local=True),
    "search": Row(search, seeded=True),
    "exhaustive": Row(exhaustive, _serves_few_configurations),
    "single-user": Row(single_user, _serves_one_user),
    "continuous": Row(continuous, local=True),
    "round": Row(rounded, local=True),
    "no-surface": Row(no_surface),
}


def look_up(method: str | Method | StepSolver) -> Row:
    """Return the row for a method's name, or for a user's own method or step solver."""
    if isinstance(method, Method):
        return Row(functools.partial(run_own, method), seeded=True)
    if callable(method):
        return _algorithm_1(method)
    _checks.one_of("method", method, METHODS)
    return METHODS[method]


def options_for(
    method: str | Method | StepSolver, options: Mapping[str, Any]
) -> dict[str, Any]:
    """Return those of `options` that `method` takes."""
    return {name: options[name] for name in look_up(method).options if name in options}


def check_call(
    system: System | Downlink | Ensemble,
    alphabet: ArrayLike,
    method: str | Method | StepSolver,
    *,
    priorities: ArrayLike | None = None,
    goal: str = "sum",
    power_control: bool | None = None,
    **options: Any,
) -> tuple[Problem, Array]:
    """Refuse at once what `method` cannot serve. Return the problem and the states."""
    problem = build_problem(system, priorities, goal, power_control)
    row = look_up(method)
    for name in sorted(options.keys() - row.options):
        if others := [other for other in METHODS if name in METHODS[other].options]:
            raise ValueError(
                f"method {method_name(method)!r} has no option {name!r}; give "
                f"method={others[0]!r}, which has it, or leave it out"
            )
    _checks.known_options(method, options, row.options)
    states = check_states(alphabet, system.num_elements)
    row.check(problem, states)
    return problem, states
