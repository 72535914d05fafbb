"""The built kit: its slides in a browser with no network, and its PDF files."""

import re
import zipfile

import pypdf
import pytest
from nbformat.v4 import new_markdown_cell
from playwright.sync_api import expect

from booktools.kit import deck, files, markup, pdf
from booktools.source import chapters, reading_time

from ..support import small_book

KIT = chapters.ROOT / "_build" / "html" / files.FOLDER
BOOK = chapters.Book()
LECTURES = files.lectures(BOOK)
# Every slide in turn, with all its points: what leaves its place, and what cannot be read.
FAULTS = """async () => {
  const faults = [];
  for (const [i, slide] of Reveal.getSlides().entries()) {
    Reveal.slide(i, 0, 99);
    if (slide.querySelector("figure")) {
      await Promise.all([...slide.querySelectorAll("img")].map((image) => image.decode()));
      for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
    }
    const body = slide.querySelector(".body");
    const top = slide.querySelector("h2")?.getBoundingClientRect().bottom ?? 0;
    const bottom = slide.querySelector("footer").getBoundingClientRect().top;
    for (const x of body.querySelectorAll(":not(svg *)")) {
      const box = x.getBoundingClientRect();
      if (box.width > 2 && (box.top < top || box.bottom > bottom || box.left < 0
          || box.right > innerWidth || bottom > innerHeight))
        faults.push(`${i + 1}: ${x.tagName} overflows`);
      const offCentre = Math.abs(box.left + box.right - innerWidth) / 2;
      if (x.matches(".equation svg") && offCentre > innerWidth / 15)
        faults.push(`${i + 1}: formula off centre`);
      if (x.tagName === "IMG" && box.width && box.height < innerHeight / 2)
        faults.push(`${i + 1}: small picture`);
    }
    if (parseFloat(getComputedStyle(body).fontSize) < 21) faults.push(`${i + 1}: small text`);
    if (/[$]|\\\\[([]|:::|[*][*][A-Z]|[}]`|\\]\\(\\)/.test(body.innerText))
      faults.push(`${i + 1}: markup`);
    if (!slide.querySelector(".notes").textContent.trim()) faults.push(`${i + 1}: no notes`);
  }
  return faults;
}"""


@pytest.fixture(autouse=True)
def built():
    assert KIT.exists(), "run `make kit` first"


def turn_to(page, selector):
    page.locator(f"section:has({selector})").first.evaluate(
        "slide => Reveal.slide(Reveal.getIndices(slide).h)"
    )


def show(page, name, selector=None):
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto((KIT / files.slides(name)).as_uri())
    page.wait_for_function("Reveal.isReady()")
    if selector:
        turn_to(page, selector)
    return page.locator("section.present")


def boxes(name, *kinds):
    return [box for cell in BOOK.pages[name].cells for box in chapters.boxes(cell, *kinds)]


@pytest.mark.parametrize("name", LECTURES)
def test_slides_fit_and_need_no_other_file(page, name):
    errors, fetched = [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: fetched.append(request.url))
    show(page, name)
    assert page.evaluate(FAULTS) == [] and errors == []
    assert [url for url in fetched if not url.startswith("data:")] == [page.url.split("#")[0]]
    assert page.locator(".math:not(:has(svg))").count() == 0
    assert page.locator(".rislab-play:not(:has(.live))").count() == 0
    main_path = list(reading_time.reading(BOOK.pages[name]))
    figures = [cell for cell in main_path if chapters.figure(cell)]
    assert page.locator("section.figure").count() == len(figures)
    shown = set(page.locator(".body .number").all_text_contents())
    lecture = "".join(cell.source for cell in main_path)
    assert shown == {f"({number})" for number in chapters.TAG.findall(lecture)}
    assert "Right." not in "".join(page.locator(".predict .body").all_text_contents())


def test_a_slider_moves_its_picture_and_a_remote_moves_on(page):
    slide = show(page, "book/04_wmmse", ".rislab-explorer input")
    place, picture = page.evaluate("Reveal.getIndices().h"), slide.locator("img")
    before = picture.get_attribute("src")
    slide.locator("input").first.press("ArrowRight")
    assert picture.get_attribute("src") != before
    assert page.evaluate("Reveal.getIndices().h") == place
    page.keyboard.press("PageDown")
    assert page.evaluate("Reveal.getIndices().h") == place + 1


def test_a_figure_can_be_played(page):
    slide = show(page, "book/01_surface", ".rislab-play")
    before = slide.locator(".says").inner_text()
    slide.get_by_role("button", name="Plain wall").click()
    expect(slide.locator(".says")).not_to_have_text(before)


def test_the_speaker_sees_the_answers_and_the_maths(page):
    show(page, "book/04_wmmse", ".choice")
    with page.expect_popup() as opened:
        page.keyboard.press("s")
    notes = opened.value.locator(".speaker-controls-notes .value")
    expect(notes).to_contain_text("Right.", timeout=60_000)
    turn_to(page, ".notes .math")
    expect(notes.locator(".math svg").first).to_be_visible(timeout=60_000)
    assert notes.locator("math").count() == 0  # it would show each formula twice


def test_a_crowded_slide_or_a_bad_formula_stops_the_build(page, tmp_path):
    book = chapters.Book(small_book.write(tmp_path))
    for body, error in [("word " * 600, deck.Overflow), (r"$\nosuch$", markup.BadMaths)]:
        lemma = new_markdown_cell(f"# One\n\n:::{{prf:lemma}}\n{body}\n:::")
        book.pages["book/01_one"].cells = [lemma]
        with pytest.raises(error, match="slide 2|nosuch"):
            deck.write(book, "book/01_one", tmp_path / "deck.html", page)


def test_a_dead_link_stops_the_pdf(page, tmp_path):
    book = chapters.Book(small_book.write(tmp_path))
    book.pages["book/intro"].cells[0].source += "\n\n[There](02_two.ipynb#nowhere)"
    with pytest.raises(pdf.DeadLink, match="02_two-nowhere"):
        pdf.write_book(book, tmp_path / "book.pdf", page)


def test_the_pdf_has_true_contents_and_its_solutions_at_the_back():
    pdf = pypdf.PdfReader(KIT / files.BOOK)
    places = {
        x[1:]: pdf.get_destination_page_number(y) for x, y in pdf.named_destinations.items()
    }
    marks = {x.title: pdf.get_destination_page_number(x) for x in pdf.outline if "/Title" in x}
    contents = " ".join((pdf.pages[1].extract_text() + pdf.pages[2].extract_text()).split())
    for name in LECTURES:
        title = f"{chapters.chapter_number(name)}. {BOOK.title(name)}".replace("'", "’")
        assert re.search(rf"{re.escape(title)} ?{marks[title] + 1}\b", contents), title
        for box in boxes(name, "exercise"):
            assert marks[title] <= places[box.label] < marks["Solutions"]
            assert places[f"solution-{box.label}"] >= marks["Solutions"]
    links = [x.get_object() for sheet in pdf.pages for x in sheet.get("/Annots", [])]
    assert {x["/Dest"][1:] for x in links if "/Dest" in x} == {*places}
    assert all(x["/A"]["/URI"].startswith("http") for x in links if "/A" in x)
    # The numbers were written in after a first printing, and must have moved nothing.
    last = boxes(LECTURES[-1], "exercise")[-1].label
    text = pdf.pages[places[last]].extract_text()
    assert re.search(rf"Solution, p\.\s*{places[f'solution-{last}'] + 1}(?!\d)", text)


@pytest.mark.parametrize("name", LECTURES)
def test_a_sheet_has_every_exercise_and_no_solution(name):
    text = " ".join(x.extract_text() for x in pypdf.PdfReader(KIT / files.sheet(name)).pages)
    text = re.sub(r"\s", "", text)
    for box in boxes(name, "exercise"):
        assert BOOK.labels[box.label].name.replace(" ", "") + "★" in text
    answers = (
        cell.source for cell, part in chapters.parts(BOOK.pages[name]) if part == "solution"
    )
    phrases = re.findall(r"(?:[a-z]+ ){9}", "\n".join(answers))
    asked = " ".join(" ".join(box.body for box in boxes(name, "exercise")).split())
    assert (
        phrases and [x for x in phrases if x.replace(" ", "") in text and x not in asked] == []
    )


def test_the_figures_are_vectors_and_the_zip_has_everything():
    for name in LECTURES:
        for _, stem in files.figures(BOOK, name).values():
            (sheet,) = pypdf.PdfReader(KIT / f"{stem}.pdf").pages
            assert "<path" in (KIT / f"{stem}.svg").read_text(encoding="utf-8")
            assert len(sheet.get_contents().get_data()) > 5000
    there = {x.relative_to(KIT).as_posix() for x in KIT.rglob("*.*")} - {files.ARCHIVE}
    assert there <= set(zipfile.ZipFile(KIT / files.ARCHIVE).namelist())
