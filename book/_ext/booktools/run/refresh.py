"""Run notebooks, and store their outputs in the book's source."""

from pathlib import Path

import nbformat

from ..source import chapters
from . import execute


def main(notebooks: list[Path]) -> None:
    """Store each notebook's outputs in place, with nothing that differs from run to run."""
    executed = execute.run({path.stem: chapters.read(path) for path in notebooks})
    for path in notebooks:
        notebook = execute.stills(executed[path.stem])
        for cell in notebook.cells:
            cell.metadata.pop("jupyter", None)  # what the author happened to have folded
        nbformat.write(notebook, path)
