import numpy as np
import pytest
from numpy.testing import assert_allclose

from rislab import wmmse

from ..support.problems import normal, quadratic, random_system


@pytest.mark.parametrize("direct", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_quadratic_form_is_the_weighted_mse_less_a_constant(seed, direct):
    rng = np.random.default_rng(seed)
    system = random_system(seed, K=4, direct=direct)
    A, w, points = 10 * normal(rng, 3, 4), rng.uniform(1, 5, 4), normal(rng, 20, 6)
    B, b = wmmse.quadratic_form(system, A, w)
    difference = [w @ system.mse(theta, A) for theta in points] - quadratic(B, b, points)
    assert_allclose(difference, difference[0])


def test_objective_at_the_best_blocks_is_the_rate_and_nothing_beats_them():
    rng = np.random.default_rng(0)
    system, theta = random_system(0), normal(rng, 6)
    A = wmmse.receivers(system, theta)
    w = wmmse.weights(system, theta, A)
    best = wmmse.objective(system, theta, A, w)
    assert_allclose(best, 2 - np.log(2) * system.sum_rate(theta))
    for _ in range(20):
        assert wmmse.objective(system, theta, A + 0.01 * normal(rng, 3, 2), w) > best
        assert wmmse.objective(system, theta, A, w * rng.uniform(0.9, 1.1, 2)) > best


def test_bad_weights():
    with pytest.raises(ValueError, match="weights.*positive"):
        wmmse.quadratic_form(random_system(0), np.ones((3, 2)), [1, 0])
