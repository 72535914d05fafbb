"""The table of grades, as a file for spreadsheets and scripts."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from nbgrader.api import Assignment, Gradebook
from nbgrader.coursedir import CourseDirectory
from nbgrader.plugins import CsvExportPlugin

from .copies import similarities, summary
from .names import REGISTER, Register
from .notes import NOTES, Refusal
from .receipts import Submission
from .worksheets import lateness, worksheets_of

# nbgrader's columns, in its order, and ours.
COLUMNS = (
    *("assignment", "duedate", "timestamp", "student_id", "last_name", "first_name", "email"),
    *("raw_score", "late_submission_penalty", "score", "max_score"),
    *("notes", "similarity", "platform_name", "platform_id"),
)
FORMULA_SIGNS = ("=", "+", "-", "@")
NOT_GRADED = "NOT GRADED"
NOT_HANDED_IN = "Nothing was handed in."
REMOVED = "The work that got these marks is no longer in submitted/."

Record = dict[str, Any]  # one row of the table, by column


def as_text(value: object) -> object:
    """Put an apostrophe before words that a spreadsheet would take for a formula."""
    if isinstance(value, str) and value.lstrip().startswith(FORMULA_SIGNS):
        return f"'{value}"
    return value


def write_table(path: Path, columns: Sequence[str], records: Iterable[Record]) -> None:
    """Write a CSV file that both spreadsheets and scripts can read."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(columns)
    for record in records:
        writer.writerow(as_text(record.get(name)) for name in columns)
    text = buffer.getvalue()
    # Excel recognises UTF-8 only by the byte-order mark, which scripts do not expect.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def is_wanted(name: str, chosen: list[object]) -> bool:
    return not chosen or name in map(str, chosen)


def outcome(work: Submission) -> Record:
    """Return the marks and the notes. Work that is not graded has no score, not even zero."""
    if reason := work.why_not_graded():
        return {"notes": f'{NOT_GRADED}. {reason} Run "nbgrader autograde {work.assignment}".'}
    if work.entry is None:
        nothing = dict.fromkeys(["raw_score", "late_submission_penalty", "score"], 0.0)
        return nothing | {"notes": NOT_HANDED_IN}
    notes = [REMOVED]
    if work.submitted.exists():
        notes = json.loads(work.graded.read_bytes())["metadata"].get(NOTES, [])
    return {
        "timestamp": work.entry.timestamp,
        "raw_score": work.entry.score,
        "late_submission_penalty": work.entry.late_submission_penalty,
        "score": max(0.0, work.entry.score - work.entry.late_submission_penalty),
        "notes": " ".join(notes + work.receipt.withdrawn),
        "warnings": list(work.receipt.withdrawn),  # which the upload repeats
    }


class ExportWithNotes(CsvExportPlugin):
    """Write nbgrader's table with more columns, so that no zero goes unexplained.

    nbgrader's own writer quotes nothing, and uses the locale's encoding.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.course = CourseDirectory(parent=self)

    def export(self, gradebook: Gradebook) -> None:
        try:
            self.write(gradebook)
        except Refusal as refusal:
            self.parent.fail("%s", refusal)

    def write(self, gradebook: Gradebook) -> None:
        table = Path(self.to or "grades.csv")
        self.log.info("Exporting grades to %s", table)
        assignments = [x for x in gradebook.assignments if is_wanted(x.name, self.assignment)]
        rows = [
            row for assignment in assignments for row in self.records(gradebook, assignment)
        ]
        for row in rows:
            if row["notes"].startswith(NOT_GRADED):
                self.log.warning("%s: %s", row["student_id"], row["notes"])
        write_table(table, COLUMNS, rows)

    def records(self, gradebook: Gradebook, assignment: Assignment) -> Iterator[Record]:
        """Yield a row for each student, or for those that the options name."""
        submitted = Path(self.course.root, self.course.submitted_directory)
        # nbgrader never meets a student whose folder holds no notebook.
        for path in submitted.glob("*/*/"):
            gradebook.update_or_create_student(path.parent.name)
        register = Register()
        register.read(submitted / REGISTER)
        similar = similarities(self.course, gradebook, assignment.name)
        late_in_moodle = lateness(worksheets_of(self.course, assignment.name))

        for student in gradebook.students:
            if not is_wanted(student.id, self.student):
                continue
            author = register.author(student.id, assignment.name)
            name, number = author.name_and_number()
            row = outcome(Submission(self.course, gradebook, student.id, assignment.name))
            if late := "late" if author in register.late else late_in_moodle.get(number):
                row.setdefault("warnings", []).append(note := f"Handed in {late}.")
                row["notes"] = f"{row['notes']} {note}".lstrip()
            yield row | {
                "assignment": assignment.name,
                "duedate": assignment.duedate,
                "student_id": student.id,
                "last_name": student.last_name,
                "first_name": student.first_name,
                "email": student.email,
                "max_score": assignment.max_score,
                "similarity": summary(similar.get(student.id, [])),
                "platform_name": name,
                "platform_id": number,
            }
