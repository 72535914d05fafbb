"""From a course platform's zip, or a file with the wrong name, to a notebook nbgrader knows."""

import hashlib
import re
import shutil
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from nbformat import NotebookNode
from nbgrader.plugins import ExtractorPlugin, FileNameCollectorPlugin
from nbgrader.utils import is_solution, unzip

from .names import REGISTER, Author, Register, spelling
from .notes import folder
from .restore import identify, is_blank, labels, read_release

# How each platform names a student's file or folder, tried in this order.
PLATFORMS = {
    "Moodle": r"(?P<student_id>[^/]+)_(?P<tag>\d+)_assignsubmission_[a-z]+_?/?",
    "Blackboard": r"(?P<title>[^/]*)_(?P<student_id>[^/_]+)_attempt_(?P<attempt>[-\d]{19})_?",
    "Canvas, anonymous": r"(?P<student_id>(?:LATE_)?anon_[A-Za-z0-9]{5})_\d+_",
    "Canvas": r"(?P<student_id>[^/_]*_(?i:LATE_)?\d+)_\d+_",
}
LATE = re.compile(r"(?i:_late)(?=_\d+$)|^LATE_(?=anon_)")  # where Canvas puts it
LITTER = re.compile(r"__MACOSX|\.ipynb_checkpoints|__pycache__|\.DS_Store|/\._")
# Blackboard's own file for each attempt. It changes when a mark is entered there.
COVER_SHEET = re.compile(r"(other-)*submission\.txt")
DOES_NOT_OPEN, OTHER_ASSIGNMENT = "does not open", "is the notebook of another assignment"


def lacks_its_ending(path: Path) -> bool:
    """Say whether a file is a notebook under another kind of name.

    Some browsers add an ending of their own, and Google Drive may give none.
    """
    if path.suffix == ".ipynb" or not path.is_file() or LITTER.search(path.as_posix()):
        return False
    content = path.read_bytes()
    return content.lstrip().startswith(b"{") and b'"nbformat"' in content


class Verdict(NamedTuple):
    """What a file is worth as an assignment."""

    num_answers: int = -1  # the functions and questions answered in it
    fault: str = ""  # why it cannot be graded


def examine(path: Path, release: dict[str, NotebookNode]) -> Verdict:
    try:
        cells = nbformat.read(path, as_version=4).cells
        ids = {str(x) for cell in cells for x in labels(cell)}
        names = [identify(cell, release) for cell in cells]
    except Exception:  # a file can be unreadable in any number of ways
        return Verdict(fault=DOES_NOT_OPEN)
    # The assignments share the ids of their questions, but of very few tests.
    tests = {name for name in ids if name.startswith("test-")}
    if len(tests - set(release)) > len(tests) / 2:
        return Verdict(fault=OTHER_ASSIGNMENT)
    answered = {
        name
        for cell, name in zip(cells, names, strict=True)
        if name and is_solution(release[name]) and not is_blank(cell, release[name])
    }
    return Verdict(len(answered))


def complete_user_names(files: list[dict[str, str]]) -> None:
    """Give Blackboard's user names back what stands before their last underscore.

    In "Week_1_ann_lee_attempt_", only the other files show where the title ends.
    """
    titled = [parts for parts in files if "title" in parts]
    titles = [parts["title"].split("_") for parts in titled]
    columns = zip(*titles, strict=False)
    shared = len(list(takewhile(lambda words: len(set(words)) == 1, columns)))
    for parts, words in zip(titled, titles, strict=True):
        parts["student_id"] = "_".join([*words[shared:], parts["student_id"]])
        parts["tag"] = "_".join(words[:shared])


class Unpack(ExtractorPlugin):
    """Unpack zips within zips. One that is damaged is left as it is, and stops nothing."""

    def extract(self, archive_path: str, extracted_path: str) -> None:
        shutil.copytree(archive_path, extracted_path, dirs_exist_ok=True)
        tried: set[Path] = set()
        while archives := set(Path(extracted_path).rglob("*.zip")) - tried:
            tried |= archives
            for archive in archives:
                if archive.is_file() and not LITTER.search(archive.as_posix()):
                    try:
                        unzip(str(archive), str(archive.parent), create_own_folder=True)
                        archive.unlink()
                    except Exception as error:
                        self.log.warning("Cannot unpack %s: %s", archive, error)
        for path in list(filter(lacks_its_ending, Path(extracted_path).rglob("*"))):
            named = path.with_name(re.sub(r"\.ipynb\.\w+$", "", path.name) + ".ipynb")
            if not named.exists():
                path.rename(named)
        if not any(path.is_file() for path in Path(extracted_path).rglob("*")):
            self.parent.fail("Nothing was collected: %s holds no work.", archive_path)


class Collect(FileNameCollectorPlugin):
    """Find each file's student, and give that student's fullest notebook the right name.

    Their other files go with it, so that the marker can see them.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.plan: dict[Path, dict[str, str]] | None = None
        self.register = Register()
        if not self.parent:
            return
        if not self.download("archive").is_dir():
            self.parent.fail("Put the platform's zip into %s", self.download("archive"))
        course = self.parent.coursedir
        self.record = Path(course.root, course.submitted_directory, REGISTER)
        # nbgrader would replace every student's folder, and has no setting for that.
        self.parent._transfer_files = partial(
            self.transfer_what_is_new, self.parent._transfer_files
        )

    def download(self, step: str) -> Path:
        """Return the folder of the download, which is "archive", or that of "extracted"."""
        return Path(self.parent._format_collect_path(getattr(self.parent, f"{step}_directory")))

    def collect(self, submitted_file: str) -> dict[str, str] | None:
        if self.plan is None:
            self.plan = self.make_plan()
        return self.plan.get(Path(submitted_file))

    def make_plan(self) -> dict[Path, dict[str, str]]:
        """Decide the student and the name of every file, which takes a view of them all."""
        course = self.parent.coursedir
        assignment, release = course.assignment_id, read_release(course, course.assignment_id)
        self.register.read(self.record)
        students = self.files_by_student(self.download("extracted"), assignment)
        plan, faults = {}, Counter[str]()
        for student, files in students.items():
            notebooks = [path for path in files if path.suffix == ".ipynb"]
            verdicts = {path: examine(path, release) for path in notebooks}
            # Of those with any work in them: the latest attempt, and then the fullest.
            ranks = [
                (n > 0, files[p].get("attempt", ""), n, p) for p, (n, _) in verdicts.items()
            ]
            best, taken = max(ranks)[-1] if ranks else None, {f"{assignment}.ipynb"}
            if best:
                faults[verdicts[best].fault] += 1
            for path, parts in files.items():
                name = f"{assignment}.ipynb" if path == best else Path(parts["rest"]).name
                while path != best and name in taken:
                    name = f"other-{name}"
                taken.add(name)
                plan[path] = {"student_id": student, "file_id": name}
        self.refuse_idle_zips(list(plan))
        if faults[""] <= faults[OTHER_ASSIGNMENT]:
            self.parent.fail("Nothing was collected: this is not the work for %s.", assignment)
        self.register.write(self.record)
        return plan

    def transfer_what_is_new(self, transfer: Callable[[dict], None], work: dict) -> None:
        """Spare a folder whose files in the zip are as before. It may have been mended."""
        course, new = self.parent.coursedir, {}
        for student, files in work.items():
            paths = zip(files["src_files"], files["file_ids"], strict=True)
            contents = [
                Path(x).read_bytes() for x, name in paths if not COVER_SHEET.match(name)
            ]
            digest = hashlib.sha256(b"".join(contents)).hexdigest()
            author = self.register.author(student, course.assignment_id)
            is_filed = folder(course, "submitted", student, course.assignment_id).exists()
            if not is_filed or self.register.digests.get(author) != digest:
                new[student], self.register.digests[author] = files, digest
        transfer(new)
        self.register.write(self.record)
        self.log.info("%d of %d students have new files.", len(new), len(work))

    def refuse_idle_zips(self, collected: list[Path]) -> None:
        """End the command if one of the downloaded zips has no file of any student."""
        sources = {path.relative_to(self.download("extracted")).parts[0] for path in collected}
        for archive in self.download("archive").glob("[!.]*.zip"):
            if not {archive.stem, archive.name} & sources:
                self.parent.fail(
                    "Nothing was collected: %s is damaged, or no name in it has the form that "
                    "Moodle, Canvas or Blackboard gives. The instructor's page has the forms.",
                    archive.name,
                )

    def files_by_student(
        self, root: Path, assignment: str = ""
    ) -> dict[str, dict[Path, dict[str, str]]]:
        """Return, for each student's folder, their files and the parts of each file's name."""
        files = self.parts_of_names(root)
        complete_user_names(list(files.values()))
        work: dict[Author, dict[Path, dict[str, str]]] = defaultdict(dict)
        late = set()
        for path, parts in files.items():
            name, is_late = LATE.subn("", parts["student_id"])
            author = Author(name, parts.get("tag", ""), assignment)
            work[author][path] = parts
            if is_late:
                late.add(author)
        self.register.admit(work)
        self.register.late = self.register.late - set(work) | late
        return {self.register.folders[author]: files for author, files in work.items()}

    def parts_of_names(self, root: Path) -> dict[Path, dict[str, str]]:
        """Split the name of each file that fits a platform's form."""
        patterns = [self.named_regexp] if self.named_regexp else list(PLATFORMS.values())
        files = {}
        for path in sorted(root.rglob("*")):
            name = "".join(f"/{spelling(part)}" for part in path.relative_to(root).parts)
            matches = (re.search(f"/(?:{pattern})(?P<rest>.*)", name) for pattern in patterns)
            match = next(filter(None, matches), None)
            if match and path.is_file() and not LITTER.search(name):
                parts = files[path] = match.groupdict(default="")
                if parts["rest"] in ("", path.suffix):
                    parts["rest"] = f"submission{path.suffix}"
        return files
