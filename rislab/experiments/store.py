"""The sweep file: JSON Lines, a header and then one line per finished draw and value.

A sweep replaces the file whole when it has its first result, and from then on only appends. So
a kill can damage nothing but the last line.
"""

import dataclasses
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..files.paths import replace_files, user_path
from ..units import dbm_to_watt
from .results import Record, SweepResult, is_own

FORMAT = "rislab-sweep"
FORMAT_VERSION = 3
_FIXED = ("parameter", "scenario", "values", "alphabet", "seed")  # draws and methods can grow


def load_sweep(path: str | os.PathLike[str]) -> SweepResult:
    """Read the file that ``sweep(..., path=path)`` wrote, whether it finished or not."""
    return _read(user_path(path))[0]


def collect(settings: dict[str, Any], records: Iterable[Record]) -> SweepResult:
    """Put the records that `settings` ask for in order, each once."""
    place = {call["label"]: i for i, call in enumerate(settings["methods"])}
    asked = (r for r in records if r.method in place and r.draw < settings["draws"])
    unique = {(r.point, r.draw, place[r.method]): r for r in asked}
    return SweepResult(settings, tuple(unique[key] for key in sorted(unique)))


class SweepFile:
    """A file to which a sweep with these `settings` adds, and the `records` that it held."""

    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        stored, self.release = SweepResult(settings, ()), __version__
        if path.exists() and path.stat().st_size:
            stored, self.release = _read(path)
        check_same(path, {name: stored.settings[name] for name in _FIXED}, settings)
        labels = {record.method for record in stored.records}
        kept = {x["label"]: x for x in stored.settings["methods"] if x["label"] in labels}
        calls = {call["label"]: call for call in settings["methods"]}
        for label in kept.keys() & calls.keys():
            old, new = (_comparable(x[label]) for x in (kept, calls))
            check_same(path, {"methods": [old]}, {"methods": [new]})
        self.path, self.records, self._begun = path, stored.records, False
        others = [call for label, call in kept.items() if label not in calls]
        self.settings = stored.settings | settings
        self.settings["methods"] = settings["methods"] + others
        self.settings["draws"] = max(stored.settings["draws"], settings["draws"])

    def append(self, records: list[Record]) -> None:
        """Add the records of one finished task, and see them onto the disk."""
        if not self._begun:
            header = {
                "format": FORMAT,
                "format_version": FORMAT_VERSION,
                "rislab": self.release,
            }
            first = json.dumps(header | {"settings": self.settings}).encode() + b"\n"
            replace_files({self.path: first + b"".join(_line([r]) for r in self.records)})
            self._begun = True
        with open(self.path, "ab") as file:
            file.write(_line(records))
            file.flush()
            os.fsync(file.fileno())


def check_same(path: Path, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
    """Refuse to go on if a stored setting differs from the wanted one."""
    if stored.get("scenario") and stored.get("parameter") != "downlink":
        stored = stored | {"scenario": {"downlink": False} | stored["scenario"]}
    for name, old in stored.items():
        new = wanted.get(name)
        if isinstance(old, dict) and isinstance(new, dict):
            check_same(path, old, new)
        elif not (old == new or name == "alphabet" and _equal_but_for_rounding(old, new)):
            raise ValueError(
                f"{path} holds results for {name} = {old}, not {new}; repeat the earlier "
                "settings to resume, or write somewhere else"
            )


def _equal_but_for_rounding(old: Any, new: Any) -> bool:
    """Libraries and releases differ in the last digit of a sine."""
    return np.shape(old) == np.shape(new) and np.allclose(old, new, rtol=1e-15, atol=0)


def _comparable(call: dict[str, Any]) -> dict[str, Any]:
    """Leave out of a method's settings what the replay judges better."""
    call = call | {"method": "your own" if is_own(call) else call["method"]}
    return {name: x for name, x in call.items() if (name, x) != ("power_control", False)}


def _line(records: list[Record]) -> bytes:
    fields = [dataclasses.asdict(record) for record in records]
    for each in fields:
        if np.isnan(each["seconds"]):  # an earlier format had none, and JSON has no NaN
            del each["seconds"]
    return json.dumps(fields).encode() + b"\n"


def _read(path: Path) -> tuple[SweepResult, str]:
    """Return the file's results, and the release that began it."""
    try:
        *lines, _torn = path.read_bytes().split(b"\n")
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    header = _header(path, lines[0] if lines else b"")
    settings, records = header["settings"], []
    for number, line in enumerate(lines[1:], start=2):
        try:
            if line.strip():
                records += [_record(settings, **fields) for fields in json.loads(line)]
        except (LookupError, TypeError, ValueError):
            raise ValueError(
                f"line {number} of {path} is damaged; delete that line and its draw is redone"
            ) from None
    return collect(settings, records), header.get("rislab", "")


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
