"""The book as students' notebooks: plain Markdown, and empty cells to work in."""

import copy
import posixpath
import re
from pathlib import Path
from urllib.parse import quote

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from ..source import chapters, plain_markdown, reading_time
from ..source.chapters import Book
from .hosting import Home, with_buttons

FOLDER = "notebooks"
CONTENTS = "00_contents.ipynb"
_RELEASE = "book/assignments/release/"
_APPENDICES = (
    "book/notation",
    "book/glossary",
    "book/paper_notes",
    "book/assignments/index",
)
_KERNEL = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": chapters.LANGUAGE,
}
_CHAPTER_SETTINGS = (
    '%config InlineBackend.figure_format = "retina"',
    "%load_ext rislab.viz.reveal",
)
# What a folded cell with each of these tags holds the code for.
_FOLDS = {"check": "the check", "answer": "the book's answer", "plotting": "the figures"}
_HOW_TO = """\
*To bring the sliders to life, run the notebook (in JupyterLab: Run ▸ Run All Cells). Until then
they are still pictures. Solutions stay closed until you click them.*"""
_HOW_TO_HAND_IN = """\
*On Colab, first choose File ▸ Save a copy in Drive, or your work will be lost. To hand it in,
choose File ▸ Download ▸ Download .ipynb.*"""


def file_name(page: str) -> str:
    """Return the name of a page's notebook, or of an assignment."""
    if page == "book/assignments/index":
        return "assignments.ipynb"
    return f"{Path(page).stem}.ipynb"


def _pages(book: Book) -> list[str]:
    return [page for page in book.pages if page in book.notebooks or page in _APPENDICES]


def _converter(book: Book, page: str, home: Home, published: bool) -> plain_markdown.Converter:
    """A published notebook is downloaded or opened on Colab, so it has no file beside it."""

    def address(other: str, anchor: str) -> str:
        end = f"#{anchor}" if anchor else ""
        if other == page and page != "book/glossary" and _target(book, page, anchor):
            return end
        if home.site and other in book.pages:
            return f"{home.site}/{other}.html{end}"
        if home.site and other.startswith(_RELEASE):
            return f"{home.site}/{FOLDER}/{file_name(other)}"
        if published:
            return _fragment(book, page, anchor) if other == page else ""
        if other in _pages(book):
            return file_name(other) + _fragment(book, other, anchor)
        if other.startswith(_RELEASE):
            return file_name(other)
        return f"../{other}.md" if other in book.pages else posixpath.join("..", other)

    return plain_markdown.Converter(book, page, address)


def _target(book: Book, page: str, anchor: str) -> chapters.Target | None:
    targets = [*book.labels.values(), *book.equations.values(), *book.terms.values()]
    return next((x for x in targets if (x.page, x.anchor) == (page, anchor)), None)


def _fragment(book: Book, page: str, anchor: str) -> str:
    """Return the end of a link to another notebook. Jupyter finds headings and cells."""
    if target := _target(book, page, anchor):
        is_term = target in book.terms.values()
        return "#" + (target.name.replace(" ", "-") if is_term else f"cell-id={target.cell_id}")
    text = "\n".join(x.source for x in book.pages[page].cells if x.cell_type == "markdown")
    for heading in re.findall(r"^#+ (.*)$", text, re.MULTILINE):
        if re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") == anchor:
            return "#" + quote(heading.replace(" ", "-"))
    return f"#{anchor}" if anchor else ""


def _set_up(home: Home, *settings: str) -> NotebookNode:
    """Return the cell that installs rislab where it is missing, and then runs `settings`."""
    lines = ["# Set-up: run this cell first."]
    if home.repository:
        lines += [
            "import importlib.util\n",
            'if importlib.util.find_spec("rislab") is None:',
            f'    %pip install --quiet "{home.requirement}"',
        ]
    return new_code_cell("\n".join([*lines, *settings]), id="set-up")


def _code(book: Book, source: NotebookNode, is_result: bool) -> NotebookNode:
    cell = new_code_cell(source.source, id=source.id, outputs=copy.deepcopy(source.outputs))
    target = book.labels.get(chapters.figure(source).get("name", ""))
    tags, folded = source.metadata.get("tags", []), {}
    name = next((_FOLDS[tag] for tag in tags if tag in _FOLDS), "the result")
    name = target.name if target else name
    if "hide-input" in tags:
        folded["source_hidden"] = True
        cell.metadata["cellView"] = "form"  # Colab folds a cell that has this and a title
        cell.source = f"# @title The code for {name}\n{cell.source}"
    if is_result:
        folded["outputs_hidden"] = cell.metadata["collapsed"] = True
        cell.source = f"%%reveal Predict first, then click for {name}\n{cell.source}"
    if folded:
        cell.metadata["jupyter"] = folded
    for output in cell.outputs:
        if output.output_type == "execute_result":
            output.execution_count = None
    return cell


def convert(book: Book, page: str, home: Home, published: bool = False) -> NotebookNode:
    """Return one page as the student gets it."""
    converter = _converter(book, page, home, published)
    cells: list[NotebookNode] = []
    folded: list[str] = []  # the pieces of a solution, or of a prediction's reason

    def add(text: str, name: str) -> None:
        cells.extend([new_markdown_cell(text, id=name)] if text else [])

    for cell, part in chapters.parts(reading_time.with_time(book, page)):
        if cell.cell_type == "code" and part == "solution":
            folded += [f"```python\n{cell.source}\n```", converter.outputs(cell)]
        elif cell.cell_type == "code":
            cells.append(_code(book, cell, part == "result"))
            if part == "result":  # a caption could give the answer away
                folded.append(converter.caption(cell))
            else:
                add(converter.caption(cell), f"{cell.id}-caption")
        elif part == "text":
            add(converter.markdown(with_buttons(cell.source, home)), cell.id)
            if chapters.boxes(cell, "exercise"):
                cells.append(new_code_cell(id=f"{cell.id}-work"))
        else:
            folded.append(converter.markdown(cell.source))
            if part == "reason" or chapters.boxes(cell, "solution-end"):
                summary = "The reason" if part == "reason" else "Solution"
                add(plain_markdown.details(summary, "\n\n".join(filter(None, folded))), cell.id)
                folded = []
    if converter.cited:
        add(f"## References\n\n{converter.references()}", "references")
    if page in book.notebooks:
        cells[1:1] = [
            new_markdown_cell(_HOW_TO, id="how-to"),
            _set_up(home, *_CHAPTER_SETTINGS),
        ]
    if number := chapters.chapter_number(page):
        cells[0].source = cells[0].source.replace("# ", f"# {number}. ", 1)
    onward = _pages(book)[_pages(book).index(page) + 1 :][:1]
    links = [f"Next: [{book.title(x)}]({converter.address(x, '')})" for x in onward]
    contents = f"{home.site}/{book.front}.html" if home.site else CONTENTS
    if home.site or not published:
        add(" · ".join([f"[Contents]({contents})", *links]), "onward")
    return new_notebook(cells=cells, metadata=_KERNEL)


def assignment(path: Path, home: Home) -> NotebookNode:
    """Return a released assignment. If the book is published, it also installs rislab.

    The added cells are not nbgrader's, which allows none to be added in the middle of a course.
    The marking takes them for the student's own.
    """
    notebook = chapters.read(path)
    if home.repository:
        how_to = new_markdown_cell(_HOW_TO_HAND_IN, id="how-to")
        notebook.cells[1:1] = [how_to, _set_up(home)]
    return notebook


def _contents(book: Book) -> NotebookNode:
    lines = [
        f"# {book.title(book.front)}",
        f"Start with the [introduction]({file_name(book.front)}), or open a chapter. These"
        " notebooks are yours to change. `make lab` never overwrites one that you have edited:"
        " it puts any new version beside yours, as `NAME.new.ipynb`. It also brings back one"
        " that you delete.",
    ]
    for caption, pages in book.contents.items():
        items = [
            f"{f'{n}.' if (n := chapters.chapter_number(page)) else '-'} "
            f"[{book.title(page)}]({file_name(page)})"
            for page in pages
            if page in _pages(book)
        ]
        lines += [f"## {caption}", "\n".join(items)] if items else []
    cell = new_markdown_cell("\n\n".join(lines), id="contents")
    return new_notebook(cells=[cell], metadata=_KERNEL)


def notebooks(book: Book, home: Home, published: bool = False) -> dict[str, NotebookNode]:
    """Return all notebooks by file name: the contents, the pages and the assignments."""
    pages = {file_name(page): convert(book, page, home, published) for page in _pages(book)}
    released = sorted((book.root / _RELEASE).glob("*/*.ipynb"))
    assignments = {path.name: assignment(path, home) for path in released}
    return {CONTENTS: _contents(book), **pages, **assignments}
