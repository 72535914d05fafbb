"""What the search page looks through: each page's passages, the glossary and the API.

``book/_static/search.js`` does the searching.
"""

import html
import json
import re
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, Tag
from docutils import nodes

from ..source import chapters
from .links import definition

_SYNONYM = re.compile(r"\*[^*]+\*|(?<=\()[A-Z][A-Z-]+\b")
_CHAPTER_LINK = re.compile(r"\]\((\w+)\.ipynb")
_SCRIPTS = ("matching.js", "search.js")
_API_OBJECTS = "dt.sig[id]"
_EXERCISE_TITLES = ".exercise > .admonition-title"
_HEADINGS = f"h1, h2, h3, h4, .glossary > dt, {_EXERCISE_TITLES}, {_API_OBJECTS}"
_NOT_SEARCHED = "summary, .answer > p, .answer-key, .headerlink, .cell_output pre"


def glossary(book: chapters.Book) -> list[dict[str, Any]]:
    """Return the entries for the search page. Italics and abbreviations are synonyms."""
    return [
        {
            "names": [term.name, *_SYNONYM.findall(chapters.VERBATIM.sub("", term.text))],
            "address": f"{term.page}.html#{term.anchor}",
            "definition": definition(book, term),
            "chapters": [f"book/{name}" for name in _CHAPTER_LINK.findall(term.text)],
        }
        for term in book.terms.values()
    ]


def _text(element: Tag) -> str:
    return " ".join(element.get_text().split())


def _api(page: str, article: Tag) -> list[dict[str, Any]]:
    """Return an entry for each object that a page documents, by its full and its last name."""
    return [
        {
            "names": [signature["id"], str(signature["id"]).rpartition(".")[2]],
            "address": f"{page}.html#{signature['id']}",
            "definition": f"<p>{html.escape(_text(summary))}</p>",
        }
        for signature in article.select(_API_OBJECTS)
        if (summary := signature.find_next("p"))
    ]


def _kind(passage: Tag) -> str:
    if passage.name == "h1":
        return "title"
    if passage.css.match(_EXERCISE_TITLES):
        return "exercise"
    if passage.css.match(_HEADINGS):
        return "heading"
    if passage.name == "pre":
        return "code"
    return "folded" if passage.find_parent("details") else "prose"


def _sections(article: Tag, is_chapter: bool) -> list[list[tuple[str, str, str]]]:
    """Return the anchor, kind and text of each passage. A section begins with its heading."""
    sections: list[list[tuple[str, str, str]]] = []
    for passage in article.select(f"{_HEADINGS}, p, dt, pre"):
        anchor = str(next(x["id"] for x in [passage, *passage.parents] if x.get("id")))
        kind = _kind(passage)
        text = anchor if passage.css.match(_API_OBJECTS) else _text(passage)
        if kind == "title" and is_chapter:
            text = f"Chapter {text}"
        if kind in ("title", "heading", "exercise"):
            sections.append([])
        sections[-1].append((anchor, kind, text))
    return sections


def anchor_passages(app: Any, tree: nodes.document, page: str) -> None:
    """Give each passage an anchor, so that a hit can open at it."""
    kinds = (nodes.paragraph, nodes.literal_block, nodes.term, nodes.caption)
    passage: Any
    for number, passage in enumerate(tree.findall(lambda node: isinstance(node, kinds))):
        passage["ids"] = passage["ids"] or [f"passage-{number}"]


def add_scripts(app: Any, page: str, *_: Any) -> None:
    if page == "search":
        for name in _SCRIPTS:
            app.add_js_file(name, priority=900)  # after the book's other scripts


def write_passages(app: Any, error: Exception | None) -> None:
    """Write it all as a script, since a site that is opened from files may fetch nothing."""
    if error is not None:
        return
    pages, api = [], []
    for page in app.book.pages:
        text = (Path(app.outdir) / f"{page}.html").read_text(encoding="utf-8")
        article = BeautifulSoup(text[text.index("<article") :], "html.parser").find("article")
        assert article is not None
        for hidden in article.select(_NOT_SEARCHED):
            hidden.extract()
        is_chapter = bool(chapters.chapter_number(page))
        sections = _sections(article, is_chapter)
        pages.append({"name": page, "isChapter": is_chapter, "sections": sections})
        api += _api(page, article)
    found = {"PAGES": pages, "GLOSSARY": glossary(app.book), "API": api}
    script = f"Object.assign(window, {json.dumps(found)});"
    (Path(app.outdir) / "_static" / "passages.js").write_text(script, encoding="utf-8")


def setup(app: Any) -> dict[str, bool]:
    app.connect("doctree-resolved", anchor_passages)
    app.connect("html-page-context", add_scripts)
    app.connect("build-finished", write_passages)
    return {"parallel_read_safe": True}
