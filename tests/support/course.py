"""The course's notebooks, and a copy of the course that runs the instructor's commands."""

import contextlib
import csv
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell
from nbgrader.api import Gradebook

from booktools.notebooks import convert
from booktools.notebooks.hosting import Home

from ..assignments.variants import A1
from . import DATA, ROOT
from .programs import HAS_BUBBLEWRAP

COURSE = ROOT / "book" / "assignments"
PAGE = (COURSE / "instructors.md").read_text(encoding="utf-8")
CONTEST = "test-contest"
PICTURES = ("experiment", "figure")
SEED, PROJECT_SEED = 918273, 5647382910564738291
EARLIER = ("0.1.0", "0.2.0", "0.3.0", "0.4.0")
# The options that tell the forms of one command apart.
FORMS = ("--student", "--exporter", "--Upload.column", "Ranking")
# This is `python -m nbgrader`. It does without a checker of web addresses, which jsonschema
# would spend two seconds on importing.
NBGRADER = "import sys; sys.modules['rfc3987_syntax'] = None; import nbgrader.__main__"


def label(variant):
    return f"{variant.assignment}-{variant.name}"


def open_release(release):
    return zipfile.ZipFile(DATA / f"assignments-{release}.zip")


def read(stage, assignment, course=COURSE):
    """Return a notebook of the course. A stage such as "0.1.0" is an earlier release."""
    name = f"{assignment}.ipynb"
    if stage in EARLIER:
        with open_release(stage) as archive:
            return nbformat.reads(archive.read(name).decode(), as_version=4)
    return nbformat.read(course / stage / assignment / name, as_version=4)


def released_in(release):
    """Return the assignments that an earlier release had."""
    with open_release(release) as archive:
        return [Path(name).stem for name in archive.namelist()]


def cells(notebook, **flags):
    """Return, by grade id, the cells whose nbgrader metadata has these values."""
    return {
        cell.metadata.nbgrader.grade_id: cell
        for cell in notebook.cells
        if "nbgrader" in cell.metadata
        and all(cell.metadata.nbgrader[name] == value for name, value in flags.items())
    }


def automatic_points(assignment, lost=(), stage="source"):
    """Return the points of each test, with zero for those that are `lost`."""
    tests = cells(read(stage, assignment), grade=True, solution=False)
    points = {name: cell.metadata.nbgrader.points for name, cell in tests.items()}
    assert set(lost) <= set(points)
    return {name: value * (name not in lost) for name, value in points.items() if value}


def concerned(variant):
    return [f"test-{name}" for name in variant.tests.split()]


def answered(assignment, *variants, stage="release"):
    """Return the notebook with the model's answers, changed as the variants say."""
    notebook, model = read(stage, assignment), cells(read("source", assignment))
    answers = cells(notebook, solution=True)
    for name, cell in answers.items():
        cell.source = model[name].source
    for variant in variants:
        cell = answers[variant.cell]
        assert cell.source.count(variant.old) == 1, f"{label(variant)} no longer applies"
        cell.source = cell.source.replace(variant.old, variant.new)
    return notebook


def execute(notebook, tests=()):
    """Run, in this process, the definitions and these test cells. Return their namespace."""
    namespace = {"__name__": "notebook"}
    assert set(tests) <= set(cells(notebook))
    for name, cell in cells(notebook).items():
        skipped = name in PICTURES or name.startswith("test-")
        if cell.cell_type == "code" and (name in tests or not skipped):
            exec(compile(cell.source, name, "exec"), namespace)
    return namespace


def without_pictures(notebook):
    """Make the pictures fail at once. They are slow, and earn no automatic marks."""
    if "figure" in cells(notebook):
        cells(notebook)["figure"].source = "# A figure."
    else:
        heading = [c.source.startswith("## An experiment") for c in notebook.cells].index(True)
        spoiler = new_code_cell("del rislab; sys.modules['matplotlib'] = None")
        notebook.cells.insert(heading, spoiler)
    return notebook


def done_on_colab(assignment, notebook):
    """Return the notebook with the published set-up cells, and as Colab may save it.

    In format 4.0 its ids are in the metadata. Its widgets' state lacks the level "state".
    """
    release = COURSE / "release" / assignment / f"{assignment}.ipynb"
    published = convert.assignment(release, Home("file:///nowhere"))
    added = [cell for cell in published.cells if "nbgrader" not in cell.metadata]
    notebook.cells[1:1] = [*added, new_code_cell("!pip install --no-index nothing-at-all")]
    for cell in notebook.cells:
        cell.metadata.id = cell.pop("id")
        if cell.cell_type == "code":
            cell.metadata.update(colab={"base_uri": "https://localhost:8080/"}, outputId="1")
            error = {"ename": "E", "evalue": "", "traceback": [], "errorDetails": {}}
            cell.outputs = [nbformat.from_dict({"output_type": "error", **error})]
    notebook.nbformat_minor = 0
    notebook.metadata.update(
        colab={"provenance": []},
        kernelspec={"name": "python3", "display_name": "Python 3"},
        widgets={"application/vnd.jupyter.widget-state+json": {"1": {"state": {}}}},
    )
    return notebook


def configure(course, timeout=600):
    """Give a copy of the course the real settings, with its own seeds and time limit.

    The limit is generous unless it is under test, since the machine may be slow.
    """
    text = (COURSE / "nbgrader_config.py").read_text(encoding="utf-8")
    text += f"c.Execute.timeout = {timeout}\n"
    if not HAS_BUBBLEWRAP:  # the tests' students can be trusted
        text += "c.Sandbox.this_account_is_disposable = True\n"
    (course / "nbgrader_config.py").write_text(text, encoding="utf-8")
    set_seeds(course)


def set_seeds(course, /, **seeds):
    seeds = {"course": SEED, "project": PROJECT_SEED} | seeds
    (course / "seeds.json").write_text(json.dumps(seeds), encoding="utf-8")


def copy_course(course, assignments):
    """Set up a course with these assignments in the folder `course`, and release them."""
    shutil.copytree(COURSE / "marking", course / "marking")
    for assignment in assignments:
        shutil.copytree(COURSE / "source" / assignment, course / "source" / assignment)
    configure(course)
    instructor(course, "generate_assignment")


def instructor(course, command, assignment=A1, student=None, status=0, options=(), more=()):
    """Run an nbgrader command as the instructor's page prints it, and return its log.

    Where the page has several forms of a command, `student` and `options` choose one.
    """
    lines = re.findall(rf"(?m)^nbgrader {command} .*$", PAGE)
    wanted = {*options, "--student"} if student else set(options)
    (line,) = [line for line in lines if {x for x in FORMS if x in line} == wanted]
    line = line.replace(A1, assignment).replace("student-a", student or "")
    return run_python(course, ["-c", NBGRADER, *shlex.split(line)[1:], *more], status)


def marking_command(course, command, assignment=A1, students=(), status=0):
    """Run `python -m marking` as the instructor's page prints it."""
    (line,) = re.findall(rf"(?m)^python (-m marking {command}.*)$", PAGE)
    line = line.replace(A1, assignment).replace("student-a", shlex.join(students))
    return run_python(course, shlex.split(line), status)


def run_python(course, arguments, status):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=course,
        env=os.environ | {"PATH": path, "PYTHONIOENCODING": "utf-8"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == status, done.stderr
    return done.stderr


@contextlib.contextmanager
def grades(course, student, assignment=A1):
    """Give a student's grades by their cells' ids, and keep the changes, as Formgrader does."""
    with Gradebook(f"sqlite:///{course / 'gradebook.db'}", "rislab") as gradebook:
        entry = gradebook.find_submission_notebook(assignment, assignment, student)
        yield {grade.name: grade for grade in entry.grades}
        gradebook.db.commit()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(
                name, json.dumps(content) if isinstance(content, dict) else content
            )
    return buffer.getvalue()


def collect(course, assignment, files, status=0):
    archive = course / "downloaded" / assignment / "archive"
    archive.mkdir(parents=True, exist_ok=True)
    (archive / "class.zip").write_bytes(zipped(files))
    return instructor(course, "zip_collect", assignment, status=status)


def submit(course, student, assignment, notebook, name=None):
    """File a notebook by hand."""
    folder = course / "submitted" / student / assignment
    folder.mkdir(parents=True, exist_ok=True)
    (folder / (name or f"{assignment}.ipynb")).write_text(
        json.dumps(notebook), encoding="utf-8"
    )


def table(course):
    instructor(course, "export")
    with open(course / "grades.csv", encoding="utf-8-sig", newline="") as file:
        return {(row["student_id"], row["assignment"]): row for row in csv.DictReader(file)}


class Results:
    """What the instructor can see of one graded class."""

    def __init__(self, course, known_as=lambda student, assignment: student):
        self.course, self.rows, self.known_as = course, table(course), known_as

    def row(self, student, assignment):
        return self.rows[self.known_as(student, assignment), assignment]

    def notebook(self, student, assignment):
        return read(f"autograded/{self.known_as(student, assignment)}", assignment, self.course)

    def errors(self, student, assignment):
        return {
            name: f"{output.ename}: {output.evalue}"
            for name, cell in cells(self.notebook(student, assignment)).items()
            for output in cell.get("outputs", [])
            if output.output_type == "error"
        }

    def marks(self, student, assignment):
        """Return the points of each test, the answers that await a marker, and the flag."""
        automatic, row = automatic_points(assignment), self.row(student, assignment)
        with Gradebook(f"sqlite:///{self.course / 'gradebook.db'}", "rislab") as gradebook:
            entry = gradebook.find_submission_notebook(
                assignment, assignment, row["student_id"]
            )
            points = {g.name: g.auto_score for g in entry.grades if g.name in automatic}
            waiting, flagged = sum(g.needs_manual_grade for g in entry.grades), entry.flagged
        assert (float(row["score"]), float(row["max_score"])) == (sum(points.values()), 40)
        assert flagged == bool(row["notes"].removesuffix("Handed in late."))
        return points, waiting, flagged


def resources(assignment, folder):
    """Return what `autograde` tells the plug-in that runs a notebook."""
    about = {"assignment": assignment}
    return {"nbgrader": about, "metadata": {"path": str(folder)}, "sandboxed": HAS_BUBBLEWRAP}
