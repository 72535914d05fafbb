"""Write the students' notebooks into a folder, and never over one that someone has edited."""

import hashlib
import json
import shutil
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from ..source import chapters
from ..source.chapters import Book
from .convert import FOLDER, notebooks
from .hosting import Home


def publish(book: Book, folder: Path, home: Home) -> None:
    """Write the notebooks afresh, for the site and the branch that Colab and Binder open."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for name, notebook in notebooks(book, home, published=True).items():
        nbformat.write(notebook, folder / name)
    if home.repository:  # Binder installs from this file
        (folder / "requirements.txt").write_text(f"{home.requirement}\n", encoding="utf-8")


def _digest(notebook: NotebookNode) -> str:
    """Return a digest of what a person types. Running a notebook does not change it."""
    typed = [(cell.cell_type, cell.source) for cell in notebook.cells if cell.source]
    return hashlib.sha256(json.dumps(typed).encode()).hexdigest()


def _digest_of(path: Path) -> str:
    try:
        return _digest(chapters.read(path))
    except chapters.DamagedPage:
        return "damaged, but perhaps someone's work"


def update(book: Book, folder: Path) -> list[str]:
    """Bring a student's folder up to date, and return a line for each notebook left alone."""
    folder.mkdir(exist_ok=True)
    record = folder / ".written.json"
    try:
        written = json.loads(record.read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):  # then every file that differs counts as edited
        written = {}
    notes = []
    for name, notebook in notebooks(book, Home()).items():
        path, fresh = folder / name, _digest(notebook)
        while path.exists() and fresh not in (written.get(path.name), _digest_of(path)):
            if _digest_of(path) == written.get(path.name):
                path.unlink()
            else:
                path = path.with_suffix(".new.ipynb")
        if not path.exists():
            nbformat.write(notebook, path)
            if path.name != name:
                notes.append(f"You have edited {name}, so its new version is {path.name}")
        written[path.name] = fresh
    record.write_text(json.dumps(written, indent=1), encoding="utf-8")
    return notes


def update_own(root: Path) -> None:
    """Update the student's folder. If the book is damaged, the folder stays as it is."""
    try:
        notes = update(Book(root), root / FOLDER)
    except chapters.DamagedPage as error:
        notes = [f"{FOLDER}/ is not updated: {error}"]
    for note in notes:
        print(note, flush=True)
