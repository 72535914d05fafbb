"""Lay a finished figure out again for a phone, where shrinking would make its text too small.

The text keeps its size in points while the figure gets narrower. Panels that stood side by side
are stacked, legends move below their panels, and long titles are broken into two lines. The
figure then grows or shrinks in height until each plot has the room that it needs.
"""

import copy
import re
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.legend import Legend
from matplotlib.text import Annotation, Text
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from rislab.viz import frames, pictures

from . import legibility

# The book's build finds a figure's narrow pictures in its output under this type.
MIME_TYPE = "application/vnd.rislab.phone+json"
# On a screen of 390 px, text of 9.5 points in a figure of this width is 11 px high.
WIDTH_INCHES = 4.2
_STACKED_PANEL_INCHES = 2.7
_LEAST_PLOT_INCHES = 1.8  # the height of a plot whose shape is free
_MOST_PLOT_INCHES = 2.2  # the height of one with equal scales
_X_AXIS_INCHES = 0.6  # the height of its numbers and its label
_TITLE_INCHES = 3.5  # a title is centred on its panel, so it cannot use the y axis's margin
_LEGEND_INCHES = 3.9
_GAP_INCHES = 0.07
_PANEL_GAP = 0.06  # of a panel's height, so that a title is not read with the label above
_LEAST_POINTS = 9.5


def rearrange(figure: Figure) -> None:
    """Narrow the figure, and make it as high as its panels and legends then need."""
    FigureCanvasAgg(figure)
    for axes in figure.axes:
        if not axes.axison and _has_equal_scales(axes):
            _scale_drawing(axes, min(1, WIDTH_INCHES / figure.get_figwidth()))
    height = _stack(figure)
    figure.set_size_inches(WIDTH_INCHES, height)
    panel_inches = height / max(1, len({axes.get_subplotspec() for axes in _panels(figure)}))
    for text in figure.texts:
        _wrap(text, _LEGEND_INCHES)
    for legend in figure.legends:
        before = _inches(legend)[1]
        _reflow(legend)
        height += _inches(legend)[1] - before
    for axes in figure.axes:
        for text in _headings(axes):
            before = _inches(text)[1]
            _wrap(text, _TITLE_INCHES)
            height += _inches(text)[1] - before
        _wrap(axes.yaxis.label, panel_inches - _X_AXIS_INCHES)
        if own_legend := axes.get_legend():
            _reflow(own_legend)
            _move_below(own_legend, axes)
            height += _inches(own_legend)[1]
    figure.set_figheight(height)


def lay_out(figure: Figure) -> None:
    """Place the axes of a rearranged figure, and fit its height to theirs."""
    for axes in figure.axes:
        axes.set_in_layout(True)
    figure.set_layout_engine("constrained", h_pad=_GAP_INCHES, hspace=_PANEL_GAP)
    # The engine would take the blank beside a plot with equal scales for a margin under its
    # legend, and shrink the plot at every pass. So the plots fill their places until the end.
    aspects = {axes: axes.get_aspect() for axes in _panels(figure) if _has_equal_scales(axes)}
    for axes in aspects:
        axes.set_aspect("auto")
    figure.draw_without_rendering()
    if places := _places(figure):
        _fit_heights(figure, places, aspects)
        figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for axes, aspect in aspects.items():
        axes.set_aspect(aspect)


def output(figures: list[Figure]) -> dict[str, Any]:
    """Return narrow figures of one size as the book's build wants them, and their faults."""
    width, height = pictures.page_size(figures[0])
    addresses = [pictures.address(pictures.render(figure), "webp") for figure in figures]
    faults = sorted({fault for figure in figures for fault in legibility.faults(figure)})
    return {"width": width, "height": height, "frames": addresses, "faults": faults}


def of_explorer(figures: list[Figure]) -> dict[str, Any]:
    """Narrow the frames of an explorer, with the axes in the same place on all of them."""
    for figure in figures:
        rearrange(figure)
    # Legends may differ from frame to frame, and the largest must have room.
    tallest = max(figures, key=Figure.get_figheight)
    lay_out(tallest)
    layout = frames.layout_of(tallest)
    for figure in figures:
        figure.set_figheight(tallest.get_figheight())
        frames.impose(layout, figure)
    return output(figures)


def add_formatter(shell: Any) -> None:
    """Add a narrow picture to the output of every matplotlib figure that the kernel shows."""
    from IPython.core.formatters import JSONFormatter

    class Formatter(JSONFormatter):
        def __call__(self, shown: object) -> dict[str, Any] | None:
            return output([_narrow_copy(shown)]) if isinstance(shown, Figure) else None

    shell.display_formatter.formatters[MIME_TYPE] = Formatter(parent=shell.display_formatter)


def _narrow_copy(figure: Figure) -> Figure:
    import matplotlib.pyplot as plt

    # An axis of words has units that Python 3.14 cannot copy, so both figures share them.
    units = [axis.get_units() for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]
    narrow = copy.deepcopy(figure, {id(each): each for each in units})
    plt.close(narrow)  # pyplot adopts the copy of a figure that it knows
    narrow.set_dpi(pictures.DPI)
    rearrange(narrow)
    lay_out(narrow)
    return narrow


def _panels(figure: Figure) -> list[Any]:
    """Return the axes that have a place in a grid. A colour bar follows its own axes."""
    return [axes for axes in figure.axes if axes.get_subplotspec()]


def _places(figure: Figure) -> list[SubplotSpec]:
    """Return the panels' places in reading order, or none if they are not in one grid."""
    places = {axes.get_subplotspec() for axes in _panels(figure)}  # twin axes share one
    grids = {place.get_gridspec() for place in places}
    return sorted(places, key=lambda place: place.num1) if len(grids) == 1 else []


def _has_equal_scales(axes: Axes) -> bool:
    return axes.get_aspect() != "auto"


def _stack(figure: Figure) -> float:
    """Put panels that stand side by side into one column, and return the height for that."""
    places = _places(figure)
    if all(place.colspan.start == 0 for place in places):
        return figure.get_figheight()
    _into_column(figure, places, [1] * len(places))
    for axes in _panels(figure):
        _label_shared_axes(axes)
    return len(places) * min(_STACKED_PANEL_INCHES, figure.get_figheight())


def _into_column(figure: Figure, places: list[SubplotSpec], heights: list[float]) -> None:
    column = figure.add_gridspec(len(places), 1, height_ratios=heights)
    for axes in _panels(figure):
        axes.set_subplotspec(column[places.index(axes.get_subplotspec())])


def _fit_heights(figure: Figure, places: list[SubplotSpec], aspects: dict[Axes, Any]) -> None:
    """Give each plot the height that its shape needs, and the figure the difference."""
    present, needed = {}, {}
    for axes in _panels(figure):
        place = axes.get_subplotspec()
        width, present[place] = axes.bbox.size / figure.dpi
        if axes in aspects:
            shape = aspects[axes] * axes.get_data_ratio()
            needed[place] = min(shape * width, _MOST_PLOT_INCHES)
        else:
            needed[place] = max(present[place], _LEAST_PLOT_INCHES)
    _into_column(figure, places, [needed[place] for place in places])
    figure.set_figheight(figure.get_figheight() + sum(needed.values()) - sum(present.values()))


def _scale_drawing(axes: Axes, scale: float) -> None:
    """Shrink a drawing's labels and strokes with its shapes, as far as they stay legible."""
    for text in axes.texts:
        points = text.get_fontproperties().get_size()
        text.set_fontsize(max(scale * points, min(points, _LEAST_POINTS)))
        if isinstance(text, Annotation) and text.arrow_patch:  # its head follows the font
            text.arrow_patch.set_linewidth(scale * text.arrow_patch.get_linewidth())
    for line in axes.lines:
        line.set_linewidth(scale * line.get_linewidth())
        line.set_markersize(scale * line.get_markersize())
    for patch in axes.patches:
        patch.set_linewidth(scale * patch.get_linewidth())


def _label_shared_axes(axes: Any) -> None:
    """Give a panel the numbers and labels that it used to read off its neighbours."""
    for name, side in [("x", "labelbottom"), ("y", "labelleft")]:
        sharing = getattr(axes, f"get_shared_{name}_axes")().get_siblings(axes)
        others = [x for x in sharing if x.bbox.bounds != axes.bbox.bounds]  # not its twin
        own = getattr(axes, f"{name}axis")
        if others and own.get_visible():
            axes.tick_params(name, **{side: True})
            labels = (getattr(x, f"get_{name}label")() for x in [axes, *others])
            own.set_label_text(next(filter(None, labels), ""))


def _inches(artist: Text | Legend) -> tuple[float, float]:
    box = artist.get_window_extent()
    return box.width / artist.figure.dpi, box.height / artist.figure.dpi


def _headings(axes: Axes) -> list[Text]:
    """Return the x label and the titles, of which there may be one on each side as well."""
    titles = {axes.get_title(side) for side in ("left", "center", "right")}
    texts = [x for x in axes.get_children() if isinstance(x, Text) and x not in axes.texts]
    return [axes.xaxis.label, *(x for x in texts if x.get_text() in titles)]


def _wrap(text: Text, room_inches: float) -> None:
    """Break a line that is too long at the space nearest to its middle, outside any formula."""
    words = text.get_text()
    spaces = [
        x.start() for x in re.finditer(" ", words) if words[: x.start()].count("$") % 2 == 0
    ]
    if spaces and "\n" not in words and max(_inches(text)) > room_inches:
        middle = min(spaces, key=lambda place: abs(place - len(words) / 2))
        text.set_text(f"{words[:middle]}\n{words[middle + 1 :]}")


def _reflow(legend: Legend) -> None:
    """Give a legend as many columns as fit."""
    # Legend.set_ncols does nothing to a legend that is built, so we move its entries.
    packing: Any = legend.get_children()[0]
    columns = packing.get_children()[-1].get_children()
    entries = [entry for column in columns for entry in column.get_children()]
    if not entries:
        return
    for text in legend.get_texts():
        _wrap(text, _LEGEND_INCHES - 0.5)  # the sample of the line takes the rest
    if legend.axes:
        legend.set_loc("center")  # "best" would search for a place at each measurement
    first = columns[0]
    for rows in range(1, len(entries) + 1):
        columns[:] = [
            type(first)(pad=0, sep=first.sep, children=entries[i : i + rows])
            for i in range(0, len(entries), rows)
        ]
        for column in columns:
            column.set_figure(legend.figure)
        if _inches(legend)[0] <= _LEGEND_INCHES:
            return


def _move_below(legend: Legend, axes: Axes) -> None:
    """Hang a legend under its panel's x label. In a narrow panel it would cover the data."""
    figure = axes.figure
    labels = axes.xaxis.get_tightbbox() if axes.axison else None
    depth_inches = max(axes.bbox.y0 - labels.y0, 0) / figure.dpi if labels else 0
    down = ScaledTranslation(0, -depth_inches - _GAP_INCHES, figure.dpi_scale_trans)
    anchor = blended_transform_factory(figure.transFigure, axes.transAxes) + down
    legend.set(loc="upper center", frame_on=False)
    legend.set_bbox_to_anchor((0.5, 0), anchor)
    legend.borderaxespad = 0
