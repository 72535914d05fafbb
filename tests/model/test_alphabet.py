import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose

import rislab
from rislab import units


def test_uniform_alphabets_are_roots_of_unity():
    assert rislab.uniform_alphabet(1).tolist() == [1, -1]
    assert rislab.uniform_alphabet(2).tolist() == [1, 1j, -1, -1j]
    assert_allclose(rislab.uniform_alphabet(5), np.exp(2j * np.pi * np.arange(32) / 32))


def test_states_from_degrees_and_decibels():
    states = rislab.alphabet_from_states([90, 180, 7], [-20, 0, -np.inf])
    assert_allclose(states, [0.1j, -1, 0], atol=1e-15)


def test_units():
    assert_allclose(units.dbm_to_watt([30, -160]), [1, 1e-19])
    assert_allclose(units.watt_to_dbm(0.1), 20)
    assert units.linear_to_db(0) == -np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rislab.uniform_alphabet(0), "bits"),
        (lambda: rislab.uniform_alphabet(1.5), "bits"),
        (lambda: rislab.uniform_alphabet(40), "bits.*1 to 12"),
        (lambda: rislab.alphabet_from_states([0, 360]), "repeats"),
        (lambda: rislab.alphabet_from_states([0, 9], [0, np.nan]), "gains_db"),
        (lambda: rislab.alphabet_from_states([0, 9], [0, 1, 2]), "as long"),
        (lambda: rislab.random_theta([1, -1], 4, None), "seed"),
        (lambda: units.linear_to_db(1j), "abs"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_start_typed_to_four_digits_snaps_to_the_alphabet():
    states = rislab.alphabet_from_states([10, 102, 233], [-5.2, -1, -20])
    system = rislab.System(np.ones((1, 3)), np.ones((3, 1)), 0, 0)
    assert (rislab.optimize(system, states, "random", states.round(4)).theta == states).all()
    with pytest.raises(ValueError, match="not in the alphabet"):
        rislab.optimize(system, states, "random", states + 0.01)


def test_states_agree_with_scipys_sines_in_degrees_and_quarter_turns_are_exact():
    phases_deg = np.r_[np.arange(-720, -360, 7.5), 1e6 + 0.25]
    states = rislab.alphabet_from_states(phases_deg)
    expected = scipy.special.cosdg(phases_deg) + 1j * scipy.special.sindg(phases_deg)
    assert np.abs(states - expected).max() < 3e-16
    assert states[:-1:12].tolist() == [1, 1j, -1, -1j]
