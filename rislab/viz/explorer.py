"""A figure with sliders: live in Jupyter, and pre-rendered on the book's static pages."""

import dataclasses
import functools
import html
import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from tqdm import tqdm

from ..progress import STATIC_VARIABLE, notebook_line
from .frames import Frames, Positions

# The build enters here what makes the site's outputs from sliders, frames and alt text.
SITE_OUTPUTS: list[Callable[[list["Slider"], Frames, str], dict[str, Any]]] = []
STEP_MS = 700
Item = TypeVar("Item")


@dataclasses.dataclass(frozen=True)
class Slider:
    """One slider of `explore`.

    Attributes
    ----------
    label : str
        What it sets.
    values : sequence
        The numbers that it steps through. Words are named choices, and get a button each.
    start : optional
        The one of `values` to show first. The default is the first.
    unit : str
        Shown after the value.
    play : bool
        Add buttons to play and step, for a slider that moves through time.
    """

    label: str
    values: Sequence[Any]
    start: Any = None
    unit: str = ""
    play: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", tuple(self.values))
        if len(self.values) < 2:
            raise ValueError(f"values of the slider {self.label!r} must list two or more")
        if self.start is not None and self.start not in self.values:
            raise ValueError(
                f"start={self.start!r} of {self.label!r} must be one of its values"
            )

    @property
    def _first(self) -> int:
        return 0 if self.start is None else self.values.index(self.start)

    @property
    def _is_choice(self) -> bool:
        return not self.play and all(isinstance(value, str) for value in self.values)

    @property
    def _texts(self) -> list[str]:
        words = [v if isinstance(v, str) else f"{v:.4g}".replace("-", "−") for v in self.values]
        return [f"{word}{' ' * (self.unit != '°')}{self.unit}".strip() for word in words]


def mode() -> str:
    """Return who is looking: "site" (the book's build), "live" (a person) or "still".

    nbconvert and nbval run with nobody to answer `input`, and their requests say so.
    They get no widget, since an exported widget needs a network to show anything.
    """
    from IPython import get_ipython

    if os.environ.get(STATIC_VARIABLE):
        return "site"
    kernel: Any = getattr(get_ipython(), "kernel", None)
    request = kernel.get_parent() if hasattr(kernel, "get_parent") else {}
    attended = request.get("content", {}).get("allow_stdin", True)
    return "live" if attended or "voila" in os.environ.get("SERVER_SOFTWARE", "") else "still"


def explore(
    draw: Callable[..., object],
    *,
    alt: str,
    size_inches: tuple[float, float] = (6.4, 3.4),
    **sliders: Slider,
) -> None:
    """Show the figure that ``draw(figure, **values)`` makes, under one or two sliders.

    The axes keep the place and limits that they have at the sliders' start, so only the data
    move. Where widgets do not run, as on GitHub, the output is that first picture.

    Parameters
    ----------
    draw : callable
        Draws on the empty matplotlib figure that it is given.
    alt : str
        What the picture shows, for readers who cannot see it.
    size_inches : (float, float)
        Width and height.
    **sliders : Slider
        One for each keyword of `draw`.
    """
    from IPython.display import display

    if not 1 <= len(sliders) <= 2 or not all(isinstance(s, Slider) for s in sliders.values()):
        raise ValueError("explore takes one or two sliders, as in bits=Slider('bits', [1, 2])")
    controls = list(sliders.values())
    values = {name: slider.values for name, slider in sliders.items()}
    frames = Frames(draw, size_inches, values, tuple(slider._first for slider in controls))
    bundle: dict[str, Any] = {"text/plain": alt, "image/png": frames.png(frames.start)}
    if mode() == "site":
        for make in SITE_OUTPUTS:
            bundle |= make(controls, frames, alt)
    elif mode() == "live":
        widget = _live(controls, frames, alt)
        view = {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}
        bundle["application/vnd.jupyter.widget-view+json"] = view
    display(bundle, metadata={"image/png": {"width": frames.width}}, raw=True)


def show_source(function: Callable[..., object]) -> None:
    """Show the source of `function` in a notebook, straight from the installed package."""
    from IPython.display import Markdown, display

    display(Markdown(f"```python\n{inspect.getsource(function)}```"))


def show_progress(items: Iterable[Item], label: str = "") -> Iterator[Item]:
    """Yield the items under a progress bar, which vanishes afterwards. nbval ignores it."""
    yield from tqdm(items, desc=label, file=notebook_line(), leave=False)


def _live(sliders: list[Slider], frames: Frames, alt: str) -> Any:
    import ipywidgets

    def tag(positions: Positions) -> str:
        return frames.tag(f"data:image/png;base64,{frames.png(positions)}", alt)

    picture = ipywidgets.HTML(tag(frames.start))
    controls = [_live_control(slider) for slider in sliders]

    def redraw(_change: object) -> None:
        try:
            picture.value = tag(tuple(control.value for control in controls))
        except Exception as error:  # Jupyter would hide it in the log, and keep the old picture
            picture.value = f"<pre>Drawing failed: {html.escape(repr(error))}</pre>"

    rows = []
    for control, slider in zip(controls, sliders, strict=True):
        control.observe(redraw, "value")
        rows += [control, _live_time_buttons(control)] if slider.play else [control]
    return ipywidgets.VBox([*rows, picture])


def _live_control(slider: Slider) -> Any:
    """Return a widget whose value is the slider's position."""
    import ipywidgets

    common = {
        "options": [(text, i) for i, text in enumerate(slider._texts)],
        "value": slider._first,
        "description": slider.label,
    }
    style = {"description_width": "initial"}
    if slider._is_choice:
        return ipywidgets.ToggleButtons(**common, style=style | {"button_width": "auto"})
    return ipywidgets.SelectionSlider(**common, style=style, layout={"width": "min(95%, 36em)"})


def _live_time_buttons(control: Any) -> Any:
    """Return the row of buttons that moves a slider through time."""
    import ipywidgets

    last = len(control.options) - 1
    player = ipywidgets.Play(value=control.index, max=last, interval=STEP_MS, show_repeat=False)
    ipywidgets.jslink((control, "index"), (player, "value"))

    def step(by: int, _button: object) -> None:
        control.index = min(max(control.index + by, 0), last)

    back, forward = (ipywidgets.Button(description=text) for text in ("Back", "Step"))
    back.on_click(functools.partial(step, -1))
    forward.on_click(functools.partial(step, 1))
    return ipywidgets.HBox([back, forward, player])
