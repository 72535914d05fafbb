"""Put one assignment's marks into the course platform's worksheet, for upload."""

import math
import unicodedata
from collections import Counter
from pathlib import Path

from nbgrader.api import Assignment, Gradebook
from traitlets import Bool, Unicode

from .export import NOT_GRADED, NOT_HANDED_IN, REMOVED, ExportWithNotes, Record
from .notes import Refusal
from .worksheets import Entry, Row, Worksheet, as_number, read_worksheet, worksheets_of


class LeftOut(Exception):
    """One student's mark must not be uploaded. The message says why."""


def letters(name: str) -> list[str]:
    """Return what a name and its form in a zip have in common."""
    return sorted(filter(str.isalnum, unicodedata.normalize("NFC", name.casefold())))


def final_mark(record: Record, gradebook: Gradebook) -> float:
    """Return a student's mark, to the two decimals that the platforms show."""
    if record["notes"].startswith((NOT_GRADED, REMOVED)):
        raise LeftOut(record["notes"])
    submission = gradebook.find_submission(record["assignment"], record["student_id"])
    grades = [grade for notebook in submission.notebooks for grade in notebook.grades]
    if any(grade.auto_score is None and grade.manual_score is None for grade in grades):
        raise LeftOut("Some answers are not marked yet. Mark them in Formgrader.")
    return round(record["score"], 2)


def find_entry(record: Record, sheet: Worksheet) -> Entry:
    """Return a student's place in the worksheet. Both the number and the name must agree."""
    name, number = record["platform_name"], record["platform_id"]
    if not number:
        raise LeftOut("The work has no number from Moodle or Canvas. Enter the mark by hand.")
    if number not in sheet.entries:
        raise LeftOut(f"The worksheet has no student with the number {number}.")
    entry = sheet.entries[number]
    # A Moodle zip may carry the numbers of groups, which other students can have too.
    if letters(name) not in map(letters, entry.names):
        raise LeftOut(f"The number {number} belongs to {entry.names[0]} in the worksheet.")
    return entry


class Upload(ExportWithNotes):
    """Write the marks that are final and whose student is certain, and name all others."""

    column = Unicode("", help="The worksheet's heading for the marks.").tag(config=True)
    replace = Bool(False, help="Replace marks that the platform already has.").tag(config=True)

    def write(self, gradebook: Gradebook) -> None:
        assignment = self.chosen_assignment(gradebook)
        path = Path(self.to or f"grades-{assignment.name}.csv")
        if not self.to:  # its marks may be out of date
            path.unlink(missing_ok=True)
        sheet = self.worksheet(assignment)
        records = self.records(gradebook, assignment)
        handed_in = [x for x in records if not x["notes"].startswith(NOT_HANDED_IN)]
        rows = self.filled_rows(handed_in, sheet, gradebook)
        if not rows:
            raise Refusal("There is no mark to upload, so no file was written.")
        sheet.write(path, rows)
        counts = len(rows), len(handed_in)
        self.log.info("%s has marks for %d of %d who handed in.", path, *counts)

    def chosen_assignment(self, gradebook: Gradebook) -> Assignment:
        known = {assignment.name: assignment for assignment in gradebook.assignments}
        if len(self.assignment) != 1 or self.assignment[0] not in known:
            raise Refusal(f"Give --assignment once, with one of: {', '.join(known)}")
        return known[self.assignment[0]]

    def worksheet(self, assignment: Assignment) -> Worksheet:
        """Read the worksheet, if it suits the assignment."""
        paths = worksheets_of(self.course, assignment.name)
        if len(paths) != 1:
            raise Refusal(
                f"Put the worksheet into downloaded/{assignment.name}, as its only CSV file."
            )
        try:
            sheet = read_worksheet(paths[0], assignment.name, self.column)
        except ValueError as error:
            raise Refusal(f"Cannot use {paths[0].name}. {error}") from None
        for entry in sheet.entries.values():
            if as_number(entry.maximum) != assignment.max_score:
                raise Refusal(
                    f'The maximum in the worksheet is "{entry.maximum}". Set it to '
                    f"{assignment.max_score:g} points on the platform, and download it again."
                )
        return sheet

    def filled_rows(
        self, records: list[Record], sheet: Worksheet, gradebook: Gradebook
    ) -> list[Row]:
        """Return the rows to upload, and warn of each student who is left out."""
        folders = Counter(record["platform_id"] for record in records if record["platform_id"])
        rows = []
        for record in records:
            label = record["student_id"]
            try:
                mark = final_mark(record, gradebook)
                label = f"{label} ({mark:g} points)"
                if record["similarity"]:
                    release = f'release {record["assignment"]} "{record["student_id"]}"'
                    raise LeftOut(
                        f"{record['similarity']} To send it: python -m marking {release}"
                    )
                if folders[record["platform_id"]] > 1:
                    raise LeftOut("Another folder has the same number on the platform.")
                rows.append(self.filled(find_entry(record, sheet), sheet.mark_column, mark))
                for warning in record["warnings"]:
                    self.log.warning("%s: %s", label, warning)
            except LeftOut as reason:
                self.log.warning("Left out %s: %s", label, reason)
        return rows

    def filled(self, entry: Entry, column: int, mark: float) -> Row:
        """Return a student's row with the mark in it."""
        cell = entry.row[column].strip()
        earlier = as_number(cell)
        if entry.locked:
            raise LeftOut("The mark is locked on the platform.")
        if cell and earlier is None:  # such as Canvas's EX, for a student who is excused
            raise LeftOut(f'The platform has "{cell}" in place of a mark.')
        if earlier is not None and not math.isclose(earlier, mark) and not self.replace:
            raise LeftOut(f"The platform has {cell}. To replace it, add --Upload.replace=True.")
        decimal_sign = "," if "," in entry.maximum else "."
        row = list(entry.row)
        row[column] = f"{mark:.2f}".replace(".", decimal_sign)
        return row
