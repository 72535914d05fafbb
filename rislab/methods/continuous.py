"""Continuous phases by gradient ascent, and the usual recipe of rounding them."""

import dataclasses

import numpy as np

from .._checks import Array
from ..model.alphabet import nearest_indices
from ..objective.problem import Problem, Solution
from .ascent import Point, ascend
from .refine import refine

MAX_ROUNDS = 100  # of one ascent
# On real channels every point of a real alphabet is stationary, so we step off it.
NUDGE_RAD = 1e-3
# Where users can be silenced, further starts are prepared by short ascents.
HELD_ROUNDS = 6
LEADERS = 8  # so many users are tried as the one whom the surface serves first
LEADER_ROUNDS = 1
JOINED_ROUNDS = 2
RESCHEDULING_GAIN = 1e-4  # a smaller relative gain is not worth another ascent


def continuous(problem: Problem, alphabet: Array, theta: Array) -> Solution:
    """Ascend from the phases of `theta`, with every amplitude at the alphabet's largest.

    Where users can be silenced, the order in which they are served decides the local maximum,
    so two more starts are tried. With unequal amplitudes `theta` itself can be better than the
    local maximum, and is then returned.
    """
    nudges = NUDGE_RAD * np.cos(np.arange(len(theta)))
    nudged = np.abs(alphabet).max() * np.exp(1j * (np.angle(theta) + nudges))
    starts = [Point(nudged, problem.equal_split())]
    if problem.allocator.schedules:
        starts.append(ascend(problem, starts[0], HELD_ROUNDS, hold_powers=True))
        starts.append(_one_user_first(problem, nudged))
    best = _best(problem, [_converge(problem, start) for start in starts])
    reason = "local optimum" if best.converged else "iteration limit"
    return problem.better_solution(theta, best.theta, best.V, reason)


def _best(problem: Problem, points: list[Point]) -> Point:
    return max(points, key=lambda point: problem.value(point.theta, point.V))


def _one_user_first(problem: Problem, theta: Array) -> Point:
    """Serve one user alone, let others join, and return the best outcome over the users."""
    outcomes = []
    for k in np.argsort(-problem.bounds_alone(theta))[:LEADERS]:
        alone = Point(theta, problem.equal_split(problem.links.owners == k))
        served = ascend(problem, alone, LEADER_ROUNDS, hold_powers=True)
        joined = Point(served.theta, problem.allocate(served.theta, served.V))
        outcomes.append(ascend(problem, joined, JOINED_ROUNDS))
    return _best(problem, outcomes)


def _converge(problem: Problem, point: Point) -> Point:
    """Ascend to a local maximum, and on from there while another schedule would do better.

    An ascent starts just inside the power limits, so it can end below its start. Winning that
    back is no gain, and would go on for ever.
    """
    value = 0.0
    while True:
        for sharpness in problem.criterion.sharpnesses:
            point = ascend(problem, point, MAX_ROUNDS, sharpness)
        if not problem.allocator.schedules:
            return point
        reached = max(value, problem.value(point.theta, point.V))
        point = point._replace(V=problem.allocate(point.theta, point.V))
        value = problem.value(point.theta, point.V)
        if not value > reached * (1 + RESCHEDULING_GAIN):
            return point


def rounded(problem: Problem, alphabet: Array, theta: Array) -> Solution:
    """Round the answer of `continuous` to the nearest states, and `refine` that."""
    free = continuous(problem, alphabet, theta)
    at_start = free.history[0]
    solution = refine(problem, alphabet, alphabet[nearest_indices(free.theta, alphabet)])
    if solution.value < at_start:  # rounding lost more than the ascent gained
        return refine(problem, alphabet, theta)
    return dataclasses.replace(solution, history=[at_start, solution.value])
