"""All that a reader can open: solutions, predictions and folded code.

Each is a ``<details>``, which needs no script. ``book/_static/folds.js`` remembers it by its
``data-key``. A key comes from what the fold is about, because a new edition may renumber it.
"""

import hashlib
import html
from typing import Any

from docutils import nodes
from myst_nb.sphinx_ import HideCodeCellNode, depart_HideCellInput

from ..source import chapters, plain_markdown
from .links import raw

_KEY_LENGTH = 12


def _key(*about: str) -> str:
    """Return the attribute by which a fold is remembered."""
    words = " ".join(about).split()
    digest = hashlib.sha256(" ".join(words).encode()).hexdigest()
    return f'data-key="{digest[:_KEY_LENGTH]}"'


def prediction(box: chapters.Box) -> str:
    """Return a prediction as HTML, and open the fold over its result."""
    question, answers = chapters.prediction(box)
    folds = [
        plain_markdown.details(
            answer.text,
            plain_markdown.verdict(answer),
            f'class="answer{" right" * answer.right}" {_key(question, answer.text)}',
        )
        for answer in answers
    ]
    return "\n\n".join(
        [
            '<div class="admonition predict"><p class="admonition-title">Predict</p>',
            question,
            *folds,
            f'</div><details class="reveal" {_key(question)}>'
            "<summary>Skip, and show the result</summary>",
        ]
    )


def answer_key(box: chapters.Box) -> str:
    """Return the words on all answers, which on paper follow the reason."""
    lines = zip("abcd", chapters.prediction(box)[1], strict=False)
    key = "\n\n".join(
        f"({letter}) {plain_markdown.verdict(answer)}" for letter, answer in lines
    )
    return f'<div class="answer-key">\n\n{key}\n\n</div>'


def _is_dropdown(node: nodes.Node) -> bool:
    return isinstance(node, nodes.Admonition) and "dropdown" in node["classes"]  # type: ignore[index]


def fold_dropdowns(app: Any, tree: nodes.document, page: str) -> None:
    """Fold each solution, and any other box of the class "dropdown", under a bar with no link.

    sphinx-togglebutton would do it, but fails on a click at any markup in the title.
    """
    book: chapters.Book = app.book
    exercises = {
        box.label: box
        for cell in book.pages[page].cells
        for box in chapters.boxes(cell, "exercise")
    }
    box: Any
    for box in list(tree.findall(_is_dropdown)):
        title, *body = box.children
        if exercise := exercises.get(box.get("target_label")):
            words = f"Solution to {book.labels[exercise.label].name}"
            attributes = f'class="admonition solution" {_key(exercise.body)}'
        else:
            words = title.astext()
            attributes = f'class="admonition" {_key(words)}'
        bar = f'<summary class="admonition-title">{html.escape(words)}</summary>'
        fold = [raw(f"<details {attributes}>{bar}"), nodes.container("", *body)]
        box.parent.replace(box, nodes.container("", *fold, raw("</details>"), ids=box["ids"]))


def _visit_folded_code(writer: Any, node: HideCodeCellNode) -> None:
    """Write what MyST-NB does, without the label that gives every fold the same name."""
    cell_id = [name for name in node.parent["classes"] if name.startswith("tag_id-")]
    writer.body.append(
        f'<details class="admonition hide {" ".join(node["classes"])}" '
        f"{_key(*cell_id, *node['classes'])}><summary>"
        f'<p class="collapsed admonition-title">{html.escape(node["prompt_show"])}</p>'
        f'<p class="expanded admonition-title">{html.escape(node["prompt_hide"])}</p>'
        "</summary>\n"
    )


def setup(app: Any) -> dict[str, bool]:
    app.setup_extension("myst_nb")
    visitors = (_visit_folded_code, depart_HideCellInput)
    app.add_node(HideCodeCellNode, override=True, html=visitors)
    app.connect("doctree-resolved", fold_dropdowns)
    return {"parallel_read_safe": True}
