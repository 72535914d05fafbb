"""The built site as files, and what the book's source says that it should have."""

from booktools.source import chapters

from . import SITE

PHONE = {"viewport": {"width": 390, "height": 740}, "has_touch": True}


def settle(page):
    """Wait until the maths is set."""
    page.wait_for_load_state()
    page.evaluate("MathJax.startup.promise.then(() => document.fonts.ready)")


def visit(page, name, query=""):
    path = SITE / f"{name}.html"
    assert path.exists(), "run `make book` first"
    page.set_default_timeout(120_000)
    page.goto(path.as_uri() + query)
    settle(page)


def solution_count(notebook):
    kinds = ("solution", "solution-start")
    return sum(len(chapters.boxes(cell, *kinds)) for cell in notebook.cells)
