"""The parts of `search`, and floors for its mean rate that damage to any of them breaks."""

import functools
import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from numpy.testing import assert_allclose

import rislab
from rislab import Ensemble, Scenario, optimize, uniform_alphabet
from rislab.methods.search import memetic, tuning
from rislab.methods.search.hull import Hull
from rislab.methods.search.relaxation import minibatches, relax
from rislab.methods.search.tabu import TabuSearch
from rislab.objective.problem import build_problem

from ..support.problems import (
    ALPHABETS,
    VARACTOR,
    information,
    neighbours,
    normal,
    random_link,
    random_system,
    scaled_channels,
    user_rates,
)
from ..support.rivals import simulated_annealing


def fading(seed, members=4, **settings):
    return Ensemble(Scenario(**settings).draw(50 * seed + s) for s in range(members))


FREE = {"power_control": True}
# The links, the bits, the problem, the draws, the effort, and the floor: the least mean value,
# as a multiple of a short simulated annealing's. Other seeds pass the floors by 1% or more.
CASES = {
    "small": (Scenario().draw, 1, {}, 12, 0.5, 1.34),
    "large": (Scenario(ris_shape=(16, 16)).draw, 1, {}, 4, 0.3, 1.245),
    "fine": (Scenario(noise_dbm=-150).draw, 4, {}, 4, 0.3, 1.54),
    "crowd": (Scenario(num_users=12).draw, 1, FREE, 6, 0.2, 1.07),
    "fading": (fading, 1, {}, 4, 0.3, 1.12),
    "fair": (
        Scenario(ris_shape=(12, 12), noise_dbm=-140).draw,
        2,
        {"goal": "min"},
        4,
        0.3,
        1.50,
    ),
}
DAMAGE = {
    "no inheritance": (tuning, "INHERITED", 0),
    "no ascent": (tuning, "STEP_SIZE", 0),
    "no momentum": (tuning, "MOMENTUM", 0),
    "no tabu search": (TabuSearch, "run", lambda self, choice, V, moves: choice),
}


@functools.cache
def annealed(case):
    draw, bits, asked, draws, *_ = CASES[case]
    links = map(draw, range(draws))
    return np.mean([simulated_annealing(x, uniform_alphabet(bits), **asked) for x in links])


def lead_over_annealing(case, first_seed=0):
    draw, bits, asked, draws, effort, _ = CASES[case]
    search = functools.partial(optimize, method="search", effort=effort, **asked)
    results = [
        search(draw(i), uniform_alphabet(bits), seed=first_seed + i) for i in range(draws)
    ]
    return np.mean([result.value for result in results]) / annealed(case)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_mean_rate_keeps_its_floor(case):
    assert lead_over_annealing(case) > CASES[case][-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "damage"),
    [
        ("small", "no inheritance"),
        ("large", "no tabu search"),
        ("fine", "no momentum"),
        ("crowd", "no tabu search"),
        ("fading", "no tabu search"),
        ("fair", "no ascent"),
    ],
)
def test_damage_breaks_the_floor(case, damage, monkeypatch):
    monkeypatch.setattr(*DAMAGE[damage])
    assert lead_over_annealing(case) < CASES[case][-1]


@pytest.mark.parametrize("states", [*ALPHABETS.values(), VARACTOR])
def test_the_projection_on_the_hull(states):
    hull = Hull(states)
    points = hull.along(normal(np.random.default_rng(0), 200))
    projected = hull.project(points)

    def distance(z):  # to the nearest mixture of the states
        rows = np.array([hull.states.real, hull.states.imag, np.full(len(states), 1e4)])
        # Not nnls, which in SciPy 1.15 reports a residual of zero for some points outside.
        fit = scipy.optimize.lsq_linear(rows, [z.real, z.imag, 1e4], (0, np.inf), method="bvls")
        return np.linalg.norm(fit.fun)

    assert max(map(distance, projected)) < 1e-6
    moved, least = abs(projected - points), np.array(list(map(distance, points)))
    assert np.all(moved[least < 1e-9] < 1e-9) and moved.sum() < 1.05 * least.sum()
    assert_allclose(hull.project(hull.states), hull.states, atol=1e-12)


@pytest.mark.parametrize(
    ("downlink", "goal"), [*itertools.product([False, True], ["sum", "min"])]
)
@pytest.mark.parametrize("antennas", [(1,), (2, 1)])
def test_the_gradient_against_finite_differences(downlink, goal, antennas):
    band = Ensemble(random_link(s, antennas, downlink, M=2, N=3) for s in range(2))
    priorities, rng = np.array([1, 0.5])[: len(antennas)], np.random.default_rng(0)
    problem = build_problem(band, priorities, goal, power_control=True)
    constraint = problem.constraint
    theta = normal(rng, 3)
    variables = rng.uniform(-1, 1, constraint.variables(problem.equal_split()).shape)

    def objective(theta, variables):
        rates = []
        for link, V in zip(band, constraint.precoders(variables), strict=True):
            uplink = rislab.System(**vars(link))
            V = V * np.sqrt(np.repeat(uplink.power_watt, antennas))
            rates.append(information(uplink, theta, V))
        weighted = priorities * np.mean(rates, axis=0)
        return np.log(weighted.sum()) if goal == "sum" else -np.log(np.sum(weighted**-5)) / 5

    _, in_theta, in_V = problem.gradient(theta, constraint.precoders(variables), 5)
    for _ in range(5):
        a, b = 1e-6 * normal(rng, 3), 1e-6 * rng.standard_normal(variables.shape)
        rise = (objective(theta + a, variables + b) - objective(theta - a, variables - b)) / 2
        expected = 2 * np.vdot(in_theta, a).real + np.vdot(
            constraint.pull_back(variables, in_V), b
        )
        assert_allclose(rise, expected, rtol=1e-5)


@pytest.mark.parametrize("name", ["1 bit", "uneven four"])
@pytest.mark.parametrize(("S", "M"), [(1, 2), (1, 5), (3, 2)])
@pytest.mark.parametrize(
    ("goal", "priorities"), [("sum", [1, 1, 1]), ("sum", [2, 2, 1]), ("min", [0, 1, 2])]
)
def test_one_tabu_move_is_the_best_neighbour(name, S, M, goal, priorities):
    states, rng = ALPHABETS[name], np.random.default_rng(0)
    for seed in range(10):
        band = Ensemble(random_system(10 * seed + s, M, 15, 3, direct=True) for s in range(S))
        problem, choice = (
            build_problem(band, priorities, goal),
            rng.integers(len(states), size=15),
        )
        found = TabuSearch(problem, states, rng).run(choice, problem.equal_split(), moves=1)
        points = np.vstack([states[found], neighbours(states[choice], states)])
        weighted = priorities * np.mean(
            [user_rates(scaled_channels(x, points)) for x in band], 0
        )
        values = weighted.sum(axis=1) if goal == "sum" else weighted[:, 1:].min(axis=1)
        # One group of equal priorities on one channel is ranked exactly, and the rest nearly.
        assert_allclose(
            values[0], values.max(), rtol=1e-9 if (S, *priorities) == (1,) * 4 else 3e-3
        )


@pytest.mark.parametrize("states", [VARACTOR, ALPHABETS["absorbing"], ALPHABETS["uneven four"]])
def test_search_on_lopsided_alphabets(states):
    shares = []
    for seed in range(8):
        alone = random_link(seed, (1,), M=1, N=300, snr_db=-50, direct=False)
        best = optimize(alone, states, "single-user").value
        assert optimize(alone, states, "search", effort=0).value == best
        # Two antennas that hear the same are one antenna, but `search` does not know that.
        doubled = alone.replace(H=np.vstack([alone.H, alone.H]) / np.sqrt(2))
        shares.append(optimize(doubled, states, "search", effort=0.2).value / best)
    assert np.mean(shares) >= 0.995 and min(shares) >= 0.98
    system = random_link(1, (1, 1), N=60, snr_db=-35)
    refined = max(optimize(system, states, "refine", seed=seed).value for seed in range(3))
    assert optimize(system, states, "search", effort=0.2).value >= 0.995 * refined


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "asked"),
    [
        (fading(0, 3, ris_shape=(8, 4), num_users=4), FREE | {"goal": "min"}),
        (fading(1, 4, ris_shape=(4, 4), num_users=3, downlink=True), {"goal": "min"}),
        (Ensemble(random_link(s, (2, 2), True, M=4, N=20, snr_db=10) for s in range(3)), {}),
    ],
)
def test_search_does_not_lose_to_refinement(link, asked):
    found, refined = (optimize(link, [1, -1], m, **asked).value for m in ("search", "refine"))
    assert found >= 0.995 * refined


@pytest.mark.parametrize(("S", "goal", "count"), [(1, "sum", 1), (7, "sum", 3), (7, "min", 1)])
def test_the_minibatches_hold_every_member_once(S, goal, count):
    problem = build_problem(Ensemble(map(random_system, range(S))), goal=goal)
    parts = minibatches(problem)
    theta = np.ones(problem.system.num_elements)
    values = [part.value(theta, part.equal_split()) for part in parts]
    sizes = [len(part.links.H) for part in parts]
    assert len(parts) == count and sum(sizes) == S
    assert_allclose(
        np.average(values, weights=sizes), problem.value(theta, problem.equal_split())
    )


def test_a_short_search_sees_the_whole_of_a_wide_band(monkeypatch):
    rng = np.random.default_rng(0)
    H, g = (np.fft.fft(normal(rng, 20, *x), 400, axis=0) for x in [(1, 128), (128, 1)])
    band = Ensemble(rislab.System(*links, 0, 46) for links in zip(H, g, strict=True))
    refined = optimize(band, [1, -1], "refine").value
    assert optimize(band, [1, -1], "search", effort=0.2).value > 0.995 * refined
    monkeypatch.setattr(tuning, "MINIBATCHES", len(band))
    assert optimize(band, [1, -1], "search", effort=0.2).value < 0.95 * refined


def test_a_direct_link_does_not_draw_every_child_to_its_user():
    # Near the hull's centre, only the first user has a gradient. Yet the second is best.
    N = 256
    first, second = scipy.linalg.hadamard(N)[1:3]
    g = np.column_stack([0.7 * first, second])
    link = rislab.System(np.ones((1, N)) / N, g, -30, 0, direct=[[0.2, 0]])
    values = [optimize(link, [1, -1], "search", seed=s, effort=0.1).value for s in range(20)]
    assert np.isclose(values, link.sum_rate(second), rtol=1e-3).sum() >= 12


def test_a_huge_band_is_not_copied_for_a_single_tabu_move(monkeypatch):
    monkeypatch.setattr(memetic, "TabuSearch", None)  # which cannot be called
    links = [random_link(s, (1,), M=1, N=2048, snr_db=-30, direct=False) for s in range(4)]
    found = optimize(Ensemble(links * 50), [1, -1], "search", effort=0.1)
    assert found.value > 0.97 * optimize(Ensemble(links), [1, -1], "refine").value


def test_a_relaxation_moves_the_precoders_of_every_minibatch():
    band = Ensemble(random_link(s, (1, 1), downlink=True, snr_db=0) for s in range(5))
    problem = build_problem(band)
    start, z = problem.equal_split(), np.ones((1, band.num_elements), complex)
    parts = minibatches(problem)
    _, V = relax(parts, Hull(uniform_alphabet(1)), z, start[None].copy(), steps=len(parts))
    assert np.all(abs(V[0] - start).max(axis=(1, 2)) > 1e-6)


def test_a_search_ends_early_only_where_its_relaxations_agree(monkeypatch):
    shares = []
    monkeypatch.setattr(memetic.progress, "report", shares.append)
    # Two antennas that hear the same, and a direct link, leave one peak.
    alone = random_link(0, (1,), M=1, N=100, snr_db=-30, direct=True)
    easy = alone.replace(H=np.vstack([alone.H] * 2), direct=np.vstack([alone.direct] * 2))
    optimum = optimize(
        alone.replace(noise_dbm=alone.noise_dbm - 10 * np.log10(2)), [1, -1], "single-user"
    )
    shares.clear()
    assert_allclose(optimize(easy, [1, -1], "search").value, optimum.value)
    assert max(set(shares) - {1}, default=0) < 0.5
    shares.clear()
    optimize(Scenario(ris_shape=(10, 10)).draw(0), [1, -1], "search")
    assert max(set(shares) - {1}) > 0.7
