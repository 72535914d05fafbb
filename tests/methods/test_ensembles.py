"""Every method on ensembles, also of users with several antennas."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rislab import Ensemble, System, optimize, progress
from rislab.methods.budget import Budget
from rislab.methods.table import METHODS, options_for
from rislab.objective.problem import build_problem
from rislab.objective.report import report

from ..support.problems import ROUNDING, all_points, information, normal, random_link
from ..support.results import check_precoders

LINKS = ["full power", "power control", "downlink"]
SHAPES = {
    "plain": (0, (1, 1)),
    "band": (3, (1, 1)),
    "mimo": (0, (2, 1)),
    "both": (2, (1, 2)),
    "one user": (2, (3,)),
}
each_problem = pytest.mark.parametrize(
    ("kind", "goal"), [*itertools.product(LINKS, ["sum", "min"])]
)


def problem(shape, kind, goal, seed=0, **sizes):
    S, antennas = SHAPES[shape]
    links = [
        random_link(10 * seed + s, antennas, kind == "downlink", **sizes) for s in range(S or 1)
    ]
    priorities = np.array([2, 1])[: len(antennas)]
    asked = {"priorities": priorities, "goal": goal, "power_control": kind == "power control"}
    return Ensemble(links) if S else links[0], asked


@each_problem
@pytest.mark.parametrize("shape", ["band", "both"])
def test_every_method_gives_what_it_reports(shape, kind, goal):
    link, asked = problem(shape, kind, goal, M=2, N=2 if goal == "min" else 3)
    values = {}
    for method in METHODS:
        try:
            result = optimize(link, [1, -1], method, **asked)
        except ValueError as error:
            assert "use method 'search'" in str(error)
            assert method == "single-user" or "Algorithm 1" in str(error)
            continue
        check_precoders(link, result, **asked)
        rising = np.all(np.diff(result.history) >= -1e-9 * result.history[1:])
        assert rising or method in ROUNDING, method
        exact = kind == "full power" or (shape, kind, goal) == ("band", "power control", "sum")
        assert result.optimal == (method == "exhaustive" and exact)
        values[method] = result.value
    del values["continuous"], values["no-surface"]
    assert max(values.values()) <= values["search"] * (1 + 1e-3)


@pytest.mark.parametrize("goal", ["sum", "min"])
@pytest.mark.parametrize("shape", ["band", "both"])
def test_against_enumeration_at_full_power(shape, goal):
    band, asked = problem(shape, "full power", goal, N=8)

    def value(theta):
        rates = []
        for x in band:
            power = np.repeat(x.power_watt / x.user_antennas, x.user_antennas)
            rates.append(information(x, theta, np.diag(np.sqrt(power))))
        weighted = asked["priorities"] * np.mean(rates, axis=0)
        return weighted.sum() if goal == "sum" else weighted.min()

    best = max(map(value, all_points([1, -1], 8)))
    assert_allclose(optimize(band, [1, -1], "exhaustive", **asked).value, best)


@pytest.mark.parametrize(
    ("shape", "kind", "goal"),
    [
        ("band", "full power", "min"),
        ("mimo", "full power", "sum"),
        ("one user", "downlink", "sum"),
    ],
)
def test_the_memetic_algorithm_finds_the_enumerated_optimum(shape, kind, goal):
    link, asked = problem(shape, kind, goal, N=11)
    best = optimize(link, [1, -1], "exhaustive", **asked)
    assert best.optimal
    assert_allclose(optimize(link, [1, -1], "search", effort=0.2, **asked).value, best.value)


@each_problem
@pytest.mark.parametrize("shape", ["plain", "band", "mimo"])
def test_a_methods_own_last_value_is_that_of_the_true_link(shape, kind, goal):
    """`report` replaces that value, so a wrong one would not show in a result."""
    link, asked = problem(shape, kind, goal, M=2, N=3)
    posed, states = build_problem(link, **asked), np.array([1, -1], complex)
    for method, row in METHODS.items():
        try:
            row.check(posed, states)
        except ValueError:
            continue
        shared = [np.random.default_rng(0)] * row.seeded + [Budget()] * row.budgeted
        solution = row.solve(posed, states, states[[0, 0, 1]], *shared)
        result = report(posed, solution, method, states[[0, 0, 1]])
        check_precoders(link, result, **asked)
        assert_allclose(solution.value * posed.value_scale, result.value, 1e-6, err_msg=method)


@each_problem
def test_an_ensemble_of_one_with_one_antenna_each_is_the_plain_problem(kind, goal):
    link = random_link(0, (1, 1, 1), kind == "downlink", N=8)
    asked = {"goal": goal, "power_control": kind == "power control"}
    for method in ["refine", "search", "round"] + ["sesd"] * (goal == "sum"):
        options = asked | options_for(method, {"effort": 0.1})
        plain = optimize(link.replace(user_antennas=1), [1, -1], method, **options)
        general = optimize(Ensemble([link]), [1, -1], method, **options)
        assert_array_equal(general.history, plain.history)
        assert_array_equal(general.power_watt, plain.power_watt[None])
        assert_array_equal(general.receivers, plain.receivers[None])
        assert (general.precoders is None) == (kind != "downlink")


@pytest.mark.filterwarnings("ignore::rislab.SlipWarning", "error::RuntimeWarning")
@each_problem
def test_degenerate_members_and_users(kind, goal):
    band, asked = problem("both", kind, goal, M=2, N=4, direct=False)
    first = band[0]
    dead = first.replace(H=0 * first.H)
    twins = first.replace(g=first.g[:, :1] * np.ones(3))
    cut_off = first.replace(g=first.g * [0, 1, 1])
    for link in (Ensemble([twins, dead]), cut_off, dead):
        for method in ("search", "round"):
            options = asked | options_for(method, {"effort": 0})
            check_precoders(link, optimize(link, [1, -1], method, **options), **asked)


def test_a_joint_design_beats_one_for_a_single_member():
    rng = np.random.default_rng(0)
    H, g = (np.fft.fft(normal(rng, 3, *shape), 8, axis=0) for shape in [(2, 40), (40, 2)])
    band = Ensemble(System(*links, 0, 20) for links in zip(H, g, strict=True))
    reports = []
    with progress.reporting(reports.append):
        joint = optimize(band, [1, -1], "search", effort=0.2)
    single = optimize(band[4], [1, -1], "search", effort=0.2)
    assert band.sum_rate(single.theta) * 1.1 < joint.sum_rate < single.sum_rate
    assert reports == sorted(reports) and reports[-1] == 1
