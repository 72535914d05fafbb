"""Probable slips get one warning, and honest input gets none."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rislab
from rislab.model import cascade, plausibility

from ..support.problems import ALPHABETS, normal, random_system

pytestmark = pytest.mark.filterwarnings("error")
ONE_BIT = rislab.uniform_alphabet(1)
SMALL = rislab.Scenario(ris_shape=(4, 2))


@pytest.mark.parametrize(
    ("alphabet", "message"),
    [
        ([0, 90, 180, 270], "48.6 dB.*not angles"),
        ([0, np.pi], "not angles"),
        (rislab.alphabet_from_states([0, 180], [0.9, 0.8]), "0.9 dB.*loss is negative"),
        (rislab.alphabet_from_states([0, np.pi]), "radians"),
        (np.exp(1j * np.array([0, 90, 180, 270])), "For degrees"),
    ],
)
def test_states_in_other_units(alphabet, message):
    with pytest.warns(plausibility.SlipWarning, match=message) as caught:
        plausibility.warn_about(random_system(0), np.asarray(alphabet, complex))
    assert [w.filename for w in caught] == [__file__]


@pytest.mark.parametrize(("watts", "dbm"), [(1e-13, -100), (1e-19, -160), (1, 30)])
def test_watts_for_dbm(watts, dbm):
    with pytest.warns(plausibility.SlipWarning, match=f"W is {dbm} dBm"):
        plausibility.warn_about(SMALL.replace(power_dbm=0.1, noise_dbm=watts).draw(0), ONE_BIT)


@pytest.mark.parametrize(
    ("watts", "noise", "dbm"), [(0.1, -100, 20), (10**-0.7, -100, 23), (1, -60, 30)]
)
def test_watts_for_the_transmit_power_alone(watts, noise, dbm):
    scenario = SMALL.replace(power_dbm=watts, noise_dbm=noise)
    message = f"transmit power.*W is {dbm} dBm"
    with pytest.warns(plausibility.SlipWarning, match=message):
        plausibility.warn_about(scenario.replace(downlink=True).draw(0), ONE_BIT)
    options = {"methods": ["random"], "draws": 1, "progress": False}
    with pytest.warns(plausibility.SlipWarning, match=message):
        rislab.sweep(scenario, "power_dbm", [watts / 10, watts], **options)
    rislab.sweep(scenario, "power_dbm", [0, watts, 10], **options)


def test_honest_input_is_not_suspected():
    for alphabet in [*ALPHABETS.values(), [0.71 + 0.71j, -1], [0]]:
        assert not plausibility.suspicions(SMALL.draw(0), np.asarray(alphabet, complex))
    for power, noise in [
        (0, -40),
        (0, -100),
        (0.4, -160),
        (0.148071, -90),
        (40, -160),
        (0, 0),
        (20, 20),
    ]:
        assert not plausibility.suspicions(
            SMALL.replace(power_dbm=power, noise_dbm=noise).draw(), ONE_BIT
        )
    for noise in (0, 0.5, 1, 0.1 + 0.2 - 0.3):
        assert not plausibility.suspicions(random_system(0).replace(noise_dbm=noise), ONE_BIT)


def product(H, g):
    return H[:, :, None] * g


@pytest.mark.parametrize("sizes", [(3, 8, 2), (1, 5, 4), (4, 5, 1), (2, 1, 2)])
def test_a_cascade_is_split_exactly(sizes):
    system = random_system(1, *sizes)
    G = 1e-9 * product(system.H, system.g)
    G[:, 1:2] = 0
    assert_allclose(product(*cascade.split(G)), G, atol=1e-22)
    assert_allclose(product(*cascade.split(G.astype("complex64"))), G, atol=1e-14)


def test_the_warning_gives_the_misfit():
    system = random_system(1, 4, 30, 3)
    G = product(system.H, system.g) + 0.1 * normal(np.random.default_rng(0), 4, 30, 3)
    with pytest.warns(plausibility.SlipWarning, match="slices miss rank one") as caught:
        misfit = np.linalg.norm(product(*cascade.split(G)) - G) / np.linalg.norm(G)
    assert f"{100 * misfit:.2g}%" in str(caught[0].message)


@pytest.mark.parametrize(("end", "place"), [("first", 0), ("last", 16)])
@pytest.mark.parametrize(("K", "gain", "noise"), [(2, 1, 0), (3, 1, 0.01), (1, 100, 0)])
def test_a_direct_link_at_either_end_is_noticed(end, place, K, gain, noise):
    system = random_system(2, 3, 16, K, direct=True)
    G = np.insert(product(system.H, system.g), place, gain * system.direct, axis=1)
    with pytest.warns(plausibility.SlipWarning, match=f"the {end} element.*direct link"):
        cascade.split(G + noise * normal(np.random.default_rng(0), *G.shape))


@pytest.mark.parametrize("G", [np.ones((2, 3)), np.ones((2, 0, 1)), [[[np.nan]]]])
def test_bad_cascades(G):
    with pytest.raises(ValueError, match=r"^G "):
        cascade.split(G)


@pytest.mark.parametrize(("H", "g"), [([0, 0], [1, 1]), ([1, 1], [0, 0]), ([1, 0], [0, 1])])
def test_a_surface_without_a_path(H, g):
    dead = rislab.System([H], np.transpose([g]), 0, 0, direct=[[1]])
    with pytest.warns(rislab.SlipWarning, match="no path leads over the surface"):
        rislab.optimize(dead, [1, -1], "refine")
    alive = dead.replace(H=[[1, 0]], g=[[1e-9], [0]])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        rislab.optimize(rislab.Ensemble([dead, alive]), [1, -1], "refine")


def test_powers_alone_do_not_score_a_result_with_precoders():
    link = rislab.Scenario(ris_shape=(2, 2)).draw(0).replace(user_antennas=2)
    result = rislab.optimize(link, [1, -1], "random", power_control=True)
    with pytest.warns(rislab.SlipWarning, match="precoders=result.precoders"):
        assert link.sum_rate(result.theta, power_watt=result.power_watt) < result.value
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        again = link.sum_rate(result.theta, precoders=result.precoders)
    assert again == pytest.approx(result.value)
