"""Marks on their way back to Moodle and Canvas."""

import json
import logging
import shutil
from pathlib import Path

import nbformat
import pytest
from nbgrader.api import Gradebook
from nbgrader.apps import ExportApp
from nbgrader.coursedir import CourseDirectory
from traitlets.config import Config

from ..support.course import COURSE, instructor, table
from ..support.platforms import (
    MOODLE_HEADER,
    canvas_imports,
    canvas_table,
    download,
    moodle_imports,
    moodle_row,
)
from .variants import A1


class Class:
    """A course with one assignment of 40 points, whose marks are set without any grading."""

    def __init__(self, root: Path, gradebook: Gradebook) -> None:
        self.root, self.gradebook = root, gradebook
        self.downloads = root / "downloaded" / A1
        self.upload = root / f"grades-{A1}.csv"
        self.register: list[dict[str, str]] = []
        gradebook.add_assignment(A1)
        gradebook.add_notebook(A1, A1)
        gradebook.add_grade_cell("answer", A1, A1, max_score=40, cell_type="markdown")

    def hand_in(
        self, name: str, tag: object, mark: float | None, folder: str = "", graded: bool = True
    ) -> None:
        """Leave what collecting and grading leave. A mark of None awaits the marker."""
        folder = folder or name.replace(" ", "-")
        (self.root / "submitted" / folder / A1).mkdir(parents=True)
        if name:
            self.record(folder, name, tag, A1)
        self.gradebook.add_student(folder)
        self.gradebook.add_submission(A1, folder)
        grade = self.gradebook.find_grade("answer", A1, A1, folder)
        grade.manual_score, grade.needs_manual_grade = mark, True  # as after grading again
        self.gradebook.db.commit()
        if graded:
            from marking.receipts import Submission

            work = Submission(CourseDirectory(), self.gradebook, folder, A1)
            work.graded.parent.mkdir(parents=True)
            nbformat.write(nbformat.v4.new_notebook(), work.graded)
            work.receipt.basis = work.basis()
            work.save()

    def record(self, folder: str, name: str, tag: object, assignment: str) -> None:
        """Add to students.json, in the form that release 0.3.0 wrote."""
        entry = {"folder": folder, "name": name, "tag": str(tag), "assignment": assignment}
        self.register.append(entry)
        (self.root / "submitted/students.json").write_bytes(json.dumps(self.register).encode())

    def fill(self, **options: object) -> None:
        """Run the plug-in in this process, which is quicker than the command."""
        from marking.upload import Upload

        app = ExportApp(config=Config(Upload={"assignment": [A1], **options}))
        app.log = logging.getLogger("upload")
        Upload(parent=app).export(self.gradebook)


@pytest.fixture
def course(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, empty_gradebook: Gradebook
) -> Class:
    monkeypatch.chdir(tmp_path)
    for folder in ("marking", f"source/{A1}", f"release/{A1}"):
        shutil.copytree(COURSE / folder, tmp_path / folder)
    shutil.copy(COURSE / "nbgrader_config.py", tmp_path)
    return Class(tmp_path, empty_gradebook)


def left_out(caplog: pytest.LogCaptureFixture) -> dict[str, str]:
    """Return the warning about each student's folder."""
    lines = [line for line in caplog.messages if line.startswith("Left out ")]
    return {line.split()[2].rstrip(":"): line for line in lines}


def test_the_table_has_each_platforms_name_and_number(course: Class) -> None:
    course.hand_in("Student A", 101, 1)
    course.record("Student-A", "Student A", 201, "another assignment")
    course.hand_in("bstudent_102", "", 2)
    course.hand_in("student_3", "Week 1", 3)
    course.hand_in("", "", 4, folder="by-hand")
    rows = table(course.root)
    assert {s: (x["platform_name"], x["platform_id"]) for (s, _), x in rows.items()} == {
        "Student-A": ("Student A", "101"),
        "bstudent_102": ("bstudent", "102"),
        "student_3": ("student_3", ""),
        "by-hand": ("", ""),
    }


def test_namesakes_get_their_own_marks_in_moodle(course: Class) -> None:
    course.hand_in("Student É", 11, 31.5, folder="Student-É-11")
    course.hand_in("Student É", 1, 0, folder="Student-É-1")
    course.hand_in("Student OB", 2, 40)
    rows = [(1, "Student É"), (2, "Student O'B"), (3, "Student C"), (11, "Student E\u0301")]
    download(course.downloads, [MOODLE_HEADER, *(moodle_row(*row) for row in rows)])
    log = instructor(course.root, "export", options=["--exporter"])
    assert moodle_imports(course.upload) == {1: 0, 2: 40, 11: 31.5}
    assert "3 of 3" in log and "WARNING" not in log


def test_canvas_gets_one_column_and_loses_no_mark(course: Class) -> None:
    course.hand_in("astudent_1", "", 30.25)
    course.hand_in("bstudent_2", "", 0, graded=False)
    students = [["A, Student", "1", ""], ["B, Student", "2", "12.00"], ["C, Student", "3", ""]]
    download(course.downloads, canvas_table("Week 1", students))
    log = instructor(course.root, "export", options=["--exporter"], status=1)
    assert '"Week 1 (55)"' in log and not course.upload.exists()
    log = instructor(course.root, "export", options=["--exporter", "--Upload.column"])
    assert canvas_imports(course.upload) == {(1, 55): 30.25}
    assert "Left out bstudent_2: NOT GRADED" in log and "1 of 2" in log


def test_canvas_with_semicolons_decimal_commas_and_split_names(course: Class) -> None:
    course.hand_in("astudent_1", "", 30.25)
    sheet = canvas_table(A1, [["A", "1", ""]], maximum="40,00")
    for row, first_name in zip(sheet, ["FirstName", "", "", "Student"], strict=True):
        row.insert(1, first_name)
    sheet[0][0] = "LastName"
    download(course.downloads, sheet, delimiter=";")
    course.fill()
    assert canvas_imports(course.upload, delimiter=";") == {(1, 55): 30.25}
    assert b";30,25" in course.upload.read_bytes()


def test_moodle_in_another_language_with_anonymous_marking(course: Class) -> None:
    course.hand_in("Participant", 7, 12.5)
    sheet = [
        ["Note" if x == "Grade" else x for x in MOODLE_HEADER],
        moodle_row(7, "", "", "40,00"),
    ]
    download(course.downloads, [[row[0], *row[3:]] for row in sheet])
    course.fill(column="Note")
    assert moodle_imports(course.upload, grade="Note") == {7: 12.5}


def test_a_very_long_cell_is_read(course: Class) -> None:
    course.hand_in("Student A", 1, 5)
    sheet = [[*MOODLE_HEADER, "Online text"], [*moodle_row(1, "Student A"), ""]]
    sheet.append([*moodle_row(2, "Student B"), ""])
    path = download(course.downloads, sheet)
    path.write_bytes(path.read_bytes().rstrip() + b"x" * 200_000)
    course.fill()
    assert moodle_imports(course.upload) == {1: 5}


def test_every_doubtful_mark_is_left_out_and_named(
    course: Class, caplog: pytest.LogCaptureFixture
) -> None:
    course.hand_in("Student A", 1, 21)
    course.hand_in("Student B", 2, 0, graded=False)
    course.hand_in("Student C", 3, None)
    course.hand_in("Group 1", 4, 24)
    course.hand_in("Student E", 5, 25)
    course.hand_in("Student F", 6, 26)
    course.hand_in("Student Former F", 6, 16)
    course.hand_in("Student G", 99, 27)
    course.hand_in("", "", 28, folder="by-hand")
    course.gradebook.add_student("absent")
    rows = [moodle_row(n, f"Student {letter}") for n, letter in enumerate("ABCDEFG", start=1)]
    rows[4] = moodle_row(5, "Student E", unlocked="No")
    download(course.downloads, [MOODLE_HEADER, *rows])
    course.fill()

    assert moodle_imports(course.upload) == {1: 21}
    reasons = {
        "Student-B": "NOT GRADED",
        "Student-C": "not marked yet",
        "Group-1": "(24 points): The number 4 belongs to Student D",
        "Student-E": "locked",
        "Student-F": "same number",
        "Student-Former-F": "same number",
        "Student-G": "no student with the number 99",
        "by-hand": "(28 points): The work has no number",
    }
    warnings = left_out(caplog)
    assert set(warnings) == set(reasons)
    assert all(reason in warnings[folder] for folder, reason in reasons.items())


@pytest.mark.parametrize(("replace", "changed"), [(False, [1, 2]), (True, [1, 2, 3, 4])])
def test_a_mark_on_the_platform_is_replaced_only_on_request(
    course: Class, caplog: pytest.LogCaptureFixture, replace: bool, changed: list[int]
) -> None:
    cells = dict(enumerate(["", "30.00", "35.00", "0.00", "EX", "N/A"], start=1))
    for number in cells:
        course.hand_in(f"student_{number}", "", 30)
    students = [["Student", str(number), cell] for number, cell in cells.items()]
    download(course.downloads, canvas_table(A1, students))
    course.fill(replace=replace)
    assert canvas_imports(course.upload) == {(number, 55): 30 for number in changed}
    assert set(left_out(caplog)) == {f"student_{n}" for n in cells if n not in changed}


def test_a_late_penalty_is_taken_off(course: Class) -> None:
    course.hand_in("Student A", 1, 30)
    course.gradebook.find_submission_notebook(A1, A1, "Student-A").late_submission_penalty = 4
    course.gradebook.db.commit()
    download(course.downloads, [MOODLE_HEADER, moodle_row(1, "Student A")])
    course.fill()
    assert moodle_imports(course.upload) == {1: 26}


GOOD = [MOODLE_HEADER, moodle_row(1, "Student A")]
UNUSABLE = {
    "Set it to 40 points": [MOODLE_HEADER, moodle_row(1, "Student A", maximum="100.00")],
    'is "10.00"': canvas_table(A1, [["A, Student", "1", ""]], maximum="10.00"),
    "no mark to upload": [MOODLE_HEADER, moodle_row(2, "Student A")],
    "neither": [["Last Name", "First Name", "Username"], ["A", "Student", "studenta"]],
    "no students": [],
    "unequal length": [MOODLE_HEADER, GOOD[1][:5]],
    "2 columns named": [[*row, row[4], ""] for row in GOOD],
    'lacks "Last modified': [row[:7] for row in GOOD],
    "lacks": canvas_table(A1, [])[:2],
}


@pytest.mark.parametrize("message", UNUSABLE)
def test_an_unsuitable_worksheet_gives_no_file(
    course: Class, caplog: pytest.LogCaptureFixture, message: str
) -> None:
    course.hand_in("Student A", 1, 30)
    download(course.downloads, UNUSABLE[message])
    with pytest.raises(SystemExit):
        course.fill()
    assert message in caplog.text and not course.upload.exists()


def test_a_slip_with_the_files_or_the_assignment_is_explained(
    course: Class, caplog: pytest.LogCaptureFixture
) -> None:
    def refusal(**options: object) -> str:
        with pytest.raises(SystemExit):
            course.fill(**options)
        return caplog.messages[-1]

    course.hand_in("Student A", 1, 30)
    assert "Put the worksheet" in refusal()
    path = download(course.downloads, GOOD)
    assert A1 in refusal(assignment=[]) and A1 in refusal(assignment=["a9"])
    path.write_bytes("Student É".encode("cp1252"))
    assert "not in UTF-8" in refusal()
    shutil.copy(path, path.with_name("older.csv"))
    assert "its only CSV file" in refusal()


@pytest.mark.parametrize("title", ["Final Grade", "RIS: Final Score 2", "Current Points"])
def test_a_column_that_canvas_would_drop_is_refused(course, caplog, title):
    course.hand_in("astudent_1", "", 30)
    download(course.downloads, canvas_table(title, [["A, Student", "1", ""]]))
    with pytest.raises(SystemExit):
        course.fill(column=title)
    assert "Rename the assignment" in caplog.text and not course.upload.exists()


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("top", ["", "sep={}\r\n", "\r\n", " \r\n", "{0}{0}\r\n"])
@pytest.mark.parametrize("platform", ["Moodle", "Canvas"])
def test_a_worksheet_that_was_saved_again_gives_the_same_marks(
    course, platform, top, delimiter
):
    if platform == "Moodle":
        course.hand_in("Student A", 1, 30.5)
        sheet, imports, expected = GOOD, moodle_imports, {1: 30.5}
    else:
        course.hand_in("astudent_1", "", 30.5)
        sheet = canvas_table(A1, [["A, Student", "1", ""]])
        imports, expected = canvas_imports, {(1, 55): 30.5}
    path = download(course.downloads, [sheet[0], [], [" ", ""], *sheet[1:], []], delimiter)
    path.write_bytes((top.format(delimiter) + path.read_text("utf-8-sig")).encode("utf-8-sig"))
    course.fill()
    assert imports(course.upload) == expected


def test_lateness_in_moodle_is_noted_and_costs_nothing(course, caplog):
    course.hand_in("Student A", 1, 30)
    course.hand_in("Student B", 2, 31)
    late = moodle_row(2, "Student B")
    late[3] += " - 2 days 3 hours late - Graded"
    download(course.downloads, [*GOOD, late])
    course.fill()
    assert moodle_imports(course.upload) == {1: 30, 2: 31}
    assert "Student-B (31 points): Handed in 2 days 3 hours late." in caplog.messages
    notes = [row["notes"] for row in table(course.root).values()]
    assert notes == ["", "Handed in 2 days 3 hours late."]


def test_no_mark_is_sent_or_left_lying_for_work_that_was_removed(course, caplog):
    course.hand_in("Student A", 1, 30)
    download(course.downloads, GOOD)
    course.fill()
    shutil.rmtree(course.root / "submitted" / "Student-A")
    with pytest.raises(SystemExit):
        course.fill()
    assert "no longer in submitted/" in caplog.text and not course.upload.exists()
