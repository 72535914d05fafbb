"""Cut a chapter into slides: those that its cues ask for, and those that every chapter gets."""

import bisect
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from nbformat import NotebookNode

from ..source import chapters
from ..source.chapters import Box
from . import cues
from .cues import Block

# The most words on one slide of a proof or a table. A row of a formula counts as ROW words.
ROOM, ROW = 70, 8
_LAST_COMMA = re.compile(r",(?=\s*(?:\\end\{\w+\}\s*)?(?:\\tag\{.*?\}\s*)?\$\$$)")


@dataclass
class Slide:
    """One slide, which begins at block `start`. `items` and `notes` are MyST.

    `kind` is "title", "text", "box", "predict", "answer" or "figure".
    """

    kind: str
    title: str
    start: int
    items: list[str] = field(default_factory=list)
    box: Box | None = None
    cell: NotebookNode | None = None
    notes: list[str] = field(default_factory=list)
    quotes: set[int] = field(default_factory=set)


def weight(*texts: str) -> int:
    """Return how much of a slide some MyST takes, in words."""
    return sum(
        ROW * (1 + word.count(r"\\")) if word.startswith("$$") else word != "|"
        for text in texts
        for word in cues.words(text)
    )


def steps(items: list[str]) -> list[list[str]]:
    """Group items so that a formula stays with the rest of its sentence."""
    found: list[list[str]] = []
    for before, item in zip(["."] + items, items, strict=False):
        leads = item.startswith("$$") and not re.search(r"[.?]\**$|\$\$$", before)
        if found and (leads or item[0].islower() or item[0] == ">"):
            found[-1].append(item)
        else:
            found.append([item])
    for step in found:
        step[-1] = _LAST_COMMA.sub(".", step[-1])
    return found


def _share(groups: list[list[str]]) -> list[list[str]]:
    """Share groups of items out in order, evenly, among as few slides as will hold them."""

    def fill(limit: int) -> list[list[str]]:
        pages: list[list[str]] = []
        for group in groups:
            if not pages or weight(*pages[-1], *group) > limit:
                pages.append([])
            pages[-1] += group
        return pages

    fewest = len(fill(ROOM))
    return next(pages for limit in range(ROOM + 1) if len(pages := fill(limit)) == fewest)


def _cued(chapter: list[Block], lines: list[list[str]], lost: list[str]) -> Iterator[Slide]:
    place = (0, 0)
    for title, *line in lines:
        passages: list[tuple[int, str]] = []
        for cue in line:
            if found := cues.find(chapter, cue, place):
                passages, place = passages + found[0], found[1]
            else:
                lost.append(f"{title} | {cue}")
        if not passages:
            continue
        start, items = passages[0][0], [text for _, text in passages if text]
        quotes, first = {i for i, _ in passages}, chapter[start]
        kind = "answer" if title == "Answer" else "figure" if first.cell else "text"
        pages = [items]
        if first.kind == "table":
            head, rule, *rows = first.text.split("\n")
            pages = [["\n".join([head, rule, *x])] for x in _share([[row] for row in rows])]
            pages[-1] += items[1:]
        for page in pages:
            yield Slide(kind, title, start, page, cell=first.cell, quotes=quotes)


def _proof(box: Box) -> list[list[str]]:
    """Return a proof sentence by sentence, on as many slides as it needs."""
    parts: list[list[str]] = [[]]
    for block in cues.split(box.body):
        if re.match(r"\*[^*]+\.\*", block.text):  # a part with a name of its own
            parts.append([])
        parts[-1] += cues.sentences(block.text) if block.kind == "paragraph" else [block.text]
    return [page for part in parts for page in _share(steps(part))]


def _reason(chapter: list[Block], i: int) -> int:
    """Return where the reason that holds block `i` begins."""
    return _reason(chapter, i - 1) if chapter[i - 1].part == "reason" else i


def _uncued(chapter: list[Block], cued: list[Slide]) -> Iterator[Slide]:
    shown = {i for slide in cued for i in slide.quotes}
    answered = {_reason(chapter, slide.start) for slide in cued if slide.kind == "answer"}
    title = statement = ""
    for i, block in enumerate(chapter):
        before, box = chapter[i - 1], block.box
        if block.kind == "heading":
            title = block.text.lstrip("# ")
            yield from [Slide("title", title, 0)] * (i == 0)
        elif box and box.kind == "predict":
            yield Slide("predict", "Predict", i, box=box)
        elif box and box.kind == "prf:proof":
            yield from (Slide("box", statement, i, x, box, quotes={i}) for x in _proof(box))
        elif box:
            statement = box.title or title
            yield Slide("box", statement, i, [box.body], box)
        elif block.part == "reason" and before.part != "reason":
            if i not in answered:
                yield Slide("answer", "Answer", i, cues.sentences(block.text)[:2])
        elif i in shown:
            continue
        elif block.cell:
            yield Slide("figure", title, i, cell=block.cell)
        elif block.kind == "output" and block.part == "result":
            yield Slide("text", title, i, [block.text])
        elif block.kind == "formula" and chapters.TAG.search(block.text):
            yield Slide("text", title, i, [*cues.sentences(before.text)[-1:], block.text])
        elif block.kind == "list" and title == "Takeaways":
            pages = _share([[entry] for entry in cues.entries(block)])
            yield from (Slide("text", title, i, page, quotes={i}) for page in pages)
        elif block.kind == "list" and before.text.startswith("After this chapter"):
            yield Slide("text", before.text, i - 1, cues.entries(block))


def _annotate(chapter: list[Block], slides: list[Slide]) -> None:
    """Give each block to the slides that quote it, or else to the nearest in its section."""
    starts, section = [slide.start for slide in slides], 0
    for i, block in enumerate(chapter):
        if block.kind == "heading":
            section = i
        elif block.kind not in ("def", "figure") and not (
            block.box and block.box.kind == "predict"
        ):
            nearest = bisect.bisect_right(starts, i) - 1
            if starts[nearest] < section and nearest + 1 < len(slides):
                nearest += 1
            quoting = [slide for slide in slides if i in slide.quotes]
            # What a figure shows is said in the paragraph after it.
            shown = block.kind == "paragraph" and chapter[i - 1].kind in ("figure", "output")
            also = [x for x in slides if shown and x.start == i - 1 and x not in quoting]
            for slide in [*also, *quoting] or [slides[nearest]]:
                slide.notes.append(block.text)
    for slide in slides:  # the title has the opening words, and code those that lead up to it
        if not slide.notes and slide.kind in ("title", "text"):
            earlier = reversed(chapter[: max(slide.start, 2)])
            slide.notes = [x.text for x in earlier if x.kind == "paragraph"][:1]


def cut(notebook: NotebookNode, lines: list[list[str]]) -> tuple[list[Slide], list[str]]:
    """Return the slides of a chapter, and the cues of its `lines` that fit nothing in it."""
    chapter = cues.blocks(notebook)
    lost: list[str] = []
    cued = [*_cued(chapter, lines, lost)]
    slides = sorted([*_uncued(chapter, cued), *cued], key=lambda slide: slide.start)
    _annotate(chapter, slides)
    asked = None
    for slide in slides:
        asked = slide.box if slide.kind == "predict" else asked
        if slide.kind == "answer":
            slide.box = asked
    return slides, lost
