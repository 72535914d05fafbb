"""Which answers count as similar. `test_regrading` has what then happens to the mark."""

import ast
import re
import textwrap

import nbformat
import pytest
from nbformat.v4 import new_code_cell

from ..support.course import COURSE, answered, cells, done_on_colab, read
from .variants import A1, A4, A7, ASSIGNMENTS

# Two answers to a task that is in no assignment, so that they give nothing away.
OWN = """
def moving_median(values, width):
    window, medians = sorted(values[:width]), []
    for old, new in zip(values, values[width:]):
        medians.append((window[width // 2] + window[(width - 1) // 2]) / 2)
        del window[bisect.bisect_left(window, old)]
        bisect.insort(window, new)
    return medians + [(window[width // 2] + window[(width - 1) // 2]) / 2]
"""
OWN_IN_ANOTHER_WAY = """
def moving_median(values, width):
    medians = []
    for first in range(len(values) - width + 1):
        window = sorted(values[first : first + width])
        middle = window[(width - 1) // 2 : width // 2 + 1]
        medians.append(sum(middle) / len(middle))
    return medians
"""


@pytest.fixture
def similar(monkeypatch):
    """Give a function from students' notebooks to what each of them is similar to."""
    monkeypatch.chdir(COURSE)
    from marking import copies
    from marking.restore import Restore

    def similar(assignment, teams=None, modules=(), **notebooks):
        course, about = copies.CourseDirectory(), {"nbgrader": {"assignment": assignment}}
        given = copies.given_to_all(course, assignment)
        works = {
            student: copies.read_work(Restore().preprocess(nb, about)[0], list(modules), given)
            for student, nb in notebooks.items()
        }
        published = copies.published_works(course, assignment, given)
        found = copies.compare(works, published, teams or dict.fromkeys(works, ""))
        return {student: {x.key for x in found[student]} for student in found if found[student]}

    return similar


def disguised(source):
    """Return the same code with other names, no comments, and a new layout and docstring."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = f"my_{node.id[::-1]}"
        elif isinstance(node, ast.arg):
            node.arg = f"my_{node.arg[::-1]}"
        elif isinstance(node, ast.FunctionDef):
            node.name, node.returns = f"my_{node.name[::-1]}", ast.Name("Array")
            for argument in node.args.args:
                argument.annotation = ast.Name("Array")
            node.body.insert(1, ast.Expr(ast.Constant("All my own work.")))
    return f"%matplotlib inline\n{ast.unparse(tree)}"


def blank_but_for(assignment, *sources, **answers):
    notebook = read("release", assignment)
    notebook.cells += map(new_code_cell, sources)
    for name, source in answers.items():
        cells(notebook)[name.replace("_", "-")].source = source
    return notebook


@pytest.mark.parametrize("assignment", ASSIGNMENTS)
def test_the_models_code_is_found_under_other_names_and_in_other_cells(similar, assignment):
    code = cells(answered(assignment), solution=True, grade=False).values()
    notebook = blank_but_for(assignment, *(disguised(cell.source) for cell in code))
    assert "the model solution/all code" in similar(assignment, a=notebook)["a"]


def test_one_copied_answer_is_found_among_others_and_in_a_module(similar):
    copied = disguised(cells(answered(A4))["shortlist"].source)
    expected = {"a": {"the model solution/shortlist"}}
    assert similar(A4, a=blank_but_for(A4, sesd=OWN, shortlist=copied)) == expected
    assert similar(A4, modules=[copied], a=blank_but_for(A4)) == expected


def test_a_copied_written_answer_is_found(similar):
    text = cells(answered(A1))["question-1"].source.upper().replace(". ", ".\n\n")
    found = similar(A1, a=blank_but_for(A1, question_1=f"I think so. {text}"))
    assert found == {"a": {"the model solution/question-1"}}


def test_a_reference_design_is_found_as_a_function(similar):
    text = (COURSE / "marking" / "references.py").read_text(encoding="utf-8")
    method = re.search(r"(?s)    def matching_pursuit.*?\n\n", text)[0]
    function = textwrap.dedent(method).replace("self, ", "").replace("self.", "")
    found = similar(A7, a=blank_but_for(A7, sparse=disguised(function)))
    assert "the reference designs/matching_pursuit" in found["a"]


def test_both_students_of_a_match_are_named_and_nobody_else(similar):
    sources = {"a": OWN, "b": disguised(OWN), "c": OWN_IN_ANOTHER_WAY}
    found = similar(A1, **{name: blank_but_for(A1, x) for name, x in sources.items()})
    assert found == {"a": {"b/all code"}, "b": {"a/all code"}}


@pytest.mark.parametrize(
    ("names", "held"), [("xxy", "abc"), ("xx", ""), ("xy", "ab"), ("xxx", "abc"), ("  ", "ab")]
)
def test_only_two_partners_may_share_their_work(similar, names, held):
    teams = {student: name.strip() for student, name in zip("abc", names, strict=False)}
    notebooks = {student: blank_but_for(A7, OWN) for student in teams}
    assert set(similar(A7, teams, **notebooks)) == set(held)


def test_what_everyone_was_given_and_short_answers_are_no_match(similar):
    chapter = nbformat.read(next(COURSE.parent.glob("06_*.ipynb")), as_version=4)
    code = [cell.source for cell in chapter.cells if cell.cell_type == "code"]
    assert any("def " in source for source in code)
    short = cells(answered(A4))["minimise"].source

    def notebook():
        notebook = done_on_colab(A4, blank_but_for(A4, *code, minimise=short))
        notebook.cells = [c for c in notebook.cells if "question" not in c.metadata.id]
        return notebook

    assert similar(A4, a=notebook(), b=notebook()) == {}


@pytest.mark.parametrize("source", ["def f(:", "def f(): return 1" + " + 1" * 2000, "\0"])
def test_code_that_cannot_be_read_stops_no_comparison(similar, source):
    notebooks = {student: blank_but_for(A1, source, OWN) for student in "ab"}
    assert set(similar(A1, **notebooks)) == {"a", "b"}


def test_a_summary_stays_short_in_a_large_class(similar):
    from marking.copies import Similarity, summary

    found = [Similarity(f"s{number}", "sesd", 1) for number in range(30)]
    assert (
        summary(found) == "Similar to s0 (sesd 100%); s1 (sesd 100%); s2 (sesd 100%); 27 more."
    )
