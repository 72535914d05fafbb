"""The reading times, and that a chapter's main path stands without its optional sections."""

import os
import re
import subprocess
import sys

import chapters
import check
import edition
import nbformat
import pace
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell

from . import small_book

BOOK = chapters.Book()
WITH_OPTIONAL_CODE = [
    page
    for page, notebook in BOOK.pages.items()
    if any(cell.cell_type == "code" for cell in pace.reading(notebook, optional=True))
]


@pytest.fixture
def book_with(tmp_path):
    """Return a function that gives the small book's second chapter other cells."""
    small_book.write(tmp_path)

    def rewrite(*cells):
        path = tmp_path / "book/02_two.ipynb"
        notebook = nbformat.read(path, as_version=4)
        notebook.cells = [new_markdown_cell(x) if isinstance(x, str) else x for x in cells]
        nbformat.write(notebook, path)
        return chapters.Book(tmp_path)

    return rewrite


def prose(minutes):
    return "word " * 100 * minutes


def test_words_equations_and_unfolded_code_count():
    text = new_markdown_cell("word " * 49 + "$a + b$ $$ c = d $$")
    code = new_code_cell("x = 1\n\n" * 15)
    folded = new_code_cell("x = 1\n" * 100, metadata={"tags": ["hide-input"]})
    assert pace.minutes([text, code, folded]) == 0.5 + 2 + 3


def test_the_student_sees_the_times_of_the_sittings_and_of_the_optional_part(book_with):
    book = book_with(
        f"# Two\n\n{prose(11)}",
        f"## Optional: more\n\n{prose(3)}",
        f"### Still optional\n\n{prose(3)}",
        f"## Second sitting: on\n\n{prose(21)}\n\n## Exercises\n\n{prose(30)}",
    )
    first = edition.convert(book, "book/02_two", edition.Home()).cells[0].source
    assert "about 15 and 25 minutes, in two sittings. The optional reading adds 10." in first
    assert pace.with_time(book, "book/intro") is book.pages["book/intro"]


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        ([prose(61)], "in one sitting"),
        (["Text.\n\n## Optional: more"], "between two cells"),
        (["## Optional: more\n\n$$a \\tag{2.1}$$", "## On\n\nBy (2.1)."], "main path cites"),
    ],
)
def test_the_check_finds_a_fault_of_pace(book_with, cells, fault):
    assert any(fault in x for x in check.faults(book_with("# Two", *cells), "book/02_two"))


def test_the_introduction_gives_the_routes_true_hours_and_draws_the_same_routes():
    source = "\n".join(cell.source for cell in BOOK.pages[BOOK.front].cells)
    minutes = {chapters.chapter_number(k): sum(pace.sittings(x)) for k, x in BOOK.pages.items()}
    drawn = {}
    exec(re.search(r"^CHAPTERS = .*?^ROUTES = .*?$", source, re.M | re.S)[0], drawn)
    assert drawn["CHAPTERS"].keys() == minutes.keys() - {None}
    for name, route in drawn["ROUTES"].items():
        listed, hours = re.search(rf"^\| {name} \| (.*?) \| (\d+) \|", source, re.M).groups()
        assert listed in (", ".join(map(str, route)), f"1 to {len(route)}")
        assert int(hours) == round(sum(minutes[number] for number in route) / 60), name


@pytest.mark.parametrize("page", WITH_OPTIONAL_CODE)
def test_the_main_path_runs_alone_and_prints_the_same(page, tmp_path):
    """So does every solution, unless its exercise says that it needs an optional section."""
    notebook, cells, needs_optional = BOOK.pages[page], [], False
    for cell, is_optional in pace.sections(notebook):
        if chapters.boxes(cell, "exercise"):
            needs_optional = "optional" in cell.source.lower()
        if not (is_optional or needs_optional):
            cells.append(cell)
    path = tmp_path / "main_path.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=notebook.metadata), path)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", path],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    assert done.returncode == 0, done.stdout
