"""The parts of the live cells that need no browser."""

import ast
import json
from types import SimpleNamespace

import pytest

from booktools.site import live
from booktools.site.live import downloads
from booktools.site.live.session import Session
from booktools.source.chapters import Book, BuildError
from booktools.source.names import needed_by_last


@pytest.mark.parametrize(
    ("cells", "needed"),
    [
        (["a = 1", "b = 2", "a"], [0]),
        (["a = 1", "a = 2", "a"], [1]),
        (["a = 1", "b = a", "a = 2", "a, b"], [0, 1, 2]),
        (["a = 1", "a = 2; a"], []),
        (["a = 1", "def f(): return a", "a = 2", "f()"], [1, 2]),
        (["a = []", "a.append(1)", "print(a)", "a"], [0, 1]),
        (["a = [0]", "def f(): a[0] += 1", "f()", "a"], [0, 1, 2]),
        (["a = [0]", "def f(a): a[0] = 1", "a"], [0, 1]),
        (["rng = np.random.default_rng(0)", "x = rng.random()", "rng.random()"], [0, 1]),
        (["x = 1", "[x for x in range(2)]"], []),
    ],
)
def test_a_cell_needs_those_that_lead_to_its_names(cells, needed):
    assert needed_by_last([ast.parse(cell) for cell in cells]) == needed


def test_no_live_cell_needs_one_that_is_marked_as_too_slow():
    marked = []
    for page, notebook in Book().pages.items():
        cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
        slow = {
            n for n, x in enumerate(cells) if "needs-notebook" in x.metadata.get("tags", [])
        }
        for place in (n for n, cell in enumerate(cells) if live.is_live(cell, page)):
            trees = [ast.parse(cell.source) for cell in cells[: place + 1]]
            assert not slow.intersection(needed_by_last(trees)), cells[place].id
        marked += slow
    assert len(marked) == 3  # as the introduction says


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = Session()

    def run(*sources, original="a = 0"):
        cells = [[str(n), source, original, True] for n, source in enumerate(sources)]
        request, output = json.dumps({"cells": cells, "answers": {}}), []
        reply = json.loads(session.run(request, output.append))
        return "".join(output) + reply.get("error", "")

    return run


def test_a_second_press_gives_the_same_and_an_edit_above_counts(run):
    cells = "import math; a = [1]; print('not shown')", "a.append(math.floor(2.5)); a"
    assert run(*cells) == run(*cells) == "[1, 2]\n"
    assert run(cells[0].replace("1", "7"), cells[1]) == "[7, 2]\n"
    cells = "a = (n for n in range(9))", "next(a)"
    assert run(*cells) == run(*cells) == "0\n"
    assert run("pass", "a").endswith("NameError: name 'a' is not defined")


def test_errors_show_the_readers_lines_alone(run):
    assert run("def f():\n    import json; json.loads('')", "1\nf()").startswith(
        "Line 2 of this cell:\n    f()\n"
        "Line 2 of a cell above:\n    import json; json.loads('')\njson.decoder.JSONDecodeError"
    )
    assert run("a = (", "a").startswith("Line 1 of a cell above:\n    a = (\nSyntaxError")
    assert run("b = (", "1", original="b = 0") == "1\n"
    assert run("1\nreturn").startswith("Line 2 of this cell")
    assert run("def f(): f()\nf()").count("\n") < 20
    assert run("raise SystemExit(3)").endswith("SystemExit: 3")


@pytest.fixture
def app(tmp_path):
    return SimpleNamespace(srcdir=tmp_path, outdir=tmp_path / "html")


def test_without_npm_the_build_goes_on_and_says_so_in_one_line(app, monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    live.publish(app, None)
    (line,) = capsys.readouterr().out.splitlines()
    assert "Run buttons" in line and "npm is not installed" in line


def test_a_download_that_fails_or_differs_is_not_published(app, monkeypatch, capsys):
    def download(command, cwd, **_):
        (cwd / f"pyodide-{downloads.PYODIDE}.tgz").write_bytes(b"something else")

    def fail(command, **_):
        raise downloads.subprocess.CalledProcessError(1, command)

    monkeypatch.setattr(downloads.shutil, "which", str)
    monkeypatch.setattr(downloads.subprocess, "run", download)
    with pytest.raises(BuildError, match="digest"):
        live.publish(app, None)
    monkeypatch.setattr(downloads.subprocess, "run", fail)
    live.publish(app, None)
    assert "could not be downloaded" in capsys.readouterr().out and not app.outdir.exists()
