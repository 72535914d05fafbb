"""The tables that Moodle and Canvas export, and import again with marks in them.

The forms follow the platforms' source code:

- Moodle: `mod/assign/gradingtable.php` and `mod/assign/feedback/offline/importgradeslib.php`
- Canvas: `lib/gradebook_exporter.rb` and `lib/gradebook_importer.rb`
"""

import contextlib
import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from nbgrader.coursedir import CourseDirectory

Row = list[str]

# Canvas's importer drops each column that has such words anywhere in its title.
CANVAS_TOTALS = re.compile(
    r"(Current|Final) (Score|Points|Grade)|Override (Score|Grade|Status)"
)


@dataclass
class Entry:
    """One student's row, and the names that the platform's zip may have for that student."""

    row: Row
    names: list[str]
    maximum: str
    locked: bool = False


@dataclass
class Worksheet:
    """What an upload for one assignment is made of."""

    head: list[Row]  # the rows above the students
    entries: dict[str, Entry]  # by the platform's number for the student
    mark_column: int
    delimiter: str = ","

    def write(self, path: Path, rows: list[Row]) -> None:
        """Write only these students. In Canvas, an empty cell would delete a mark."""
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter=self.delimiter).writerows([*self.head, *rows])


def as_number(cell: str) -> float | None:
    """Read a number with a decimal point or comma. Return None for anything else."""
    if re.fullmatch(r"\d+([.,]\d+)?", cell.strip()):
        return float(cell.replace(",", "."))
    return None


def worksheets_of(course: CourseDirectory, assignment: str) -> list[Path]:
    return sorted(Path(course.root, "downloaded", assignment).glob("[!.]*.csv"))


def _read_table(path: Path) -> tuple[Row, list[Row]]:
    """Return the header and the other rows, also if a spreadsheet has saved the file again."""
    try:
        text = path.read_bytes().decode("utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError("It is not in UTF-8. Download it again, and do not edit it.") from None
    # No first heading has one of these signs, and Excel's line "sep=;" has the right one.
    sign = re.search(r"[,;\t]", text.lstrip())
    # A cell can hold all the text that a student typed into Moodle.
    csv.field_size_limit(max(len(text), csv.field_size_limit()))
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=sign[0] if sign else ",")
    rows = [row for row in reader if "".join(row).strip() and not row[0].startswith("sep=")]
    if len(rows) < 2 or any(len(row) != len(rows[0]) for row in rows):
        raise ValueError("It has no students, or rows of unequal length. Download it again.")
    return rows[0], rows[1:]


def read_worksheet(path: Path, assignment: str, column: str = "") -> Worksheet:
    """Read either platform's file. `column` is the heading of the marks, if not the usual."""
    header, body = _read_table(path)
    if header[:2] == ["Student", "ID"] or header[:3] == ["LastName", "FirstName", "ID"]:
        return _from_canvas(header, body, column or assignment)
    if all(re.fullmatch(r"\D+\d+", row[0]) for row in body):
        return _from_moodle(header, body, column or "Grade")
    raise ValueError("It is neither Moodle's grading worksheet nor Canvas's gradebook.")


def lateness(paths: list[Path]) -> dict[str, str]:
    """Return words such as "2 days late" from Moodle's worksheets in English, by number."""
    found = {}
    for path in paths:
        with contextlib.suppress(ValueError):  # the upload explains a file that is no use
            header, body = _read_table(path)
            for row in body:
                if late := re.search(r"(\d+ [a-z]+ )+late", row[header.index("Status")]):
                    found[re.sub(r"\D", "", row[0])] = late[0]
    return found


def _find_column(wanted: str, headings: dict[int, str]) -> int:
    """Return the place of the one heading that is `wanted`, with or without Canvas's number."""
    pattern = rf"{re.escape(wanted)}( \(\d+\))?"
    found = [place for place, heading in headings.items() if re.fullmatch(pattern, heading)]
    if len(found) != 1:
        choices = ", ".join(f'"{heading}"' for heading in headings.values())
        raise ValueError(
            f'It has {len(found)} columns named "{wanted}". '
            f'Name the column for the marks with --Upload.column="...", one of: {choices}'
        )
    return found[0]


def _from_moodle(header: Row, body: list[Row], column: str) -> Worksheet:
    """Keep the three columns that the importer needs. It would overwrite comments with others.

    Moodle translates the headings, so we go by places. The first column is an identifier such
    as "Participant 101", and the second is the name. The maximum follows the mark. The last
    heading with brackets is "Last modified (grade)"; without that, Moodle refuses the file.
    """
    mark = _find_column(column, dict(enumerate(header[:-1])))
    dates = [place for place, heading in enumerate(header) if re.search("[(（]", heading)]
    if not dates:
        raise ValueError('It lacks "Last modified (grade)". Download it again, in English.')

    def shortened(row: Row) -> Row:
        return [row[0], row[mark], row[dates[-1]]]

    entries = {}
    for row in body:
        word = row[0].rstrip("0123456789")  # the name in the zip, if the marking is anonymous
        locked = ("Grade can be changed", "No") in zip(header, row, strict=True)
        entry = Entry(shortened(row), [row[1], word], row[mark + 1], locked)
        entries[row[0].removeprefix(word)] = entry
    return Worksheet([shortened(header)], entries, mark_column=1)


def _from_canvas(header: Row, body: list[Row], column: str) -> Worksheet:
    """Keep the columns about the student, and one assignment. The others then cannot change."""
    points = next((row for row in body if row[0].strip() == "Points Possible"), None)
    if points is None or "Section" not in header:
        raise ValueError('It lacks "Points Possible" or "Section". Download it again.')
    assignments = {n: title for n, title in enumerate(header) if re.search(r" \(\d+\)$", title)}
    mark = _find_column(column, assignments)
    if words := CANVAS_TOTALS.search(header[mark]):
        raise ValueError(
            f'Canvas would ignore the marks, because the title has "{words[0]}" in it. '
            "Rename the assignment in Canvas, and download the gradebook again."
        )
    number, details = header.index("ID"), header.index("Section") + 1

    def shortened(row: Row) -> Row:
        return [*row[:details], row[mark]]

    entries = {
        row[number]: Entry(shortened(row), [" ".join(row[:number])], points[mark])
        for row in body
        if row[number]
    }
    delimiter = ";" if "," in points[mark] else ","  # as Canvas does with decimal commas
    return Worksheet([shortened(header), shortened(points)], entries, details, delimiter)
