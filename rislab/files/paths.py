"""Paths as users type them, and files that are replaced whole or not at all."""

import contextlib
import errno
import os
import shutil
import tempfile
import uuid
from collections.abc import Mapping
from pathlib import Path


def user_path(path: str | os.PathLike[str]) -> Path:
    """Return `path` with ``~`` expanded. `Path.expanduser` would refuse a name like ``~x``."""
    return Path(os.path.expanduser(path))


def check_writable(folder: Path, num_bytes: int = 0) -> None:
    """Make `folder`, and refuse now if that many bytes could not be saved there later."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; name a folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"0")
        if (disk := shutil.disk_usage(folder)).total > 0 and disk.free < num_bytes:
            raise OSError(errno.ENOSPC, f"it needs about {num_bytes / 1e6:.2g} MB free")
    except OSError as error:
        message = f"cannot write in {folder} ({error.strerror}); choose another folder"
        raise OSError(error.errno, message) from None


def replace_files(contents: Mapping[Path, bytes]) -> None:
    """Write these files. Until all of them are on the disk, no older one is touched."""
    drafts: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            if path.exists() and not path.is_file():  # a device or a pipe
                path.write_bytes(data)
                continue
            path = path.resolve()  # a link keeps pointing at the file
            drafts[path] = path.with_name(f".rislab-{uuid.uuid4().hex}")
            with open(drafts[path], "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            with contextlib.suppress(OSError):
                shutil.copymode(path, drafts[path])
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path} ({error.strerror})") from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()
