"""The two commands that nbgrader lacks. Run them in the folder of `nbgrader_config.py`."""

import argparse
import time
from pathlib import Path

from nbgrader.api import Gradebook
from nbgrader.coursedir import CourseDirectory

from . import seeds
from .copies import similarities, summary
from .notes import Refusal
from .receipts import Submission

OF_ONE_CLASS = (
    *(seeds.FILE, "gradebook.db*", "grades*.csv", "ranking.csv"),
    *("downloaded", "submitted", "autograded", "feedback"),
)


def new_class(course: CourseDirectory) -> None:
    """Put this class's seeds, work and marks away, so that the next class gets new seeds."""
    root = Path(course.root)
    paths = [path for pattern in OF_ONE_CLASS for path in root.glob(pattern)]
    if not paths:
        raise Refusal("There is no class here to put away.")
    past = Path("past-classes", time.strftime("%Y-%m-%d-%H%M%S"))
    (root / past).mkdir(parents=True)
    for path in paths:
        path.rename(root / past / path.name)
    print(f'The class is in {past}. Now run: nbgrader generate_assignment "a*" --force')


def release(course: CourseDirectory, assignment: str, students: list[str]) -> None:
    """Let marks go to the platform, after you have looked at the similarities in the work."""
    with Gradebook(course.db_url, course.course_id) as gradebook:
        awaiting = similarities(course, gradebook, assignment)
        if unknown := [student for student in students if student not in awaiting]:
            raise Refusal(
                f"No mark of {', '.join(unknown)} is held in {assignment}, so nothing was "
                f"released. Those held are: {', '.join(awaiting) or 'none'}"
            )
        for student in students:
            work = Submission(course, gradebook, student, assignment)
            if reason := work.why_not_graded():
                raise Refusal(f"Grade {student} again first. {reason}")
            work.receipt.released += [found.key for found in awaiting[student]]
            work.save()
            print(f"Released {student}. {summary(awaiting[student])}")


def main() -> None:
    parser = argparse.ArgumentParser("python -m marking", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser("new-class", help=new_class.__doc__).set_defaults(run=new_class)
    releasing = commands.add_parser("release", help=release.__doc__)
    releasing.add_argument("assignment")
    releasing.add_argument("students", nargs="+")
    releasing.set_defaults(run=release)
    arguments = vars(parser.parse_args())
    try:
        arguments.pop("run")(CourseDirectory(course_id="rislab"), **arguments)
    except Refusal as refusal:
        parser.exit(1, f"{refusal}\n")


if __name__ == "__main__":
    main()
