"""The methods that work on the sum rate itself, on one channel with single-antenna users."""

import tracemalloc

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

import rislab
from rislab import optimize

from ..support.problems import (
    ALPHABETS,
    all_points,
    neighbours,
    random_system,
    small_size,
    textbook_rates,
)


@pytest.mark.parametrize("name", ALPHABETS)
@pytest.mark.parametrize("direct", [False, True])
def test_against_enumeration(name, direct):
    alphabet = ALPHABETS[name]
    N = small_size(alphabet, 2**12)
    for seed in range(3):
        system = random_system(seed, N=N, K=3, direct=direct)
        best = textbook_rates(system, all_points(alphabet, N)).max()
        for method in ("exhaustive", "search") if seed == 0 else ("exhaustive",):
            result = optimize(system, alphabet, method, seed=seed)
            assert_allclose(result.sum_rate, best)
            assert result.optimal == (method == "exhaustive")
        alone = random_system(seed, M=1, N=N, K=1, direct=direct)
        best = textbook_rates(alone, all_points(alphabet, N)).max()
        assert_allclose(optimize(alone, alphabet, "single-user").sum_rate, best)


def test_enumeration_carries_on_across_slices():
    system = random_system(0, N=17, K=3, direct=True)
    best = textbook_rates(system, all_points([1, -1], 17)).max()
    assert_allclose(optimize(system, [1, -1], "exhaustive").sum_rate, best)


@pytest.mark.parametrize("name", ["1 bit", "3 bits", "absorbing"])
def test_refine_ends_where_no_single_element_helps(name):
    system = random_system(1, N=20, direct=True)
    result = optimize(system, ALPHABETS[name], "refine")
    assert result.sum_rate > result.history[0]
    assert_allclose(
        textbook_rates(system, neighbours(result.theta, ALPHABETS[name])).max(), result.sum_rate
    )


def test_search_is_seeded_and_never_ends_below_its_start():
    system = rislab.Scenario().draw(0)
    good, again = (optimize(system, [1, -1], "search", seed=3, effort=0.2) for _ in range(2))
    assert_array_equal(good.theta, again.theta)
    assert good.sum_rate > 2 * optimize(system, [1, -1], "sesd", seed=3).sum_rate
    assert optimize(system, [1, -1], "search", good.theta, effort=0).sum_rate >= good.sum_rate


def test_a_run_that_never_moves_shows_exactly_no_gain():
    for seed in range(5):
        system = random_system(seed, snr_db=100)
        result = optimize(system, [1, -1], "sesd", seed=seed)
        assert result.sum_rate == result.history[0] == system.sum_rate(result.theta)


def test_search_needs_no_square_matrix():
    optimize(random_system(0), [1, -1], "search")  # compile first
    system = random_system(0, N=4096)
    tracemalloc.start()
    result = optimize(system, rislab.uniform_alphabet(4), "search", effort=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4096**2 and result.sum_rate > result.history[0] + 10


@pytest.mark.parametrize("bits, loss_db", [(1, 3.92), (2, 0.91), (3, 0.22)])
def test_large_surface_loses_the_known_decibels(bits, loss_db):
    system = random_system(bits, M=1, N=40_000, K=1)
    theta = optimize(system, rislab.uniform_alphabet(bits), "single-user").theta
    ratio = abs(system.H[0] * system.g[:, 0]).sum() / abs(
        system.effective_channel(theta).item()
    )
    assert 20 * np.log10(ratio) == pytest.approx(loss_db, rel=0.03)


@pytest.mark.parametrize("real", [False, True])
def test_continuous_phases_align_one_user(real):
    system = random_system(0, M=1, N=12, K=1, direct=not real)
    system = system.replace(H=system.H.real, g=system.g.real) if real else system
    amplitude = abs(system.H[0] * system.g[:, 0]).sum() + (
        0 if real else abs(system.direct.item())
    )
    result = optimize(system, [1, -1], "continuous")
    assert_allclose(abs(system.effective_channel(result.theta)), amplitude, rtol=1e-5)
    assert not result.optimal


def test_continuous_reports_its_true_start_and_never_ends_below_it():
    system = rislab.System([[1]], [[1]], 0, 0, direct=[[1]])
    assert_allclose(optimize(system, [0, -1], "continuous", [0]).history, [1, np.log2(5)])


def test_continuous_reaches_a_local_maximum_at_high_snr():
    """The slope is no measure of this: on so narrow a ridge, rounding noise decides it."""
    system = rislab.Scenario().draw(2)
    result = optimize(system, [1, -1], "continuous")
    polished = scipy.optimize.minimize(
        lambda phases: -system.sum_rate(np.exp(1j * phases)),
        np.angle(result.theta),
        method="BFGS",
        jac="3-point",
        options={"maxiter": 100},
    )
    assert result.stop_reason == "local optimum"
    assert_allclose(result.sum_rate, -polished.fun, rtol=5e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["continuous", "round", "search"])
def test_a_surface_that_only_absorbs(method):
    system = random_system(0, direct=True)
    assert_allclose(optimize(system, [0], method).sum_rate, system.sum_rate(np.zeros(6)))


def test_round_is_the_recipe_and_no_surface_the_direct_links():
    system, alphabet = random_system(0, N=20, direct=True), ALPHABETS["2 bits"]
    free = optimize(system, alphabet, "continuous").theta
    recipe = optimize(system, alphabet, "refine", 1j ** np.round(np.angle(free) / (np.pi / 2)))
    assert_array_equal(optimize(system, alphabet, "round").theta, recipe.theta)
    bare = optimize(system, alphabet, "no-surface")
    assert_allclose(bare.sum_rate, textbook_rates(system, np.zeros((1, 20))))
    assert not bare.theta.any()


def test_search_gains_with_bits_and_stays_above_rounding():
    system = rislab.Scenario(ris_shape=(16, 8), noise_dbm=-100, num_users=3).draw(0)
    alphabets = [rislab.uniform_alphabet(bits) for bits in (1, 2, 3, 5)]
    found = [optimize(system, a, "search", effort=0.1).sum_rate for a in alphabets]
    rounded = [optimize(system, a, "round").sum_rate for a in alphabets]
    assert np.all(np.diff(found) > 0) and np.all(found >= 0.999 * np.array(rounded))
