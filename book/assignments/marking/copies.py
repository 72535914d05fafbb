"""Find answers that are close to the model's, to a reference design or to another student's.

The measure is containment: the share of an answer's k-grams that occur anywhere in a student's
work. What the book and the handed-out notebook contain counts for nothing.
"""

import ast
import functools
import itertools
import re
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import nbformat
from nbformat import NotebookNode
from nbgrader.api import Gradebook
from nbgrader.coursedir import CourseDirectory
from nbgrader.utils import is_locked, is_solution

from .fingerprints import DEFINITIONS, Fingerprint, of_code, of_prose, parse
from .notes import NOTES, PROJECT, RESULT, folder
from .receipts import Submission
from .restore import ELSEWHERE, read_release

PUBLISHED_SHARE = 2 / 3
CLASSMATE_SHARE = 0.9  # a class has many pairs, and so more matches by chance
# Independent answers to a short task can be the same, so a match must also be long.
LEAST_SHARED = {"code": 60, "markdown": 30}  # k-grams: about four lines, or two sentences
ALL_CODE = "all code"
MODEL, REFERENCES = "the model solution", "the reference designs"
NUM_NAMED = 3  # sources in a summary


class Work(NamedTuple):
    """The fingerprints of one author's work."""

    answers: dict[str, tuple[str, Fingerprint]]  # by name, with the type of cell
    everything: Fingerprint


class Similarity(NamedTuple):
    source: str
    answer: str
    share: float

    @property
    def key(self) -> str:
        return f"{self.source}/{self.answer}"


def fingerprint(cell: NotebookNode) -> Fingerprint:
    return of_code(cell.source) if cell.cell_type == "code" else of_prose(cell.source)


@functools.cache
def in_the_chapters(book: Path) -> Fingerprint:
    chapters = [nbformat.read(path, as_version=4) for path in book.glob("*.ipynb")]
    return frozenset().union(*(fingerprint(cell) for nb in chapters for cell in nb.cells))


def given_to_all(course: CourseDirectory, assignment: str) -> Fingerprint:
    release = map(fingerprint, read_release(course, assignment).values())
    return in_the_chapters(Path(course.root).parent).union(of_prose(ELSEWHERE), *release)


def functions_in(source: str) -> Fingerprint:
    functions = [s for s in parse(source).body if isinstance(s, DEFINITIONS)]
    return frozenset().union(*(of_code(ast.unparse(s)) for s in functions))


def read_work(nb: NotebookNode, modules: list[str], given: Fingerprint) -> Work:
    """Return the work in a notebook, and in the Python files that came with it."""
    cells = [cell for cell in nb.cells if not is_locked(cell) and cell.id != NOTES]
    answers = {c.id: (c.cell_type, fingerprint(c) - given) for c in cells if is_solution(c)}
    code = [cell.source for cell in cells if cell.cell_type == "code"] + modules
    answers[ALL_CODE] = "code", frozenset().union(*map(functions_in, code)) - given
    return Work(answers, frozenset().union(*map(fingerprint, cells), *map(of_code, modules)))


def reference_designs(given: Fingerprint) -> Work:
    """Return the methods of `references`, as a student would turn them into functions."""
    text = Path(__file__).with_name("references.py").read_text(encoding="utf-8")
    tree = parse(re.sub(r"self(\.simulator)?\.|(?<=\()self, ", "", text))
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    answers = {f.name: ("code", of_code(ast.unparse(f)) - given) for f in functions}
    return Work(answers, frozenset())


def published_works(
    course: CourseDirectory, assignment: str, given: Fingerprint
) -> dict[str, Work]:
    model = folder(course, "source", ".", assignment) / f"{assignment}.ipynb"
    works = {MODEL: read_work(nbformat.read(model, as_version=4), [], given)}
    if assignment == PROJECT:
        works[REFERENCES] = reference_designs(given)
    return works


def contained(original: Work, work: Work, least_share: float) -> dict[str, float]:
    """Return the share of each answer of `original` that `work` has, where it is large."""
    shares = {}
    for name, (cell_type, grams) in original.answers.items():
        shared = len(grams & work.everything)
        if shared >= max(LEAST_SHARED[cell_type], least_share * len(grams)):
            shares[name] = shared / len(grams)
    return shares


def compare(
    works: dict[str, Work], published: dict[str, Work], teams: dict[str, str]
) -> dict[str, list[Similarity]]:
    """Return each student's similarities. Nobody can tell who copied, so both get one."""
    sizes = Counter(teams.values())
    found: dict[str, list[Similarity]] = {student: [] for student in works}
    for student, source in itertools.product(works, published):
        shares = contained(published[source], works[student], PUBLISHED_SHARE)
        found[student] += [Similarity(source, *x) for x in shares.items()]
    for one, other in itertools.combinations(works, 2):
        if teams[one] and teams[one] == teams[other] and sizes[teams[one]] == 2:
            continue  # partners hand in the same notebook
        shares = contained(works[one], works[other], CLASSMATE_SHARE)
        shares |= contained(works[other], works[one], CLASSMATE_SHARE)
        found[one] += [Similarity(other, *x) for x in shares.items()]
        found[other] += [Similarity(one, *x) for x in shares.items()]
    return found


def similarities(
    course: CourseDirectory, gradebook: Gradebook, assignment: str
) -> dict[str, list[Similarity]]:
    """Return the similarities in an assignment's graded work that await the lecturer."""
    everyone = [Submission(course, gradebook, x.id, assignment) for x in gradebook.students]
    graded = {x.student: x for x in everyone if x.graded.exists()}
    if not graded:
        return {}
    given = given_to_all(course, assignment)
    works, teams = {}, {}
    for student, submission in graded.items():
        nb = nbformat.read(submission.graded, as_version=4)
        files = filter(Path.is_file, submission.graded.parent.rglob("*.py"))
        modules = [path.read_text(encoding="utf-8-sig", errors="replace") for path in files]
        works[student] = read_work(nb, modules, given)
        teams[student] = nb.metadata.get(RESULT, {}).get("team", "")
    published = published_works(course, assignment, given)
    awaiting = {
        student: [x for x in found if x.key not in graded[student].receipt.released]
        for student, found in compare(works, published, teams).items()
    }
    return {student: found for student, found in awaiting.items() if found}


def summary(found: list[Similarity]) -> str:
    """Return a sentence for the lecturer, or "" if there is nothing to look at."""
    by_source = defaultdict(list)
    for source, answer, share in found:
        by_source[source].append(f"{answer} {share:.0%}")
    parts = [f"{source} ({', '.join(answers)})" for source, answers in by_source.items()]
    if len(parts) > NUM_NAMED:
        parts[NUM_NAMED:] = [f"{len(parts) - NUM_NAMED} more"]
    return f"Similar to {'; '.join(parts)}." if parts else ""
