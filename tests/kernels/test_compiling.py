"""Compiling the kernels: the notice, the cache, and doing without numba."""

import os
import shutil
import subprocess
import sys

import pytest

from rislab.kernels import kernel

from ..support import ROOT
from ..support.programs import python


@pytest.mark.slow
def test_results_are_the_same_without_numba():
    script = """
import rislab
system = rislab.Scenario(ris_shape=(3, 3), noise_dbm=-110, num_users=3).draw(0)
for bits, method, options in [(1, "sesd", {}), (3, "sesd", {}), (1, "sesd-plain", {}),
                              (1, "exhaustive", {}), (2, "search", {"effort": 0.01})]:
    result = rislab.optimize(system, rislab.uniform_alphabet(bits), method, **options)
    print(result.history.round(9), [step.nodes for step in result.iterations])
"""
    blocked = "import sys; sys.modules['numba'] = None"
    assert python("-W", "error", "-c", blocked + script) == python("-c", script)


def test_a_compile_is_announced_once(tmp_path):
    script = """
from rislab.kernels import kernel
@kernel
def twice(x): return 2 * x
print(twice(1), twice(1.5))
"""
    (tmp_path / "script.py").write_text(script, "utf-8")
    settings = {
        "capture_output": True,
        "text": True,
        "env": os.environ | {"PYTHONPATH": str(ROOT)},
    }
    done = subprocess.run([sys.executable, tmp_path / "script.py"], **settings)
    assert done.stdout == "2 3.0\n" and done.stderr.count("compiling") == 1


@pytest.mark.slow
def test_the_notice_in_a_notebook_passes_nbval(tmp_path):
    import nbformat

    module = "from rislab.kernels import kernel\n@kernel\ndef twice(x): return 2 * x"
    (tmp_path / "uncompiled.py").write_text(module, "utf-8")
    code = """
from rislab.kernels import notice
from uncompiled import twice
print("before")
print(twice(1), notice._notice.said)
"""
    stored = nbformat.v4.new_output("stream", text="before\n2 True\n")
    cell = nbformat.v4.new_code_cell(code, execution_count=1, outputs=[stored])
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "cold.ipynb")
    there = {
        "cwd": tmp_path,
        "env": os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path)},
    }
    assert "1 passed" in python("-m", "pytest", "--nbval", "--nbval-current-env", **there)


@pytest.mark.slow
def test_the_kernels_cache_is_never_stale(tmp_path):
    kernels = tmp_path / "rislab/kernels"
    shutil.copytree(ROOT / "rislab", kernels.parent, ignore=shutil.ignore_patterns("__py*"))
    head = "from . import kernel, subroutine\n"
    (kernels / "outer.py").write_text(
        f"{head}from .inner import f\n@kernel\ndef g(): return f()", "utf-8"
    )
    script = """
from rislab.kernels import announce_compiling, outer
with announce_compiling(lambda: print("compiling", end=" ")):
    print(outer.g())
"""

    def run(value):
        (kernels / "inner.py").write_text(
            f"{head}@subroutine\ndef f(): return {value}", "utf-8"
        )
        cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return python("-B", "-c", script, cwd=tmp_path, env=os.environ | cache).strip()

    assert [run(1), run(1), run(2)] == ["compiling 1", "1", "compiling 2"]


def test_a_kernel_that_cannot_be_cached_says_what_to_set():
    names = {}
    exec("def in_no_file(): return 1", names)
    with pytest.raises(OSError, match="NUMBA_CACHE_DIR"):
        kernel(names["in_no_file"])
