"""Bring the student's notebooks up to date, and open their contents in JupyterLab."""

from pathlib import Path

from jupyterlab.labapp import LabApp

from ..source.chapters import ROOT
from . import folder
from .convert import CONTENTS, FOLDER


def main(options: list[str]) -> None:
    """Start JupyterLab, with these options after ours."""
    folder.update_own(ROOT)
    ours = [
        f"--ServerApp.root_dir={ROOT}",
        f"--LabApp.default_url=/lab/tree/{FOLDER}/{CONTENTS}",
        # JupyterLab neither calls out nor asks whether it may; see overrides.json.
        f"--LabApp.app_settings_dir={Path(__file__).resolve().parent}",
        "--LabApp.extension_manager=readonly",
    ]
    LabApp.launch_instance([*ours, *options])
