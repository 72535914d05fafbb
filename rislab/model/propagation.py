"""What the uplink and the downlink share: the channels through the surface, and the noise."""

import dataclasses
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..units import dbm_to_watt, linear_to_db, watt_to_dbm
from . import cascade
from .alphabet import refuse_angles

Self = TypeVar("Self", bound="Propagation")

# Far beyond any radio, and small enough that no square or product of powers overflows.
MAX_DBM = 400.0
MAX_CHANNEL_AMPLITUDE = 1e15
MAX_NOISE_WATT = 1e-3  # nobody means so small a positive number as dBm


def check_noise_dbm(noise_dbm: float) -> float:
    """Return the noise power as a float."""
    noise = _checks.number("noise_dbm", noise_dbm, -MAX_DBM, MAX_DBM)
    # Sums such as 0.1 + 0.2 - 0.3 leave a multiple of 2**-55 where 0 dBm was meant.
    is_zero = noise < 1e-12 and (noise * 2**55).is_integer()
    if 0 < noise <= MAX_NOISE_WATT and not is_zero:
        raise ValueError(
            f"noise_dbm is in dBm, but {noise:g} is a number of watts; give "
            f"{watt_to_dbm(noise):.5g} for {noise:g} W, or {linear_to_db(noise):.5g} for mW"
        )
    return noise


def check_budget_dbm(power_dbm: Any) -> float:
    """Return the one power budget of a downlink as a float."""
    if np.shape(power_dbm) not in ((), (1,)):
        raise ValueError("power_dbm must be one number in a downlink: all users share it")
    return _checks.number("power_dbm", np.squeeze(power_dbm), -MAX_DBM, MAX_DBM)


def check_user_antennas(user_antennas: Any, num_columns: int) -> int | tuple[int, ...]:
    """Return one count for all users, or a tuple of counts, that fit the columns of g."""
    given = np.asarray(user_antennas, dtype=object)
    counts = tuple(_checks.count("user_antennas", count) for count in given.ravel())
    if given.ndim == 0 and num_columns % counts[0] == 0:
        return counts[0]
    if given.ndim == 1 and sum(counts) == num_columns:
        return counts
    raise ValueError(
        f"user_antennas = {given.tolist()} does not add up to the {num_columns} columns of g, "
        "which are the users' antennas; give a count that divides them, or one count per user"
    )


@dataclasses.dataclass(frozen=True, init=False, repr=False, eq=False)
class Propagation:
    """The base of `System` and `Downlink`, which differ in who transmits."""

    H: Array
    g: Array
    power_dbm: Any
    noise_dbm: float
    direct: Array | None
    user_antennas: int | tuple[int, ...] = 1

    def __init__(
        self,
        H: ArrayLike,
        g: ArrayLike,
        power_dbm: Any,
        noise_dbm: float,
        direct: Any,
        user_antennas: Any,
    ) -> None:
        H, g = _checks.finite_array("H", H), _checks.finite_array("g", g)
        for name, link, axes in (("H", H, "(M, N)"), ("g", g, "(N, K)")):
            if link.ndim != 2 or link.size == 0:
                raise ValueError(
                    f"{name} must be a non-empty matrix of shape {axes}, not {link.shape}; "
                    "keep an axis of length 1 for one antenna or one user"
                )
        if H.shape[1] != g.shape[0]:
            raise ValueError(
                f"H (M, N) and g (N, K) must agree on N, but their shapes are {H.shape} and "
                f"{g.shape}; transpose the one that is the other way round"
            )
        if direct is not None:
            direct = _checks.shaped("direct", direct, (H.shape[0], g.shape[1]), "(M, K)")
        for name, array in {"H": H, "g": g, "direct": direct}.items():
            if array is not None:
                if np.abs(array).max() > MAX_CHANNEL_AMPLITUDE:
                    raise ValueError(
                        f"{name} has entries above {MAX_CHANNEL_AMPLITUDE:g}; "
                        "give linear amplitude gains"
                    )
                array.flags.writeable = False
            object.__setattr__(self, name, array)
        counts = check_user_antennas(user_antennas, g.shape[1])
        object.__setattr__(self, "user_antennas", counts)
        object.__setattr__(self, "power_dbm", self._check_power(power_dbm))
        object.__setattr__(self, "noise_dbm", check_noise_dbm(noise_dbm))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for value in state.values():
            if isinstance(value, np.ndarray):  # pickles and copies forget this
                value.flags.writeable = False

    def _check_power(self, power_dbm: Any) -> Any:
        return check_budget_dbm(power_dbm)

    @classmethod
    def from_cascaded(cls: type[Self], G: ArrayLike, *settings: Any, **keywords: Any) -> Self:
        """Build from the cascaded channels ``G[m, n, k] = H[m, n] g[n, k]``, shape (M, N, K).

        The other arguments are the constructor's, from `power_dbm` on. Each
        element's M x K slice is fitted with rank one, and a warning gives the size of any
        misfit. Only the product of `H` and `g` is then known, which is all that a rate needs.
        Without `direct`, a first or last element that looks like the direct link is refused.
        """
        has_direct = len(settings) > 2 or keywords.get("direct") is not None
        return cls(*cascade.split(G, has_direct), *settings, **keywords)

    def __repr__(self) -> str:
        links = "no" if self.direct is None else "with"
        antennas = "" if self.user_antennas == 1 else f", user_antennas={self.user_antennas}"
        return (
            f"<{type(self).__name__}: M={self.num_antennas}, N={self.num_elements}, "
            f"K={self.num_users}{antennas}, noise {self.noise_dbm:g} dBm, {links} direct links>"
        )

    @property
    def num_antennas(self) -> int:
        """M."""
        return self.H.shape[0]

    @property
    def num_elements(self) -> int:
        """N."""
        return self.H.shape[1]

    @property
    def num_users(self) -> int:
        """K."""
        if isinstance(self.user_antennas, tuple):
            return len(self.user_antennas)
        return self.g.shape[1] // self.user_antennas

    @property
    def _owners(self) -> Array:
        """The user of each column of `g`, shape (L,)."""
        return np.repeat(np.arange(self.num_users), self.user_antennas)

    def _check_columns(self, name: str, value: ArrayLike) -> Array:
        """Return receivers or precoders at the base station: a column for each column of g."""
        meaning = "(M, K)" if self.g.shape[1] == self.num_users else "(M, L)"
        return _checks.shaped(name, value, (self.num_antennas, self.g.shape[1]), meaning)

    @property
    def noise_watt(self) -> float:
        """The noise power at each antenna."""
        return float(dbm_to_watt(self.noise_dbm))

    def replace(self: Self, **changes: Any) -> Self:
        """Return a copy with some of the constructor's arguments changed.

        If all users have one power, they keep it, however many they become.
        """
        if np.ptp(self.power_dbm) == 0:
            changes.setdefault("power_dbm", np.max(self.power_dbm))
        for name in changes:
            _checks.one_of("parameter", name, [f.name for f in dataclasses.fields(self)])
        return dataclasses.replace(self, **changes)

    def effective_channel(self, theta: ArrayLike) -> Array:
        """Return ``H diag(theta) g + direct``, shape (M, K), or (M, L) with `user_antennas`."""
        coefficients = _checks.shaped("theta", theta, (self.num_elements,), "(N,)")
        refuse_angles("theta", theta)
        reflected = self.H @ (coefficients[:, None] * self.g)
        return reflected if self.direct is None else reflected + self.direct
