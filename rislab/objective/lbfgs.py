"""L-BFGS on many small, independent problems at once.

SciPy solves one problem at a time, and here there can be thousands: members times starts.
The method is due to Liu and Nocedal (1989).
"""

from collections.abc import Callable

import numpy as np

from .._checks import Array

MEMORY = 8  # the past steps from which the curvature is judged
FIRST_STEP = 0.2  # its length, in the variables, before any curvature is known
LONGEST_STEP = 1.0  # per root of the number of variables; they are angles, or of that size
ARMIJO = 1e-4  # the share of the predicted rise that a step must deliver
BACKTRACK = 0.3  # what shortens a step that does not
TOLERANCE = 1e-11  # a problem is finished when a step promises no more than this


def batched_lbfgs(
    objective: Callable[[Array, Array], tuple[Array, Array]], start: Array, steps: int
) -> Array:
    """Ascend from each row of `start`, with at most `steps` trials each.

    ``objective(x, rows)`` returns the values and gradients of the problems `rows` at x.
    """
    x = start.copy()
    count, size = x.shape
    rows: Array = np.arange(count)
    value, gradient = objective(x, rows)
    moves = np.zeros((count, MEMORY, size))  # the newest first
    changes = np.zeros((count, MEMORY, size))  # how far the gradient fell on each
    length = np.ones(count)

    for step in range(steps):
        kept = slice(min(step + 1, MEMORY))
        direction = _direction(gradient[rows], moves[rows, kept], changes[rows, kept])
        move = direction * length[rows, None]
        move /= np.maximum(1, np.sqrt(_dot(move, move) / size) / LONGEST_STEP)[:, None]
        promised = _dot(move, gradient[rows])
        going = promised > TOLERANCE
        rows, move, promised = rows[going], move[going], promised[going]
        if rows.size == 0:
            break

        new_value, new_gradient = objective(x[rows] + move, rows)
        accepted = new_value >= value[rows] + ARMIJO * promised
        change = gradient[rows] - new_gradient
        concave = _dot(move, change) > 0
        # Where the objective curves upwards we learn nothing, and lengthen the step instead.
        after_success = np.where(concave, 1, length[rows] / BACKTRACK)
        length[rows] = np.where(accepted, after_success, length[rows] * BACKTRACK)

        learned = accepted & concave
        for history, newest in ((moves, move), (changes, change)):
            history[rows[learned], 1:] = history[rows[learned], :-1]
            history[rows[learned], 0] = newest[learned]
        moved = rows[accepted]
        x[moved] += move[accepted]
        value[moved] = new_value[accepted]
        gradient[moved] = new_gradient[accepted]
    return x


def _direction(gradient: Array, moves: Array, changes: Array) -> Array:
    """Return the quasi-Newton directions, by the two-loop recursion. Empty slots are zero."""
    curvatures = _dot(moves, changes)
    known = curvatures[:, 0] > 0
    curvatures[curvatures == 0] = 1
    direction = gradient.copy()
    amounts = np.zeros_like(curvatures)
    for age in range(moves.shape[1]):
        amounts[:, age] = _dot(moves[:, age], direction) / curvatures[:, age]
        direction -= amounts[:, age, None] * changes[:, age]
    numerator = np.where(known, curvatures[:, 0], FIRST_STEP)
    steepness = np.sqrt(_dot(gradient, gradient))
    denominator = np.where(known, _dot(changes[:, 0], changes[:, 0]), steepness)
    direction *= (numerator / np.where(denominator > 0, denominator, 1))[:, None]
    for age in reversed(range(moves.shape[1])):
        amount = amounts[:, age] - _dot(changes[:, age], direction) / curvatures[:, age]
        direction += amount[:, None] * moves[:, age]
    return direction


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)
