"""Run students' code under bubblewrap, where it sees neither the course nor a network."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from nbgrader.coursedir import CourseDirectory
from traitlets import Bool
from traitlets.config import LoggingConfigurable

from .notes import Refusal

# What a kernel may read, beside Python and its libraries.
SYSTEM = (
    *("/usr", "/bin", "/lib", "/lib64"),
    *("/etc/alternatives", "/etc/fonts", "/etc/ld.so.cache", "/etc/localtime"),
)
# Other variables may hold the lecturer's passwords and tokens.
KEPT_VARIABLES = ("PATH", "LANG", "LC_ALL", "LD_LIBRARY_PATH", "NBGRADER_EXECUTION")
# Jupyter interrupts the whole process group. That would end bubblewrap, and so the kernel.
IGNORING_INTERRUPTS = ("/bin/sh", "-c", 'trap "" INT; exec "$@"', "sh")
ISOLATION = (
    *("--unshare-all", "--die-with-parent", "--cap-drop", "ALL"),
    *("--proc", "/proc", "--dev", "/dev", "--tmpfs", "/tmp"),
)


def symbolic_links(path: Path) -> Iterator[Path]:
    """Yield each link on the way from a path to its file."""
    while path.is_symlink():
        yield path
        path = Path(os.path.normpath(path.parent / path.readlink()))


def environment() -> dict[str, str]:
    return {name: os.environ[name] for name in KEPT_VARIABLES if name in os.environ}


class Sandbox(LoggingConfigurable):
    this_account_is_disposable = Bool(
        False, help="Where bubblewrap does not work, run students' code with your permissions."
    ).tag(config=True)

    def command(self, *options: str) -> list[str]:
        """Return what goes in front of a program, with more of bubblewrap's options."""
        python = Path(sys.executable).resolve()
        links = [
            ["--symlink", str(python), str(x)] for x in symbolic_links(Path(sys.executable))
        ]
        readable = {*SYSTEM, sys.prefix, sys.base_prefix, os.path.realpath(sys.base_prefix)}
        mounts = [["--ro-bind-try", path, path] for path in readable]
        # An empty folder covers the course, in case it lies within one that can be read.
        mounts.append(["--tmpfs", os.path.realpath(CourseDirectory(parent=self).root)])
        mounts.sort(key=lambda mount: mount[-1])  # each folder before what it contains
        words = [word for mount in links + mounts for word in mount]
        return [*IGNORING_INTERRUPTS, "bwrap", *ISOLATION, *words, *options, "--"]

    def works(self) -> bool:
        """Say whether Python starts in the sandbox. If not, refuse to go on without leave."""
        trial = [*self.command("--chdir", "/"), sys.executable, "-c", "import ipykernel"]
        try:
            done = subprocess.run(
                trial, env=environment(), capture_output=True, encoding="utf-8"
            )
            if done.returncode == 0:
                return True
            cause = done.stderr.strip()
        except OSError as error:
            cause = str(error)
        if not self.this_account_is_disposable:
            raise Refusal(
                f"Nothing was graded, because the sandbox does not start ({cause}).\n"
                "On Linux, install bubblewrap. Ubuntu 24.04 needs one more step: see 'The "
                "sandbox' on the instructor's page.\nOn macOS and Windows, grade in an account "
                "or a virtual machine that holds nothing but this course and has no network, "
                "and add --Sandbox.this_account_is_disposable=True"
            )
        self.log.warning("There is no sandbox. Students' code runs with your permissions.")
        return False
