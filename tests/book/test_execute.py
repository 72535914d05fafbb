"""The build runs a notebook when it has to, and only then."""

import shutil

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from booktools.run import execute, figure_previews, phone_layout


def notebook(code, prose=""):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    return new_notebook(cells=[new_markdown_cell(prose), new_code_cell(code)], metadata=kernel)


def test_a_run_is_kept_even_if_another_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(execute, "CACHE", tmp_path / "cache")
    code = f"print(open({str(tmp_path / 'runs')!r}, 'a', buffering=1).write('run\\n'))"
    with pytest.raises(execute.ExecutionError, match="(?s)bad: .*ZeroDivisionError"):
        execute.run({"good": notebook(code), "bad": notebook("1 / 0")})
    prose, cell = execute.run({"good": notebook(code, "New words")})["good"].cells
    assert (prose.source, cell.outputs[0].text) == ("New words", "4\n")
    assert (tmp_path / "runs").read_text(encoding="utf-8") == "run\n"


def test_a_plot_gets_a_copy_for_phones_and_is_itself_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(execute, "CACHE", tmp_path)
    plot = notebook(
        "import matplotlib.pyplot as plt\n"
        "fig, ax = plt.subplots(figsize=(6, 1))\n"
        "bars = ax.barh(['an axis', 'of words'], [1, 2])"
    )
    plot.cells.append(new_code_cell("print(fig.get_figwidth())"))
    executed = execute.run({"plot": plot})["plot"]
    (figure,), (width,) = (cell.outputs for cell in executed.cells[1:])
    assert figure.data[phone_layout.MIME_TYPE]["width"] == 420 and width.text == "6.0\n"
    assert {*execute.stills(executed).cells[1].outputs[0].data} == {"image/png", "text/plain"}


def test_a_run_keeps_what_is_illegible_on_a_phone(tmp_path, monkeypatch):
    monkeypatch.setattr(execute, "CACHE", tmp_path)
    flat = "import matplotlib.pyplot as plt\nplt.subplots()[1].set_aspect(0.1)"
    execute.run({"plot": notebook(flat)})
    (found,) = figure_previews.faults("plot")
    assert any(fault.startswith("a plot is") for fault in found)


def test_code_package_and_libraries_each_call_for_a_run(tmp_path, monkeypatch):
    package = shutil.copytree(execute.PACKAGE / "viz", tmp_path / "package")
    monkeypatch.setattr(execute, "PACKAGE", package)
    monkeypatch.setattr(execute, "_surroundings", execute._surroundings.__wrapped__)
    files = [execute.cache_file("x", notebook(code)) for code in ("1", "1", "2")]
    (package / "rislab.mplstyle").write_text("", encoding="utf-8")
    files.append(execute.cache_file("x", notebook("1")))
    version = execute.metadata.version
    monkeypatch.setattr(
        execute.metadata, "version", lambda x: version(x) * (1 + (x == "scipy"))
    )
    files.append(execute.cache_file("x", notebook("1")))
    assert files[0] == files[1] and len(set(files)) == 4
