"""How long a chapter takes to read, and which of its cells are on the main path."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator

from nbformat import NotebookNode

from . import chapters

WORDS_PER_MINUTE = 100
CODE_LINES_PER_MINUTE = 5
MINUTES_PER_EQUATION = 2
LONGEST_SITTING_MINUTES = 60
ROUNDING_MINUTES = 5
OPTIONAL = "Optional: "
SECOND_SITTING = "## Second sitting: "
CLOSING_SECTIONS = ("## Exercises", "## Further reading")
HEADING = re.compile(r"^(#+) (.*)$", re.MULTILINE)


def headings(cell: NotebookNode) -> list[re.Match[str]]:
    return list(HEADING.finditer(cell.source)) if cell.cell_type == "markdown" else []


def sections(notebook: NotebookNode) -> Iterator[tuple[NotebookNode, bool]]:
    """Yield each cell, and whether it lies in an optional section.

    Such a section runs from its heading to the next that is not below it in level.
    """
    optional_level = 0
    for cell in notebook.cells:
        for heading in headings(cell):
            level = len(heading[1])
            if not optional_level or level <= optional_level:
                optional_level = level if heading[2].startswith(OPTIONAL) else 0
        yield cell, bool(optional_level)


def reading(notebook: NotebookNode, optional: bool = False) -> Iterator[NotebookNode]:
    """Yield the cells of the main path, or of the optional sections, up to the exercises."""
    for cell, is_optional in sections(notebook):
        if chapters.boxes(cell, "exercise"):
            return
        ends = [x.start() for x in headings(cell) if x[0] in CLOSING_SECTIONS]
        if is_optional == optional:
            yield NotebookNode(cell, source=cell.source[: ends[0]]) if ends else cell
        if ends:
            return


def _words(markdown: str) -> int:
    """Count the words, with a formula in the line as one."""
    masked = chapters.VERBATIM.sub(lambda x: "X" if x["inline"] else x[0], markdown)
    return sum(bool(re.search(r"\w", word)) for word in masked.split())


def minutes(cells: Iterable[NotebookNode]) -> float:
    """Return the time for the prose, captions, displayed equations and unfolded code."""
    words = equations = lines = 0
    for cell in cells:
        words += _words(chapters.figure(cell).get("caption", ""))
        if cell.cell_type == "markdown":
            pieces = cell.source.split("$$")
            words += _words(" ".join(pieces[::2]))
            equations += len(pieces) // 2
        elif not {"hide-input", "remove-input"} & {*cell.metadata.get("tags", [])}:
            lines += sum(bool(line.strip()) for line in cell.source.split("\n"))
    return (
        words / WORDS_PER_MINUTE
        + lines / CODE_LINES_PER_MINUTE
        + equations * MINUTES_PER_EQUATION
    )


def sittings(notebook: NotebookNode) -> list[float]:
    """Return the minutes of the main path: one number, or two if it has a second sitting."""
    cells = list(reading(notebook))
    first = list(itertools.takewhile(lambda x: not x.source.startswith(SECOND_SITTING), cells))
    return [minutes(part) for part in (first, cells[len(first) :]) if part]


def rounded_up(time_minutes: float) -> int:
    return ROUNDING_MINUTES * math.ceil(time_minutes / ROUNDING_MINUTES)


def with_time(book: chapters.Book, page: str) -> NotebookNode:
    """Return a page, with the reading time under its title if it is a chapter."""
    notebook = book.pages[page]
    if not chapters.chapter_number(page):
        return notebook
    main = [str(rounded_up(x)) for x in sittings(notebook)]
    words = f"Reading time: about {' and '.join(main)} minutes"
    words += ", in two sittings." if len(main) > 1 else "."
    if extra := rounded_up(minutes(reading(notebook, optional=True))):
        words += f" The optional reading adds {extra}."
    if any(map(chapters.is_task, notebook.cells)):
        words += " The task takes extra time."
    first, *rest = notebook.cells
    title, _, opening = first.source.partition("\n")
    first = NotebookNode(first, source=f"{title}\n\n*{words}*\n{opening}")
    return NotebookNode(notebook, cells=[first, *rest])


def main() -> None:
    """Print the minutes of each chapter."""
    for page, chapter in chapters.Book().pages.items():
        if chapters.chapter_number(page):
            times = " + ".join(f"{x:.1f}" for x in sittings(chapter))
            print(f"{page:28} {times:>11}, optional {minutes(reading(chapter, True)):.1f}")
