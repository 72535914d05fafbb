"""The site's figures: sliders that need no kernel, and the layout for phones."""

import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.text import Text

from booktools.run import phone_layout, slider_frames
from rislab.viz import Slider, explore, explorer, pictures


def test_static_frames_keep_their_axes_still(shown, monkeypatch):
    monkeypatch.setenv(explorer.STATIC_VARIABLE, "1")
    monkeypatch.setattr(explorer, "SITE_OUTPUTS", [slider_frames.outputs])
    figures = []

    def draw(figure, slope, word):
        figure.subplots().plot([0, 1], [0, 1 / slope])
        figures.append(figure)

    explore(
        draw, alt="x", slope=Slider("s", [1, 1e-4, 3]), word=Slider("w", ["a", "</script>"])
    )
    assert shown[0]["text/html"].count("image/webp") == 1 + 6
    assert shown[0]["text/html"].count("</script>") == 1
    assert len(shown[0][phone_layout.MIME_TYPE]["frames"]) == 6
    assert len({figure.axes[0].get_ylim() for figure in figures}) == 1
    assert len({figure.axes[0].get_position().bounds for figure in figures[1:]}) == 1


def test_on_a_phone_panels_are_stacked_and_nothing_is_lost_or_covered():
    figure = Figure((6.4, 3.4), dpi=pictures.DPI, layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    labels = [f"quite a long name, number {i}" for i in range(5)]
    for label in labels:
        left.plot([0, 1], label=label)
    legend = left.legend(ncols=5)
    left.set(xlabel="power (dBm)", ylabel="rate")
    right.set_title("a title, with $a + b + c + d + e + f$ in it, too long for a phone")
    phone_layout.rearrange(figure)
    phone_layout.lay_out(figure)

    whole = figure.get_tightbbox()
    assert 0 <= whole.x0 < whole.x1 <= phone_layout.WIDTH_INCHES
    assert 0 <= whole.y0 < whole.y1 <= figure.get_figheight()
    from_the_top = [left, left.xaxis.label, legend, right.title, right]
    edges = [y for part in from_the_top for y in part.get_window_extent().intervaly[::-1]]
    assert edges == sorted(edges, reverse=True)
    assert {*labels} <= {text.get_text() for text in legend.findobj(Text)}
    assert right.get_ylabel() == "rate" and right.get_yticklabels()
    assert [part.count("$") % 2 for part in right.get_title().split("\n")] == [0, 0]


def new_figure(width_inches=6.4):
    return Figure((width_inches, 3.4), dpi=pictures.DPI, layout="constrained")


def test_on_a_phone_a_plot_with_equal_scales_keeps_its_shape_and_takes_the_width():
    figure = new_figure()
    axes = figure.subplots()
    for label in ("continuous phase shifts", "sum after quantisation"):
        axes.plot([0, 1], label=label)
    axes.set(aspect="equal", xlim=(0, 15), ylim=(-3, 3), xlabel="real", ylabel="imaginary")
    axes.legend()
    assert phone_layout.of_explorer([figure])["faults"] == []
    width, height = axes.bbox.size / figure.dpi
    assert width > 0.8 * phone_layout.WIDTH_INCHES and height == pytest.approx(0.4 * width)
    assert figure.get_figheight() - figure.get_tightbbox().height < 0.2  # no blank is left


def test_on_a_phone_low_panels_grow_and_a_colour_bar_may_stay_thin():
    figure = Figure((6.4, 1.5), dpi=pictures.DPI, layout="constrained")
    for axes in figure.subplots(1, 2):
        axes.set(title="a title", xlabel="a label")
    figure.colorbar(axes.pcolormesh([[0, 1]]))
    assert phone_layout.of_explorer([figure])["faults"] == []


def test_on_a_phone_a_drawings_labels_shrink_with_their_boxes_but_stay_legible():
    figure = new_figure()
    axes = figure.subplots()
    axes.add_patch(Rectangle((4, 1), 2, 2))
    large = axes.text(5, 2, "a surface", ha="center", va="center", size=15)
    small = axes.text(1, 1, "a note", size=11)
    axes.set(aspect="equal", xlim=(0, 10), ylim=(0, 4))
    axes.axis("off")
    assert phone_layout.of_explorer([figure])["faults"] == []
    assert large.get_size() > small.get_size() == 9.5


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda axes: axes.set(aspect=0.2, yticks=[]), "a plot is"),
        (lambda axes: axes.set(aspect=1.9, xticks=[]), "a plot is"),
        (lambda axes: axes.text(0.95, 0.2, "past the edge"), "'past the edge' is cut off"),
        (lambda axes: axes.set_xticks([0.5, 0.52], ["one", "two"]), "'one' overlaps 'two'"),
        (lambda axes: axes.patches[0].set_bounds(0.48, 0.4, 0.04, 0.2), "'box' bursts its box"),
    ],
    ids=["low", "narrow", "cut off", "overlap", "burst"],
)
def test_each_fault_is_found_on_any_frame(spoil, fault):
    frames = [new_figure(phone_layout.WIDTH_INCHES) for _ in range(2)]
    for figure in frames:
        axes = figure.add_axes((0.15, 0.15, 0.8, 0.8))
        axes.add_patch(Rectangle((0.3, 0.3), 0.4, 0.4))
        axes.text(0.5, 0.5, "box", ha="center", va="center")
        axes.set(xticks=[0, 1, 9], xlim=(0, 1))  # the last tick is not drawn
        figure.set_layout_engine("none")
    assert phone_layout.output(frames)["faults"] == []
    spoil(axes)
    (found,) = phone_layout.output(frames)["faults"]
    assert found.startswith(fault)
