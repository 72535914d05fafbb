"""Importing the package, and installing it."""

import os
import shutil

import pytest

from ..support import ROOT
from ..support.programs import python


def test_import_is_light():
    loaded = python("-c", "import sys, rislab; print(*sys.modules)").split()
    assert "rislab.model.system" in loaded
    heavy = {"matplotlib", "numba", "ipywidgets", "h5py", "scipy", "threadpoolctl", "tqdm"}
    assert not heavy & set(loaded)


@pytest.mark.slow
def test_the_installed_package_runs_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "rislab", source / "rislab", ignore=shutil.ignore_patterns("__py*"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip = ["-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation"]
    python(*pip, "--target", site, source)
    files = {p.relative_to(source) for p in (source / "rislab").rglob("*") if p.is_file()}
    assert all((site / file).exists() for file in files)
    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert str(site) in python("-c", "import rislab; print(rislab.__file__)", **there)
    arguments = ["reproduce", "--out", "out", "--draws", 1, "--max-nodes", 1e4]
    assert "steps were proven" in python("-m", "rislab", *arguments, **there)
