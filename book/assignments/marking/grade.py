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

from .collect import examine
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
    """Grade the work whose files, seeds or tests are new."""

    def start(self) -> None:
        self.ungradable: list[str] = []
        try:
            self.sandboxed = Sandbox(parent=self).works()
            make_missing_seeds(self.coursedir)
            with contextlib.ExitStack() as self.lent_names:
                super().start()
            if self.ungradable:
                raise Refusal("\n".join(["These files were not graded:", *self.ungradable]))
        except Refusal as refusal:
            self.log.error("%s", refusal)
            raise converters.NbGraderException(refusal) from None

    def convert_notebooks(self) -> None:
        names = sorted({Path(path).name for path in self.assignments})
        with self.gradebook() as gradebook:
            if not set(names) <= {assignment.name for assignment in gradebook.assignments}:
                raise Refusal('First run: nbgrader generate_assignment "a*" --force')
        super().convert_notebooks()
        with self.gradebook() as gradebook:
            for name in names:
                for student, found in similarities(self.coursedir, gradebook, name).items():
                    self.log.warning("%s, %s: %s", student, name, summary(found))

    def init_destination(self, assignment_id: str, student_id: str) -> bool:
        """Say whether to grade. If so, the old marks count for nothing from here on."""
        if student_id in self.coursedir.student_id_exclude.split(","):
            return False
        with self.submission(assignment_id, student_id) as work:
            if not (self.force or work.why_not_graded()):
                self.log.info("Already graded: %s", work.submitted)
                return False
            self.basis, self.files = work.basis(), work.files
            if work.entry:
                if work.graded.exists() and not work.receipt.answers:
                    work.receipt.answers = self.answers_graded_before_receipts(work)
                work.receipt.basis = {}
                work.save()
        self.discard("autograded", assignment_id, student_id)
        self.discard("feedback", assignment_id, student_id)
        return self.choose_notebook(work.submitted / work.graded.name)

    def answers_graded_before_receipts(self, work: Submission) -> dict[str, str]:
        """Return the answers that 0.4.0 graded. Its folder also has what the kernel wrote."""
        then = {k: v for k, v in contents(work.graded.parent).items() if k in self.files}
        return answers(nbformat.read(work.graded, as_version=4), then)

    def choose_notebook(self, wanted: Path) -> bool:
        """Lend the student's notebook the name that nbgrader needs, if it can be graded."""
        release = read_release(self.coursedir, wanted.stem)
        candidates = [wanted] if wanted.exists() else map(Path, self.notebooks)
        verdicts = {path: examine(path, release) for path in candidates}
        best = max(verdicts, key=lambda path: (verdicts[path].num_answers, path))
        if fault := verdicts[best].fault:
            self.ungradable.append(f"{best} {fault}.")
            return False
        if best != wanted:
            shutil.copyfile(best, wanted)
            self.lent_names.callback(wanted.unlink)  # or it would hide a later version
        self.notebooks: list[str] = [str(wanted)]
        return True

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
            for note in work.withdraw_marks(now):
                self.log.warning("%s, %s: %s", student, assignment, note)
                receipt.withdrawn.append(note)
            if now != receipt.answers:
                receipt.released = []
            receipt.answers, receipt.basis = now, self.basis
            work.save()


class FreshFeedback(WithReceipts, converters.GenerateFeedback):
    """Write no feedback with marks that belong to other files, seeds or tests."""

    def init_destination(self, assignment_id: str, student_id: str) -> bool:
        with self.submission(assignment_id, student_id) as work:
            reason = work.why_not_graded()
        if reason:
            self.log.warning("No feedback for %s. %s Grade it again.", student_id, reason)
            self.discard("feedback", assignment_id, student_id)
        return not reason and super().init_destination(assignment_id, student_id)
