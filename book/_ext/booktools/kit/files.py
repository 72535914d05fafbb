"""The names of the kit's files, and the list of them on the site's page about the kit."""

import re
from pathlib import Path
from typing import Any

from ..source import chapters
from ..source.chapters import Book

FOLDER = "kit"
PAGE = "book/kit"
MARK = "<!-- The build lists the kit's files here. -->"
BOOK = "rislab-book.pdf"
ARCHIVE = "rislab-kit.zip"


def lectures(book: Book) -> list[str]:
    """Return the numbered chapters."""
    return [page for page in book.pages if chapters.chapter_number(page)]


def slides(page: str) -> str:
    return f"slides/{Path(page).name}.html"


def sheet(page: str) -> str:
    return f"sheets/{Path(page).name}.pdf"


def figures(book: Book, page: str) -> dict[str, tuple[str, str]]:
    """Return the number of each figure of a chapter, and its file without a suffix, by name."""
    names = (chapters.figure(cell).get("name") for cell in book.pages[page].cells)
    numbers = {name: book.labels[name].name.split()[-1] for name in names if name}
    return {
        name: (number, "figures/" + re.sub(r"^fig", number.replace(".", "-"), name))
        for name, number in numbers.items()
    }


def listing(book: Book, site: Path) -> str:
    """Return Markdown that links every file of the kit, or says that it has not been built."""
    wanted: list[str] = []

    def link(words: str, file: str) -> str:
        wanted.append(file)
        return f'<a href="../{FOLDER}/{file}">{words}</a>'

    rows = ["| Slides | Problems | Figures, as SVG (and PDF) |", "|:--|:--|:--|"]
    for page in lectures(book):
        deck = link(f"{chapters.chapter_number(page)}. {book.title(page)}", slides(page))
        pictures = ", ".join(
            f"{link(number, f'{stem}.svg')}&nbsp;({link('PDF', f'{stem}.pdf')})"
            for number, stem in figures(book, page).values()
        )
        rows.append(f"| {deck} | {link('Sheet', sheet(page))} | {pictures} |")
    whole = (
        f"Take **{link('the whole kit as one zip', ARCHIVE)}**, "
        f"**{link('the book as a PDF', BOOK)}**, or single files:"
    )
    if not all((site / FOLDER / file).exists() for file in wanted):
        return (
            "**This copy of the site has no kit yet.** Run `make kit`, and it is listed here."
        )
    return "\n".join([whole, "", *rows])


def _fill(app: Any, page: str, source: list[str]) -> None:
    if page == PAGE:
        source[0] = source[0].replace(MARK, listing(app.book, Path(app.outdir)))


def setup(app: Any) -> dict[str, bool]:
    """As a Sphinx extension, write the list afresh in every build of the site."""
    app.connect("env-get-outdated", lambda *_: [PAGE] * (PAGE in app.book.pages))
    app.connect("source-read", _fill)
    return {"parallel_read_safe": True}
