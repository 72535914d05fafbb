"""What goes on the slides, and the plans. tests/browser looks at the built kit."""

import functools
import re

import pytest
from nbformat.v4 import new_markdown_cell, new_notebook, new_output

from booktools.kit import chromium, cues, files, markup, outline, pdf
from booktools.run import slider_frames
from booktools.source import chapters
from rislab.viz import explorer

from ..support import small_book

BOOK = chapters.Book()
LECTURES = {chapters.chapter_number(page): page for page in files.lectures(BOOK)}
MINUTES_PER_SLIDE = 2
TEXT = r"""# One

## Sums

A {term}`sum <sum rate>` is *easy* {cite:p}`b`. So take $a. B$, which is **small**, and add 0.5.
Then we have

$$
a + b, \tag{1.1}
$$

where $b$ is large. Nobody asks why."""


@functools.cache
def cut(number):
    return outline.cut(BOOK.pages[LECTURES[number]], cues.read(LECTURES[number]))


def rows(heading):
    """The rows of the first table under a heading of the kit's page."""
    text = (chapters.ROOT / "book/kit.md").read_text(encoding="utf-8").split(heading)[1]
    lines = re.search(r"(?m)(^\|.*\n)+", text)[0].splitlines()[2:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


@pytest.mark.parametrize(
    ("cue", "shown"),
    [
        ("A sum", ["A sum is *easy*."]),
        ("take $", ["Take $a. B$, which is **small**, and add 0.5."]),
        ("take $ ... small", ["Take $a. B$, which is **small**."]),
        ("A sum +", ["A sum is *easy*. So take $a. B$, which is **small**, and add 0.5."]),
        ("we have", ["We have", "$$\na + b, \\tag{1.1}\n$$"]),
        ("where $", ["where $b$ is large."]),
    ],
)
def test_a_cue_quotes_the_chapter(cue, shown):
    slides, lost = outline.cut(new_notebook(cells=[new_markdown_cell(TEXT)]), [["Mine", cue]])
    assert [slide.items for slide in slides if slide.title == "Mine"] == [shown] and not lost
    assert sum("\\tag{1.1}" in item for slide in slides for item in slide.items) == 1


def test_a_lost_cue_is_named_and_costs_only_its_sentence():
    notebook = new_notebook(cells=[new_markdown_cell(TEXT)])
    slides, lost = outline.cut(notebook, [["Mine", "A product", "Nobody", "A sum"]])
    assert lost == ["Mine | A product", "Mine | A sum"]
    assert slides[-1].items == ["Nobody asks why."]


def test_further_reading_is_no_part_of_a_lecture():
    cells = [new_markdown_cell(TEXT), new_markdown_cell("## Further reading\n\n- A survey.")]
    assert cues.blocks(new_notebook(cells=cells)) == cues.blocks(new_notebook(cells=cells[:1]))


def test_a_chapter_without_cues_has_slides(tmp_path):
    book = chapters.Book(small_book.write(tmp_path))
    slides, _ = outline.cut(book.pages["book/01_one"], cues.read("book/01_one"))
    assert [slide.kind for slide in slides] == ["title", "box", "predict", "figure", "answer"]


@pytest.mark.parametrize("number", LECTURES)
def test_every_cue_fits_its_chapter(number):
    page = LECTURES[number]
    assert cues.read(page), f"give the chapter some lines in {cues.file(page)}"
    assert cut(number)[1] == [], f"mend these cues in {cues.file(page)}"


@pytest.mark.parametrize("number", LECTURES)
def test_slides_say_little_and_the_notes_say_all(number):
    slides, chapter = cut(number)[0], cues.blocks(BOOK.pages[LECTURES[number]])
    notes = [note for slide in slides for note in slide.notes]
    assert [x.text for x in chapter if x.kind == "paragraph" and x.text not in notes] == []
    for slide in slides:
        prose = [item for item in slide.items if not item.startswith(("```", "$$", "|"))]
        assert slide.box or outline.weight(*prose) <= 80, slide.title
        assert slide.notes or slide.kind in ("figure", "predict", "answer"), slide.title
        assert "*" not in re.sub(r"\\\(.*?\\\)", "", markup.render("\n\n".join(prose)))


@pytest.mark.parametrize("number", LECTURES)
def test_a_prediction_comes_before_its_result_and_its_answer(number):
    slides, chapter = cut(number)[0], cues.blocks(BOOK.pages[LECTURES[number]])
    signs = {"predict": "P", "answer": "A"}
    order = "".join(
        signs.get(x.kind, "r" if chapter[x.start].part == "result" else "-") for x in slides
    )
    assert re.fullmatch(r"(-|Pr+A)*", order)
    assert order.count("P") == sum(x.box.kind == "predict" for x in chapter if x.box)


def test_no_lecture_holds_more_than_it_can():
    plans = {int(re.search(r"\d+", chapter)[0]): row for chapter, *row in rows("## Plans")}
    assert plans.keys() == LECTURES.keys(), "give each chapter a row in book/kit.md"
    for number, (talk, exercises, pairs) in plans.items():
        assert MINUTES_PER_SLIDE * len(cut(number)[0]) <= int(talk) <= 80 - int(pairs), number
        assert int(pairs) >= 15, number
        assert f"ex-{number:02}-" in exercises


def test_the_tutorial_names_real_slides_and_takes_three_hours():
    clock = 0
    for start, minutes, deck, first, last in rows("### A tutorial"):
        assert start == f"{clock // 60}:{clock % 60:02}"
        clock += int(minutes)
        if deck:
            titles = [slide.title for slide in cut(int(deck))[0]]
            count = titles.index(last) - titles.index(first) + 1
            assert 0 < MINUTES_PER_SLIDE * count <= int(minutes), first
    assert clock == 180


def test_the_site_links_the_kit_only_when_it_is_whole(tmp_path):
    book = chapters.Book(small_book.write(tmp_path))
    names = [files.BOOK, "figures/1-1-line.svg", "figures/1-1-line.pdf", files.ARCHIVE]
    names += [name(x) for x in files.lectures(book) for name in (files.slides, files.sheet)]
    for name in names:
        assert "href" not in files.listing(book, tmp_path)
        (tmp_path / "kit" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "kit" / name).touch()
    assert {*re.findall(r'href="../kit/(.*?)"', files.listing(book, tmp_path))} == {*names}


def test_a_missing_browser_is_named(monkeypatch):
    monkeypatch.setenv("CHROMIUM", "no-such-browser")
    with pytest.raises(chromium.Missing, match="CHROMIUM names 'no-such-browser'"):
        chromium.find()


def test_paper_shows_time_at_its_end(monkeypatch):
    shown = {}
    monkeypatch.setenv(explorer.STATIC_VARIABLE, "1")
    monkeypatch.setattr(explorer, "SITE_OUTPUTS", [slider_frames.outputs])
    monkeypatch.setattr("IPython.display.display", lambda data, **_: shown.update(data))
    explorer.explore(
        lambda figure, step, gain: figure.text(0.5, 0.5, f"{step} {gain}"),
        alt="Two numbers",
        size_inches=(1, 0.5),
        step=explorer.Slider("step", [1, 2], play=True),
        gain=explorer.Slider("gain", [3, 4], unit="dB"),
    )
    output = new_output("display_data", shown, metadata={"image/png": {"width": 100}})
    picture, note = pdf._still(new_markdown_cell(), output)
    frames = re.findall(r"data:image/webp[^\"]*", shown["text/html"].split("<script>")[1])
    assert note == "A still (step: 2; gain: 3 dB)." and frames[2] in picture
