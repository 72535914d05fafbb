"""Students' names, from the platform's zip to their folders and on to the table of grades."""

import csv
import os
import shutil
import subprocess
import sys
import unicodedata
import zipfile

import pytest
from nbgrader.plugins import CsvExportPlugin

from ..support.course import COURSE

MOODLE = "{}_{}_assignsubmission_file/work.ipynb".format
BLACKBOARD = "Week_1_{}_attempt_2026-01-30-15-00-00_work.ipynb".format


@pytest.fixture
def collect(tmp_path):
    """Give a function that collects files of these names, and returns the folder of each."""
    from marking.collect import Collect

    def collect(*names, assignment="a1"):
        root, record = tmp_path / "extracted", tmp_path / "students.json"
        shutil.rmtree(root, ignore_errors=True)
        for name in names:
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).touch()
        collector = Collect()
        collector.register.read(record)
        students = collector.files_by_student(root, assignment)
        collector.register.write(record)
        folders = {path: student for student, files in students.items() for path in files}
        return [folders[root / name] for name in names]

    return collect


@pytest.mark.parametrize(
    "name", ["José Müller", "किरण शर्मा", "สมศักดิ์ ใจดี", "Nguyễn Thị", "김민준", "علی\u200cرضا"]
)
def test_a_name_keeps_its_spelling_however_it_is_encoded(collect, tmp_path, name):
    decomposed = unicodedata.normalize("NFD", name)
    # As macOS writes it: the bytes are UTF-8, but the zip's flag for that is not set.
    room = "x" * len(decomposed.encode())
    with zipfile.ZipFile(path := tmp_path / "class.zip", "w") as archive:
        archive.writestr(room, "")
    path.write_bytes(path.read_bytes().replace(room.encode(), decomposed.encode()))
    with zipfile.ZipFile(path) as archive:
        (misread,) = archive.namelist()
    for week, written in enumerate([name, decomposed, misread]):
        assert collect(MOODLE(written, week), assignment=f"a{week}") == [name.replace(" ", "-")]


@pytest.mark.parametrize(
    "files",
    [
        [MOODLE("कमल", 1), MOODLE("कमला", 2), MOODLE("कोमल", 3)],
        [MOODLE("Ann Lee", 1), MOODLE("ann lee", 2), MOODLE("Ann-Lee", 3)],
        [MOODLE("Ann", 1), MOODLE("Ann", 2), MOODLE("Ann 1", 3), MOODLE("Ann 2", 4)],
        [MOODLE("…", 1), MOODLE("☺", 2), MOODLE("student", 3)],
        [BLACKBOARD(name) for name in ("a+b", "a-b", "a b", "A-B")],
        [BLACKBOARD(name) for name in ("lee", "ann_lee", "bo_lee")],
        ["_101_1_work.ipynb", "_102_2_work.ipynb"],
        ["anon_Qx7Tb_1_a.ipynb", "anon_qx7tb_2_a.ipynb", "LATE_anon_23456_3_4_a.ipynb"],
    ],
    ids=[
        "marks",
        "capitals",
        "numbers",
        "no letters",
        "signs",
        "underscores",
        "only an id",
        "anon",
    ],
)
@pytest.mark.parametrize("together", [True, False], ids=["in one zip", "one by one"])
def test_two_students_never_share_a_folder(collect, files, together):
    folders = collect(*files) if together else [collect(name)[0] for name in files]
    assert len({folder.casefold() for folder in folders}) == len(files) and all(folders)
    if together:
        assert collect(*files) == folders


def test_a_folder_stays_with_its_student_through_the_course(collect):
    first = collect(MOODLE("O'Neil", 1), MOODLE("O Neil", 2), MOODLE("Ann", 3))
    assert collect(MOODLE("O'Neil", 7), assignment="a2") == first[:1]
    assert collect(MOODLE("Ann", 3), MOODLE("Ann", 4)) == ["Ann", "Ann-4"]  # a late namesake
    assert collect(MOODLE("Ann", 8), assignment="a2") == ["Ann-8"]  # who may be either


def test_blackboards_user_names_keep_their_underscores(collect):
    assert collect(BLACKBOARD("ann_lee"), BLACKBOARD("bo")) == ["ann_lee", "bo"]


@pytest.fixture
def gradebook(empty_gradebook):
    """A course of one assignment, in which `hand_in` gives a student 3 points of 4."""
    empty_gradebook.add_assignment("a1", duedate="2026-01-30 15:00:00")
    empty_gradebook.add_notebook("a1", "a1")
    empty_gradebook.add_grade_cell("test", "a1", "a1", max_score=4, cell_type="code")
    return empty_gradebook


def hand_in(gradebook, student, **details):
    gradebook.add_student(student, **details)
    gradebook.add_submission("a1", student, timestamp="2026-01-31 09:00:00")
    gradebook.find_grade("test", "a1", "a1", student).auto_score = 3
    gradebook.db.commit()


def read_table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_any_name_stays_text_in_its_own_column_in_any_locale(gradebook, tmp_path):
    plain = ["King, Jr.", "Łukasz", 'Robert "Bob"', "two\nlines", "किरण", "O'Neil-Smith"]
    formulas = ["=1+1", "+1", "-Ann", "@Ann", "\t=1+1"]
    for name in plain + formulas:
        hand_in(gradebook, name, last_name=name, first_name=name, email=name)
    shutil.copytree(COURSE / "marking", tmp_path / "marking")
    shutil.copy(COURSE / "nbgrader_config.py", tmp_path)
    # Python opens files as ASCII, in which no accent can be written.
    script = "import locale; locale.setlocale(locale.LC_CTYPE, 'C'); import nbgrader.__main__"
    command = [sys.executable, "-c", script, "export"]
    settings = {"LC_ALL": "C.UTF-8", "PYTHONUTF8": "0"}
    subprocess.run(command, cwd=tmp_path, env=os.environ | settings, check=True)

    assert (tmp_path / "grades.csv").read_bytes().startswith(b"\xef\xbb\xbfassignment,")
    rows = read_table(tmp_path / "grades.csv")
    for column in ("student_id", "last_name", "first_name", "email"):
        assert {row[column] for row in rows} == {*plain, *(f"'{name}" for name in formulas)}
    assert {(row["score"], row["max_score"]) for row in rows} == {("3.0", "4.0")}


@pytest.mark.parametrize("options", [{}, {"student": ["b", 7]}, {"assignment": ["a2"]}])
def test_the_table_is_nbgraders_where_that_is_right(gradebook, tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    from marking.export import ExportWithNotes

    for student in ("a", "b"):
        hand_in(gradebook, student, last_name=student.upper())
    gradebook.add_student("7")
    gradebook.add_assignment("a2")
    gradebook.find_submission_notebook("a1", "a1", "b").late_submission_penalty = 5
    gradebook.db.commit()
    CsvExportPlugin(to="theirs.csv", **options).export(gradebook)
    ExportWithNotes(to="ours.csv", **options).export(gradebook)
    ours, theirs = read_table(tmp_path / "ours.csv"), read_table(tmp_path / "theirs.csv")
    assert all(row["notes"] for row in ours) and ours
    assert list(ours[0])[-4:] == ["notes", "similarity", "platform_name", "platform_id"]
    assert [list(row.items())[:-4] for row in ours] == [list(row.items()) for row in theirs]


@pytest.mark.parametrize(("name", "start"), [("A", b""), ("É", b"\xef\xbb\xbf")])
def test_only_text_beyond_ascii_gets_a_byte_order_mark(
    gradebook, tmp_path, monkeypatch, name, start
):
    monkeypatch.chdir(tmp_path)
    from marking.export import ExportWithNotes

    hand_in(gradebook, "a", last_name=name)
    ExportWithNotes().export(gradebook)
    assert (tmp_path / "grades.csv").read_bytes().startswith(start + b"assignment,")
