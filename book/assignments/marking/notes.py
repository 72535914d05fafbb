"""Notes for the marker: kept in the graded notebook, and flagged in Formgrader."""

from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from nbgrader.api import Grade, Gradebook
from nbgrader.coursedir import CourseDirectory
from nbgrader.preprocessors import NbGraderPreprocessor

NOTES = "marking_notes"
PROJECT = "a7_term_project"
RESULT = "contest_result"  # in the metadata of its graded notebook


class Refusal(Exception):
    """A command cannot go on. The message tells the lecturer what to do."""


def add_note(nb: NotebookNode, note: str) -> None:
    """Record something that a marker should look at."""
    if note not in nb.metadata.setdefault(NOTES, []):
        nb.metadata[NOTES].append(note)


def folder(course: CourseDirectory, step: str, student: str, assignment: str) -> Path:
    """Return a student's folder for one step, such as "submitted" or "autograded"."""
    return Path(course.format_path(getattr(course, f"{step}_directory"), student, assignment))


def look_for_the_report(nb: NotebookNode, submitted: Path, grade: Grade) -> None:
    """Note a missing report. One that is there awaits the marker, even if its cell is empty."""
    if not any(path.suffix.lower() == ".pdf" for path in submitted.rglob("*")):
        add_note(nb, "No report was handed in as a PDF.")
    elif grade.auto_score == 0:
        add_note(nb, "The report's cell is empty, but a PDF was handed in.")
        grade.auto_score = None


class ShowNotes(NbGraderPreprocessor):
    """Put the notes at the top of the graded notebook, and flag it in Formgrader."""

    def preprocess(self, nb: NotebookNode, resources: dict) -> tuple[NotebookNode, dict]:
        about = resources["nbgrader"]
        student, assignment = about["student"], about["assignment"]
        submitted = folder(CourseDirectory(parent=self), "submitted", student, assignment)
        versions = {path.name: path.read_bytes() for path in submitted.glob("*.ipynb")}
        for name, content in sorted(versions.items()):
            if content != versions[f"{assignment}.ipynb"]:
                add_note(nb, f"The notebook `{name}` was also handed in, and was not graded.")
        with Gradebook(about["db_url"]) as gradebook:
            if assignment == PROJECT:
                grade = gradebook.find_grade("report", assignment, assignment, student)
                look_for_the_report(nb, submitted, grade)
            if notes := nb.metadata.get(NOTES):
                for note in notes:
                    self.log.warning("%s, %s: %s", student, assignment, note)
                text = "\n- ".join(["**Notes from the automatic marking**\n", *notes])
                nb.cells.insert(0, new_markdown_cell(text, id=NOTES))
                entry = gradebook.find_submission_notebook(assignment, assignment, student)
                entry.flagged = True
            gradebook.db.commit()
        return nb, resources
