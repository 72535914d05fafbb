"""Put a submission back into the shape of the release, and lose none of the student's work."""

import copy
import re
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbgrader.coursedir import CourseDirectory
from nbgrader.preprocessors import NbGraderPreprocessor
from nbgrader.utils import compute_checksum, is_grade, is_solution

from .notes import add_note

KEPT_METADATA = ("kernelspec", "language_info")
ELSEWHERE = "This cell held no answer. The student's work may be in a cell nearby."


def read_release(course: CourseDirectory, assignment: str) -> dict[str, NotebookNode]:
    """Return the cells that were handed out, in order, by their nbgrader id."""
    folder = Path(course.format_path(course.release_directory, ".", assignment))
    cells = nbformat.read(folder / f"{assignment}.ipynb", as_version=4).cells
    return {cell.metadata.nbgrader.grade_id: cell for cell in cells}


def labels(cell: NotebookNode) -> tuple[Any, ...]:
    """Return what stands in the three places for a cell's id. The last is Colab's."""
    role = cell.metadata.get("nbgrader") or {}
    return role.get("grade_id"), cell.get("id"), cell.metadata.get("id")


def identify(cell: NotebookNode, release: dict[str, NotebookNode]) -> str | None:
    """Say which cell of the release this is, even if an editor has dropped its metadata."""
    for name in labels(cell):
        if name in release:
            return name
    for name, original in release.items():
        if cell.source == original.source and not is_solution(original):
            return name
    return None


def is_blank(cell: NotebookNode, original: NotebookNode) -> bool:
    """Say whether an answer is as it was handed out. Releases differ in their docstrings."""
    text, stub = (re.sub(r'(?s)""".*?"""|\s', "", c.source) for c in (cell, original))
    return text in ("", stub)


def is_edited(cell: NotebookNode) -> bool:
    """Say whether a cell differs from its own release, which may be older than ours."""
    try:
        return compute_checksum(cell) != cell.metadata.nbgrader.checksum
    except (AttributeError, KeyError, TypeError, ValueError):
        return False


def with_role(cell: NotebookNode, original: NotebookNode | None = None) -> NotebookNode:
    """Return the student's cell with the metadata of `original`, or as an ordinary cell."""
    cell = copy.deepcopy(cell)
    cell.metadata = copy.deepcopy(original.metadata) if original else {}
    return cell


class Restore(NbGraderPreprocessor):
    """Give the notebook each cell of the release once, and keep the student's own in order.

    The student's code runs in the order in which it stands, as after Run All. The other cells
    are the release's, in the release's order, and none comes before the answer above it there.
    """

    def preprocess(self, nb: NotebookNode, resources: dict) -> tuple[NotebookNode, dict]:
        self.release = read_release(
            CourseDirectory(parent=self), resources["nbgrader"]["assignment"]
        )
        self.nb, self.cells = nb, nb.cells
        self.names = [identify(cell, self.release) for cell in nb.cells]
        # This drops old notes, and the widgets' state, which Colab saves in a form of its own.
        nb.metadata = {key: nb.metadata[key] for key in KEPT_METADATA if key in nb.metadata}
        answers = [name for name, cell in self.release.items() if is_solution(cell)]
        self.seats = {name: self.seat(name) for name in answers if name in self.names}
        self.waiting, nb.cells = list(self.release), []

        for index, (cell, name) in enumerate(zip(self.cells, self.names, strict=True)):
            if name is None:
                nb.cells.append(with_role(cell))
            elif self.seats.get(name) == index:
                self.catch_up(name)
                self.waiting.remove(name)
                nb.cells.append(self.answer(name))
            elif name in answers:
                if not is_blank(cell, self.release[name]):
                    nb.cells.append(with_role(cell))
            elif is_edited(cell):
                # Not every editor locks cells, so this one may hold an import or an answer.
                self.catch_up(name, inclusive=False)
                nb.cells.append(with_role(cell))
                self.catch_up(name)
            else:
                self.catch_up(name)
        self.catch_up(list(self.release)[-1])

        nb.nbformat_minor = max(nb.nbformat_minor, 5)
        for index, cell in enumerate(nb.cells):
            cell.id = cell.metadata.get("nbgrader", {}).get("grade_id", f"own-{index}")
        return nb, resources

    def seat(self, name: str) -> int:
        """Choose among the copies of an answer: the last one before another answer begins."""
        copies = [i for i, other in enumerate(self.names) if other == name]
        filled = [i for i in copies if not is_blank(self.cells[i], self.release[name])]
        if len({self.cells[i].source for i in filled}) > 1:
            add_note(self.nb, f"There are different versions of the answer `{name}`.")
        seat = (filled or copies)[0]
        for index in range(seat, len(self.cells)):
            other = self.names[index]
            if other and other != name and is_solution(self.release[other]):
                break
            if index in filled:
                seat = index
        return seat

    def catch_up(self, name: str, inclusive: bool = True) -> None:
        """Add the release's cells as far as `name`, but stop at an answer yet to come."""
        for due in list(self.release)[: list(self.release).index(name) + inclusive]:
            if due in self.waiting:
                if due in self.seats:
                    return
                self.waiting.remove(due)
                original = self.release[due]
                self.nb.cells.append(self.answer(due) if is_solution(original) else original)

    def answer(self, name: str) -> NotebookNode:
        """Return the answer `name`, or a stand-in if the student has written it elsewhere."""
        original, seat = self.release[name], self.seats.get(name)
        if seat is not None:
            cell = with_role(self.cells[seat], original)
            if not is_blank(cell, original) or not self.written_elsewhere(original, seat):
                return cell
        # The stub would replace the student's function, or give zero without a marker's look.
        if is_grade(original) or not self.written_elsewhere(original, seat):
            add_note(self.nb, f"The answer `{name}` is not in its cell.")
        stand_in = copy.deepcopy(original)
        stand_in.source = f"# {ELSEWHERE}" if original.cell_type == "code" else ELSEWHERE
        if original.cell_type == "code" and is_grade(original):
            stand_in.source += f"\n{original.source}"  # a figure's cell also sets things up
        return stand_in

    def written_elsewhere(self, original: NotebookNode, seat: int | None) -> bool:
        """Say whether another cell defines this function, or has text beside this answer."""
        written = {
            index: cell.source
            for index, (cell, name) in enumerate(zip(self.cells, self.names, strict=True))
            if cell.cell_type == original.cell_type and not is_blank(cell, original)
            if name is None or is_edited(cell) and not is_grade(self.release[name])
        }
        if function := re.match(r"def \w+\(", original.source):
            return any(function[0] in source for source in written.values())
        return seat is not None and (seat - 1 in written or seat + 1 in written)
