"""The site on a narrow screen, through a screen reader, and through the clipboard."""

import ast
import doctest

from playwright.sync_api import expect

from ..support.site import PHONE, visit

SCROLLING_FORMULAS = """all => all
  .filter(x => x.scrollWidth > x.clientWidth && getComputedStyle(x).overflowX === "auto")
  .map(x => x.textContent)"""


def spoken(page, role):
    """Return the names that Chromium gives to a screen reader. Playwright computes others."""
    tree = page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
    nodes = [x for x in tree if x.get("role", {}).get("value", "").startswith(role)]
    return [node["name"]["value"].strip() for node in nodes]


def test_a_drawer_closes_after_a_choice(browser):
    with browser.new_context(**PHONE) as phone:
        page = phone.new_page()
        visit(page, "book/01_surface")
        for side, choice in [("secondary", "a[href='#exercises']"), ("primary", "a.current")]:
            page.locator(f".bd-header-article .{side}-toggle").tap()
            link = page.locator(f".bd-sidebar-{side} {choice}")
            link.tap()
            expect(link).not_to_be_in_viewport()
            if side == "secondary":
                expect(page.locator("#exercises > h2")).to_be_in_viewport()


def test_an_inline_formula_scrolls_only_if_it_is_too_wide(page):
    page.set_viewport_size({"width": 640, "height": 740})
    visit(page, "book/01_surface", "?reveal")  # some of its letters overhang
    formulas = page.locator("article span.math")
    assert formulas.evaluate_all(SCROLLING_FORMULAS) == []
    formulas.first.evaluate(r"""formula => {
        formula.textContent = `\\(${"x + ".repeat(50)} x\\)`;
        return MathJax.typesetPromise([formula]);
    }""")
    assert len(formulas.evaluate_all(SCROLLING_FORMULAS)) == 1
    box = formulas.first.bounding_box()
    assert box["x"] + box["width"] <= 640


def test_a_screen_reader_hears_the_maths_and_the_words_of_each_control(page):
    visit(page, "book/05_nearest_point")
    folds = spoken(page, "DisclosureTriangle")
    assert {"(a) (+1,+1)", "(b) (+1,−1)", "(c) (−1,+1)", "(d) (−1,−1)"} <= set(folds)
    assert {"Solution to Exercise 5.1", "Show the figures' imports"} <= set(folds)
    assert "Toggle hidden content" not in folds + spoken(page, "button")
    visit(page, "book/12_ceiling")
    for role in ("link", "heading"):
        assert any("rank-Kbound" in x.replace(" ", "") for x in spoken(page, role)), role


def test_copying_an_example_gives_code_that_runs(page):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    visit(page, "book/reference/api")
    examples = page.locator(".highlight:has(.gp)").all()
    assert examples
    for example in examples:
        shown = doctest.DocTestParser().get_examples(example.locator("pre").text_content())
        example.locator(".copybtn").dispatch_event("click")
        copied = page.evaluate("navigator.clipboard.readText()")
        assert ast.dump(ast.parse(copied)) == ast.dump(
            ast.parse("".join(x.source for x in shown))
        )
