"""Build the lecturer's kit into the site's folder: what `make kit` runs."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import Page

from ..notebooks.hosting import Home
from ..run import execute
from ..source import chapters
from . import chromium, deck, files, markup, pdf


def build(book: chapters.Book, folder: Path, tab: Page) -> None:
    """Write the kit of an executed book into an empty folder."""
    for part in ("slides", "sheets", "figures"):
        (folder / part).mkdir()
    for page in files.lectures(book):
        count = deck.write(book, page, folder / files.slides(page), tab)
        pdf.write_sheet(book, page, folder / files.sheet(page), tab)
        stems = files.figures(book, page)
        for cell in book.pages[page].cells:
            if name := chapters.figure(cell).get("name"):
                svg = markup.pictures(cell)[0].data["image/svg+xml"]
                pdf.write_figure(svg, folder / stems[name][1], tab)
        print(f"  {page}: {count} slides, a sheet and {len(stems)} figures", flush=True)
    length = pdf.write_book(book, folder / files.BOOK, tab, Home.given().site)
    print(f"  the book: {length} pages", flush=True)
    with tempfile.TemporaryDirectory() as outside:
        shutil.move(
            shutil.make_archive(f"{outside}/kit", "zip", folder), folder / files.ARCHIVE
        )


def main() -> None:
    chromium.find()  # before the minutes that the chapters may take
    book, site = chapters.Book(), chapters.ROOT / "_build" / "html"
    book.pages |= execute.run({page: book.pages[page] for page in book.notebooks})
    site.mkdir(parents=True, exist_ok=True)
    # The kit that is there stays until the new one is whole.
    with chromium.launch() as browser, tempfile.TemporaryDirectory() as folder:
        tab = browser.new_page()
        tab.set_default_timeout(600_000)
        build(book, Path(folder), tab)
        shutil.rmtree(site / files.FOLDER, ignore_errors=True)
        (site / files.FOLDER).mkdir()
        for path in Path(folder).iterdir():
            shutil.move(path, site / files.FOLDER)
