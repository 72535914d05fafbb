"""The search page, opened from files."""

import re
from urllib.parse import quote

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from ..support import SITE
from ..support.site import settle, visit

HITS = "ul.search > li > a"


def search(page, query):
    """Return the names of the pages found, best first."""
    visit(page, "search", f"?q={quote(query)}")
    expect(page.locator(".search-summary")).to_contain_text(
        re.compile("page|match"), timeout=60_000
    )
    addresses = page.locator(HITS).evaluate_all("all => all.map(link => link.pathname)")
    return [address.rpartition("/")[2].removesuffix(".html") for address in addresses]


def test_the_chapter_on_a_subject_comes_first(page):
    for query, chapter in [
        ("sphere decoder", "06_sphere_decoding"),
        ("zero forcing", "03_uplink"),
        ("What is a sphere decoder?", "06_sphere_decoding"),
        ("exercise 4.2", "04_wmmse"),
        ("Choles", "06_sphere_decoding"),
    ]:
        assert search(page, query)[:1] == [chapter], query


@pytest.mark.parametrize(
    ("term", "spellings"),
    [
        ("water-filling", ["water-filling", "waterfilling", "water filling"]),
        ("phase quantisation", ["quantisation", "quantization"]),
    ],
)
def test_every_spelling_finds_the_same_chapter_and_glossary_entry(page, term, spellings):
    firsts = set()
    for query in spellings:
        firsts.add(next((x for x in search(page, query) if x[0].isdigit()), None))
        expect(page.locator(".glossary-hit > a").first).to_have_text(term)
    assert len(firsts) == 1 and None not in firsts


def test_a_hit_opens_at_the_match_even_in_a_closed_solution(page):
    source = (SITE / "book/04_wmmse.html").read_text(encoding="utf-8")
    solutions = BeautifulSoup(source, "html.parser").select(".solution p")
    paragraphs = "\n".join(paragraph.get_text() for paragraph in solutions)
    phrase = max(re.findall(r"(?<= )(?:[a-z]+ )+", paragraphs), key=len)
    assert search(page, phrase)[0] == "04_wmmse"
    page.locator(HITS).first.click()
    page.wait_for_url("**/04_wmmse.html*")
    settle(page)
    expect(page.locator(".solution p", has_text=phrase)).to_be_in_viewport(ratio=1)
    assert page.locator(".solution[open]").count() == 1


def test_a_function_is_found_by_its_name(page):
    search(page, "solve_quadratic")
    link = page.locator(".glossary-hit > a").first
    expect(link).to_have_attribute("href", re.compile(r"api.html#rislab.*\.solve_quadratic$"))


def test_a_query_stays_text(page):
    query = r"<i>nosuchword</i> \(x\)"
    assert search(page, query) == []
    settle(page)
    expect(page.locator(".search-summary")).to_contain_text(query)
    assert page.locator(".search-summary *").count() == 0
