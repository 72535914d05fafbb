"""What `optimize` returns."""

import dataclasses

import numpy as np

from ._checks import Array


class BudgetWarning(RuntimeWarning):
    """A step of Algorithm 1 ran out of nodes and is not proven, or a run used up its work."""


@dataclasses.dataclass(frozen=True, eq=False)
class Iteration:
    """One iteration of Algorithm 1.

    With ``"sesd-newton"``, `theta`, `sum_rate` and `objective` are those of the incumbent, with
    its own best receivers and weights. `proven` then says that the step's list holds the best
    points of its quadratic, and `gap` is that of the first.

    Attributes
    ----------
    theta : (N,) ndarray
        The step's answer.
    sum_rate : float
        Its sum rate with MMSE receivers, in bit/s/Hz.
    objective : float
        The WMMSE objective after the step, with the receivers and weights from before it.
    nodes : int
        Tree nodes that the step tested.
    proven : bool
        Whether `theta` is proven to minimise the step's quadratic.
    gap : float
        The most by which it can miss that minimum: 0 if proven, infinite if there is no bound.
    """

    theta: Array
    sum_rate: float
    objective: float
    nodes: int
    proven: bool
    gap: float


@dataclasses.dataclass(frozen=True, eq=False)
class Result:
    """A configuration of the surface, and how it was found.

    For an `Ensemble`, the rates are means over the members, and `receivers`, `power_watt` and
    `precoders` gain a first axis for the members. With `user_antennas`, receivers and precoders
    have a column for each of the L streams.

    Attributes
    ----------
    theta : (N,) ndarray
        Reflection coefficients.
    receivers : (M, K) ndarray
        The MMSE receivers for `theta`. In a downlink, those of the dual uplink, or None if a
        `Method` has chosen the precoders.
    rates : (K,) ndarray
        Each user's rate in bit/s/Hz.
    history : ndarray
        The goal's values along the way: the start's first, and `value` last.
    stop_reason : str
        Algorithm 1 gives ``"converged"``, ``"cycle"``, ``"iteration limit"``, or
        ``"node budget"`` if it stalled on a step that ran out of nodes, or used up its work.
        ``"search"`` gives ``"effort spent"``, ``"converged"`` if most of a generation agrees,
        ``"generation limit"`` on a small problem, or ``"nothing to choose"``.
        The others are ``"global optimum"``, ``"local optimum"``, ``"all settings tried"``
        (every configuration, but with powers or precoders that are only locally optimal),
        ``"random draw"``, ``"no surface"``, and ``"function returned"`` for a `Method`.
    iterations : tuple of Iteration
        One record per iteration of Algorithm 1. Empty for the other methods.
    power_watt : (K,) ndarray
        The power that each user sends, or is sent. It is exactly 0 for a silent user.
    precoders : (M, K) ndarray or None
        In √W. In a downlink, one column for each user. In an uplink None, unless a user has
        several antennas or a `Method` gave them: then (L, L), with one block for each user.
    method : str
        The name of the method, or of your own function.
    moved : bool
        Whether `theta` differs from the start.
    """

    theta: Array
    receivers: Array
    rates: Array
    history: Array
    stop_reason: str
    iterations: tuple[Iteration, ...] = ()
    power_watt: Array = dataclasses.field(default_factory=lambda: np.empty(0))
    precoders: Array | None = None
    method: str = "an unrecorded method"  # as in pickles from before 0.5.0
    moved: bool = True

    @property
    def value(self) -> float:
        """The goal's value in bit/s/Hz: the sum, or the smallest, of priorities times rates."""
        return float(self.history[-1])

    @property
    def sum_rate(self) -> float:
        """The sum of `rates`, in bit/s/Hz."""
        return float(self.rates.sum())

    @property
    def optimal(self) -> bool:
        """Whether `theta` is proven to maximise the goal. Exact steps do not prove it."""
        return self.stop_reason == "global optimum"

    @property
    def steps_proven(self) -> int:
        """How many of `iterations` are proven to have solved their step."""
        return sum(iteration.proven for iteration in self.iterations)

    def __repr__(self) -> str:
        goal = "" if self.value == self.sum_rate else f"goal {self.value:.4g}, sum rate "
        facts = [f"{goal}{self.sum_rate:.4g} bit/s/Hz", self.stop_reason]
        if not self.moved:
            facts[-1] = f"never left its start ({self.stop_reason})"
        if self.iterations:
            facts.append(f"{self.steps_proven} of {len(self.iterations)} steps proven")
        return f"<Result of {self.method}: {', '.join(facts)}>"
