"""A saved sweep resumes and grows, and never gives stale or mixed results."""

import importlib
import json
import os
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rislab
from rislab import Method, load_sweep
from rislab.experiments.draws import Draws

from ..support import DATA

SCENARIO = rislab.Scenario(ris_shape=(4, 3), noise_dbm=-100)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def sweep(**changes):
    settings = {"scenario": SCENARIO, "parameter": "power_dbm", "values": [10, 30], "draws": 4}
    return rislab.sweep(
        **settings | {"methods": ["sesd", "refine"], "progress": False} | changes
    )


@pytest.fixture
def path(tmp_path):
    return tmp_path / "new" / "s.jsonl"


@pytest.fixture
def runs(monkeypatch):
    """The (point, draw, label) of each run. After a None, the third task is interrupted."""
    ran, run = [], Draws.run

    def watched(self, point, draw, labels):
        if None in ran and len({x[:2] for x in ran[ran.index(None) + 1 :]}) == 2:
            ran.clear()
            raise KeyboardInterrupt
        ran.extend((point, draw, label) for label in labels)
        return run(self, point, draw, labels)

    monkeypatch.setattr(Draws, "run", watched)
    return ran


def test_resuming_redoes_only_what_is_missing(path, runs):
    whole = sweep()
    runs.append(None)
    with pytest.raises(KeyboardInterrupt):
        sweep(path=path)
    assert load_sweep(path).sum_rates("sesd").shape == (2, 1)
    path.write_bytes(path.read_bytes()[:-40])  # a kill tears the second line
    assert sweep(path=path) == whole == load_sweep(path)
    assert len(runs) == 7 * 2


def test_a_file_grows_by_draws_and_methods(path, runs):
    grown = {"methods": ["random", "refine", "ceiling", "sesd"], "draws": 6}
    fresh, small = sweep(**grown), sweep(path=path)
    old = {(r.point, r.draw, r.method) for r in small.records}
    runs.append(None)
    with pytest.raises(KeyboardInterrupt):
        sweep(path=path, **grown)
    assert set(small.records) < set(load_sweep(path).records)
    assert sweep(path=path, **grown) == fresh == load_sweep(path)
    assert len(set(runs)) == len(runs) == 48 - 16 - 4 and not old & set(runs)
    assert_allclose(load_sweep(path).seconds("sesd")[:, :4], small.seconds("sesd"), rtol=0)

    runs.clear()
    assert sweep(path=path) == small and not runs  # asking for less drops nothing
    sweep(path=path, methods=["nearest"], draws=1)
    assert set(fresh.records) < set(load_sweep(path).records)


def test_a_failure_while_the_header_is_replaced_loses_nothing(path, monkeypatch):
    sweep(path=path)
    before = path.read_bytes()

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        sweep(path=path, draws=5)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"seed": 1}, "seed"),
        ({"alphabet": [1, 1j]}, "alphabet"),
        ({"values": [10]}, "values"),
        ({"methods": {"sesd": {"tolerance": 0.1}}}, "methods"),
        ({"methods": {"sesd": {"alphabet": [1, 1j]}}}, "methods"),
        ({"methods": {"sesd": Method(lambda *given: given[2])}}, "methods"),
        ({"power_control": True}, "methods"),
        ({"scenario": SCENARIO.replace(num_users=2)}, "num_users"),
        ({"scenario": SCENARIO.replace(downlink=True)}, "downlink"),
    ],
)
def test_other_settings_are_refused(changes, name, path):
    sweep(path=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"holds results for {name}"):
        sweep(path=path, **changes)
    assert path.read_bytes() == before


def test_an_alphabet_may_differ_in_its_last_digit_and_no_more(path):
    states = rislab.uniform_alphabet(3)
    sweep(path=path, alphabet=states, draws=1)
    assert len(sweep(path=path, alphabet=states * (1 + 2e-16), draws=2).records) == 8
    with pytest.raises(ValueError, match="alphabet"):
        sweep(path=path, alphabet=states * (1 - 1e-9))


def test_foreign_newer_and_damaged_files_are_left_alone(path):
    sweep(path=path)
    header, *lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
    newer = json.dumps(json.loads(header) | {"format_version": 99}) + "\n"
    damaged = header + "{oops\n" + lines[0]
    for text, message in [("my notes", "not a sweep"), (newer, "upgrade"), (damaged, "line 2")]:
        path.write_text(text, encoding="utf-8")
        with pytest.raises(ValueError, match=message):
            sweep(path=path)
        assert path.read_text(encoding="utf-8") == text


def test_two_sweeps_on_one_path_do_not_mix(path):
    def meanwhile(system, alphabet, theta0, rng):
        with pytest.raises(ValueError, match="another run is writing"):
            sweep(path=path)
        return theta0

    assert sweep(path=path, methods=Method(meanwhile)) == load_sweep(path)


def own_code(kind, sign):
    """Return a sweep's keywords, in which `sign()` decides the results."""

    def link(power_dbm, rng):
        return SCENARIO.replace(power_dbm=power_dbm + sign()).draw(rng)

    class Changed(rislab.Scenario):
        def draw(self, seed=0):
            return super().draw(seed).replace(noise_dbm=-100 + sign())

    def method(system, alphabet, theta0, rng):
        return np.append(sign() * theta0[:1], theta0[1:])

    return {
        "link": {"scenario": link},
        "subclass": {"scenario": Changed(ris_shape=(4, 3))},
        "method": {"methods": {"sesd": {}, "refine": Method(method)}},
        "step": {"methods": {"refine": lambda B, b, a, theta0: method(B, a, theta0, None)}},
    }[kind]


@pytest.mark.parametrize("kind", ["link", "subclass", "method", "step"])
@pytest.mark.parametrize("draws", [4, 5])
def test_changed_code_is_refused_and_other_code_with_the_same_results_is_not(kind, draws, path):
    old = sweep(path=path, **own_code(kind, lambda: 1))
    before = path.read_bytes()
    with pytest.raises(ValueError, match="out of date.*'refine'") as caught:
        sweep(path=path, draws=draws, **own_code(kind, lambda: -1))
    assert path.read_bytes() == before and ("'sesd'" in str(caught.value)) == (
        kind in "link subclass"
    )
    assert sweep(path=path, replay=False, **own_code(kind, lambda: -1)) == old
    same = own_code(kind, lambda: 2 - 1) | {"draws": draws}
    assert sweep(path=path, **same) == sweep(**same)


def test_a_subclass_is_not_taken_for_the_plain_scenario(path):
    sweep(path=path, **own_code("subclass", lambda: 1))
    with pytest.raises(ValueError, match="out of date"):
        sweep(path=path, scenario=rislab.Scenario(ris_shape=(4, 3)))


@pytest.mark.parametrize(
    ("values", "draws", "count"), [(1, 9, 3), (2, 2, 3), (5, 9, 5), (1, 2, 2)]
)
def test_the_replay_has_three_runs_and_one_at_each_value(values, draws, count, path, runs):
    given = own_code("method", lambda: 1) | {"values": range(values), "draws": draws}
    sweep(path=path, **given)
    runs.clear()
    sweep(path=path, **given)
    points, _, labels = zip(*runs, strict=True)
    assert len(set(runs)) == count and set(points) == set(range(values))
    assert set(labels) == {"refine"}  # the other has no code of the user's


def test_a_new_method_alone_cannot_vouch_for_the_channels(path):
    sweep(path=path, **own_code("link", lambda: 1))
    with pytest.raises(ValueError, match="keep one of its methods"):
        sweep(path=path, methods=["random"], **own_code("link", lambda: -1))


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_an_edited_helper_module_is_noticed(jobs, path, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    name = f"helper_of_{jobs}"
    (tmp_path / f"{name}.py").write_text("def sign(): return 1", "utf-8")
    helper = importlib.import_module(name)
    given = own_code("method", lambda: helper.sign()) | {"path": path, "jobs": jobs}
    sweep(**given)
    (tmp_path / f"{name}.py").write_text("def sign(): return -1", "utf-8")
    importlib.reload(helper)
    with pytest.raises(ValueError, match="out of date"):
        sweep(**given)


def keep(B, b, alphabet, theta0):
    return theta0


WEIGHTED = {"scenario": SCENARIO.replace(num_users=3), "priorities": [3, 1, 2]}
UNCHANGED = {
    "weighted": "refine",
    "paper": "sesd",
    "capped": {"method": "sesd", "max_nodes": 10000},
}


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("1", {"methods": ["sesd"], "power_control": False}),
        ("1-own-solver", {"methods": [keep, "refine"]}),
        ("2", WEIGHTED | {"methods": UNCHANGED}),
        ("3", WEIGHTED | {"methods": UNCHANGED | {"box": "box"}}),
    ],
)
def test_half_finished_sweeps_of_each_format_open_and_resume(name, given, tmp_path):
    path = shutil.copy(DATA / f"sweep-format-{name}.jsonl", tmp_path)
    old = load_sweep(path)
    assert old.records[0].power_watt == pytest.approx([0.01] * len(old.records[0].rates))
    resumed, fresh = sweep(**given, draws=3, path=path), sweep(**given, draws=3)
    again = load_sweep(path)
    assert set(again.records) == {*old.records, *resumed.records}
    assert set(np.isnan(again.seconds(again.methods[0])[:, 0])) == {name != "3"}
    for method in resumed.methods:
        assert_allclose(resumed.goal_values(method), fresh.goal_values(method))
    with open(path, encoding="utf-8") as file:
        header, *_ = (json.loads(line, parse_constant=pytest.fail) for line in file)
    assert header["format_version"] == 3


def test_a_method_that_a_release_has_changed_is_named(path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("rislab.experiments.store.__version__", "0.4.0")
        earlier.setattr("rislab.methods.refine.TIE", 0.05)
        sweep(path=path)
    with pytest.raises(ValueError, match=r"other results for 'refine' \([^)]*\)\. .*0.4.0"):
        sweep(path=path, draws=5)
    sweep(path=path, methods={"sesd": "sesd", "new refine": "refine"})  # as it advises


def test_a_run_that_ends_alike_by_another_course_is_described_so(path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("rislab.experiments.store.__version__", "0.4.0")
        sweep(path=path, methods=["refine"])
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace('"history": [', '"history": [0, '), encoding="utf-8")
    with pytest.raises(ValueError, match=r"'refine' \(still [\d.]+, but by another course"):
        sweep(path=path, methods=["refine"], draws=5)
