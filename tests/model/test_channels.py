import dataclasses
import tracemalloc

import numpy as np
import pytest
import scipy.integrate
from numpy.testing import assert_allclose, assert_array_equal

from rislab import Scenario, channels


def test_correlation_has_the_published_eigenvalues():
    # Read to 0.05 dB from Björnson et al., Massive MIMO Networks, Fig. 2.6 (as corrected).
    R = channels.local_scattering((100, 1), np.radians(30), 0, np.radians(10), 0.5)
    eigenvalues = np.linalg.eigvalsh(R)[::-1][[0, 9, 19, 29, 39, 49]]
    published_db = [7.24, 6.38, 3.66, -1.00, -7.89, -17.39]
    assert_allclose(10 * np.log10(eigenvalues), published_db, atol=0.05)
    assert_allclose(R[1, 0], 0.016754 + 0.895734j, atol=1e-6)  # eigenvalues hide a wrong sign


@pytest.mark.parametrize("spread", [0.01, 0.3, 1.5])
def test_planar_correlation_equals_adaptive_quadrature(spread):
    def integrand(z):
        phase = 2 * np.pi * 0.5 * (15 * np.sin(0.4 + spread * z) * np.cos(0.3) + np.sin(0.3))
        return np.exp(1j * phase - z**2 / 2) / np.sqrt(2 * np.pi)

    expected = scipy.integrate.quad(integrand, -9, 9, complex_func=True, limit=2000)[0]
    R = channels.local_scattering((16, 2), 0.4, 0.3, spread, 0.5)
    assert_allclose(R[31, 0], expected, atol=1e-8)


def test_responses_and_path_gain():
    assert_allclose(channels.line_response(4, np.pi / 6), [1, 1j, -1, -1j], atol=1e-14)
    assert_allclose(channels.planar_response((2, 2), 0, np.pi / 2), [1, 1, 1j, 1j], atol=1e-14)
    assert_allclose(channels.path_gain_db([1, 10]), [-37.5, -59.5])


def test_rician_mean_and_covariance():
    view = ((3, 2), 0.5, 0.2)
    sight = np.tile(channels.planar_response(*view), (40_000, 1))
    rows = channels.rician(sight, channels.scattering_paths(*view, 0.4), 3, seed=0)
    assert_allclose(rows.mean(axis=0), np.sqrt(3 / 4) * sight[0], atol=0.01)
    assert_allclose(np.cov(rows.T), channels.local_scattering(*view, 0.4) / 4, atol=0.01)


def test_scenario_follows_its_geometry():
    scenario = Scenario(ris_shape=(4, 2), rician_factor_bs=1e20, rician_factor_users=1e20)
    system = scenario.draw(3)
    surface = channels.planar_response((4, 2), -np.pi / 3, np.pi / 6)
    sight = np.outer(channels.line_response(10, np.pi / 6), surface)
    assert_allclose(system.H, np.sqrt(10**-3.75 * 20**-2.2) * sight, rtol=1e-8)
    for g, (distance, *angles) in zip(system.g.T, scenario.user_positions(3), strict=True):
        response = channels.planar_response((4, 2), *np.radians(angles))
        assert_allclose(g, np.sqrt(10**-3.75 * distance**-2.2) * response, rtol=1e-8)


def test_seed_decides_the_channels_and_powers_do_not():
    first = Scenario().draw(1)
    louder = Scenario(power_dbm=range(6), noise_dbm=-90, direct_gain_db=-100).draw(1)
    assert_array_equal(first.H, louder.H)
    assert_array_equal(first.g, louder.g)
    assert 0.6e-10 < np.mean(np.abs(louder.direct) ** 2) < 1.5e-10
    assert not np.array_equal(first.H, Scenario().draw(2).H)
    with pytest.raises(dataclasses.FrozenInstanceError):
        Scenario().num_users = 2


@pytest.mark.parametrize(
    "bad",
    [
        {"ris_shape": 64},
        {"ris_shape": (0, 8)},
        {"ris_shape": (1000, 1000)},
        {"num_users": 2.5},
        {"power_dbm": [1, 2]},
        {"noise_dbm": np.nan},
        {"user_distance_m": (40, 20)},
        {"angular_spread_deg": -1},
        {"colour": 1},
    ],
)
def test_bad_scenario_names_the_parameter(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        Scenario().replace(**bad)


def test_a_large_surface_is_drawn_in_little_memory_and_as_a_small_one_is():
    scenario = Scenario(ris_shape=(128, 32), num_users=1)
    tracemalloc.start()
    H = scenario.draw(0).H
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * H.nbytes
    rng, view = np.random.default_rng(0), ((128, 32), np.radians(-60), np.radians(30))
    scenario.user_positions(rng)
    sight = np.outer(
        channels.line_response(10, np.radians(30)), channels.planar_response(*view)
    )
    whole = channels.rician(sight, channels.scattering_paths(*view, np.radians(10)), 5, rng)
    assert_allclose(H, whole * 10 ** (channels.path_gain_db(20) / 20))
