"""Which files, seeds, tests and answers a student's marks belong to.

The receipts are a table of their own in the gradebook, so they cannot be parted from the marks.
"""

import functools
import hashlib
import json
import re
from dataclasses import asdict, dataclass, field
from itertools import takewhile
from pathlib import Path

import sqlalchemy as sql
from nbformat import NotebookNode
from nbgrader.api import Gradebook, MissingEntry
from nbgrader.coursedir import CourseDirectory
from nbgrader.utils import is_locked

from .collect import COVER_SHEET, LITTER
from .execute import without_installations
from .notes import folder
from .seeds import read_seeds

TABLE = sql.Table(
    "rislab_receipts",
    sql.MetaData(),
    sql.Column("submission", sql.String(32), primary_key=True),
    sql.Column("receipt", sql.JSON),
)


@dataclass
class Receipt:
    """What was graded, as digests, and what only the lecturer is to see."""

    basis: dict[str, str] = field(default_factory=dict)  # empty until the grading is finished
    answers: dict[str, str] = field(default_factory=dict)  # by the cell's id
    withdrawn: list[str] = field(default_factory=list)  # notes on marks given by hand
    released: list[str] = field(default_factory=list)  # the similarities that were looked at
    format_version: int = 1


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def contents(root: Path) -> dict[str, str]:
    """Return the digest of each file in a folder, by its name there."""
    names = {path.relative_to(root).as_posix(): path for path in sorted(root.rglob("*"))}
    return {
        name: hashlib.sha256(path.read_bytes()).hexdigest()
        for name, path in names.items()
        if path.is_file() and not LITTER.search(f"/{name}")
    }


def answers(nb: NotebookNode, files: dict[str, str]) -> dict[str, str]:
    """Return, for each cell that can get a mark, a digest of the work that the mark judges.

    That is the cell and the student's own cells beside it, the files that came with the
    notebook, and for code also the student's code above it.
    """

    def is_own(cell: NotebookNode) -> bool:
        return "nbgrader" not in cell.metadata

    def work(cells: list[NotebookNode]) -> list[object]:
        written = [cell for cell in cells if not is_locked(cell) and cell.source.strip()]
        return [
            (without_installations(c.source).strip(), c.get("attachments")) for c in written
        ]

    not_work = re.compile(rf".*\.ipynb|timestamp\.txt|{COVER_SHEET.pattern}")
    others = {content for name, content in files.items() if not not_work.fullmatch(name)}
    digests = {}
    for place, cell in enumerate(nb.cells):
        if not is_own(cell):
            above, below = nb.cells[:place], nb.cells[place + 1 :]
            beside = [*takewhile(is_own, reversed(above)), cell, *takewhile(is_own, below)]
            code = [c for c in above if c.cell_type == cell.cell_type == "code"]
            judged = code if is_locked(cell) else code + beside
            digests[cell.metadata.nbgrader.grade_id] = digest([work(judged), sorted(others)])
    return digests


class Submission:
    """One student's work on one assignment, in the folders and in the gradebook."""

    def __init__(
        self, course: CourseDirectory, gradebook: Gradebook, student: str, assignment: str
    ) -> None:
        self.course, self.gradebook = course, gradebook
        self.student, self.assignment = student, assignment
        self.submitted = folder(course, "submitted", student, assignment)
        self.graded = folder(course, "autograded", student, assignment) / f"{assignment}.ipynb"
        try:
            self.entry = gradebook.find_submission(assignment, student)
        except MissingEntry:
            self.entry = None
        TABLE.create(gradebook.engine, checkfirst=True)
        self.row = TABLE.c.submission == (self.entry and self.entry.id)
        stored = gradebook.db.scalar(sql.select(TABLE.c.receipt).where(self.row))
        self.receipt = Receipt(**stored or {})

    def save(self) -> None:
        row = {"submission": self.entry.id, "receipt": asdict(self.receipt)}
        self.gradebook.db.execute(TABLE.delete().where(self.row))
        self.gradebook.db.execute(TABLE.insert().values(row))
        self.gradebook.db.commit()

    @functools.cached_property
    def files(self) -> dict[str, str]:
        return contents(self.submitted)

    def basis(self) -> dict[str, str]:
        """Return a digest of each thing that the automatic marks would depend on today."""
        notebook = self.gradebook.find_notebook(self.assignment, self.assignment)
        fixed = [x for x in notebook.source_cells if x.locked and x.cell_type == "code"]
        points = {cell.name: cell.max_score for cell in notebook.grade_cells}
        return {
            "files": digest(self.files),
            "seeds": digest(read_seeds(self.course).of(self.assignment)),
            "tests": digest([sorted(x.source for x in fixed), sorted(points.items())]),
        }

    def why_not_graded(self) -> str:
        """Say why the work in `submitted/` has no marks of its own. Return "" if it has."""
        if not self.submitted.exists():
            return ""
        if not self.graded.exists():
            return "It is new, or has no notebook of this assignment that opens."
        if not self.receipt.basis:
            return "It is not known which files and seeds the stored marks belong to."
        changed = [name for name, x in self.basis().items() if x != self.receipt.basis[name]]
        return f"The {' and '.join(changed)} have changed since the grading." if changed else ""

    def withdraw_marks(self, now: dict[str, str]) -> list[str]:
        """Take back what a marker gave to answers that have changed, and return it as notes."""
        changed = {name for name in now if now[name] != self.receipt.answers.get(name)}
        (notebook,), taken = self.entry.notebooks, []
        for grade in notebook.grades:
            by_hand = grade.manual_score is not None or grade.extra_credit is not None
            if by_hand and grade.name in changed:
                taken.append(f"the mark of {grade.score:g} for `{grade.name}`")
                grade.manual_score = grade.extra_credit = None
            # nbgrader would ask for all marks again, also for those that stay.
            grade.needs_manual_grade = grade.auto_score is None and grade.manual_score is None
        for comment in notebook.comments:
            if comment.name in changed and comment.manual_comment:
                taken.append(f'the comment "{comment.manual_comment}" on `{comment.name}`')
                comment.manual_comment = None
        if taken:
            notebook.flagged = True
        return [f"Withdrawn, since the work has changed: {what}." for what in taken]
