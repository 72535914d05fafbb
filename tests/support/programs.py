"""Running other programs, and marks for the tests that need one."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys

import pytest
from jupyter_client.manager import start_new_kernel

needs_git = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")

# On Windows, the name bash may start a Linux system, which has other paths.
needs_bash = pytest.mark.skipif(
    sys.platform == "win32" or not shutil.which("bash"),
    reason="the workflow's scripts need bash, on Linux or macOS",
)

HAS_BUBBLEWRAP = bool(shutil.which("bwrap"))
needs_bubblewrap = pytest.mark.skipif(not HAS_BUBBLEWRAP, reason="bubblewrap is not installed")
posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def python(*arguments, **settings):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", **settings)
    assert done.returncode == 0, done.stderr
    return done.stdout


@contextlib.contextmanager
def running(*arguments):
    """Start Python in a process group of its own, as a terminal does."""
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@contextlib.contextmanager
def jupyter_kernel(cwd, **variables):
    """Give the client of a new kernel, which has these environment variables too."""
    manager, client = start_new_kernel(startup_timeout=300, cwd=cwd, env=os.environ | variables)
    try:
        yield client
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
