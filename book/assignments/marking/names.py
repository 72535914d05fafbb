"""Give each student a folder that spells their name, and that is nobody else's."""

import contextlib
import itertools
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

REGISTER = "students.json"
# Persian and Sinhala spell with the two zero-width joiners.
KEPT_SIGNS = "_.@\u200c\u200d"


class Author(NamedTuple):
    """Who handed in some files. The tag tells namesakes apart, but only in one assignment."""

    name: str
    tag: str
    assignment: str

    def name_and_number(self) -> tuple[str, str]:
        """Return what the platform calls the student. Blackboard gives no number."""
        if self.tag.isdecimal():  # Moodle
            return self.name, self.tag
        if not self.tag and (canvas := re.fullmatch(r"([^_]*)_(\d+)", self.name)):
            return canvas[1], canvas[2]
        return self.name, ""


def spelling(name: str) -> str:
    """Return a file's name as it was typed, with each accent joined to its letter."""
    # macOS writes UTF-8 into a zip without saying so, and Python then reads code page 437.
    with contextlib.suppress(UnicodeError):
        name = name.encode("cp437").decode("utf-8")
    return unicodedata.normalize("NFC", name)


def folder_name(name: str) -> str:
    """Keep letters, their marks and digits. Replace what would trouble a shell or a pattern."""
    kept = (x if unicodedata.category(x)[0] in "LMN" or x in KEPT_SIGNS else "-" for x in name)
    return re.sub("-+", "-", "".join(kept)).strip("-.")


def _comparable(folder: str) -> str:
    """Windows and macOS take two folders for one if only their capitals differ."""
    return unicodedata.normalize("NFC", folder.upper().casefold())


def _candidates(author: Author, has_namesake: bool) -> Iterator[str]:
    """Yield possible folders, the plainest first."""
    plain = folder_name(author.name) or "student"
    tagged = folder_name(f"{plain}-{author.tag}")
    if not has_namesake:
        yield plain
    yield tagged
    yield from (f"{tagged}-{number}" for number in itertools.count(2))


class Register:
    """The folders given out so far. A file keeps them from one collection to the next."""

    def __init__(self) -> None:
        self.folders: dict[Author, str] = {}
        self.late: set[Author] = set()
        self.digests: dict[Author, str | None] = {}  # of their files in the last zip

    def read(self, path: Path) -> None:
        for entry in json.loads(path.read_bytes()) if path.exists() else []:
            author = Author(*(entry[part] for part in Author._fields))
            self.folders[author] = entry["folder"]
            self.digests[author] = entry.get("digest")
            if entry.get("late"):
                self.late.add(author)

    def write(self, path: Path) -> None:
        entries = [
            {"folder": folder, **who._asdict(), "late": who in self.late}
            | {"digest": self.digests.get(who)}
            for who, folder in self.folders.items()
        ]
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(entries, ensure_ascii=False, indent=1), encoding="utf-8")

    def author(self, folder: str, assignment: str) -> Author:
        """Return who handed in a folder's work. They have no name if no zip held it."""
        for author, given in self.folders.items():
            if (given, author.assignment) == (folder, assignment):
                return author
        return Author("", "", assignment)

    def admit(self, authors: Collection[Author]) -> None:
        """Give a folder to each author who has none."""
        counts = Counter((who.name, who.assignment) for who in {*self.folders, *authors})
        shared_names = {name for (name, _), count in counts.items() if count > 1}
        for author in sorted(set(authors) - set(self.folders)):
            self.folders[author] = self._choose(author, author.name in shared_names)

    def _choose(self, author: Author, has_namesake: bool) -> str:
        earlier = [folder for who, folder in self.folders.items() if who.name == author.name]
        if earlier and not has_namesake:
            return earlier[0]
        taken = {_comparable(folder) for folder in self.folders.values()}
        return next(x for x in _candidates(author, has_namesake) if _comparable(x) not in taken)
