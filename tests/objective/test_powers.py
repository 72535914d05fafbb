"""Free powers at one configuration, above all on channels that are not in general position."""

import functools
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rislab
from rislab import Downlink, System, optimize

from ..support.problems import fairest, normal, random_link, random_system, user_rates
from ..support.results import check_consistent
from ..support.rivals import classical_wmmse


def awkward_channel(kind, rng):
    return {
        "ties": np.eye(3),
        "orthogonal": np.diag(10 ** rng.uniform(-1, 1, 3)),
        "identical": normal(rng, 3, 1) * np.ones(3),
        "a pair and a loner": np.array([[1, 0.3, 0], [0, 0, 10 ** rng.uniform(-1, 1)]]),
        "rank one": normal(rng, 4, 1) * normal(rng, 3) * [1, 0.1, 3],
        "crowded": normal(rng, 2, 5),
    }[kind]


def link_with(E, downlink, snr_db):
    """A link whose effective channel is E when every element is 1."""
    return (Downlink if downlink else System)(np.eye(len(E)), E, snr_db, 0)


each_awkward_channel = pytest.mark.parametrize(
    "kind", ["ties", "orthogonal", "identical", "a pair and a loner", "rank one", "crowded"]
)


def test_a_tie_at_the_start_does_not_overspend():
    result = optimize(Downlink(np.eye(2), np.eye(2), 30, 30), [1, -1], "exhaustive", goal="min")
    assert_allclose(result.power_watt, 0.5)
    assert result.optimal and result.value == pytest.approx(np.log2(1.5))


def test_unequal_priorities_do_not_cycle():
    system = System([[1]], [[1, 0.1]], 30, 0)
    asked = {"goal": "min", "priorities": [1, 10], "power_control": True}
    result = optimize(system, [1, -1], "exhaustive", **asked)
    assert result.optimal and result.value == pytest.approx(2.509, abs=5e-4)


@each_awkward_channel
@pytest.mark.parametrize("downlink", [False, True])
def test_max_min_powers_carry_their_proof(kind, downlink):
    rng = np.random.default_rng(0)
    for snr_db, spread in itertools.product([-40, 0, 30, 60], [1, 10, 100]):
        E = awkward_channel(kind, rng)
        link, priorities = link_with(E, downlink, snr_db), spread ** rng.random(E.shape[1])
        asked = {"goal": "min", "priorities": priorities, "power_control": True}
        result = optimize(link, [1], "exhaustive", **asked)
        check_consistent(link, result, **asked)
        assert result.optimal
        assert_allclose(priorities * result.rates, result.value, rtol=1e-6)
        assert downlink or np.isclose(np.max(result.power_watt / link.power_watt), 1)
        if (snr_db, spread) == (0, 10):
            assert_allclose(result.value, fairest(E[None], priorities, downlink), rtol=1e-5)


def test_balancing_that_was_cut_short_claims_nothing(monkeypatch):
    monkeypatch.setattr(
        "rislab.kernels.balancing.balanced_fractions", lambda E, *_: np.ones(E.shape[1])
    )
    system = System([[1]], [[1, 0.1]], 30, 0)
    assert not optimize(system, [1], "exhaustive", goal="min", power_control=True).optimal


@each_awkward_channel
def test_no_powers_beat_the_best_on_off_choice(kind):
    rng = np.random.default_rng(1)
    for snr_db, spread in itertools.product([-10, 10, 50], [1, 100]):
        E = awkward_channel(kind, rng)
        K = E.shape[1]
        system, priorities = link_with(E, False, snr_db), spread ** rng.random(K)
        asked = {"goal": "sum", "priorities": priorities, "power_control": True}
        result = optimize(system, [1], "exhaustive", **asked)
        check_consistent(system, result, **asked)
        grid = np.array(list(itertools.product([0, 1e-3, 0.3, 1], repeat=K)))
        rates = user_rates(E * np.sqrt(grid * 10 ** (snr_db / 10))[:, None])
        assert result.optimal
        assert_allclose(result.value, (rates @ priorities).max(), rtol=1e-7)


@pytest.mark.parametrize(("K", "share"), [(6, 1), (10, 1), (12, 0.98)])
def test_scheduling_where_users_outnumber_antennas(K, share):
    schedules = np.array(list(itertools.product([0, 1], repeat=K)))
    for seed in range(3):
        E = normal(np.random.default_rng(seed), 4, K)
        result = optimize(link_with(E, False, 40), [1], "exhaustive", power_control=True)
        best = user_rates(100 * E * schedules[:, None]).sum(axis=1).max()
        assert share * best - 1e-6 <= result.value <= best + 1e-6
        assert result.optimal == (K <= 10)


@each_awkward_channel
def test_downlink_powers_do_not_lose_to_wmmse(kind):
    rng = np.random.default_rng(2)
    for snr_db, spread in [(0, 1), (15, 100), (30, 10)]:
        E = awkward_channel(kind, rng)
        link, priorities = link_with(E, True, snr_db), spread ** rng.random(E.shape[1])
        result = optimize(link, [1], "exhaustive", priorities=priorities)
        check_consistent(link, result, priorities, "sum", True)
        rival = classical_wmmse(link, result.theta, priorities, 0, restarts=3, iterations=60)
        assert result.value >= rival * (1 - 1e-6) and not result.optimal


@pytest.mark.parametrize("method", ["sesd", "nearest", "refine", "round"])
def test_power_control_does_not_lose_to_full_power(method):
    assert min(gains_of_power_control(method, draws=3)) >= 1 - 1e-8


@pytest.mark.parametrize("goal", ["sum", "min"])
@pytest.mark.parametrize("priorities", [None, [1, 0, 2]])
def test_nor_does_a_search(goal, priorities):
    options = {"effort": 0.01, "goal": goal, "priorities": priorities}
    assert min(gains_of_power_control("search", draws=10, **options)) >= 1 - 1e-8


@pytest.mark.parametrize("goal", ["sum", "min"])
def test_nor_does_a_search_that_chooses_precoders_for_an_ensemble(goal):
    for seed in range(3):
        band = rislab.Ensemble(
            random_link(2 * seed + s, (2, 1), N=24, snr_db=20) for s in (0, 1)
        )
        solve = functools.partial(optimize, band, [1, -1], goal=goal, effort=0.01)
        assert solve().value >= solve(power_control=False).value * (1 - 1e-8)


def test_a_search_with_power_control_keeps_a_good_start():
    link = rislab.Scenario().draw(0)
    good = optimize(link, [1, -1], power_control=True, effort=0.1)
    again = optimize(link, [1, -1], theta0=good.theta, power_control=True, effort=0)
    assert again.value >= good.value * (1 - 1e-8)


def gains_of_power_control(method, draws, **options):
    scenario = rislab.Scenario(ris_shape=(6, 6), num_users=3, noise_dbm=-150)
    solve = functools.partial(optimize, alphabet=[1, -1], method=method, **options)
    links = map(scenario.draw, range(draws))
    return [solve(link, power_control=True).value / solve(link).value for link in links]


def best_turns(band, theta):
    """The fairest way to give each member to a group, at equal or at max-min powers."""
    K, totals = band.num_users, np.zeros((1, band.num_users))
    groups = [list(np.flatnonzero(x)) for x in itertools.product([0, 1], repeat=K) if any(x)]
    for member in band:
        offers = np.zeros((2, len(groups), K))
        for row, group in enumerate(groups):
            link = member.replace(g=member.g[:, group], power_dbm=20)
            fair = optimize(link, [1, -1], "random", theta, goal="min", power_control=True)
            offers[0, row, group] = fair.rates
            offers[1, row, group] = link.rates(theta) if isinstance(link, System) else 0
        totals = (totals[:, None] + offers.reshape(-1, K)).reshape(-1, K)
    return totals.min(axis=1).max() / len(band)


@pytest.mark.parametrize("downlink", [False, True])
@pytest.mark.parametrize("seeds", [(1, 1, 1, 1), (2, 2), (3, 4, 5), (6, 6, 7, 8)])
@pytest.mark.parametrize(("M", "noise_dbm"), [(4, -160), (2, -130)])
def test_max_min_powers_do_not_lose_to_taking_turns(M, noise_dbm, seeds, downlink):
    scenario = rislab.Scenario(
        ris_shape=(4, 4), num_users=4, num_antennas=M, noise_dbm=noise_dbm, downlink=downlink
    )
    band = rislab.Ensemble(map(scenario.draw, seeds))
    result = optimize(band, [1, -1], "random", goal="min", power_control=True)
    assert result.value >= best_turns(band, result.theta) * (1 - 1e-4)


def test_a_crowd_on_one_antenna_takes_turns():
    gains, priorities = np.geomspace(100, 300, 13), np.append(np.ones(12), 0)
    band = rislab.Ensemble([System([[1]], [gains], 0, 0)] * 12)
    asked = {"goal": "min", "power_control": True, "priorities": priorities}
    result = optimize(band, [1], "random", **asked)
    assert result.value >= np.log2(1 + 100**2) / 12 * (1 - 1e-6) and result.rates[-1] == 0


def test_a_result_can_be_scored_again():
    system = random_system(0, M=2, K=4, snr_db=30)
    result = optimize(system, [1, -1], "refine", power_control=True)
    theta, power = result.theta, {"power_watt": result.power_watt}
    assert system.sum_rate(theta) < system.sum_rate(theta, **power) / 2
    assert_allclose(system.rates(theta, **power), result.rates)
    assert_allclose(system.rates(theta, result.receivers, **power), result.rates)
    assert_allclose(np.log2(1 + system.sinr(theta, **power)), result.rates)
    for bad in ([1, 1], [1, 1, 1, -1]):
        with pytest.raises(ValueError, match="power_watt must be one power per user"):
            system.rates(theta, power_watt=bad)


def test_a_user_without_a_path_is_named():
    system = System([[1, 0]], [[1, 0, 1], [1, 1, 0]], 0, 0)  # only element 0 reaches anybody
    with pytest.warns(rislab.SlipWarning, match="user 1 has no path"):
        optimize(system, [1, -1], "random")


def test_search_tries_the_schedule_that_rounding_finds():
    system = rislab.Scenario(ris_shape=(16, 16), noise_dbm=-95).draw(7)
    priorities = np.random.default_rng(0).uniform(0.2, 3, (8, 6))[7]
    asked = {"priorities": priorities, "power_control": True}
    found, rounded = (
        optimize(system, [1, 1j, -1, -1j], m, **asked) for m in ("search", "round")
    )
    assert found.value >= rounded.value


def test_continuous_ends_when_scheduling_only_wins_back_what_an_ascent_lost(monkeypatch):
    """A real ascent did so on draw 7 of the paper's scenario, with 256 elements."""
    ascents = itertools.count()

    def lossy_ascent(problem, point, *_, **__):
        assert next(ascents) < 100, "the ascents go on for ever"
        return point._replace(V=0.9 * point.V, converged=True)

    monkeypatch.setattr("rislab.methods.continuous.ascend", lossy_ascent)
    system = random_system(0, K=2)
    result = optimize(system, [1, -1], "continuous", power_control=True)
    powers = [[0, 1], [1, 0], [1, 1]] * system.power_watt
    rates = [system.sum_rate(result.theta, power_watt=each) for each in powers]
    assert_allclose(result.sum_rate, max(rates))
