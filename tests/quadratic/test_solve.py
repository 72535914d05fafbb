import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rislab
from rislab import solve_quadratic
from rislab.quadratic import branch_and_bound
from rislab.quadratic.list_decoding import list_decode
from rislab.quadratic.problem import Quadratic, check_form
from rislab.quadratic.solve import solve
from rislab.quadratic.work import Work

from ..support.problems import ALPHABETS, all_points, first_step, normal, quadratic, small_size
from ..support.steps import KINDS, make, minimum

EXACT = [
    {"method": "sesd"},
    {"method": "sesd", "ordering": False},
    {"method": "sesd", "loading": False},
    {"method": "sesd-plain"},
    {"method": "exhaustive"},
]


def paper_step(shape=(8, 8), bits=1, seed=0):
    alphabet = rislab.uniform_alphabet(bits)
    system = rislab.Scenario(ris_shape=shape, noise_dbm=-100).draw(seed)
    theta = rislab.random_theta(alphabet, system.num_elements, seed)
    return (*first_step(system, theta), alphabet, theta)


@pytest.fixture
def no_head_start(monkeypatch):
    """Switch off the tabu walk, which solves small problems before the tree can."""
    monkeypatch.setattr(
        "rislab.kernels.quadratic_walk.polish", lambda B, b, states, start, *_: start
    )


@pytest.mark.parametrize("name", ALPHABETS)
@pytest.mark.parametrize("kind", KINDS)
def test_exact_methods_equal_enumeration(kind, name, no_head_start):
    alphabet, rng = ALPHABETS[name], np.random.default_rng(KINDS.index(kind))
    for trial in range(3):
        B, b = make(kind, small_size(alphabet), rng)
        best, tolerance = minimum(B, b, alphabet)
        theta0 = rng.choice(alphabet, len(b)) if trial else None
        for options in EXACT:
            step = solve_quadratic(B, b, alphabet, theta0=theta0, **options)
            assert step.optimal and step.lower_bound == step.objective, options
            assert np.isin(step.theta, alphabet).all()
            assert abs(quadratic(B, b, step.theta) - best) <= tolerance, options
            assert abs(step.objective - best) <= tolerance


@pytest.mark.parametrize("name", ALPHABETS)
def test_splitting_is_exact_and_every_budget_gives_a_true_bound(
    name, monkeypatch, no_head_start
):
    alphabet, rng = ALPHABETS[name], np.random.default_rng(1)
    monkeypatch.setattr(branch_and_bound, "patience", lambda problem: 2 * len(problem.states))
    splits, split = [], branch_and_bound._split
    monkeypatch.setattr(branch_and_bound, "_split", lambda *a: splits.append(1) or split(*a))
    for kind in ("low rank", "indefinite", "b zero", "integer"):
        B, b = make(kind, small_size(alphabet, 2**13), rng)
        best, tolerance = minimum(B, b, alphabet)
        theta0 = rng.choice(alphabet, len(b))
        for method in ("sesd", "sesd-plain"):
            for budget in (0, 1, 7, 30, 100, 10**6):
                step = solve_quadratic(B, b, alphabet, method, theta0, budget)
                assert step.nodes <= budget
                assert -np.inf < step.lower_bound <= best + tolerance
                assert step.objective <= quadratic(B, b, theta0) + tolerance
                assert not step.optimal or step.objective <= best + tolerance
            assert step.optimal
    assert splits


@pytest.mark.parametrize("name", ALPHABETS)
def test_default_settings_equal_enumeration_on_larger_problems(name):
    alphabet, rng = ALPHABETS[name], np.random.default_rng(2)
    for kind in ("low rank", "indefinite", "b zero"):
        B, b = make(kind, small_size(alphabet, 2**20), rng)
        steps = [solve_quadratic(B, b, alphabet, method) for method in ("sesd", "exhaustive")]
        assert steps[0].optimal
        assert_allclose(steps[0].objective, steps[1].objective, atol=1e-11)


@pytest.mark.parametrize("name", ALPHABETS)
def test_the_list_decoder_returns_the_best_points(name, no_head_start):
    alphabet, rng = ALPHABETS[name].astype(complex), np.random.default_rng(3)
    for kind in ("low rank", "indefinite", "dead", "zero"):
        B, b = check_form(*make(kind, small_size(alphabet), rng))
        best, tolerance = minimum(B, b, alphabet)
        problem, start = Quadratic(B, b, alphabet), np.zeros(len(b), int)
        for max_nodes in (0, 20, 10**6):
            points, step = list_decode(problem, start, 10, max_nodes)
            assert step.nodes <= max_nodes and step.lower_bound <= best + tolerance
            assert not step.optimal or step.objective <= best + tolerance
        assert step.optimal and len(np.unique(points, axis=0)) == len(points)
        if kind in ("low rank", "indefinite"):
            values = np.sort(quadratic(B, b, all_points(alphabet, len(b))))
            assert_allclose(quadratic(B, b, points), values[:10], atol=tolerance)


@pytest.mark.parametrize("method", ["sesd", "sesd-plain"])
def test_a_step_stops_at_its_limit_of_work_with_a_true_bound(method):
    B, b, alphabet, theta = paper_step()
    best = solve_quadratic(B, b, alphabet, theta0=theta).objective
    for limit in (0, 1e5):
        work = Work(limit)
        step = solve(Quadratic(*check_form(B, b), alphabet, work), method, theta, {})
        assert not step.optimal and -np.inf < step.lower_bound <= best
        assert limit <= work.spent < limit + 5e5


@pytest.mark.parametrize("options", EXACT)
def test_a_tie_keeps_the_start(options):
    B, b = make("b zero", 8, np.random.default_rng(0))
    for alphabet in (ALPHABETS["1 bit"], ALPHABETS["2 bits"]):
        mirrored = -solve_quadratic(B, b, alphabet).theta
        step = solve_quadratic(B, b, alphabet, theta0=mirrored, **options)
        assert_array_equal(step.theta, mirrored)


def test_a_planted_minimum_is_found_at_full_size():
    rng = np.random.default_rng(0)
    W, planted = normal(rng, 22, 64), rng.choice([1, -1], 64)
    step = solve_quadratic(W.conj().T @ W, W.conj().T @ W @ planted, [1, -1])
    assert step.optimal
    assert_array_equal(step.theta, planted)


def test_dead_elements_do_not_grow_the_tree():
    B, b = make("low rank", 10, np.random.default_rng(0))
    step = solve_quadratic(np.pad(B, (0, 90)), np.pad(b, (0, 90)), [1, -1], max_nodes=5000)
    assert step.optimal
    assert_allclose(step.objective, minimum(B, b, [1, -1])[0])


def test_tuning_proves_a_step_that_the_printed_search_cannot():
    B, b, alphabet, theta = paper_step()
    tuned = solve_quadratic(B, b, alphabet, theta0=theta, max_nodes=1e7)
    plain = solve_quadratic(B, b, alphabet, "sesd-plain", theta, max_nodes=1e7)
    assert tuned.optimal and not plain.optimal
    assert plain.lower_bound < tuned.objective <= plain.objective + 1e-12


def test_alpha_zero_needs_full_rank():
    B, b = make("full", 8, np.random.default_rng(0))
    step = solve_quadratic(B, b, [1, -1], "sesd-plain", alpha=0)
    assert_allclose(step.objective, minimum(B, b, [1, -1])[0])
    with pytest.raises(ValueError, match="choose alpha above"):
        solve_quadratic(np.ones((3, 3)), np.ones(3), [1, -1], "sesd-plain", alpha=0)


def test_nearest_rounds_the_relaxation_and_proves_nothing():
    B, relaxed = np.array([[2, 1j], [-1j, 3]]), np.array([0.01j, -40 + 3j])
    step = solve_quadratic(B, B @ relaxed, ALPHABETS["2 bits"], "nearest")
    assert step.theta.tolist() == [1j, -1]
    assert not step.optimal and step.lower_bound == -np.inf
    assert solve_quadratic(np.eye(2), [0.1, 0.8], [0, 1, -1], "nearest").theta.tolist() == [
        0,
        1,
    ]


@pytest.mark.parametrize("method", ["sesd", "sesd-plain", "exhaustive", "nearest", "box"])
def test_one_state(method):
    assert solve_quadratic(np.ones((3, 3)), np.ones(3), [1j], method).theta.tolist() == [1j] * 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"B": np.ones((2, 3))}, "B must be a square"),
        ({"B": [[1, 1j], [1j, 1]]}, "B is not Hermitian"),
        ({"B": 1e-14 * np.array([[1, 2], [0, 1]])}, "B is not Hermitian"),
        ({"B": [[1, np.nan], [np.nan, 1]]}, "B holds NaN"),
        ({"B": np.broadcast_to(0.0, (10**5, 10**5))}, "limit of N = 1024"),
        ({"b": np.ones(3)}, r"b must have shape \(N,\)"),
        ({"alphabet": []}, "alphabet must list"),
        ({"alphabet": [1, -1, 1]}, "alphabet repeats"),
        ({"theta0": [0, np.pi]}, r"theta0\[0\].*not angles"),
        ({"method": "sphere"}, "unknown method.*sesd-plain"),
        ({"max_nodes": -1}, "max_nodes"),
        ({"alpha": 2}, "loading=False"),
        ({"method": "nearest", "alpha": 2}, "no option 'alpha'"),
        ({"method": lambda *_: [0.5, 1]}, "step solver's theta"),
        ({"B": np.eye(64), "b": np.ones(64), "method": "exhaustive"}, r"2\^64.*limit.*sesd"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ValueError, match=message):
        solve_quadratic(**{"B": np.eye(2), "b": np.ones(2), "alphabet": [1, -1]} | changes)
