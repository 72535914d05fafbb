"""Warnings about input that is legal, and probably not what its owner meant."""

import inspect
import os
import warnings
from typing import Any

import numpy as np

from .._checks import Array
from ..units import linear_to_db, watt_to_dbm
from .mmse import sum_by_user

_PACKAGE_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep


class SlipWarning(UserWarning):
    """The input can be used as it is, but was probably meant otherwise."""


def warn(message: str, category: type[Warning] = SlipWarning) -> None:
    """Issue a warning that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def mean_snr(system: Any, reflected: float = 1.0) -> Array:
    """Return each user's SNR at one antenna, for random phases with this mean power gain."""
    gain = reflected * np.mean(np.abs(system.H) ** 2, axis=0) @ np.abs(system.g) ** 2
    if system.direct is not None:
        gain = gain + np.mean(np.abs(system.direct) ** 2, axis=0)
    owners = system._owners
    gain = sum_by_user(gain, owners) / np.bincount(owners)
    return gain * system.power_watt / system.noise_watt


def _members(system: Any) -> Any:
    return getattr(system, "members", [system])


def has_path(system: Any) -> Any:
    """Return, for each user, whether any path joins it to the base station, in any member."""
    return sum(map(mean_snr, _members(system))) > 0


def warn_about(system: Any, alphabet: Array) -> None:
    """Warn if a link or a checked alphabet seems to be in other units, or a user is cut off."""
    for message in suspicions(system, alphabet):
        warn(message)


def suspicions(system: Any, alphabet: Array) -> list[str]:
    """Return the messages of `warn_about`."""
    first = _members(system)[0]
    messages = _about_states(alphabet), _about_powers(first), _about_paths(system)
    return list(filter(None, messages))


def _about_paths(system: Any) -> str | None:
    """Return a message that names the users whom nothing can reach, or a useless surface."""
    cut_off = np.flatnonzero(~has_path(system)).tolist()
    if not cut_off:
        if any(x.H.any(axis=0) @ x.g.any(axis=1) for x in _members(system)):
            return None
        return (
            "no path leads over the surface: at every element, H or g is zero. So all "
            "configurations have the rates of the direct links alone."
        )
    names = ", ".join(map(str, cut_off))
    who = f"user {names} has" if len(cut_off) == 1 else f"users {names} have"
    return (
        f"{who} no path to the base station, direct or reflected (counting from 0). Such a "
        "user's rate is 0 in every configuration, and so is the smallest rate; to serve the "
        "others, give it priority 0."
    )


def _about_states(alphabet: Array) -> str | None:
    """Return what is suspicious about the states, if anything is."""
    largest, phases_deg = np.abs(alphabet).max(), np.angle(alphabet[alphabet != 0], deg=True)
    if largest > 1.005:  # admits unit phasors typed to two digits
        angles = not alphabet.imag.any() and largest > 1.5
        mend = (
            "An alphabet lists reflection coefficients, not angles or indices: for phases in "
            "degrees, use alphabet_from_states"
            if angles
            else "Gains are in dB and a loss is negative: an amplitude of 0.9 is -0.92 dB"
        )
        return (
            f"a state amplifies by {20 * np.log10(largest):.3g} dB, which no passive surface "
            f"can, so the rates will be too high. {mend}."
        )
    if phases_deg.size and np.abs(phases_deg).max() < 6.3 and np.ptp(phases_deg) > 1:
        return (
            f"the states' phases span only {np.ptp(phases_deg):.3g} degrees. "
            "If they were given in radians, give them in degrees."
        )
    misses = np.abs(alphabet[:, None] - np.exp(22.5j * np.arange(-16, 17))).min(axis=1)
    if alphabet.size > 1 and misses.max() < 1e-9:
        return "the states seem to be exp(1j * degrees). For degrees, use alphabet_from_states."
    return None


def _about_powers(system: Any) -> str | None:
    """Return a message if a power looks like a number of watts."""
    # Each has a range in which nobody means dBm, and a wider one for a hopeless SNR.
    for name, dbm, unusual, hopeless_db in (
        ("noise", system.noise_dbm, 1e-3, -50),
        ("transmit", float(np.max(system.power_dbm)), 0.25 * (system.noise_dbm < -30), -30),
    ):
        # Sums such as 0.1 + 0.2 - 0.3 leave a multiple of 2**-55 where 0 dBm was meant.
        if 0 < dbm <= 1 and not (dbm < 1e-12 and (dbm * 2**55).is_integer()):
            snr_db = float(linear_to_db(mean_snr(system).max()))
            # Watts are typed, or come from a round number of dBm. A computed power is neither.
            digits = (1000 * dbm, 10 * float(watt_to_dbm(dbm)))
            typed = name == "noise" or any(abs(x - round(x)) < 1e-6 for x in digits)
            if typed and (dbm <= unusual or snr_db < hopeless_db):
                return (
                    f"the {name} power is {dbm:g} dBm, and the best user's mean SNR "
                    f"{snr_db:.0f} dB. Powers are in dBm, not watts: {dbm:g} W is "
                    f"{watt_to_dbm(dbm):.4g} dBm."
                )
    return None
