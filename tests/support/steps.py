"""Steps of every awkward kind, and their minimum by enumeration."""

import numpy as np

from .problems import all_points, normal, quadratic

KINDS = ["full", "low rank", "indefinite", "negative", "B zero", "b zero", "zero", "dead"]
KINDS += ["tiny", "huge", "tiny B", "graded", "integer", "one element"]


def make(kind, N, rng):
    N = 1 if kind == "one element" else N
    W, b = normal(rng, N + 2 if kind == "full" else 2, N), 2 * normal(rng, N)
    B, X = W.conj().T @ W, normal(rng, N, N)
    alive, grade, whole = np.arange(N) % 2, 10.0 ** -np.arange(N), rng.integers(-1, 2, (N, N))
    return {
        "indefinite": (X + X.conj().T, b),
        "negative": (-B, b),
        "B zero": (0 * B, b),
        "b zero": (B, 0 * b),
        "zero": (0 * B, 0 * b),
        "dead": (B * np.outer(alive, alive), b * alive),
        "tiny": (1e-14 * B, 1e-14 * b),
        "huge": (1e12 * B, 1e12 * b),
        "tiny B": (1e-14 * B, b),
        "graded": (B * np.outer(grade, grade), b * grade),
        "integer": (whole + whole.T, whole[0]),
    }.get(kind, (B, b))


def minimum(B, b, alphabet):
    """Return the minimum by enumeration, and a tolerance for rounding."""
    values = quadratic(B, b, all_points(alphabet, len(b)))
    return values.min(), 1e-11 * (abs(B).sum() + 2 * abs(b).sum())
