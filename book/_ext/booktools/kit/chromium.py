"""The installed Chromium, which sets the kit's maths and prints it, and runs the tests."""

import contextlib
import os
import shutil
from collections.abc import Iterator

from playwright.sync_api import Browser, sync_playwright

from ..source.chapters import BuildError

# Chromium heeds only one such list, so ours replaces Playwright's and repeats part of it.
_UNWANTED_FEATURES = [
    # The address bar's menus are web pages, which cost a second in each new window.
    *["WebUIOmniboxPopup", "WebUIOmniboxAimPopup"],
    # These would use the network.
    *["MediaRouter", "NetworkTimeServiceQuerying", "OptimizationHints", "PreconnectToSearch"],
    # These would delay a page's first input, or end a context early.
    *["PaintHolding", "DestroyProfileOnBrowserClose"],
]
_QUIET = [
    f"--disable-features={','.join(_UNWANTED_FEATURES)}",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_NAMES = [
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "C:/Program Files/Google/Chrome/Application/chrome.exe",
]


class Missing(BuildError):
    """There is no browser to drive."""


def find() -> str:
    """Return the program that the variable CHROMIUM names, or else one of the usual ones."""
    given = os.environ.get("CHROMIUM")
    if program := next(filter(None, map(shutil.which, [given] if given else _NAMES)), None):
        return program
    raise Missing(
        f"The variable CHROMIUM names {given!r}, which is no program."
        if given
        else "This needs Chromium or Chrome. Install one (on Debian: apt install chromium), "
        "or give its path in the variable CHROMIUM."
    )


@contextlib.contextmanager
def launch() -> Iterator[Browser]:
    program = find()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield browser
        browser.close()
