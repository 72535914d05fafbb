"""The problem ``min theta^H B theta - 2 Re(b^H theta)`` over an alphabet, and its answer."""

import dataclasses
import functools

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .work import Work

MAX_ELEMENTS = 1024
TIE = 1e-14  # objectives that differ by less than this fraction of the scale are equal
FREE = -1  # in a partial choice, an element that is not decided yet


@dataclasses.dataclass(frozen=True, eq=False)
class QuadraticResult:
    """What `solve_quadratic` returns.

    Attributes
    ----------
    theta : (N,) ndarray
        The best point found, as reflection coefficients.
    objective : float
        ``theta^H B theta - 2 Re(b^H theta)`` at that point.
    lower_bound : float
        No point of the alphabet lies below this. Minus infinity if the method proves nothing.
    optimal : bool
        Whether `theta` is proven to be a minimiser, up to floating-point rounding.
    nodes : int
        Tree nodes tested (visited or pruned), or points tried by ``"exhaustive"``.
    """

    theta: Array
    objective: float
    lower_bound: float
    optimal: bool
    nodes: int


@dataclasses.dataclass(frozen=True, eq=False)
class Quadratic:
    """A checked problem. Solvers hold a point as a `choice`: N indices into `states`.

    They count what they do in `work`, which the problems derived from this one share.
    """

    B: Array
    b: Array
    states: Array
    work: Work = dataclasses.field(default_factory=Work)

    @functools.cached_property
    def scale(self) -> float:
        """An upper bound on the size of the objective. Every tolerance is relative to it."""
        amplitude = np.abs(self.states).max()
        return float(np.abs(self.B).sum() * amplitude**2 + 2 * np.abs(self.b).sum() * amplitude)

    @property
    def margin(self) -> float:
        """Objectives closer than this are a tie, and a tie keeps the point we have."""
        return TIE * self.scale

    @functools.cached_property
    def spacing(self) -> float:
        """The smallest distance between two states."""
        states = self.states
        return min(np.abs(states[:q] - states[q]).min() for q in range(1, len(states)))

    @functools.cached_property
    def power_range(self) -> tuple[float, float]:
        """The least and the greatest ``|state|²``."""
        powers = np.abs(self.states) ** 2
        return float(powers.min()), float(powers.max())

    def value(self, choice: Array) -> float:
        """Return the objective at `choice`."""
        theta = self.states[choice]
        return float(np.vdot(theta, self.B @ theta - 2 * self.b).real)

    def better(self, held: Array | None, new: Array) -> Array:
        """Return `new` if it beats `held` by more than a tie, and `held` otherwise."""
        if held is None or self.value(new) < self.value(held) - self.margin:
            return new
        return held

    def uncoupled(self) -> Array:
        """Return a partial choice that settles the elements which interact with no other.

        Left in the tree, each element with no channel at all would double it.
        """
        diagonal = self.B.diagonal()
        quadratic = np.outer(diagonal, np.abs(self.states) ** 2)
        linear = 2 * np.outer(self.b.conj(), self.states)
        best_alone = (quadratic - linear).real.argmin(axis=1)
        coupled = (self.B - np.diag(diagonal)).any(axis=1) & (len(self.states) > 1)
        return np.where(coupled, FREE, best_alone)

    def restricted(self, choice: Array) -> tuple["Quadratic", float]:
        """Fix the elements whose `choice` is not `FREE`.

        Return the problem in the free elements, and the constant that completes its objective.
        """
        free = np.flatnonzero(choice == FREE)
        theta = np.where(choice == FREE, 0, self.states[choice])
        pull = self.B @ theta
        rest = dataclasses.replace(self, B=self.B[np.ix_(free, free)], b=(self.b - pull)[free])
        return rest, float(np.vdot(theta, pull - 2 * self.b).real)

    def result(self, choice: Array, gap: float, nodes: int) -> QuadraticResult:
        """Return the result for `choice`, which is at most `gap` above the minimum."""
        value = self.value(choice)
        return QuadraticResult(
            self.states[choice], value, float(value - gap), bool(gap == 0), int(nodes)
        )


def completed(fixed: Array, choices: Array) -> Array:
    """Return the partial choice `fixed` with `choices`, (..., free elements), filled in."""
    whole = np.tile(fixed, (*choices.shape[:-1], 1))
    whole[..., fixed == FREE] = choices
    return whole


def check_size(num_elements: int) -> None:
    """Refuse a problem whose N x N factorisations would take too long to interrupt."""
    if num_elements > MAX_ELEMENTS:
        raise ValueError(
            f"B would be {num_elements} x {num_elements}, past the limit of "
            f"N = {MAX_ELEMENTS}; for a larger surface use method 'search'"
        )


def check_form(B: ArrayLike, b: ArrayLike) -> tuple[Array, Array]:
    """Return B, made exactly Hermitian, and b, as complex arrays."""
    if isinstance(B, np.ndarray) and B.ndim == 2:
        check_size(len(B))  # before any copy is made
    B = _checks.finite_array("B", B)
    if B.ndim != 2 or B.shape[0] != B.shape[1] or B.size == 0:
        raise ValueError(f"B must be a square matrix of shape (N, N), not {B.shape}")
    check_size(len(B))
    b = _checks.shaped("b", b, (len(B),), "(N,)")
    if np.abs(B - B.conj().T).max() > 1e-6 * np.abs(B).max():  # admits single precision
        raise ValueError(
            "B is not Hermitian; look for a missing conjugate, or pass (B + B.conj().T) / 2"
        )
    size = max(np.abs(B).max(), np.abs(b).max())
    if size and not 1e-100 < size < 1e100:
        raise ValueError(f"B and b have entries of size {size:.0e}; divide both by that")
    return (B + B.conj().T) / 2, b
