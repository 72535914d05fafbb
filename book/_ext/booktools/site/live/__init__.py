"""Live cells: the reader edits and runs a chapter's code in the page, under Pyodide.

`book/_static/live.js` gives the cells their buttons. At the first press it starts `worker.js`,
which loads Python and runs `session`. This module marks the cells, and publishes those files.
"""

import json
import shutil
import tarfile
import zipfile
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

import rislab

from ...source import chapters, names
from . import downloads

CHAPTERS = range(1, 8)  # elsewhere, only the cells with the tag "live"
FOLDER = "_static/live"
_PYODIDE_FILES = (
    *("pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm"),
    *("pyodide-lock.json", "python_stdlib.zip"),
)


def is_live(cell: NotebookNode, page: str) -> bool:
    tags = set(cell.metadata.get("tags", []))
    is_shown = cell.cell_type == "code" and not tags & {"hide-input", "needs-notebook"}
    return "live" in tags or is_shown and chapters.chapter_number(page) in CHAPTERS


def label(notebook: NotebookNode, page: str) -> None:
    """Add the tags by which the script knows the cells. MyST-NB makes classes of them."""
    for cell in notebook.cells:
        if cell.cell_type == "code":
            tags = {f"id-{cell.id}", *["live"] * is_live(cell, page)}
            cell.metadata.tags = sorted(tags.union(cell.metadata.get("tags", [])))


def _write_sources(path: Path) -> None:
    package = Path(rislab.__file__).parent
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(package.rglob("*.py")):
            archive.write(file, file.relative_to(package.parent))
        archive.write(names.__file__, "booktools/source/names.py")
        archive.write(Path(__file__).with_name("session.py"), "booktools/site/live/session.py")


def publish(app: Any, error: Exception | None) -> None:
    """Put Python into the site. If it cannot be had, say what the site then lacks."""
    folder = Path(app.outdir, FOLDER)
    shutil.rmtree(folder, ignore_errors=True)
    if error:
        return
    try:
        pyodide, numpy = downloads.fetch(Path(app.srcdir, "_build", "downloads"))
    except downloads.Unavailable as cause:
        print(f"The site's Run buttons will not work, because {cause}. All else is there.")
        return
    folder.mkdir(parents=True)
    with tarfile.open(pyodide) as archive:
        for name in _PYODIDE_FILES:
            (folder / name).write_bytes(archive.extractfile(f"package/{name}").read())  # type: ignore[union-attr]
    shutil.copy(numpy, folder)
    _write_sources(folder / "sources.zip")
    # The browser imports the modules by itself, so the progress bar cannot see them.
    fetched = [path for path in folder.iterdir() if path.suffix != ".mjs"]
    contents = {"numpy": numpy.name, "bytes": sum(path.stat().st_size for path in fetched)}
    (folder / "contents.json").write_text(json.dumps(contents), encoding="utf-8")
    for name in ("worker.js", "NOTICE.txt"):
        shutil.copy(Path(__file__).with_name(name), folder)
