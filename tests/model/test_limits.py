"""Problems that are too large are refused before any work is done."""

import numpy as np
import pytest

import rislab
from rislab import Ensemble, System
from rislab.cli import main


def ones(M, N, K):
    return System(np.ones((M, N)), np.ones((N, K)), 0, 0)


@pytest.mark.parametrize("function", [rislab.optimize, rislab.ceiling])
@pytest.mark.parametrize(
    ("link", "bits", "message"),
    [
        (ones(1, 200_000, 1), 1, "200,000 elements are past the limit"),
        (ones(2, 65_536, 2), 12, "elements times states"),
        (ones(2000, 2, 1), 1, "antennas"),
        (ones(1, 2, 2000), 1, "antennas"),
        (Ensemble([ones(100, 1000, 1)] * 1000), 1, "entries in a link"),
    ],
)
def test_too_large_a_problem(link, bits, message, function):
    with pytest.raises(ValueError, match=message):
        function(link, rislab.uniform_alphabet(bits))


def test_too_large_a_cascade_for_the_upper_bound(tmp_path, capsys):
    link = ones(400, 2000, 400)
    with pytest.raises(ValueError, match="320,000,000 entries"):
        rislab.ceiling(link, [1, -1])
    np.savez(tmp_path / "c", H=link.H, g=link.g)
    assert main(["optimize", str(tmp_path / "c.npz"), "--power-dbm=0", "--noise-dbm=0"]) == 2
    assert capsys.readouterr().out == ""  # no work was begun


@pytest.mark.parametrize(("N", "Q"), [(10**7, 2), (65_536, 4096), (4, 10**10)])
def test_too_large_a_problem_of_the_users_own(N, Q):
    with pytest.raises(ValueError, match="past the limit"):
        rislab.maximize(np.sum, range(Q), N)
