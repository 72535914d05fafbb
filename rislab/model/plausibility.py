"""Warnings about channels whose rates are right, but perhaps not what their owner expects."""

import inspect
import os
import warnings
from typing import Any

import numpy as np

from .._checks import Array
from .mmse import sum_by_user

_PACKAGE_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep


class SlipWarning(UserWarning):
    """A user or the surface has no path, or a cascaded channel had to be fitted."""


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


def warn_about_paths(system: Any) -> None:
    """Name the users whom nothing can reach, or say that the surface is of no use."""
    if cut_off := np.flatnonzero(~has_path(system)).tolist():
        names = ", ".join(map(str, cut_off))
        who = f"user {names} has" if len(cut_off) == 1 else f"users {names} have"
        warn(
            f"{who} no path to the base station, direct or reflected (counting from 0). Such "
            "a user's rate is 0 in every configuration, and so is the smallest rate; to serve "
            "the others, give it priority 0."
        )
    elif not any(x.H.any(axis=0) @ x.g.any(axis=1) for x in _members(system)):
        warn(
            "no path leads over the surface: at every element, H or g is zero. So all "
            "configurations have the rates of the direct links alone."
        )
