"""A book of two short chapters that uses every part of the form."""

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

FILES = {
    "_toc.yml": """\
root: book/intro
parts:
  - caption: Course
    chapters: [{file: book/01_one}, {file: book/02_two}, {file: book/glossary}]
""",
    "book/intro.md": "# Small",
    "book/glossary.md": "# Glossary\n\n:::{glossary}\nsum rate\n  All rates, (1.1).\n:::",
    "book/references.bib": r"""@misc{b, author = {Bj{\"o}rnson, Emil}, title = {On {RIS}},
        year = {2020}, doi = {10.1/x}}""",
}
LEMMA = r"""# One

:::{prf:lemma} Sums
:label: lemma-sum

$$
a +
b \tag{1.1}
$$
:::

:::{predict}
Does the line rise?

- [x] Yes, as $x$ does
  Its slope is positive.
- [ ] No
  It only looks flat.
:::"""
EXPLORER = """\
from rislab.viz import Slider, explore

draw = lambda fig, slope: fig.subplots().plot([0, slope])
explore(draw, alt="A line", size_inches=(2, 1), slope=Slider("slope", [1, 2]))"""
PROSE = r"""# Two

## Far on

By {prf:ref}`lemma-sum`, (1.1) and {numref}`fig-line`, the {term}`rates <sum rate>` add up
{cite:p}`b`. See [Chapter 1](01_one.ipynb). But `(1.1)`, $f (1.1)$ and (0.5) are no links."""


def write(root):
    (root / "book").mkdir(parents=True)
    for name, text in FILES.items():
        (root / name).write_text(text, encoding="utf-8")
    figure = {"mystnb": {"figure": {"name": "fig-line", "caption": "A rising line."}}}
    still = new_output("display_data", {"image/png": "AAAA", "text/plain": "A line"})
    one = [
        new_markdown_cell(LEMMA, id="lemma"),
        new_code_cell(EXPLORER, id="line", metadata=figure, outputs=[still]),
        new_markdown_cell("It had to."),
    ]
    two = [
        new_markdown_cell(PROSE),
        new_markdown_cell(":::{exercise} ★ Multiply\n:label: ex-02-1\n\nFind $6 · 7$.\n:::"),
        new_markdown_cell(":::{solution-start} ex-02-1\n:class: dropdown\n:::\n\nBy machine:"),
        new_code_cell("print(6 * 7)", outputs=[new_output("stream", text="42\n")]),
        new_markdown_cell(":::{solution-end}\n:::"),
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    for name, cells in [("01_one", one), ("02_two", two)]:
        nbformat.write(new_notebook(cells=cells, metadata=kernel), root / f"book/{name}.ipynb")
    return root


def change(path, old, new):
    source = path.read_text(encoding="utf-8")
    assert old in source
    path.write_text(source.replace(old, new), encoding="utf-8")
