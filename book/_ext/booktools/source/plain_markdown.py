"""Turn the book's MyST into plain Markdown, which needs no extension to read."""

import functools
import html
import posixpath
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pybtex.database
from nbformat import NotebookNode
from pybtex.richtext import Text

from . import chapters
from .chapters import Answer, Book, Box, Target

_LINK = r"\]\((?P<link>(?![a-z]+:|#)[^)\s]+)\)"
_INLINE = re.compile(
    f"{chapters.VERBATIM.pattern}|{_LINK}|(?P<equation>{chapters.EQUATION_REFERENCE.pattern})",
    re.DOTALL,
)
_EMPTY_LINK = re.compile(rf"{chapters.VERBATIM.pattern}|\[(?P<words>[^\[\]]*)\]\(\)", re.DOTALL)


def details(summary: str, body: str, attributes: str = "") -> str:
    """Return `body` folded under `summary`. Both are Markdown."""
    if re.search(r"[$`*\[]", summary):  # only a paragraph of its own is read as Markdown
        summary = f"\n\n{summary}\n\n"
    else:
        summary = html.escape(summary, quote=False)
    start = f"<details {attributes}>" if attributes else "<details>"
    return f"{start}\n<summary>{summary}</summary>\n\n{body}\n\n</details>"


def verdict(answer: Answer) -> str:
    return f"**{'Right' if answer.right else 'Not so'}.** {answer.word}"


def quote(markdown: str) -> str:
    return "\n".join(f"> {line}".rstrip() for line in markdown.split("\n"))


def anchor(name: str) -> str:
    return f'<a id="{name}"></a>' if name else ""


@functools.cache
def _bibliography(path: Path) -> Any:
    return pybtex.database.parse_file(path).entries


def _from_latex(text: str) -> str:
    return str(Text.from_latex(text))


@dataclass
class Converter:
    """Converts the Markdown of one page.

    ``address(page, anchor)`` gives the address of a place in the book, where `page` is a name
    such as "book/04_wmmse", or a file's path. A link whose address is empty is left as its
    words. `cited` collects the keys of the page's sources.
    """

    book: Book
    page: str
    address: Callable[[str, str], str]
    cited: list[str] = field(default_factory=list)

    def markdown(self, source: str) -> str:
        """Convert prose and boxes. The start and end of a solution are left to the caller."""
        parts = chapters.blocks(source)
        parts = [self.box(x) if isinstance(x, Box) else self.prose(x) for x in parts]
        return "\n\n".join(str(part) for part in parts if part)

    def prose(self, source: str) -> str:
        """Convert roles, links and equations, and leave code as it is."""
        converted = _INLINE.sub(self._inline, source)
        return _EMPTY_LINK.sub(lambda match: match["words"] or match[0], converted)

    def box(self, box: Box) -> str:
        """Convert one box. One of an unknown kind is left as it is."""
        kind, title, body = box.kind, self.prose(box.title), self.prose(box.body)
        target = self.book.labels.get(box.label)
        name, start = target.name if target else "", anchor(box.label)
        if kind == "predict":
            question, answers = chapters.prediction(box)
            asked = quote(f"**Predict.** {self.prose(question)}\n\n*Click your answer.*")
            folds = [
                details(f"({letter}) {self.prose(x.text)}", quote(self.prose(verdict(x))))
                for letter, x in zip("abcd", answers, strict=False)
            ]
            return "\n\n".join([asked, *folds])
        if kind == "exercise":
            return f"{start}\n\n### {name} {title}\n\n{body}".lstrip()
        if kind == "solution":
            return details("Solution", body)
        if kind in ("solution-start", "solution-end"):
            return ""
        if kind == "prf:proof":
            return f"*Proof.* {body}" + ("\n\n∎" if body.endswith("$$") else " ∎")
        if kind.startswith("prf:"):
            name = name or kind.removeprefix("prf:").title()
            return quote(f"{start}**{name}{f' ({title})' if title else ''}.**\n\n{body}")
        if kind == "admonition" and "dropdown" in box.options.get("class", ""):
            return details(title, body)
        if kind == "admonition":
            return quote(f"{start}**{title}**\n\n{body}")
        if kind == "glossary":
            entries = chapters.definitions(box).items()
            return "\n\n".join(f"#### {term}\n\n{self.prose(text)}" for term, text in entries)
        return box.source

    def caption(self, cell: NotebookNode) -> str:
        """Return the numbered caption of a cell's figure, or nothing."""
        figure = chapters.figure(cell)
        if "name" not in figure:
            return ""
        name, words = self.book.labels[figure["name"]].name, figure.get("caption", "")
        return f"{anchor(figure['name'])}**{name}.** {self.prose(words)}"

    def outputs(self, cell: NotebookNode) -> str:
        """Return a code cell's stored outputs as Markdown that holds its own pictures."""
        parts = []
        for output in cell.outputs:
            data = output.get("data", {"text/plain": output.get("text", "")})
            if "image/png" in data:
                width = output.metadata.get("image/png", {}).get("width", 640)
                alt = html.escape(chapters.alt_text(cell, output))
                source = "data:image/png;base64," + "".join(data["image/png"].split())
                parts.append(f'<img alt="{alt}" width="{width}" src="{source}">')
            elif "text/markdown" in data:
                parts.append(data["text/markdown"])
            else:
                parts.append(f"*Output:*\n\n```text\n{data['text/plain'].rstrip()}\n```")
        return "\n\n".join(parts)

    def references(self) -> str:
        """Return the list of the sources cited so far."""
        lines = []
        for key in dict.fromkeys(self.cited):
            entry = self._entry(key)
            people = ", ".join(
                _from_latex(" ".join([*x.first_names, *x.prelast_names, *x.last_names]))
                for x in entry.persons.get("author", [])
            )
            venues = ("journal", "booktitle", "publisher", "howpublished", "year")
            where = ", ".join(_from_latex(entry.fields[x]) for x in venues if x in entry.fields)
            title = self._linked(key, _from_latex(entry.fields["title"]))
            lines.append(f"- {people}. *{title}*. {where}.")
        return "\n".join(sorted(lines))

    def _inline(self, match: re.Match[str]) -> str:
        # Maths stays on one line, since Jupyter would take a quotation's ">" for part of it.
        if tex := match["display"]:
            tag = chapters.TAG.search(tex)
            line = match.string[: match.start()].rpartition("\n")[2]
            indent = " " * len(line) if not line.strip() else ""
            start = f"{anchor(chapters.equation_anchor(tag[1]))}\n\n{indent}" if tag else ""
            return f"{start}$${' '.join(tex.split())}$$"
        if tex := match["inline"]:
            return f"${' '.join(tex.split())}$"
        if match["link"]:
            path, _, fragment = match["link"].partition("#")
            return f"]({self.address(self._resolve(path), fragment)})"
        if match["equation"] and match[0][1:-1] in self.book.equations:
            return self._link(match[0], self.book.equations[match[0][1:-1]])
        if role := chapters.ROLE.fullmatch(match[0]):
            return self._role(role[1], role[2]) or match[0]
        return match[0]

    def _resolve(self, path: str) -> str:
        path = posixpath.normpath(posixpath.join(posixpath.dirname(self.page), path))
        page = posixpath.splitext(path)[0]
        return page if page in self.book.pages else path

    def _link(self, words: str, target: Target) -> str:
        return f"[{words}]({self.address(target.page, target.anchor)})"

    def _role(self, role: str, content: str) -> str:
        words, key = chapters.split_role(content)
        if role == "term" and key.lower() in self.book.terms:
            return self._link(words or key, self.book.terms[key.lower()])
        if role in ("ref", "numref", "prf:ref") and key in self.book.labels:
            return self._link(words or self.book.labels[key].name, self.book.labels[key])
        if role == "download":
            return f"[{words or key}]({self.address(self._resolve(key), '')})"
        if role in ("cite:p", "cite:t"):
            cited = [self._cite(key.strip(), role == "cite:t") for key in content.split(",")]
            return ", ".join(cited) if role == "cite:t" else f"({'; '.join(cited)})"
        return ""

    def _entry(self, key: str) -> Any:
        return _bibliography(self.book.root / "book" / "references.bib").get(key)

    def _linked(self, key: str, words: str) -> str:
        fields = self._entry(key).fields
        sites = {"eprint": "https://arxiv.org/abs/", "doi": "https://doi.org/", "url": ""}
        found = [site + fields[name] for name, site in sites.items() if name in fields]
        return f"[{words}](<{found[0]}>)" if found else words

    def _cite(self, key: str, in_sentence: bool) -> str:
        if (entry := self._entry(key)) is None:
            return key
        self.cited.append(key)
        people = entry.persons.get("author", [])
        names = [_from_latex(" ".join([*x.prelast_names, *x.last_names])) for x in people]
        who = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
        year = entry.fields.get("year", "")
        return self._linked(key, f"{who} ({year})" if in_sentence else f"{who}, {year}")
