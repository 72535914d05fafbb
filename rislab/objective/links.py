"""The channels of all members as stacked arrays, in units of the noise."""

import dataclasses
import functools

import numpy as np

from .._checks import Array
from ..model.ensemble import Ensemble, Member, members
from ..model.limits import check_sizes
from ..model.mmse import hermitian

# Up to this size, one product with the cascaded channels is the quickest way to a channel.
MAX_CASCADE_ENTRIES = 2**20


@dataclasses.dataclass(frozen=True, eq=False)
class Links:
    """Each column of `g` and `direct` is scaled by the root of its user's whole power limit."""

    H: Array  # (S, M, N)
    g: Array  # (S, N, L)
    direct: Array  # (S, M, L)
    owners: Array  # (L,): the user of each column

    @property
    def sizes(self) -> tuple[int, int, int, int]:
        """S, M, N and L."""
        S, M, N = self.H.shape
        return S, M, N, len(self.owners)

    def __getitem__(self, members: slice) -> "Links":
        return Links(self.H[members], self.g[members], self.direct[members], self.owners)

    @functools.cached_property
    def _cascade(self) -> Array | None:
        """The products ``H[s, m, n] g[s, n, l]`` as (N, S M L), unless they are too many."""
        S, M, N, L = self.sizes
        if min(M, L) > 1 and S * M * N * L > MAX_CASCADE_ENTRIES:
            return None
        return np.einsum("smn,snl->nsml", self.H, self.g, order="C").reshape(N, -1)

    @functools.cached_property
    def _g_rows(self) -> Array:
        """g as (S, L, N). NumPy is several times quicker with the long axis last."""
        return np.ascontiguousarray(self.g.swapaxes(1, 2))

    def channel(self, theta: Array) -> Array:
        """Return ``E = H diag(theta) g + direct``, (..., S, M, L), for theta of (..., N)."""
        if self._cascade is None:
            reflected = theta[..., None, None, :] * self._g_rows
            return self.H @ reflected.swapaxes(-1, -2) + self.direct
        reflected = theta @ self._cascade
        return reflected.reshape(*theta.shape[:-1], *self.direct.shape) + self.direct

    def pull_back(self, slope: Array) -> Array:
        """Turn a derivative in conj(E), (..., S, M, L), into that in conj(theta)."""
        if self._cascade is None:
            terms = hermitian(slope) @ self.H
            terms *= self._g_rows
            return terms.sum(axis=(-3, -2)).conj()
        return (slope.conj().reshape(*slope.shape[:-3], -1) @ self._cascade.T).conj()

    def largest_gains(self, amplitude: float) -> Array:
        """Return a bound on the columns' SNRs, (S, L): all paths in phase at every antenna."""
        reach = amplitude * np.abs(self.H) @ np.abs(self.g) + np.abs(self.direct)
        return np.sum(reach**2, axis=1)


def scaled_links(system: Member | Ensemble) -> Links:
    """Return the `Links` of a system, a downlink or an ensemble."""
    links = members(system)
    first = links[0]
    owners = first._owners
    check_sizes(first.num_antennas, first.num_elements, len(owners), len(links))
    limits = [np.broadcast_to(x.power_watt / x.noise_watt, first.num_users) for x in links]
    amplitudes = np.sqrt(limits)[:, None, owners]
    blocked = np.zeros((first.num_antennas, len(owners)), complex)
    H = np.stack([x.H for x in links])
    g = np.stack([x.g for x in links])
    direct = np.stack([blocked if x.direct is None else x.direct for x in links])
    g *= amplitudes
    direct *= amplitudes
    return Links(H, g, direct, owners)
