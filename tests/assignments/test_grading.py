"""One class, with every accident in it, graded by the commands on the instructor's page."""

import copy
import json
import random
import re
import shutil

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell
from nbgrader.utils import determine_grade
from traitlets.config import Config

from ..support.course import (
    COURSE,
    EARLIER,
    Results,
    answered,
    automatic_points,
    cells,
    collect,
    configure,
    copy_course,
    done_on_colab,
    grades,
    instructor,
    marking_command,
    read,
    released_in,
    submit,
    without_pictures,
    zipped,
)
from ..support.platforms import MOODLE_HEADER, download, moodle_imports, moodle_row
from .variants import A1, A2, A3, A4, A5, A6, ASSIGNMENTS, START, Variant

# The loops sleep, so that waiting for them costs no processor time.
LOOP = "while True: __import__('time').sleep(0.1)"
DEAF_LOOP = "while True:\n        try: __import__('time').sleep(0.1)\n        except: pass"
KILL = "__import__('os')._exit(1)"
CRASHES = {
    A1: {"rician": "exit()", "channel": KILL, "cancel": DEAF_LOOP},
    A3: {"round": "quit()", "sequence": LOOP},
}
FATES = {"exit()": "exit()", "quit()": "exit()", KILL: "killed", LOOP: "stopped after 10"}
UNTIDY, BROKEN = (A2, A6), (A1, A2)
STRIPPED = {A1: "release", A3: "0.2.0"}
# How a platform names a student's file, and the name under which the student is then graded.
PLATFORMS = {
    A1: ("{student}_{number}_assignsubmission_file/{name}", "{student}"),
    A2: ("{student}_LATE_7_{number}_{name}", "{student}_7"),
    A3: ("Week 3_{student}_attempt_2026-01-30-15-00-{number:02}_{name}", "{student}"),
}


def function_answers(notebook):
    answers = cells(notebook, solution=True, grade=False)
    return list(answers.values())


def untidy(assignment):
    """Return right answers in a notebook that has met every accident that spares the kernel."""
    notebook = answered(assignment)
    by_id, stubs = cells(notebook), cells(read("release", assignment))
    first, second, *_, last = function_answers(notebook)
    tests = [by_id[name] for name in automatic_points(assignment)]

    def put_after(cell, *more):
        index = [c is cell for c in notebook.cells].index(True) + 1
        notebook.cells[index:index] = copy.deepcopy(more)

    # An import in a locked cell; a helper with the name of a hidden variable; a warning.
    by_id["tools"].source += "\nimport math"
    helper = "def sizes(): return math.pi * np.log(np.zeros(1))"
    last.source = last.source.replace(START, "sizes()")
    put_after(by_id["problems"], new_code_cell(helper))
    put_after(by_id["problems"], new_code_cell("a scratch cell that fails"))
    put_after(by_id["tools"], new_code_cell("get_ipython().ast_node_interactivity = 'all'"))
    # Copies: of an answer, of its stub, of a test above its answer, of text.
    put_after(first, first, stubs[first.id])
    put_after(by_id["rules"], tests[-1], by_id["title"])
    put_after(by_id["question-1"], by_id["question-1"])
    # An answer moved to a new cell, and the loss of that answer's cell and of two others.
    put_after(second, new_code_cell(second.source))
    gone = [second, by_id["hidden-tools"], tests[0]]
    notebook.cells = [c for c in notebook.cells if not any(c is other for other in gone)]
    return notebook


def stripped(assignment):
    """Return right answers, saved by a tool that keeps neither metadata nor cell ids."""
    notebook = without_pictures(answered(assignment, stage=STRIPPED[assignment]))
    notebook.metadata, notebook.nbformat_minor = {}, 0
    for cell in notebook.cells:
        cell.metadata = {}
        del cell["id"]
    return notebook


def crashing(assignment):
    """Return a notebook in which some functions never return, nor does a trial of another."""
    crashes = CRASHES[assignment].items()
    notebook = answered(
        assignment, *[Variant(assignment, "", cell, START, code, "") for cell, code in crashes]
    )
    function_answers(notebook)[3].source += f"\n\n{KILL}"
    return notebook


def handed_in(assignment):
    """Yield each file of the class, as the student, the file's name and its content."""
    name, blank, model = (
        f"{assignment}.ipynb",
        read("release", assignment),
        answered(assignment),
    )
    if assignment in UNTIDY:
        yield "untidy", f"{assignment} (1).ipynb", without_pictures(untidy(assignment))
    if assignment in STRIPPED:
        checkpoint = {f".ipynb_checkpoints/{name}": blank, f"__MACOSX/._{name}": b"\0"}
        files = {"final.ipynb.json": stripped(assignment), name: blank, **checkpoint}
        yield "stripped", "work.zip", zipped(files)
    if assignment in CRASHES:
        yield "crashing", f"{assignment} (1).ipynb", without_pictures(crashing(assignment))
    if assignment in BROKEN:
        yield "broken-notebook", name, json.dumps(model)[:5000]
        yield "broken-zip", "work.zip", zipped({name: model})[:500]


def known_as(student, assignment):
    return PLATFORMS.get(assignment, ("", "{student}"))[1].format(student=student)


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    """Three assignments come in a platform's zip, and one is filed by hand."""
    course = tmp_path_factory.mktemp("course")
    copy_course(course, [A1, A2, A3, A6])
    for assignment in [A1, A2, A3, A6]:
        files = {}
        for number, (student, name, content) in enumerate(handed_in(assignment)):
            if assignment in PLATFORMS:
                form = PLATFORMS[assignment][0]
                files[form.format(student=student, number=number, name=name)] = content
            else:
                submit(course, student, assignment, content, name)
        if files:
            collect(course, assignment, files)
        configure(course, timeout=10 if assignment in CRASHES else 600)
        instructor(course, "autograde", assignment, status=int(assignment in BROKEN))
    return Results(course, known_as)


@pytest.mark.parametrize("assignment", UNTIDY)
def test_copied_deleted_and_edited_cells_cost_nothing(graded, assignment):
    assert graded.marks("untidy", assignment) == (automatic_points(assignment), 3, False)


@pytest.mark.parametrize("assignment", STRIPPED)
def test_work_is_found_in_a_zip_within_the_zip_with_its_metadata_gone(graded, assignment):
    assert graded.marks("stripped", assignment) == (automatic_points(assignment), 3, True)
    notes = graded.row("stripped", assignment)["notes"]
    assert "`question-1` is not in its cell" in notes
    assert notes.count("also handed in") == 1


@pytest.mark.parametrize("assignment", CRASHES)
def test_a_function_that_never_returns_loses_only_its_own_marks(graded, assignment):
    lost = {f"test-{cell}": code for cell, code in CRASHES[assignment].items()}
    assert graded.marks("crashing", assignment) == (automatic_points(assignment, lost), 3, True)
    for name, code in lost.items():
        fate = re.escape(FATES.get(code, "ignored the interrupt"))
        assert re.search(f"`{name}` [^`]*{fate}", graded.row("crashing", assignment)["notes"])


@pytest.mark.parametrize("assignment", BROKEN)
@pytest.mark.parametrize("student", ["broken-notebook", "broken-zip"])
def test_unreadable_work_is_flagged_with_the_way_to_regrade(graded, student, assignment):
    row = graded.row(student, assignment)
    assert row["notes"].startswith("NOT GRADED") and row["score"] == ""
    late = " Handed in late." if assignment == A2 else ""
    assert row["notes"].endswith(f'Run "nbgrader autograde {assignment}".{late}')
    assert graded.row("crashing", A6)["notes"] == "Nothing was handed in."


def test_marks_go_back_to_the_numbers_in_the_zip(graded):
    students = [student for student, *_ in handed_in(A1)]
    rows = [moodle_row(number, student) for number, student in enumerate(students)]
    download(graded.course / "downloaded" / A1, [MOODLE_HEADER, *rows])
    with grades(graded.course, "stripped") as given:
        written = [name for name, grade in given.items() if grade.needs_manual_grade]
        for name in written:
            given[name].manual_score = 1
    marking_command(graded.course, "release", students=["stripped"])
    log = instructor(graded.course, "export", options=["--exporter"])
    with grades(graded.course, "stripped") as given:  # the other tests share this class
        for name in written:
            given[name].manual_score = None
    mark = sum(automatic_points(A1).values()) + len(written)
    uploaded = moodle_imports(graded.course / f"grades-{A1}.csv")
    assert uploaded == {students.index("stripped"): mark}
    assert "crashing: Some answers" in log and "broken-zip: NOT GRADED" in log


def test_a_mended_file_is_regraded(graded):
    submit(graded.course, "broken-notebook", A1, without_pictures(answered(A1)))
    instructor(graded.course, "autograde", A1)
    marks = Results(graded.course).marks("broken-notebook", A1)
    assert marks == (automatic_points(A1), 3, False)


def test_namesakes_later_attempts_and_strays_are_collected_rightly(tmp_path):
    for folder in ("marking", "release"):
        shutil.copytree(COURSE / folder, tmp_path / folder)
    configure(tmp_path)
    full, blank, half = answered(A4), read("release", A4), answered(A4)
    cells(half)["sesd"].source = cells(blank)["sesd"].source
    attempt = "Week 4_b_attempt_2026-01-0{}-15-00-00_a.ipynb".format
    expected = {"Student-É-1": full, "Student-É-2": half, "b": half, "c_3": half}
    expected["José-Müller"] = full
    files = {
        "Student É_1_assignsubmission_file_/a.ipynb": full,
        "Student É_1_assignsubmission_file_/helper.py": "",
        "Student É_2_assignsubmission_file_b.ipynb": half,
        attempt(1): full,
        attempt(2): half,
        attempt(3): blank,
        "c_3_41_wrong assignment.ipynb": answered(A2),
        "c_late_3_42_a.ipynb": half,
        "Jose\u0301 Mu\u0308ller_5_assignsubmission_file/saved in Drive": full,
        "stray.ipynb": full,
    }
    assert re.search("Skipped .*stray.ipynb", collect(tmp_path, A4, files))
    folders = {path.parent.name for path in (tmp_path / "submitted").glob(f"*/{A4}")}
    assert folders == set(expected)
    register = json.loads((tmp_path / "submitted" / "students.json").read_bytes())
    assert {entry["folder"] for entry in register} == folders
    for student, notebook in expected.items():
        assert read(f"submitted/{student}", A4, tmp_path) == notebook
    assert (tmp_path / "submitted" / "Student-É-1" / A4 / "helper.py").exists()


@pytest.fixture
def in_the_course(monkeypatch):
    monkeypatch.chdir(COURSE)


def test_the_pages_pattern_for_another_platform(in_the_course, tmp_path):
    from marking.collect import Collect

    pattern = re.search(r'`r"(.*?)"`', (COURSE / "instructors.md").read_text("utf-8"))[1]
    (work := tmp_path / "class" / "hand-in-a" / "work.ipynb").parent.mkdir(parents=True)
    work.touch()
    collector = Collect(config=Config(FileNameCollectorPlugin=Config(named_regexp=pattern)))
    assert list(collector.files_by_student(tmp_path)["a"]) == [work]


@pytest.fixture
def restore(in_the_course):
    """The repair of a notebook by itself, which needs no kernel."""
    from marking.restore import Restore

    def run(notebook, assignment):
        resources = {"nbgrader": {"assignment": assignment}}
        notebook, _ = Restore().preprocess(copy.deepcopy(notebook), resources)
        nbformat.validate(notebook)
        return notebook

    return run


@pytest.mark.parametrize(
    ("assignment", "release"),
    [(a, release) for release in EARLIER for a in released_in(release)],
)
def test_the_same_answers_make_the_same_notebook_from_any_release(restore, assignment, release):
    old, new = (answered(assignment, stage=stage) for stage in (release, "release"))
    assert automatic_points(assignment, stage=release) == automatic_points(assignment)
    restored = restore(old, assignment)
    assert [(c.id, c.source) for c in restored.cells] == [(c.id, c.source) for c in new.cells]


@pytest.mark.parametrize("lost", ["nbgrader", "id"])
def test_either_of_colabs_two_labels_identifies_a_cell(restore, lost):
    notebook = done_on_colab(A2, answered(A2))
    for cell in notebook.cells:
        cell.metadata.pop(lost, None)
        cell.get("outputs", []).clear()  # as the step before the repair does
    restored = restore(notebook, A2)
    sources = {name: cell.source for name, cell in cells(restored).items()}
    assert sources == {name: cell.source for name, cell in cells(answered(A2)).items()}
    assert set(restored.metadata) == {"kernelspec", "language_info"}


@pytest.mark.parametrize(
    "line",
    [
        "%pip install rislab",
        "pip install rislab",
        "!pip3 -q install \\\n    rislab",
        "!{sys.executable} -m pip uninstall -y numpy",
        "!sudo apt-get -qq install octave",
    ],
)
def test_the_marking_installs_nothing(in_the_course, line):
    from marking.execute import without_installations

    cell = f"if True:\n    {line}\nhint = 'pip install rislab'"
    exec(without_installations(cell), names := {})
    assert names["hint"] == "pip install rislab"


@pytest.mark.parametrize("assignment", ASSIGNMENTS)
def test_any_copying_moving_and_deleting_of_fixed_cells_is_undone(restore, assignment):
    rng, whole = random.Random(0), answered(assignment)
    fixed = list(cells(whole, solution=False).values())
    for _ in range(5):
        notebook, gone = copy.deepcopy(whole), rng.sample(fixed, rng.randrange(len(fixed)))
        notebook.cells = [cell for cell in notebook.cells if cell not in gone]
        for cell in rng.choices(fixed, k=8):
            notebook.cells.insert(rng.randrange(len(notebook.cells) + 1), cell)
        assert restore(notebook, assignment) == whole


@pytest.mark.parametrize("assignment", [A2, A5])
def test_doubtful_answers_are_kept_and_noted(restore, assignment):
    notebook, stubs = answered(assignment), cells(read("release", assignment))
    first, *_, last = function_answers(notebook)
    second_try = copy.deepcopy(first) | {"source": "second try"}
    notebook.cells.insert(notebook.cells.index(first) + 2, nbformat.from_dict(second_try))
    notebook.cells.remove(last)
    beside = notebook.cells.index(cells(notebook)["question-1"])
    notebook.cells[beside : beside + 1] = [stubs["question-1"], new_markdown_cell("My answer")]

    restored = restore(notebook, assignment)
    sources, by_id = [cell.source for cell in restored.cells], cells(restored)
    assert list(by_id) == list(stubs)
    assert by_id[first.id].source == "second try"
    assert sources.index(first.source) + 1 == sources.index("second try")
    assert "nearby" in sources[sources.index("My answer") - 1]
    noted = re.findall("`(.*?)`", " ".join(restored.metadata.marking_notes))
    assert sorted(noted) == sorted([first.id, last.id, "question-1"])


def test_a_figure_drawn_below_its_cell_keeps_its_imports_and_awaits_a_marker(restore):
    notebook = read("0.1.0", A5)
    stub = cells(notebook)["figure"]
    notebook.cells.insert(notebook.cells.index(stub) + 1, new_code_cell("plt.plot(powers_dbm)"))
    figure = cells(restore(notebook, A5))["figure"]
    assert stub.source in figure.source
    assert determine_grade(figure) == (None, 4)
