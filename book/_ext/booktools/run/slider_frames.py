"""An explorer as the site shows it: every frame drawn in advance, under controls in plain HTML.

The book's build loads this module into its kernels, as an IPython extension.
"""

import html
import io
import itertools
import json
from pathlib import Path
from string import Template
from typing import Any

from rislab.viz import Slider, explorer, pictures, style
from rislab.viz.explorer import STEP_MS
from rislab.viz.frames import MAX_FRAMES, Frames

from . import phone_layout

PAGE = Path(__file__).with_name("explorer.html")
_TIME_BUTTONS = (
    '<div class="buttons"><button value="-1">Back</button><button value="0">Play</button>'
    '<button value="1">Step</button></div>'
)


def load_ipython_extension(shell: Any) -> None:
    """Give the kernel's explorers and figures the outputs that the site needs."""
    explorer.SITE_OUTPUTS.append(outputs)
    phone_layout.add_formatter(shell)


def outputs(sliders: list[Slider], frames: Frames, alt: str) -> dict[str, Any]:
    """Return the page's HTML, the first picture as vectors, and the frames for a phone."""
    # The last slider moves fastest.
    positions = list(itertools.product(*(range(len(slider.values)) for slider in sliders)))
    if len(positions) > MAX_FRAMES:
        raise ValueError(f"{len(positions)} frames are too many; give at most {MAX_FRAMES}")
    vectors = io.StringIO()
    with style.context():
        figures = [frames.figure(position) for position in positions]
        addresses = [pictures.address(pictures.render(figure), "webp") for figure in figures]
        narrow = phone_layout.of_explorer(figures)
        frames.first.savefig(vectors, format="svg")
    picture = frames.tag(addresses[positions.index(frames.start)], alt)
    return {
        phone_layout.MIME_TYPE: narrow,
        "image/svg+xml": vectors.getvalue(),
        "text/html": _page(sliders, addresses, picture),
    }


def _control(slider: Slider) -> str:
    label, texts = html.escape(slider.label), [html.escape(text) for text in slider._texts]
    if slider._is_choice:
        buttons = "".join(
            f'<button value="{i}">{text}</button>' for i, text in enumerate(texts)
        )
        return (
            f'<div class="control choices" role="group" aria-label="{label}">'
            f"<span>{label}</span><div>{buttons}</div></div>"
        )
    return (
        f'<label class="control"><span>{label}</span><input type="range" autocomplete="off" '
        f'min="0" max="{len(texts) - 1}" value="{slider._first}">'
        f"<output>{texts[slider._first]}</output></label>{_TIME_BUTTONS * slider.play}"
    )


def _page(sliders: list[Slider], addresses: list[str], picture: str) -> str:
    data = {
        "sliders": [
            {"label": x.label, "texts": x._texts, "start": x._first, "play": x.play}
            for x in sliders
        ],
        "frames": addresses,
        "pause": STEP_MS,
    }
    page = Template(PAGE.read_text(encoding="utf-8"))
    return page.substitute(
        controls="".join(map(_control, sliders)),
        picture=picture,
        data=json.dumps(data).replace("<", "\\u003c"),
    )
