"""A Sphinx extension for a site that needs no kernel and no network.

With the variable RISLAB_ONLY set to some chapters' files, the others are not run, and show
their stored outputs.
"""

import base64
import copy
import hashlib
import html
import json
import os
import re
import shutil
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from nbformat import NotebookNode
from sphinx.errors import SphinxError

from ..notebooks import convert, folder
from ..notebooks.hosting import Home, with_buttons
from ..run import execute, phone_layout
from ..source import chapters, reading_time
from . import folds, links, live

_LOGOS = {"Colab": "logo_colab.png", "Binder": "logo_binder.svg"}
_PICTURE = re.compile(r"data:image/(webp|png);base64,([\w+/=]+)")
# On a wider screen, the smallest text of a figure of 6.4 inches is at least 10 px high.
_PHONE_SCREEN = "screen and (max-width: 560px)"


def run_notebooks(app: Any) -> None:
    """Read the book, and give its notebooks fresh outputs."""
    book = app.book = chapters.Book(Path(app.srcdir))
    only = {Path(name).stem for name in os.environ.get("RISLAB_ONLY", "").split()}
    wanted = [page for page in book.notebooks if not only or Path(page).name in only]
    try:
        book.pages |= execute.run({page: book.pages[page] for page in wanted})
    except execute.ExecutionError as error:
        raise SphinxError(str(error)) from None
    for page in book.notebooks:  # all reach MyST-NB as JSON, also those written as Markdown
        reader: Any = ("myst_nb.core.read.standard_nb_read", {}, False)
        app.env.mystnb_config.custom_formats[str(book.path(page))] = reader


def outdated(app: Any, env: Any, *_: Any) -> list[str]:
    """Return the pages whose outputs have changed, or all if what they refer to has."""
    book: chapters.Book = app.book
    scripts = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    shared = repr([scripts, book.labels, book.equations, book.terms, Home.given()])
    before, env.book_digests = getattr(env, "book_digests", {}), {}
    for page, notebook in book.pages.items():
        outputs = repr([cell.get("outputs") for cell in notebook.cells])
        env.book_digests[page] = hashlib.sha256((shared + outputs).encode()).hexdigest()
    return [page for page in book.pages if before.get(page) != env.book_digests[page]]


def _pictures_to_files(page_html: str, page: str, site: Path) -> str:
    """Move the pictures out of the page, so that the text need not wait for them."""

    def store(match: re.Match[str]) -> str:
        kind, content = match.groups()
        name = f"_images/{hashlib.sha256(content.encode()).hexdigest()[:20]}.{kind}"
        (site / name).parent.mkdir(parents=True, exist_ok=True)
        (site / name).write_bytes(base64.b64decode(content))
        return "../" * page.count("/") + name

    return _PICTURE.sub(store, page_html)


def _figure_html(cell: NotebookNode, output: NotebookNode) -> str:
    """Return a figure as HTML, from which a browser takes the pictures that suit its screen."""
    data = output.data
    width = output.metadata.get("image/png", {}).get("width", "")
    shown = data.get("text/html") or (
        f'<img width="{width}" alt="{html.escape(chapters.alt_text(cell, output))}" '
        f'src="data:image/png;base64,{"".join(data["image/png"].split())}">'
    )
    if "rislab-play" in shown:  # the browser draws it to the screen's width
        return shown
    source = ""
    if narrow := data.get(phone_layout.MIME_TYPE):  # a stored output has none
        source = (
            f'<source media="{_PHONE_SCREEN}" width="{narrow["width"]}" '
            f'height="{narrow["height"]}" srcset="{narrow["frames"][0]}" '
            f'data-frames="{" ".join(narrow["frames"])}">'
        )
    picture = rf'<picture class="rislab-plot">{source}\g<0></picture>'
    return re.sub(r"<img [^>]*>", picture, shown, count=1)


def _for_site(notebook: NotebookNode, page: str, site: Path) -> NotebookNode:
    shown, key = copy.deepcopy(notebook), ""
    shown.metadata["language_info"] = chapters.LANGUAGE
    live.label(shown, page)
    for cell, part in list(chapters.parts(shown)):
        if part == "reason":
            cell.source += f"\n\n{key}\n\n</details>"
        for box in chapters.boxes(cell, "predict"):
            cell.source = cell.source.replace(box.source, folds.prediction(box))
            key = folds.answer_key(box)
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                figure = _pictures_to_files(_figure_html(cell, output), page, site)
                output.data, output.metadata = {"text/html": figure}, {}
    return shown


def read_source(app: Any, page: str, source: list[str]) -> None:
    if page in app.book.notebooks:
        notebook = reading_time.with_time(app.book, page)
        source[0] = nbformat.writes(_for_site(notebook, page, Path(app.outdir)))
    else:
        source[0] = with_buttons(source[0], Home.given())


def hold_punctuation(app: Any, tree: nodes.document, page: str) -> None:
    """Keep a comma or a suffix on the line of the formula before it."""
    for formula in list(tree.findall(nodes.math)):
        place = formula.parent.index(formula)
        text = next(iter(formula.parent.children[place + 1 :]), None)
        if isinstance(text, nodes.Text) and (end := re.match(r"\S+", text)):
            pair = nodes.inline(
                "", "", formula.deepcopy(), nodes.Text(end[0]), classes=["whole"]
            )
            formula.parent[place : place + 2] = [pair, nodes.Text(text[end.end() :])]


def adjust_page(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Add the buttons for the students' notebook, and remove the scripts for remote kernels."""
    # Jupyter Book adds one of these scripts twice, which fails.
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}".lower()]
    if page not in app.book.notebooks:
        return
    name = convert.file_name(page)
    launchers = [
        (f"Open in {service}", f"_static/images/{_LOGOS[service]}", url)
        for service, url in Home.given().launchers(name).items()
    ]
    download = context["pathto"](f"{convert.FOLDER}/{name}", 1)
    context["header_buttons"][:0] = [
        {"type": "link", "url": url, "tooltip": words, "icon": icon, "label": "notebook"}
        for words, icon, url in [
            *launchers,
            ("Download the notebook", "fas fa-download", download),
        ]
    ]


def write_notebooks(app: Any, error: Exception | None) -> None:
    """Put the students' notebooks into the site, for its download buttons."""
    if error is None:
        book = copy.copy(app.book)
        book.pages = {page: execute.stills(notebook) for page, notebook in book.pages.items()}
        published = Path(app.outdir) / convert.FOLDER
        scripts = Path(app.outdir) / "_static/save"
        folder.publish(book, published, Home.given())
        for download in Path(app.outdir).glob("_downloads/*/*.ipynb"):  # add its install cell
            shutil.copyfile(published / download.name, download)
        scripts.mkdir(exist_ok=True)
        for path in published.glob("*.ipynb"):  # see setUpDownloads in book.js
            call = f"saveNotebook(...{json.dumps([path.name, path.read_text('utf-8')])});"
            (scripts / f"{path.name}.js").write_text(call, encoding="utf-8")


def setup(app: Any) -> dict[str, bool]:
    app.set_html_assets_policy("always")  # MathJax, which previews and excerpts need too
    app.setup_extension("booktools.kit.files")
    app.setup_extension("booktools.site.folds")
    app.setup_extension("booktools.site.search")
    app.connect("builder-inited", run_notebooks, priority=900)
    app.connect("env-get-outdated", outdated)
    app.connect("source-read", read_source)
    app.connect("doctree-resolved", links.link)
    app.connect("doctree-resolved", hold_punctuation)
    app.connect("html-page-context", adjust_page, priority=900)
    app.connect("build-finished", write_notebooks)
    app.connect("build-finished", live.publish)
    return {"parallel_read_safe": True}
