"""``rislab reproduce``, and how it resumes."""

import csv
import json
import os
import shutil
import signal
import time

import pytest

from rislab import load_sweep
from rislab.cli import main

from ..support import DATA
from ..support.programs import posix_only, python, running


@pytest.mark.slow
def test_reproduce_finishes_a_folder_of_0_1_0(tmp_path, capsys):
    begun = DATA / "reproduce-format-1"
    shutil.copytree(begun, tmp_path, dirs_exist_ok=True)
    command = ["reproduce", "--out", str(tmp_path), "--jobs", "1", "--max-nodes", "1e3"]
    assert main([*command, "--draws", "1"]) == 0
    assert "stopped early" in capsys.readouterr().out
    assert (tmp_path / "settings.json").read_bytes() == (begun / "settings.json").read_bytes()
    for old in begun.glob("*.jsonl"):
        assert set(load_sweep(old).records) <= set(load_sweep(tmp_path / old.name).records)
    assert not any(b"Type3" in path.read_bytes() for path in tmp_path.glob("*.pdf"))
    for suffix, magic in (("png", b"\x89PNG"), ("pdf", b"%PDF")):
        assert [p.read_bytes()[:4] for p in tmp_path.glob(f"*.{suffix}")] == [magic] * 4
    table = list(csv.DictReader((tmp_path / "draws.csv").read_text("utf-8").splitlines()))
    assert len(table) == 2 * (2 + 5 * 2)
    assert {row["noise_dbm"] for row in table} == {"-160", "-100"}
    assert json.loads((tmp_path / "settings.json").read_text("utf-8"))["settings"]["draws"] == 1
    assert main([*command, "--draws", "2"]) == 2
    assert "draws = 1, not 2" in capsys.readouterr().err


@pytest.mark.slow
@posix_only
def test_reproduce_resumes_after_ctrl_c_and_after_a_kill(tmp_path):
    command = ["-m", "rislab", "reproduce", "--draws", 3, "--max-nodes", 1e5, "--out"]
    python(*command, tmp_path / "whole", "--jobs", 1)
    out = tmp_path / "broken"
    for sign, awaited in [
        (signal.SIGINT, "power_noise-160"),
        (signal.SIGKILL, "power_noise-100"),
    ]:
        with running(*command, out, "--jobs", 2) as process:
            while not (out / f"{awaited}dBm.jsonl").exists():
                assert process.poll() is None
                time.sleep(0.01)
            os.killpg(process.pid, sign)
            errors = process.communicate(timeout=60)[1]
        assert not (out / "draws.csv").exists()
        if sign == signal.SIGINT:
            assert process.returncode == 130
            # A worker that is still starting may print a traceback of its own.
            assert "the same command resumes" in errors and "reproduce.py" not in errors
    python(*command, out, "--jobs", 2)
    assert (out / "draws.csv").read_bytes() == (tmp_path / "whole/draws.csv").read_bytes()
