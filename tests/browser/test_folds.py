"""Solutions and predictions: opening them, and finding them as they were left."""

import re

import pytest
from playwright.sync_api import expect

from booktools.source import chapters

from ..support import SITE
from ..support.live import Cell
from ..support.site import PHONE, settle, solution_count, visit

BOOK = chapters.Book()
CHAPTER = "book/01_surface"
CLEAR = "Clear my answers"
A_FEW_LINES_PX = 100
REFUSE_STORAGE = """for (const name of ["localStorage", "sessionStorage"])
  Object.defineProperty(window, name, {
    configurable: true,
    get() { throw new DOMException("Refused", "SecurityError"); },
  });"""


def opened(page):
    return page.locator("article details[open] > summary").all_text_contents()


def work(page):
    """Answer every prediction, and open the last solution."""
    for box in page.locator(".predict").all():
        box.locator("summary").last.dispatch_event("click")
    page.locator(".solution > .admonition-title").last.dispatch_event("click")
    expect(page.locator(".reveal > summary").last).to_have_text("Hide the result")


def test_every_solution_is_a_fold_with_no_link_in_its_bar():
    for name, notebook in BOOK.pages.items():
        text = (SITE / f"{name}.html").read_text(encoding="utf-8")
        bars = re.findall(r"<summary[^>]*>Solution to Exercise [\d.]+</summary>", text)
        assert len(set(bars)) == solution_count(notebook), name
        keys = re.findall(r'<details [^>]*data-key="(\w+)"', text)
        assert len(set(keys)) == text.count("<details"), name


def test_the_whole_bar_works_its_own_solution(browser):
    with browser.new_context(**PHONE) as phone:
        page, errors = phone.new_page(), []
        page.on("pageerror", lambda error: errors.append(error.message))
        visit(page, CHAPTER)
        bar = page.locator(".solution > .admonition-title").nth(1)
        width = bar.bounding_box()["width"]
        for act in [
            lambda: bar.click(position={"x": width / 2, "y": 15}),
            lambda: bar.tap(position={"x": 5, "y": 15}),
            lambda: bar.tap(position={"x": width - 5, "y": 15}),
            lambda: bar.press("Enter"),
            lambda: bar.press("Space"),
        ]:
            act()
            assert opened(page) == ["Solution to Exercise 1.2"]
            act()
            assert opened(page) == []
        assert errors == [] and "#" not in page.url


@pytest.mark.parametrize("protocol", ["file", "http"])
def test_back_and_reload_keep_the_answers_and_the_place(page, address, protocol):
    page.goto(f"{SITE.as_uri() if protocol == 'file' else address}/{CHAPTER}.html")
    settle(page)
    work(page)
    link = page.locator("a.to-term:visible").last
    link.evaluate("link => link.scrollIntoView({ block: 'center', behavior: 'instant' })")
    folds, place = opened(page), link.bounding_box()["y"]
    link.dispatch_event("click")  # Playwright's own click may scroll first
    page.wait_for_url("**/glossary.html#*")
    for come_back in (page.go_back, page.reload):
        come_back()
        settle(page)
        assert opened(page) == folds
        expect(link).to_be_in_viewport()
        assert link.bounding_box()["y"] == pytest.approx(place, abs=A_FEW_LINES_PX)


def test_reveal_is_not_kept_and_clearing_spares_the_readers_code(page):
    visit(page, CHAPTER, "?reveal")
    cell_id = page.locator(".tag_live:visible").first.get_attribute("class")
    cell = Cell(page, re.search(r"tag_id-(\S+)", cell_id)[1])
    cell.edit("mine = 1")
    page.evaluate("localStorage.setItem('rislab/answer/mine.py', '\"x = 1\"')")
    visit(page, CHAPTER)
    assert opened(page) == []
    work(page)
    page.get_by_role("button", name=CLEAR).click()
    assert opened(page) == []
    page.reload()
    assert opened(page) == []
    expect(cell.editor).to_have_value("mine = 1")
    assert page.evaluate("localStorage.getItem('rislab/answer/mine.py')") == '"x = 1"'


def test_folds_and_menus_work_where_storage_is_refused(page):
    page.add_init_script(REFUSE_STORAGE)
    page.set_viewport_size(PHONE["viewport"])
    visit(page, CHAPTER)
    page.locator(".bd-header-article .primary-toggle").click()
    page.locator(".bd-sidebar-primary a.current").click()  # which only an open drawer allows
    work(page)
    page.get_by_role("button", name=CLEAR).click()
    assert opened(page) == []
    page.locator(".tag_live:visible pre").first.click()
    page.keyboard.type("x")
    expect(page.get_by_text("Your browser keeps nothing")).to_be_visible()
