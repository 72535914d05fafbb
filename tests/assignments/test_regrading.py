"""A mark belongs to the present files and the present seeds, and to nothing older."""

import copy
import itertools
import json
import shutil
import subprocess
import zipfile

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell
from nbgrader.coursedir import CourseDirectory

from ..support import DATA
from ..support.course import (
    COURSE,
    SEED,
    answered,
    cells,
    collect,
    configure,
    grades,
    instructor,
    marking_command,
    read,
    set_seeds,
    submit,
    table,
    without_pictures,
)
from ..support.platforms import MOODLE_HEADER, download, moodle_imports, moodle_row
from .variants import A1, A2, A7, ASSIGNMENTS

IN_MOODLE = "Student A_1_assignsubmission_file/work.ipynb"


def scores(course):
    return {student: row["score"] for (student, _), row in table(course).items()}


def printing_its_seed(notebook):
    notebook.cells.append(new_code_cell("import os; print(os.environ['RISLAB_COURSE_SEED'])"))
    return notebook


def seed_seen_by(course, student):
    return int(read(f"autograded/{student}", A1, course).cells[-1].outputs[0].text)


def test_a_better_notebook_replaces_an_empty_one_and_no_old_mark_gets_out(course):
    upload, feedback = course / f"grades-{A1}.csv", course / "feedback" / "Student-A" / A1
    download(course / "downloaded" / A1, [MOODLE_HEADER, moodle_row(1, "Student A")])
    collect(course, A1, {IN_MOODLE: without_pictures(read("release", A1))})
    instructor(course, "autograde")
    instructor(course, "generate_feedback")
    instructor(course, "export", options=["--exporter"])
    assert moodle_imports(upload) == {1: 0} and feedback.exists()

    better = without_pictures(answered(A1))
    collect(course, A1, {IN_MOODLE: better})
    assert "files have changed" in instructor(
        course, "export", options=["--exporter"], status=1
    )
    instructor(course, "generate_feedback")
    assert scores(course) == {"Student-A": ""} and not upload.exists() and not feedback.exists()

    instructor(course, "autograde")
    with grades(course, "Student-A") as given:
        for number in (1, 2, 3):
            given[f"question-{number}"].manual_score = 1
    # These are the model's answers, so the mark waits for the lecturer.
    log = instructor(course, "export", options=["--exporter"], status=1)
    assert "(33 points): Similar to the model solution" in log
    assert "held" in marking_command(course, "release", students=["Student-B"], status=1)
    marking_command(course, "release", students=["Student-A"])
    collect(course, A1, {IN_MOODLE: better})
    assert "Already graded" in instructor(course, "autograde")
    instructor(course, "export", options=["--exporter"])
    assert moodle_imports(upload) == {1: 33}


def test_marks_by_hand_stay_only_with_their_answers_even_across_a_broken_file(course):
    notebook = printing_its_seed(without_pictures(answered(A1)))
    submit(course, "a", A1, notebook, "my work.ipynb")
    instructor(course, "autograde")
    marking_command(course, "release", students=["a"])
    by_hand = {"question-1": 1, "question-2": 2, "test-rician": 3, "test-cancel": 4}
    with grades(course, "a") as given:
        for name, points in by_hand.items():
            given[name].manual_score = points
        for comment in given["question-2"].notebook.comments:
            comment.manual_comment = f"About {comment.name}"

    for wrong, fault in [("not a notebook", "does not open"), (answered(A2), "another assign")]:
        submit(course, "a", A1, wrong, "my work.ipynb")
        log = instructor(course, "autograde", status=1)
        assert fault in log and "Traceback" not in log
    assert scores(course) == {"a": ""}
    cells(notebook)["question-2"].source = "Second thoughts."
    cells(notebook)["cancel"].source += "\n# Checked again."
    submit(course, "a", A1, notebook, "my work.ipynb")
    set_seeds(course, course=SEED + 1)
    instructor(course, "autograde")

    with grades(course, "a") as given:
        kept = {name: given[name].manual_score for name in by_hand}
        comments = {x.name for x in given["question-2"].notebook.comments if x.manual_comment}
        assert given["question-2"].needs_manual_grade
        assert not given["question-1"].needs_manual_grade
    assert kept == by_hand | {"question-2": None, "test-cancel": None}
    assert set(cells(notebook, solution=True)) - comments == {"question-2", "cancel"}
    cells(notebook)["cancel"].source += "\n# And once more."
    submit(course, "a", A1, notebook, "my work.ipynb")
    instructor(course, "autograde")
    row = table(course)["a", A1]
    assert "mark of 2 for `question-2`" in row["notes"] and "About cancel" in row["notes"]
    assert row["similarity"] and seed_seen_by(course, "a") == SEED + 1


def test_a_change_of_a_test_or_its_points_is_graded(course):
    submit(course, "a", A1, without_pictures(answered(A1)))
    assert "SAWarning" not in instructor(course, "autograde")
    source = read("source", A1, course)
    cells(source)["test-cancel"].metadata.nbgrader.points -= 4
    cells(source)["test-channel"].source += "\nassert False"
    nbformat.write(source, course / "source" / A1 / f"{A1}.ipynb")
    instructor(course, "generate_assignment")
    assert "tests have changed" in table(course)["a", A1]["notes"]
    instructor(course, "autograde")
    assert scores(course) == {"a": "22.0"}


def test_collecting_again_leaves_a_mended_file_until_its_student_hands_in_another(course):
    def filed_after(notebook, mark):
        front = "Week 1_a_attempt_2026-01-30-15-00-00"
        collect(course, A1, {f"{front}_work.ipynb": notebook, f"{front}.txt": mark})
        return read("submitted/a", A1, course)

    blank, mended, later = read("release", A1), answered(A1), without_pictures(answered(A1))
    assert filed_after(blank, "Needs Grading") == blank
    submit(course, "a", A1, mended)
    assert filed_after(blank, "36") == mended
    assert filed_after(later, "36") == nbformat.reads(json.dumps(later), 4)


def test_assignments_that_share_a_tests_id_are_told_apart():
    from marking.collect import examine

    for one, other in itertools.product(ASSIGNMENTS, repeat=2):
        path = COURSE / "release" / one / f"{one}.ipynb"
        assert bool(examine(path, cells(read("release", other))).fault) == (one != other)


def test_what_counts_as_a_change_of_an_answer():
    from marking.receipts import answers

    def changed(edit=lambda cells, place: None, files=None):
        notebook = copy.deepcopy(first)
        edit(notebook.cells, notebook.cells.index(cells(notebook)["question-1"]))
        now = answers(notebook, files or {"a.pdf": "1"})
        return {name for name in cells(first, grade=True) if now[name] != before[name]}

    first = answered(A2)
    before, more = answers(first, {"a.pdf": "1"}), new_markdown_cell("And also")
    assert (
        changed(
            files={
                "renamed.pdf": "1",
                "other.ipynb": "2",
                "timestamp.txt": "3",
                "other-submission.txt": "4",
                "again.pdf": "1",
            }
        )
        == set()
    )
    assert changed(lambda cells, _: cells.append(new_code_cell(""))) == set()
    assert changed(lambda cells, place: cells.insert(place + 1, more)) == {"question-1"}
    assert changed(lambda cells, n: cells[n].update(attachments={"a": {}})) == {"question-1"}
    assert changed(files={"a.pdf": "2"}) == set(cells(first, grade=True))


def test_seeds_are_made_once_and_renewed_for_a_new_class(course):
    def grade_a_class():
        submit(course, "a", A1, printing_its_seed(without_pictures(read("release", A1))))
        instructor(course, "autograde")
        return json.loads(path.read_bytes())

    (path := course / "seeds.json").unlink()
    first = grade_a_class()
    assert min(first.values()) > 10**15 and seed_seen_by(course, "a") == first["course"]
    assert grade_a_class() == first

    path.rename(lost := path.with_name("lost"))
    log = instructor(course, "autograde", status=1)
    assert "new-class" in log and "Traceback" not in log and not path.exists()
    lost.rename(path)

    marking_command(course, "new-class")
    (past,) = (course / "past-classes").iterdir()
    assert json.loads((past / "seeds.json").read_bytes()) == first
    assert {"gradebook.db", "submitted", "autograded"} < {x.name for x in past.iterdir()}
    submit(course, "a", A1, read("release", A1))
    assert "First run" in instructor(course, "autograde", status=1)
    instructor(course, "generate_assignment")
    assert not set(grade_a_class().values()) & set(first.values())


def test_git_ignores_all_that_belongs_to_a_class(tmp_path):
    from marking.__main__ import OF_ONE_CLASS

    shutil.copy(COURSE / ".gitignore", tmp_path)
    subprocess.run(["git", "init", "-q"], cwd=tmp_path, check=True)
    names = [
        x.replace("*", "") if "." in x else f"{x}/a" for x in (*OF_ONE_CLASS, "past-classes")
    ]
    ignored = subprocess.check_output(
        ["git", "check-ignore", *names], cwd=tmp_path, encoding="utf-8"
    )
    assert ignored.split() == names


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"course": 1, "project": 20270101}', "could be guessed"),
        ('{"course": 1, "project": 1}', "could be guessed"),
        ('{"course": "1"}', "whole numbers"),
        ('{"course": -1}', "whole numbers"),
        ('{"COURSE_SEED": 1}', "must have the form"),
        ("course = 1", "must have the form"),
        ('{"course": 1, "project": null}', f"{A7} has been graded"),
    ],
)
def test_unusable_seeds_are_refused_and_left_as_they_are(tmp_path, text, message):
    from marking.seeds import Refusal, make_missing_seeds

    (tmp_path / "autograded" / "a" / A7).mkdir(parents=True)
    (tmp_path / "seeds.json").write_text(text, encoding="utf-8-sig")
    with pytest.raises(Refusal, match=message):
        make_missing_seeds(CourseDirectory(root=str(tmp_path)))
    assert (tmp_path / "seeds.json").read_text(encoding="utf-8-sig") == text


def test_a_class_half_graded_by_0_4_0_keeps_its_seed_and_marks(course):
    """0.4.0 gave "unchanged" 35 and "improved" 28, which was the mark of an earlier file.

    Both have 1, 2 and 3 points by hand for the questions. The later file of "improved" adds the
    last task, and has a new answer to question 2.
    """
    with zipfile.ZipFile(DATA / "class-0.4.0.zip") as archive:
        archive.extractall(course)
    configure(course)
    (course / "seeds.json").unlink()
    assert "nbgrader_config.py" in instructor(course, "autograde", status=1)

    set_seeds(course, project=None)
    instructor(course, "generate_assignment")
    instructor(course, "autograde")
    assert scores(course) == {"unchanged": "35.0", "improved": "34.0", "waiting": "0.0"}
    assert json.loads((course / "seeds.json").read_bytes())["course"] == SEED


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "holds no work"),
        ({"work.ipynb": answered(A1)}, "no name in it has the form"),
        ({IN_MOODLE: answered(A2)}, "not the work for"),
        (
            {IN_MOODLE: answered(A2), "B_2_assignsubmission_file/a": answered(A1)},
            "not the work",
        ),
    ],
)
def test_a_zip_that_yields_no_work_fails_and_replaces_nothing(course, files, message):
    submit(course, "Student-A", A1, answered(A1))
    assert message in collect(course, A1, files, status=1)
    assert read("submitted/Student-A", A1, course) == answered(A1)


def test_canvas_is_collected_when_anonymous_and_its_lateness_is_noted(course):
    def late():
        return {name for (name, _), x in table(course).items() if "in late" in x["notes"]}

    assert "Put the platform's zip" in instructor(course, "zip_collect", status=1)
    fronts = ["anon_Qx7Tb_5501", "LATE_anon_Zk3Pd_5502", "astudent_LATE_7_5503", "late_8_5504"]
    collect(course, A1, {f"{front}_{A1}.ipynb": answered(A1) for front in fronts})
    assert set(scores(course)) == {"anon_Qx7Tb", "anon_Zk3Pd", "astudent_7", "late_8"}
    assert late() == {"anon_Zk3Pd", "astudent_7"}
    collect(course, A1, {f"astudent_7_5503_{A1}.ipynb": answered(A1)})  # given more time
    assert late() == {"anon_Zk3Pd"}
