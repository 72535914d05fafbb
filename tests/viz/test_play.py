"""The figures' Python side. tests/browser/test_play.py plays with them."""

import base64
import io

import numpy as np
import pytest
from PIL import Image

import rislab
from rislab.viz import play

from ..support.play import BAND, C3, CALLS, FLAT, ONES, R3, SMALL, output

pytestmark = pytest.mark.filterwarnings("error:::rislab")  # a warning fails the book's build


@pytest.mark.parametrize("name", play.__all__)
def test_a_stored_output_is_a_picture_and_words_that_hold_on_any_machine(name):
    bundle = output("still", name, *CALLS[name])
    assert set(bundle) == {"text/plain", "image/png"}
    assert not any(map(str.isdigit, bundle["text/plain"].replace("Algorithm 1", "")))
    picture = Image.open(io.BytesIO(base64.b64decode(bundle["image/png"])))
    red, _, blue = np.array(picture.convert("RGB"), dtype=int).T
    assert np.sum(blue - red > 80) > 2000  # the data are drawn in the book's blue


def test_a_notebook_gets_a_widget_with_no_page_beside_it():
    bundle = output("live", "ellipse")
    assert set(bundle) == {
        "text/plain",
        "image/png",
        "application/vnd.jupyter.widget-view+json",
    }


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("band", (FLAT, ONES, {}), "must be a rislab.Ensemble"),
        ("band", (rislab.Ensemble([FLAT]), ONES, {}), "two or more"),
        ("band", (rislab.Ensemble([SMALL, SMALL]), ONES, {}), "one antenna"),
        ("band", (BAND, ONES, [ONES]), "rivals must map"),
        ("band", (BAND, ONES, {"a": [1]}), r"rivals\['a'\] must have shape"),
        ("beam", (120,), "target_deg must be between"),
        ("ellipse", (0.5,), "x must be two numbers"),
        ("ellipse", ((0, 2),), "x must be between"),
        ("ellipse", ((0, 0), 1), "rho must be between"),
        ("decoder", (np.eye(6), np.ones(6)), "N of 2 to 5"),
        ("decoder", (R3, [1, 2]), r"R must be \(N, N\)"),
        ("decoder", (np.transpose(R3), C3), "upper triangular"),
        ("decoder", (1j * np.eye(3), C3), "R must hold real numbers"),
        ("contest", (rislab.Scenario(), ONES, {"a": ONES}), "must be a rislab.System"),
        ("contest", (SMALL, ONES, {}), "rivals must name"),
        ("contest", (SMALL, [1, 1], {"a": ONES}), "start must have shape"),
        (
            "contest",
            (SMALL, ONES, {"a": [1j, 1, 1, 1]}),
            r"rivals\['a'\].* not in the alphabet",
        ),
    ],
)
def test_bad_arguments_are_named(name, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(play, name)(*arguments)
