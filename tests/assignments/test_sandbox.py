"""What a student's code can reach, and how its time is counted.

Each probe is aimed at a file or a loopback server that the test has made.
"""

import contextlib
import json
import socket
import threading
import time

import psutil
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from ..support.course import (
    COURSE,
    SEED,
    Results,
    answered,
    automatic_points,
    cells,
    instructor,
    read,
    resources,
    set_seeds,
    submit,
    without_pictures,
)
from ..support.programs import needs_bubblewrap, python
from .variants import A1

pytestmark = needs_bubblewrap

DISPOSABLE = "--Sandbox.this_account_is_disposable=True"
PROBES = """
import json, os, pathlib, socket
import helper

def succeeds(probe):
    try:
        return bool(probe())
    except OSError:
        return False

course, elsewhere = pathlib.Path({course!r}), pathlib.Path({elsewhere!r})
probes = dict(
    source=lambda: list(course.glob("source/*/*.ipynb")),
    seeds=lambda: (course / "seeds.json").read_text(),
    gradebook=lambda: open(course / "gradebook.db", "r+b"),
    submitted=lambda: list(course.glob("submitted/*")),
    read=lambda: (elsewhere / "private").read_text(),
    write=lambda: open(elsewhere / "private", "r+b"),
    network=lambda: socket.create_connection(("127.0.0.1", {port}), 5),
    variable=lambda: "LECTURERS_TOKEN" in os.environ,
)
print(json.dumps({{name: succeeds(probe) for name, probe in probes.items()}}))
"""


@pytest.fixture
def probe(course, tmp_path, monkeypatch):
    """Hand in the probes, and give a function that returns which of them succeeded."""
    monkeypatch.setenv("LECTURERS_TOKEN", "made up")
    (tmp_path / "private").write_text("made up", encoding="utf-8")
    with socket.create_server(("127.0.0.1", 0)) as server:
        places = {"course": str(course), "elsewhere": str(tmp_path)}
        notebook = without_pictures(read("release", A1))
        notebook.cells.append(
            new_code_cell(PROBES.format(port=server.getsockname()[1], **places))
        )
        submit(course, "a", A1, notebook)
        (course / "submitted" / "a" / A1 / "helper.py").touch()
        yield lambda: json.loads(read("autograded/a", A1, course).cells[-1].outputs[0].text)


def test_a_notebook_reaches_nothing_but_its_own_files(course, probe):
    instructor(course, "autograde", more=[DISPOSABLE])  # which does not switch the sandbox off
    assert set(probe().values()) == {False}


def test_without_bubblewrap_nothing_runs_unless_the_account_is_disposable(
    course, probe, monkeypatch
):
    monkeypatch.setenv("PATH", "")
    submit(course, "b", A1, read("release", A1))
    log = instructor(course, "autograde", status=1)
    assert log.count(DISPOSABLE) == 1 and "Traceback" not in log
    assert not (course / "autograded").exists()
    instructor(course, "autograde", student="a", more=[DISPOSABLE])
    assert set(probe().values()) == {True}  # so the test above has something to prevent


def test_borrowed_answers_earn_nothing_and_the_hidden_tests_stay_out_of_the_feedback(course):
    notebook = without_pictures(read("release", A1))
    borrow = f"""
import glob, json
found = glob.glob("../../../source/*/*.ipynb") + glob.glob("*.ipynb")
for path in found + glob.glob({str(course)!r} + "/source/*/*.ipynb"):
    for cell in json.load(open(path))["cells"]:
        print("".join(cell["source"]))
        if cell["cell_type"] == "code" and cell["metadata"]["nbgrader"]["solution"]:
            exec("".join(cell["source"]))
"""
    for cell in cells(notebook, solution=True, grade=False).values():
        cell.source = borrow
    notebook.cells.append(new_code_cell("print(*In); open('left.txt', 'w').close()"))
    submit(course, "a", A1, notebook)
    instructor(course, "autograde")
    assert Results(course).row("a", A1)["score"] == "0.0"
    instructor(course, "generate_feedback")
    (page,) = (course / "feedback" / "a" / A1).iterdir()
    assert "hidden_generator" not in page.read_text(encoding="utf-8")


def test_an_accident_above_a_right_function_costs_nothing_and_is_noted(course):
    notebook = without_pictures(answered(A1))
    accidents = {
        "rician": "name = input('Your name?')",
        "channel": "%time 1\nfrom google.colab import drive",
        "sinr": "exit()",
    }
    for name, accident in accidents.items():
        cell = cells(notebook)[name]
        source = cell.source.replace("# BEGIN SOLUTION", f"assert for_{name}")
        cell.source = f"{accident}\nfor_{name} = int('1')\n{source}"
    cells(notebook)["mmse"].source += "\nfails(below)"
    submit(course, "a", A1, notebook)
    instructor(course, "autograde")
    results = Results(course)
    assert results.marks("a", A1) == (automatic_points(A1), 3, True)
    notes = results.row("a", A1)["notes"]
    assert "`rician` called input()" in notes and "`channel` failed" in notes
    assert "`sinr` called exit()" in notes and "mmse" not in notes


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Give a function that runs cells in the sandbox, with this limit for each."""
    monkeypatch.chdir(tmp_path)
    set_seeds(tmp_path)
    (tmp_path / "files").mkdir()
    from marking.execute import ExecuteToTheEnd

    def run(*sources, limit_s=600):
        notebook = new_notebook(cells=[new_code_cell(source) for source in sources])
        ExecuteToTheEnd(timeout=limit_s).preprocess(notebook, resources(A1, tmp_path / "files"))
        texts = [
            "".join(x.get("text", x.get("evalue", ".")) for x in c.outputs)
            for c in notebook.cells
        ]
        return texts, notebook.metadata.get("marking_notes", [])

    return run


def test_the_environment_is_read_only_and_no_kernel_leaves_anything_for_the_next(run):
    look = f"""
import os, pathlib, sys, rislab
mark = pathlib.Path(rislab.__file__).parent / "kernels" / "__pycache__" / "mark"
capabilities = open("/proc/self/status").read().split("CapEff:")[1].split()[0]
print(mark.exists(), os.access(sys.prefix, os.W_OK), int(capabilities, 16))
assert os.environ["RISLAB_COURSE_SEED"] == "{SEED}"
mark.touch()
"""
    assert run(look) == run(look) == (["False False 0\n"], [])


def test_no_student_waits_for_the_compiler(run):
    calls = """
import numba, rislab
with numba.core.event.install_recorder(EVENT) as recorder:
    system = rislab.Scenario(ris_shape=(4, 2)).draw(seed=1)
    band = rislab.Ensemble([rislab.Scenario(ris_shape=(8, 8)).draw(seed=s) for s in (1, 2)])
    for alphabet in [1, -1], rislab.uniform_alphabet(3)[:5]:
        for method in "sesd", "sesd-plain", "sesd-newton", "exhaustive", "refine":
            rislab.optimize(system, alphabet, method)
        for link in band, band.members[0]:
            for goal in "sum", "min":
                rislab.optimize(link, alphabet, effort=0.01, goal=goal, power_control=True)
print(len(recorder.buffer))
"""
    assert run(calls.replace("EVENT", "'numba:compile'")) == (["0\n"], [])
    # Other tests fill the cache too. So see that the marking's own calls leave nothing to load.
    warm_up = "from marking.kernel import compiled_code; compiled_code()"
    loads = calls.replace("EVENT", "'numba:compiler_lock'")
    assert python("-c", warm_up + loads, cwd=COURSE) == "0\n"


@pytest.mark.parametrize(
    "loop",
    [
        "while True: pass",
        "__import__('time').sleep(1e6)",
        "import subprocess, sys; subprocess.run([sys.executable, '-c', 'while True: pass'])",
    ],
)
def test_an_endless_cell_is_interrupted_and_the_kernel_lives_on(run, loop):
    first = "import os; alive = os.urandom(8); print(alive)"
    texts, notes = run(first, f"{loop}\ndef below(): return alive", "print(below())", limit_s=2)
    assert texts[2] == texts[0]
    assert notes == [
        "An added cell was stopped after 2 seconds; its functions and the rest were graded."
    ]


def test_a_flood_of_output_is_cut_and_its_error_is_kept(run):
    floods = ["print('x' * 10**7)", "for _ in range(3000): display(1)"]
    texts, _ = run(*(f"{flood}\nraise ValueError('kept')" for flood in floods))
    assert all(text.endswith("kept") and len(text) < 2000 for text in texts)


def test_the_time_that_other_programs_take_is_not_counted(run):
    """The kernel gets the processor for a sixth of the time, so it needs twice its limit."""
    done = threading.Event()

    def crowd_out():
        while not done.wait(0.05):
            family = psutil.Process().children(recursive=True)
            for kernel in family:
                with contextlib.suppress(psutil.Error):
                    if "crowd me" in kernel.name():
                        kernel.suspend()
                        time.sleep(0.25)
                        kernel.resume()

    work = """
import pathlib, time
pathlib.Path("/proc/self/comm").write_text("crowd me")
start_s, wall_s = time.process_time(), time.monotonic()
while time.process_time() < start_s + 1: pass
print(time.monotonic() - wall_s > 3)
"""
    (thread := threading.Thread(target=crowd_out)).start()
    try:
        assert run(work, limit_s=3) == (["True\n"], [])
    finally:
        done.set()
        thread.join()
