"""The students' notebooks."""

import re
from urllib.parse import unquote

import nbformat
import pytest

from booktools.notebooks import convert
from booktools.notebooks.folder import update, update_own
from booktools.notebooks.hosting import Home, with_buttons
from booktools.source import chapters
from booktools.source.chapters import Book

from ..support.small_book import change


def text(notebook):
    return "\n".join(cell.source for cell in notebook.cells)


def test_references_become_links(root):
    notebooks = convert.notebooks(Book(root), Home())
    two = " ".join(text(notebooks["02_two.ipynb"]).split())
    assert (
        "By [Lemma 1.1](01_one.ipynb#cell-id=lemma), [(1.1)](01_one.ipynb#cell-id=lemma) and"
        " [Figure 1.1](01_one.ipynb#cell-id=line), the [rates](glossary.ipynb#sum-rate) add up"
        " ([Björnson, 2020](<https://doi.org/10.1/x>)). See [Chapter 1](01_one.ipynb)."
        " But `(1.1)`, $f (1.1)$ and (0.5) are no links."
    ) in two
    assert "- Emil Björnson. *[On RIS]" in two
    assert "\n> $$a + b \\tag{1.1}$$\n" in text(notebooks["01_one.ipynb"])


def test_run_all_opens_no_solution_and_no_result(root):
    notebooks = convert.notebooks(Book(root), Home())
    *_, exercise, work, solution, _, _ = notebooks["02_two.ipynb"].cells
    assert "### Exercise 2.1 ★ Multiply" in exercise.source
    assert (work.cell_type, work.source) == ("code", "")
    pattern = r"<details>\n<summary>Solution<.*By machine.*print\(6 \* 7\).*42.*</details>"
    assert re.fullmatch(pattern, solution.source, re.DOTALL)
    *_, result, reason, _ = notebooks["01_one.ipynb"].cells
    assert result.source.startswith("%%reveal") and result.metadata.jupyter.outputs_hidden
    assert re.fullmatch("<details>.*A rising line.*It had to.*", reason.source, re.DOTALL)


def test_a_download_keeps_the_words_of_the_links_that_it_cannot_follow(root):
    notebooks = convert.notebooks(Book(root), Home(), published=True)
    two = " ".join(text(notebooks["02_two.ipynb"]).split())
    assert "By Lemma 1.1, (1.1) and Figure 1.1, the rates add up ([Björnson, 2020](<" in two
    assert "See Chapter 1. But" in two and "Contents" not in two


@pytest.mark.parametrize("published", [False, True])
def test_the_whole_edition_is_plain_and_its_links_lead_somewhere(published):
    notebooks = convert.notebooks(Book(), Home(), published)
    for name, notebook in notebooks.items():
        nbformat.validate(notebook)
        prose = "\n".join(x.source for x in notebook.cells if x.cell_type == "markdown")
        assert re.findall(r":::|\{[\w:]+\}`", prose) == [], name
        assert prose.count("<details>") == prose.count("</details>"), name
        words = chapters.VERBATIM.sub("", prose)
        for file, end in re.findall(r"\]\((?!<?http)([^)#]*)#?([^)]*)\)", words):
            if published and name != convert.CONTENTS:  # it is downloaded alone
                assert end and not file, (name, file, end)
            if file.startswith("../"):
                assert (chapters.ROOT / file[3:]).exists(), (name, file)
                continue
            target = notebooks[file or name]
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            places = [f"cell-id={cell.id}" for cell in target.cells]
            places += [heading.replace(" ", "-") for heading in headings]
            places += [] if file else re.findall('<a id="(.*?)"', prose)
            assert not end or unquote(end) in places, (name, file, end)


def test_an_update_never_overwrites_an_edit(root):
    folder, book = root / "notebooks", root / "book"
    assert update(Book(root), folder) == []
    change(folder / "01_one.ipynb", '"execution_count": null', '"execution_count": 7')  # a run
    change(folder / "02_two.ipynb", '"source": []', '"source": ["my answer"]')
    mine = (folder / "02_two.ipynb").read_bytes()
    assert update(Book(root), folder) == []
    assert '"execution_count": 7' in (folder / "01_one.ipynb").read_text(encoding="utf-8")

    change(book / "01_one.ipynb", "It had to.", "It must.")
    for old, new in [("Far on", "Later"), ("Later", "Last")]:
        change(book / "02_two.ipynb", old, new)
        (note,) = update(Book(root), folder)
        assert "02_two.new.ipynb" in note and update(Book(root), folder) == []
        assert f"## {new}" in text(chapters.read(folder / "02_two.new.ipynb"))
    assert "It must." in text(chapters.read(folder / "01_one.ipynb"))
    assert (folder / "02_two.ipynb").read_bytes() == mine

    (folder / "02_two.ipynb").unlink()
    update(Book(root), folder)
    assert "## Last" in text(chapters.read(folder / "02_two.ipynb"))


def test_damage_loses_nothing(root, capsys):
    folder = root / "notebooks"
    update_own(root)
    change(folder / "01_one.ipynb", "It had to.", "My note.")
    (folder / "02_two.ipynb").write_text('{"cells": [half a file', encoding="utf-8")
    (folder / ".written.json").unlink()
    before = {path: path.read_bytes() for path in folder.glob("0*")}
    update_own(root)
    (root / "book/01_one.ipynb").write_text("<<<<<<< HEAD", encoding="utf-8")
    update_own(root)
    assert {path: path.read_bytes() for path in before} == before
    assert "01_one.ipynb is not a notebook" in capsys.readouterr().out


def test_each_assignment_has_a_button_that_opens_its_own_notebook():
    book, home = Book(), Home("https://github.com/a/b")
    page = text(book.pages["book/assignments/index"])
    assert with_buttons(page, Home()) == page
    buttons = re.findall(r'href="(.*?)">Open in Colab', with_buttons(page, home))
    released = sorted(chapters.ROOT.glob("book/assignments/release/*/*.ipynb"))
    branch = "https://colab.research.google.com/github/a/b/blob/notebooks"
    assert buttons == [f"{branch}/{path.name}" for path in released]
    assert convert.assignment(released[0], Home()) == chapters.read(released[0])
