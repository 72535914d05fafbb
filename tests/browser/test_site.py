"""The built site, opened from its files as a reader with no network would."""

import functools
import io
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import nbformat
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from booktools.run import figure_previews
from booktools.run.legibility import PICTURE_PX
from booktools.source import chapters

from ..support import ROOT, SITE, legibility
from ..support.site import solution_count, visit

BOOK = chapters.Book()
PAGES = [*BOOK.pages]


@functools.cache
def anchors(path):
    return set(re.findall(r'id="([^"]+)"', path.read_text(encoding="utf-8")))


def check_links(page):
    links = page.evaluate("[...document.querySelectorAll('a[href]')].map(a => a.href)")
    for link in (urlsplit(link) for link in set(links)):
        if link.scheme == "file":
            target = Path(url2pathname(link.path))
            assert target.is_file() and SITE in target.parents, link
            assert not link.fragment or unquote(link.fragment) in anchors(target), link
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.locator("article img:not([alt]), article img[alt$='.png']").count() == 0


def check_maths(page):
    assert page.locator("mjx-container[tabindex='0']").count() == 0
    assert page.locator("article .math:not(:has(mjx-container))").count() == 0
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").all_text_contents() == []
    prose = page.locator("article p, article td").all_text_contents()
    assert [text for text in prose if "$" in text or ":::" in text] == []


def check_numbers(page, name):
    """The site and the students' notebooks number things alike, and each number is a link."""
    for target in (*BOOK.labels.values(), *BOOK.equations.values()):
        if target.page == name:
            assert target.name in page.locator(f"#{target.anchor}").text_content()
    unlinked = page.locator("article").first.evaluate("""article => {
        const copy = article.cloneNode(true);
        copy.querySelectorAll('a, pre, code, script, .math, .number').forEach(x => x.remove());
        return copy.textContent;
    }""")
    assert set(chapters.EQUATION_REFERENCE.findall(unlinked)) & set(BOOK.equations) == set()


def check_predictions(page, name):
    count = sum(len(chapters.boxes(cell, "predict")) for cell in BOOK.pages[name].cells)
    assert page.locator(".predict + .reveal:not([open])").count() == count
    for box, result in zip(
        page.locator(".predict").all(), page.locator(".reveal").all(), strict=True
    ):
        shown = result.locator(".cell_output").last
        expect(shown).to_be_hidden()
        box.locator(".right > summary").press("Enter")
        expect(shown).to_be_visible()
        expect(box.get_by_text("Right.", exact=True)).to_be_visible()


def check_pictures(page):
    """Each is a vector picture, or has two pixels for one of the page's."""
    blurred = page.locator("article img:not([src$='.svg'])").evaluate_all(
        "all => all.filter(x => x.naturalWidth < 2 * x.width - 2).map(x => x.alt)"
    )
    assert blurred == []


def check_sliders(page, name):
    cells = BOOK.pages[name].cells
    explorers = page.locator(".rislab-explorer").all()
    assert len(explorers) == sum("\nexplore(" in cell.source for cell in cells)
    for explorer in explorers:
        picture = explorer.locator("img")
        assert len(picture.get_attribute("alt")) > 40
        for choices in explorer.locator(".choices").all():
            seen = set()
            for button in choices.get_by_role("button").all():
                button.click()
                expect(choices.get_by_role("button", pressed=True)).to_have_text(
                    button.inner_text()
                )
                seen.add(picture.get_attribute("src"))
            assert len(seen) == choices.get_by_role("button").count()
        for label in explorer.locator("label").all():
            slider, seen = label.locator("input"), []
            start = slider.input_value()
            slider.press("Home")
            for _ in range(int(slider.get_attribute("max")) + 1):
                seen.append(
                    (picture.get_attribute("src"), label.locator("output").inner_text())
                )
                slider.press("ArrowRight")
            assert all(len(set(column)) == len(seen) for column in zip(*seen, strict=True))
            slider.fill(start)


def check_phone(page, name):
    page.set_viewport_size({"width": 390, "height": 740})
    page.locator("article details").evaluate_all("all => all.forEach(x => x.open = true)")
    scrolling = page.locator("div.math").evaluate_all("""all => all
        .filter(x => x.querySelector('mjx-math').offsetWidth > x.clientWidth + 1)
        .map(x => x.textContent)""")
    assert scrolling == []
    # A figure has 200 pixels to the inch, and its legends are set in 9.5 points.
    legend_px = page.locator(".rislab-plot img").evaluate_all("""all => Promise.all(
        all.map(async image => {
            await new Promise(requestAnimationFrame);
            await image.decode();
            return 9.5 / 72 * 200 * image.width / image.naturalWidth;
        }))""")
    assert min(legend_px, default=11) >= 10
    # The build has judged each picture's plots and labels at this width.
    widths = page.locator(".rislab-plot img").evaluate_all("all => all.map(x => x.width)")
    assert min(widths, default=PICTURE_PX) >= PICTURE_PX
    assert figure_previews.faults(name) == [[]] * len(widths)
    expect(page.locator(".rislab-play .live:not(.narrow)")).to_have_count(0)
    assert legibility.faults(page) == []
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    # Whatever is wider than the screen must scroll in a box of its own, not be cut off.
    cut_off = page.evaluate("""() => {
        const article = document.querySelector('article.bd-article');
        const scrolls = x => x !== article &&
            (getComputedStyle(x).overflowX === 'auto' || scrolls(x.parentElement));
        const kinds = 'p, img, table, pre, input, output, mjx-math, code, dt';
        return [...article.querySelectorAll(kinds)]
            .filter(x => x.getBoundingClientRect().right > 361 && !scrolls(x.parentElement))
            .map(x => x.outerHTML.slice(0, 200));
    }""")
    assert cut_off == []
    starts = page.locator("div.math > mjx-container").evaluate_all(
        "all => all.map(x => x.getBoundingClientRect().left)"
    )
    assert min(starts, default=0) >= 0  # a wide equation shows its beginning


@pytest.mark.parametrize("name", PAGES)
def test_page(page, name):
    errors = []
    page.on("pageerror", lambda error: errors.append(error.message))
    visit(page, name)
    check_maths(page)
    check_links(page)
    check_numbers(page, name)
    check_predictions(page, name)
    check_pictures(page)
    check_sliders(page, name)
    check_phone(page, name)
    assert page.outside == [] and errors == []
    path = SITE / f"{name}.html"  # its weight includes all frames, for both kinds of screen
    pictures = set(re.findall(r"_images/[\w.-]+", path.read_text(encoding="utf-8")))
    assert sum(file.stat().st_size for file in [path, *(SITE / x for x in pictures)]) < 3e6


def test_phone_menu_touch_slider_and_solution(browser):
    phone = browser.new_context(viewport={"width": 360, "height": 740}, has_touch=True)
    page = phone.new_page()
    visit(page, "book/04_wmmse", "?reveal")
    explorer = page.locator(".rislab-explorer").first
    picture, source = explorer.locator("img"), explorer.locator("source")
    before = picture.evaluate("image => image.currentSrc")
    explorer.locator("input").first.tap(position={"x": 2, "y": 15})
    expect(picture).not_to_have_js_property("currentSrc", before)
    assert Path(source.get_attribute("srcset")).name in source.get_attribute("data-frames")
    solution = page.locator(".solution").first
    closed = solution.bounding_box()["height"]
    solution.locator("summary").first.tap()
    page.wait_for_function(f"document.querySelector('.solution').offsetHeight > {2 * closed}")
    page.evaluate("scrollTo(0, 0)")
    page.locator(".bd-header-article .primary-toggle").tap()
    page.locator(".bd-sidebar-primary").get_by_text("Notation", exact=True).tap()
    page.wait_for_url("**/notation.html")
    phone.close()


def test_a_wide_output_says_that_it_scrolls(page):
    page.set_viewport_size({"width": 390, "height": 740})
    visit(page, BOOK.front)
    output, hint = (
        page.locator(".cell_output pre").first,
        page.locator(".output + .scroll-hint"),
    )
    for characters, scrolls in [(52, False), (70, True)]:
        output.evaluate("(pre, length) => pre.textContent = '0'.repeat(length)", characters)
        page.set_viewport_size({"width": 390 + scrolls, "height": 740})  # it looks again
        expect(hint.first).to_be_visible(visible=scrolls)
        assert output.evaluate("pre => pre.scrollWidth > pre.clientWidth") == scrolls


def test_a_plot_takes_the_dark_pages_colour_and_keeps_its_hues(page):
    page.emulate_media(color_scheme="dark")
    visit(page, "book/04_wmmse", "?reveal")
    shot = page.locator(".rislab-plot img").first.screenshot()
    pixels = np.array(Image.open(io.BytesIO(shot)).convert("RGB"), dtype=int).reshape(-1, 3)
    background = page.evaluate("getComputedStyle(document.body).backgroundColor")
    paper = [int(x) for x in re.findall(r"\d+", background)]
    assert np.median(pixels, axis=0) == pytest.approx(paper, abs=2) and max(paper) < 60
    red, _, blue = pixels.T
    assert np.sum(red + blue > 400) > 200 and np.sum(blue - red > 100) > 200  # text, and data


def test_the_front_figure_fits_a_small_laptops_first_screen(page):
    page.set_viewport_size({"width": 1366, "height": 650})  # 768, less the browser's own bars
    visit(page, BOOK.front)
    expect(page.locator("#fig-front .live")).to_be_in_viewport(ratio=1)
    assert page.locator(".cell:has(#fig-front) summary").count() == 0


def test_prediction_can_be_skipped_printed_and_made_without_scripts(browser):
    context = browser.new_context(java_script_enabled=False)
    page = context.new_page()
    page.goto((SITE / "book/04_wmmse.html").as_uri())
    wrong = page.locator(".predict:has(+ .reveal img) .answer:not(.right)").first
    result = page.locator(".reveal:has(img)").first
    picture, key = result.locator("img"), result.locator(".answer-key")
    wrong.locator("summary").click()
    assert "Not so." in wrong.inner_text() and not picture.is_visible()
    page.emulate_media(media="print")
    assert "Not so." not in wrong.inner_text() and "Right." in key.inner_text()
    assert result.bounding_box()["height"] > picture.bounding_box()["height"] > 100
    page.emulate_media(media="screen")
    result.locator("summary").first.press("Space")
    assert picture.is_visible() and not key.is_visible()
    context.close()


def test_time_slider_steps_plays_and_stops(page):
    page.clock.install()
    visit(page, "book/06_sphere_decoding", "?reveal")
    explorer = page.locator(".rislab-explorer:has(.buttons)").first
    slider = explorer.locator("input").first
    back, play, step = explorer.locator("button").all()
    positions = [button.click() or slider.input_value() for button in (back, step, step, back)]
    assert positions == ["0", "1", "2", "1"]
    play.click()
    expect(play).to_have_text("Pause")
    page.clock.run_for(120_000)
    expect(play).to_have_text("Play")
    assert slider.input_value() == slider.get_attribute("max")


def test_links_show_previews(page):
    visit(page, "book/04_wmmse")
    card = page.locator("#preview")
    page.locator("a.to-equation[href*='03_uplink']").first.hover()
    expect(card.locator("mjx-container[display]")).to_be_visible()
    page.keyboard.press("Escape")
    expect(card).to_be_hidden()
    page.mouse.move(0, 0)
    page.locator("a.to-term[href$='#term-WMMSE']").first.focus()
    expect(card).to_be_visible()
    expect(card).to_contain_text(BOOK.terms["wmmse"].text[:15])


def test_search_quotes_the_words(page):
    visit(page, "search", "?q=surrogate")
    excerpt = page.locator("ul.search > li:has(a[href*='04_wmmse.html#']) .context")
    expect(excerpt).to_contain_text("surrogate", timeout=60_000)
    expect(page.locator("ul.search")).not_to_contain_text(re.compile(r"ipynb|\\\("))


@pytest.mark.parametrize(
    ("query", "term"),
    [
        ("SIC", "SIC"),
        ("tdma", "TDMA"),
        ("CSI", "CSI"),
        ("IRS", "RIS"),
        ("intelligent reflecting surfaces", "RIS"),
    ],
)
def test_search_finds_the_fields_terms_and_their_synonyms(page, query, term):
    visit(page, "search", f"?q={query}")
    expect(page.locator(f".glossary-hit a[href$='#term-{term}']")).to_be_visible(timeout=60_000)
    word = re.compile(rf"\b{query.split()[0]}\b", re.IGNORECASE)
    expect(page.locator("ul.search .context", has_text=word).first).to_be_visible(
        timeout=60_000
    )


def test_download_is_the_students_notebook(page):
    visit(page, "book/04_wmmse")
    with page.expect_download() as download:
        page.locator(".btn-notebook[download]").click()
    cells = nbformat.read(download.value.path(), 4).cells
    assert download.value.suggested_filename == "04_wmmse.ipynb"
    solutions = [x for x in cells if x.source.startswith("<details>\n<summary>Solution")]
    assert len(solutions) == solution_count(BOOK.pages["book/04_wmmse"]) > 0
    assert not [x for x in cells if re.search(r"\]\((?!<?http|#)[^)]*\.ipynb", x.source)]


def test_an_assignment_downloads(page):
    visit(page, "book/assignments/index")
    with page.expect_download() as download:
        page.locator("a.download").first.click()
    published = SITE / "notebooks" / download.value.suggested_filename
    assert nbformat.read(download.value.path(), 4) == nbformat.read(published, 4)


def test_printing_leaves_closed_solutions_out(page):
    visit(page, "book/04_wmmse")
    page.locator(".solution > summary").first.click()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    assert page.locator(".solution:visible").count() == 1 < page.locator(".solution").count()


def test_printing_keeps_code_lines_and_explorers_whole(page):
    page.set_viewport_size({"width": 718, "height": 1000})  # A4, less a centimetre on each side
    visit(page, "book/06_sphere_decoding")
    page.emulate_media(media="print")
    added = page.locator("article pre:visible").evaluate_all("""all => all.map(code => {
        const height = code.offsetHeight;
        code.style.whiteSpace = "pre";
        return height - code.offsetHeight + code.scrollWidth - code.clientWidth;
    })""")
    assert len(added) > 5 and set(added) == {0}
    for figure in page.locator("figure:has(.rislab-explorer)").all():
        expect(figure).to_have_css("break-inside", "avoid")


def test_site_holds_no_assignment_solution():
    files = [p for p in SITE.rglob("*") if p.suffix in (".html", ".ipynb", ".md", ".js", ".py")]
    published = "".join(path.read_text(encoding="utf-8") for path in files)
    released = "".join(
        p.read_text(encoding="utf-8")
        for p in (ROOT / "book/assignments/release").rglob("*.ipynb")
    )
    taught = "".join(p.read_text(encoding="utf-8") for p in (ROOT / "book").glob("*.ipynb"))
    secret = r"BEGIN (?:SOLUTION|HIDDEN TESTS|MARK SCHEME)(.*?)END (?:SOLUTION|HIDDEN|MARK)"
    lines = {
        line.strip()
        for path in (ROOT / "book/assignments/source").rglob("*.ipynb")
        for cell in nbformat.read(path, 4).cells
        for region in re.findall(secret, cell.source, re.DOTALL)
        for line in region.splitlines()
        if len(line.strip()) > 50 and not set(line) & set('"\\')
    }
    lines = {line for line in lines if line not in released and line not in taught}
    assert len(lines) > 100
    assert [line for line in lines if line in published] == []
    offered = {path.name for path in (SITE / "_downloads").rglob("*.ipynb")}
    assert offered == {p.name for p in (ROOT / "book/assignments/release").glob("*/*.ipynb")}
