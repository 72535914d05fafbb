"""A proven upper bound on the sum rate.

No receiver beats the sum capacity ``log det(I + F F^H)`` of the scaled uplink channel F. No
downlink beats that of its dual uplink, whose users share the budget. This module writes each
link in that form, and `lifting` bounds it over all configurations.
"""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array, Seed
from .._runtime import one_blas_thread
from ..model import limits
from ..model.alphabet import check_states
from ..model.downlink import Downlink
from ..model.ensemble import Ensemble, members
from ..model.system import System
from .lifting import LiftedCapacity
from .links import Links, scaled_links


def ceiling(
    system: System | Downlink | Ensemble,
    alphabet: ArrayLike,
    *,
    max_iterations: int = 300,
    seed: Seed = 0,
) -> float:
    """Return an upper bound on the sum rate in bit/s/Hz, which no configuration can exceed.

    It holds for any receiver, linear or not, and any powers and precoders within the limits.
    For an `Ensemble` it bounds the members' mean under one configuration. It comes from a
    semidefinite relaxation of the sum capacity, which Chapter 12 of the book derives.

    Parameters
    ----------
    system : System, Downlink or Ensemble
        The channels and powers.
    alphabet : (Q,) array_like
        The states. Of more than two, only the largest amplitude counts, so the bound then
        covers continuous phases too.
    max_iterations : int
        The most L-BFGS steps on the relaxation. More can tighten the bound. It is valid after
        any number, up to rounding.
    seed : int, numpy.random.SeedSequence or numpy.random.Generator
        Decides where those steps start.

    Notes
    -----
    The bound is looser in these cases.

    - Linear receivers and precoders do not reach the sum capacity. They fall far short of it
      where more users must be served than the channel can separate.
    - The relaxation can fill one dimension for each user, even if users have the same channel.
    - In a `Downlink` it grants each user either the whole budget, or a configuration of its
      own in each member, whichever gives the lower bound.
    - It grants each of a user's n antennas that user's whole power. At high SNR this adds about
      ``log2(n)`` bit/s/Hz for each stream.

    Examples
    --------
    >>> link = System([[1, 1j]], [[1], [1]], power_dbm=0, noise_dbm=0)
    >>> [round(2 ** ceiling(link, states) - 1, 3) for states in ([1, -1], [1, 1j, -1, -1j])]
    [2.0, 4.0]
    """
    check_boundable(system)
    links = scaled_links(system)
    states = check_states(alphabet, system.num_elements)
    max_iterations = _checks.count("max_iterations", max_iterations, 0)
    rng = _checks.generator(seed)
    cascades = _cascades(links, states)

    def relax(groups: Array) -> float:
        """Return the bound in bit/s/Hz for cascades of the shape (J, S, L, M, N)."""
        streams = np.count_nonzero(groups.any(axis=(1, 3, 4)))
        if streams == 0:
            return 0.0
        rank = min(int(streams), groups.shape[3])
        relaxation = LiftedCapacity(groups, rank, real=len(states) <= 2)
        return relaxation.upper_bound(max_iterations, rng) / float(np.log(2))

    with one_blas_thread():
        # A precoder of power 1 has a covariance below I, so full power in every column is safe.
        bound = relax(cascades[None])
        if isinstance(members(system)[0], Downlink) and links.owners.max() > 0:
            # Each member splits its budget in its own way, so here they share no lifted matrix.
            each = [relax(_group_by_user(member, links.owners)) for member in cascades]
            bound = min(bound, float(np.mean(each)))
    return bound


def check_boundable(system: System | Downlink | Ensemble) -> None:
    """Refuse a link whose cascaded channel would not fit in memory."""
    entries = sum(x.H.size * x.g.shape[1] for x in members(system))
    mend = "do without the upper bound, in the command by --no-ceiling"
    limits.check("entries in the cascaded channel", entries, mend)


def _cascades(links: Links, states: Array) -> Array:
    """Return G, (S, L, M, N + 1), such that column l of member s is ``G[s, l] @ [x, 1]``.

    Element n has the state ``centre + radius * x[n]``, with ``|x[n]| <= 1``. For two states
    x is real. The last entry carries all that no element can change.
    """
    if len(states) <= 2:
        centre = complex(states.mean())
        radius = states[0] - centre
    else:
        centre = 0j
        radius = np.abs(states).max()
    S, M, N, L = links.sizes
    cascades = np.empty((S, L, M, N + 1), complex)
    np.einsum("smn,snl->slmn", links.H, radius * links.g, out=cascades[..., :N])
    cascades[..., N] = (links.direct + centre * (links.H @ links.g)).swapaxes(1, 2)
    return cascades


def _group_by_user(cascades: Array, owners: Array) -> Array:
    """Turn one member's cascades, (L, M, N), into a group for each user, padded with zeros."""
    antennas = np.bincount(owners)
    groups = np.zeros((len(antennas), 1, antennas.max(), *cascades.shape[1:]), complex)
    for user, count in enumerate(antennas):
        groups[user, 0, :count] = cascades[owners == user]
    return groups
