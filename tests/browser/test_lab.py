"""The students' notebooks: in a real JupyterLab, and run where rislab is not installed."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import nbconvert
import nbformat
from playwright.sync_api import expect

from booktools.notebooks.folder import publish
from booktools.notebooks.hosting import Home
from booktools.source.chapters import Book

from ..support import ROOT, small_book
from ..support.site import solution_count


def test_a_student_runs_a_chapter(page, lab_address, tmp_path):
    page.set_default_timeout(180_000)
    page.goto(lab_address)
    page.get_by_role("link", name=Book().title("book/04_wmmse")).click()
    page.set_viewport_size({"width": 1280, "height": 16000})  # Lab draws only what is in view
    session = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session"
    page.wait_for_function(f"{session}?.path.includes('04_wmmse')")
    page.wait_for_function(f"{session}.kernel?.status === 'idle'")
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    notebook = page.locator(".jp-NotebookPanel").last  # the one opened last
    fold = notebook.locator(".jupyter-widget-Accordion", has_text="for Figure").first
    picture = fold.locator("img")
    fold.wait_for()
    last = solution_count(Book().pages["book/04_wmmse"]) - 1
    notebook.get_by_text("Solution", exact=True).nth(last).wait_for()
    expect(picture).to_be_hidden()
    assert notebook.locator("details[open], mjx-merror").count() == 0
    assert ":::" not in notebook.inner_text()

    fold.get_by_text("Predict first").click()
    before = picture.get_attribute("src")
    fold.locator(".noUi-handle").first.press("ArrowRight")
    expect(picture).not_to_have_attribute("src", before, timeout=60_000)

    page.evaluate("jupyterapp.commands.execute('docmanager:save')")
    saved = nbformat.read(tmp_path / "notebooks/04_wmmse.ipynb", 4)
    result = next(cell for cell in saved.cells if "click for Figure" in cell.source)
    assert result.execution_count
    exported, _ = nbconvert.HTMLExporter().from_notebook_node(
        nbformat.v4.new_notebook(cells=[result])
    )
    assert before.partition(",")[2] in exported

    page.set_viewport_size({"width": 1280, "height": 900})
    notebook.get_by_role("link", name="(3.4)").first.click()
    page.wait_for_function(f"{session}?.path.includes('03_uplink')")
    equation = notebook.locator(".jp-MarkdownCell:has([data-jupyter-id=equation-3-4])")
    expect(equation).to_be_in_viewport(timeout=60_000)
    assert page.get_by_text("Jupyter news").count() == 0 and page.outside == []


def test_a_download_installs_rislab_from_git_and_exports_its_pictures(page, tmp_path):
    repository = tmp_path / "repository"
    shutil.copytree(ROOT / "rislab", repository / "rislab")
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, repository)
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for words in ("init --quiet", "add --all", "commit --quiet --message test"):
        subprocess.run([*git, *words.split()], check=True)
    commit = subprocess.check_output([*git, "rev-parse", "HEAD"], encoding="utf-8").strip()
    book = Book(small_book.write(tmp_path / "small"))
    publish(book, tmp_path / "out", Home(repository.as_uri(), commit))

    # Like Colab, this Python has the libraries but not rislab.
    venv.create(tmp_path / "python", symlinks=True)
    folder = Path(sysconfig.get_path("purelib", vars={"base": tmp_path / "python"}))
    (folder / "libraries.pth").write_text("\n".join(site.getsitepackages()), encoding="utf-8")
    command = ["-m", "nbconvert", "--execute", "--to", "html", "01_one.ipynb"]
    # No network is needed. The second variable turns build isolation off, despite its value.
    offline = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0", "PYTHONPATH": ""}
    offline["JUPYTER_PATH"] = str(Path(sys.prefix) / "share/jupyter")  # nbconvert's templates
    python = tmp_path / "python/bin/python"
    subprocess.run(
        [python, *command], cwd=tmp_path / "out", env=os.environ | offline, check=True
    )
    assert (folder / "rislab/viz/rislab.mplstyle").exists()
    page.goto((tmp_path / "out/01_one.html").as_uri())
    assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [400]
