"""Find the sentences that go on a chapter's slides. Its main path is in the speaker's notes.

Aims, figures, boxes, predictions, numbered equations and takeaways get slides without a cue.
Each chapter has a text file in ``book/slides``, and each line of it adds one slide::

    Its title | cue | cue ...

The cues follow the chapter's order. These are their forms::

    Some words              from these words to the end of their sentence; $ is any formula
    Some words +            and one more sentence for each +
    Some words ... others   only as far as the other words
    [4.3]  [def tabu]       that equation; that function
    [figure]                the next figure; likewise formula, output, table, list and code
    [output error]          the next output that holds the word "error"

A sentence brings the formula that it runs into. The title "Answer" gives a prediction's reason.
"""

import ast
import re
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

from nbformat import NotebookNode

from ..source import chapters, reading_time
from ..source.chapters import Box
from . import markup

_KINDS = {
    "math_block": "formula",
    "fence": "code",
    "bullet_list": "list",
    "ordered_list": "list",
}
_ENTRY = re.compile(r"^(-|\d+\.) (.*?)(?=^(?:-|\d+\.) |\Z)", re.MULTILINE | re.DOTALL)
# A block's number, and a word's within it.
Place = tuple[int, int]


@dataclass(frozen=True)
class Block:
    """A piece of a chapter, as MyST with no links.

    `kind` is "heading", "paragraph", "list", "table", "formula", "code", "box", "figure",
    "output" or "def". `part` is as in `chapters.parts`.
    """

    kind: str
    text: str = ""
    part: str = "text"
    box: Box | None = None
    cell: NotebookNode | None = None


def file(page: str) -> Path:
    """Return where a chapter's cues are kept."""
    return chapters.ROOT / "book" / "slides" / f"{Path(page).name}.txt"


def read(page: str) -> list[list[str]]:
    """Return a chapter's lines, each as its title and its cues. It need not have any."""
    lines = file(page).read_text(encoding="utf-8").splitlines() if file(page).exists() else []
    return [[cue.strip() for cue in line.split("|")] for line in lines if line.strip()]


def unlinked(myst: str) -> str:
    """Drop the citations in brackets, and leave the words of terms and links."""
    myst = re.sub(r"\s*\{cite:p\}`[^`]*`", "", myst)
    myst = re.sub(r"\{(?:term|ref(?=\}`[^`]*<))\}`([^`<]*?)\s*(?:<[^`]*>)?`", r"\1", myst)
    return re.sub(r"\[([^][$]+)\]\([^)\s]+\)", r"\1", myst)


def split(markdown: str, part: str = "text") -> list[Block]:
    lines, found = unlinked(markdown).split("\n"), []
    for token in markup.PARSER.parse("\n".join(lines)):
        if token.level == 0 and token.map:
            kind, text = token.type.removesuffix("_open"), "\n".join(lines[slice(*token.map)])
            found.append(Block(_KINDS.get(kind, kind), text.strip(), part))
    return found


def _functions(source: str) -> list[str]:
    try:
        functions = [x for x in ast.walk(ast.parse(source)) if isinstance(x, ast.FunctionDef)]
    except SyntaxError:  # IPython's own commands
        return []
    lines = source.split("\n")
    return [dedent("\n".join(lines[x.lineno - 1 : x.end_lineno])) for x in functions]


def blocks(notebook: NotebookNode) -> list[Block]:
    """Return what a lecture may show: the chapter's main path."""
    found: list[Block] = []
    for cell, part in chapters.parts(NotebookNode(cells=list(reading_time.reading(notebook)))):
        if cell.cell_type == "markdown":
            for x in chapters.blocks(cell.source):
                found += (
                    split(x, part) if isinstance(x, str) else [Block("box", x.body, part, x)]
                )
            continue
        found += [Block("def", f"```python\n{x}\n```", part) for x in _functions(cell.source)]
        if text := "".join(x.text for x in cell.outputs if x.output_type == "stream"):
            found.append(Block("output", f"```text\n{text.rstrip()}\n```", part))
        if chapters.figure(cell):
            found.append(Block("figure", "", part, cell=cell))
    return found


def words(text: str) -> list[str]:
    """Split at the spaces outside maths and code."""
    masked = chapters.VERBATIM.sub(lambda match: "X" * len(match[0]), text)
    return [text[slice(*match.span())] for match in re.finditer(r"\S+", masked)]


def _bare(word: str) -> str:
    return "$" if "$" in word else word.strip('*`"().,:;?!')


def _ends(said: list[str], i: int) -> bool:
    """Tell whether word `i` ends a sentence."""
    return i + 1 == len(said) or bool(
        re.search(r"[.?!][*\")]*$", said[i]) and not said[i + 1][0].islower()
    )


def sentences(paragraph: str) -> list[str]:
    said = words(paragraph)
    ends = [i + 1 for i in range(len(said)) if _ends(said, i)]
    return [" ".join(said[start:end]) for start, end in zip([0, *ends], ends, strict=False)]


def entries(block: Block) -> list[str]:
    """Return the items of a list, each with its bullet or number."""
    return [f"{mark} {' '.join(text.split())}" for mark, text in _ENTRY.findall(block.text)]


def _search(said: list[str], wanted: str, start: int) -> range | None:
    bare, cue = [*map(_bare, said)], [*map(_bare, wanted.split())]
    found = (i for i in range(start, len(bare)) if bare[i : i + len(cue)] == cue)
    return next((range(i, i + len(cue)) for i in found), None)


def _quote(block: Block, cue: str, start: int, runs_on: bool) -> tuple[str, int] | None:
    """Return a cue's passage in a paragraph or list, and the number of the next word."""
    said = words(block.text)
    opening, _, closing = cue.rstrip("+ ").partition(" ... ")
    if not (first := _search(said, opening, start)):
        return None
    if not closing:
        ends = [i + 1 for i in range(first[-1], len(said)) if _ends(said, i)]
        end = ends[min(cue.count("+"), len(ends) - 1)]
    elif last := _search(said, closing, first.start):
        end = last.stop
    else:
        return None
    text = " ".join(said[first.start : end])
    if end < len(said) and not _ends(said, end - 1):
        text = text.rstrip(",:;") + "."
    if first.start or not runs_on:
        text = re.sub(r"^\**[a-z]", lambda match: match[0].upper(), text)
    if block.kind == "list":  # the rest of an item stands under its beginning
        mark = said[first.start - 1]
        text = f"{mark} {text}" if re.fullmatch(r"-|\d+\.", mark) else f"> {text}"
    return text, end


def find(
    chapter: list[Block], cue: str, after: Place
) -> tuple[list[tuple[int, str]], Place] | None:
    """Return the next passage that fits a cue, as block numbers and texts, and its end."""
    for i, block in enumerate(chapter[after[0] :], after[0]):
        if cue.startswith("["):
            kind, _, sign = cue[1:-1].partition(" ")
            if re.fullmatch(chapters.NUMBER, kind):
                kind, sign = "formula", f"\\tag{{{kind}}}"
            elif kind == "def":
                sign = f"python\ndef {sign}("
            if kind == block.kind and sign in block.text:
                texts = entries(block) if block.kind == "list" else [block.text]
                return [(i, text) for text in texts], (i + 1, 0)
        elif block.kind in ("paragraph", "list"):
            start, runs_on = after[1] * (i == after[0]), chapter[i - 1].kind == "formula"
            if not (quoted := _quote(block, cue, start, runs_on)):
                continue
            text, end = quoted
            follows = [x.text for x in chapter[i + 1 : i + 2] if x.kind == "formula"]
            if follows and end == len(words(block.text)):
                return [(i, text), (i + 1, follows[0])], (i + 2, 0)
            return [(i, text)], (i, end)
    return None
