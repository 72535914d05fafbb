"""The book and the problem sheets as PDF files, which Chromium prints."""

import html
import io
import itertools
import json
import posixpath
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pypdf
from bs4 import BeautifulSoup
from nbformat import NotebookNode
from playwright.sync_api import Page

from ..source import chapters, plain_markdown, reading_time
from ..source.chapters import Book, Box
from . import files, markup

# These pages are of use only in a browser, and the bibliography is made afresh.
_LEFT_OUT = ("book/assignments/", "book/reference/api", files.PAGE, "book/bibliography")
_CHECK = """() => [...document.querySelectorAll("a[href^='#']")]
  .map((link) => link.getAttribute("href").slice(1))
  .filter((name) => !document.getElementById(name))"""
_FIT = """() => {
  for (const x of document.querySelectorAll(".equation, table"))
    for (let size = 95; size >= 70; size -= 5) {
      if (x.scrollWidth <= x.parentElement.clientWidth + 1) break;
      x.style.zoom = `${size}%`;
    }
}"""
_NUMBER = """(pages) => {
  for (const x of document.querySelectorAll("[data-page]"))
    x.textContent = pages[x.dataset.page];
}"""


class DeadLink(chapters.BuildError):
    """The book refers to a place that it does not have."""


def _div(kind: str, markdown: str, name: str = "") -> str:
    start = f'<div class="{kind}" id="{name}">' if name else f'<div class="{kind}">'
    return f"{start}\n\n{markdown}\n\n</div>"


def _page_of(name: str) -> str:
    return f'<span data-page="{name}">0</span>'


def _slug(page: str, heading: str = "") -> str:
    """Return the anchor of a page or a heading. MyST's own are unique only on their page."""
    # Chromium escapes other characters than ASCII in the names of a PDF's destinations.
    words = re.sub(r"[^a-z0-9_\- ]", "", heading.lower()).replace(" ", "-")
    return f"page-{page.replace('/', '-')}{'-' * bool(words)}{words}"


@dataclass
class _Printer(plain_markdown.Converter):
    """Converts one page for paper, where nothing folds. `solutions` collects those."""

    solutions: list[str] = field(default_factory=list)
    with_solutions: bool = True

    def box(self, box: Box) -> str:
        kind, title, body = box.kind, self.prose(box.title), self.prose(box.body)
        target = self.book.labels.get(box.label)
        name = target.name if target else kind.removeprefix("prf:").title()
        if kind == "predict":
            question, answers = chapters.prediction(box)
            choices = "\n".join(f"1. {self.prose(answer.text)}" for answer in answers)
            return _div("box predict", f"**Predict.** {self.prose(question)}\n\n{choices}")
        if kind == "exercise":
            solution = f"solution-{box.label}"
            link = f'<a class="aside" href="#{solution}">Solution, p. {_page_of(solution)}</a>'
            head = f"#### {name} {title} {link * self.with_solutions}"
            return _div("exercise", f"{head}\n\n{body}", box.label)
        if kind in ("solution", "solution-start"):
            name, label = self.book.labels[box.title].name, box.title
            link = f'<a class="aside" href="#{label}">Set on p. {_page_of(label)}</a>'
            return f'<h4 id="solution-{label}">{name} {link}</h4>\n\n{body}'
        if kind.startswith("prf:") and kind != "prf:proof":
            head = f"**{name}{f' ({title})' * bool(title)}.**"
            gap = "\n\n" if body.startswith(("$$", "<a")) else " "
            return _div("box", head + gap + body, box.label)
        if kind == "prf:proof":
            return _div("proof", f"*Proof.* {body}")
        if kind == "admonition":
            return _div("box", f"**{title}**\n\n{body}", box.label)
        if kind == "glossary":
            terms = (self.book.terms[term.lower()] for term in chapters.definitions(box))
            entries = (
                _div("term", f"**{x.name}.** {self.prose(x.text)}", x.anchor) for x in terms
            )
            return "\n\n".join(entries)
        if kind == "include":
            path = self.book.path(self.page).parent / box.title
            return self.markdown(path.read_text(encoding="utf-8"))
        if kind == "image":
            path = self.book.path(self.page).parent / box.title
            source = markup.data_url("image/svg+xml", path.read_bytes())
            return _div(
                "figure", f'<img alt="{html.escape(box.options["alt"])}" src="{source}">'
            )
        return super().box(box)

    def prose(self, source: str) -> str:
        own = Path(self.page).name  # a link within the page needs the page's name here
        return super().prose(source.replace("](#", f"]({own}.md#"))

    def _role(self, role: str, content: str) -> str:
        if role.startswith("py:"):
            return f"`{content.lstrip('~')}`"
        words = super()._role(role, content)
        return (
            re.sub(r"\[(.*)\]\((#.*)\)", r'[\1](\2 "term")', words) if role == "term" else words
        )

    def _cite(self, key: str, in_sentence: bool) -> str:
        words = re.sub(r"\[(.*)\]\(<.*>\)", r"\1", super()._cite(key, in_sentence))
        return f"[{words}](#source-{key})" if self.with_solutions else words

    def sources(self, keys: list[str]) -> str:
        """Return the bibliography, with an anchor on each entry."""
        entries = {}
        for key in set(keys):
            self.cited = [key]
            entry = self._entry(key)
            surname = re.sub(r"\W", "", "".join(entry.persons["author"][0].last_names)).lower()
            entries[surname, entry.fields.get("year", ""), key] = _div(
                "term", self.references()[2:], f"source-{key}"
            )
        return "\n\n".join(entries[order] for order in sorted(entries))

    def code(self, cell: NotebookNode) -> Iterator[str]:
        if not {"hide-input", "remove-input"} & {*cell.metadata.get("tags", [])}:
            length = "long" if cell.source.count("\n") > 14 else "short"
            yield _div(f"code {length}", f"````python\n{cell.source}\n````")
        for output in cell.outputs:
            if output in markup.pictures(cell):
                picture, note = _still(cell, output)
                caption = f'{self.caption(cell)} <em class="still">{html.escape(note)}</em>'
                yield _div("figure", f"{picture}\n\n{caption}")
            elif "text/markdown" in output.get("data", {}):
                yield _div("code long", output.data["text/markdown"])
            else:
                yield _div("output", f"````text\n{markup.printed(output)}\n````")

    def text(self) -> str:
        """Return the page as Markdown, without its solutions."""
        parts: list[str] = []
        key = ""
        for cell, part in chapters.parts(reading_time.with_time(self.book, self.page)):
            solves = part == "solution" or chapters.boxes(cell, "solution")
            made = self.code(cell) if cell.cell_type == "code" else [self.markdown(cell.source)]
            (self.solutions if solves else parts).extend(made)
            if part == "reason":
                parts.append(_div("key", key))
            for box in chapters.boxes(cell, "predict"):
                answers = chapters.prediction(box)[1]
                key = "\n".join(
                    f"1. {' '.join(self.prose(plain_markdown.verdict(x)).split())}"
                    for x in answers
                )
        return "\n\n".join(parts)


def _still(cell: NotebookNode, output: NotebookNode) -> tuple[str, str]:
    """Return a figure's picture, and a note on what moves. Time is shown at its end."""
    picture, moving = markup.still(cell, output), output.data.get("text/html", "")
    if '{"sliders"' not in moving:
        return picture, "On the site you can play with this figure." * bool(moving)
    data = json.JSONDecoder().raw_decode(moving, moving.index('{"sliders"'))[0]
    frame, values = 0, []
    for slider in data["sliders"]:
        texts = slider["texts"]
        position = len(texts) - 1 if slider["play"] else slider["start"]
        frame = frame * len(texts) + position
        values.append(f"{slider['label']}: {texts[position]}")
    if any(slider["play"] for slider in data["sliders"]):  # only the start has a vector copy
        width = output.metadata["image/png"]["width"]
        picture = re.sub('src=".*"', f'width="{width}" src="{data["frames"][frame]}"', picture)
    return picture, f"A still ({'; '.join(values)})."


def _open(tab: Page, title: str, body: str, style: str = "") -> None:
    """Show a document with its maths set."""
    fonts = markup.fonts("Kit Sans", "Kit Serif", "Kit Mono")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "paper.html"
        path.write_text(
            f'<!doctype html><html lang="en-GB"><meta charset="utf-8"><title>{title}</title>'
            f"<style>{fonts}{markup.CODE_STYLE}{markup.asset('pdf.css')}{style}</style>{body}",
            encoding="utf-8",
        )
        tab.goto(path.as_uri())
    markup.typeset(tab, "chtml")
    tab.evaluate(_FIT)


def _print(tab: Page) -> bytes:
    return tab.pdf(prefer_css_page_size=True, print_background=True)


def _places(pdf: bytes) -> dict[str, int]:
    """Return the number of the page on which each anchor has fallen."""
    reader = pypdf.PdfReader(io.BytesIO(pdf))
    return {
        name.lstrip("/"): (reader.get_destination_page_number(place) or 0) + 1
        for name, place in reader.named_destinations.items()
    }


@dataclass
class _Volume:
    """The book's body as it grows, and its `entries` in the contents: level, words, anchor."""

    body: str = ""
    style: str = ""
    entries: list[tuple[int, str, str]] = field(default_factory=list)

    def add(self, page: str, markdown: str, part: str = "") -> None:
        number, start = chapters.chapter_number(page), len(self.entries)

        def heading(match: re.Match[str]) -> str:
            level, words = int(match[1]), match[2]
            bare = BeautifulSoup(words, "html.parser").get_text()
            name = _slug(page, bare if level > 1 else "")
            if level == 1 and number:
                bare, words = f"{number}. {bare}", f"<small>Chapter {number}</small>{words}"
            if level == 1 or level == 2 and (number or page == "solutions"):
                self.entries.append((level, bare, name))
            return f'<h{level} id="{name}">{words}</h{level}>'

        text = re.sub(r"<h([123])>(.*?)</h\1>", heading, markup.render(markdown))
        text = re.sub(r'<p><a id="(equation-[^"]*)"></a></p>\s*<div', r'<div id="\1"', text)
        _, title, name = self.entries[start]
        if part:
            self.entries.insert(start, (0, part, name))
        self.style += f'@page {name} {{ @top-center {{ content: "{title}" }} }}\n'
        self.body += f'<section style="page: {name}">{text}</section>'

    def contents(self) -> str:
        lines = (
            f'<a class="level-{level}" href="#{name}"><span>{html.escape(words)}</span>'
            f"{_page_of(name) * bool(level)}</a>"
            for level, words, name in self.entries
        )
        return f"<section><h1>Contents</h1><nav>{''.join(lines)}</nav></section>"


def _assemble(book: Book, site: str) -> _Volume:
    pages = [page for page in book.pages if not page.startswith(_LEFT_OUT)]
    targets = itertools.chain(
        book.labels.values(), book.equations.values(), book.terms.values()
    )
    anchors = {target.anchor for target in targets}

    def address(page: str, anchor: str) -> str:
        if page in pages:
            return f"#{anchor if anchor in anchors else _slug(page, anchor)}"
        return posixpath.join(site, f"{page}.html") if site and page in book.pages else ""

    volume, cited, solutions = _Volume(), [], ["# Solutions"]
    # Each part's name stands before its first page.
    parts = {
        next((page for page in names if page in pages), ""): part
        for part, names in book.contents.items()
    }
    for page in pages:
        printer = _Printer(book, page, address)
        text = printer.text()
        if page == book.front:
            text = re.sub(r"(?m)^# .*$", "# Introduction", text, count=1)
        volume.add(page, text, parts.get(page, ""))
        cited += printer.cited
        if printer.solutions:
            solutions += [f"## Chapter {chapters.chapter_number(page)}", *printer.solutions]
    volume.add("solutions", "\n\n".join(solutions), "At the back")
    preface = "# Bibliography"
    if listed := book.pages.get("book/bibliography"):
        preface = str(chapters.blocks(listed.cells[0].source)[0])
    volume.add("bibliography", f"{preface}\n\n{printer.sources(cited)}")
    return volume


def write_book(book: Book, path: Path, tab: Page, site: str = "") -> int:
    """Print the executed book, and return its length. Pages left out are linked to `site`."""
    volume, title = _assemble(book, site), book.title(book.front)
    cover = (
        f'<section class="cover"><h1>{title}</h1><p>The rislab developers</p>'
        "<p>The book's site has the moving figures, the code that draws them, the assignments "
        f"and the reference to the package.<br>{site}</p></section>"
    )
    _open(tab, title, cover + volume.contents() + volume.body, volume.style)
    if dead := tab.evaluate(_CHECK):
        raise DeadLink(f"The PDF has no place for these links: {', '.join(dead)}")
    # A page number has a fixed width, so writing it in moves nothing.
    places = _places(_print(tab))
    tab.evaluate(_NUMBER, places)
    writer = pypdf.PdfWriter(io.BytesIO(_print(tab)), incremental=True)
    chapter = None
    for level, words, name in volume.entries:
        if level:
            parent = chapter if level > 1 else None
            item = writer.add_outline_item(
                title=words, page_number=places[name] - 1, parent=parent, is_open=False
            )
            chapter = item if level == 1 else chapter
    writer.write(path)
    return len(writer.pages)


def write_sheet(book: Book, page: str, path: Path, tab: Page) -> None:
    """Print a chapter's exercises, and the equations that they cite."""
    printer = _Printer(book, page, lambda *_: "", with_solutions=False)
    boxes = [box for cell in book.pages[page].cells for box in chapters.boxes(cell, "exercise")]
    number, title = chapters.chapter_number(page), book.title(page)
    parts = [
        f"# <small>Problem sheet {number}</small>{title}",
        "One star is a warm-up, and three are a challenge. Code goes on from the end of the "
        f"chapter's notebook, `{Path(page).name}.ipynb`, and may use its names.",
        *map(printer.box, boxes),
    ]
    prose = " ".join(chapters.VERBATIM.sub("", box.title + box.body) for box in boxes)
    cited = set(chapters.EQUATION_REFERENCE.findall(prose))
    equations = [f"$${x.text} \\tag{{{n}}}$$" for n, x in book.equations.items() if n in cited]
    if equations:
        parts += ["### The equations cited", *(" ".join(x.split()) for x in equations)]
    body = markup.render("\n\n".join(parts))
    _open(tab, f"Problem sheet {number}: {title}", f'<section class="sheet">{body}</section>')
    path.write_bytes(_print(tab))


def write_figure(svg: str, stem: Path, tab: Page) -> None:
    """Write a figure as SVG, and as a PDF of its own size."""
    stem.with_suffix(".svg").write_text(svg, encoding="utf-8")
    width, height = re.findall(r'<svg[^>]*? width="([\d.]+pt)" height="([\d.]+pt)"', svg)[0]
    tab.set_content(
        f"<style>@page {{ size: {width} {height}; margin: 0 }}"
        f"svg {{ position: fixed; inset: 0 }}</style>{svg[svg.index('<svg') :]}"
    )
    stem.with_suffix(".pdf").write_bytes(_print(tab))
