"""Schnorr-Euchner sphere decoding (SESD), written to be read.

With ``R^H R = B`` and ``R^H c = b``, the step is to minimise ``|c - R theta|²``. R is upper
triangular, so row n involves only the elements from n on. Decide them from the last to the
first: the cost can only grow on the way, and a path that has left the sphere is pruned.

The search is described by E. Agrell, T. Eriksson, A. Vardy and K. Zeger, "Closest point search
in lattices", IEEE Transactions on Information Theory 48(8), 2002. `kernels.tree_search` is the
same search, compiled.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .problem import check_form


class Event(NamedTuple):
    """One thing that happens in the search. Each visit and each prune counts as a node."""

    kind: str
    """``"visit"`` (inside the sphere), ``"prune"`` (outside) or ``"radius"`` (a new best)."""
    path: tuple[int, ...]
    """Indices into the alphabet, from the root (the last element) down to this node."""
    cost: float
    """The squared distance accumulated along `path`."""
    radius: float
    """The squared radius after the event."""


def triangular_form(B: Array, b: Array, loading: Array | float = 0.0) -> tuple[Array, Array]:
    """Return upper triangular R and c with ``R^H R = B + diag(loading)`` and ``R^H c = b``.

    Then ``|c - R theta|² - |c|²`` is the objective plus ``sum(loading * |theta|²)``.
    """
    real = not (np.iscomplexobj(B) or np.iscomplexobj(b))
    B, b = check_form(B, b)
    return factorise(B.real, b.real, loading) if real else factorise(B, b, loading)


def factorise(B: Array, b: Array, loading: Array | float) -> tuple[Array, Array]:
    """Do the work of `triangular_form`, on arguments that are known to be sound."""
    try:
        lower = np.linalg.cholesky(B + np.eye(len(b)) * loading)
    except np.linalg.LinAlgError:
        raise ValueError(
            "B + diag(loading) is not positive definite, so it has no Cholesky factor; raise "
            f"the loading above {-np.linalg.eigvalsh(B)[0]:.3g}, minus B's smallest eigenvalue"
        ) from None
    return lower.conj().T, np.linalg.solve(lower, b)


def sesd_events(
    R: Array, c: Array, alphabet: Array, radius: float = np.inf, penalty: Array | None = None
) -> Iterator[Event]:
    """Minimise ``|c - R theta|²`` over the alphabet, yielding every `Event` on the way.

    `radius` is the squared radius to start from. The last ``"radius"`` event is the minimiser.
    If given, ``penalty[n, q] >= 0`` is an extra cost for putting element n in state q.
    """
    alphabet = np.asarray(alphabet)
    extra = np.zeros((len(c), len(alphabet))) if penalty is None else penalty

    def descend(path: tuple[int, ...], cost: float) -> Iterator[Event]:
        nonlocal radius
        n = len(c) - 1 - len(path)  # the element to decide; those after it are fixed
        decided = alphabet[list(path[::-1])]
        target = c[n] - R[n, n + 1 :] @ decided
        costs = cost + np.abs(target - R[n, n] * alphabet) ** 2 + extra[n]
        for q in np.argsort(costs, kind="stable"):  # the cheapest child first
            child, child_cost = (*path, int(q)), float(costs[q])
            if child_cost >= radius:
                yield Event("prune", child, child_cost, radius)
                return  # the remaining children cost still more
            yield Event("visit", child, child_cost, radius)
            if n > 0:
                yield from descend(child, child_cost)
            else:
                radius = child_cost
                yield Event("radius", child, child_cost, radius)

    return descend((), 0.0)
