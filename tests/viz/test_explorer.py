import base64
import io

import ipywidgets
import pytest
from PIL import Image

from rislab.viz import Slider, explore


def line(figure, slope):
    figure.subplots().plot([0, 1], [0, 1 / slope])


def test_live_slider_redraws_and_shows_failures(shown, monkeypatch):
    boxes, box = [], ipywidgets.VBox
    monkeypatch.setattr(ipywidgets, "VBox", lambda c: boxes.append(box(c)) or boxes[0])
    explore(line, alt='A "line"', slope=Slider("slope", [0, 1, 2], 1, "dB"))
    control, picture = boxes[0].children
    assert control.label == "1 dB" and shown[0]["image/png"] in picture.value
    assert Image.open(io.BytesIO(base64.b64decode(shown[0]["image/png"]))).size == (1280, 680)
    control.value = 2
    assert shown[0]["image/png"] not in picture.value and "A &quot;line&quot;" in picture.value
    control.value = 0
    assert "ZeroDivisionError" in picture.value


def test_named_choices_are_buttons(shown, monkeypatch):
    boxes, box = [], ipywidgets.VBox
    monkeypatch.setattr(ipywidgets, "VBox", lambda c: boxes.append(box(c)) or boxes[0])
    sliders = {"word": Slider("plan", ["a", "b"]), "time": Slider("t", ["c", "d"], play=True)}

    def draw(figure, word, time):
        figure.text(0.5, 0.5, word + time)

    explore(draw, alt="x", size_inches=(1, 0.5), **sliders)
    choice, time, _, picture = boxes[0].children
    assert isinstance(choice, ipywidgets.ToggleButtons)
    assert isinstance(time, ipywidgets.SelectionSlider)
    choice.label = "b"
    assert shown[0]["image/png"] not in picture.value and "<img" in picture.value


def test_a_time_slider_steps_and_stops_at_its_ends(shown, monkeypatch):
    boxes, box = [], ipywidgets.VBox
    monkeypatch.setattr(ipywidgets, "VBox", lambda c: boxes.append(box(c)) or boxes[0])
    explore(line, alt="x", slope=Slider("time", [1, 2], play=True))
    control, buttons, _ = boxes[0].children
    back, step, player = buttons.children
    visited = [button.click() or control.index for button in (back, step, step, back)]
    assert visited == [0, 1, 1, 0] and player.max == 1


def test_bad_sliders():
    with pytest.raises(ValueError, match="one of its values"):
        Slider("s", [1, 2], 3)
    with pytest.raises(ValueError, match="one or two sliders"):
        explore(line, alt="x", slope=[1, 2])
