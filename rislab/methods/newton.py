"""Algorithm 1 with a Gauss-Newton step, in which the receivers follow the configuration.

The step's quadratic, `wmmse.newton_form`, is a better model of the rate than the paper's, but
it is not a bound. So the sphere decoder lists its best points, and the true rate picks one.
As in tabu search, we move there even if the rate falls, never return to a point, and keep the
best one seen: the incumbent.
"""

from typing import NamedTuple

import numpy as np

from .. import _checks, wmmse
from .._checks import Array
from ..objective.problem import Problem, Solution
from .budget import Budget
from .run import NewtonRun
from .streams import as_uplinks, mean_form


class Attempt(NamedTuple):
    """One kind of step."""

    step_length: float = 1.0
    damping: float = 0.0
    from_incumbent: bool = False


# The steps to try in turn. A new incumbent starts the list again, and its end stops the run.
# Long steps leave a local maximum. Short ones suit fine alphabets. The last is the paper's.
ATTEMPTS = (
    Attempt(step_length=1.25),
    Attempt(step_length=1),
    Attempt(step_length=2),
    Attempt(step_length=1),
    Attempt(step_length=0.25, from_incumbent=True),
    Attempt(damping=1, from_incumbent=True),
)


def gauss_newton(
    problem: Problem,
    alphabet: Array,
    theta: Array,
    budget: Budget,
    *,
    tolerance: float = 1e-3,
    max_iterations: int | None = None,
    max_nodes: int | None = None,
    list_size: int | None = None,
    min_damping: float = 0.0,
) -> Solution:
    """Take Gauss-Newton steps, until none of `ATTEMPTS` gains more than `tolerance`."""
    min_damping = _checks.number("min_damping", min_damping, 0, 1)
    V = problem.allocate(theta)
    run = NewtonRun(
        problem, alphabet, theta, V, budget, tolerance, max_iterations, max_nodes, list_size
    )
    failures = 0  # steps since the last gain
    while True:
        step_length, damping, from_incumbent = ATTEMPTS[failures]
        damping = max(damping, min_damping)
        if from_incumbent:
            theta, V = run.theta, run.V
        systems, priorities = as_uplinks(problem, theta, V)
        B, b = mean_form(
            wmmse.newton_form(x, theta, priorities, damping=damping, step_length=step_length)
            for x in systems
        )
        candidates, step = run.unvisited_candidates(B, b, theta)
        if len(candidates):
            values = problem.criterion.of_channels(problem.links.channel(candidates) @ V)
            theta = candidates[values.argmax()]
            V = problem.allocate(theta, V)
        run.record(step, theta, V)

        before, after = run.history[-2:]
        # The tolerance is in nats, like the objective. Below 1 nat it is relative.
        gained = after - before > tolerance * min(1 / np.log(2), before)
        failures = 0 if gained else failures + 1
        if failures == len(ATTEMPTS):
            return run.solution("converged")
        if limit := run.limit_reached():
            return run.solution(limit)
