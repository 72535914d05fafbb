import csv
import functools
import itertools
import os
import warnings

import joblib
import numpy as np
import pytest
import scipy.stats
import threadpoolctl
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import rislab
from rislab.experiments.tasks import run_parallel

SCENARIO = rislab.Scenario(ris_shape=(4, 3), noise_dbm=-100)
METHODS = {"sesd": "sesd", "nearest": {}, "quick": {"method": "search", "effort": 0.01}}


def sweep(**changes):
    settings = {"scenario": SCENARIO, "parameter": "power_dbm", "values": np.array([10, 30])}
    return rislab.sweep(
        **settings | {"methods": METHODS, "draws": 4, "progress": False} | changes
    )


@pytest.fixture(scope="module")
def reference():
    return sweep()


def test_methods_share_channels_and_starts_as_documented(reference):
    channel, start = (np.random.SeedSequence(0, spawn_key=(2, i)) for i in range(2))
    alone = rislab.optimize(
        SCENARIO.replace(power_dbm=30).draw(channel), [1, -1], "sesd", seed=start
    )
    assert reference.sum_rates("sesd")[1, 2] == pytest.approx(alone.sum_rate)
    for method in METHODS:
        assert reference.select(method, 1)[2].history[0] == pytest.approx(alone.history[0])


def test_interval_is_students(reference):
    mean, half_width = reference.summary("sesd")
    expected = scipy.stats.ttest_1samp(
        reference.sum_rates("sesd"), 0, axis=1
    ).confidence_interval()
    assert_allclose([mean - half_width, mean + half_width], expected)
    assert np.isnan(rislab.mean_and_interval([1.0])[1])


def test_workers_change_nothing(reference):
    assert sweep(jobs=2) == reference


@pytest.mark.slow
def test_dask_changes_nothing(reference, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        assert sweep(path=tmp_path / "s.jsonl") == reference
        own = {"scenario": lambda x, rng: SCENARIO.replace(power_dbm=x).draw(rng)}
        for draws in (2, 4):
            result = sweep(**own, draws=draws, path=tmp_path / "own.jsonl")
        assert result.records == reference.records
        assert (
            sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 8
        )
    assert rislab.load_sweep(tmp_path / "s.jsonl") == reference


@pytest.mark.parametrize("downlink", [False, True])
def test_goals_for_the_sweep_and_for_one_method(downlink, tmp_path):
    scenario, weights = SCENARIO.replace(num_users=3, downlink=downlink), np.array([3, 1, 2])
    methods = {"refine": {}, "fair": {"method": "refine", "goal": "min", "priorities": None}}
    given = {"scenario": scenario, "methods": methods, "draws": 1, "path": tmp_path / "s"}
    result = sweep(**given, priorities=weights, power_control=True)
    assert result == rislab.load_sweep(tmp_path / "s")
    weighted, fair = result.records[2:]
    assert result.goal_values("refine")[1, 0] == pytest.approx(weights @ weighted.rates)
    assert result.sum_rates("refine")[1, 0] == pytest.approx(sum(weighted.rates))
    assert fair.rates == pytest.approx([fair.value] * 3, rel=1e-4)
    assert (sum if downlink else max)(fair.power_watt) == pytest.approx(1)
    assert result.goal_summary("fair")[0][1] == pytest.approx(min(fair.rates))
    assert result.summary("fair")[0][1] == pytest.approx(sum(fair.rates))
    row = result.rows()[2]
    assert (row["value"], row["sum_rate"]) == (weighted.value, weighted.sum_rate)
    with pytest.raises(ValueError, match="holds results for methods"):
        sweep(**given, priorities=weights[::-1], power_control=True)


def test_plots_show_the_goal_that_the_methods_share():
    result = sweep(methods=["random"], priorities=[2, 0, 0, 0, 0, 0], draws=2)
    axes = rislab.viz.plot_sweep(result, Figure().add_subplot())
    first_user = [[r.rates[0] for r in result.select("random", point)] for point in range(2)]
    assert_allclose(axes.lines[0].get_ydata(), 2 * np.mean(first_user, axis=1))
    assert axes.get_ylabel().startswith("weighted sum rate")


def test_csv_has_every_draw(reference, tmp_path):
    reference.to_csv(tmp_path / "r.csv")
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text(encoding="utf-8").splitlines()))
    assert [float(row["sum_rate"]) for row in rows] == [r.sum_rate for r in reference.records]


def test_a_label_stays_text_in_a_spreadsheet(tmp_path):
    sweep(methods={"=1+1": "random"}, values=[-10], draws=1).to_csv(tmp_path / "r.csv")
    (row,) = csv.DictReader((tmp_path / "r.csv").read_text(encoding="utf-8").splitlines())
    assert (row["method"], row["power_dbm"]) == ("'=1+1", "-10.0") and float(row["seconds"]) > 0


def test_the_default_methods_include_one_that_beats_random_phases():
    result = rislab.sweep(rislab.Scenario(ris_shape=(4, 4)), "power_dbm", [20], draws=1)
    best = max(result.records, key=lambda record: record.value)
    assert best.method == "search" and best.value > 1.2 * best.history[0]


def test_a_method_has_its_own_alphabet():
    two_bits = rislab.uniform_alphabet(2)
    mixed = sweep(methods={"one": "refine", "two": {"method": "refine", "alphabet": two_bits}})
    for label, alphabet in [("one", [1, -1]), ("two", two_bits)]:
        alone = sweep(methods="refine", alphabet=alphabet)
        assert_allclose(mixed.sum_rates(label), alone.sum_rates("refine"))
    with pytest.raises(ValueError, match="not angles"):
        sweep(methods={"refine": {"alphabet": [0, 180]}})


@pytest.mark.parametrize("goal", ["sum", "min"])
@pytest.mark.parametrize("priorities", [None, [3, 0.5]])
def test_the_bound_is_an_entry_and_bounds_the_goal(goal, priorities):
    scenario = SCENARIO.replace(num_users=2)
    asked = {"goal": goal, "priorities": priorities, "power_control": True}
    result = sweep(scenario=scenario, methods={"exhaustive": {}, "bound": "ceiling"}, **asked)
    system = scenario.replace(power_dbm=30).draw(np.random.SeedSequence(0, spawn_key=(2, 0)))
    total = rislab.ceiling(system, [1, -1])
    assert result.sum_rates("bound")[1, 2] == total
    splits = np.linspace([0, total], [total, 0], 100_001) * (priorities or 1)
    assert_allclose(result.goal_values("bound")[1, 2], getattr(splits, goal)(1).max(), 1e-4)
    assert np.all(result.goal_values("exhaustive") <= result.goal_values("bound"))
    assert result.rows()[1]["smallest_rate"] is None


def test_a_record_has_its_methods_time_without_compiling(monkeypatch):
    event, now = pytest.importorskip("numba.core.event"), [0.0]
    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    monkeypatch.setattr(event, "timer", lambda: now[0])

    def link(power_dbm, rng):
        now[0] += 1000
        return SCENARIO.draw(rng)

    def method(system, alphabet, theta0, rng):
        now[0] += 3
        with event.trigger_event("numba:compiler_lock"):
            now[0] += 50
        return theta0

    result = sweep(scenario=link, methods=[rislab.Method(method), "random"])
    assert (
        result.seconds("method").tolist() == [[3] * 4] * 2
        and not result.seconds("random").any()
    )


def test_unproven_steps_warn_once():
    with pytest.warns(rislab.BudgetWarning) as caught:
        sweep(methods={"sesd-plain": {"max_nodes": 1}})
    assert len(caught) == 1


def test_gauss_newton_warns_of_its_budget_but_not_of_unproven_steps(monkeypatch):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = sweep(methods={"sesd-newton": {"max_nodes": 20}}, draws=1)
    assert all(r.value > r.history[0] and r.steps_proven < r.iterations for r in result.records)
    monkeypatch.setattr("rislab.methods.budget.RUN_WORK", 1)
    with pytest.warns(rislab.BudgetWarning, match="^2 runs ended on their budget"):
        sweep(methods=["sesd-newton"], draws=1)


@pytest.mark.parametrize(
    "bad",
    [
        {"parameter": "snr"},
        {"values": []},
        {"draws": 0},
        {"jobs": 0},
        {"methods": []},
        {"priorities": [1]},
        {"goal": "max"},
        {"scenario": 3},
        {"draws": 10**9},
        {"values": range(10**12)},
        {"values": itertools.count()},
        {"methods": {"search": {"seed": 1}}},
    ],
)
def test_bad_input(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        sweep(**bad)


def test_a_sweep_that_cannot_finish_begins_no_file(tmp_path):
    with pytest.raises(ValueError, match="past its limit"):
        sweep(
            parameter="ris_shape",
            values=[(2, 1), (8, 8)],
            methods=["exhaustive"],
            path=tmp_path / "s",
        )
    assert not (tmp_path / "s").exists()


def test_threads_leave_blas_and_the_warning_filters_as_they_were(reference):
    with threadpoolctl.threadpool_limits(2, "blas"), joblib.parallel_config("threading"):
        before = threadpoolctl.threadpool_info(), list(warnings.filters)
        assert sweep(jobs=4) == reference
        assert (threadpoolctl.threadpool_info(), warnings.filters) == before


@pytest.mark.slow
def test_a_killed_worker_is_named():
    with pytest.raises(RuntimeError, match=r"^a worker process was killed.*fewer jobs$"):
        run_parallel([functools.partial(os._exit, 9)], 2, print)


def test_a_tilde_means_home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    result = sweep(path="~/s", methods=["random"])
    result.to_csv("~/s.csv")
    assert os.listdir() == ["home"] and sorted(set(os.listdir("home")) - {".s.lock"}) == [
        "s",
        "s.csv",
    ]
    assert rislab.load_sweep("~/s") == result
    result.to_csv("~no-such-user.csv")
    assert "~no-such-user.csv" in os.listdir()
