"""`maximize`, against enumeration, closed forms and the usual rivals."""

import functools
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rislab import maximize
from rislab.methods import maximize as maximize_module

from ..support import black_box
from ..support.black_box import batched
from ..support.problems import all_points, normal, quadratic

OBJECTIVES = [
    black_box.secrecy_rate,
    black_box.zero_forcing,
    black_box.star_sum_rate,
    black_box.coupled_sum_rate,
]


@pytest.mark.slow
@pytest.mark.parametrize("make", OBJECTIVES)
def test_it_mostly_finds_the_optimum_with_a_sixth_of_the_enumeration(make):
    Q = len(make(0, 4)[1])
    N = int(15 / np.log2(Q))
    choices = np.array(list(itertools.product(range(Q), repeat=N)))
    hits = 0
    for seed in range(5):
        objective, alphabet = make(seed, N)
        found = batched(objective, alphabet, N, seed, Q**N // 6)
        assert_allclose(found.value, objective(found.theta[None]))
        hits += np.isclose(found.value, objective(alphabet[choices]).max(), rtol=1e-9)
    assert hits >= 4


@functools.cache
def best_rival(make, N, evaluations):
    rivals = black_box.restarted_ascent, black_box.annealing, black_box.differential_evolution
    return max(np.mean([r(*make(s, N), N, s, evaluations) for s in range(4)]) for r in rivals)


def share_of_the_best_rival(make, N, evaluations):
    values = [batched(*make(s, N), N, s, evaluations).value for s in range(4)]
    return np.mean(values) / best_rival(make, N, evaluations)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "N"), [*((make, 24) for make in OBJECTIVES), (black_box.star_sum_rate, 128)]
)
def test_it_keeps_up_with_the_best_rival(make, N):
    assert share_of_the_best_rival(make, N, 8000) > 0.995


def test_without_its_elite_list_it_does_not(monkeypatch):
    monkeypatch.setattr(maximize_module, "ELITE", 0)
    assert share_of_the_best_rival(black_box.star_sum_rate, 128, 8000) < 0.995


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("budget", [1, 2, 13, 500, 1e3])
def test_it_keeps_to_its_budget_and_returns_the_best_that_it_scored(budget, vectorized):
    weights, scored = normal(np.random.default_rng(0), 9), []

    def objective(theta):  # the differences lie beyond the eighth digit
        values = 1e9 + np.abs(theta @ weights)
        scored.extend(np.atleast_1d(values))
        theta[...] = 0  # which must not reach the search
        return values

    found = maximize(objective, [1, 1j, -1], 9, max_evaluations=budget, vectorized=vectorized)
    assert len(scored) == budget and found.value == max(scored)
    assert_allclose(found.value - 1e9, abs(found.theta @ weights), atol=1e-6)


def test_only_the_seed_and_the_order_of_the_values_decide_the_search():
    objective, alphabet = black_box.secrecy_rate(0, 60)

    def digits(thetas):
        return objective(thetas).round(4)

    theta = batched(digits, alphabet, 60, 1, 3000).theta
    one_by_one = maximize(
        lambda x: digits(x[None])[0], alphabet, 60, seed=1, max_evaluations=3e3
    )
    assert_array_equal(one_by_one.theta, theta)
    assert_array_equal(
        batched(lambda x: 1e-30 * digits(x) ** 3, alphabet, 60, 1, 3000).theta, theta
    )
    assert np.any(batched(digits, alphabet, 60, 2, 3000).theta != theta)


@pytest.mark.parametrize(
    "alphabet",
    [
        range(3),
        ["reflect", "transmit"],
        [True, False],
        np.eye(3),
        np.arange(8).reshape(2, 2, 2),
    ],
)
def test_states_are_only_labels(alphabet):
    states = np.array(alphabet)
    wanted = states[np.random.default_rng(0).integers(len(states), size=30)]

    def agreement(theta):
        assert theta.dtype == states.dtype
        return np.sum(theta == wanted)

    assert_array_equal(maximize(agreement, alphabet, 30, max_evaluations=1500).theta, wanted)
    kept = maximize(agreement, alphabet, 30, theta0=wanted.tolist(), max_evaluations=1)
    assert_array_equal(kept.theta, wanted)


@pytest.mark.parametrize(
    "alphabet",
    [
        [0, 50, 1e12],
        [-3, 0, -np.inf],
        [1e-20, 0, 2e-20],
        [1, 1 + 1e-12, 2],
        [2**60, 2**60 + 1, 0],
        [1, -1, "off"],
        [1, "1", None],
        [(0, 1), (1, 0), "off"],
    ],
)
def test_a_start_and_its_labels_stay_as_they_are(alphabet):
    start = [alphabet[i] for i in (1, 2, 0, 1)]
    found = maximize(
        lambda x: x.tolist() == start, alphabet, 4, theta0=start, max_evaluations=1
    )
    assert found.value == 1 and found.theta.tolist() == start


def test_a_huge_state_does_not_make_a_wrong_start_valid():
    with pytest.raises(ValueError, match=r"theta0\[0\] is not in"):
        maximize(np.sum, [0, 50, 1e12], 1, theta0=[51])


@pytest.mark.parametrize("change", [lambda x: x + 1e9, lambda x: 1e-300 * x])
def test_only_the_order_of_the_values_matters(change):
    J = np.random.default_rng(0).integers(-3, 4, (60, 60)) / 64  # exact, also when shifted
    search = functools.partial(
        maximize, alphabet=[1, -1], num_elements=60, max_evaluations=8000
    )
    seen = [], []

    def objective(x, run):
        seen[run].append(x.tobytes())
        return change(x @ J @ x) if run else x @ J @ x

    for run in (0, 1):
        search(functools.partial(objective, run=run))
    assert seen[0] == seen[1]


def test_a_start_on_a_needle_is_kept():
    needle = np.exp(1j * np.pi * (np.arange(40) % 3 == 0))  # -1, but for rounding
    found = maximize(
        lambda x: np.allclose(x, needle), [1, -1], 40, theta0=needle, max_evaluations=300
    )
    assert found.value == 1


@pytest.mark.parametrize("seed", range(4))
def test_minus_infinity_is_infeasible(seed):
    rng = np.random.default_rng(seed)
    W, b = normal(rng, 14, 14), normal(rng, 14)

    def objective(theta):  # at most four elements are on
        return np.where(
            theta.real.sum(axis=-1) <= 4, quadratic(W.conj().T @ W, b, theta), -np.inf
        )

    found = batched(objective, [0, 1], 14, seed, 4000)
    assert_allclose(found.value, objective(all_points([0, 1], 14)).max())


def test_a_feasible_start_is_enough_where_almost_nothing_is_feasible():
    gains = np.random.default_rng(0).random(100)
    found = maximize(
        lambda on: gains @ on if on.sum() <= 5 else -np.inf,
        [0, 1],
        100,
        theta0=np.zeros(100),
        max_evaluations=20_000,
    )
    assert found.value > 0.95 * np.sort(gains)[-5:].sum()


@pytest.mark.parametrize("value", [-np.inf, 0, np.inf])
@pytest.mark.parametrize(("alphabet", "N"), [([1, -1], 1), ([1, -1], 20), ([5], 3)])
def test_flat_objectives_and_tiny_problems(value, alphabet, N):
    found = maximize(lambda theta: value, alphabet, N, max_evaluations=400)
    assert found.value == value and found.theta.shape == (N,)
    assert set(found.theta) <= set(alphabet)


def test_one_configuration_is_scored_once():
    calls = itertools.count(1)
    assert maximize(lambda theta: next(calls), [1], 1000).value == 1


def test_it_hears_ctrl_c():
    calls = itertools.count()

    def objective(theta):
        if next(calls) == 100:
            raise KeyboardInterrupt
        return 0

    with pytest.raises(KeyboardInterrupt):
        maximize(objective, [1, -1], 8)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"objective": lambda x: np.nan if x.sum() > 2 else x.sum()}, "returned NaN"),
        ({"objective": lambda x: x}, r"one real number .* shape \(1, 6\)"),
        ({"objective": lambda x: x.sum() * 1j}, "one real number .* complex"),
        ({"objective": lambda x: None}, "one real number .* object"),
        ({"objective": lambda x: x.sum(), "vectorized": True}, "one real number"),
        ({"objective": lambda x: x[:, :1], "vectorized": True}, "one real number"),
        ({"objective": "sum"}, "objective must be a function"),
        ({"alphabet": 2}, "alphabet must list"),
        ({"alphabet": []}, "alphabet must list"),
        ({"num_elements": 0}, "num_elements"),
        ({"theta0": [1, 1]}, "theta0 must list 6"),
        ({"theta0": [1, 1, 0, 1, 1, 1]}, r"theta0\[2\] is not in"),
        ({"max_evaluations": 0}, "max_evaluations"),
        ({"vectorized": "yes"}, "vectorized"),
        ({"seed": None}, "seed"),
    ],
)
def test_bad_input(bad, message):
    with pytest.raises(ValueError, match=message):
        maximize(**{"objective": np.sum, "alphabet": [1, -1], "num_elements": 6} | bad)
