"""What the assignments accept and refuse, and the marks that nbgrader then gives.

Set RISLAB_TEST_SEEDS to try the model solutions on more course seeds than the default.
"""

import ast
import os
import re

import numpy as np
import pytest
import scipy.optimize
from nbformat.v4 import new_code_cell

from .assignments.variants import (
    A1,
    A2,
    A3,
    A5,
    A6,
    A7,
    ALSO_RIGHT,
    ASSIGNMENTS,
    GRADED,
    HINTED,
)
from .support.course import (
    CONTEST,
    COURSE,
    SEED,
    Results,
    answered,
    automatic_points,
    cells,
    concerned,
    copy_course,
    done_on_colab,
    execute,
    instructor,
    label,
    read,
    submit,
    without_pictures,
)

SECRET = re.compile(r"BEGIN (SOLUTION|HIDDEN TESTS|MARK SCHEME)(.*?)END \1", re.DOTALL)
# test_grading.py shows that a notebook of any release is restored to today's, so a few suffice.
UNTOUCHED = {A5: "0.1.0", A6: "release"}
OLD = {A1: "0.1.0", A6: "0.2.0"}
OLD_MISTAKES = {x.assignment: x for x in GRADED if x.name == "no-conjugate"}
ON_COLAB = (A1, A3, A5)
WEEKLY = [x for x in ASSIGNMENTS if x != A7]  # test_term_project.py grades the other


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    """The course after grading the model, blank notebooks, and mistakes in old releases."""
    course = tmp_path_factory.mktemp("course")
    copy_course(course, ASSIGNMENTS)
    for assignment in WEEKLY:
        model = answered(assignment)
        model.cells.append(new_code_cell("import os; print(os.environ['RISLAB_COURSE_SEED'])"))
        if assignment in ON_COLAB:
            model = done_on_colab(assignment, model)
        submit(course, "model", assignment, model, f"Copy of {assignment} (1).ipynb")
    for assignment, release in UNTOUCHED.items():
        submit(course, "untouched", assignment, read(release, assignment))
    for assignment, release in OLD.items():
        old = without_pictures(answered(assignment, OLD_MISTAKES[assignment], stage=release))
        submit(course, "old", assignment, done_on_colab(assignment, old))
    instructor(course, "autograde", "a*")
    return Results(course)


def test_every_assignment_is_tested_and_linked():
    assert sorted(path.name for path in (COURSE / "source").iterdir()) == list(ASSIGNMENTS)
    page = (COURSE / "index.md").read_text(encoding="utf-8")
    for assignment in ASSIGNMENTS:
        assert f"<release/{assignment}/{assignment}.ipynb>" in page


@pytest.mark.parametrize("assignment", ASSIGNMENTS)
def test_release_leaks_nothing(assignment):
    source, release = read("source", assignment), read("release", assignment)
    text = "\n".join(cell.source for cell in release.cells)
    assert not re.search("BEGIN |COURSE_SEED|hidden_generator|Marking guide", text)
    assert not any(cell.get("outputs") for cell in release.cells)
    secrets = [match[2] for cell in source.cells for match in SECRET.finditer(cell.source)]
    written = cells(source, solution=True).values()
    secrets += [cell.source for cell in written if cell.cell_type == "markdown"]
    assert len(secrets) > 10
    for secret in secrets:
        # A single line may well recur in a visible check, so look for pairs of lines.
        lines = secret.strip("\n#= ").splitlines()
        for pair in ["\n".join(lines[i : i + 2]) for i in range(max(1, len(lines) - 1))]:
            assert len(pair.strip()) < 100 or pair not in text
    for cell in cells(release, solution=True).values():
        assert re.search("YOUR (CODE|ANSWER) HERE", cell.source)


@pytest.mark.parametrize("assignment", ASSIGNMENTS)
def test_points_guides_and_shared_tools(assignment):
    source = read("source", assignment)
    everything = cells(source)
    assert sum(c.metadata.nbgrader.points for c in cells(source, grade=True).values()) == 40
    automatic = automatic_points(assignment)
    assert f"40 points: {sum(automatic.values())} for code" in everything["title"].source
    assert all("BEGIN HIDDEN TESTS" in everything[name].source for name in automatic)
    written = cells(source, grade=True, solution=True)
    assert len(written) >= (3 if assignment in WEEKLY else 1)
    for name, cell in written.items():
        guide = SECRET.search(everything[f"{name}-text"].source)[2]
        shares = re.findall(r"(?m)^- (\d):", guide)
        assert sum(map(int, shares)) == cell.metadata.nbgrader.points
    shared = cells(read("source", A1))["tools"].source
    if assignment in WEEKLY:
        assert everything["tools"].source == shared
    else:  # its `call` allows the library
        assert everything["tools"].source.endswith(shared[shared.index("def agrees") :])


@pytest.mark.parametrize("assignment", ASSIGNMENTS)
def test_students_read_plain_markdown_in_the_books_words(assignment):
    text = "\n".join(cell.source for cell in read("release", assignment).cells)
    assert not re.search(r"(?i):::|\{\w+(:\w+)?\}`|\bsettings?\b|\\mathbf\{h\}_[ik]", text)


@pytest.mark.parametrize("assignment", ASSIGNMENTS)
def test_hidden_code_takes_no_name_that_a_student_might_use(assignment):
    """A student's helper `scale` or `centre` must not give way to a variable never seen."""
    for cell in cells(read("source", assignment), grade=True, solution=False).values():
        for statement in ast.parse(SECRET.search(cell.source)[2].rstrip("# ")).body:
            if not isinstance(statement, ast.Expr):
                assert re.fullmatch(r"hidden_\w+|configuration", statement.name)


@pytest.mark.parametrize("assignment", ASSIGNMENTS)
def test_committed_release_matches_the_source_whatever_the_seed(graded, assignment):
    assert read("release", assignment) == read("release", assignment, graded.course)
    files = [path.name for path in (COURSE / "release" / assignment).glob("[!.]*")]
    assert files == [f"{assignment}.ipynb"]


@pytest.mark.parametrize("assignment", WEEKLY)
def test_model_gets_full_marks_under_another_file_name_and_from_colab(graded, assignment):
    assert graded.errors("model", assignment) == {}
    assert graded.marks("model", assignment) == (automatic_points(assignment), 3, False)
    *before, last = graded.notebook("model", assignment).cells
    assert last.outputs[0].text == f"{SEED}\n"
    own = [cell for cell in before if "nbgrader" not in cell.metadata]
    assert not any(cell.get("outputs") for cell in own)  # pip would have complained


@pytest.mark.parametrize("assignment", UNTOUCHED)
def test_untouched_release_gets_nothing(graded, assignment):
    nothing = dict.fromkeys(automatic_points(assignment), 0)
    assert graded.marks("untouched", assignment) == (nothing, 0, False)
    assert set(graded.errors("untouched", assignment).values()) == {"NotImplementedError: "}


@pytest.mark.parametrize("assignment", OLD)
def test_notebook_begun_from_an_earlier_release_gets_that_releases_marks(graded, assignment):
    mistake = OLD_MISTAKES[assignment]
    then = automatic_points(assignment, concerned(mistake), stage=OLD[assignment])
    assert graded.marks("old", assignment) == (then, 3, False)
    assert mistake.hint in graded.errors("old", assignment)[concerned(mistake)[0]]


def test_feedback_gives_the_hint_but_no_secret_and_fetches_no_script(graded):
    instructor(graded.course, "generate_feedback", A1)
    page = (graded.course / "feedback" / "old" / A1 / f"{A1}.html").read_text(encoding="utf-8")
    assert "conjugate is missing" in page
    assert not re.search("MARK SCHEME|Marking guide|COURSE_SEED|by_turn|<script src=", page)


@pytest.mark.parametrize("variant", GRADED, ids=label)
def test_mistake_loses_the_right_marks(variant, monkeypatch):
    monkeypatch.setenv("RISLAB_COURSE_SEED", str(SEED))
    notebook, failures = answered(variant.assignment, variant, stage="source"), {}
    for name in automatic_points(variant.assignment):
        if name == CONTEST or name.startswith("test-beat") and variant.cell != "search":
            continue  # the contests are slow, and have tests of their own
        try:
            execute(notebook, [name])
        except AssertionError as error:
            failures[name] = str(error)
    assert list(failures) == concerned(variant)
    assert variant.hint in failures[concerned(variant)[0]]


@pytest.mark.parametrize("variant", HINTED, ids=label)
def test_visible_check_names_the_mistake(variant):
    with pytest.raises(AssertionError, match=variant.hint):
        execute(answered(variant.assignment, variant), concerned(variant))


@pytest.mark.parametrize("variant", ALSO_RIGHT, ids=label)
def test_other_right_answers_pass(variant, capsys, monkeypatch):
    monkeypatch.setenv("RISLAB_COURSE_SEED", "1")  # draws a tree that reordering makes larger
    execute(answered(variant.assignment, variant, stage="source"), concerned(variant))
    assert capsys.readouterr().out.count("checks pass") == len(concerned(variant))


@pytest.mark.parametrize("assignment", ASSIGNMENTS)
def test_an_unanswered_task_fails_as_the_students_are_told(assignment):
    notebook = read("release", assignment)
    for name in automatic_points(assignment):
        with pytest.raises(NotImplementedError):
            execute(notebook, [name])


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("assignment", ASSIGNMENTS)
def test_model_passes_for_other_course_seeds_with_no_warning(assignment, monkeypatch):
    notebook, tests = read("source", assignment), automatic_points(assignment)
    tests.pop(CONTEST, None)  # its hidden links do not come from the course seed
    if "RISLAB_TEST_SEEDS" not in os.environ:
        tests.pop("test-beat-refinement", None)  # slow, and `graded` runs it for one seed
    for seed in range(int(os.environ.get("RISLAB_TEST_SEEDS", 1 if assignment == A5 else 2))):
        monkeypatch.setenv("RISLAB_COURSE_SEED", str(seed))
        hidden_generator = execute(notebook, tests)["hidden_generator"]
        this_year = hidden_generator(1).random()
        monkeypatch.setenv("RISLAB_COURSE_SEED", str(seed + 1))
        assert hidden_generator(1).random() != this_year


@pytest.mark.parametrize(("rival", "in_0_1_0"), [("sesd", "3.48"), ("refine", "4.48")])
def test_assignment_5s_rivals_are_as_strong_as_in_0_1_0(rival, in_0_1_0, capsys):
    """A stronger rival would take marks from students who had already passed."""
    contest = execute(read("source", A5))["contest"]
    contest(np.random.default_rng(5), rival, budget=1, margin=0, count=8)
    assert f"{rival} {in_0_1_0} bit/s/Hz" in capsys.readouterr().out


def test_the_bound_accepts_the_experiments_flip_at_one_noise_power_only(capsys, monkeypatch):
    import matplotlib.pyplot as plt

    monkeypatch.setattr(plt, "show", plt.close)
    execute(read("source", A2), ["experiment"])
    changes = re.findall(r"rate by (\S+) and the bound by (\S+)", capsys.readouterr().out)
    assert np.sign(np.array(changes, float)).tolist() == [[1, 1], [1, -1]]


def test_no_general_solver_finds_precoders_cheaper_than_the_models():
    tools, rng = execute(read("source", A6)), np.random.default_rng(0)
    (U, noise), Q = tools["draw_channels"](rng, 2, 3, 1e-5), tools["draw_cost"](rng, 2)
    targets = tools["draw_targets"](rng, 2, 3)

    def cost(x):
        W = x.view(complex).reshape(2, 3)
        return np.vdot(W, Q @ W).real

    def slack(x):
        heard = abs(U.T @ x.view(complex).reshape(2, 3)) ** 2 / noise[:, None]
        return heard.diagonal() * (1 + 1 / targets) - heard.sum(axis=1) - 1

    found = scipy.optimize.minimize(
        cost, rng.standard_normal(12), constraints={"type": "ineq", "fun": slack}, tol=1e-9
    )
    assert found.success and slack(found.x).min() > -1e-6
    W, prices = tools["cheapest_precoders"](U, noise, Q, targets)
    assert [cost(W.ravel()), prices @ noise] == pytest.approx([found.fun] * 2, rel=1e-5)
