"""Units that nobody means are refused, and honest input is not."""

import warnings

import numpy as np
import pytest

import rislab

from ..support.problems import ALPHABETS, random_link, random_system

pytestmark = pytest.mark.filterwarnings("error")
SMALL = rislab.Scenario(ris_shape=(4, 2))


@pytest.mark.parametrize(
    "angles", [[0, 180], [-90, 90], [0, np.pi], [-np.pi / 2, np.pi / 2], np.arange(4)]
)
def test_angles_are_no_coefficients(angles):
    system = random_system(0, N=len(angles))
    for call in (
        lambda: rislab.optimize(system, angles),
        lambda: rislab.ceiling(system, angles),
        lambda: rislab.sweep(SMALL, "power_dbm", [0], alphabet=angles),
        lambda: system.sum_rate(angles),
    ):
        with pytest.raises(ValueError, match=r"not angles.*alphabet_from_states"):
            call()


@pytest.mark.parametrize(
    "radians", [[0, np.pi], [0, 3.14], [-1.57, 1.57], np.arange(8) * np.pi / 4]
)
def test_radians_are_no_degrees(radians):
    with pytest.raises(ValueError, match="radians"):
        rislab.alphabet_from_states(radians)


@pytest.mark.parametrize(("watts", "dbm"), [(1e-13, -100), (1e-19, -160), (1e-3, 0)])
def test_a_noise_power_in_watts(watts, dbm):
    for link in (SMALL, SMALL.draw(0), SMALL.replace(downlink=True).draw(0)):
        with pytest.raises(
            ValueError, match=f"give {dbm} for {watts:g} W, or {dbm - 30} for mW"
        ):
            link.replace(noise_dbm=watts)


def test_honest_input_passes():
    amplifying = rislab.alphabet_from_states([0, 180], 10)
    close = rislab.alphabet_from_states([0, 5], [0, -20])
    for alphabet in [*ALPHABETS.values(), amplifying, close, [0, 1], [0]]:
        assert rislab.optimize(SMALL.draw(0), alphabet, "random").sum_rate >= 0
    for dbm in (0, 0.5, 1, 0.1 + 0.2 - 0.3, -1e-13):
        link = random_system(0).replace(power_dbm=0.1, noise_dbm=dbm)
        assert rislab.optimize(link, [1, -1], "random").sum_rate > 0


@pytest.mark.parametrize(("H", "g"), [([0, 0], [1, 1]), ([1, 1], [0, 0]), ([1, 0], [0, 1])])
def test_a_surface_without_a_path(H, g):
    dead = rislab.System([H], np.transpose([g]), 0, 0, direct=[[1]])
    with pytest.warns(rislab.SlipWarning, match="no path leads over the surface"):
        rislab.optimize(dead, [1, -1], "refine")
    alive = dead.replace(H=[[1, 0]], g=[[1e-9], [0]])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        rislab.optimize(rislab.Ensemble([dead, alive]), [1, -1], "refine")


def test_powers_alone_do_not_score_users_with_several_antennas():
    link = random_link(0, (2, 1))
    result = rislab.optimize(link, [1, -1], "random")
    with pytest.raises(ValueError, match=r"precoders=result\.precoders"):
        link.sum_rate(result.theta, power_watt=result.power_watt)
    assert link.sum_rate(result.theta, precoders=result.precoders) == pytest.approx(
        result.value
    )
