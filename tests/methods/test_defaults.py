"""What `optimize` does unasked, and what its result says about the run."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rislab
from rislab import Scenario, optimize
from rislab.methods.search import memetic

from ..support.problems import all_points, random_link, random_system, textbook_rates


def test_the_default_leaves_a_start_at_which_algorithm_1_stalls():
    system = Scenario().draw(0)
    stalled, found = optimize(system, [1, -1], "sesd"), optimize(system, [1, -1], effort=0.05)
    assert np.array_equal(stalled.theta, rislab.random_theta([1, -1], 64, 0))
    assert repr(stalled).startswith("<Result of sesd:") and "never left its start" in repr(
        stalled
    )
    assert repr(found).startswith("<Result of search:") and "never left" not in repr(found)
    assert found.sum_rate > 2 * stalled.sum_rate


def test_a_result_names_the_users_own_function():
    def negate(system, alphabet, theta0, rng):
        return -theta0  # which changes no rate

    result = optimize(random_system(0), [1, -1], rislab.Method(negate))
    assert result.method == "negate" and result.moved


@pytest.mark.parametrize(
    ("option", "method"),
    [
        ("max_nodes", "sesd"),
        ("tolerance", "sesd"),
        ("max_gap", "sesd"),
        ("list_size", "sesd-newton"),
    ],
)
def test_an_option_of_another_method_says_which(option, method):
    with pytest.raises(ValueError, match=f"give method='{method}'"):
        optimize(random_system(0), [1, -1], **{option: 1})
    assert optimize(random_system(0), [1, -1], method, **{option: 1000}).method == method


@pytest.mark.parametrize("method", ["search", "exhaustive"])
def test_a_user_with_several_antennas_reaches_its_capacity(method):
    link = random_link(0, (2,), snr_db=-15)
    E = (link.H * all_points([1, -1], 6)[:, None]) @ link.g + link.direct
    gains = np.linalg.svd(E, compute_uv=False) ** 2 * link.power_watt / link.noise_watt
    shares = np.linspace(0, 1, 2001)[:, None]
    capacity = np.log2((1 + shares * gains[:, 0]) * (1 + (1 - shares) * gains[:, 1])).max()
    assert_allclose(optimize(link, [1, -1], method).sum_rate, capacity, 1e-6)
    split = optimize(link, [1, -1], method, power_control=False).sum_rate
    assert_allclose(split, np.log2(1 + gains / 2).sum(axis=1).max())


def test_users_with_one_antenna_keep_full_power():
    system = random_system(0, M=1, snr_db=20)  # where silence would pay
    assert_allclose(optimize(system, [1, -1]).power_watt, system.power_watt)


@pytest.mark.parametrize(
    ("sizes", "effort", "reason"),
    [
        ({"N": 64, "K": 3}, 0.01, "effort spent"),
        ({"N": 4}, 1, "generation limit"),
        ({"N": 80, "M": 2, "K": 1}, 1, "converged"),
    ],
)
def test_a_search_gives_its_real_stop_reason(sizes, effort, reason, monkeypatch):
    plans, make = [], memetic.Plan
    monkeypatch.setattr(memetic, "Plan", lambda *x: plans.append(make(*x)) or plans[-1])
    system = random_system(0, **sizes)
    assert optimize(system, [1, -1], effort=effort).stop_reason == reason
    assert plans[0].is_spent == (reason != "converged")
    halved = make(plans[0].problem, 2, effort / 2)
    assert reason == "converged" or (halved.budget < plans[0].budget) == (
        reason == "effort spent"
    )


def test_a_search_for_one_user_and_antenna_says_that_it_has_the_optimum():
    system = random_system(0, M=1, K=1, direct=True)
    result = optimize(system, [1, -1])
    assert result.optimal
    assert_allclose(result.sum_rate, textbook_rates(system, all_points([1, -1], 6)).max())
    assert optimize(random_system(0), [1]).stop_reason == "nothing to choose"
