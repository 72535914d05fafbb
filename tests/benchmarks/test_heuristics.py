"""The benchmark's rivals must be sound, or a lead over them means nothing."""

import itertools

import numpy as np
import pytest

import rislab

from ..support import heuristics

ONE_BIT = rislab.uniform_alphabet(1)
RIVALS = {
    heuristics.annealing: {"hottest": 0.1, "cooling": 10, "cycles": 10},
    heuristics.genetic: {"population": 200, "tournament": 2, "flips": 1},
    heuristics.cross_entropy: {"samples": 200, "elites": 10, "step": 0.7},
}


@pytest.mark.parametrize("noise_dbm", [-160, -100])
def test_their_rates_are_the_sum_rate(noise_dbm):
    system = rislab.Scenario(ris_shape=(3, 2), noise_dbm=noise_dbm).draw(0)
    signs = np.array(list(itertools.product([1.0, -1.0], repeat=6)))
    rates = heuristics.scorer(system)(signs > 0)
    np.testing.assert_allclose(rates, [system.sum_rate(x) for x in signs], rtol=1e-6)


def test_annealing_keeps_its_rate_right_through_many_flips():
    system, rng = rislab.Scenario().draw(0), np.random.default_rng(0)
    h, g = heuristics.links_of(system)
    theta, best = np.ones(64), np.ones(64)
    moves = rng.integers(64, size=5000), -rng.standard_exponential(5000)
    rate = heuristics.metropolis(h, g, theta, h.T @ g, *moves, best, -1.0)
    assert rate == pytest.approx(system.sum_rate(best), rel=1e-6)
    assert rate > system.sum_rate(np.ones(64))


@pytest.mark.parametrize("rival", RIVALS)
def test_each_finds_the_optimum_with_fewer_trials_than_enumeration(rival):
    pieces = 20 if rival is heuristics.annealing else 100  # 20,000 of the 2**20 configurations
    for seed in range(3):
        system = rislab.Scenario(ris_shape=(5, 4), noise_dbm=-80).draw(seed)
        schedule = np.arange(pieces) / pieces
        theta = rival(system, np.random.default_rng(seed), schedule, **RIVALS[rival])
        optimum = rislab.optimize(system, ONE_BIT, "exhaustive").sum_rate
        assert system.sum_rate(theta) == pytest.approx(optimum)
