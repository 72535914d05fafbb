"""Choosing the diagonal loading and the order of the elements, so that the tree stays small.

Adding ``sum(d[n] * |theta[n]|²)`` to the objective and taking it off again changes nothing,
but it moves the bound that the sphere decoder prunes with. For unit-modulus states, every d
with ``B + diag(d)`` positive definite proves

    minimum >= L(d) = -sum(d) - b^H (B + diag(d))^-1 b,

and the best such bound is the dual of the semidefinite relaxation. Choosing d in this way is
known as quadratic convex reformulation: A. Billionnet and S. Elloumi, Mathematical Programming
109, 2007. We find d by a barrier method, and stop it early.
"""

from typing import NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array
from . import work
from .problem import Quadratic

MAX_NEWTON_STEPS = 60
# The barrier weight ends near this fraction of (upper bound - L) / N. A smaller one gives a
# tighter bound but a nearly singular factor, which prunes worse.
BARRIER_FRACTION = 0.6
BARRIER_SLACK = 1.5  # a barrier weight within this factor of its target is close enough
BARRIER_DECREASE = 4  # it falls by at most this factor at a time
FIRST_LOADING = 0.01  # in units of the loading that doubles the objective's scale
LOADING_GROWTH = 4  # a loading that is too small for a Cholesky factor grows by this factor
# Backtracking halves a Newton step until it gains this fraction of the predicted rise.
SUFFICIENT_RISE = 0.1
SHORTEST_STEP = 1e-6
# An alpha is kept where the loaded costs are at most this much larger than the objective.
MAX_INFLATION = 1e5
LARGEST_PLAIN_INVERSE = 32


class Loading(NamedTuple):
    """A diagonal loading and what follows from it."""

    d: Array
    """The loading of each element, shape (N,)."""
    bound: float
    """L(d), a lower bound on the minimum."""
    S: Array
    """The inverse of ``B + diag(d)``."""
    x: Array
    """``S @ b``, the minimiser of the loaded problem without constraints."""
    log_det: float
    """The logarithm of the determinant of ``B + diag(d)``."""


def load(problem: Quadratic, d: Array) -> Loading | None:
    """Return the `Loading` for `d`, or None if ``B + diag(d)`` is not positive definite."""
    problem.work.spend(work.INVERSE, problem.B)
    try:
        lower = np.linalg.cholesky(problem.B + np.diag(d))
    except np.linalg.LinAlgError:
        return None
    inverse = _invert_lower(lower)
    c = inverse @ problem.b
    least, most = problem.power_range
    bound = -np.maximum(d * most, d * least).sum() - np.vdot(c, c).real
    log_det = 2 * np.log(lower.diagonal().real).sum()
    upper = inverse.conj().T
    return Loading(d, float(bound), upper @ inverse, upper @ c, log_det)


def _invert_lower(L: Array) -> Array:
    """Invert a lower triangular matrix by halves, which is far quicker than `inv` on it all."""
    if len(L) <= LARGEST_PLAIN_INVERSE:
        return np.linalg.inv(L)
    h, inverse = len(L) // 2, np.zeros_like(L)
    inverse[:h, :h], inverse[h:, h:] = _invert_lower(L[:h, :h]), _invert_lower(L[h:, h:])
    inverse[h:, :h] = -inverse[h:, h:] @ L[h:, :h] @ inverse[:h, :h]
    return inverse


def penalties(states: Array, d: Array) -> Array:
    """Return the (N, Q) costs that take the loading off again when amplitudes differ.

    They are ``-d[n] |state|²``, shifted so that the cheapest state of each element is free.
    """
    added = np.outer(d, np.abs(states) ** 2)
    return added.max(axis=1, keepdims=True) - added


def uniform_loading(problem: Quadratic, alpha: float | None) -> Loading:
    """Return the paper's loading, `alpha` on every element.

    None means 1, plus whatever an indefinite B needs. An `alpha` so large, or so small, that
    rounding would hide B is moved into the range where it does not: the minimiser is the same.
    """
    N = len(problem.b)
    problem.work.spend(work.EIGENVALUES, problem.B)
    eigenvalues = np.linalg.eigvalsh(problem.B)
    needed = 10 * N * np.finfo(float).eps * np.abs(eigenvalues).max() - eigenvalues[0]
    if alpha is None:
        alpha = 1.0 if needed < 0.5 else 1.0 + needed
    elif _checks.number("alpha", alpha) <= needed:
        raise ValueError(
            f"alpha = {alpha:g} leaves B + alpha I singular or indefinite, since the smallest "
            f"eigenvalue of B is {eigenvalues[0]:.3g}; choose alpha above {needed:.3g}"
        )
    deepest = MAX_INFLATION * problem.scale
    natural = problem.scale / (N * np.abs(problem.states).max() ** 2)
    alpha = min(float(alpha), MAX_INFLATION * natural / 2)
    while (now := load(problem, np.full(N, alpha))) is None or now.bound < -deepest:
        alpha = max(LOADING_GROWTH * alpha, natural / MAX_INFLATION**2)
    return now


def tuned_loading(problem: Quadratic, upper: float, start: Array | None = None) -> Loading:
    """Maximise ``L(d) + mu log det(B + diag(d))`` by Newton's method, lowering mu on the way.

    `upper` is the objective of the best point known. `start` is a loading to begin from.
    """
    N, states = len(problem.b), problem.states
    now = None if start is None else load(problem, start)
    fraction = 1.0 if now is None else BARRIER_FRACTION
    shift = FIRST_LOADING * problem.scale / (N * np.abs(states).max() ** 2)
    while now is None:
        now = load(problem, np.full(N, shift))
        shift *= LOADING_GROWTH
    mu = fraction * (upper - now.bound) / N
    for _ in range(MAX_NEWTON_STEPS):
        gap = upper - now.bound
        # Element n cannot stray further than sqrt(gap S[n, n]) from x[n]. Once that leaves
        # room for one state only, the tree is a single path and more tuning buys nothing.
        single_path = gap * now.S.diagonal().real.max() < problem.spacing**2 / 4
        if gap <= problem.margin or single_path or problem.work.is_spent:
            break
        after, rise = _newton_step(problem, now, mu)
        if after is None:
            break
        now = after
        if rise < N * mu:  # close enough to the maximum for this mu
            target = BARRIER_FRACTION * (upper - now.bound) / N
            if mu < BARRIER_SLACK * target:
                break
            mu = max(mu / BARRIER_DECREASE, target)
    return now


def _newton_step(problem: Quadratic, now: Loading, mu: float) -> tuple[Loading | None, float]:
    """Return the next loading, or None if rounding bars the way, and the predicted rise."""
    # With unequal amplitudes L(d) has the kink middle*d + |half*d|, which hypot rounds off.
    least, most = problem.power_range
    middle, half = (most + least) / 2, (most - least) / 2

    def merit(at: Loading) -> float:
        constant = (middle * at.d + np.hypot(half * at.d, mu)).sum()
        return mu * at.log_det - constant - np.vdot(problem.b, at.x).real

    problem.work.spend(work.NEWTON_STEP, problem.B)
    d, S, x = now.d, now.S, now.x
    soft = np.hypot(half * d, mu)
    gradient = np.abs(x) ** 2 - middle - half**2 * d / soft + mu * S.diagonal().real
    curvature = (S * (2 * np.outer(x.conj(), x) + mu * S.conj())).real
    curvature.flat[:: len(d) + 1] += (half * mu / soft) ** 2 / soft
    try:
        step = np.linalg.solve(curvature, gradient)
    except np.linalg.LinAlgError:
        return None, 0.0
    rise = float(gradient @ step)
    before = merit(now)
    length = 1.0
    while rise > 0 and length > SHORTEST_STEP:
        trial = load(problem, d + length * step)
        if trial is not None and merit(trial) >= before + SUFFICIENT_RISE * length * rise:
            return trial, rise
        length /= 2
    return None, rise


def order_elements(S: Array) -> Array:
    """Return the elements in the order for the Cholesky factor: the tree's root is last.

    Moving element n by t from the unconstrained minimiser costs at least ``|t|² / S[n, n]``.
    So take the smallest S[n, n] as the root, fix that element, update S, and repeat. Wrong
    turns near the root then cost as much as they can.
    """
    N = len(S)
    order = np.empty(N, int)
    freedom = S.diagonal().real.copy()
    removed = np.zeros_like(S)  # the S of the free elements is S - removed^H removed
    for depth in range(N):
        n = order[N - 1 - depth] = freedom.argmin()
        if freedom[n] <= 0:  # rounding has used up S, and any order of the rest will do
            order[: N - depth] = np.flatnonzero(freedom < np.inf)
            break
        row = S[n] - removed[:depth, n].conj() @ removed[:depth]
        removed[depth] = row / freedom[n] ** 0.5
        freedom -= np.abs(removed[depth]) ** 2
        freedom[n] = np.inf
    return order
