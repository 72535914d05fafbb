"""Code that runs in the page, with no host but the site's own."""

import json

import pytest
from playwright.sync_api import expect

from booktools.site import live
from booktools.source import chapters

from ..support import SITE
from ..support.live import LONGEST_RUN_MS, Cell, open_chapter
from ..support.tasks import PAGES, WRONG, answer

BOOK, EXPERIMENTS, UPLINK = chapters.Book(), "book/08_experiments", PAGES["rates"]
LIVE = {name: [x for x in nb.cells if live.is_live(x, name)] for name, nb in BOOK.pages.items()}


@pytest.fixture(scope="module")
def address(address):
    assert (SITE / live.FOLDER).exists(), "run `make book` with npm and a network"
    return address


@pytest.fixture
def cell(page, address):
    """A cell of Chapter 3 that has a stored output, and needs two cells above it."""
    open_chapter(page, address, UPLINK)
    yield Cell(page, "c03-07")
    assert page.outside == []


def stored(cell):
    return "".join(output.text for output in cell.outputs)


def test_python_weighs_under_25_megabytes(address):
    assert sum(path.stat().st_size for path in (SITE / live.FOLDER).iterdir()) < 25e6


@pytest.mark.parametrize("name", [name for name in LIVE if LIVE[name]])
def test_every_live_cell_prints_its_stored_output(page, address, name):
    open_chapter(page, address, name)
    assert page.get_by_role("button", name="Run", exact=True).count() == len(LIVE[name])
    # From the bottom up, so that no cell can lean on one that was pressed before.
    printed = {x.id: Cell(page, x.id).run() for x in reversed(LIVE[name])}
    assert printed == {x.id: stored(x) for x in LIVE[name]}
    assert page.outside == []


def test_the_readers_four_answers_run_as_one_program(page, address):
    def program():
        open_chapter(page, address, EXPERIMENTS)
        return Cell(page, "c08-own").run()

    expected = stored(LIVE[EXPERIMENTS][0])
    for task, name in PAGES.items():
        chapter = chapters.chapter_number(name)
        open_chapter(page, address, name)
        mine = Cell(page, f"c0{chapter}-task")
        _, old, new, hint = next(slip for slip in WRONG if slip[0] == task)
        assert hint in mine.run(answer(task, old, new))
        if task == "nearest":  # it has only a wrong answer so far
            assert program() == expected
            open_chapter(page, address, name)
        assert "kept for Chapter 8" in mine.run(answer(task))
        expected = expected.replace(
            f"{chapter}: the book's answer", f"{chapter}: your my_{task}"
        )
    assert program() == expected
    # The reader's own code runs there, and not just its name.
    other = json.dumps("def my_rates(G, theta): return [7.0]")
    page.evaluate("text => localStorage.setItem('rislab/answer/my_rates.py', text)", other)
    assert "optimum  7.00" in Cell(page, "c08-own").run()


def test_nothing_loads_before_the_first_press_and_then_progress_shows(page, address):
    requests, held = [], []
    page.on("request", lambda request: requests.append(request.url))
    open_chapter(page, address, UPLINK)
    assert not [url for url in requests if live.FOLDER + "/" in url]
    page.context.route("**/*.whl", lambda route: held.append(route))
    cell = Cell(page, "c03-01")
    cell.button("Run").click()
    page.wait_for_function("document.querySelector('progress').value > 0.5")
    expect(cell.element.locator("progress")).to_be_visible()
    held.pop().abort()
    expect(cell.status).to_contain_text("Python did not load", timeout=LONGEST_RUN_MS)
    page.context.unroute("**/*.whl")
    assert cell.run("1 + 1") == "2\n"


def test_output_replaces_the_stored_one_and_reset_brings_back_both(page, cell):
    original = cell.element.locator(".cell_input pre")
    assert cell.run("print(F.shape)") == "(10, 3)\n"
    assert not cell.stored_output.is_visible() and not original.is_visible()
    Cell(page, "c03-03").edit("F = np.ones(7)")
    assert cell.run() == "(7,)\n"
    cell.button("Reset").click()
    assert cell.stored_output.is_visible() and original.is_visible()
    assert not cell.output.is_visible() and not cell.editor.is_visible()
    cell.button("Undo reset").click()
    expect(cell.editor).to_have_value("print(F.shape)")


def test_edits_survive_a_reload_and_a_new_edition(page, cell):
    cell.edit("mine = 1")
    Cell(page, "c03-05").edit("<b>also</b> mine")
    page.reload()
    expect(cell.editor).to_have_value("mine = 1")

    def new_edition(route):
        text = route.fetch().text().replace("RECEIVERS", "FILTERS")
        route.fulfill(
            body=text.replace("tag_id-c03-05", "tag_id-new"), content_type="text/html"
        )

    page.route("**/03_uplink.html*", new_edition)
    page.reload()
    expect(cell.editor).to_have_value("mine = 1")
    expect(cell.status).to_contain_text("has changed")
    expect(page.locator(".live-orphan pre")).to_have_text("<b>also</b> mine")
    cell.button("Reset").click()
    expect(cell.element.locator(".cell_input pre")).to_contain_text("FILTERS")
    page.reload()
    expect(cell.editor).to_be_hidden()


def test_a_second_tab_follows_the_first(page, address, cell):
    open_chapter(second := page.context.new_page(), address, UPLINK)
    Cell(second, "c03-07").edit("mine = 1")
    expect(cell.editor).to_have_value("mine = 1")


def test_accidents_leave_the_page_usable(page, cell):
    cell.edit("while True: print('again')")
    cell.button("Run").click()
    expect(cell.output).to_contain_text("output is cut", timeout=LONGEST_RUN_MS)
    other = Cell(page, "c03-05")
    other.edit("def sinr(F, V):\n    return F[99]")
    other.button("Run").click()
    expect(other.status).to_contain_text("Another cell is running")
    cell.button("Stop").click()
    assert len(cell.result()) < 21_000 and cell.status.inner_text() == "Stopped."

    assert "Line 2 of a cell above:\n    return F[99]\nIndexError" in cell.run("sinr(F, F)")
    other.edit("sinr = 1 / 0")
    assert cell.run().startswith("A cell above had to run first, and failed.")
    assert "needs scipy, but the page has only NumPy" in cell.run("import scipy.linalg")
    assert "needs matplotlib" in cell.run("plt.plot(F)")
    markup = "<img src=x onerror='window.ran = 1'>"
    assert cell.run(f"print({markup!r}); raise ValueError({markup!r})").count(markup) == 4
    assert cell.output.locator("img").count() == 0
    assert "Error" in cell.run("input()")
    assert "RecursionError" in cell.run("def f(): f()\nf()")
    cell.run("import os; os._exit(1)")
    expect(cell.status).to_contain_text("crashed")
    assert cell.run("F.shape") == "(10, 3)\n"


def test_keyboard_and_mouse(page, cell):
    cell.button("Edit").press("Enter")
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type("for n in 1, 2:\nprint(n)\n")
    page.keyboard.press("Backspace")
    page.keyboard.type("print(3)")
    page.keyboard.press("Shift+Enter")
    assert cell.result() == "1\n2\n3\n"
    page.keyboard.press("Tab")
    expect(cell.button("Run")).to_be_focused()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")  # on Reset
    cell.element.locator(".cell_input pre span", has_text="RECEIVERS").first.click()
    page.keyboard.type("@")
    assert 0 < cell.editor.input_value().index("@") < len("RECEIVERS")


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_a_phone_by_touch(browser, address, scheme):
    size = {"width": 390, "height": 740}
    with browser.new_context(viewport=size, has_touch=True, color_scheme=scheme) as phone:
        open_chapter(page := phone.new_page(), address, UPLINK)
        cell = Cell(page, "c03-07")
        cell.element.locator(".cell_input pre").tap()
        expect(cell.editor).to_be_hidden()  # or scrolling would raise the keyboard
        cell.button("Edit").tap()
        cell.editor.fill(f"print('{'wide ' * 40}')" + "\n" * 20)
        height = cell.editor.bounding_box()["height"]
        cell.editor.blur()  # which must not move the button from under the finger
        assert cell.editor.bounding_box()["height"] == height
        cell.button("Run").tap()
        assert cell.result().startswith("wide")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert cell.button("Run").bounding_box()["height"] >= 38
        for part in (cell.editor, cell.output):
            red = int(part.evaluate("x => getComputedStyle(x).color.match(/\\d+/)[0]"))
            assert (red > 128) == (scheme == "dark")


def test_from_a_file_the_button_says_what_to_do(page):
    open_chapter(page, SITE.as_uri(), UPLINK)
    cell = Cell(page, "c03-07")
    cell.button("Run").click()
    expect(cell.status).to_contain_text("make serve")
    assert cell.stored_output.is_visible()
