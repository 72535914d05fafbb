"""The two secret numbers that decide a class's hidden problems."""

import json
import secrets
from pathlib import Path
from typing import NamedTuple

from nbgrader.coursedir import CourseDirectory

from .notes import PROJECT, Refusal

FILE = "seeds.json"
BITS = 80
SMALLEST_PROJECT_SEED = 10**15  # an entry could try all smaller ones against its pilots
FORM = '{"course": 123, "project": 1234567890123456}'


class Seeds(NamedTuple):
    """There are two, because students' code can print the first. None is one not yet made."""

    course: int | None = None
    project: int | None = None

    def of(self, assignment: str) -> list[int | None]:
        """Return those that an assignment's marks depend on."""
        return [self.course, self.project] if assignment == PROJECT else [self.course]


def read_seeds(course: CourseDirectory) -> Seeds:
    path = Path(course.root, FILE)
    try:
        seeds = Seeds(**json.loads(path.read_bytes())) if path.exists() else Seeds()
    except (TypeError, ValueError) as error:
        raise Refusal(f"{FILE} must have the form {FORM}. {error}") from None
    if not all(seed is None or type(seed) is int and seed >= 0 for seed in seeds):
        raise Refusal(f"{FILE} must hold whole numbers, as in {FORM}.")
    if seeds.project is not None and seeds.project < SMALLEST_PROJECT_SEED:
        raise Refusal(
            f"The project's seed in {FILE} could be guessed. It needs 16 digits or more. "
            "Write null in its place to have one made."
        )
    return seeds


def make_missing_seeds(course: CourseDirectory) -> None:
    """Draw each seed that the file lacks, unless it has been lost after grading began."""
    seeds, graded = read_seeds(course), Path(course.root, course.autograded_directory)
    if None not in seeds:
        return
    for work in graded.glob("*/*/"):
        if None in seeds.of(work.name):
            raise Refusal(
                f"{work.name} has been graded with a seed that is not in {FILE}. To go on "
                f"with this class, write its seeds there, as {FORM}. Release 0.4.0 and earlier "
                "kept them in nbgrader_config.py. If they are lost, choose any long numbers, "
                "and all code is graded again. For a new class: python -m marking new-class"
            )
    made = Seeds(*(secrets.randbits(BITS) if seed is None else seed for seed in seeds))
    path = Path(course.root, FILE)
    path.touch(mode=0o600)
    path.write_text(json.dumps(made._asdict()), encoding="utf-8")
