"""Box rounding: minimise with each element inside the convex hull of its states, and round.

With the states ±1 the hull is an interval, and these make a box. For any alphabet, a point of
the hull is a mixture of the states, with shares that are not negative and add up to 1.

B is too ill-conditioned for a gradient method, so we use the primal active-set method of
J. Nocedal and S. J. Wright, "Numerical Optimization", 2nd edition, 2006, section 16.5.
"""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array
from ..model.alphabet import check_alphabet, nearest_indices
from . import work
from .problem import Quadratic, QuadraticResult, check_form

# Stop once the relaxed minimum is proven to within this fraction of the problem's scale.
TOLERANCE = 1e-13
# A guard against cycling on rounding errors. A solve takes a few moves for each element.
MAX_MOVES_PER_ELEMENT = 200


def box_minimum(B: ArrayLike, b: ArrayLike, alphabet: ArrayLike) -> Array:
    """Return the point that ``"box"`` rounds: a minimiser within the states' convex hull.

    An indefinite B first gets the least uniform loading that makes the objective convex.

    Examples
    --------
    >>> box_minimum([[1, 0], [0, 1]], [0.5, -3], [1, -1]).real.round(6).tolist()
    [0.5, -1.0]
    """
    return _relax(Quadratic(*check_form(B, b), check_alphabet(alphabet)), None)[0]


def solve_box(problem: Quadratic, start: Array | None) -> QuadraticResult:
    """Round the relaxed minimiser to the nearest states. That can be worse than `start`."""
    x, bound = _relax(problem, start)
    choice = nearest_indices(x, problem.states)
    gap = problem.value(choice) - bound
    return problem.result(choice, gap if gap > problem.margin else 0.0, 0)


def _relax(problem: Quadratic, start: Array | None) -> tuple[Array, float]:
    """Return the relaxed minimiser, and a lower bound that holds even short of convergence."""
    N, states = len(problem.b), problem.states
    problem.work.spend(work.EIGENVALUES, problem.B)
    loading = max(0.0, -np.linalg.eigvalsh(problem.B)[0])
    convex = dataclasses.replace(problem, B=problem.B + loading * np.eye(N))

    shares = np.zeros((N, len(states)))
    shares[np.arange(N), 0 if start is None else start] = 1
    was_blocked = False
    for _ in range(MAX_MOVES_PER_ELEMENT * N):
        x = shares @ states
        residual = convex.B @ x - convex.b  # half of the gradient
        slopes = 2 * (residual.conj()[:, None] * (states - x[:, None])).real
        # A convex function lies above its tangent, which within the hull falls by this much.
        gap = -slopes.min(axis=1).sum()
        if gap <= TOLERANCE * problem.scale or problem.work.is_spent:
            break
        is_free = shares > 0
        if not was_blocked:  # the free shares are at their best, so free one more
            is_free.flat[slopes.argmin()] = True
        shares, was_blocked = _move(shares, _newton_step(convex, shares, is_free, residual))

    largest_load = loading * N * problem.power_range[1]
    return x, float(np.vdot(x, residual - convex.b).real - gap - largest_load)


def _newton_step(problem: Quadratic, shares: Array, is_free: Array, residual: Array) -> Array:
    """Return the best change of the free shares, if they could become negative."""
    largest = shares.argmax(axis=1)  # each element's largest share pays for its other ones
    elements, states = np.nonzero(is_free & (np.arange(shares.shape[1]) != largest[:, None]))
    edges = problem.states[states] - problem.states[largest[elements]]
    curvature = (edges.conj()[:, None] * problem.B[elements[:, None], elements] * edges).real
    curvature += problem.margin * np.eye(len(edges))  # it may be singular
    problem.work.spent += work.active_set_cost(*shares.shape, len(edges))

    step = np.zeros_like(shares)
    step[elements, states] = np.linalg.solve(
        curvature, -(edges.conj() * residual[elements]).real
    )
    step[np.arange(len(step)), largest] = -step.sum(axis=1)
    return step


def _move(shares: Array, step: Array) -> tuple[Array, bool]:
    """Follow `step` until a share is zero. Return the shares, and whether one blocked it."""
    blocking = np.flatnonzero(shares + step < 0)
    if not len(blocking):
        return shares + step, False
    lengths = shares.flat[blocking] / -step.flat[blocking]
    moved = np.maximum(shares + lengths.min() * step, 0)
    moved.flat[blocking[lengths.argmin()]] = 0
    return moved, True
