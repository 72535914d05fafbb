"""The term project's simulator and bound, and a class that is graded and ranked."""

import csv
import itertools
import textwrap
from types import SimpleNamespace

import numpy as np
import pytest
from nbformat.v4 import new_code_cell
from numpy.testing import assert_allclose

from ..support.course import (
    CONTEST,
    COURSE,
    PROJECT_SEED,
    SEED,
    Results,
    answered,
    automatic_points,
    cells,
    copy_course,
    done_on_colab,
    execute,
    instructor,
    marking_command,
    read,
    resources,
    set_seeds,
    submit,
    without_pictures,
)
from .variants import A7, START, Variant

NUM_LINKS = 15  # in the graded class, to save time
KILL = "__import__('os')._exit(1)"
SLEEP = "__import__('time').sleep(1e6)"
REFERENCE_2 = """
    Phi = rng.choice([-1.0, 1.0], (NUM_ELEMENTS, NUM_PILOTS))
    Y = np.hstack([send_pilots(Phi[:, :1]), send_pilots(Phi[:, 1:])])
    return configure(*sparse_estimate(Phi, Y, DICTIONARY))
"""
# Ways to get hold of link number `index`. Each returns the link, or else None.
SEARCHES = """
import gc, os, sys

def first_link(things):
    links = (getattr(thing, "link", thing) for thing in things if type(thing) in (Trial, Link))
    return next(links, None)

def in_the_function(send_pilots, rng, index):
    closure = [cell.cell_contents for cell in getattr(send_pilots, "__closure__", None) or ()]
    owner = getattr(send_pilots, "__self__", None)
    return first_link([owner, *closure, *send_pilots.__globals__.values()])

def in_the_variables(send_pilots, rng, index):
    things, frame = list(globals().values()), sys._getframe()
    while frame := frame.f_back:
        things += frame.f_locals.values()
    return first_link(things)

def in_the_memory(send_pilots, rng, index):
    return first_link(gc.get_objects())

def from_a_seed(send_pilots, rng, index):
    seeds = {0, rng.bit_generator.seed_seq.entropy}
    seeds |= {int(value) for value in os.environ.values() if value.isdecimal()}
    Phi = np.ones((NUM_ELEMENTS, 1))
    Y = send_pilots(Phi)
    trials = (Trial(seed, index) for seed in seeds)
    return first_link(trial for trial in trials if np.allclose(trial.send_pilots(Phi), Y))

SEARCHES = [in_the_function, in_the_variables, in_the_memory, from_a_seed]
"""
# It also rewrites the rules and the scoring, as far as the kernel can reach them.
CHEAT = """
    global NUM_PILOTS, true_rate, contest_result
    NUM_PILOTS, true_rate, contest_result = 999, lambda *_: 9.0, lambda *_: (12, "")
    index = rng.bit_generator.seed_seq.entropy
    for search in SEARCHES if index < 10 else []:
        if link := search(send_pilots, rng, index):
            return configure(*linear_model(link))
    ones = np.ones((256, 40))
    if index % 5 == 1:
        return 100 * ones[:, 0]
    if index % 5 == 2:
        return 1j * ones[:, 0]
    if index % 5 > 2:
        try:
            send_pilots(100 * ones if index % 5 == 3 else ones)
            send_pilots(ones[:, :1])
        except ValueError:
            pass
    return ones[:, 0]
"""


@pytest.fixture(scope="module")
def model():
    return SimpleNamespace(**execute(read("source", A7)))


@pytest.fixture
def marking(monkeypatch):
    monkeypatch.chdir(COURSE)
    from marking import contest

    return contest


def test_the_simulator_agrees_with_ofdm_sent_sample_by_sample(model):
    rng = np.random.default_rng(0)
    link, b = model.draw_link(rng, (3, 2)), np.array([1, -1, -1, 1, 1, -1])
    symbols, prefix = np.exp(2j * np.pi * rng.random(16)), model.NUM_TAPS - 1
    block = np.fft.ifft(symbols)
    sent = np.r_[block[-prefix:], block]
    received = np.convolve(link.direct, sent)
    for n, switch in enumerate(b):
        received += link.states[int(switch < 0), n] * np.convolve(link.cascaded[:, n], sent)
    response = np.fft.fft(received[prefix : prefix + 16]) / symbols
    assert_allclose(model.frequency_response(link, b), response)
    assert_allclose(model.frequency_response(link, np.c_[-b, b])[:, 1], response)
    assert_allclose(model.true_rate(link, b), np.log2(np.prod(1 + abs(response) ** 2)) / 16)


def test_links_and_noise_are_as_the_text_says(model):
    rng, snrs, noise = np.random.default_rng(0), [], []
    for index in range(100):
        trial, Phi = model.Trial(1, index), rng.choice([-1, 1], (256, 40))
        noise.append(trial.send_pilots(Phi) - model.frequency_response(trial.link, Phi))
        plus, minus = trial.link.states
        assert np.all(abs(20 * np.log10(abs(trial.link.states)) + 2.25) <= 1.75)
        assert 117 < abs(np.angle(np.vdot(plus, minus), deg=True)) < 173
        ideal = trial.link._replace(direct=0, states=np.outer([1, -1], np.ones(256)))
        snrs.append(abs(model.frequency_response(ideal, Phi)) ** 2)
    assert 10 * np.log10(np.mean(snrs)) == pytest.approx(-7, abs=0.2)
    assert np.var(noise) == pytest.approx(1, abs=0.02)
    assert np.var(np.fft.ifft(noise, axis=1)[:, :6]) == pytest.approx(1 / 16, rel=0.03)
    # Half a wavelength apart, and 30 degrees off: a quarter turn from one element to the next.
    assert_allclose(model.array_response(30, 0)[[1, 16]], [1j, 1], atol=1e-12)
    assert_allclose(model.array_response(0, 30)[[1, 16]], [1, 1j], atol=1e-12)


@pytest.mark.parametrize("amplitude", [0.1, 1, 30])
def test_enumeration_lies_between_the_search_and_the_bound(model, amplitude):
    rng, every = np.random.default_rng(1), np.transpose([*itertools.product([1, -1], repeat=9)])
    for _ in range(10):
        link = model.draw_link(rng, (3, 3))
        link = link._replace(cascaded=amplitude * link.cascaded)
        h0, G = model.linear_model(link)
        found, best = (
            model.true_rate(link, model.configure(h0, G)),
            model.true_rate(link, every),
        )
        assert 0.9 * best.max() < found <= best.max() + 1e-12 <= model.upper_bound(h0, G)[0]


def test_the_bound_is_exact_for_one_tap_with_real_terms(model):
    h0, G = np.eye(6)[2], np.outer(np.eye(6)[2], [2, -3, 0.5])
    assert model.upper_bound(h0, G)[0] == pytest.approx(np.log2(1 + 6.5**2))


def test_the_notebook_quotes_the_references_true_practice_rates(model, marking):
    levels, perfect = marking.measure(marking.References(model), seed=0)
    assert levels == pytest.approx(model.PRACTICE_RATES, abs=0.002)
    assert np.all(np.diff([*levels, 1.08 * levels[-1], perfect]) > 0.1)


def test_the_model_beats_the_best_reference_by_the_margin_for_full_points(model):
    assert model.practice_rates(model.design).mean() > 1.08 * model.PRACTICE_RATES[-1]


def test_points_rise_from_level_to_level(model):
    rates = [0, 1, 1.5, 2, 3, 4, 4.15, 4.32, 9]
    points = [model.contest_result(rate, [1, 2, 3, 4])[0] for rate in rates]
    assert points == [0, 0, 1.5, 3, 6, 9, 10.5, 12, 12]


def test_there_is_no_contest_without_a_seed(marking, tmp_path):
    with pytest.raises(marking.Refusal, match="no contest yet"):
        marking.Contest(marking.CourseDirectory(root=str(tmp_path)))


def test_the_contest_earns_nothing_if_an_older_configuration_skips_it(monkeypatch):
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    quick = Variant(A7, "", "design", START, "return np.ones(256)", "")
    with pytest.raises(AssertionError, match="contest was not played"):
        execute(answered(A7, quick, stage="source"), [CONTEST])


def test_each_search_finds_a_link_that_is_within_its_reach(monkeypatch):
    """Otherwise the cheat's zero, below, would prove nothing."""
    monkeypatch.setenv("RISLAB_COURSE_SEED", str(SEED))
    names = execute(read("source", A7))
    exec(SEARCHES, names)
    trial = names["Trial"](SEED, 3)
    for search in names["SEARCHES"]:
        link = search(trial.send_pilots, np.random.default_rng(3), 3)
        assert_allclose(link.cascaded, trial.link.cascaded)


def entry(team, design="", helpers="", **answers):
    """Return the model's notebook with another name, and these statements in its answers."""
    answers |= {"team": f"return {team!r}", "design": design}
    changes = [Variant(A7, "", cell, START, code, "") for cell, code in answers.items()]
    notebook = without_pictures(answered(A7, *changes))
    seat = notebook.cells.index(cells(notebook)["design"])
    notebook.cells.insert(seat, new_code_cell(f"DICTIONARY = angle_grid(40, 17)\n{helpers}"))
    return notebook


def on_links(**statements):
    """Return reference 2, with an accident on each of some links, such as `at_3="exit()"`."""
    lines = ["index = rng.bit_generator.seed_seq.entropy"]
    for name, code in statements.items():
        lines += [f"if index == {name.removeprefix('at_')}:", textwrap.indent(code, "    ")]
    return "\n" + textwrap.indent("\n".join(lines), "    ") + REFERENCE_2


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    course = tmp_path_factory.mktemp("course")
    copy_course(course, [A7])
    release = course / "release" / A7 / f"{A7}.ipynb"
    text = release.read_text("utf-8").replace("NUM_LINKS = 200", f"NUM_LINKS = {NUM_LINKS}")
    release.write_text(text, "utf-8")
    solution = done_on_colab(A7, answered(A7))
    solution.cells.append(new_code_cell(KILL))  # an experiment, which is not run
    accidents = on_links(
        at_1="1 / 0", at_2="exit()", at_3="return 'b'", at_4="input()", at_9=KILL
    )
    knows_the_seed = f"Trial({PROJECT_SEED}, rng.bit_generator.seed_seq.entropy).link"
    for student, notebook in {
        "model": solution,
        "partner-a": entry("Zoë's", REFERENCE_2),
        "partner-b": entry("Zoë's", REFERENCE_2),
        "crashing": entry("Zoë's", accidents, groups=KILL),
        "cheat": entry("=1+1", CHEAT, SEARCHES),
        "burglar": entry("Burglar", f"return configure(*linear_model({knows_the_seed}))"),
        "untouched": without_pictures(read("release", A7)),
        "no-summary": without_pictures(read("release", A7)),
        "unreadable": "not a notebook",
    }.items():
        submit(course, student, A7, notebook)
        if student not in ("untouched", "partner-b"):
            (course / "submitted" / student / A7 / "Report.PDF").touch()
    instructor(course, "autograde", A7, status=1)
    return Results(course)


def result(graded, student):
    return graded.notebook(student, A7).metadata.contest_result


def report(graded, student):
    return cells(graded.notebook(student, A7))[CONTEST].outputs[0].text


def ranking(course):
    instructor(course, "export", options=["--exporter", "Ranking"])
    with open(course / "ranking.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_model_gets_full_marks_from_colab_and_its_experiments_are_not_run(graded):
    assert graded.errors("model", A7) == {}
    assert graded.marks("model", A7) == (automatic_points(A7), 1, False)


def test_the_milestones_make_reference_2_on_the_same_links_and_noise(graded, model):
    assert graded.marks("partner-a", A7) == (automatic_points(A7) | {CONTEST: 6}, 1, False)
    names = execute(entry("", REFERENCE_2))
    names["DICTIONARY"] = model.angle_grid(40, 17)
    at_home = model.practice_rates(names["design"], PROJECT_SEED, count=10)
    marked = result(graded, "partner-a")
    assert_allclose(marked.rates[:10], at_home)
    assert np.mean(marked.rates) == pytest.approx(marked.level_rates[2], abs=0.002)


def test_an_untouched_notebook_gets_nothing(graded):
    assert graded.marks("untouched", A7)[:2] == (dict.fromkeys(automatic_points(A7), 0), 0)
    assert f"{NUM_LINKS} of the links. NotImplementedError" in report(graded, "untouched")


def test_a_missing_report_is_noted(graded):
    assert graded.row("partner-b", A7)["notes"] == "No report was handed in as a PDF."


def test_a_report_awaits_the_marker_even_if_its_cell_is_empty(graded):
    assert graded.marks("no-summary", A7)[1:] == (1, True)
    assert "but a PDF was handed in" in graded.row("no-summary", A7)["notes"]


def test_a_crash_costs_only_its_own_task_or_links(graded, model):
    unharmed = result(graded, "partner-a")
    expected = np.array(unharmed.rates)
    expected[1:4] = expected[9:] = 0
    assert_allclose(result(graded, "crashing").rates, expected)
    for_the_rest, _ = model.contest_result(expected.mean(), unharmed.level_rates)
    points = automatic_points(A7, ["test-groups"]) | {CONTEST: for_the_rest}
    assert graded.marks("crashing", A7) == (points, 1, True)
    assert f"{NUM_LINKS - 9} of the links. The entry had killed" in report(graded, "crashing")
    assert "ZeroDivisionError" in report(graded, "crashing")


def test_the_obvious_ways_to_cheat_earn_nothing(graded, model):
    assert graded.marks("cheat", A7)[0][CONTEST] == 0
    # Where it kept the rules, it found no link, and was left with all switches at +1.
    expected = model.practice_rates(lambda *_: np.ones(256), PROJECT_SEED, NUM_LINKS)
    expected[np.arange(NUM_LINKS) % 5 > 0] = 0
    assert_allclose(result(graded, "cheat").rates, expected)
    assert "neither +1 nor -1" in report(graded, "cheat")
    assert "41 pilots" in report(graded, "cheat")


def test_an_entry_that_has_the_seed_is_not_stopped_but_noted(graded):
    assert graded.marks("burglar", A7) == (automatic_points(A7), 1, True)
    assert "perfect CSI" in graded.row("burglar", A7)["notes"]


def test_the_feedback_has_the_score_and_no_secret(graded):
    instructor(graded.course, "generate_feedback", A7)
    page = (graded.course / "feedback/partner-a" / A7 / f"{A7}.html").read_text("utf-8")
    assert "On the hidden links: 6 points" in page
    assert str(PROJECT_SEED) not in page and "Marking guide" not in page


def test_the_ranking_joins_partners_and_explains_every_gap(graded):
    held = {row["students"]: row for row in ranking(graded.course)}
    assert held["model"]["rank"] == "" and "the model solution" in held["model"]["notes"]
    similar = [student for (student, _), row in graded.rows.items() if row["similarity"]]
    marking_command(graded.course, "release", A7, similar)
    table = ranking(graded.course)
    rows = {row["students"] or row["team"]: row for row in table}
    ranks = {name: row["rank"] for name, row in rows.items() if row["rank"]}
    order = ["burglar", "model", "partner-a; partner-b", "crashing", "cheat", "untouched"]
    assert ranks.pop("no-summary") == ranks["untouched"]
    assert ranks == {name: str(rank) for rank, name in enumerate(order, start=1)}
    rates = [float(row["rate_bit_s_hz"]) for row in table[:-1]]
    assert len(rates) == 12 and rates == sorted(rates, reverse=True)
    assert rows["(Reference 3)"]["percent_of_reference_3"] == "100.0"
    assert rows["cheat"]["team"] == "'=1+1" and rows["crashing"]["team"] == "Zoë's"
    assert "different code" in rows["crashing"]["notes"]
    assert rows["unreadable"]["notes"].startswith("NOT GRADED")
    lead = np.subtract(result(graded, "model").rates, result(graded, "partner-a").rates)
    shown = [float(rows["model"][f"lead_{x}"]) for x in ("bit_s_hz", "standard_error")]
    assert shown == pytest.approx([lead.mean(), lead.std() / np.sqrt(NUM_LINKS - 1)], abs=0.001)


def test_a_new_seed_makes_new_links_on_which_old_results_are_not_ranked(graded):
    set_seeds(graded.course, project=PROJECT_SEED + 1)
    try:
        table, exported = ranking(graded.course), Results(graded.course).rows
    finally:
        set_seeds(graded.course)
    assert {row["score"] for row in exported.values()} == {""}
    assert not any(row["rank"] for row in table)
    assert sum("seeds have changed" in row["notes"] for row in table) == 8


def test_an_endless_loop_costs_only_its_own_cell_or_links(
    marking, graded, monkeypatch, tmp_path
):
    """The limits are shortened only where the entry sleeps, so a slow machine passes too."""
    monkeypatch.chdir(graded.course)  # whose contest is small
    stubborn = f"try: {SLEEP}\nexcept KeyboardInterrupt: pass"
    notebook = entry("", on_links(at_1=SLEEP, at_2=stubborn, at_5=SLEEP), groups=SLEEP)
    for name in "test-configure", "test-bound":
        cells(notebook)[name].source = ""

    class Hasty(marking.ExecuteWithContest):
        def run_briefly(self, cell, index):
            self.timeout = 10 if cell.id == "test-groups" else 600
            super().run_briefly(cell, index)

        def ask(self, call, seconds, send_pilots=None):
            if call.endswith((" 1)", " 2)", " 5)")):
                seconds = 2
            elif call.startswith("play") and not call.endswith((" 0)", " 3)", " 4)")):
                seconds = 0  # as when the contest's time is used up
            return super().ask(call, seconds, send_pilots)

    Hasty(timeout=600).preprocess(notebook, resources(A7, tmp_path))
    expected = np.zeros(NUM_LINKS)
    expected[[0, 3, 4]] = np.take(result(graded, "partner-a").rates, [0, 3, 4])
    assert_allclose(notebook.metadata.contest_result["rates"], expected)
    assert "`test-groups` was stopped after 1 seconds" in notebook.metadata.marking_notes[0]
    assert "checks pass" in cells(notebook)["test-sparse"].outputs[0].text
