"""One look for every figure, and one colour, line and marker for each method."""

import itertools
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

_STYLE = Path(__file__).with_name("rislab.mplstyle")

_METHODS = {
    "sesd": ("SESD", "#0072B2", "-", "o"),
    "sesd-plain": ("plain SESD", "#56B4E9", (0, (5, 1)), "p"),
    "sesd-newton": ("Gauss–Newton SESD", "#6A3D9A", (0, (6, 1, 1, 1)), "P"),
    "nearest": ("nearest point", "#D55E00", "--", "s"),
    "box": ("box rounding", "#004D40", (0, (5, 2, 1, 2)), "H"),
    "random": ("random", "#777777", ":", "x"),
    "refine": ("refine", "#E69F00", "-.", "v"),
    "search": ("search", "#009E73", (0, (3, 1, 1, 1, 1, 1)), "^"),
    "exhaustive": ("global optimum", "#000000", "-", "*"),
    "single-user": ("global optimum", "#000000", "-", "*"),
    "continuous": ("continuous phases", "#CC79A7", (0, (1, 1)), "D"),
    "round": ("rounded phases", "#882255", (0, (4, 1, 1, 1)), "d"),
    "no-surface": ("no surface", "#999933", (0, (2, 2)), "+"),
    "ceiling": ("upper bound", "#000000", "--", ""),
}
# For labels of the user's. No method above has these colours or markers.
_SPARE_COLOURS = ("#B22222", "#17BECF", "#8C6D1F", "#222255", "#E377C2", "#44AA44")
_SPARE_MARKERS = "<>hX8"


def use_style() -> None:
    """Give all later matplotlib figures the book's look."""
    matplotlib.style.use(_STYLE)


def method_style(method: str, **changes: Any) -> dict[str, Any]:
    """Return keywords for ``Axes.plot``: the method's label, colour, line style and marker.

    An unknown name gets only its label and a marker. `changes` override the rest.
    """
    if method not in _METHODS:
        return {"label": method, "marker": ".", **changes}
    keys = ("label", "color", "linestyle", "marker")
    return dict(zip(keys, _METHODS[method], strict=True)) | changes


def method_styles(methods: dict[str, str]) -> dict[str, dict[str, Any]]:
    """Return the styles of methods that share a plot. `methods` has their names, by label."""
    colours, markers = itertools.cycle(_SPARE_COLOURS), itertools.cycle(_SPARE_MARKERS)
    styles, bounds = {}, itertools.cycle(["--", ":", "-."])
    for label, method in methods.items():
        if method == "ceiling":
            name = {} if label == method else {"label": label}
            styles[label] = method_style(method, linestyle=next(bounds), **name)
        elif label in _METHODS:
            styles[label] = method_style(label)
        else:
            styles[label] = method_style(label, color=next(colours), marker=next(markers))
    return styles


def context() -> Any:
    """Return a context with the book's look, which leaves the user's own settings alone."""
    return matplotlib.style.context(_STYLE)


def new_figure(size_inches: tuple[float, float]) -> Figure:
    """Return a figure that pyplot does not know of, so that it needs no screen."""
    return Figure(figsize=size_inches, layout="constrained")
