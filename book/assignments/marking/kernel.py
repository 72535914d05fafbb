"""A grading kernel, in a temporary folder with its own copy of all that it may write to."""

import functools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from jupyter_client import AsyncKernelManager

import rislab

from . import sandbox
from .clock import Clock

# The matrices are small. Threads would only wait for each other, at the student's cost.
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
BEING_WRITTEN = shutil.ignore_patterns("tmp*", "*.tmp.*", "*.pyc.*")


@functools.cache
def compiled_code() -> Path:
    """Run each of the library's compiled loops, and return the folder of numba's cache."""
    from rislab.kernels import tabu

    flat = rislab.Scenario(ris_shape=(8, 4)).draw(seed=0)
    small = rislab.Scenario(ris_shape=(4, 2)).draw(seed=0)
    for alphabet in ([1, -1], [1, 1j, -1]):  # a real problem and a complex one
        for method in ("sesd", "sesd-plain", "exhaustive"):
            rislab.optimize(small, alphabet, method)
    for link in (flat, rislab.Ensemble([flat, flat])):
        rislab.optimize(link, [1, -1], effort=0.01)
        rislab.optimize(link, [1, -1], effort=0.01, goal="min", power_control=True)
    return Path(tabu.advance.stats.cache_path)  # type: ignore[attr-defined]


def furnish(home: Path, files: Path) -> dict[str, str]:
    """Fill a kernel's folder, and return the variables that point into it.

    The caches are copies. In a shared one, a student could leave code for the next to run.
    """
    import matplotlib.font_manager  # which lists the fonts, if that has not been done

    # The notebook there has the hidden tests and the marking guides.
    shutil.copytree(files, home / "work", ignore=shutil.ignore_patterns("*.ipynb"))
    package = home / "library" / "rislab"
    shutil.copytree(Path(rislab.__file__).parent, package, ignore=BEING_WRITTEN)
    cache = package / "kernels" / "__pycache__"
    shutil.copytree(compiled_code(), cache, ignore=BEING_WRITTEN, dirs_exist_ok=True)
    for fonts in Path(matplotlib.get_cachedir()).glob("fontlist-*.json"):
        shutil.copy(fonts, home)
    return {
        "HOME": str(home),
        "MPLCONFIGDIR": str(home),
        "PYTHONPATH": str(package.parent),
        "NUMBA_CACHE_DIR": "",
    }


class GradingKernel(AsyncKernelManager):
    """Start a kernel that works on copies of a student's `files`, and give it a `clock`."""

    def __init__(
        self, files: Path, course_seed: int | None, sandboxed: bool, **options: Any
    ) -> None:
        super().__init__(**options)
        self.folder = tempfile.TemporaryDirectory(prefix="rislab-", ignore_cleanup_errors=True)
        self.home, self.sandboxed = Path(self.folder.name).resolve(), sandboxed
        self.variables = {
            **(sandbox.environment() if sandboxed else os.environ),
            **furnish(self.home, files),
            **dict.fromkeys(THREAD_VARIABLES, "1"),
            "RISLAB_COURSE_SEED": str(course_seed),
        }
        self.connection_file = str(self.home / "kernel.json")
        if sandboxed:  # sockets in the file system, since there is no network
            self.transport, self.ip, self.cache_ports = "ipc", str(self.home / "socket"), False

    def format_kernel_cmd(self, extra_arguments: list[str] | None = None) -> list[str]:
        kernel = [sys.executable, "-m", "ipykernel_launcher", "-f", self.connection_file]
        home = str(self.home)
        options = ["--bind", home, home, "--chdir", f"{home}/work"]
        front = sandbox.Sandbox(parent=self).command(*options) if self.sandboxed else []
        return [*front, *kernel, *(extra_arguments or [])]

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        await super().start_kernel(
            extra_arguments=options["extra_arguments"],
            cwd=self.home / "work",
            env=self.variables,
            # In the sandbox, the kernel would not find its parent and would end at once.
            independent=self.sandboxed,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self.clock = Clock(self.provisioner.pid)  # type: ignore[union-attr]

    async def cleanup_resources(self, restart: bool = False) -> None:  # type: ignore[override]
        await super().cleanup_resources(restart)
        self.folder.cleanup()
