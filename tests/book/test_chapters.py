"""What strict nbval cannot see for itself."""

import re

import nbformat
import pytest

import rislab
from booktools.source import form
from booktools.source.chapters import Book

from ..support import ROOT

NOTEBOOKS = sorted((ROOT / "book").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_chapter_is_stored_executed(path):
    """nbval passes a notebook that has no outputs to compare."""
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [c.execution_count for c in cells] == list(range(1, len(cells) + 1)), "make refresh"
    outputs = [output for cell in cells for output in cell.outputs]
    assert sum(bool(re.search(r"\d", output.get("text", ""))) for output in outputs) >= 3
    for cell in cells:
        if "\nexplore(" in cell.source:  # a still picture, and no frames or dead widget
            assert set(cell.outputs[-1].data) == {"text/plain", "image/png"}, "make refresh"


def test_chapters_keep_to_the_form():
    """Among much else: enough exercises, each solved, and no reference that leads nowhere."""
    book = Book()
    pages = [f"book/{path.stem}" for path in NOTEBOOKS]
    assert [(page, fault) for page in pages for fault in form.faults(book, page)] == []


def test_every_public_name_is_in_the_reference():
    page = (ROOT / "book/reference/api.md").read_text(encoding="utf-8")
    names = [*rislab.__all__, *(f"quadratic.{name}" for name in ("Event", "sesd_events"))]
    assert [name for name in names if f"rislab.{name}" not in page] == ["__version__"]
