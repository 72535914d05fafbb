"""The check of a chapter's form finds what it should."""

import numpy as np
import pytest
from nbformat.v4 import new_code_cell

from booktools.source import form, optional_code
from booktools.source.chapters import Book

from ..support.small_book import change


@pytest.mark.parametrize(
    ("page", "old", "new", "fault"),
    [
        ("01_one", "[ ] No", "[x] No", "one of them right"),
        ("01_one", "It had to.", "## It had to", "holds no heading"),
        ("01_one", "A rising line.", "", "a name and a caption"),
        ("01_one", "tag{1.1}", "tag{1.2}", "must run from 1.1"),
        ("01_one", "prf:lemma", "margin", "cannot show this {margin}"),
        ("02_two", ", (1.1) and", ", (1.9) and", "no equation has the number (1.9)"),
        ("02_two", "<sum rate>", "<rate>", "not in the glossary"),
        ("02_two", "start} ex-02-1", "start} ex-02-2", "in order"),
    ],
)
def test_the_check_finds(root, page, old, new, fault):
    def found():
        return [x for x in form.faults(Book(root), f"book/{page}") if "are wanted" not in x]

    assert found() == []
    change(root / f"book/{page}.ipynb", old, new)
    assert fault in found()[0]


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        (["word " * 6100], "in one sitting"),
        (["Text.\n\n## Optional: more"], "between two cells"),
        (["## Optional: more\n\n$$a \\tag{2.1}$$", "## On\n\nBy (2.1)."], "main path cites"),
    ],
)
def test_the_check_finds_a_fault_of_the_main_path(book_with, cells, fault):
    assert any(fault in x for x in form.faults(book_with("# Two", *cells), "book/02_two"))


def main_path_needs(book_with, before, optional, after):
    cells = ["# Two", before, "## Optional: more", optional, "## On", after]
    cells[1::2] = map(new_code_cell, cells[1::2])
    faults = " ".join(form.faults(book_with(*cells), "book/02_two"))
    return "optional code sets or changes" in faults


def outcome(*cells):
    try:
        exec("\n".join(cells), names := {"np": np})
    except NameError:
        return None
    return repr(names["shown"])


@pytest.mark.parametrize(
    ("before", "optional", "after"),
    [
        ("", "x = 1", "shown = x"),
        ("", "x = 1", "x = 2; shown = x"),
        ("", "x = 1", "x = x + 1; shown = x"),
        ("", "x = 1", "shown = [x for x in range(2)]"),
        ("", "x = 1", "shown = [x for y in range(2)]"),
        ("", "x = [1]", "shown = [x for x in x]"),
        ("", "x = [1]", "for x in x: shown = x"),
        ("", "x = 1", "for x in [2]: shown = x"),
        ("", "import math as m", "shown = m.pi"),
        ("", "def f(): return 1", "shown = (lambda: f())()"),
        ("x = 1", "for x in [2]: pass", "shown = x"),
        ("x = 1", "y = [x for x in [2]]", "shown = x"),
        ("x = 1", "x += 1", "shown = x"),
        ("x = [1]", "x[0] = 2", "shown = x"),
        ("x = [1]", "x.append(2)", "shown = x"),
        ("x = [1]", "y = np.append(x, 2)", "shown = np.sum(x)"),
        ("x = []\ndef f(): x.append(1)", "f()", "shown = x"),
        ("x = 1\ndef f(): return x\ndef g(): return f()", "x = 2", "shown = g()"),
        ("x = 1\ndef f(x): return x", "x = 2", "shown = f(3)"),
        ("r, x = np.random.default_rng(0), 1", "r.random()", "shown = r.random()"),
        ("r, x = np.random.default_rng(0), 1", "r.random()", "shown = x"),
        ("r = np.random.default_rng(0)\nf = lambda: r.random()", "f()", "shown = r.random()"),
    ],
)
def test_optional_code_is_reported_if_leaving_it_out_shows(book_with, before, optional, after):
    differs = outcome(before, optional, after) != outcome(before, after)
    assert main_path_needs(book_with, before, optional, after) == differs


@pytest.mark.parametrize(
    ("words", "allowed"), [("Find x.", False), ("After the optional x.", True)]
)
def test_an_exercise_must_say_that_it_needs_optional_code(book_with, words, allowed):
    exercise = f":::{{exercise}} ★ Use it\n:label: ex-02-1\n\n{words}\n:::"
    cells = ["## Optional: more", new_code_cell("x = 1"), "## Exercises", exercise]
    notebook = book_with(*cells, new_code_cell("print(x)")).pages["book/02_two"]
    assert any(optional_code.faults(notebook)) != allowed
