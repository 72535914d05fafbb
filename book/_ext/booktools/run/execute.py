"""Run notebooks on all cores, and only when their code, the package or a library has changed.

A run is kept in ``_build/executed``. It holds what the site needs (the explorers' frames as
HTML), a sharp PNG of every figure, an SVG copy of it, and a narrow one for phones.
"""

import base64
import copy
import functools
import hashlib
import io
import json
import os
import re
import sys
import tempfile
import time
from importlib import metadata
from multiprocessing.pool import ThreadPool
from pathlib import Path

import joblib
import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode
from PIL import Image

import rislab
from rislab.viz import explorer, pictures

from ..source.chapters import LANGUAGE, ROOT, BuildError
from . import legibility, phone_layout, slider_frames

CACHE = ROOT / "_build" / "executed"
PACKAGE = Path(rislab.__file__).parent
_FIGURES = [
    "--InlineBackend.figure_formats=png",
    "--InlineBackend.figure_formats=svg",
    f"--InlineBackend.print_figure_kwargs={ {'bbox_inches': 'tight', 'dpi': pictures.DPI} }",
    f"--IPKernelApp.extra_extensions={slider_frames.__name__}",
]


class ExecutionError(BuildError):
    """Some notebooks raised an error. The others ran, and are kept."""


@functools.cache
def _surroundings() -> str:
    """Return a digest of all that a run depends on besides its own code."""
    needs = [re.split(r"[^\w.-]", x)[0] for x in metadata.requires("rislab") or []]
    wanted = {*needs, "ipykernel", "ipython", "llvmlite", "matplotlib-inline"} - {"dask"}
    digest = hashlib.sha256(sys.version.encode())
    digest.update(repr([(name, metadata.version(name)) for name in sorted(wanted)]).encode())
    drawing = (legibility, phone_layout, slider_frames)
    own = [__file__, *(module.__file__ for module in drawing), slider_frames.PAGE]
    for path in sorted([*(Path(str(name)) for name in own), *PACKAGE.rglob("*.*")]):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()


def _code(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def cache_file(page: str, notebook: NotebookNode) -> Path:
    """Return where this run is or will be kept. Prose and captions play no part."""
    key = json.dumps([_surroundings(), *(cell.source for cell in _code(notebook))])
    return CACHE / f"{Path(page).name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.json"


def last_run(page: str) -> list[NotebookNode]:
    """Return the outputs of a notebook's last run, even if it is out of date, or none."""
    files = CACHE.glob(f"{Path(page).name}-*.json")
    kept = [json.loads(file.read_text(encoding="utf-8")) for file in files]
    return [nbformat.from_dict(x) for run in kept for of_cell in run for x in of_cell]


def _shrink(output: NotebookNode) -> None:
    """Give a matplotlib figure a palette, and its width on a page."""
    if "image/png" in output.get("data", {}) and "image/png" not in output.metadata:
        picture = Image.open(io.BytesIO(base64.b64decode(output.data["image/png"])))
        if output.data.get("text/plain", "").startswith("<Figure"):
            output.data["image/png"] = pictures.encode(picture, "png", colors=256)
            output.metadata["image/png"] = {"width": picture.width // 2}


def _run(page: str, notebook: NotebookNode) -> float:
    start, notebook = time.monotonic(), copy.deepcopy(notebook)
    client = NotebookClient(
        notebook,
        timeout=900,
        startup_timeout=300,
        extra_arguments=_FIGURES,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
    )
    # The cores are shared out by notebook, so each gets one thread.
    settings = {explorer.STATIC_VARIABLE: "1", "OPENBLAS_NUM_THREADS": "1"}
    folders = [str(ROOT / "book" / "_ext"), os.environ.get("PYTHONPATH")]
    settings["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
    with tempfile.TemporaryDirectory() as sockets:
        if os.name == "posix":  # over TCP, each kernel warns that it does not encrypt
            client.config.KernelManager.update(transport="ipc", ip=f"{sockets}/kernel")
        client.execute(cwd=str(ROOT / "book"), env=os.environ | settings)
    outputs = [cell.outputs for cell in _code(notebook)]
    for output in (output for of_cell in outputs for output in of_cell):
        # Without its kernel a widget shows an error.
        output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
        _shrink(output)
    CACHE.mkdir(parents=True, exist_ok=True)
    for old in CACHE.glob(f"{Path(page).name}-*"):
        old.unlink()
    file = cache_file(page, notebook)
    file.with_suffix(".part").write_text(json.dumps(outputs), encoding="utf-8")
    file.with_suffix(".part").replace(file)
    return time.monotonic() - start


def run(notebooks: dict[str, NotebookNode]) -> dict[str, NotebookNode]:
    """Return executed copies of the notebooks, by page, running those that are not kept."""
    # The later chapters take longest, so they start first.
    stale = [x for x in reversed(notebooks) if not cache_file(x, notebooks[x]).exists()]
    workers = max(1, min(joblib.cpu_count(), len(stale)))
    print(
        f"Notebooks: {len(notebooks) - len(stale)} unchanged, {len(stale)} to run", flush=True
    )
    failures = []

    def attempt(page: str) -> str:
        try:
            return f"{page}: {_run(page, notebooks[page]):.0f} s"
        except (CellExecutionError, RuntimeError, TimeoutError) as error:
            failures.append(f"{page}: {error}")
            return f"{page}: failed"

    with ThreadPool(workers) as pool:  # unlike an executor, it does not outlast Ctrl+C
        for done, outcome in enumerate(pool.imap_unordered(attempt, stale), 1):
            print(f"  [{done}/{len(stale)}] {outcome}", flush=True)
    if failures:
        raise ExecutionError("\n\n".join(failures))
    executed = copy.deepcopy(notebooks)
    for page, notebook in executed.items():
        kept = json.loads(cache_file(page, notebook).read_text(encoding="utf-8"))
        for count, (cell, outputs) in enumerate(zip(_code(notebook), kept, strict=True), 1):
            cell.execution_count, cell.outputs = count, nbformat.from_dict(outputs)
        notebook.metadata["language_info"] = LANGUAGE
    return executed


def stills(notebook: NotebookNode) -> NotebookNode:
    """Return a copy of a run in which each figure is only its PNG and its description."""
    notebook = copy.deepcopy(notebook)
    for cell in _code(notebook):
        for output in cell.outputs:
            if "image/png" in output.get("data", {}):
                for kind in ("text/html", "image/svg+xml", phone_layout.MIME_TYPE):
                    output.data.pop(kind, None)
    return notebook
