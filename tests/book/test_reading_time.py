"""The reading times."""

import re

from nbformat.v4 import new_code_cell, new_markdown_cell

from booktools.notebooks import convert
from booktools.notebooks.hosting import Home
from booktools.source import chapters, reading_time

BOOK = chapters.Book()


def prose(minutes):
    return "word " * 100 * minutes


def test_words_equations_and_unfolded_code_count():
    text = new_markdown_cell("word " * 49 + "$a + b$ $$ c = d $$")
    code = new_code_cell("x = 1\n\n" * 15)
    folded = new_code_cell("x = 1\n" * 100, metadata={"tags": ["hide-input"]})
    assert reading_time.minutes([text, code, folded]) == 0.5 + 2 + 3


def test_the_student_sees_the_times_of_the_sittings_and_of_the_optional_part(book_with):
    book = book_with(
        f"# Two\n\n{prose(11)}",
        f"## Optional: more\n\n{prose(3)}",
        f"### Still optional\n\n{prose(3)}",
        f"## Second sitting: on\n\n{prose(21)}\n\n## Exercises\n\n{prose(30)}",
    )
    first = convert.convert(book, "book/02_two", Home()).cells[0].source
    assert "about 15 and 25 minutes, in two sittings. The optional reading adds 10." in first
    assert reading_time.with_time(book, "book/intro") is book.pages["book/intro"]


def test_the_introduction_gives_the_routes_true_hours_and_draws_the_same_routes():
    source = "\n".join(cell.source for cell in BOOK.pages[BOOK.front].cells)
    minutes = {
        chapters.chapter_number(k): sum(reading_time.sittings(x)) for k, x in BOOK.pages.items()
    }
    drawn = {}
    exec(re.search(r"^CHAPTERS = .*?^ROUTES = .*?$", source, re.M | re.S)[0], drawn)
    assert drawn["CHAPTERS"].keys() == minutes.keys() - {None}
    for name, route in drawn["ROUTES"].items():
        listed, hours = re.search(rf"^\| {name} \| (.*?) \| (\d+) \|", source, re.M).groups()
        assert listed in (", ".join(map(str, route)), f"1 to {len(route)}")
        assert int(hours) == round(sum(minutes[number] for number in route) / 60), name
