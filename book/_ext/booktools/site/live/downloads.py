"""Pyodide from npm and NumPy from PyPI, each pinned by its version and its digest."""

import hashlib
import shutil
import subprocess
import sys
from pathlib import Path

from ...source.chapters import BuildError

# The wheel must be built for the Python and the platform of this Pyodide.
PYODIDE, PYTHON, PLATFORM = "314.0.8", "314", "pyemscripten_2026_0_wasm32"
PYODIDE_SHA256 = "9a52704e0ae5b07aaacb8e4fed9f1658e8024694a078695ea45ac79dee4cefcb"
NUMPY = "2.6.0"
NUMPY_SHA256 = "25d2d483a1f15de63ea4a840f2ba0995bcf6e752a51394d67d3460632022a7fc"
LONGEST_WAIT_S = 300


class Unavailable(Exception):
    """A file cannot be downloaded here. The message completes "because"."""


def _download(path: Path, sha256: str, program: str, *arguments: str) -> Path:
    """Run a program that downloads this file, unless the file is there already."""

    def is_whole() -> bool:
        return path.exists() and hashlib.sha256(path.read_bytes()).hexdigest() == sha256

    if is_whole():
        return path
    if not (found := shutil.which(program)):
        raise Unavailable(f"{program} is not installed")
    path.unlink(missing_ok=True)
    try:
        subprocess.run(
            [found, *arguments],
            cwd=path.parent,
            capture_output=True,
            check=True,
            timeout=LONGEST_WAIT_S,
        )
    except subprocess.SubprocessError:
        raise Unavailable(f"{path.name} could not be downloaded") from None
    if not is_whole():
        raise BuildError(f"{path} does not have the digest that {__file__} expects")
    return path


def fetch(folder: Path) -> tuple[Path, Path]:
    """Return Pyodide's archive and NumPy's wheel, which are kept in this folder."""
    folder.mkdir(parents=True, exist_ok=True)
    npm = ["npm", "pack", f"pyodide@{PYODIDE}", "--fetch-retries=0"]
    pip = [sys.executable, "-m", "pip", "download", f"numpy=={NUMPY}", "--no-deps"]
    pip += ["--only-binary=:all:", f"--platform={PLATFORM}", f"--python-version={PYTHON}"]
    wheel = f"numpy-{NUMPY}-cp{PYTHON}-cp{PYTHON}-{PLATFORM}.whl"
    return (
        _download(folder / f"pyodide-{PYODIDE}.tgz", PYODIDE_SHA256, *npm),
        _download(folder / wheel, NUMPY_SHA256, *pip),
    )
