"""Box rounding: minimise with each element inside the convex hull of its states, and round.

With the states ±1 the hull is an interval, and these make a box. For any alphabet, a point of
the hull is a mixture of the states, with shares that are not negative and add up to 1.

B is too ill-conditioned for a gradient method, so we use the primal active-set method of
J. Nocedal and S. J. Wright, "Numerical Optimization", 2nd edition, 2006, section 16.5.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array
from .._runtime import one_blas_thread
from ..model.alphabet import check_alphabet, nearest_indices
from . import work
from .problem import Quadratic, QuadraticResult, check_form

# Stop once the relaxed minimum is proven to within this fraction of the problem's scale.
TOLERANCE = 1e-13
# A guard against cycling on rounding errors. A solve takes a few moves for each element.
MAX_MOVES_PER_ELEMENT = 200


class Relaxed(NamedTuple):
    """What the active-set method found."""

    x: Array
    lower_bound: float
    """No configuration lies below this, even if the method has not converged."""
    converged: bool


def box_minimum(B: ArrayLike, b: ArrayLike, alphabet: ArrayLike) -> Array:
    """Return a complex x, of shape (N,), that minimises within the states' convex hull.

    The arguments are those of `solve_quadratic`, whose ``"box"`` rounds this point if it has
    no `theta0`. An indefinite B first gets the least uniform loading that makes it convex.

    Examples
    --------
    >>> box_minimum([[1, 0], [0, 1]], [0.5, -3], [1, -1]).real.round(6).tolist()
    [0.5, -1.0]
    """
    with one_blas_thread():
        relaxed = _relax(Quadratic(*check_form(B, b), check_alphabet(alphabet)), None)
    if not relaxed.converged:
        raise np.linalg.LinAlgError("the active-set method did not converge")
    return relaxed.x


def solve_box(problem: Quadratic, start: Array | None) -> QuadraticResult:
    """Round the relaxed minimiser to the nearest states. That can be worse than `start`."""
    relaxed = _relax(problem, start)
    choice = nearest_indices(relaxed.x, problem.states)
    gap = problem.value(choice) - relaxed.lower_bound
    return problem.result(choice, gap if gap > problem.margin else 0.0, 0)


def _relax(problem: Quadratic, start: Array | None) -> Relaxed:
    """Minimise within the hull, from the configuration `start`."""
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
        # The objective's slope as each element moves towards each state.
        slopes = 2 * (residual.conj()[:, None] * (states - x[:, None])).real
        # A convex function lies above its tangent, which within the hull falls by this much.
        possible_fall = -slopes.min(axis=1).sum()
        converged = possible_fall <= TOLERANCE * convex.scale
        if converged or problem.work.is_spent:
            break
        is_free = shares > 0
        if not was_blocked:  # the free shares are at their best, so free one more
            is_free.flat[slopes.argmin()] = True
        shares, was_blocked = _move(shares, _best_change(convex, shares, is_free, residual))

    value = np.vdot(x, residual - convex.b).real
    largest_load = loading * N * problem.power_range[1]
    return Relaxed(x, value - possible_fall - largest_load, converged)


def _best_change(problem: Quadratic, shares: Array, is_free: Array, residual: Array) -> Array:
    """Return the best change of the free shares, if they could become negative."""
    largest = shares.argmax(axis=1)  # each element's largest share pays for its other ones
    rows, columns = np.nonzero(is_free & (np.arange(shares.shape[1]) != largest[:, None]))
    edges = problem.states[columns] - problem.states[largest[rows]]
    slopes = (edges.conj() * residual[rows]).real
    curvature = (edges.conj()[:, None] * problem.B[rows[:, None], rows] * edges).real
    curvature += problem.margin * np.eye(len(edges))  # it may be singular
    problem.work.spent += work.active_set_cost(len(shares), len(problem.states), len(edges))

    change = np.zeros_like(shares)
    change[rows, columns] = -np.linalg.solve(curvature, slopes)
    change[np.arange(len(change)), largest] = -change.sum(axis=1)
    return change


def _move(shares: Array, change: Array) -> tuple[Array, bool]:
    """Follow `change` until a share is zero. Return the shares, and whether one blocked it."""
    blocking = np.flatnonzero(shares + change < 0)
    if not len(blocking):
        return shares + change, False
    lengths = shares.flat[blocking] / -change.flat[blocking]
    moved = np.maximum(shares + lengths.min() * change, 0)
    moved.flat[blocking[lengths.argmin()]] = 0
    return moved, True
