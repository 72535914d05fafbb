"""The "Your turn" tasks, and the program that joins them. The browser's tests repeat a few."""

import ast
import copy
import json
import re

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import rislab
from booktools.notebooks.convert import convert
from booktools.notebooks.hosting import Home
from booktools.site.live.session import Session
from booktools.source.chapters import Book
from rislab import wmmse

from ..support.tasks import PAGES, RIGHT, WRONG, answer

BOOK, EXPERIMENTS = Book(), "book/08_experiments"


def code(page):
    return [cell for cell in BOOK.pages[page].cells if cell.cell_type == "code"]


def cell(page, ending):
    (found,) = [x for x in code(page) if x.id.endswith(ending)]
    return found


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Give a function that runs a chapter's cell as the page does, and returns its output."""
    monkeypatch.chdir(tmp_path)
    session, kept = Session(), {}

    def run(page, source, ending="-task"):
        above = code(page)[: code(page).index(cell(page, ending))]
        cells = [[x.id, x.source, x.source, False] for x in above]
        request = {"cells": [*cells, ["mine", source, "", True]], "answers": kept}
        reply = json.loads(session.run(json.dumps(request), (output := []).append))
        kept.update(reply["answers"])
        return "".join(output) + reply.get("error", "")

    run.kept, run.names = kept, session.names
    return run


@pytest.mark.parametrize("task", PAGES)
def test_a_right_answer_passes_on_any_problems_and_is_kept(run, task):
    on_the_toy = cell(PAGES[task], "-answer").outputs[0].text
    for seed in range(30):
        output = run(PAGES[task], answer(task, seed=seed))
        assert output.startswith("Right") and on_the_toy in output
    assert list(run.kept) == [f"my_{task}.py"]


@pytest.mark.parametrize(("task", "old", "new", "hint"), WRONG)
def test_a_slip_is_named_and_nothing_is_kept(run, task, old, new, hint):
    for seed in range(3):
        output = run(PAGES[task], answer(task, old, new, seed))
        assert output.startswith("Not yet") and hint in output
    assert not run.kept


def test_the_problems_are_fresh_unless_a_seed_is_given(run):
    outputs = {run(PAGES["rates"], answer("rates", "log2", "log")) for _ in range(3)}
    assert len(outputs) > 1
    seed = re.search(r"my_rates, (\d+)", output := outputs.pop())[1]
    assert run(PAGES["rates"], answer("rates", "log2", "log", seed)) == output


def test_an_error_in_an_answer_points_to_its_line(run):
    output = run(PAGES["sesd"], answer("sesd", "nonlocal best, radius2, nodes", "pass"))
    assert "Line 12 of this cell:\n    nodes += 1\nUnboundLocalError" in output


@pytest.mark.parametrize("task", PAGES)
def test_the_books_answer_is_not_kept_as_the_readers(run, task):
    output = run(PAGES[task], f"check(book_{task})")
    assert output.startswith("Right") and f"call it my_{task}" in output and not run.kept


def test_fewer_nodes_a_list_and_a_trial_below_the_function_pass(run):
    leaf = "np.array(theta), total"
    assert "is kept" in run(PAGES["sesd"], answer("sesd", leaf, f"{leaf}; break"))
    source = answer("sesd", "return best, nodes", "return [best, nodes]\ntrial = signs")
    assert "is kept" in run(PAGES["sesd"], source)


def test_a_print_for_debugging_shows_once_and_not_in_chapter_8(run):
    source = answer("rates", "    return rates", "    print('here')\n    return rates")
    assert run(PAGES["rates"], source).count("here") == 1
    output = run(EXPERIMENTS, cell(EXPERIMENTS, "-own").source, "-own")
    assert "your my_rates" in output and "here" not in output


def test_the_books_answers_agree_with_the_library(run):
    run(EXPERIMENTS, "book_rates, book_step, book_nearest, book_sesd", "-own")
    rates, step, nearest, sesd = (run.names[f"book_{task}"] for task in PAGES)
    for seed in range(10):
        system = rislab.Scenario(ris_shape=(3, 2), noise_dbm=-100).draw(seed)
        theta = rislab.random_theta(states := rislab.uniform_alphabet(2), 6, seed)
        scale = np.sqrt(system.power_watt[0] / system.noise_watt)
        G = scale * np.array([system.H * g for g in system.g.T])
        A = wmmse.receivers(system, theta)
        w = wmmse.weights(system, theta, A)
        B, b = wmmse.quadratic_form(system, A, w)
        expected = [system.rates(theta), A * np.sqrt(system.noise_watt), w, B, b]
        expected += [rislab.solve_quadratic(B, b, states, x).theta for x in ("nearest", "sesd")]
        found = [rates(G, theta), *step(G, theta), nearest(B, b, states), sesd(B, b, states)[0]]
        for ours, theirs in zip(found, expected, strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_what_each_notebook_must_repeat_is_the_same_in_all():
    def definitions(page, name):
        found = [s for x in code(page) for s in ast.parse(x.source).body]
        return [ast.unparse(s) for s in found if re.match(rf"(def )?{name}\b", ast.unparse(s))]

    for task, page in PAGES.items():
        assert definitions(page, "check_answer") == definitions(PAGES["rates"], "check_answer")
        for name in (f"book_{task}", "toy"):
            assert definitions(page, name) == definitions(EXPERIMENTS, name) != []


@pytest.mark.slow
def test_answers_travel_from_one_downloaded_notebook_to_another(tmp_path):
    def run_notebook(page, last, source=None, pasted=""):
        notebook = copy.deepcopy(convert(BOOK, page, Home()))
        ids = [x.id for x in notebook.cells]
        notebook.cells = [
            x
            for x in notebook.cells[: ids.index(last) + 1]
            if re.search("set-up|-(01|05|answers?|check|task|own)$", x.id)
        ]
        notebook.cells[-1].source = source or notebook.cells[-1].source
        notebook.cells.insert(-1, nbformat.v4.new_code_cell(pasted))
        NotebookClient(notebook, coalesce_streams=True).execute(cwd=tmp_path)
        return notebook.cells[-1].outputs[0].text

    assert "kept for Chapter 8" in run_notebook(PAGES["nearest"], "c05-task", answer("nearest"))
    wrong = answer("rates", "v.conj()", "v")
    assert "conjugate is missing" in run_notebook(PAGES["rates"], "c03-task", wrong)
    expected = cell(EXPERIMENTS, "-own").outputs[0].text
    expected = expected.replace("5: the book's answer", "5: your my_nearest")
    expected = expected.replace("6: the book's answer", "6: your my_sesd")
    assert run_notebook(EXPERIMENTS, "c08-own", pasted=RIGHT["sesd"]) == expected
