"""Listing the numeric arrays in files of any format that we read."""

import contextlib
import functools
import math
import os
import pickletools
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from .._checks import Array
from ..model import plausibility
from .paths import user_path
from .variable import (
    Refusal,
    Shape,
    Variable,
    Wanted,
    contained,
    is_numeric,
    read_corner,
    reading,
)

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_MAX_EXPANDED = 2**24  # a range or sparse matrix with more entries is read only by name
_FORMATS = "save it as .mat, .npz, .npy or HDF5"
_ITEM = r"\((\d+)\)(\.\w+)"
_PYTORCH = (
    "is a PyTorch file, which is not read, since it is a pickle. If you trust it, convert it: "
    'v = torch.load(FILE, map_location="cpu"); numpy.savez("channels", '
    'H=v["H"].numpy(force=True), g=v["g"].numpy(force=True)), with your own names'
)


def read_variables(
    path_or_paths: Paths, names: Iterable[str] | None = None
) -> dict[str, Array]:
    """Return the numeric arrays of any file that `load_systems` reads, by name.

    Use it for a layout that `load_systems` cannot describe: arrange the arrays with NumPy, and
    pass them to `System`. Text, logical arrays and objects are left out.

    Parameters
    ----------
    path_or_paths : path-like or list of them
        One file, or several.
    names : list of str, optional
        The variables to read. The default is all of them, but for ranges and sparse matrices
        with more than 2**24 entries.

    Returns
    -------
    dict
        Arrays with their axes as MATLAB, Octave or NumPy shows them. A struct's field is
        ``"run.G"``. A cell of equal arrays is one array, with the cell's axes last; the items
        of any other cell are ``"ch{1}"``, ``"ch{2}"`` and so on. One item can be asked
        for as in MATLAB: ``"runs(2).G"``.

    Warns
    -----
    UserWarning
        If no names are given, about each variable that is left out as damaged or too large.
    """
    asked = None if names is None else [names] if isinstance(names, str) else list(names)
    advice = "list only the variables that you need in names="
    with open_variables(path_or_paths, asked, advice) as variables:
        if asked is None:
            asked = list(_worth_reading(variables))
        return {name: np.require(find(name, variables).load(), None, "W") for name in asked}


def _worth_reading(variables: dict[str, Variable]) -> Iterator[str]:
    """Yield the names of the numeric arrays, and warn about those that must be left out."""
    for message in damage(variables):
        plausibility.warn(message, UserWarning)
    for name, variable in variables.items():
        if variable.hidden or not variable.read:
            continue
        if variable.compact and (entries := math.prod(variable.shape)) > _MAX_EXPANDED:
            plausibility.warn(
                f"{name} is left out, since as a full array it has {entries:,} entries; to "
                "read it all the same, list it in names=",
                UserWarning,
            )
        else:
            yield name


def damage(variables: dict[str, Variable]) -> Iterator[str]:
    """Yield a message for each file that has damaged variables."""
    damaged: dict[Path, list[str]] = {}
    for name, variable in variables.items():
        if variable.damaged:
            damaged.setdefault(variable.path, []).append(name)
    for path, names in damaged.items():
        shown = ", ".join(names[:5]) + " and more" * (len(names) > 5)
        yield f"{path} is damaged, and {shown} could not be read; save or copy it again."


def listed_as(name: str, variables: dict[str, Variable]) -> str:
    """Return our name for what HDF5 spells ``/run/G``, or MATLAB ``runs(2).G``."""
    if name in variables:
        return name
    dotted = name.strip("/").replace("/", ".")
    # Each field of a struct array is listed as a cell, but that of a lone struct is not.
    spellings = [dotted]
    for _ in re.finditer(_ITEM, dotted):
        spellings = [
            re.sub(_ITEM, form, spelling, count=1)
            for spelling in spellings
            for form in (r"\2{\1}", lambda item: item[2] if item[1] == "1" else "?")
        ]
    return next((spelling for spelling in spellings if spelling in variables), name)


def find(name: str, variables: dict[str, Variable]) -> Variable:
    """Return the variable of this name, which must be readable."""
    name = listed_as(name, variables)
    if name not in variables:
        inside = [other for other in variables if other.startswith((f"{name}.", f"{name}{{"))]
        mend = f"name a part of it, as in {inside[0]}" if inside else "check the spelling"
        if re.search(r"[({]\d", name) and not inside:
            mend += ", and count the items with one index, from 1"
        if name.endswith("'"):
            mend = "write conj(NAME) for a conjugate, and use double quotes"
        raise ValueError(f"{name} names no variable of the files that is an array; {mend}")
    if variables[name].read is None:
        empty = 0 in variables[name].shape
        raise ValueError(f"{name} is {'empty' if empty else variables[name].problem}")
    return variables[name]


@contextlib.contextmanager
def open_variables(
    path_or_paths: Paths, mentions: list[str] | None, advice: str
) -> Iterator[dict[str, Variable]]:
    """Give the variables by name. A name in two files gets its file's stem in front.

    A large struct or cell is opened only if one of `mentions` holds its name. `advice` says
    what the caller's user can do if memory runs out.
    """

    def wanted(name: str) -> bool:
        pattern = rf"(?<!\w){re.escape(name)}(?!\w)"
        return mentions is None or bool(re.search(pattern, " ".join(mentions)))

    several = isinstance(path_or_paths, Iterable) and not isinstance(path_or_paths, str)
    paths: list[Any] = list(path_or_paths) if several else [path_or_paths]  # type: ignore[arg-type]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise ValueError(
            f"path_or_paths must be a path or a list of paths, not {path_or_paths!r}"
        )
    with contextlib.ExitStack() as stack:
        try:
            yield _list_all(map(user_path, paths), stack, wanted)
        except MemoryError:
            raise MemoryError(
                f"out of memory while reading {', '.join(map(str, paths))}; {advice}, or save "
                "the channels in a file of their own"
            ) from None


def _list_all(
    paths: Iterable[Path], stack: contextlib.ExitStack, wanted: Wanted
) -> dict[str, Variable]:
    found: list[Variable] = []
    for path in dict.fromkeys(paths):
        if not path.is_file():
            state = "not a file" if path.exists() else "missing"
            raise ValueError(f"{path} is {state}; check the path")
        with reading(path):
            # Of a variable that was saved twice the later counts, as in MATLAB's load.
            found += {v.name: v for v in _list(path, stack, wanted)}.values()
    counts = Counter(variable.name for variable in found)
    named = {v.name if counts[v.name] == 1 else f"{v.path.stem}.{v.name}": v for v in found}
    if len(named) < len(found):
        raise ValueError("two files share their name and a variable's; rename one file")
    return named


def _list(path: Path, stack: contextlib.ExitStack, wanted: Wanted) -> Iterable[Variable]:
    """List one file by its content, whatever its name. `stack` keeps it open."""
    import h5py

    from . import hdf5, mat5, octave

    file = stack.enter_context(open(path, "rb"))  # noqa: SIM115
    head, suffix = file.read(4096), path.suffix.lower()
    file.seek(0)
    if not head:
        raise Refusal(f"{path} is empty; save or copy it again")
    if head.startswith((b"Octave-1-", b"\x1f\x8b")):
        raise Refusal(f"{path} is in Octave's binary format, or gzipped; save it with save -v7")
    if octave.recognises(head):
        return octave.variables(path)
    if head.startswith(b"\x93NUMPY") or suffix == ".npy":
        return _numpy(path, path.stem, lambda: open(path, "rb"))  # noqa: SIM115
    if head.startswith(b"PK\x03\x04") or suffix == ".npz":
        return _npz(path, stack.enter_context(zipfile.ZipFile(file)))
    if h5py.is_hdf5(path) or suffix in (".h5", ".hdf5"):
        return hdf5.variables(path, stack.enter_context(h5py.File(path, "r")), wanted)
    if head.startswith(b"MATLAB") or suffix == ".mat":
        return mat5.variables(path, file, wanted)
    if suffix in (".pt", ".pth"):  # before PyTorch 1.6, a bare pickle
        raise Refusal(f"{path} {_PYTORCH}")
    raise Refusal(f"{path} is of an unsupported kind; {_FORMATS}")


def _npz(path: Path, archive: zipfile.ZipFile) -> Iterator[Variable]:
    members = archive.namelist()
    if any(member.endswith("/data.pkl") for member in members):
        raise Refusal(f"{path} {_PYTORCH}")
    arrays = [member for member in members if member.endswith(".npy")]
    if members and not arrays:
        raise Refusal(f"{path} is a zip archive with no NumPy arrays; unpack it, or {_FORMATS}")
    for member in arrays:
        name, opener = member[:-4], functools.partial(archive.open, member)
        yield from contained(path, name, _numpy(path, name, opener))


def _numpy(path: Path, name: str, opener: Callable[[], IO[bytes]]) -> Iterator[Variable]:
    """Describe one array in NumPy's format from its header alone."""
    formats = np.lib.format
    with opener() as file:
        old = formats.read_magic(file) == (1, 0)
        header = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
        shape, by_columns, dtype = header(file)
        start = file.tell()
        is_none = dtype.hasobject and shape == () and _pickles_none(file)

    def read(corner: Shape) -> Array:
        with opener() as file:
            file.read(start)  # a seek would switch off a zip file's checksum
            if by_columns:
                return read_corner(file, dtype, shape[::-1], corner[::-1]).T
            return read_corner(file, dtype, shape, corner)

    if is_numeric(dtype):
        yield Variable(path, name, shape, read, dtype.kind in "iuf")
    elif dtype.hasobject:
        problem = "not a plain numeric array (pickled objects are never loaded); save it as one"
        yield Variable(path, name, (0,) if is_none else shape, problem=problem)
    else:
        yield Variable(path, name, shape)


def _pickles_none(file: IO[bytes]) -> bool:
    """Whether this is what ``np.savez(direct=None)`` stores. The pickle is only looked at."""
    with contextlib.suppress(ValueError):
        names = [op.name for op, _, _ in pickletools.genops(file.read(512))]
        steps = [name for name in names if name not in ("BINPUT", "MEMOIZE")]
        return steps[-6:] == ["EMPTY_LIST", "NONE", "APPEND", "TUPLE", "BUILD", "STOP"]
    return False
