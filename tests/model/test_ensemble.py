"""Ensembles as containers of links."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rislab import Ensemble, optimize

from ..support.problems import random_link


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: Ensemble([]), "cannot be empty"),
        (lambda x: Ensemble(x), "list of Systems"),
        (lambda x: Ensemble([x, x.H]), "member 1 is a ndarray"),
        (lambda x: Ensemble([x, x.replace(H=x.H[:2], direct=None)]), "member 1 has M=2"),
        (lambda x: Ensemble([x, x.replace(user_antennas=(1, 2))]), r"user_antennas=\[1, 2\]"),
        (lambda x: Ensemble([x, random_link(0, (2, 1), True)]), "all Systems or all Downlinks"),
        (lambda x: Ensemble([x, x]).rates(np.ones(6), power_watt=[1, 1]), "the 2 members"),
        (lambda x: Ensemble([random_link(0, (1,), True)]).rates(np.ones(6)), "pass precoders"),
        (lambda x: optimize([x, x], [1, -1]), "Ensemble"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(random_link(0, (2, 1)))


def test_a_slice_of_an_ensemble_is_an_ensemble():
    a, b, c = band = Ensemble(random_link(seed, (1, 1)) for seed in range(3))
    result = optimize(band[:2], [1, -1], "refine")
    assert_allclose(result.value, (a.sum_rate(result.theta) + b.sum_rate(result.theta)) / 2)
    assert type(band[::2]) is Ensemble and band[::2].members == (a, c) and not band[3:]
