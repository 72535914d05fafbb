"""The reading times, and that a chapter's main path stands without its optional sections."""

import os
import subprocess
import sys

import chapters
import nbformat
import pace
import pytest

BOOK = chapters.Book()
WITH_OPTIONAL_CODE = [
    page
    for page, notebook in BOOK.pages.items()
    if any(cell.cell_type == "code" for cell in pace.reading(notebook, optional=True))
]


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
