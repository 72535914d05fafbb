import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rislab
from rislab import optimize
from rislab.methods import budget
from rislab.methods.table import METHODS, _algorithm_1
from rislab.quadratic.solve import SOLVERS

from ..support.problems import (
    ALPHABETS,
    ROUNDING,
    all_points,
    quadratic,
    random_system,
    small_size,
)


def never_falls(history):
    return np.all(np.diff(history) >= -1e-12 * history[1:])


@pytest.mark.parametrize("noise_dbm", [-160, -140, -120, -100, -80])
def test_full_size_steps_are_proven(noise_dbm):
    for seed in range(2):
        result = optimize(
            rislab.Scenario(noise_dbm=noise_dbm).draw(seed), [1, -1], "sesd", seed=seed
        )
        assert result.steps_proven == len(result.iterations) == len(result.history) - 1
        assert result.stop_reason == "converged" and not result.optimal
        assert never_falls(result.history)
        assert np.all(np.diff([step.objective for step in result.iterations]) <= 1e-9)
        assert result.history[-1] == result.sum_rate


@pytest.mark.parametrize("name", ALPHABETS)
def test_a_students_solver_takes_the_same_path(name):
    def by_enumeration(B, b, alphabet, theta0):
        points = all_points(alphabet, len(b))
        return points[quadratic(B, b, points).argmin()]

    alphabet = ALPHABETS[name]
    system = random_system(5, N=small_size(alphabet), snr_db=-8, direct=True)
    ours, theirs = (
        optimize(system, alphabet, "sesd"),
        optimize(system, alphabet, by_enumeration),
    )
    assert_allclose(ours.history, theirs.history)
    assert theirs.steps_proven == 0


@pytest.mark.parametrize("method", ["sesd", "sesd-plain"])
def test_unproven_steps_are_announced_and_lose_no_rate(method):
    system = rislab.Scenario(noise_dbm=-120).draw(0)
    with pytest.warns(rislab.BudgetWarning, match="max_nodes"):
        result = optimize(system, [1, -1], method, max_nodes=10)
    assert result.stop_reason == "node budget"
    assert result.steps_proven < len(result.iterations)
    assert never_falls(result.history)


def test_cycle_and_iteration_limit():
    system = random_system(0)

    def flip_first(B, b, alphabet, theta0):
        return theta0 * [-1, 1, 1, 1, 1, 1]

    cycle = optimize(system, [1, -1], flip_first)
    assert (cycle.stop_reason, len(cycle.iterations)) == ("cycle", 2)
    cut = optimize(system, [1, -1], flip_first, max_iterations=1)
    assert cut.stop_reason == "iteration limit"
    assert_array_equal(cut.theta, cycle.iterations[0].theta)


@pytest.mark.filterwarnings("ignore:user 2 has no path")
@pytest.mark.parametrize("snr_db", [0, 60, 140, 220])
@pytest.mark.parametrize(("M", "K"), [(3, 1), (2, 4), (1, 2), (4, 3)])
@pytest.mark.parametrize("gain", [1, 1e-7])
def test_every_method_on_awkward_systems(gain, M, K, snr_db):
    system = random_system(6, M=M, N=8, K=K, snr_db=snr_db)
    system = system.replace(H=gain * system.H, g=system.g * (np.arange(K) != 2))
    best = max(map(system.sum_rate, all_points([1, -1], 8)))
    for method in (m for m in METHODS if m != "single-user"):
        result = optimize(system, [1, -1], method)
        assert np.isfinite(result.receivers).all() and np.isfinite(result.history).all()
        assert method in ROUNDING or never_falls(result.history), method
        assert method == "continuous" or result.sum_rate <= best * (1 + 1e-12)
        if method in ("search", "exhaustive"):
            assert_allclose(result.sum_rate, best, rtol=1e-6, err_msg=method)


@pytest.mark.filterwarnings("ignore:user 0 has no path")
@pytest.mark.filterwarnings("ignore::rislab.SlipWarning")
@pytest.mark.parametrize("method", METHODS)
def test_no_channel_at_all(method):
    system = rislab.System(np.zeros((1, 5)), np.zeros((5, 1)))
    assert optimize(system, [1, -1], method).sum_rate == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"system": rislab.Scenario()}, "scenario.draw"),
        ({"method": "tabu"}, "unknown method.*search"),
        ({"theta0": np.ones(5)}, "theta0 must have shape"),
        ({"effort": 2}, "no option 'effort'"),
        ({"method": "search", "effort": -1}, "effort"),
        ({"max_iterations": 0}, "max_iterations"),
        ({"method": "single-user"}, "M = K = 1"),
        ({"system": random_system(0, N=27), "method": "exhaustive"}, r"limit of 2\^26"),
        ({"system": random_system(0, N=2000)}, "N = 1024"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ValueError, match=message):
        optimize(
            **{"system": random_system(0), "alphabet": [1, -1], "method": "sesd"} | changes
        )


def test_one_user_steps_stop_at_a_negligible_gap():
    system = rislab.Scenario(num_users=1, noise_dbm=-100).draw(0)
    result = optimize(system, [1, -1], "sesd", max_iterations=3)
    assert result.steps_proven < 3 and never_falls(result.history)
    # Each step ends on its gap, having spent under a tenth of the default budget.
    assert all(step.gap <= 1e-6 and step.nodes < 4e7 for step in result.iterations)


@pytest.mark.parametrize(
    ("method", "limit"),
    [("sesd", "max_nodes"), ("sesd-newton", "max_nodes"), ("nearest", "max_iterations")],
)
def test_a_run_has_a_budget_unless_the_user_sets_a_limit(method, limit, monkeypatch):
    system = rislab.Scenario(ris_shape=(8, 4), noise_dbm=-100).draw(0)
    whole = optimize(system, [1, -1], method)
    monkeypatch.setattr(budget, "RUN_WORK", 4e5)
    with pytest.warns(rislab.BudgetWarning, match=limit):
        cut = optimize(system, [1, -1], method)
    assert cut.stop_reason == "node budget" and len(cut.iterations) < len(whole.iterations)
    assert method in ROUNDING or never_falls(cut.history)
    lifted = {limit: 100_000 if limit == "max_nodes" else 100}
    assert_array_equal(optimize(system, [1, -1], method, **lifted).history, whole.history)


def test_a_rounded_step_that_is_cut_short_does_not_claim_convergence(monkeypatch):
    system = rislab.Scenario(ris_shape=(8, 4), noise_dbm=-100).draw(0)
    whole = optimize(system, [1, -1], "box")  # its open gaps must not warn of nodes
    assert whole.sum_rate > whole.history[0] and whole.steps_proven < len(whole.iterations)
    monkeypatch.setattr(budget, "RUN_WORK", 1)
    with pytest.warns(rislab.BudgetWarning, match="Set max_iterations"):
        cut = optimize(system, [1, -1], "box")
    assert cut.stop_reason == "node budget" and not cut.moved
    lifted = optimize(system, [1, -1], "box", max_iterations=100)
    assert_array_equal(lifted.history, whole.history)


def test_a_new_step_solver_with_no_nodes_is_freed_by_max_iterations(monkeypatch):
    monkeypatch.setitem(SOLVERS, "new", SOLVERS["nearest"])
    monkeypatch.setitem(METHODS, "new", _algorithm_1("new"))
    system = rislab.Scenario(ris_shape=(8, 4), noise_dbm=-100).draw(0)
    whole = optimize(system, [1, -1], "new")
    monkeypatch.setattr(budget, "RUN_WORK", 4e5)
    with pytest.warns(rislab.BudgetWarning, match="Set max_iterations"):
        optimize(system, [1, -1], "new")
    lifted = optimize(system, [1, -1], "new", max_iterations=100)
    assert_array_equal(lifted.history, whole.history)


def test_the_runs_of_power_control_share_one_budget_and_one_warning(monkeypatch):
    budgets, next_run = [], budget.Budget.next_run
    monkeypatch.setattr(budget, "RUN_WORK", 2e6)
    monkeypatch.setattr(
        budget.Budget,
        "next_run",
        lambda call: budgets.append(next_run(call)) or budgets[-1],
    )
    with pytest.warns(rislab.BudgetWarning) as caught:
        optimize(rislab.Scenario(noise_dbm=-100).draw(0), [1, -1], "sesd", power_control=True)
    assert len(caught) == 1 and len(budgets) > 1
    assert budgets[0].limit == 2e6 and budgets[1].limit < 1e6


def test_hard_steps_share_the_budget(monkeypatch):
    monkeypatch.setattr(budget, "RUN_WORK", 3e7)
    system = rislab.Scenario(noise_dbm=-100).draw(0)
    with pytest.warns(rislab.BudgetWarning, match="step 1 ran out"):
        result = optimize(system, rislab.uniform_alphabet(3), "sesd", max_iterations=8)
    first, *later = [step.nodes for step in result.iterations]
    assert len(later) > 3 and max(later) < first / 2
    assert never_falls(result.history)
