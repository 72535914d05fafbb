"""HDF5 files, which h5py reads: MATLAB's -v7.3, Octave's -hdf5, and plain ones."""

from collections.abc import Iterator
from typing import Any

import h5py

from .variable import (
    SPARSE,
    UNOPENED,
    Cell,
    Node,
    Opens,
    Variable,
    contained,
    is_numeric,
    octave_range,
    struct_array,
)

_NUMERIC = ("double", "single", "int", "uint")  # how MATLAB's numeric class names begin
_OCTAVE_DATA = ("scalar", "matrix", "struct", "lazy_index")  # how those type names end
_SMALL_CELL = 256  # items


def variables(file: h5py.File, opens: Opens, is_matlab: bool) -> Iterator[tuple[str, Node]]:
    """Yield the variables of the open `file`. MATLAB and Octave store their axes in reverse."""
    entered = {file["/"]}  # a group or cell can contain itself

    def node(parent: h5py.Group, key: Any, reverse: bool) -> Any:
        stored = parent[key]
        marks = set(stored.attrs)
        reverse = reverse or bool(marks & {"MATLAB_class", "OCTAVE_NEW_FORMAT"})
        if (
            marks & {"MATLAB_empty", "OCTAVE_EMPTY_MATRIX"}
            or getattr(stored, "shape", 0) is None
        ):
            return Cell([], (0, 0))  # it serves as an empty array too
        is_group = isinstance(stored, h5py.Group)
        if not (is_group or h5py.check_ref_dtype(stored.dtype)):
            return _array(parent, key, stored, reverse)
        if "MATLAB_sparse" in marks:
            return SPARSE
        if stored in entered:
            return Variable()
        entered.add(stored)
        if not is_group:
            # `name` is the top-level variable that the loop below has come to.
            if not opens(name, stored.shape, stored.size <= _SMALL_CELL):
                return UNOPENED
            return Cell(
                [node(file, ref, reverse) for ref in stored[()].flat], stored.shape[::-1]
            )
        fields = {key: node(stored, key, reverse) for key in _keys(stored)}
        if "OCTAVE_NEW_FORMAT" in marks:
            return _octave(stored, fields.get("value"))
        # Only the fields of a struct array are cells with no class.
        cells = [key for key in fields if isinstance(fields[key], Cell)]
        classless = cells and not stored[cells[0]].attrs and "MATLAB_class" in marks
        return struct_array(fields) if classless else fields

    for name in _keys(file):
        yield name, contained(node, file, name, is_matlab)


def _keys(group: h5py.Group) -> list[str]:
    """Return the members' names. Links could lead to other files, so they are left out."""
    hard = (key for key in group if isinstance(group.get(key, getlink=True), h5py.HardLink))
    return [key for key in hard if not key.startswith("#")]


def _array(parent: h5py.Group, key: Any, stored: h5py.Dataset, reverse: bool) -> Variable:
    """Describe a dataset. It is found again by its key, since open ones take much memory."""
    kind = stored.attrs.get("MATLAB_class", "double")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    elsewhere = stored.external or stored.is_virtual
    if elsewhere or not (kind.startswith(_NUMERIC) and is_numeric(stored.dtype)):
        return Variable()
    if reverse:
        return Variable(stored.shape[::-1], lambda i: parent[key][i[::-1]].T, sliceable=True)
    return Variable(stored.shape, lambda index: parent[key][index], sliceable=True)


def _octave(stored: h5py.Group, value: Any) -> Node:
    """Return what a group with Octave's type and value stands for."""
    kind = stored["type"][()].decode()
    if kind == "cell":
        grid = value.pop("dims").entries()[::-1]
        return Cell(list(value.values()), tuple(grid.tolist()))
    if kind == "struct":
        return struct_array(value)
    if kind.endswith("range"):
        return octave_range(*stored["value"][()].tolist()[:3])
    if kind.startswith("sparse"):
        return SPARSE
    return value if kind.endswith(_OCTAVE_DATA) and "bool" not in kind else Variable()
