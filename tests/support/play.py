"""Small calls of the figures that the browser computes, and what they display."""

from unittest import mock

import numpy as np

import rislab
from rislab.viz import explorer, play

R3, C3 = [[1, 2, 3], [0, 3, 1], [0, 0, 2]], [-3, 2, 1]


SMALL = rislab.Scenario(ris_shape=(2, 2), num_users=2).draw(seed=0)


ONES = [1, 1, 1, 1]


FLAT = rislab.System([[1, 2, 3, 4]], np.ones((4, 1)), power_dbm=0, noise_dbm=0)


BAND = rislab.Ensemble(FLAT.replace(g=np.exp(1j * s * np.c_[:4])) for s in range(16))


CALLS = {
    "beam": (),
    "ellipse": (),
    "decoder": (R3, C3),
    "contest": (SMALL, ONES, {"sesd": [1, -1, 1, 1], "mine": ONES}),
    "band": (BAND, ONES, {"mine": [1, -1, 1, 1]}),
}


def output(mode, name, *arguments):
    """Return what ``play.name(*arguments)`` displays."""
    with (
        mock.patch.object(explorer, "mode", lambda: mode),
        mock.patch("IPython.display.display") as display,
    ):
        assert getattr(play, name)(*arguments) is None
    return display.call_args.args[0]
