"""Alphabets: the reflection coefficients that one element can take."""

import contextlib

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array, Seed
from . import limits

MAX_BITS = 12
# Real numbers beyond this are angles or indices. It is just below pi / 2.
MAX_REAL_COEFFICIENT = 1.5
# Phases are radians if one is pi or pi / 2 to two decimals, and none passes 2 pi.
TYPED_PI_ERROR = 0.005
MAX_RADIANS = 6.3


def uniform_alphabet(bits: int = 1) -> Array:
    """Return the ``2**bits`` evenly spaced unit phasors, starting from 1.

    One bit gives exactly ``[1, -1]`` and two give ``[1, 1j, -1, -1j]``. The limit is 12 bits.
    """
    num_states = 2 ** _checks.count("bits", bits, 1, MAX_BITS)
    return alphabet_from_states(360 * np.arange(num_states) / num_states)


def alphabet_from_states(phases_deg: ArrayLike, gains_db: ArrayLike = 0.0) -> Array:
    """Return the coefficients of states given as a data sheet gives them.

    Parameters
    ----------
    phases_deg : (Q,) array_like
        Phase of each state.
    gains_db : float or (Q,) array_like
        Reflected over incident power, so a loss is negative: -6 dB about halves the
        amplitude. ``-inf`` is an absorbing state, with coefficient 0.
    """
    phases = _checks.finite_array("phases_deg", phases_deg, float)
    gains = np.asarray(gains_db)
    absorbing = gains == -np.inf
    gains = _checks.finite_array(
        "gains_db", np.where(absorbing, 0, gains) if absorbing.any() else gains, float
    )
    _checks.number("gains_db", gains.max(initial=0), -np.inf, 100)
    if phases.ndim != 1 or gains.shape not in ((), phases.shape):
        raise ValueError(
            "phases_deg must be a list, and gains_db one number or a list as long; "
            f"their shapes are {phases.shape} and {gains.shape}"
        )
    pi_misses = np.abs(np.abs(phases[:, None]) - [np.pi / 2, np.pi])
    if (pi_misses < TYPED_PI_ERROR).any() and np.abs(phases).max() < MAX_RADIANS:
        raise ValueError("phases_deg holds radians; give degrees, as in 0 and 180")
    amplitudes = np.where(absorbing, 0, 10 ** (gains / 20))
    quarters = np.floor(phases / 90 + 0.5)  # whole quarter turns, which are to be exact
    phasors = 1j ** (quarters % 4) * np.exp(1j * np.radians(phases - 90 * quarters))
    return check_alphabet(amplitudes * phasors + 0.0)


def check_alphabet(alphabet: ArrayLike) -> Array:
    """Return `alphabet` as a complex vector of distinct states."""
    states = _checks.finite_array("alphabet", alphabet)
    if states.ndim != 1 or not 1 <= states.size <= 2**MAX_BITS:
        raise ValueError(
            f"alphabet must list 1 to {2**MAX_BITS} reflection coefficients, such as [1, -1] "
            f"or uniform_alphabet(bits), but has shape {states.shape}"
        )
    size = np.abs(states).max()
    if size and not 1e-15 < size < 1e15:
        raise ValueError(
            f"alphabet has states of size {size:.0e}; give linear coefficients, near 1"
        )
    # Rounding catches 0 and 360 degrees, which differ only in the last digit.
    rounded = np.round(states / (size or 1), 13)
    _, first, repeats = np.unique(rounded, return_index=True, return_counts=True)
    if repeats.max() > 1:
        state = states[first[repeats.argmax()]]
        raise ValueError(f"alphabet repeats the state {state:.4g}; list each state once")
    return states


def check_states(alphabet: ArrayLike, num_elements: int) -> Array:
    """Check the alphabet of a surface of this size. A bare quadratic takes any numbers."""
    states = check_alphabet(alphabet)
    refuse_angles("alphabet", alphabet)
    limits.check("elements times states", num_elements * len(states))
    return states


def refuse_angles(name: str, values: ArrayLike) -> None:
    """Refuse real numbers that are too large to be reflection coefficients."""
    if np.isrealobj(values) and (largest := np.abs(values).max()) > MAX_REAL_COEFFICIENT:
        raise ValueError(
            f"{name} must hold reflection coefficients, not angles or indices such as "
            f"{largest:g}; make them with alphabet_from_states(phases_deg, gains_db)"
        )


def nearest_indices(values: Array, alphabet: Array) -> Array:
    """Return, for each value, the index of the state closest to it."""
    return np.abs(values[:, None] - alphabet).argmin(axis=1)


def check_theta(name: str, theta: ArrayLike, alphabet: Array, num_elements: int) -> Array:
    """Return `theta` with each entry snapped to the state that it already stands for."""
    values = _checks.shaped(name, theta, (num_elements,), "(N,)")
    snapped = alphabet[nearest_indices(values, alphabet)]
    outside = np.abs(values - snapped) > 1e-3 * np.abs(alphabet).max()  # admits rounded text
    if outside.any():
        n = outside.argmax()
        raise ValueError(
            f"{name}[{n}] = {values[n]:.4g} is not in the alphabet; "
            "give reflection coefficients from the alphabet, not angles or indices"
        )
    return snapped


def random_theta(alphabet: ArrayLike, num_elements: int, seed: Seed) -> Array:
    """Return `num_elements` states drawn independently and uniformly from `alphabet`."""
    size = _checks.count("num_elements", num_elements)
    return _checks.generator(seed).choice(check_alphabet(alphabet), size)


def rotation_order(alphabet: Array) -> int:
    """Return Q if the Q states are evenly spaced on a circle about zero, and 1 otherwise."""
    turned = alphabet * np.exp(2j * np.pi / alphabet.size)
    error = np.abs(alphabet[nearest_indices(turned, alphabet)] - turned).max()
    return alphabet.size if error <= 1e-14 * np.abs(alphabet).max() else 1


def convex_hull(alphabet: Array) -> Array:
    """Return the corners of the states' convex hull, anticlockwise."""
    if len(alphabet) > 2:
        from scipy.spatial import ConvexHull, QhullError

        with contextlib.suppress(QhullError):
            return alphabet[ConvexHull(np.c_[alphabet.real, alphabet.imag]).vertices]
    # The states lie on a line, so the hull is its two ends.
    end = alphabet[np.abs(alphabet - alphabet[0]).argmax()]
    return np.array([end, alphabet[np.abs(alphabet - end).argmax()]])


def check_enumerable(num_states: int, num_elements: int, limit_log2: int, instead: str) -> None:
    """Refuse to enumerate more than ``2**limit_log2`` configurations."""
    if num_elements * np.log2(num_states) > limit_log2:
        raise ValueError(
            f"method 'exhaustive' would try {num_states}^{num_elements} configurations, "
            f"past its limit of 2^{limit_log2}; use method {instead!r}, "
            "or fewer elements or states"
        )
