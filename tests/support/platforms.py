"""Worksheets as Moodle and Canvas export them, and what each takes from an upload.

`marking/worksheets.py` names the platforms' source files that these rules come from.
"""

import csv
import io
import re
from pathlib import Path

Table = list[list[str]]

MOODLE_HEADER = [
    *("Identifier", "Full name", "Email address", "Status", "Grade", "Maximum grade"),
    *("Grade can be changed", "Last modified (submission)", "Last modified (grade)"),
    "Feedback comments",
]
COMMENT = 'Good, but\nsee "Task 2".'


def moodle_row(
    number: int, name: str, mark: str = "", maximum: str = "40.00", unlocked: str = "Yes"
) -> list[str]:
    about = [f"Participant {number}", name, f"{number}@example.com", "Submitted for grading"]
    return [*about, mark, maximum, unlocked, "Friday, 30 January 2026, 3:00 PM", "-", COMMENT]


def canvas_table(title: str, students: Table, maximum: str = "40.00") -> Table:
    """Return a gradebook. Each student is a name, a number and the present mark."""
    about = ["Student", "ID", "SIS User ID", "SIS Login ID", "Section"]
    return [
        [*about, "Notes", "Quiz (54)", f"{title} (55)", "Current Score"],
        ["", "", "", "", "", "", "", "Manual Posting", ""],
        ["    Points Possible", "", "", "", "", "", "10.00", maximum, "(read only)"],
        *([name, n, "", f"u{n}", "One", "", "7.00", mark, "70"] for name, n, mark in students),
    ]


def download(folder: Path, table: Table, delimiter: str = ",") -> Path:
    """Save a table as the platforms do, with a byte-order mark."""
    folder.mkdir(parents=True, exist_ok=True)
    with (path := folder / "Grades-Course.csv").open(
        "w", encoding="utf-8-sig", newline=""
    ) as file:
        csv.writer(file, delimiter=delimiter).writerows(table)
    return path


def read_upload(path: Path, delimiter: str = ",") -> Table:
    text = path.read_bytes().decode("utf-8")
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


def moodle_imports(path: Path, grade: str = "Grade") -> dict[int, float]:
    """Return the marks that Moodle would set, by the participant's number."""
    header, *rows = read_upload(path)
    # It needs these three, and would overwrite the comments if it were given their column.
    assert header == ["Identifier", grade, "Last modified (grade)"]
    records = [dict(zip(header, row, strict=True)) for row in rows]
    return {
        int(record["Identifier"][len("Participant ") :]): float(record[grade].replace(",", "."))
        for record in records
    }


def canvas_imports(path: Path, delimiter: str = ",") -> dict[tuple[int, int], float | None]:
    """Return what Canvas would set, by student and assignment. None deletes a mark."""
    header, *rows = read_upload(path, delimiter)
    number = 2 if header[:2] == ["LastName", "FirstName"] else 1
    first = header.index("Section") + 1
    assert header[number] == "ID" and (number == 2 or "Student" in header[0])
    changes = {}
    for row in (row for row in rows if "Points Possible" not in row[0]):
        for heading, cell in zip(header[first:], row[first:], strict=True):
            assignment = re.fullmatch(r".* \((\d+)\)", heading)
            assert assignment, "Canvas would make a new assignment"
            mark = float(cell.replace(",", ".")) if cell else None
            changes[int(row[number]), int(assignment[1])] = mark
    return changes
