"""The book as data: its pages, the blocks in their Markdown, and all that can be referred to.

The site, the students' notebooks and the check of the form all read the source through here.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

import nbformat
import yaml
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parents[4]
LANGUAGE = {"name": "python", "pygments_lexer": "ipython3"}
NUMBER = r"\d+\.\d+[a-z]?"
TAG = re.compile(rf"\s*\\tag\{{({NUMBER})\}}")
EQUATION_REFERENCE = re.compile(rf"(?<![\w\]])\(({NUMBER})\)")
ROLE = re.compile(r"\{([\w:]+)\}`([^`]+)`")
# Code and maths, in which the rest of Markdown means nothing. A role's backticks are not code.
VERBATIM = re.compile(
    r"(?P<role>\{[\w:]+\}`[^`]+`)|(?P<code>```.*?```|`[^`]+`)"
    r"|\$\$(?P<display>.+?)\$\$|(?<!\\)\$(?P<inline>[^$]+)\$",
    re.DOTALL,
)
_BOX = re.compile(
    r"^(:{3,}|`{3,})\{([\w:-]+)\} *([^\n]*)\n((?::[\w-]+:[^\n]*\n)*)(.*?)^\1 *$",
    re.MULTILINE | re.DOTALL,
)
_ANSWER = re.compile(r"^- \[([ x])\] (.*)$", re.MULTILINE)


class BuildError(Exception):
    """A fault whose message is all that the author needs, with no traceback."""


class DamagedPage(BuildError):
    """A file that should be a notebook is none."""


@dataclass(frozen=True)
class Box:
    """One ``:::{kind} title`` block, with its options, its body and its whole `source`."""

    kind: str
    title: str
    options: dict[str, str]
    body: str
    source: str

    @property
    def label(self) -> str:
        return self.options.get("label") or self.options.get("name", "")


@dataclass(frozen=True)
class Answer:
    """One answer to a prediction, and the word on it."""

    text: str
    right: bool
    word: str


@dataclass(frozen=True)
class Target:
    """Something to link to. `text` is an equation's TeX or a term's definition."""

    page: str
    cell_id: str
    anchor: str
    name: str
    text: str = ""


def blocks(markdown: str) -> list[str | Box]:
    """Split Markdown into boxes and the prose between them."""
    parts: list[str | Box] = []
    end = 0
    for match in _BOX.finditer(markdown):
        _, kind, title, options, body = match.groups()
        pairs = dict(re.findall(r"^:([\w-]+): *(.*)$", options, re.MULTILINE))
        box = Box(kind, title.strip(), pairs, body.strip("\n"), match[0])
        parts += [markdown[end : match.start()].strip("\n"), box]
        end = match.end()
    parts.append(markdown[end:].strip("\n"))
    return [part for part in parts if isinstance(part, Box) or part.strip()]


def boxes(cell: NotebookNode, *kinds: str) -> list[Box]:
    """Return the boxes of a cell: those of the given kinds, or all."""
    parts = blocks(cell.source) if cell.cell_type == "markdown" else []
    return [x for x in parts if isinstance(x, Box) and (not kinds or x.kind in kinds)]


def prediction(box: Box) -> tuple[str, list[Answer]]:
    """Return the question and the answers of a ``{predict}`` box."""
    question, *rest = _ANSWER.split(box.body)
    marks, texts, words = rest[0::3], rest[1::3], rest[2::3]
    return f"{box.title} {question}".strip(), [
        Answer(text.strip(), mark == "x", dedent(word).strip())
        for mark, text, word in zip(marks, texts, words, strict=True)
    ]


def parts(notebook: NotebookNode) -> Iterator[tuple[NotebookNode, str]]:
    """Yield each cell and its part: "text", "solution", or a prediction's "result" or "reason".

    A solution's cells include the two that start and end it.
    """
    part = "text"
    for cell in notebook.cells:
        if boxes(cell, "solution-start"):
            part = "solution"
        elif part == "result" and cell.cell_type == "markdown":
            part = "reason"
        yield cell, part
        if boxes(cell, "predict"):
            part = "result"
        elif part == "reason" or boxes(cell, "solution-end"):
            part = "text"


def is_task(cell: NotebookNode) -> bool:
    """Say whether a cell is the skeleton of a "Your turn" task."""
    return "your-turn" in cell.metadata.get("tags", [])


def figure(cell: NotebookNode) -> dict[str, str]:
    """Return the name and caption of a cell's figure, or nothing."""
    return cell.metadata.get("mystnb", {}).get("figure", {})


def alt_text(cell: NotebookNode, output: NotebookNode) -> str:
    """Return the description of a picture. An explorer gives its own as plain text."""
    image = cell.metadata.get("mystnb", {}).get("image", {})
    return image.get("alt") or output.data.get("text/plain", "")


def definitions(box: Box) -> dict[str, str]:
    """Return the entries of a ``{glossary}`` box."""
    _, *rest = re.split(r"^(\S.*)$", box.body, flags=re.MULTILINE)
    return {k.strip(): dedent(v).strip() for k, v in zip(rest[::2], rest[1::2], strict=True)}


def split_role(content: str) -> tuple[str, str]:
    """Return the words, if any, and the target of a role's ``words <target>``."""
    words, bracket, target = " ".join(content.split()).rpartition("<")
    return (words.strip(), target[:-1]) if bracket else ("", target)


def chapter_number(page: str) -> int | None:
    match = re.match(r"(\d+)_", Path(page).name)
    return int(match[1]) if match else None


def read(path: Path) -> NotebookNode:
    """Read a page as a notebook. Markdown without code becomes one cell, with no kernel."""
    if path.suffix == ".ipynb":
        try:
            return nbformat.read(path, as_version=4)
        except (ValueError, AttributeError, nbformat.ValidationError) as error:
            raise DamagedPage(f"{path} is not a notebook. Has it a merge conflict?") from error
    text = path.read_text(encoding="utf-8")
    if is_myst_markdown_notebook(text):
        notebook = read_myst_markdown_notebook(text)
    else:
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])
    for i, cell in enumerate(notebook.cells):
        cell.id = f"cell-{i}"  # the same at every reading
    return notebook


class Book:
    """All pages in the order of ``_toc.yml``, by names such as "book/04_wmmse".

    `labels`, `equations` and `terms` (in lower case) map to their `Target`, numbered as on the
    site.
    """

    def __init__(self, root: Path = ROOT) -> None:
        self.root = root
        toc = yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))
        self.front: str = toc["root"]
        self.contents: dict[str, list[str]] = {
            part["caption"]: [entry["file"] for entry in part["chapters"]]
            for part in toc["parts"]
        }
        names = [self.front, *(page for part in self.contents.values() for page in part)]
        self.pages = {page: read(self.path(page)) for page in names}
        self.labels: dict[str, Target] = {}
        self.equations: dict[str, Target] = {}
        self.terms: dict[str, Target] = {}
        counts: Counter[tuple[str, int | None]] = Counter()
        for page, notebook in self.pages.items():
            for cell in notebook.cells:
                self._index(page, cell, counts)

    def path(self, page: str) -> Path:
        notebook = self.root / f"{page}.ipynb"
        return notebook if notebook.exists() else self.root / f"{page}.md"

    def title(self, page: str) -> str:
        text = "\n".join(cell.source for cell in self.pages[page].cells)
        return next(iter(re.findall(r"^# (.*)$", text, re.MULTILINE)), page)

    @property
    def notebooks(self) -> list[str]:
        """The pages that have code to run."""
        return [page for page, book in self.pages.items() if "kernelspec" in book.metadata]

    def _index(self, page: str, cell: NotebookNode, counts: Counter) -> None:
        chapter = chapter_number(page)

        def count(kind: str) -> str:
            counts[kind, chapter] += 1
            return f"{kind.title()} {f'{chapter}.' if chapter else ''}{counts[kind, chapter]}"

        if name := figure(cell).get("name"):
            self.labels[name] = Target(page, cell.id, name, count("figure"))
        for box in boxes(cell):
            kind = box.kind.removeprefix("prf:")
            numbered = kind == "exercise" or box.kind.startswith("prf:") and kind != "proof"
            name = count(kind) if numbered else box.title
            if box.label:
                self.labels[box.label] = Target(page, cell.id, box.label, name)
            if kind == "glossary":
                for term, text in definitions(box).items():
                    anchor = "term-" + re.sub(r"\W+", "-", term)
                    self.terms[term.lower()] = Target(page, cell.id, anchor, term, text)
        if cell.cell_type == "markdown":
            for tex in re.findall(r"\$\$(.+?)\$\$", cell.source, re.DOTALL):
                if tag := TAG.search(tex):
                    anchor, tex = equation_anchor(tag[1]), TAG.sub("", tex).strip()
                    self.equations[tag[1]] = Target(page, cell.id, anchor, f"({tag[1]})", tex)


def equation_anchor(number: str) -> str:
    return "equation-" + number.replace(".", "-")
