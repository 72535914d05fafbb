"""nbgrader's `autograde` and `generate_feedback`, which here go by `receipts`, not by dates."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from nbgrader import converters
from nbgrader.api import Gradebook
from nbgrader.apps import api, autogradeapp, generatefeedbackapp
from nbgrader.utils import rmtree

from .collect import answers_in
from .copies import similarities, summary
from .notes import Refusal, folder
from .receipts import Submission, answers, contents
from .restore import read_release
from .sandbox import Sandbox
from .seeds import make_missing_seeds


def install() -> None:
    """Make the commands and Formgrader use these converters. nbgrader has no setting for it."""
    for module in (autogradeapp, api):
        vars(module).update(Autograde=Regrade)
    for module in (generatefeedbackapp, api):
        vars(module).update(GenerateFeedback=FreshFeedback)


class WithReceipts(converters.BaseConverter):
    def gradebook(self) -> Gradebook:
        return Gradebook(self.coursedir.db_url, self.coursedir.course_id)

    @contextlib.contextmanager
    def submission(self, assignment: str, student: str) -> Iterator[Submission]:
        with self.gradebook() as gradebook:
            yield Submission(self.coursedir, gradebook, student, assignment)

    def discard(self, step: str, assignment: str, student: str) -> None:
        if (path := folder(self.coursedir, step, student, assignment)).exists():
            rmtree(str(path))


class Regrade(WithReceipts, converters.Autograde):
    """Grade the work whose files or seeds are new, and keep the marks of unchanged answers."""

    def start(self) -> None:
        try:
            self.sandboxed = Sandbox(parent=self).works()
            make_missing_seeds(self.coursedir)
        except Refusal as refusal:
            self.log.error("%s", refusal)
            raise converters.NbGraderException(refusal) from None
        with contextlib.ExitStack() as self.lent_names:
            super().start()
        with self.gradebook() as gradebook:
            for assignment in sorted({Path(path).name for path in self.assignments}):
                for student, found in similarities(
                    self.coursedir, gradebook, assignment
                ).items():
                    self.log.warning("%s, %s: %s", student, assignment, summary(found))

    def init_destination(self, assignment_id: str, student_id: str) -> bool:
        """Say whether to grade. If so, the old marks count for nothing from here on."""
        if student_id in self.coursedir.student_id_exclude.split(","):
            return False
        with self.submission(assignment_id, student_id) as work:
            if not (self.force or work.why_not_graded()):
                self.log.info("Already graded: %s", work.submitted)
                return False
            self.present, self.files = work.present(), contents(work.submitted)
            if work.entry:
                if work.graded.exists() and not work.receipt.answers:
                    work.receipt.answers = self.answers_graded_before_receipts(work)
                work.receipt.seeds = ""
                work.save()
        self.discard("autograded", assignment_id, student_id)
        self.discard("feedback", assignment_id, student_id)
        return True

    def answers_graded_before_receipts(self, work: Submission) -> dict[str, str]:
        """Return the answers that 0.4.0 graded. Its folder also has what the kernel wrote."""
        then = {k: v for k, v in contents(work.graded.parent).items() if k in self.files}
        return answers(nbformat.read(work.graded, as_version=4), then)

    def init_assignment(self, assignment_id: str, student_id: str) -> None:
        """Choose the notebook, and lend it the name that nbgrader needs."""
        submitted = folder(self.coursedir, "submitted", student_id, assignment_id)
        notebook = submitted / f"{assignment_id}.ipynb"
        if not notebook.exists():
            release = read_release(self.coursedir, assignment_id)
            best = max(self.notebooks, key=lambda x: (answers_in(Path(x), release), x))
            shutil.copyfile(best, notebook)
            self.lent_names.callback(notebook.unlink)  # or it would hide a later version
        self.notebooks: list[str] = [str(notebook)]
        super().init_assignment(assignment_id, student_id)

    def init_single_notebook_resources(self, notebook_filename: str) -> dict[str, Any]:
        resources = super().init_single_notebook_resources(notebook_filename)
        return resources | {"sandboxed": self.sandboxed}

    def convert_single_notebook(self, notebook_filename: str) -> None:
        with self.lent_names:
            super().convert_single_notebook(notebook_filename)
        student, assignment = Path(notebook_filename).parent.parts[-2:]
        with self.submission(assignment, student) as work:
            receipt = work.receipt
            now = answers(nbformat.read(work.graded, as_version=4), self.files)
            if now != receipt.answers:
                receipt.withdrawn, receipt.released = work.withdraw_marks(now), []
                for note in receipt.withdrawn:
                    self.log.warning("%s, %s: %s", student, assignment, note)
            receipt.answers, (receipt.files, receipt.seeds) = now, self.present
            work.save()


class FreshFeedback(WithReceipts, converters.GenerateFeedback):
    """Write no feedback with marks that belong to other files or seeds."""

    def init_destination(self, assignment_id: str, student_id: str) -> bool:
        with self.submission(assignment_id, student_id) as work:
            reason = work.why_not_graded()
        if reason:
            self.log.warning("No feedback for %s. %s Grade it again.", student_id, reason)
            self.discard("feedback", assignment_id, student_id)
        return not reason and super().init_destination(assignment_id, student_id)
