"""Algorithm 1 of the paper: block coordinate descent on the WMMSE objective.

P. Ramezani, Y. Khorsandmanesh and E. Björnson, arXiv:2312.05710. Each block is the best one
for the others as they stand, so with exact steps the objective never rises.
"""

from typing import Any

import numpy as np

from .. import wmmse
from .._checks import Array
from ..objective.problem import Problem, Solution
from ..quadratic.solve import StepSolver
from .budget import Budget
from .run import DescentRun
from .streams import as_uplinks, mean_form


def block_descent(
    method: str | StepSolver,
    problem: Problem,
    alphabet: Array,
    theta: Array,
    budget: Budget,
    *,
    tolerance: float = 1e-3,
    max_iterations: int | None = None,
    **step_options: Any,
) -> Solution:
    """Update receivers, weights, `theta` and any free powers in turn, until they settle.

    `method` solves the steps. The paper has one channel. An ensemble has receivers and weights
    for each of its members, and its objective, B and b are the means of theirs.
    """
    V = problem.allocate(theta)  # the powers, or precoders; in the paper they are fixed
    run = DescentRun(
        problem, alphabet, theta, V, budget, method, tolerance, max_iterations, step_options
    )
    # The paper leaves the first objective open. We take the start's, at its best A and w.
    objective = run.objective_of(problem.value(theta, V))
    while True:
        systems, priorities = as_uplinks(problem, theta, V)
        blocks = []
        for system in systems:
            A = wmmse.receivers(system, theta)
            w = wmmse.weights(system, theta, A)
            blocks.append((system, A, w))
        B, b = mean_form(wmmse.quadratic_form(x, A, w, priorities) for x, A, w in blocks)
        step = run.solve(B, b, theta)

        moved = not np.array_equal(step.theta, theta)
        theta, previous = step.theta, objective
        objective = float(
            np.mean([wmmse.objective(x, theta, A, w, priorities) for x, A, w in blocks])
        )
        if moved:
            # A fourth block chooses any free powers, on the true rate. With the receivers held
            # fixed, the powers would change very slowly at high SNR.
            V = problem.allocate(theta, V)
        run.record(step, V, objective)

        if not moved or abs(objective - previous) <= tolerance:
            return run.solution(run.reason_to_rest())
        if not run.visit(theta):  # only a step that is not exact can lead back
            return run.solution("cycle")
        if limit := run.limit_reached():
            return run.solution(limit)
