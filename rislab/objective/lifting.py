"""The semidefinite relaxation of the sum capacity, and the upper bound that it proves.

Column l of a scaled channel F is ``G_l theta``, with a cascade G_l. So ``F F^H`` is linear in
the lifted matrix ``X = theta theta^H``:

    A(X) = sum_l G_l X G_l^H.

The relaxation allows every positive semidefinite X with a unit diagonal. That forgets that
K streams fill only K dimensions, which `rank_limited_log_det` puts back. The bound takes three
steps, with all rates in nats.

1. Maximise that concave function over ``X = U U^H``, with a few columns in U.
2. Take its tangent there: ``ln det(I + F F^H) <= intercept + theta^H Gamma theta``.
3. Bound the quadratic form over all ``|theta_n| <= 1`` by one eigenvalue.

Steps 2 and 3 hold at any U. Step 1 only makes the bound tight. Chapter 12 of the book has the
proofs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..channels import complex_normal
from ..model.mmse import hermitian

# Columns of U. More tighten the bound until they reach the rank of the best X, and cost time in
# proportion. That rank grows about as the root of the number of channel entries.
MIN_COLUMNS = 8
MAX_COLUMNS = 24
# L-BFGS keeps this many past steps, and stops at this relative gain in one step.
LBFGS_MEMORY = 5
LBFGS_TOLERANCE = 1e-10
# Power iterations that fit U to the tangent. They matter for a group that was given no power,
# since step 1 then leaves its U where it was.
POWER_ITERATIONS = 20
# The smallest diagonal weight in step 3, relative to the largest. It prevents a division by 0.
WEIGHT_FLOOR = 1e-9
# The bound is raised by this fraction, so that rounding cannot break it where it is exact.
ROUNDING_MARGIN = 1e-12


class Tangent(NamedTuple):
    """For each member s, ``ln det(I + A) <= intercept[s] + tr(W[s] A)`` up to a rank of A.

    The gradient is stored as its root: ``W = whitener^H whitener``.
    """

    value: Array  # (S,), at the point of contact
    intercept: Array  # (S,)
    whitener: Array  # (S, M, M)


def rank_limited_log_det(Z: Array, rank: int) -> Tangent:
    """Return the value and tangent, at ``A = Z Z^H``, of a concave stand-in for the log det.

    With the eigenvalues ``lambda_1 >= lambda_2 >= ...`` of A, and ``K = rank``, it is

        sum_{i <= K} ln(1 + max(lambda_i, level)),
        level = min_{j < K} (lambda_{j+1} + ... + lambda_M) / (K - j).

    So the eigenvalues beyond the K-th are poured onto the weakest of the first K, as in
    water-filling. It equals ``ln det(I + A)`` if A has at most rank K, and is lower otherwise.
    The idea is from A. Nikolov, "Randomized rounding for the largest simplex problem",
    arXiv:1412.0036. Y. Li, arXiv:2410.10078, calls it the factorisation bound.

    Z has the shape (S, M, any), and ``1 <= rank <= M``.
    """
    _, M, width = Z.shape
    # The SVD of Z keeps weak eigenvalues that forming Z Z^H would round away.
    eigenvectors, singular_values, _ = np.linalg.svd(Z, full_matrices=width < M)
    eigenvalues = np.zeros((len(Z), M))
    eigenvalues[:, : min(M, width)] = singular_values**2

    tails = np.cumsum(eigenvalues[:, ::-1], axis=1)[:, ::-1]
    places_left = rank - np.arange(rank)
    level = np.min(tails[:, :rank] / places_left, axis=1, keepdims=True)
    filled = np.maximum(eigenvalues, level)

    kept = filled[:, :rank]
    value = np.log1p(kept).sum(axis=1)
    intercept = value - np.sum(kept / (1 + kept), axis=1)
    whitener = hermitian(eigenvectors) / np.sqrt(1 + filled)[:, :, None]
    return Tangent(value, intercept, whitener)


@dataclass(frozen=True)
class LiftedCapacity:
    """The mean of ``ln det(I + F F^H)`` over S members, relaxed.

    The columns of F come in J groups. Each group has a lifted matrix of its own, which all
    members share, and a fraction of the power. The fractions add up to 1.

    Attributes
    ----------
    cascades : (J, S, L, M, N) array
        G_l for each group, member and column, in units of the noise at the whole power.
    rank : int
        The largest rank that F can have.
    real : bool
        Whether theta is real.
    """

    cascades: Array
    rank: int
    real: bool

    def upper_bound(self, max_iterations: int, rng: np.random.Generator) -> float:
        """Return a value that no power fractions and no ``|theta_n| <= 1`` can exceed."""
        amplitudes, U = self._relaxed_optimum(max_iterations, rng)
        tangent = self._tangent(self._received(amplitudes[:, None, None] * U))
        # The tangent is linear in the power fractions, so one group's whole power is its worst.
        quadratic = max(
            _bound_quadratic_form(self._gradient_root(group, tangent), start)
            for group, start in zip(self.cascades, U, strict=True)
        )
        return float(tangent.intercept.mean() + quadratic) * (1 + ROUNDING_MARGIN)

    def _relaxed_optimum(
        self, max_iterations: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return the roots of the power fractions, (J,), and U, (J, N, columns).

        Both are unknowns of any length, and are normalised, so L-BFGS meets no constraint.
        """
        import scipy.optimize

        J, S, L, M, N = self.cascades.shape
        columns = int(np.clip(np.sqrt(S * L * M), MIN_COLUMNS, MAX_COLUMNS))
        shape = (J, N, min(columns, N))

        def pack(amplitudes: Array, U: Array) -> Array:
            return np.concatenate([amplitudes, U.ravel().view(float)])

        def unpack(x: Array) -> tuple[Array, Array]:
            return x[:J], x[J:].view(float if self.real else complex).reshape(shape)

        def loss(x: Array) -> tuple[float, Array]:
            free_amplitudes, free_U = unpack(x)
            amplitudes = _normalise(free_amplitudes)[:, None, None]
            U = _normalise(free_U)
            value, gradient = self._value_and_gradient(amplitudes * U)
            by_amplitude = np.sum((U.conj() * gradient).real, axis=(1, 2))
            by_x = pack(
                _through_normalise(by_amplitude, free_amplitudes),
                _through_normalise(amplitudes * gradient, free_U),
            )
            # The logarithm makes the steps and the tolerance the same at every SNR.
            return -np.log(value), -by_x / value

        U = complex_normal(shape, rng)
        U = _normalise(U.real if self.real else U)
        # An amplitude scales N rows of U. This length gives both a similar curvature.
        x = pack(np.full(J, np.sqrt(N)), U)
        if max_iterations:
            options = {
                "maxiter": max_iterations,
                "maxcor": LBFGS_MEMORY,
                "ftol": LBFGS_TOLERANCE,
                "gtol": 0,
            }
            x = scipy.optimize.minimize(loss, x, jac=True, method="L-BFGS-B", options=options).x
        amplitudes, U = unpack(x)
        return _normalise(amplitudes), _normalise(U)

    def _received(self, U: Array) -> Array:
        """Return every ``G_l U``, in the shape (J, S, L, M, columns)."""
        J, S, L, M, N = self.cascades.shape
        return (self.cascades.reshape(J, -1, N) @ U).reshape(J, S, L, M, -1)

    def _tangent(self, received: Array) -> Tangent:
        """Return each member's tangent at ``A = sum_l (G_l U) (G_l U)^H``."""
        _, S, _, M, _ = received.shape
        side_by_side = np.einsum("jslmc->smjlc", received).reshape(S, M, -1)
        return rank_limited_log_det(side_by_side, self.rank)

    def _value_and_gradient(self, U: Array) -> tuple[float, Array]:
        """Return the mean value at ``X = U U^H``, and its gradient ``2 Gamma U`` in U."""
        J, S, _, _, N = self.cascades.shape
        received = self._received(U)
        tangent = self._tangent(received)
        whitener = tangent.whitener[:, None]
        weighted = (hermitian(whitener) @ (whitener @ received)).reshape(J, -1, U.shape[-1])
        # G^H Y as (Y^H G)^H, which does not copy the cascades.
        gradient = 2 / S * hermitian(hermitian(weighted) @ self.cascades.reshape(J, -1, N))
        return float(tangent.value.mean()), gradient.real if self.real else gradient

    def _gradient_root(self, group: Array, tangent: Tangent) -> Array:
        """Return R such that ``R^H R = Gamma``, the members' mean of ``sum_l G_l^H W G_l``."""
        S, _, _, N = group.shape
        root = (tangent.whitener[:, None] / np.sqrt(S) @ group).reshape(-1, N)
        # A real theta sees only the real part of Gamma.
        return np.vstack([root.real, root.imag]) if self.real else root


def _bound_quadratic_form(R: Array, U: Array) -> float:
    """Return an upper bound on ``|R theta|^2`` over all ``|theta_n| <= 1``.

    For any positive weights d, ``|R theta|^2 <= |R diag(d)^(-1/2)|_2^2 sum(d)``. The best are
    the relaxation's Lagrange multipliers: the row norms of ``R^H R U`` at the best U.
    """
    if not R.any():
        return 0.0
    for _ in range(POWER_ITERATIONS):
        gradient = hermitian(hermitian(R @ U) @ R)
        weights = np.linalg.norm(gradient, axis=1)
        weights = np.maximum(weights, WEIGHT_FLOOR * weights.max())
        U = gradient / weights[:, None]
    scaled = R / np.sqrt(weights)
    wide = scaled if len(scaled) <= scaled.shape[1] else scaled.T
    # A dense solver, since an iterative one approaches the eigenvalue from below.
    largest = np.linalg.eigvalsh(wide @ hermitian(wide))[-1]
    return float(largest * weights.sum())


def _normalise(rows: Array) -> Array:
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def _through_normalise(gradient: Array, rows: Array) -> Array:
    """Turn a gradient in ``_normalise(rows)`` into the gradient in `rows`."""
    lengths = np.linalg.norm(rows, axis=-1, keepdims=True)
    unit = rows / lengths
    radial = np.sum((unit.conj() * gradient).real, axis=-1, keepdims=True)
    return (gradient - radial * unit) / lengths
