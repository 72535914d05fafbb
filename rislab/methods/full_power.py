"""Power control must not lose to full power, which is one of its choices."""

import dataclasses
from collections.abc import Callable

from .._checks import Array
from ..objective.problem import Problem, Solution

TIE = 1e-9


def no_worse_than_full_power(
    solve: Callable[[Problem, Array], Solution], problem: Problem, theta: Array
) -> Solution:
    """Run a local method, and with power control run it at full power too.

    A local method that chooses the powers at its random start silences users whom the surface
    has yet to reach, and seldom wakes them again. Where the run at full power ends higher, the
    method goes on from there with the powers free.
    """
    solution = solve(problem, theta)
    if not problem.has_power_control:
        return solution
    first = solve(problem.at_full_power(), theta)
    if first.value <= solution.value * (1 + TIE):
        return solution
    then = solve(problem, first.theta)
    if then.value < first.value:  # rounding to the nearest point can lose
        return first
    history = [*first.history, *then.history[1:]]
    iterations = [*first.iterations, *then.iterations]
    return dataclasses.replace(then, history=history, iterations=iterations)
