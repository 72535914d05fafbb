"""Sweeps over links that a function of the user's draws."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rislab

from ..support.problems import normal

sweep = functools.partial(rislab.sweep, draws=2, progress=False)


def link(gain_db, rng, kind=rislab.System, antennas=1, members=1):
    def member():
        H, g = 10 ** (gain_db / 20) * normal(rng, 3, 5), normal(rng, 5, 2 * antennas)
        return kind(H, g, 0, 0, user_antennas=antennas)

    return member() if members == 1 else rislab.Ensemble(member() for _ in range(members))


@pytest.mark.parametrize("kind", [rislab.System, rislab.Downlink])
@pytest.mark.parametrize(("antennas", "members"), [(1, 1), (2, 1), (1, 3), (2, 2)])
def test_any_link_gives_what_optimize_gives(kind, antennas, members, tmp_path):
    draw = functools.partial(link, kind=kind, antennas=antennas, members=members)
    result = sweep(
        draw, "gain_db", np.array([-10, 0]), ["refine", "ceiling"], path=tmp_path / "s"
    )
    channel, start = (np.random.SeedSequence(0, spawn_key=(1, i)) for i in range(2))
    system = draw(-10, np.random.default_rng(channel))
    alone = rislab.optimize(system, [1, -1], "refine", seed=start)
    record = result.select("refine", 0)[1]
    assert_allclose(record.rates, alone.rates)
    assert_allclose(record.power_watt, alone.power_watt.reshape(members, 2).mean(axis=0))
    assert np.all(result.sum_rates("refine") <= result.sum_rates("ceiling"))
    assert rislab.load_sweep(tmp_path / "s") == result and result.rows()[0]["gain_db"] == -10


def test_precoders_can_be_turned_off_for_one_method():
    methods = {"on": "random", "off": {"method": "random", "power_control": False}}
    result = sweep(functools.partial(link, antennas=2), "gain_db", [-10], methods)
    assert np.all(result.sum_rates("on") > result.sum_rates("off"))


def test_values_reach_the_function_as_they_were_given():
    values, seen = [(1, 2), "far", None, 1j, np.inf], []
    sweep(lambda x, rng: seen.append(x) or link(0, rng), "case", values, "random", draws=1)
    assert seen == values


@pytest.mark.slow
def test_workers_change_nothing():
    one, two = (sweep(lambda x, r: link(x, r), "x", [0, 9], "refine", jobs=j) for j in (1, 2))
    assert one == two


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda: 1 / 0, "failed with ZeroDivisionError"),
        (lambda: None, "returned a NoneType"),
        (lambda: [link(0, np.random.default_rng(0))], "returned a list"),
        (rislab.Scenario, "returned a Scenario"),
    ],
)
def test_a_bad_function_is_named_and_finished_draws_are_kept(fault, message, tmp_path):
    def street(distance_m, rng):
        return fault() if distance_m == 40 else link(0, rng)

    with pytest.raises(ValueError, match=rf"street\(40, rng\), in draw 0, {message}"):
        sweep(street, "distance_m", [20, 30, 40], "random", path=tmp_path / "s")
    assert [record.point for record in rislab.load_sweep(tmp_path / "s").records] == [0, 1]


def test_a_parameter_cannot_hide_a_column():
    for column in sweep(link, "x", [0], "random").rows()[0].keys() - {"x"}:
        with pytest.raises(ValueError, match="parameter must name"):
            sweep(link, column, [0], "random")
