"""How long the live cells of the built site take in Chromium."""

import statistics

from booktools.kit import chromium
from booktools.site import live
from booktools.source.chapters import Book

from ..support import SITE
from ..support.live import Cell, open_chapter, serving
from .harness import write_table

REPEATS = 5
FIRST_CHAPTER, FIRST_CELL = "book/03_uplink", "c03-03"  # the first there that prints
# The page's own clock, from the press until the button is called Run again.
PRESS = """button => new Promise(resolve => {
    const start = performance.now();
    button.click();
    new MutationObserver(() => resolve((performance.now() - start) / 1000))
        .observe(button, {childList: true});
})"""


def seconds(page, cell_id):
    cell = Cell(page, cell_id)
    taken = cell.button("Run").evaluate(PRESS)
    assert cell.status.text_content() == "Done.", cell.output.text_content()
    return taken


def run():
    assert (SITE / live.FOLDER).exists(), "first run `make book`, with npm installed"
    first, later = [], []
    with serving() as address, chromium.launch() as browser:
        for _ in range(REPEATS):
            with browser.new_context() as context:  # with an empty cache
                open_chapter(page := context.new_page(), address, FIRST_CHAPTER)
                first.append(seconds(page, FIRST_CELL))
        for name, notebook in Book().pages.items():
            if ids := [cell.id for cell in notebook.cells if live.is_live(cell, name)]:
                open_chapter(page := browser.new_page(), address, name)
                seconds(page, ids[0])
                later += [seconds(page, cell_id) for cell_id in ids]
                page.close()
    megabytes = sum(path.stat().st_size for path in (SITE / live.FOLDER).iterdir()) / 1e6
    rows = [
        ["Download at the first press, uncompressed", f"{megabytes:.0f} MB"],
        [
            f"First press to first output, median of {REPEATS}",
            f"{statistics.median(first):.1f} s",
        ],
        [
            f"A later press, median of all {len(later)} cells",
            f"{statistics.median(later):.2f} s",
        ],
        ["A later press, the slowest cell", f"{max(later):.1f} s"],
    ]
    write_table("page", ["what", "measured"], rows)
