import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rislab
from rislab import System

from ..support.problems import normal, random_system, textbook_rates

SIZES = [(3, 2), (4, 1), (2, 5), (1, 3), (1, 1)]


@pytest.mark.parametrize(("M", "K"), SIZES)
@pytest.mark.parametrize("direct", [False, True])
def test_mmse_identities(M, K, direct):
    system = random_system(0, M=M, K=K, direct=direct)
    theta = normal(np.random.default_rng(1), 6)
    A = system.mmse_receivers(theta)
    h = system.effective_channel(theta) * np.sqrt(system.power_watt)
    assert_allclose(A, np.linalg.solve(h @ h.conj().T + system.noise_watt * np.eye(M), h))
    assert_allclose(system.mse(theta, A), 1 / (1 + system.sinr(theta, A)))
    assert_allclose(system.sinr(theta), system.sinr(theta, 3j * A))
    assert_allclose(system.sum_rate(theta), textbook_rates(system, theta[None]))


def test_mse_and_sinr_agree_with_simulated_symbols():
    rng = np.random.default_rng(0)
    system = random_system(1, K=3, snr_db=-5, direct=True)
    theta = normal(rng, 6)
    A = system.mmse_receivers(theta) + 3 * normal(rng, 3, 3)
    s, noise = normal(rng, 3, 400_000), np.sqrt(system.noise_watt) * normal(rng, 3, 400_000)
    channel = system.H @ np.diag(theta) @ system.g + system.direct
    estimate = A.conj().T @ (channel @ (np.sqrt(system.power_watt)[:, None] * s) + noise)
    assert_allclose(system.mse(theta, A), np.mean(abs(estimate - s) ** 2, axis=1), rtol=0.01)
    wanted = np.mean(estimate * s.conj(), axis=1)[:, None] * s
    measured = np.var(wanted, axis=1) / np.var(estimate - wanted, axis=1)
    assert_allclose(system.sinr(theta, A), measured, rtol=0.03)


@pytest.mark.parametrize("snr_db", [-150, 0, 100, 220])
def test_closed_forms_at_extreme_snr(snr_db):
    theta = np.ones(6)
    alone = random_system(2, K=1, snr_db=snr_db)
    assert_allclose(alone.sinr(theta), np.sum(abs(alone.scaled_channel(theta)) ** 2))
    crowded = random_system(2, M=1, K=3, snr_db=snr_db)
    power = abs(crowded.scaled_channel(theta)[0]) ** 2
    assert_allclose(crowded.sinr(theta), power / (1 + (1 - np.eye(3)) @ power))


def test_high_snr_reaches_zero_forcing():
    system, theta = random_system(3, M=4, K=3, snr_db=220), np.ones(6)
    forcing = 1 / np.sum(abs(np.linalg.pinv(system.scaled_channel(theta))) ** 2, axis=1)
    assert_allclose(system.sinr(theta), forcing)
    assert_allclose(system.sinr(theta, system.mmse_receivers(theta)), forcing, rtol=1e-5)


@pytest.mark.parametrize("snr_db", [0, 220])
def test_a_user_without_channel_gets_nothing_and_harms_nobody(snr_db):
    system, theta = random_system(4, K=3, snr_db=snr_db), np.ones(6)
    silent = system.replace(g=system.g * [1, 0, 1])
    absent = system.replace(g=system.g[:, ::2], power_dbm=system.power_dbm[::2])
    assert silent.rates(theta)[1] == silent.sinr(theta, silent.mmse_receivers(theta))[1] == 0
    assert_allclose(silent.rates(theta)[::2], absent.rates(theta))


def test_arrays_are_copied():
    H = np.ones((1, 2), complex)
    system = System(H, np.ones((2, 1)))
    H[:] = 0
    assert system.H.all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"H": np.ones(6)}, r"H must.*\(M, N\)"),
        ({"g": np.ones((2, 6))}, "agree on N.*transpose"),
        ({"g": np.full((6, 2), np.inf)}, "g holds NaN or infinity"),
        ({"H": [["a"]]}, "H must hold numbers"),
        ({"direct": np.ones((2, 3))}, "direct.*transpose"),
        ({"power_dbm": [1, 2, 3]}, "power_dbm.*per user"),
        ({"noise_dbm": -np.inf}, "noise_dbm"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ValueError, match=message):
        random_system(0).replace(**changes)


def test_equal_powers_follow_a_change_of_the_users():
    system = rislab.Scenario(power_dbm=17).draw(0)
    assert system.replace(user_antennas=2).power_dbm.tolist() == [17] * 3
    assert system.replace(g=system.g[:, :2]).power_dbm.tolist() == [17] * 2
    unequal = system.replace(power_dbm=range(6))
    assert unequal.replace(noise_dbm=0).power_dbm.tolist() == [*range(6)]
    with pytest.raises(ValueError, match="unequal powers must be given anew"):
        unequal.replace(user_antennas=2)


@pytest.mark.parametrize("downlink", [False, True])
@pytest.mark.parametrize("twin", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_copies_are_read_only_too(twin, downlink):
    link = twin(rislab.Scenario(direct_gain_db=-100, downlink=downlink).draw(0))
    for array in [link.H, link.g, link.direct] + [link.power_dbm] * (not downlink):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
