"""Precoders for users with several antennas, against closed forms and the usual rivals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rislab
from rislab import Downlink, System, optimize
from rislab.objective.problem import build_problem

from ..support.problems import information, normal, random_link
from ..support.results import check_precoders
from ..support.rivals import classical_wmmse, projected_gradient


@pytest.mark.parametrize("kind", [System, Downlink])
def test_one_user_gets_water_filling(kind):
    turn = np.linalg.qr(normal(np.random.default_rng(0), 3, 3))[0]
    link = kind(np.diag([1, 0.5, 0.1]), turn, 10, 0, user_antennas=3)
    result = optimize(link, [1], "exhaustive", power_control=True)
    assert_allclose(np.sum(abs(result.precoders) ** 2, axis=0), [6.5e-3, 3.5e-3, 0])
    assert result.optimal and result.value == pytest.approx(np.log2(7.5 * 1.875))


@pytest.mark.parametrize("snr_db", [0, 20])
@pytest.mark.parametrize("antennas", [(2, 2), (2, 2, 2), (3, 1, 2)])
def test_downlink_precoders_do_not_lose_to_matrix_wmmse(antennas, snr_db):
    link = random_link(1, antennas, downlink=True, M=4, snr_db=snr_db)
    priorities = np.array([1, 2, 1.5])[: len(antennas)]
    result = optimize(link, [1, -1], "random", priorities=priorities)
    check_precoders(link, result, priorities, "sum", True)
    assert result.value >= classical_wmmse(link, result.theta, priorities, 0, 3) * (1 - 1e-6)
    assert_allclose(
        np.log2(1 + link.sinr(result.theta, result.precoders)).sum(), result.sum_rate
    )


def test_the_downlink_has_the_rates_of_its_dual_uplink():
    link = random_link(2, (2, 3), downlink=True, M=4)
    result = optimize(link, [1, -1], "random", goal="min")
    V = build_problem(link, goal="min").allocate(result.theta)[0] * np.sqrt(link.power_watt)
    dual = System(link.H, link.g, 0, link.noise_dbm, link.direct, link.user_antennas)
    assert_allclose(information(dual, result.theta, V), result.rates, rtol=1e-5)


@pytest.mark.parametrize("snr_db", [-25, 10])
def test_free_phases_do_not_lose_to_projected_gradient(snr_db):
    system = random_link(0, (4,), M=3, N=24, snr_db=snr_db)
    start = rislab.random_theta([1, -1], 24, 0)
    result = optimize(system, [1, -1], "continuous", start, power_control=True)
    assert result.value >= projected_gradient(system, start, 200) * (1 - 1e-6)
