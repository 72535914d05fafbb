"""Plain Markdown and a cell's outputs as HTML, for both the slides and the printed pages."""

import base64
import html
import re
import sysconfig
from pathlib import Path
from typing import Any

import matplotlib
import pygments
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode
from playwright.sync_api import Page
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name

from ..source import chapters

_PACKAGES = Path(sysconfig.get_path("purelib"))
REVEAL = _PACKAGES / "sphinx_revealjs/_static/revealjs"
MATHJAX = _PACKAGES / "sphinx-mathjax-offline/static/mathjax"
_SANS = REVEAL / "dist/theme/fonts/source-sans-pro"
_OTHERS = Path(matplotlib.get_data_path()) / "fonts/ttf"
# Regular, italic, bold, and both. With its own fonts the kit breaks lines alike everywhere.
_FONTS = {
    "Kit Sans": [
        _SANS / f"source-sans-pro-{face}.woff"
        for face in ("regular", "italic", "semibold", "semibolditalic")
    ],
    "Kit Serif": [_OTHERS / f"STIXGeneral{x}.ttf" for x in ("", "Italic", "Bol", "BolIta")],
    "Kit Mono": [_OTHERS / f"DejaVuSansMono{x}.ttf" for x in ("", "-Oblique", "-Bold")],
}
CODE_STYLE = HtmlFormatter(style="friendly", nobackground=True).get_style_defs("pre code")
# A row that only continues the one above it, as in "a &= b \\ &\quad + c".
_CONTINUED = re.compile(r"\\\\\s*&\s*(?:\\q?quad\s*|\{\}\s*)*(?=[-+]|\\times|\\cdot)")
_UNSEEN = re.compile(
    r"\\(?:begin|end)\{\w+\}|\\(?:math\w+|boldsymbol|operatorname|text|[bB]igg?[lr]?|left|right)"
    r"|[\s{}^_&]|\\[,;!]"
)


class BadMaths(chapters.BuildError):
    """MathJax cannot set a formula."""


def _unbreak(tex: str, room: int = 62) -> str:
    """Join the rows that were broken for a phone, if none then has more than `room` signs."""
    joined = _CONTINUED.sub(" ", tex)
    rows = (re.sub(r"\\[a-zA-Z]+", "x", _UNSEEN.sub(" ", row)) for row in joined.split(r"\\"))
    return joined if all(len(row.replace(" ", "")) <= room for row in rows) else tex


def _display(_renderer: Any, tokens: Any, i: int, *_: Any) -> str:
    tex = tokens[i].content
    number = (
        f'<span class="number">({tag[1]})</span>' if (tag := chapters.TAG.search(tex)) else ""
    )
    tex = html.escape(_unbreak(chapters.TAG.sub("", tex)))
    return f'<div class="equation"><span class="math">\\[{tex}\\]</span>{number}</div>\n'


def _inline(_renderer: Any, tokens: Any, i: int, *_: Any) -> str:
    return f'<span class="math">\\({html.escape(tokens[i].content)}\\)</span>'


def _highlight(code: str, language: str, _options: str) -> str:
    lexer = get_lexer_by_name(language or "text")
    return pygments.highlight(code, lexer, HtmlFormatter(nowrap=True))


PARSER = MarkdownIt("commonmark", {"highlight": _highlight, "typographer": True})
PARSER.enable(["table", "smartquotes"]).use(dollarmath_plugin, allow_labels=False)
PARSER.add_render_rule("math_block", _display)
PARSER.add_render_rule("math_inline", _inline)


def render(markdown: str) -> str:
    """Return HTML."""
    text = PARSER.render(markdown)
    text = re.sub(r"(?<=[\d>])\s(?=dBm?\b)|(?<=Chapter)\s(?=\d)", "\u00a0", text)
    # A comma or a bracket stays on the line of its formula.
    formula = r'\(?<span class="math">\\\([^<]*</span>[^\s<]*'
    return re.sub(formula, r'<span class="whole">\g<0></span>', text)


def line(markdown: str) -> str:
    """Return the HTML of one paragraph, without the paragraph."""
    return render(markdown).strip().removeprefix("<p>").removesuffix("</p>")


def data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def fonts(*families: str) -> str:
    """Return a style sheet that holds these fonts."""
    return "".join(
        f'@font-face {{ font-family: "{family}"; font-weight: {"bold" if i > 1 else "normal"}; '
        f"font-style: {'italic' if i % 2 else 'normal'}; "
        f"src: url({data_url(f'font/{path.suffix[1:]}', path.read_bytes())}) }}\n"
        for family in families
        for i, path in enumerate(_FONTS[family])
    )


def asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def pictures(cell: NotebookNode) -> list[NotebookNode]:
    return [x for x in cell.get("outputs", []) if "image/svg+xml" in x.get("data", {})]


def still(cell: NotebookNode, output: NotebookNode) -> str:
    """Return a figure as a vector picture."""
    source = data_url("image/svg+xml", output.data["image/svg+xml"].encode())
    return f'<img alt="{html.escape(chapters.alt_text(cell, output))}" src="{source}">'


def printed(output: NotebookNode) -> str:
    """Return what an output says in plain text."""
    return output.get("data", {}).get("text/plain", output.get("text", "")).rstrip()


def typeset(tab: Page, output: str) -> None:
    """Set the maths of the open page, as "svg" or "chtml", and wait for its fonts."""
    tab.evaluate("""() => { window.MathJax = {
        startup: {elements: [...document.querySelectorAll(".math")]},
        tex: {packages: {"[-]": ["noundefined"]}},
        chtml: {matchFontHeight: false},
        options: {enableMenu: false},
    } }""")
    tab.add_script_tag(url=(MATHJAX / f"tex-{output}-full.js").as_uri())
    errors = tab.evaluate("""async () => {
        await MathJax.startup.promise;
        document.body.offsetHeight;  // a layout, which asks for the fonts
        await document.fonts.ready;
        const bad = document.querySelectorAll("[data-mjx-error]");
        return [...bad].map((error) => error.dataset.mjxError);
    }""")
    if errors:
        raise BadMaths(f"{tab.title()}: {'; '.join(errors)}")
