"""Progress bars, in a real kernel and without one."""

import pytest

from rislab.viz import show_progress

from ..support import ROOT
from ..support.programs import jupyter_kernel

LOOP = "total = sum(rislab.viz.show_progress(range(5), 'adding'))"
SWEEP = "_ = rislab.sweep(rislab.Scenario(), 'power_dbm', [0], ['random'], draws=5, jobs=1)"


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """Give a function that runs a cell, and returns the kinds and contents of its outputs."""

    def run(code):
        heard = []
        reply = client.execute_interactive(code, output_hook=heard.append, timeout=300)
        assert reply["content"]["status"] == "ok"
        kinds = ("stream", "display_data", "update_display_data")
        return [(x["msg_type"], x["content"]) for x in heard if x["msg_type"] in kinds]

    with jupyter_kernel(tmp_path_factory.mktemp("bars"), PYTHONPATH=str(ROOT)) as client:
        run("import rislab, rislab.viz\n%load_ext rislab.viz.reveal")
        yield run


@pytest.mark.parametrize("code", [LOOP, SWEEP, f"%%reveal\n{LOOP}"])
def test_a_bar_shows_in_a_notebook_and_leaves_nothing(outputs, code):
    heard = outputs(code)
    updates = [content["data"] for kind, content in heard if kind == "update_display_data"]
    assert "0/5" in updates[0]["text/plain"] and updates[-1] == {}
    assert "0/5" not in str(
        [content for kind, content in heard if kind != "update_display_data"]
    )


def test_a_loop_that_is_interrupted_clears_its_bar(outputs):
    code = (
        "try:\n    for _ in rislab.viz.show_progress(range(5)): 1 / 0\nexcept Exception: pass"
    )
    *_, (kind, content) = outputs(code)
    assert (kind, content["data"]) == ("update_display_data", {})


def test_outside_a_notebook_the_bar_stays_out_of_the_printed_results(capsys):
    assert list(show_progress("abc", "letters")) == ["a", "b", "c"]
    printed = capsys.readouterr()
    assert printed.out == "" and "letters" in printed.err
