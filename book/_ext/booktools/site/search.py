"""What the search page shows beside its hits: excerpts, and glossary entries."""

import json
import re
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup

from ..source import chapters
from .links import definition

_SYNONYM = re.compile(r"\*[^*]+\*|(?<=\()[A-Z][A-Z-]+\b")


def glossary(book: chapters.Book) -> list[dict[str, Any]]:
    """Return the entries for the search page. Italics and abbreviations are synonyms."""
    return [
        {
            "names": [term.name, *_SYNONYM.findall(chapters.VERBATIM.sub("", term.text))],
            "address": f"{term.page}.html#{term.anchor}",
            "definition": definition(book, term),
        }
        for term in book.terms.values()
    ]


def write_excerpts(app: Any, error: Exception | None) -> None:
    """Write the glossary, and each page's paragraphs by section, for the search page to quote.

    Sphinx would fetch the pages, which a browser refuses when the site is opened from files.
    """
    if error is not None:
        return
    excerpts = {}
    for page in app.book.pages:
        text = (Path(app.outdir) / f"{page}.html").read_text(encoding="utf-8")
        article = BeautifulSoup(text[text.index("<article") :], "html.parser").find("article")
        assert article is not None
        for hidden in article.select(
            ".admonition-title, .answer > p, .answer-key, .headerlink"
        ):
            hidden.extract()
        excerpts[page] = [
            [section["id"], " ".join(paragraph.get_text().split())]
            for paragraph in article.select("p, dt")
            if (section := paragraph.find_parent("section", id=True))
        ]
    found = {"EXCERPTS": excerpts, "GLOSSARY": glossary(app.book)}
    script = f"Object.assign(window, {json.dumps(found)});"
    (Path(app.outdir) / "_static" / "excerpts.js").write_text(script, encoding="utf-8")
