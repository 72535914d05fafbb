"""Find what a reader could not make out in a figure that has been drawn for a phone."""

import itertools
from collections.abc import Iterator

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.text import Annotation, Text
from matplotlib.transforms import BboxBase

# On a screen of 390 px, a figure has at least this width, even in an optional section.
PICTURE_PX = 325
LEAST_WIDTH_PX, LEAST_HEIGHT_PX = 150, 100
# A text's extent includes some blank space round its letters.
_BLANK_PX = 1


def faults(figure: Figure) -> list[str]:
    """Describe each plot that is too small, and each label that lacks room."""
    page_px = PICTURE_PX / figure.bbox.width  # for each pixel of the figure
    found = []
    for axes in (x for x in figure.axes if x.get_label() != "<colorbar>"):
        width, height = axes.bbox.width * page_px, axes.bbox.height * page_px
        if width < LEAST_WIDTH_PX or height < LEAST_HEIGHT_PX:
            found.append(
                f"a plot is {width:.0f} by {height:.0f} px, "
                f"and needs {LEAST_WIDTH_PX} by {LEAST_HEIGHT_PX}"
            )
    # An annotation's own extent would include its arrow.
    inks = {x: Text.get_window_extent(x).padded(-_BLANK_PX / page_px) for x in _labels(figure)}
    for label, ink in inks.items():
        if not _holds(figure.bbox, ink):
            found.append(f"{label.get_text()!r} is cut off")
        if not all(_holds(box, ink) for box in _boxes(label)):
            found.append(f"{label.get_text()!r} bursts its box")
    for one, other in itertools.combinations(inks, 2):
        if inks[one].overlaps(inks[other]):
            found.append(f"{one.get_text()!r} overlaps {other.get_text()!r}")
    return found


def _labels(figure: Figure) -> list[Text]:
    """Return the texts that are drawn."""
    undrawn = {text for axis in figure.findobj(Axis) for text in _undrawn(axis)}
    texts = (text for text in figure.findobj(Text) if text not in undrawn)
    return [text for text in texts if text.get_visible() and text.get_text()]


def _undrawn(axis: Axis) -> Iterator[Text]:
    """Yield the texts of an axis that is switched off, or of its ticks beyond the limits."""
    if not (axis.axes.axison and axis.get_visible()):
        yield from axis.findobj(Text)
    low, high = sorted(axis.get_view_interval())
    for tick in [*axis.get_major_ticks(), *axis.get_minor_ticks()]:
        if not low <= tick.get_loc() <= high:
            yield from (tick.label1, tick.label2)


def _boxes(label: Text) -> list[BboxBase]:
    """Return the rectangles in whose middle a label was put."""
    if label.axes is None or isinstance(label, Annotation):  # which may end an empty bar
        return []
    place = label.get_transform().transform(label.get_unitless_position())
    boxes = (x.get_window_extent() for x in label.axes.patches if isinstance(x, Rectangle))
    return [box for box in boxes if abs(box.get_points().mean(axis=0) - place).max() < 1]


def _holds(outer: BboxBase, inner: BboxBase) -> bool:
    return outer.contains(*inner.min) and outer.contains(*inner.max)
