"""The plots of a sweep."""

import re

import matplotlib.style
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import rislab
from rislab.viz import plot_convergence, plot_sweep


def test_plots_show_the_sweeps_means():
    scenario = rislab.Scenario(noise_dbm=-100)
    result = rislab.sweep(
        scenario, "ris_shape", [(2, 2), (4, 2)], "sesd", draws=3, progress=False
    )
    means = result.sum_rates("sesd").mean(axis=1)
    assert_allclose(plot_sweep(result, Figure().subplots()).lines[0].get_ydata(), means)
    curves = np.array(
        [x.get_ydata() for x in plot_convergence(result, Figure().subplots()).lines]
    )
    assert_allclose(curves[:, -1], means)


def plotted(values, methods="random", scenario=None, parameter="ris_shape"):
    scenario = scenario or rislab.Scenario()
    result = rislab.sweep(scenario, parameter, values, methods, draws=2, progress=False)
    return result, plot_sweep(result, Figure().subplots())


def test_shapes_lie_at_their_numbers_of_elements():
    result, axes = plotted([(4, 4), (16, 16), (8, 4)])
    assert axes.lines[0].get_xydata()[:, 0].tolist() == [16, 32, 256]
    assert_allclose(axes.lines[0].get_ydata(), result.summary("random")[0][[0, 2, 1]])
    _, axes = plotted([(4, 4), (8, 2)])  # which a number cannot tell apart
    assert axes.lines[0].get_xydata()[:, 0].tolist() == [0, 1]


def test_the_bound_and_every_label_have_a_look_of_their_own():
    def link(distance_m, rng):
        return rislab.Scenario(ris_shape=(2, 2), bs_distance_m=distance_m).draw(rng)

    methods = dict.fromkeys("abcdef", "random") | {"random": {}, "limit": "ceiling"}
    _, axes = plotted([10, 20], methods, link, "distance_m")
    *others, bound = axes.lines
    assert (bound.get_label(), bound.get_marker(), bound.get_linestyle()) == ("limit", "", "--")
    assert len({line.get_color() for line in [bound, *others]}) == 8
    assert axes.get_xlabel() == "distance (m)"


@pytest.mark.parametrize("suffix", ["pdf", "eps"])
def test_saved_figures_have_no_type_3_fonts(suffix, tmp_path):
    with matplotlib.style.context("default"):
        plotted([(2, 2)])[1].figure.savefig(tmp_path / f"f.{suffix}")
    saved = (tmp_path / f"f.{suffix}").read_bytes()
    assert re.search(rb"/FontFile2|/FontType 42", saved)
    assert b"/Subtype /Type3" not in saved
