"""Links to equations and glossary terms, each with a preview of what it leads to."""

import html
from typing import Any

from docutils import nodes
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from ..source import chapters, plain_markdown

_NOT_PROSE = (nodes.literal, nodes.math, nodes.FixedTextElement, nodes.reference, nodes.title)
_MARKDOWN = MarkdownIt().use(
    dollarmath_plugin, renderer=lambda tex, _: rf"\({html.escape(tex)}\)"
)


def raw(text: str) -> nodes.raw:
    """Return HTML as a node."""
    return nodes.raw("", text, format="html")


def _is_prose(node: nodes.Node) -> bool:
    parent = node.parent
    return parent is None or not isinstance(parent, _NOT_PROSE) and _is_prose(parent)


def _number_equations(tree: nodes.document) -> None:
    """Take each number out of its formula, so that a phone can put it on another line."""
    for block in list(tree.findall(nodes.math_block)):
        if tag := chapters.TAG.search(block.astext()):
            block[:] = [nodes.Text(chapters.TAG.sub("", block.astext()))]
            row = nodes.container(classes=["equation"], ids=[chapters.equation_anchor(tag[1])])
            block.parent.replace(block, row)
            row += [block, raw(f'<span class="number">({tag[1]})</span>')]


def definition(book: chapters.Book, term: chapters.Target) -> str:
    """Return a glossary entry as HTML with no links."""
    words = plain_markdown.Converter(book, term.page, lambda *_: "").prose(term.text)
    return _MARKDOWN.render(words)


def link(app: Any, tree: nodes.document, page: str) -> None:
    """Link each "(4.7)" to its equation, and give it and each glossary term a preview."""
    if app.builder.format != "html":
        return
    book: chapters.Book = app.book

    def linked(target: chapters.Target, words: str, preview: str, kind: str) -> nodes.raw:
        address = f"{app.builder.get_relative_uri(page, target.page)}#{target.anchor}"
        data = f'href="{address}" data-preview="{html.escape(preview)}"'
        return raw(f'<a class="{kind}" {data}>{html.escape(words)}</a>')

    _number_equations(tree)
    for text in list(filter(_is_prose, tree.findall(nodes.Text))):
        pieces = chapters.EQUATION_REFERENCE.split(text)
        new: list[nodes.Node] = [nodes.Text(piece) for piece in pieces]
        for i in range(1, len(pieces), 2):
            if target := book.equations.get(pieces[i]):
                formula = rf"\[{html.escape(target.text)}\]"
                new[i] = linked(target, target.name, formula, "to-equation")
            else:
                new[i] = nodes.Text(f"({pieces[i]})")
        if len(new) > 1:
            text.parent.replace(text, new)
    terms = {target.anchor: target for target in book.terms.values()}
    for reference in list(tree.findall(nodes.reference)):
        anchor = reference.get("refid") or reference.get("refuri", "").partition("#")[2]
        if target := terms.get(anchor):
            preview = definition(book, target)
            reference.replace_self(linked(target, reference.astext(), preview, "to-term"))
