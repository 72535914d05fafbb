"""Cascaded channels, ``G[m, n, k] = H[m, n] g[n, k]``, split into two links again.

The rates depend on H and g only through G, so any split serves as well as the true one.
"""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from . import plausibility

ENDS = {"first": 0, "last": -1}  # the elements that can be the direct link
_ROUNDING = 1e-3  # a smaller relative misfit is put down to single precision or to text
# Fading and noise do not put one element so far above all of so many others.
_STANDS_OUT = 100
_FEWEST_OTHERS = 6


def split(G: ArrayLike, has_direct: bool = False) -> tuple[Array, Array]:
    """Return H, (M, N), and g, (N, K), whose product is closest to G, (M, N, K)."""
    G = _checks.finite_array("G", G)
    if G.ndim != 3 or G.size == 0:
        raise ValueError(
            f"G must be a non-empty array of shape (M, N, K), not {G.shape}; "
            "keep an axis of length 1 for one antenna or one user"
        )
    advice = "take that slice out of G and pass it as direct=, or if it is not, pass zeros"
    H, g = fit(G[None], None if has_direct else advice)
    return H[0], g[0]


def fit(G: Array, advice: str | None) -> tuple[Array, Array]:
    """Split realisations, (R, M, N, K), and warn if their slices are not of rank one.

    Unless `advice` is None, refuse a first or last element that looks like the direct link.
    """
    U, s, Vh = np.linalg.svd(G.swapaxes(1, 2), full_matrices=False)
    energy = np.sum((s / (s.max() or 1)) ** 2, axis=0)  # (N, singular values)
    whole, missed = energy.sum(axis=1), energy[:, 1:].sum(axis=1)
    if advice and (end := _odd_end(whole, missed)):
        raise ValueError(
            f"the {end} element of the cascaded channel is unlike the others. If it is the "
            f"direct link, {advice.format(end)}"
        )
    if (misfit := np.sqrt(missed.sum() / (whole.sum() or 1))) > _ROUNDING:
        plausibility.warn(
            f"the cascaded channel's M x K slices miss rank one by {100 * misfit:.2g}% of "
            "their amplitude, and the rates are those of the closest fit. Estimation noise "
            "does that; so do axes in another order, and elements that were summed in groups."
        )
    root = np.sqrt(s[..., :1])
    return (U[..., 0] * root).swapaxes(1, 2), root * Vh[..., 0, :]


def _odd_end(whole: Array, missed: Array) -> str | None:
    """Return the end that stands out, given each element's energy and what rank one misses."""
    if len(whole) <= _FEWEST_OTHERS:
        return None
    # A direct link has a higher rank, or with one antenna or user may at least be stronger.
    signs = np.array([whole, np.maximum(missed, _ROUNDING**2 * whole.mean())])
    for end, n in ENDS.items():
        others = np.delete(signs, n, axis=1).max(axis=1)
        if others.all() and np.any(signs[:, n] > _STANDS_OUT * others):
            return end
    return None
