"""Many channels that one configuration of the surface has to serve."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .downlink import Downlink
from .system import System

Member: TypeAlias = System | Downlink


class Ensemble:
    """Uplinks, or downlinks, that share one configuration, judged by each user's mean rate.

    The members can be the subcarriers of a wide band, or draws of the fading where only its
    statistics are known. Each has its own receivers and precoders, within its own power limits:
    no power moves from one member to another.

    Parameters
    ----------
    members : iterable of System, or of Downlink
        With equal numbers of antennas, elements and users. Powers and noise may differ.

    Examples
    --------
    >>> band = Ensemble([System([[1, 1]], [[1], [turn]], 0, 0) for turn in (1, -1)])
    >>> round(band.sum_rate([1, 1]), 3)  # the mean of log2(1 + 4) and log2(1 + 0)
    1.161
    """

    def __init__(self, members: Iterable[Member]) -> None:
        if not isinstance(members, Iterable):
            raise ValueError("members must be a list of Systems or of Downlinks; for one, [it]")
        self._members = tuple(members)
        if not self._members:
            raise ValueError(
                "an Ensemble cannot be empty; pass at least one System or Downlink"
            )
        for number, member in enumerate(self._members):
            _check_alike(member, number, self._members[0])

    @property
    def members(self) -> tuple[Any, ...]:
        """The S systems or downlinks. The ensemble also has their `len`, items and order.

        A slice of an ensemble is an ensemble, unless it is empty.
        """
        return self._members

    def __len__(self) -> int:
        return len(self._members)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._members)

    def __getitem__(self, index: Any) -> Any:
        found = self._members[index]
        return Ensemble(found) if isinstance(index, slice) and found else found

    def __repr__(self) -> str:
        first = self._members[0]
        return f"<Ensemble of {len(self)} {type(first).__name__}s: {_sizes(first)}>"

    @property
    def num_antennas(self) -> int:
        """M."""
        return self._members[0].num_antennas

    @property
    def num_elements(self) -> int:
        """N."""
        return self._members[0].num_elements

    @property
    def num_users(self) -> int:
        """K."""
        return self._members[0].num_users

    def rates(
        self,
        theta: ArrayLike,
        precoders: ArrayLike | None = None,
        *,
        power_watt: ArrayLike | None = None,
    ) -> Array:
        """Return each user's mean rate over the members in bit/s/Hz, shape (K,).

        `precoders` and `power_watt` are as the members' own ``rates`` take them, with a first
        axis for the members. Downlinks need `precoders`, and take no `power_watt`.
        """
        if isinstance(self[0], Downlink) and (precoders is None or power_watt is not None):
            raise ValueError("downlinks are scored by their precoders alone: pass precoders")
        given = {}
        if precoders is not None:
            given["precoders"] = self._for_each_member("precoders", precoders, complex, 3)
        if power_watt is not None:
            given["power_watt"] = self._for_each_member("power_watt", power_watt, float, 2)
        rates = [
            member.rates(theta, **{name: values[s] for name, values in given.items()})
            for s, member in enumerate(self)
        ]
        return np.mean(rates, axis=0)

    def sum_rate(
        self,
        theta: ArrayLike,
        precoders: ArrayLike | None = None,
        *,
        power_watt: ArrayLike | None = None,
    ) -> float:
        """Return the sum of `rates` in bit/s/Hz."""
        return float(self.rates(theta, precoders, power_watt=power_watt).sum())

    def _for_each_member(self, name: str, value: ArrayLike, dtype: type, ndim: int) -> Array:
        array = _checks.finite_array(name, value, dtype)
        if array.ndim != ndim or len(array) != len(self):
            raise ValueError(
                f"{name} must have {ndim} axes, the first for the {len(self)} members, "
                f"but has shape {array.shape}"
            )
        return array


def members(system: Member | Ensemble) -> tuple[Any, ...]:
    """Return the members of an ensemble. A single link counts as an ensemble of one."""
    if isinstance(system, Ensemble):
        return system.members
    if not isinstance(system, Member):
        raise ValueError(
            f"system must be a rislab.System, Downlink or Ensemble, not a "
            f"{type(system).__name__}; use scenario.draw(seed), or one item of the list from "
            "load_systems, or Ensemble(that list) to serve them all with one configuration"
        )
    return (system,)


def _sizes(member: Member) -> str:
    sizes = f"M={member.num_antennas}, N={member.num_elements}, K={member.num_users}"
    if len(member._owners) > member.num_users:
        sizes += f", user_antennas={np.bincount(member._owners).tolist()}"
    return sizes


def _check_alike(member: Any, number: int, first: Member) -> None:
    if not isinstance(member, Member):
        raise ValueError(
            f"members must be Systems or Downlinks, but member {number} is a "
            f"{type(member).__name__}"
        )
    if isinstance(member, Downlink) != isinstance(first, Downlink):
        raise ValueError(
            f"members must be all Systems or all Downlinks, but member 0 is a "
            f"{type(first).__name__} and member {number} a {type(member).__name__}"
        )
    if _sizes(member) != _sizes(first):
        raise ValueError(
            f"members must have equal sizes, but member 0 has {_sizes(first)} and "
            f"member {number} has {_sizes(member)}"
        )
