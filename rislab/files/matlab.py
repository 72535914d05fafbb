"""MATLAB's files from -v4 to -v7, which SciPy reads.

It gets one variable at a time, already inflated. Given the whole file, `whosmat` fails on any
MATLAB object, and `loadmat` returns the stale copy of a variable that was saved twice. It also
looks at a checksum only afterwards, and damage can crash it before that.
"""

import functools
import io
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from .variable import (
    DAMAGED,
    UNOPENED,
    Cell,
    Index,
    Node,
    Opens,
    Variable,
    contained,
    is_numeric,
    struct_array,
)

# From MathWorks' "MAT-File Format": a header, and then each variable's type, length and bytes.
_HEADER_BYTES = 128
_COMPRESSED = 15  # a type
_CLASS_AT, _OPAQUE = 16, 17  # where a variable has its class, and that of strings and tables
_BEGINNING_BYTES = 1024  # enough for a variable's class, shape and name
_SMALL_BYTES = 2**17  # too few for a cell so deep that SciPy would crash on it


def variables(path: Path, opens: Opens) -> Iterator[tuple[str, Node]]:
    """Yield the variables of the file."""
    if scipy.io.matlab.matfile_version(str(path))[0] == 0:  # -v4, which has only matrices
        for name, _, _ in scipy.io.whosmat(str(path)):
            yield name, _load(name, path.read_bytes)
        return
    header, start = _bytes(path, 0, _HEADER_BYTES), _HEADER_BYTES
    tag = struct.Struct("<II" if header.endswith(b"IM") else ">II")

    def alone(start: int, most: int | None = None) -> bytes:
        """Return a file with only the variable at `start`, or so many of its stored bytes."""
        packing, length = tag.unpack(_bytes(path, start, tag.size))
        count = min(length, most or length)
        if packing != _COMPRESSED:
            return header + _bytes(path, start, tag.size + count)
        inflate = zlib.decompress if count == length else zlib.decompressobj().decompress
        return header + inflate(_bytes(path, start + tag.size, count))

    while start < path.stat().st_size:
        try:
            yield _variable(functools.partial(alone, start), tag, opens)
        except (zlib.error, struct.error, OSError, TypeError, ValueError):
            yield f"the variable at byte {start}", DAMAGED
        start += tag.size + tag.unpack(_bytes(path, start, tag.size))[1]
    if start > path.stat().st_size:
        raise EOFError("it ends inside a variable")


def _variable(
    source: Callable[..., bytes], tag: struct.Struct, opens: Opens
) -> tuple[str, Node]:
    """Name and describe the variable of a file that holds only one."""
    beginning = source(_BEGINNING_BYTES)
    if tag.unpack_from(beginning, _HEADER_BYTES + _CLASS_AT)[0] & 0xFF == _OPAQUE:
        return "", Variable()
    ((name, shape, kind),) = scipy.io.whosmat(io.BytesIO(beginning))
    if kind in ("struct", "cell"):
        is_small = tag.unpack_from(beginning, _HEADER_BYTES)[1] < _SMALL_BYTES
        if not opens(name, shape, is_small):
            return name, UNOPENED
        return name, contained(_load, name, source)
    if kind in ("char", "logical", "function", "object") or name.startswith("__"):
        return name, Variable()

    def read(index: Index) -> Any:
        return _load(name, source).entries(index)

    return name, Variable(shape, read)


def _bytes(path: Path, start: int, count: int) -> bytes:
    with open(path, "rb") as file:
        file.seek(start)
        return file.read(count)


def _load(name: str, source: Callable[[], bytes]) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy 1.18 asks which class of sparse matrix we want
        return _node(scipy.io.loadmat(io.BytesIO(source()), variable_names=[name])[name])


def _node(value: Any) -> Node:
    """Return what `loadmat` gave as a tree."""
    if scipy.sparse.issparse(value):
        return Variable(value.shape, lambda index: value.toarray()[index])
    if type(value) is not np.ndarray:  # a function or an object
        return Variable()
    if value.dtype.names:
        return struct_array({field: _node(value[field]) for field in value.dtype.names})
    if value.dtype == object:
        return Cell([_node(item) for item in value.ravel(order="F")], value.shape)
    if not is_numeric(value.dtype):
        return Variable()
    # MATLAB stores whole doubles in the smallest type that holds them, and SciPy keeps that.
    return Variable(value.shape, lambda index: value[index] * 1.0)
