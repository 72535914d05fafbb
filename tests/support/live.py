"""The built site over HTTP, and its live cells."""

import contextlib
import functools
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from playwright.sync_api import expect

from . import SITE
from .site import settle

LONGEST_RUN_MS = 300_000


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serving():
    """Give the site's address. As on GitHub Pages, the site is in a folder of its host."""
    handler = functools.partial(Quiet, directory=SITE.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{SITE.name}"
        server.shutdown()


class Cell:
    def __init__(self, page, cell_id):
        self.element = page.locator(f".tag_id-{cell_id}")
        self.editor = self.element.locator("textarea")
        self.status = self.element.locator("[role=status]")
        self.output = self.element.locator(".live-output")
        self.stored_output = self.element.locator(".cell_output")

    def button(self, name):
        return self.element.get_by_role("button", name=name, exact=True)

    def edit(self, source):
        if not self.editor.is_visible():
            self.button("Edit").click()
        self.editor.fill(source)

    def result(self):
        expect(self.button("Run")).to_be_visible(timeout=LONGEST_RUN_MS)
        return self.output.text_content()

    def run(self, source=None):
        if source is not None:
            self.edit(source)
        self.button("Run").click()
        return self.result()


def open_chapter(page, address, name):
    """Open a chapter with all of its folds."""
    page.goto(f"{address}/{name}.html?reveal")
    settle(page)
    folds = page.locator(".solution, .tag_live details")
    folds.evaluate_all("all => all.forEach(x => x.open = true)")
