"""One realisation of the uplink, and the rates it carries for a given surface."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..units import dbm_to_watt
from . import mmse
from .propagation import MAX_DBM, Propagation


def check_power_dbm(power_dbm: ArrayLike, num_users: int) -> Array:
    """Return one transmit power per user."""
    power = _checks.finite_array("power_dbm", power_dbm, float)
    if power.shape not in ((), (1,), (num_users,)):
        raise ValueError(
            f"power_dbm must be one number or one per user (K = {num_users}), "
            f"but has shape {power.shape}; where K changes, unequal powers must be given anew"
        )
    _checks.number("power_dbm", power.flat[np.abs(power).argmax()], -MAX_DBM, MAX_DBM)
    return power + np.zeros(num_users)


@dataclasses.dataclass(frozen=True, init=False, repr=False, eq=False)
class System(Propagation):
    """An uplink: K users, a surface of N elements and a base station with M antennas.

    The base station receives ``y = (H diag(theta) g + direct) diag(sqrt(p)) s + n``. The
    symbols s have unit power, and user k's is estimated as ``receivers[:, k].conj() @ y``.
    The arrays are copied and read-only; `replace` gives a changed system.

    Parameters
    ----------
    H : (M, N) array_like
        From the surface to the base station, as amplitude gains that include path loss.
    g : (N, K) array_like
        From the users to the surface.
    power_dbm : float or (K,) array_like
        Transmit power.
    noise_dbm : float
        Noise power at each antenna.
    direct : (M, K) array_like, optional
        From the users straight to the base station.
    user_antennas : int or (K,) sequence of int
        The antennas of each user, L in all. The L columns of `g` and `direct` are then
        antennas, listed user by user, and a user's power is its total over them. Rates and
        powers still count users. Receivers, SINRs and MSEs count the L streams.
    """

    def __init__(
        self,
        H: ArrayLike,
        g: ArrayLike,
        power_dbm: ArrayLike = 20.0,
        noise_dbm: float = -94.0,
        direct: ArrayLike | None = None,
        user_antennas: int | Sequence[int] = 1,
    ) -> None:
        super().__init__(H, g, power_dbm, noise_dbm, direct, user_antennas)

    def _check_power(self, power_dbm: Any) -> Array:
        power = check_power_dbm(power_dbm, self.num_users)
        power.flags.writeable = False
        return power

    @property
    def power_watt(self) -> Array:
        """The users' transmit powers, shape (K,)."""
        return dbm_to_watt(self.power_dbm)

    def scaled_channel(self, theta: ArrayLike) -> Array:
        """Return F, the effective channel in units of the noise, shape (M, K).

        Column k is multiplied by ``sqrt(p_k / noise)``. The rates depend on F alone.
        """
        return self._scaled_channel(theta, None, None)

    def mmse_receivers(self, theta: ArrayLike) -> Array:
        """Return the receivers that minimise each user's MSE, as columns, shape (M, K)."""
        return mmse.receivers(self.scaled_channel(theta)) / np.sqrt(self.noise_watt)

    def sinr(
        self,
        theta: ArrayLike,
        receivers: ArrayLike | None = None,
        *,
        power_watt: ArrayLike | None = None,
        precoders: ArrayLike | None = None,
    ) -> Array:
        """Return each user's SINR as a linear ratio, shape (K,). The rest is as in `rates`."""
        F = self._scaled_channel(theta, power_watt, precoders)
        if receivers is None:
            return mmse.sinr(F)
        gain, disturbance = self._combine(F, receivers)
        return np.abs(gain) ** 2 / np.where(disturbance > 0, disturbance, 1)

    def mse(self, theta: ArrayLike, receivers: ArrayLike | None = None) -> Array:
        """Return each user's mean squared error, shape (K,). `receivers` is as in `rates`."""
        if receivers is None:
            return 1 / (1 + self.sinr(theta))
        gain, disturbance = self._combine(self.scaled_channel(theta), receivers)
        return np.abs(1 - gain) ** 2 + disturbance

    def rates(
        self,
        theta: ArrayLike,
        receivers: ArrayLike | None = None,
        *,
        power_watt: ArrayLike | None = None,
        precoders: ArrayLike | None = None,
    ) -> Array:
        """Return each user's rate ``log2(1 + SINR)`` in bit/s/Hz, shape (K,).

        A user with several antennas gets the mutual information between its streams and the
        outputs of its receivers: they are decoded jointly, with the other users as noise.

        Parameters
        ----------
        theta : (N,) array_like
            The reflection coefficients.
        receivers : (M, K) array_like, optional
            The default is the MMSE receivers.
        power_watt : (K,) array_like, optional
            The transmit powers, as power control chose them. The default is full power.
        precoders : (L, L) array_like, optional
            In their place where users have several antennas: one diagonal block for each
            user, in √W. The default splits full power equally over the antennas. Powers and
            precoders are taken as given, within the limits or not.
        """
        F = self._scaled_channel(theta, power_watt, precoders)
        if receivers is None:
            return mmse.Reception(F, self._owners).rates / np.log(2)
        if F.shape[1] == self.num_users:
            sinr = self.sinr(theta, receivers, power_watt=power_watt, precoders=precoders)
            return np.log1p(sinr) / np.log(2)
        import scipy.linalg

        A = self._check_columns("receivers", receivers)
        rates = []
        for block in mmse.blocks(self._owners):
            heard = mmse.hermitian(scipy.linalg.orth(A[:, block])) @ F
            rates.append(mmse.mutual_information(heard, block))
        return np.array(rates) / np.log(2)

    def sum_rate(
        self,
        theta: ArrayLike,
        receivers: ArrayLike | None = None,
        *,
        power_watt: ArrayLike | None = None,
        precoders: ArrayLike | None = None,
    ) -> float:
        """Return the sum of `rates` in bit/s/Hz."""
        rates = self.rates(theta, receivers, power_watt=power_watt, precoders=precoders)
        return float(rates.sum())

    def _scaled_channel(
        self, theta: ArrayLike, power_watt: ArrayLike | None, precoders: ArrayLike | None
    ) -> Array:
        channel, owners = self.effective_channel(theta), self._owners
        power = self.power_watt if power_watt is None else self._check_power_watt(power_watt)
        if precoders is None:
            if power_watt is not None and len(owners) > self.num_users:
                raise ValueError(
                    "power_watt does not say how a user's antennas share it; pass precoders "
                    "instead, such as precoders=result.precoders"
                )
            antenna_power = (power / np.bincount(owners))[owners]
            return channel * np.sqrt(antenna_power / self.noise_watt)
        V = _checks.shaped("precoders", precoders, (len(owners), len(owners)), "(L, L)")
        if V[owners[:, None] != owners].any():
            raise ValueError(
                "precoders must be block diagonal: a user has only its own antennas"
            )
        spent = mmse.sum_by_user(np.sum(np.abs(V) ** 2, axis=0), owners)
        if power_watt is not None and not np.allclose(spent, power, atol=0):
            raise ValueError(
                "power_watt is not what the precoders spend; pass only one of them"
            )
        return channel @ V / np.sqrt(self.noise_watt)

    def _check_power_watt(self, power_watt: ArrayLike) -> Array:
        power = _checks.finite_array("power_watt", power_watt, float)
        if power.shape not in ((), (self.num_users,)) or power.min() < 0:
            raise ValueError(
                f"power_watt must be one power per user (K = {self.num_users}), in watts and "
                f"not negative, but is {power.tolist()}"
            )
        return power

    def _combine(self, F: Array, receivers: ArrayLike) -> tuple[Array, Array]:
        """Return each receiver's gain on its own symbol, and its interference plus noise."""
        A = self._check_columns("receivers", receivers) * np.sqrt(self.noise_watt)
        gains = A.conj().T @ F
        own = gains.diagonal()
        interference = np.sum(np.abs(gains - np.diag(own)) ** 2, axis=1)
        return own, interference + np.sum(np.abs(A) ** 2, axis=0)
