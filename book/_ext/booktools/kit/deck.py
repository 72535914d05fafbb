"""A chapter's slides as one web page that holds all it needs, shown by reveal.js."""

import html
import re
from pathlib import Path

from nbformat import NotebookNode
from playwright.sync_api import Page

from ..source import chapters, plain_markdown
from ..source.chapters import Book, Box
from . import cues, markup, outline
from .outline import Slide

WIDTH, HEIGHT = 1152, 648
# A crowded slide's text is made smaller, down to this share of its size.
SMALLEST = 0.64
_FIT = """(smallest) => [...document.querySelectorAll(".body")].flatMap((body, i) => {
  const spills = (x) => x.scrollHeight > x.clientHeight || x.scrollWidth > x.clientWidth;
  for (let size = 98; spills(body) && size >= 100 * smallest; size -= 2)
    body.style.fontSize = `${size}%`;
  return spills(body) ? [i + 1] : [];
})"""
_START = f"""document.documentElement.classList.add("scripted");
Reveal.initialize({{
  width: {WIDTH}, height: {HEIGHT}, margin: 0, maxScale: 8, center: false, display: "flex",
  hash: true, slideNumber: "c/t", controls: false, transition: "none",
  scrollActivationWidth: null, pdfSeparateFragments: false, plugins: [RevealNotes],
}});
// A clicked control would keep the keys, and a presenter's remote would then move the slider.
const release = () => document.activeElement.blur();
addEventListener("keydown", (event) => event.key.startsWith("Page") && release(), true);
Reveal.on("slidechanged", release);"""


class Overflow(chapters.BuildError):
    """A slide cannot hold what it has to show."""


class _Writer:
    def __init__(self, book: Book, page: str) -> None:
        self.book, self.page = book, page
        self.converter = plain_markdown.Converter(book, page, lambda *_: "")

    def plain(self, myst: str) -> str:
        return re.sub(r'<a id="[^"]*"></a>', "", self.converter.prose(cues.unlinked(myst)))

    def text(self, myst: str) -> str:
        return markup.render(self.plain(myst))

    def line(self, myst: str) -> str:
        return markup.line(self.plain(myst))

    def steps(self, items: list[str]) -> str:
        """Return the items, to appear in turn. A formula comes with the words around it."""
        groups = ("".join(map(self.text, group)) for group in outline.steps(items))
        shown = "".join(
            f'<div class="step{" fragment" * bool(i)}">{x}</div>' for i, x in enumerate(groups)
        )
        return re.sub(r"</tr>\s*<tr>", '</tr><tr class="fragment">', shown)

    def figure(self, cell: NotebookNode) -> str:
        shown = "".join(
            output.data.get("text/html") or markup.still(cell, output)
            for output in markup.pictures(cell)
        )
        # Their scripts must wait until the finished page is opened.
        shown = re.sub(r'<script(?: type="(module)")?>', r'<script type="waiting\1">', shown)
        name, words = (chapters.figure(cell)[key] for key in ("name", "caption"))
        caption = self.line(f"**{self.book.labels[name].name}.** {words}")
        return f"<figure data-prevent-swipe>{shown}<figcaption>{caption}</figcaption></figure>"

    def prediction(self, slide: Slide, box: Box) -> tuple[str, list[str]]:
        question, answers = chapters.prediction(box)
        lettered = [*zip("abcd", answers, strict=False)]
        key = [f"({letter}) {plain_markdown.verdict(answer)}" for letter, answer in lettered]
        choices = "".join(
            f'<p class="choice"><b>{letter}</b><span>{self.line(answer.text)}</span></p>'
            for letter, answer in lettered
            if slide.kind == "predict" or answer.right
        )
        why = self.steps(slide.items) if slide.kind == "answer" else ""
        return f'<div class="question">{self.text(question)}</div>{choices}{why}', key

    def box(self, slide: Slide, box: Box) -> str:
        kind, target = box.kind.removeprefix("prf:"), self.book.labels.get(box.label)
        name = f"<h3>{target.name if target else kind.title()}</h3>" * (kind != "admonition")
        return f'<div class="framed {kind}">{name}{self.steps(slide.items)}</div>'

    def slide(self, slide: Slide) -> str:
        number, notes = chapters.chapter_number(self.page), slide.notes
        head = f"<h2>{self.line(slide.title)}</h2>"
        foot = f"<footer>{number}. {self.line(self.book.title(self.page))}</footer>"
        if slide.kind == "title":
            head, foot = "", f"<footer>{self.line(self.book.title(self.book.front))}</footer>"
            body = f'<p class="chapter">Chapter {number}</p><h1>{self.line(slide.title)}</h1>'
        elif slide.cell:
            body = self.figure(slide.cell) + self.steps(slide.items)
            notes = notes or [chapters.alt_text(slide.cell, markup.pictures(slide.cell)[0])]
        elif slide.box and slide.kind in ("predict", "answer"):
            body, key = self.prediction(slide, slide.box)
            notes = notes + key
        else:
            body = self.box(slide, slide.box) if slide.box else self.steps(slide.items)
        said = "".join(map(self.text, notes))
        return (
            f'<section class="{slide.kind}">{head}<div class="body">{body}</div>{foot}'
            f'<aside class="notes">{said}</aside></section>\n'
        )


def write(book: Book, page: str, path: Path, tab: Page) -> int:
    """Write the slides of an executed chapter, with their maths drawn, and return how many."""
    slides, lost = outline.cut(book.pages[page], cues.read(page))
    for cue in lost:
        print(f"Warning: nothing in {page} fits this cue of {cues.file(page).name}: {cue}")
    licence, reveal, fonts, *scripts = (
        (markup.REVEAL / name).read_text(encoding="utf-8")
        for name in (
            "LICENSE",
            "dist/reveal.css",
            "dist/theme/fonts/source-sans-pro/LICENSE",
            "dist/reveal.js",
            "plugin/notes/notes.js",
        )
    )
    path.write_text(
        f'<!doctype html><html lang="en-GB"><head><meta charset="utf-8">'
        f'<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{html.escape(book.title(page))}</title>"
        f"<style>/* reveal.js: {licence}\nKit Sans is Source Sans Pro: {fonts} */\n{reveal}"
        f"{markup.fonts('Kit Sans')}{markup.CODE_STYLE}{markup.asset('deck.css')}"
        f":root {{ --width: {WIDTH}px; --height: {HEIGHT}px }}</style></head>"
        f'<body><div class="reveal"><div class="slides">'
        f"{''.join(map(_Writer(book, page).slide, slides))}</div></div></body></html>",
        encoding="utf-8",
    )
    tab.goto(path.as_uri())
    markup.typeset(tab, "svg")
    if crowded := tab.evaluate(_FIT, SMALLEST):
        titles = ", ".join(f"{i} ({slides[i - 1].title})" for i in crowded)
        raise Overflow(f"{page}: too much on slide {titles}. Shorten or split that passage.")
    # The speaker's window has no style sheet to hide a formula's copy for screen readers.
    spare = tab.locator("script[src], .notes mjx-assistive-mml")
    spare.evaluate_all("all => all.forEach((x) => x.remove())")
    text = tab.content().replace('<script type="waiting', '<script type="')
    start = "".join(f"<script>{script}\n</script>" for script in [*scripts, _START])
    path.write_text(text.removesuffix("</body></html>") + start + "</body></html>", "utf-8")
    return len(slides)
