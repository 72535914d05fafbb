import nbformat
import pytest
from nbformat.v4 import new_markdown_cell

from booktools.source.chapters import Book

from ..support import small_book


@pytest.fixture
def root(tmp_path):
    return small_book.write(tmp_path)


@pytest.fixture
def book_with(root):
    """Return a function that gives the small book's second chapter other cells."""

    def rewrite(*cells):
        path = root / "book/02_two.ipynb"
        notebook = nbformat.read(path, as_version=4)
        notebook.cells = [new_markdown_cell(x) if isinstance(x, str) else x for x in cells]
        nbformat.write(notebook, path)
        return Book(root)

    return rewrite
