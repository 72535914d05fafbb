import csv
import functools
import json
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
from rislab.experiments import run
from rislab.experiments.fingerprint import fingerprint, hidden_parts
from rislab.experiments.tasks import run_parallel

from ..support import DATA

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
        assert (
            sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 8
        )
    assert rislab.load_sweep(tmp_path / "s.jsonl") == reference


def test_resuming_redoes_only_what_is_missing(reference, tmp_path, monkeypatch):
    path, ran, run_task = tmp_path / "new" / "s.jsonl", [], run._run_task

    def interrupted_once(*arguments):
        ran.append(arguments[-2:])
        if len(ran) == 4:
            raise KeyboardInterrupt
        return run_task(*arguments)

    monkeypatch.setattr(run, "_run_task", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        sweep(path=path)
    assert rislab.load_sweep(path).sum_rates("sesd").shape == (2, 1)
    path.write_bytes(path.read_bytes()[:-40])  # a kill tears the third line
    assert sweep(path=path) == reference == rislab.load_sweep(path)
    assert len(ran) == 4 + 6


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"seed": 1}, "seed"),
        ({"draws": 5}, "draws"),
        ({"alphabet": [1, 1j]}, "alphabet"),
        ({"values": [10]}, "values"),
        ({"methods": {"sesd": {"tolerance": 0.1}}}, "methods"),
        ({"scenario": SCENARIO.replace(num_users=2)}, "num_users"),
    ],
)
def test_other_settings_are_refused(changes, name, tmp_path):
    base = {"path": tmp_path / "s.jsonl", "methods": ["sesd"]}
    sweep(**base)
    before = base["path"].read_bytes()
    with pytest.raises(ValueError, match=f"holds results for {name}"):
        sweep(**base | changes)
    assert base["path"].read_bytes() == before


def test_an_edited_step_solver_is_another_setting(tmp_path):
    sweep(path=tmp_path / "s", methods={"mine": lambda B, b, alphabet, theta0: theta0})
    with pytest.raises(ValueError, match="methods"):
        sweep(path=tmp_path / "s", methods={"mine": lambda B, b, alphabet, theta0: -theta0})


def test_foreign_newer_and_damaged_files_are_left_alone(tmp_path):
    path = tmp_path / "s.jsonl"
    sweep(path=path, methods=["random"])
    header, *lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
    newer = json.dumps(json.loads(header) | {"format_version": 99}) + "\n"
    damaged = header + "{oops\n" + lines[0]
    for text, message in [("my notes", "not a sweep"), (newer, "upgrade"), (damaged, "line 2")]:
        path.write_text(text, encoding="utf-8")
        with pytest.raises(ValueError, match=message):
            sweep(path=path, methods=["random"])
        assert path.read_text(encoding="utf-8") == text


def keep(B, b, alphabet, theta0):
    return theta0


@pytest.mark.filterwarnings("ignore:.*begun by rislab")
@pytest.mark.parametrize(
    ("name", "methods"), [("", ["sesd"]), ("-own-solver", [keep, "refine"])]
)
def test_half_finished_sweeps_of_0_1_0_open_and_resume(name, methods, tmp_path):
    stored, path = (
        DATA / f"sweep-format-1{name}.jsonl",
        tmp_path / "s",
    )
    path.write_bytes(stored.read_bytes())
    old = rislab.load_sweep(path)
    assert old.records[0].power_watt == pytest.approx([0.01] * 6)
    assert all(record.sum_rate == record.history[-1] for record in old.records)
    for other in [
        {"scenario": SCENARIO.replace(downlink=True)},
        {"power_control": True},
        {"priorities": range(6)},
    ]:
        with pytest.raises(ValueError, match=r"holds results for (downlink|methods)"):
            sweep(methods=methods, draws=2, path=path, **other)
    resumed = sweep(methods=methods, draws=2, path=path, goal="sum")
    assert set(old.records) < set(resumed.records) == set(rislab.load_sweep(path).records)
    for method in resumed.methods:
        assert_allclose(
            resumed.sum_rates(method), sweep(methods=methods, draws=2).sum_rates(method)
        )


def test_a_half_finished_sweep_of_0_2_0_resumes_and_names_what_changed(tmp_path, monkeypatch):
    monkeypatch.setattr("rislab.experiments.store.__version__", "0.3.0")
    path = tmp_path / "s"
    path.write_bytes((DATA / "sweep-format-2.jsonl").read_bytes())
    methods = {
        "weighted": "refine",
        "paper": "sesd",
        "capped": {"method": "sesd", "max_nodes": 10000},
        "fair": {"method": "refine", "goal": "min", "power_control": True},
        "rounded": "round",
    }
    given = {"scenario": SCENARIO.replace(num_users=3), "methods": methods, "draws": 2}
    old = rislab.load_sweep(path)
    with pytest.warns(
        UserWarning, match="draws of fair, rounded will mix.*budget of paper has"
    ):
        resumed = sweep(**given, priorities=[3, 1, 2], path=path)
    assert set(old.records) < set(resumed.records) == set(rislab.load_sweep(path).records)
    fresh = sweep(**given, priorities=[3, 1, 2])
    for method in ("weighted", "paper", "capped"):
        assert_allclose(resumed.goal_values(method), fresh.goal_values(method))
    with pytest.warns(UserWarning, match="fair, rounded come from an older algorithm"):
        assert sweep(**given, priorities=[3, 1, 2], path=path) == resumed


@pytest.mark.parametrize("downlink", [False, True])
def test_goals_for_the_sweep_and_for_one_method(downlink, tmp_path):
    scenario, weights = SCENARIO.replace(num_users=3, downlink=downlink), np.array([3, 1, 2])
    methods = {"refine": {}, "fair": {"method": "refine", "goal": "min", "priorities": None}}
    given = {"scenario": scenario, "methods": methods, "draws": 1, "path": tmp_path / "s"}
    result = sweep(**given, priorities=weights, power_control=True)
    assert result == rislab.load_sweep(tmp_path / "s")
    assert (
        json.loads((tmp_path / "s").read_text(encoding="utf-8").splitlines()[0])[
            "format_version"
        ]
        == 2
    )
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
    ],
)
def test_bad_input(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        sweep(**bad)


class Turn:
    def __init__(self, sign):
        self.sign = sign

    def __call__(self, B, b, alphabet, theta0):
        return self.sign * theta0


def closure(sign):
    return lambda B, b, alphabet, theta0: sign * theta0


def partial(sign):
    return functools.partial(lambda *arguments, sign: sign * arguments[-1], sign=sign)


def typed_at_a_prompt(text):
    def make(sign):
        names = {"__name__": "prompt"}
        exec(text.format(sign), names)
        return names["step"]

    return make


WITHOUT_SOURCE = [
    "def step(B, b, alphabet, theta0): return {} * theta0",
    "def step(B, b, alphabet, theta0): return [{} * x for x in theta0]",
    "class Step:\n def __call__(self, *given): return {} * given[3]\nstep = Step()",
    "class Step:\n k = {}\n def __call__(s, *given): return s.k * given[3]\nstep = Step()",
]


@pytest.mark.parametrize(
    "make", [Turn, closure, partial, *map(typed_at_a_prompt, WITHOUT_SOURCE)]
)
def test_values_bound_into_a_step_solver_are_settings(make, tmp_path):
    first, again = (sweep(path=tmp_path / "s", methods=[make(1)]) for _ in range(2))
    assert first == again
    with pytest.raises(ValueError, match="methods"):
        sweep(path=tmp_path / "s", methods=[make(-1)])


def test_two_sweeps_started_on_one_path_do_not_mix(tmp_path):
    path = tmp_path / "s"

    def meanwhile(B, b, alphabet, theta0):
        sweep(path=path, methods=["random"])
        return theta0

    with pytest.raises(ValueError, match="holds results for"):
        sweep(path=path, methods=[meanwhile])
    assert rislab.load_sweep(path) == sweep(methods=["random"])


@pytest.mark.parametrize(
    ("writer", "changes", "message"),
    [
        ("0.1.0", {"methods": {"quick": METHODS["quick"], "random": {}}}, "of quick will mix"),
        ("0.2.0", {"scenario": SCENARIO.replace(downlink=True)}, "of random will mix"),
        ("0.2.0", {"parameter": "downlink", "values": [False, True]}, "of random will mix"),
        ("0.2.0", {}, "none of its methods"),
        ("0.10.0", {}, "if a method differs"),
    ],
)
def test_resuming_with_another_version_warns(writer, changes, message, tmp_path, monkeypatch):
    path = tmp_path / "s"
    given = {"path": path, "methods": ["random"], "draws": 1} | changes
    monkeypatch.setattr("rislab.experiments.store.__version__", writer)
    sweep(**given)
    path.write_bytes(path.read_bytes()[:-1])
    monkeypatch.setattr("rislab.experiments.store.__version__", "0.3.0")
    with pytest.warns(UserWarning, match=f"begun by rislab {writer}.*{message}"):
        sweep(**given)


def test_a_compiled_step_solver_counts_as_its_function():
    step = pytest.importorskip("numba").njit(keep)
    assert fingerprint(step) == fingerprint(keep)
    assert hidden_parts([step]) == hidden_parts([keep])


def test_a_compiled_step_solver_resumes_a_sweep_of_0_1_0(tmp_path):
    """0.1.0 hashed it anew in each process, so the stored hash is arbitrary."""
    step, path = pytest.importorskip("numba").njit(keep), tmp_path / "s"
    text = (DATA / "sweep-format-1-own-solver.jsonl").read_text(encoding="utf-8")
    path.write_text(text.replace(fingerprint(keep), "keep 0123456789ab"), encoding="utf-8")
    with pytest.raises(ValueError, match="holds results for methods"):
        sweep(methods=[keep, "refine"], draws=2, path=path)
    old = rislab.load_sweep(path)
    with pytest.warns(UserWarning, match="only the name of your compiled solver"):
        resumed = sweep(methods=[step, "refine"], draws=2, path=path)
    assert set(old.records) < set(resumed.records) == set(rislab.load_sweep(path).records)


def test_a_sweep_that_cannot_finish_begins_no_file(tmp_path):
    with pytest.raises(ValueError, match="past its limit"):
        sweep(
            parameter="ris_shape",
            values=[(2, 1), (8, 8)],
            methods=["exhaustive"],
            path=tmp_path / "s",
        )
    assert not (tmp_path / "s").exists()


def test_the_slots_of_a_step_solver_are_settings(tmp_path):
    make = typed_at_a_prompt(
        "class Step:\n __slots__ = ('s',)\n def __call__(self, *given): return given[3]\n"
        "step = Step()\nstep.s = {}"
    )
    sweep(path=tmp_path / "s", methods=[make(1)])
    with pytest.raises(ValueError, match="other code or constants"):
        sweep(path=tmp_path / "s", methods=[make(2)])


@pytest.mark.parametrize(
    ("held", "use"), [("{}", ""), ("[{}]", "[0]"), ("dict(s={})", "['s']")]
)
def test_a_changed_global_of_a_step_solver_is_warned_about(held, use, tmp_path):
    make = typed_at_a_prompt(f"SIGN = {held}\ndef step(*given): return SIGN{use} * given[3]")
    sweep(path=tmp_path / "s", methods=[make(1)])
    with pytest.warns(UserWarning, match="global variable"):
        sweep(path=tmp_path / "s", methods=[make(-1)])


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
    assert os.listdir() == ["home"] and sorted(os.listdir("home")) == ["s", "s.csv"]
    assert rislab.load_sweep("~/s") == result
    result.to_csv("~no-such-user.csv")
    assert "~no-such-user.csv" in os.listdir()
