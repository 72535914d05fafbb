"""The ``%%reveal`` magic, in a real kernel."""

import pytest

from ..support import ROOT
from ..support.programs import jupyter_kernel


@pytest.mark.slow
def test_a_prediction_shows_its_error_once_and_says_that_it_compiles(tmp_path):
    module = "from rislab.kernels import kernel\n@kernel\ndef twice(x): return 2 * x"
    (tmp_path / "uncompiled.py").write_text(module, encoding="utf-8")

    def run(code):
        heard = []
        reply = client.execute_interactive(code, output_hook=heard.append, timeout=300)
        errors = [x["content"]["ename"] for x in heard if x["msg_type"] == "error"]
        updates = [
            x["content"]["data"] for x in heard if x["msg_type"] == "update_display_data"
        ]
        return reply["content"]["status"], errors, updates

    with jupyter_kernel(
        tmp_path, PYTHONPATH=str(ROOT), NUMBA_CACHE_DIR=str(tmp_path)
    ) as client:
        run("%load_ext rislab.viz.reveal\nfrom uncompiled import twice")
        status, _, (notice, cleared) = run("%%reveal\nprint(twice(1))")
        assert status == "ok" and "compiling" in notice["text/plain"] and not cleared
        assert run("%%reveal\n1 / 0") == ("error", ["ZeroDivisionError"], [])
        assert run("%%reveal\n1 +") == ("error", ["SyntaxError"], [])
        assert run("unknown") == ("error", ["NameError"], [])
