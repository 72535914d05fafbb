"""Check that a notebook keeps to the form that CONTRIBUTING.md describes."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

from nbformat import NotebookNode

from . import chapters, optional_code, reading_time
from .chapters import Book

FEWEST_EXERCISES = 8
_STATEMENTS = ("theorem", "lemma", "proposition", "corollary", "definition", "proof")
BOXES = {"admonition", "exercise", "predict", "solution", "solution-start", "solution-end"} | {
    f"prf:{name}" for name in _STATEMENTS
}


def _prose(book: Book, markdown: str) -> Iterator[str]:
    for role, content in chapters.ROLE.findall(markdown):
        target = chapters.split_role(content)[1]
        if role == "term" and target.lower() not in book.terms:
            yield f"{target!r} is not in the glossary"
        elif role in ("ref", "numref", "prf:ref") and target not in book.labels:
            yield f"nothing has the label {target!r}"
        elif role not in ("term", "ref", "numref", "prf:ref", "cite:p", "cite:t"):
            yield f"the students' notebooks cannot show the role {{{role}}}"
    words = chapters.VERBATIM.sub("", markdown)
    for number in chapters.EQUATION_REFERENCE.findall(words):
        if number not in book.equations and not number.startswith("0."):
            yield f"no equation has the number ({number})"
    if re.search(r"\*\*Predict\b", words):
        yield "a prediction needs a {predict} box"


def _prediction(cell: NotebookNode, following: list[str]) -> Iterator[str]:
    box = chapters.boxes(cell, "predict")[0]
    question, answers = chapters.prediction(box)
    if chapters.blocks(cell.source)[-1] != box:
        yield "a prediction must end its cell"
    if not question or not 2 <= len(answers) <= 4 or sum(x.right for x in answers) != 1:
        yield "a prediction needs a question and two to four answers, one of them right"
    if not all(answer.word for answer in answers):
        yield "each answer needs a word on it"
    if not re.match("(result)+reason", "".join(following)):
        yield "a prediction needs code cells after it, and then the reason"


def _figures(cell: NotebookNode, part: str) -> Iterator[str]:
    shown = [output for output in cell.outputs if "data" in output]
    pictures = [output for output in shown if "image/png" in output.data]
    figure = chapters.figure(cell)
    if part == "solution":
        if figure or "explore(" in cell.source:
            yield "a solution has no caption and no explorer"
    elif pictures and not (figure.get("name") and figure.get("caption")):
        yield "a figure needs a name and a caption"
    if figure and (len(shown), len(pictures)) != (1, 1):
        yield "a cell with a caption must show exactly one picture (make refresh?)"
    if any(chapters.alt_text(cell, output).startswith("<Figure") for output in pictures):
        yield "a figure needs its alt text"


def _exercises(notebook: NotebookNode, chapter: int) -> Iterator[str]:
    found = [box for cell in notebook.cells for box in chapters.boxes(cell)]
    exercises = [box for box in found if box.kind == "exercise"]
    solutions = [box for box in found if box.kind in ("solution", "solution-start")]
    labels = [f"ex-{chapter:02}-{i + 1}" for i in range(len(exercises))]
    if not [box.label for box in exercises] == [box.title for box in solutions] == labels:
        yield f"exercises and their solutions must be ex-{chapter:02}-1 and on, in order"
    if not all(box.title.startswith("★") for box in exercises):
        yield "an exercise's title begins with its stars"
    if not all(box.options.get("class") == "dropdown" for box in solutions):
        yield "a solution needs :class: dropdown"
    tasks = list(filter(chapters.is_task, notebook.cells))
    if len(exercises + tasks) < FEWEST_EXERCISES:
        yield f"{len(exercises + tasks)} exercises, and {FEWEST_EXERCISES} are wanted"


def _leans_on(book: Book, markdown: str, optional: set[tuple[str, str]]) -> Iterator[str]:
    """Yield what a text cites from optional cells, except in a paragraph that says so."""
    for paragraph in re.split(r"\n\n|\n- ", markdown):
        numbers = chapters.EQUATION_REFERENCE.findall(chapters.VERBATIM.sub("", paragraph))
        labels = [chapters.split_role(x)[1] for _, x in chapters.ROLE.findall(paragraph)]
        for target in [*map(book.equations.get, numbers), *map(book.labels.get, labels)]:
            is_optional = target and (target.page, target.cell_id) in optional
            if target and is_optional and "optional" not in paragraph.lower():
                yield f"the main path cites {target.name}, which is in an optional section"


def _main_path(book: Book, page: str) -> Iterator[str]:
    notebook, was_optional = book.pages[page], False
    for time_minutes in reading_time.sittings(notebook):
        if time_minutes > reading_time.LONGEST_SITTING_MINUTES:
            yield f"the main path takes {time_minutes:.1f} minutes in one sitting"
    for cell, is_optional in reading_time.sections(notebook):
        if is_optional != was_optional and not reading_time.HEADING.match(cell.source):
            yield f"cell {cell.id}: an optional section begins and ends between two cells"
        was_optional = is_optional
    optional = {
        (name, cell.id)
        for name, x in book.pages.items()
        for cell in reading_time.reading(x, True)
    }
    for cell in reading_time.reading(notebook):
        caption = chapters.figure(cell).get("caption", "")
        text = cell.source if cell.cell_type == "markdown" else caption
        yield from (f"cell {cell.id}: {fault}" for fault in _leans_on(book, text, optional))


def faults(book: Book, page: str) -> Iterator[str]:
    """Yield a line for each place where a chapter departs from the form."""
    notebook, chapter = book.pages[page], chapters.chapter_number(page) or 0
    cells = list(chapters.parts(notebook))
    for i, (cell, part) in enumerate(cells):
        found = [*_prose(book, chapters.figure(cell).get("caption", ""))]
        if cell.cell_type == "code":
            found += _figures(cell, part)
        else:
            found += _prose(book, cell.source)
        if (name := chapters.figure(cell).get("name")) and book.labels[name].page != page:
            found.append(f"{book.labels[name].page} also has a figure {name!r}")
        for box in chapters.boxes(cell):
            if box.kind not in BOXES or ":::" in box.body:
                found.append(f"the students' notebooks cannot show this {{{box.kind}}} box")
            if box.kind == "exercise" and len(chapters.blocks(cell.source)) > 1:
                found.append("an exercise has a cell of its own")
        if chapters.boxes(cell, "predict"):
            found += _prediction(cell, [part for _, part in cells[i + 1 :]])
        if part == "reason" and re.search(r"^(#+ |:::)", cell.source, re.MULTILINE):
            found.append("a prediction's reason holds no heading and no box")
        yield from (f"cell {i} ({cell.source[:30]!r}): {fault}" for fault in found)
    tags = [tag for cell, _ in cells for tag in chapters.TAG.findall(cell.source)]
    plain = [tag for tag in tags if tag[-1].isdigit()]
    if plain != [f"{chapter}.{i + 1}" for i in range(len(plain))] or len({*tags}) < len(tags):
        yield f"the equations' numbers must run from {chapter}.1: {' '.join(tags)}"
    if chapter:  # an appendix needs no exercises, and may be long
        yield from _exercises(notebook, chapter)
        yield from _main_path(book, page)
        yield from optional_code.faults(notebook)


def main(notebooks: list[Path]) -> None:
    """Check these notebooks, or all, and exit with their faults."""
    book, wanted = Book(), {path.stem for path in notebooks}
    pages = [page for page in book.pages if book.path(page).suffix == ".ipynb"]
    if missing := wanted - {Path(page).name for page in pages}:
        sys.exit(f"not among the notebooks of _toc.yml: {', '.join(sorted(missing))}")
    pages = [page for page in pages if not wanted or Path(page).name in wanted]
    lines = [f"{page}: {fault}" for page in pages for fault in faults(book, page)]
    sys.exit("\n".join(lines) or None)
