"""The site's figures: sliders that need no kernel, and the layout for phones."""

from matplotlib.figure import Figure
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
