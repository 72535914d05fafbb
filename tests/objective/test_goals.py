"""Priorities, power control, fairness and the downlink, through every method."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rislab
from rislab import optimize
from rislab.methods.table import METHODS
from rislab.objective.criteria import GOALS, Criterion, WeightedSum

from ..support.problems import (
    ALPHABETS,
    ROUNDING,
    all_points,
    best_value,
    normal,
    random_downlink,
    random_link,
    random_system,
    small_size,
)
from ..support.results import check_consistent

PRIORITIES = np.array([0.5, 2, 1])
LINKS = ["full power", "power control", "downlink"]
each_problem = pytest.mark.parametrize(
    ("kind", "goal"), [*itertools.product(LINKS, ["sum", "min"])]
)


def problem(kind, goal, seed=0, **sizes):
    link = (random_downlink if kind == "downlink" else random_system)(seed, **{"K": 3} | sizes)
    return link, {"priorities": PRIORITIES, "goal": goal, "power_control": kind != "full power"}


def methods_for(goal):
    on_a_quadratic = [m for m, row in METHODS.items() if row.check is METHODS["sesd"].check]
    refused = ["single-user", *(on_a_quadratic if goal == "min" else [])]
    return [method for method in METHODS if method not in refused]


@each_problem
@pytest.mark.parametrize("name", ["1 bit", "absorbing"])
def test_against_enumeration(kind, goal, name):
    alphabet = ALPHABETS[name]
    N = small_size(alphabet, 2**8)
    link, asked = problem(kind, goal, N=N, M=2, snr_db=0, direct=name != "1 bit")
    best = best_value(link, all_points(alphabet, N), **asked)
    for method in ("exhaustive", "search"):
        result = optimize(link, alphabet, method, **asked)
        on_a_grid = (kind, goal) == ("downlink", "sum")
        assert best * (1 - 1e-5) <= result.value <= best * (1.01 if on_a_grid else 1 + 1e-5)
        proven = method == "exhaustive" and not on_a_grid
        assert result.optimal == proven


@each_problem
@pytest.mark.parametrize(("M", "snr_db"), [(1, 220), (2, 120), (4, 220), (4, -100)])
def test_every_method_gives_what_it_reports(kind, goal, M, snr_db):
    link, asked = problem(kind, goal, M=M, N=5, snr_db=snr_db, direct=True)
    values = {}
    for method in methods_for(goal):
        result = optimize(link, [1, -1], method, **asked)
        check_consistent(link, result, **asked)
        rising = np.all(np.diff(result.history) >= -1e-6 * result.history[1:])
        assert rising or method in ROUNDING, method
        values[method] = result.value
    del values["continuous"], values["no-surface"]
    assert max(values.values()) <= values["exhaustive"] * (1 + 1e-6)


@each_problem
@pytest.mark.filterwarnings("ignore::rislab.SlipWarning")
@pytest.mark.parametrize("absent", ["no channel", "no priority"])
def test_a_user_who_cannot_gain_is_silent(kind, goal, absent):
    link, asked = problem(kind, goal, N=5)
    without = link.replace(g=link.g[:, :2], power_dbm=np.ravel(link.power_dbm)[:2])
    if absent == "no channel":
        link = link.replace(g=link.g * [1, 1, 0])
    else:
        asked["priorities"] = PRIORITIES * [1, 1, 0]
    for method in methods_for(goal):
        result = optimize(link, [1, -1], method, **asked)
        check_consistent(link, result, **asked)
        if kind != "full power":
            assert result.power_watt[2] == 0 and not result.receivers[:, 2].any()
        if method == "exhaustive" and (kind, absent) != ("full power", "no priority"):
            two = optimize(without, [1, -1], method, **asked | {"priorities": PRIORITIES[:2]})
            assert_allclose(result.rates[:2], two.rates, rtol=1e-6)


@each_problem
@pytest.mark.filterwarnings("ignore::rislab.SlipWarning")
def test_no_channel_at_all(kind, goal):
    link, asked = problem(kind, goal)
    link = link.replace(H=0 * link.H)
    for method in methods_for(goal):
        check_consistent(link, optimize(link, [1, -1], method, **asked), **asked)


@pytest.mark.parametrize("kind", LINKS)
def test_algorithm_1_rises_whatever_the_unit_of_the_priorities(kind):
    link, asked = problem(kind, "sum", N=16, snr_db=-18)
    result = optimize(link, [1, -1], "sesd", **asked)
    assert len(result.iterations) > 1 and np.all(np.diff(result.history) >= -1e-12)
    assert_allclose(result.iterations[-1].sum_rate, result.sum_rate)
    tiny = optimize(link, [1, -1], "sesd", **asked | {"priorities": PRIORITIES / 2**30})
    assert_allclose(tiny.history * 2**30, result.history)


def test_the_weighted_step_is_the_weighted_objective():
    system, rng = random_system(0, K=3, direct=True), np.random.default_rng(0)
    A, w, priorities = normal(rng, 3, 3), rng.uniform(1, 2, 3), [0, 2, 1]
    B, b = rislab.wmmse.quadratic_form(system, A, w, priorities)
    constants = [
        rislab.wmmse.objective(system, x, A, w, priorities) - np.vdot(x, B @ x - 2 * b).real
        for x in normal(rng, 3, 6)
    ]
    assert_allclose(constants, constants[0])


@pytest.mark.parametrize("kind", LINKS[1:])
def test_tabu_search_finds_the_max_min_optimum(kind):
    link, asked = problem(kind, "min", N=13, snr_db=0)
    best = optimize(link, [1, -1], "exhaustive", **asked).value
    assert_allclose(optimize(link, [1, -1], "search", effort=0.1, **asked).value, best)


@each_problem
def test_search_with_relaxations_is_no_worse_than_rounding(kind, goal):
    alphabet = ALPHABETS["uneven four" if goal == "sum" else "3 bits"]
    leads = []
    for seed in range(3):
        link, asked = problem(kind, goal, seed, N=36, snr_db=-15, direct=True)
        result = optimize(link, alphabet, "search", effort=0.5, **asked)
        check_consistent(link, result, **asked)
        leads.append(result.value / optimize(link, alphabet, "round", **asked).value)
    assert np.mean(leads) >= 1 and min(leads) >= 0.995


@pytest.mark.parametrize("noise_dbm", [-160, -80])
def test_power_control_is_never_below_one_user_alone(noise_dbm):
    system = rislab.Scenario(noise_dbm=noise_dbm, ris_shape=(4, 4)).draw(0)
    alone = [system.replace(g=g[:, None], power_dbm=20) for g in system.g.T]
    best = max(optimize(one, [1, -1], "exhaustive").sum_rate for one in alone)
    result = optimize(system, [1, -1], "search", power_control=True, effort=0.2)
    assert result.sum_rate >= best * (1 - 1e-9)


def test_one_antenna_shares_its_power_by_the_closed_form():
    link = rislab.Downlink([[1]], [[1, 2, 3]], 10, 0)
    sinr = 1 / (2 + (1 + 1 / 4 + 1 / 9) / 10)
    assert_allclose(optimize(link, [1], "random", goal="min").rates, np.log2(1 + sinr))
    assert_allclose(optimize(link, [1], "random").power_watt, [0, 0, 0.01])


def test_users_who_do_not_interfere_get_water_filling():
    link = rislab.Downlink(np.eye(3), np.diag([1, 0.5, 0.1]), 10, 0)
    assert_allclose(optimize(link, [1], "random").power_watt, [6.5e-3, 3.5e-3, 0], rtol=1e-6)


def test_downlink_sinrs_equal_simulated_symbols_and_the_dual_uplinks():
    link, rng = random_downlink(1, K=3, snr_db=0, direct=True), np.random.default_rng(0)
    result = optimize(link, [1, -1], "refine", goal="min", priorities=PRIORITIES)
    symbols, noise = normal(rng, 2, 3, 200_000)
    E = link.H @ np.diag(result.theta) @ link.g + link.direct
    heard = E.T @ result.precoders @ symbols + np.sqrt(link.noise_watt) * noise
    own = np.mean(heard * symbols.conj(), axis=1, keepdims=True)
    measured = abs(own[:, 0]) ** 2 / np.mean(abs(heard - own * symbols) ** 2, axis=1)
    sinr = link.sinr(result.theta, result.precoders)
    assert_allclose(sinr, measured, rtol=0.03)
    # The least uplink powers for the same SINRs, with these beams as receivers, spend the same.
    beams = result.precoders / np.linalg.norm(result.precoders, axis=0)
    gains = abs(beams.T @ E) ** 2 / link.noise_watt
    uplink_watt = np.linalg.solve(
        np.diag(gains.diagonal() * (1 + 1 / sinr)) - gains, np.ones(3)
    )
    assert_allclose(uplink_watt.sum(), link.power_watt)
    dual = rislab.System(link.H, link.g, 10 * np.log10(uplink_watt) + 30, 0, link.direct)
    assert_allclose(dual.sinr(result.theta), sinr)


def test_a_drawn_downlink_has_the_uplinks_channels():
    down, up = rislab.Scenario(downlink=True).draw(3), rislab.Scenario().draw(3)
    assert isinstance(down, rislab.Downlink) and down.power_watt == pytest.approx(0.1)
    assert_array_equal(down.effective_channel(np.ones(64)), up.effective_channel(np.ones(64)))
    with pytest.raises(ValueError, match="one number"):
        rislab.Scenario(downlink=True, power_dbm=(20,) * 6)
    with pytest.raises(ValueError, match="one number"):
        down.replace(power_dbm=[20] * 6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"priorities": [1, -1]}, "negative"),
        ({"priorities": [0, 0]}, "all zero"),
        ({"priorities": [[1, 1]]}, "one number per user"),
        ({"priorities": [1, np.nan]}, "NaN"),
        ({"goal": "max-min"}, "sum, min"),
        ({"goal": "min", "method": "sesd"}, "use method 'search'"),
        ({"power_control": "no"}, "True or False"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ValueError, match=message):
        optimize(random_system(0), [1, -1], **changes)


def test_two_active_users_do_not_exhaust_the_sphere_decoders_budget():
    system = rislab.Scenario(noise_dbm=-100).draw(1)
    result = optimize(system, [1, -1], "sesd", seed=10**6 + 1, power_control=True)
    assert np.count_nonzero(result.power_watt) == 2
    assert sum(step.nodes for step in result.iterations) < 1e8


@pytest.mark.parametrize("base", [Criterion, WeightedSum])
def test_an_unknown_criterion_is_refused(base, monkeypatch):
    class Product(base):
        smoothed = WeightedSum.smoothed

        def of_rates(self, rates):
            return rates.prod(axis=-1)

    monkeypatch.setitem(GOALS, "product", Product)
    with pytest.raises(NotImplementedError, match="Product"):
        optimize(random_link(0, (1, 1)), [1, -1], "exhaustive", goal="product")
