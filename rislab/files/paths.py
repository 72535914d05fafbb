"""Paths as users type them, and files that are replaced whole or not at all."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

WHOLE_FOLDER = "rislab"  # the name that a command claims in its folder


def user_path(path: str | os.PathLike[str]) -> Path:
    """Return `path` with ``~`` expanded. `Path.expanduser` would refuse a name like ``~x``."""
    return Path(os.path.expanduser(path))


def check_writable(folder: Path) -> None:
    """Make `folder`, and refuse now if nothing could be saved there later."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        message = f"cannot write in {folder} ({error.strerror}); choose another folder"
        raise OSError(error.errno, message) from None


@contextlib.contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Keep other runs away from `path`. The system frees the lock of a run that is killed."""
    import filelock

    check_writable(path.parent)
    path = path.resolve()
    try:
        lock = filelock.FileLock(path.with_name(f".{path.name}.lock")).acquire(blocking=False)
    except filelock.Timeout:
        message = f"another run is writing in {path.parent}; wait, or write somewhere else"
        raise ValueError(message) from None
    with lock:
        yield


def replace_files(contents: Mapping[Path, bytes]) -> None:
    """Write these files. Until all of them are on the disk, no older one is touched."""
    drafts = {}
    try:
        with contextlib.ExitStack() as stack:
            for path, data in contents.items():
                path = path.resolve()  # a link keeps pointing at the file
                if path.exists() and not path.is_file():
                    raise ValueError(f"{path} is a folder or a device; name a file")
                folder = tempfile.TemporaryDirectory(prefix=".rislab-", dir=path.parent)
                drafts[path] = Path(stack.enter_context(folder), "draft")
                with open(drafts[path], "wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                if path.exists():  # a private file stays private
                    shutil.copymode(path, drafts[path])
            for path, draft in drafts.items():
                draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path} ({error.strerror})") from None
