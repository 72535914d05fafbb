"""Every student's notebook in a kernel that behaves as Colab's does.

Each runs as far as its first widget. Set RISLAB_TEST_WHOLE to run the chapters to their ends.
"""

import os
import re
from pathlib import Path

import pytest

from booktools.notebooks import convert
from booktools.notebooks.hosting import Home
from booktools.source.chapters import Book

from ..support import colab_stand_in
from ..support.colab_stand_in import MARK, WIDGET_VIEW
from ..support.programs import jupyter_kernel

HOME = Home("https://github.com/a/b", "1234", "https://a.github.io/b")
CODE = {
    name: [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    for name, notebook in convert.notebooks(Book(), HOME).items()
}
MAKES_A_WIDGET = re.compile(r"%%reveal|\b(explore|play\.\w+)\(")
SLOW_BEFORE_THE_FIRST_WIDGET = {"10_lab.ipynb"}
CUSTOM_WIDGET = "import anywidget; anywidget.AnyWidget()"


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """One kernel serves all notebooks, which saves importing the libraries each time."""
    paths = [str(Path(colab_stand_in.__file__).parent), os.environ.get("PYTHONPATH", "")]
    folder = tmp_path_factory.mktemp("colab")
    with jupyter_kernel(folder, PYTHONPATH=os.pathsep.join(paths)) as client:
        yield client


@pytest.fixture
def run(kernel):
    """Give a function that runs a cell as a person would, and returns the kernel's messages."""

    def run(code):
        messages = []
        reply = kernel.execute_interactive(
            code, allow_stdin=True, output_hook=messages.append, timeout=900
        )["content"]
        assert reply["status"] == "ok", f"{reply['ename']}: {reply['evalue']}\n\n{code}"
        return [message["content"] for message in messages]

    run("%reset -f\n%reload_ext colab_stand_in")
    return run


def widgets(messages):
    return [message for message in messages if WIDGET_VIEW in message.get("data", {})]


def beginning(name):
    """Return a notebook's code as far as its first widget, or else its import of rislab."""
    cells = CODE[name]
    ends = [i for i, code in enumerate(cells) if MAKES_A_WIDGET.search(code)]
    if not ends or name in SLOW_BEFORE_THE_FIRST_WIDGET:
        ends = [i for i, code in enumerate(cells) if re.search("(import|from) rislab", code)]
    return cells[: ends[0] + 1]


@pytest.mark.parametrize("name", [name for name, cells in CODE.items() if cells])
def test_a_notebook_installs_rislab_and_shows_its_widgets(run, name):
    cells = CODE[name]
    assert f'%pip install --quiet "{HOME.requirement}"' in cells[0]
    is_chapter = "rislab.viz.reveal" in cells[0]
    if not (is_chapter and "RISLAB_TEST_WHOLE" in os.environ):
        cells = beginning(name)
    shown = [widgets(run(code)) for code in cells]
    assert any(shown) == any(map(MAKES_A_WIDGET.search, cells))
    if is_chapter:  # wherever its first custom widget comes, it may be inside a fold
        (fold,) = widgets(run(f"%%reveal\n{CUSTOM_WIDGET}"))
        assert MARK in fold["metadata"]


def test_a_fold_holds_all_that_the_cell_shows_and_later_widgets_keep_the_manager(run):
    run("%reload_ext rislab.viz.reveal")
    messages = run(
        "%%reveal Look\nprint('words')\n"
        "display({'text/plain': 'a table'}, raw=True)\n"
        "from rislab.viz import play; play.beam()"
    )
    (fold,) = [message for message in messages if "text" in message or "transient" in message]
    assert MARK in fold["metadata"] and "image/png" in fold["data"]

    states = {}
    for message in messages:
        if "comm_id" in message:
            states.setdefault(message["comm_id"], {}).update(message["data"].get("state", {}))

    def children(state):
        return [states[child.removeprefix("IPY_MODEL_")] for child in state["children"]]

    accordion = states[fold["data"][WIDGET_VIEW]["model_id"]]
    assert accordion["selected_index"] is None
    text, table, figure = children(*children(accordion))
    assert text["outputs"][0]["text"] == "words\n"
    assert table["outputs"][0]["data"] == {"text/plain": "a table"}
    assert figure["_model_module"] == "anywidget"
    (later,) = widgets(run("play.beam()"))
    assert MARK in later["metadata"]
