"""The sweep file: JSON Lines, a header and then one line per finished draw and value.

Lines are only ever appended, so a kill can damage nothing but the last one. Format 2 adds
goals and powers. A sweep that needs neither is written in format 1, which every release reads.
"""

import dataclasses
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..files.paths import check_writable, replace_files, user_path
from ..model.plausibility import warn
from ..units import dbm_to_watt
from .changes import consequence
from .results import Record, SweepResult, is_plain

FORMAT = "rislab-sweep"
FORMAT_VERSION = 2
_GLOBALS = "solver_globals"  # may be a mere switch or counter, so a change is not refused


def load_sweep(path: str | os.PathLike[str]) -> SweepResult:
    """Read the file that ``sweep(..., path=path)`` wrote, whether it finished or not."""
    return _read(user_path(path))[0]


def collect(settings: dict[str, Any], tasks: Iterable[list[Record]]) -> SweepResult:
    """Put the records of finished tasks in order, each task once."""
    unique = {(task[0].point, task[0].draw): task for task in tasks}
    return SweepResult(settings, tuple(r for key in sorted(unique) for r in unique[key]))


def resume(path: Path, settings: dict[str, Any], compiled: list[str]) -> SweepResult:
    """Make `path` ready for `append`, and return what it holds already.

    0.1.0 hashed a `compiled` solver differently in every process, so only its name can be
    compared. `settings` then takes the stored hash.
    """
    if not path.exists() or path.stat().st_size == 0:
        check_writable(path.parent)
        return SweepResult(settings, ())
    stored, whole_bytes, version = _read(path)
    unchecked = ""
    for old, new in zip(stored.settings["methods"], settings["methods"], strict=False):
        if version == "0.1.0" and new["label"] in compiled and " " in old["method"]:
            new["method"] = new["method"][:-12] + old["method"][-12:]
            unchecked = "; only the name of your compiled solver can be checked"
    check_same(path, stored.settings, settings)
    if version != __version__:
        begun = f"{path} was begun by rislab {version}, and this is {__version__}"
        warn(f"{begun}{unchecked}; {consequence(stored, version, __version__)}", UserWarning)
    if stored.settings.get(_GLOBALS, settings.get(_GLOBALS)) != settings.get(_GLOBALS):
        warn(
            f"a global variable or function that your method uses has changed since {path} was "
            "begun; if that changes its answers, use a new file"
        )
    os.truncate(path, whole_bytes)
    return stored


def append(path: Path, settings: dict[str, Any], task: list[Record]) -> None:
    """Add one finished task to the file, and see it onto the disk."""
    if not path.exists() or path.stat().st_size == 0:
        header = {"format": FORMAT, "format_version": 1 if is_plain(settings) else 2}
        text = json.dumps(header | {"rislab": __version__, "settings": settings})
        replace_files({path: text.encode() + b"\n"})
    records = [dataclasses.asdict(record) for record in task]
    for record in records if is_plain(settings) else ():
        del record["power_watt"]
    with open(path, "a+b") as file:
        file.seek(0)  # another sweep may have begun this file since we looked
        check_same(path, _header(path, file.readline())["settings"], settings)
        file.seek(0, os.SEEK_END)
        file.write(json.dumps(records).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())


def check_same(path: Path, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
    """Refuse to go on if a stored setting differs from the wanted one."""
    if "scenario" in stored and stored.get("parameter") != "downlink":
        stored = stored | {"scenario": {"downlink": False} | stored["scenario"]}
    for name, old in stored.items():
        new = wanted.get(name)
        if isinstance(old, dict) and isinstance(new, dict):
            check_same(path, old, new)
        elif old != new and name != _GLOBALS:
            other = f"{name} = {old}, not {new}"
            if name == "solver_constants":
                other = "methods of these names, but with other code or constants"
            raise ValueError(
                f"{path} holds results for {other}; repeat the earlier settings to resume, "
                "or write somewhere else"
            )


def _read(path: Path) -> tuple[SweepResult, int, str]:
    """Return the file's results, its length without a torn last line, and its writer."""
    try:
        *lines, _torn = path.read_bytes().split(b"\n")
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    header = _header(path, lines[0] if lines else b"")
    settings, tasks = header["settings"], []
    for number, line in enumerate(lines[1:], start=2):
        try:
            if line.strip():
                first, *others = (_record(settings, **fields) for fields in json.loads(line))
                tasks.append([first, *others])
        except (LookupError, TypeError, ValueError):
            raise ValueError(
                f"line {number} of {path} is damaged; delete that line and its draw is redone"
            ) from None
    whole_bytes = sum(len(line) + 1 for line in lines)
    return collect(settings, tasks), whole_bytes, header.get("rislab", "")


def _header(path: Path, line: bytes) -> dict[str, Any]:
    try:
        header = json.loads(line)
        kind, version = header["format"], int(header["format_version"])
    except (KeyError, TypeError, ValueError):
        kind, version = None, 0
    if kind != FORMAT or not isinstance(header.get("settings"), dict):
        raise ValueError(f"{path} is not a sweep file; name one that sweep wrote, or a new one")
    if version > FORMAT_VERSION:
        raise ValueError(f"{path} has format version {version}; upgrade rislab to read it")
    return header


def _record(settings: dict[str, Any], **fields: Any) -> Record:
    if "power_watt" not in fields:  # format 1, in which every user has full power
        scenario = settings["scenario"] | {
            settings["parameter"]: settings["values"][fields["point"]]
        }
        power_dbm = np.zeros(len(fields["rates"])) + scenario["power_dbm"]
        fields["power_watt"] = dbm_to_watt(power_dbm).tolist()
    return Record(**fields | {n: tuple(fields[n]) for n in ("history", "rates", "power_watt")})
