"""Links whose users have several antennas."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rislab import System

from ..support.problems import random_link


@pytest.mark.parametrize("snr_db", [-150, 200])
def test_block_rates_keep_their_digits(snr_db):
    system = System(np.eye(4), np.diag([1, 1e-3, 2, 0]), snr_db, 0, user_antennas=2)
    snr = 10 ** (snr_db / 10) / 2
    expected = [np.log1p(snr) + np.log1p(1e-6 * snr), np.log1p(4 * snr)]
    assert_allclose(system.rates(np.ones(4)) * np.log(2), expected)


def test_a_system_stored_before_users_had_antennas_still_works():
    system = random_link(0, (1, 1)).replace(user_antennas=1)
    del vars(system)["user_antennas"]
    assert pickle.loads(pickle.dumps(system)).num_users == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: x.replace(user_antennas=2), "does not add up to the 3 columns"),
        (lambda x: x.replace(user_antennas=[2, 2]), "does not add up"),
        (lambda x: x.replace(user_antennas=[3, 0]), "whole number"),
        (lambda x: x.replace(power_dbm=[0, 0, 0]), "K = 2"),
        (lambda x: x.rates(np.ones(6), precoders=np.ones((3, 3))), "block diagonal"),
        (lambda x: x.rates(np.ones(6), precoders=np.eye(3), power_watt=[1, 1]), "only one"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(random_link(0, (2, 1)))
