"""The problem that every method solves, and the form of its answer."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array, check_priorities
from ..model import plausibility
from ..model.downlink import Downlink
from ..model.ensemble import Ensemble, Member, members
from ..model.mmse import Reception, hermitian, sum_by_user
from ..result import Iteration
from .constraints import Constraint, FixedPower, PerUserPower, SharedPower, diagonal
from .criteria import GOALS, Criterion, MaxMin, WeightedSum
from .links import Links, scaled_links
from .power import Allocator, choose_allocator


@dataclasses.dataclass(frozen=True, eq=False)
class Solution:
    """What a method returns. `history` holds values of the problem, the last one its own."""

    theta: Array  # (N,)
    V: Array  # (S, L, L)
    history: Sequence[float]
    stop_reason: str
    iterations: Sequence[Iteration] = ()
    precoders: Array | None = None  # a user's own, as in `Result`; they count in place of V

    @property
    def value(self) -> float:
        """The problem's value at `theta` and `V`."""
        return self.history[-1]


@dataclasses.dataclass(frozen=True, eq=False)
class Problem:
    """Maximise the criterion over the configuration theta and the allowed precoders V.

    Its values count the largest priority as 1, and leave out users who have no path at all.
    Multiplied by `value_scale`, they are those that the user asked for.
    """

    system: Member | Ensemble
    links: Links
    criterion: Criterion
    constraint: Constraint
    value_scale: float

    def __post_init__(self) -> None:
        # The allocators, their proofs and the kernels tell only these two apart.
        if type(self.criterion) not in (WeightedSum, MaxMin):
            name = type(self.criterion).__name__
            raise NotImplementedError(f"no allocator or kernel serves the criterion {name}")

    @functools.cached_property
    def allocator(self) -> Allocator:
        """What chooses V for a given channel."""
        return choose_allocator(self.criterion, self.constraint, len(self.links.H))

    @property
    def one_channel_single_antennas(self) -> bool:
        """Whether there is one channel and one antenna for each user."""
        S, _, _, L = self.links.sizes
        return S == 1 and self.system.num_users == L

    @property
    def has_power_control(self) -> bool:
        """Whether this is an uplink whose users may leave full power."""
        return type(self.constraint) is PerUserPower

    def value(self, theta: Array, V: Array) -> float:
        """Return the criterion in bit/s/Hz, with MMSE receivers."""
        return float(self.criterion.of_channels(self.links.channel(theta) @ V))

    def gradient(
        self, theta: Array, V: Array, sharpness: float, rough: bool = False
    ) -> tuple[Array, Array, Array]:
        """Return `Criterion.smoothed`, and its derivatives in conj(theta) and in conj(V).

        `theta` and V may have a first axis for a batch. If `rough`, three digits are enough.
        """
        E = self.links.channel(theta)
        log_value, slope = self.criterion.with_gradient(E @ V, sharpness, rough)
        return log_value, self.links.pull_back(slope @ hermitian(V)), hermitian(E) @ slope

    def decorrelated(self, theta: Array, V: Array) -> Array:
        """Mix each user's streams so that its rate at `theta` is the sum of theirs."""
        if self.system.num_users == len(self.links.owners):
            return V
        return V @ Reception(self.links.channel(theta) @ V, self.links.owners).rotation

    def allocate(self, theta: Array, start: Array | None = None) -> Array:
        """Return the best V that we can find for `theta`. It is no worse than `start`."""
        starts = None if start is None else start[None]
        return self.allocator.best(self.links.channel(theta)[None], starts)[0]

    def equal_split(self, active: Array | None = None) -> Array:
        """Return the V that spends the limits equally on the `active` streams, or on all."""
        active = self.constraint.allowed if active is None else active
        return np.tile(diagonal(self.constraint.split(active)), (len(self.links.H), 1, 1))

    def bounds_alone(self, states: Array) -> Array:
        """Return, for each user, a weighted rate that it cannot exceed even when alone."""
        owners = self.links.owners
        antennas = np.bincount(owners)
        gains = sum_by_user(self.links.largest_gains(np.abs(states).max()), owners)
        rates = antennas * np.log1p(gains / antennas).mean(axis=0) / np.log(2)
        return self.criterion.priorities * rates

    def at_full_power(self) -> "Problem":
        """Return the same uplink problem without power control."""
        owners = self.links.owners
        everyone = FixedPower(owners, np.ones(len(owners), bool))
        return dataclasses.replace(self, constraint=everyone)

    def solution_at(
        self, theta: Array, stop_reason: str, start: Array | None = None
    ) -> Solution:
        """Return the solution that keeps `theta`, and only chooses V, no worse than `start`."""
        V = self.allocate(theta, start)
        return Solution(theta, V, [self.value(theta, V)], stop_reason)

    def better_solution(
        self, start: Array, found: Array, V: Array | None, stop_reason: str
    ) -> Solution:
        """Return the solution that goes from `start` to `found` in one step, if that gains.

        V is where the choice of the precoders for `found` begins, or None.
        """
        before = self.solution_at(start, stop_reason)
        after = self.solution_at(found, stop_reason, V)
        better = after if after.value > before.value else before
        return dataclasses.replace(better, history=[before.value, better.value])


def build_problem(
    system: Member | Ensemble,
    priorities: ArrayLike | None = None,
    goal: str = "sum",
    power_control: bool | None = None,
) -> Problem:
    """Check the arguments of `optimize` that say what to maximise, and return the problem."""
    links = scaled_links(system)
    _checks.one_of("goal", goal, GOALS)
    if power_control is None:
        power_control = len(links.owners) > system.num_users
    power_control = _checks.switch("power_control", power_control)
    asked = check_priorities(priorities, system.num_users)

    has_path = plausibility.has_path(system)
    counted = asked / asked.max() * has_path
    kind = GOALS[goal] if counted.any() else WeightedSum  # nobody has a smallest rate
    criterion = kind(counted, links.owners)
    # A user who counts, but has no path, holds the smallest rate at 0. We serve the others.
    can_gain = GOALS[goal](asked, links.owners).of_rates(has_path) > 0
    value_scale = float(asked.max()) if can_gain else 0.0

    counts = counted[links.owners] > 0
    constraint: Constraint
    if isinstance(members(system)[0], Downlink):
        constraint = SharedPower(links.owners, allowed=counts)
    elif power_control:
        constraint = PerUserPower(links.owners, allowed=counts)
    else:
        constraint = FixedPower(links.owners, allowed=np.ones_like(counts))
    return Problem(system, links, criterion, constraint, value_scale)
