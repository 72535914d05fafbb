"""Formgrader and the feedback, in a browser that has no network."""

import json
import os
import secrets
import subprocess
import sys
import time

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_raw_cell
from nbgrader.api import Gradebook
from playwright.sync_api import expect

from ..assignments.variants import A2, A6
from ..support.course import answered, cells, copy_course, instructor, read, submit, table
from ..support.programs import needs_bubblewrap

MARKED = (A2, A6)
SCRIPT = "window.ran = true"
MARKUP = f"Kept <script>{SCRIPT}</script><img src=x onerror='{SCRIPT}'> [mine](page.html)"
PIXEL = "R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw=="
DISPLAYS = f"""
from IPython.display import HTML, Javascript, Markdown, display
display(HTML({MARKUP!r}), Markdown({MARKUP!r}), Javascript({SCRIPT!r}))
"""


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    course = tmp_path_factory.mktemp("course")
    copy_course(course, MARKED)
    for assignment in MARKED:
        notebook = answered(assignment)
        notebook.cells.remove(cells(notebook)["question-3"])  # which earns a note and a flag
        cells(notebook)["question-2"].source += f"\n\n{MARKUP} ![pasted](attachment:a.gif)"
        cells(notebook)["question-2"].attachments = {"a.gif": {"image/gif": PIXEL}}
        mermaid = new_markdown_cell(f"```mermaid\n</pre>{MARKUP}\n```")
        notebook.cells += [new_code_cell(DISPLAYS), new_raw_cell(MARKUP), mermaid]
        submit(course, "student-a", assignment, notebook)
    instructor(course, "autograde", "a*")
    instructor(course, "generate_feedback", "a*")
    return course


@pytest.fixture(scope="module")
def formgrader(course):
    """Start `jupyter lab` in the course, and give its address and its token."""
    token, runtime = secrets.token_hex(), course / ".runtime"
    environment = dict.fromkeys(["JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR"], str(runtime))
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--port=0"]
    command += ["--ip=127.0.0.1", f"--IdentityProvider.token={token}"]
    with subprocess.Popen(command, cwd=course, env=os.environ | environment) as server:
        try:
            while not list(runtime.glob("jpserver-*-open.html")):
                assert server.poll() is None
                time.sleep(0.2)
            port = json.loads(
                next(runtime.glob("jpserver-*.json")).read_text(encoding="utf-8")
            )["port"]
            yield f"http://127.0.0.1:{port}", token
        finally:
            server.terminate()


def expect_formulas(page):
    page.locator("mjx-container svg").first.wait_for()
    assert page.locator("mjx-container svg").count() > 40
    assert page.locator("[data-mjx-error], mjx-container [fill=red]").count() == 0
    prose = " ".join(page.locator(".text_cell_render").all_inner_texts())
    assert "$" not in prose and "\\" not in prose
    assert "Notes from the automatic marking" in prose
    assert page.outside == []
    assert page.evaluate("window.ran") is None and "Kept" in prose
    assert page.locator("a[href='page.html']").count() == 0
    assert page.get_by_alt_text("pasted").evaluate("picture => picture.naturalWidth") == 1
    assert "Similar to" not in page.content()  # which is for the lecturer's tables alone


@pytest.mark.parametrize("assignment", MARKED)
def test_feedback_draws_its_formulas(page, course, assignment):
    page.set_default_timeout(120_000)
    page.goto((course / "feedback" / "student-a" / assignment / f"{assignment}.html").as_uri())
    expect_formulas(page)


@pytest.mark.parametrize("assignment", MARKED)
def test_formgrader_draws_its_formulas_and_takes_a_mark(page, course, formgrader, assignment):
    with Gradebook(f"sqlite:///{course / 'gradebook.db'}", "rislab") as gradebook:
        submission = gradebook.find_submission_notebook(assignment, assignment, "student-a").id
    page.set_default_timeout(120_000)
    address, token = formgrader
    page.request.get(f"{address}/lab?token={token}")  # as the marker does, which logs them in
    page.goto(f"{address}/formgrader/submissions/{submission}/")
    expect_formulas(page)
    expect(page.get_by_text("Marking guide")).to_have_count(3)
    page.wait_for_load_state("networkidle")
    with page.expect_response(lambda response: response.request.method == "PUT") as saved:
        page.locator(".nbgrader_cell:has(input#question-1) .full-credit").click()
    assert saved.value.json()["manual_score"] == saved.value.json()["max_score"]


@needs_bubblewrap
def test_formgraders_own_button_grades_in_the_same_way(page, course, formgrader):
    address, token = formgrader
    notebook = answered(A2)
    notebook.cells.append(new_code_cell(f"import os; print(os.listdir({str(course)!r}))"))
    submit(course, "student-b", A2, notebook)
    answer = page.request.post(
        f"{address}/formgrader/api/submission/{A2}/student-b/autograde",
        headers={"Authorization": f"token {token}"},
        timeout=300_000,
    )
    assert answer.json()["success"], answer.json()
    assert read("autograded/student-b", A2, course).cells[-1].outputs[0].text == "[]\n"
    assert table(course)["student-b", A2]["score"] == "30.0"
