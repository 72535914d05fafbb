"""The plots of a sweep."""

import numpy as np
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
