"""Cascaded channels, ``G[m, n, k] = H[m, n] g[n, k]``, split into two links again.

The rates depend on H and g only through G, so any split serves as well as the true one.
"""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from . import plausibility

_ROUNDING = 1e-3  # a smaller relative misfit is put down to single precision or to text


def split(G: ArrayLike) -> tuple[Array, Array]:
    """Return H, (M, N), and g, (N, K), whose product is closest to G, (M, N, K)."""
    G = _checks.finite_array("G", G)
    if G.ndim != 3 or G.size == 0:
        raise ValueError(
            f"G must be a non-empty array of shape (M, N, K), not {G.shape}; "
            "keep an axis of length 1 for one antenna or one user"
        )
    first, last = "pass G[:, 1:] and direct=G[:, 0]", "pass G[:, :-1] and direct=G[:, -1]"
    H, g, doubts = fit(G[None], {"first": first, "last": last})
    for doubt in doubts:
        plausibility.warn(doubt)
    return H[0], g[0]


def fit(G: Array, advice: dict[str, str]) -> tuple[Array, Array, list[str]]:
    """Split realisations, (R, M, N, K), and add a doubt if their slices are not of rank one.

    `advice` says how to read the ``first`` or ``last`` slice as the direct link.
    """
    U, s, Vh = np.linalg.svd(G.swapaxes(1, 2), full_matrices=False)
    root = np.sqrt(s[..., :1])
    H, g = (U[..., 0] * root).swapaxes(1, 2), root * Vh[..., 0, :]
    energy = np.sum((s / (s.max() or 1)) ** 2, axis=0)  # (N, singular values)
    whole, missed = energy.sum(axis=1), energy[:, 1:].sum(axis=1)

    def misfit(elements: slice | int) -> float:
        return float(np.sqrt(missed[elements].sum() / (whole[elements].sum() or 1)))

    for end, n, rest in (("last", -1, slice(-1)), ("first", 0, slice(1, None))):
        if end not in advice or len(whole) == 1:
            continue
        if misfit(n) > max(_ROUNDING, 5 * misfit(rest)):
            sign = f"misses rank one by {100 * misfit(n):.2g}% of its amplitude"
        elif len(whole) > 8 and whole[n] > 100 * whole[rest].max() > 0:
            # With one antenna or one user, every slice has rank one.
            sign = f"is {10 * np.log10(whole[n] / whole[rest].mean()):.0f} dB stronger"
        else:
            continue
        doubt = f"the {end} element of the cascaded channel is unlike the others: it {sign}."
        return H, g, [f"{doubt} It is probably the direct link; to read it so, {advice[end]}."]
    overall = misfit(slice(None))
    doubt = (
        f"the cascaded channel's M x K slices miss rank one by {100 * overall:.2g}% of their "
        "amplitude, and the rates are those of the closest fit. Estimation noise does that; so "
        "do axes in another order, and elements that were summed in groups."
    )
    return H, g, [doubt] if overall > _ROUNDING else []
