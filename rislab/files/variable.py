"""A file as a tree. Its leaves are arrays, known by their shapes and read only on request.

A struct, or an HDF5 group, is a dict. A struct array is a `Cell` of dicts.
"""

import contextlib
import dataclasses
import itertools
import math
import re
import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._checks import Array

Shape: TypeAlias = tuple[int, ...]
Index: TypeAlias = tuple[slice, ...]
Node: TypeAlias = "Variable | Cell | dict[str, Node]"
# Says whether to open the struct or cell of this name and shape, given whether it is small.
Opens: TypeAlias = Callable[[str, Shape, bool], bool]

MAX_READ = 2**28  # entries at once: 4 GiB of complex doubles
NOT_NUMERIC = "not a plain numeric array"


@dataclasses.dataclass(frozen=True, eq=False)
class Variable:
    """An array in a file, with its axes in the order in which its owner sees them."""

    shape: Shape = ()
    read: Callable[[Index], Any] | None = None
    problem: str = NOT_NUMERIC  # if there is no `read`
    sliceable: bool = False  # whether a part can be read without the rest
    parts: tuple["Variable", ...] = ()  # from which it was put together

    @property
    def size(self) -> int:
        """The number of entries."""
        return math.prod(self.shape)

    @property
    def leaves(self) -> set["Variable"]:
        """The stored arrays of which it consists."""
        return {leaf for part in self.parts for leaf in part.leaves} or {self}

    @property
    def is_ragged(self) -> bool:
        """Whether it was joined from a cell's unequal items."""
        return len({part.shape for part in self.parts}) > 1

    def load(self, name: str, corner: Shape | None = None) -> Array:
        """Return the array, or its leading corner of that shape. Errors call it `name`."""
        if self.read is None:
            raise ValueError(f"{name} is {self.problem}; save it as an array of its own")
        corner = self.shape if corner is None else corner
        if (size := math.prod(corner) if self.sliceable else self.size) > MAX_READ:
            raise ValueError(
                f"{name} has {size:,} entries, past the limit of {MAX_READ:,}; save a part of "
                "it, or use a format that can be read in parts: -v7.3, HDF5 or .npy"
            )
        with reading(name):
            return self.entries(tuple(map(slice, corner)))

    def entries(self, index: Index = ()) -> Array:
        """Return a part of the array, or all, with no checks."""
        assert self.read is not None
        array = np.array(self.read(index))
        parts = array.dtype.names
        return array[parts[0]] + 1j * array[parts[1]] if parts else array


# Of these we cannot say what they hold.
UNOPENED = Variable(problem="a large struct or cell: named, it is opened, up to 10^6 items")
DAMAGED = Variable(problem="damaged")
PICKLED = Variable(problem="a pickled Python object, which is never loaded")
SPARSE = Variable(problem="sparse, which HDF5 does not serve; apply full")
UNKNOWN = (UNOPENED, DAMAGED, PICKLED, SPARSE)


class Cell(NamedTuple):
    """The items of a cell, in MATLAB's order, and its shape."""

    items: list[Node]
    grid: Shape


def is_numeric(dtype: np.dtype) -> bool:
    """Whether this is a number, or a record of a real and an imaginary part."""
    names = " ".join(dtype.names or ()).lower()
    return dtype.kind in "iufc" or names in ("real imag", "re im", "r i")


def struct_array(fields: dict[str, Any]) -> Node:
    """Return the struct array that is stored as one `Cell` for each field."""
    cells = list(fields.values())
    items = zip(*(cell.items for cell in cells), strict=True)
    structs: list[Node] = [dict(zip(fields, item, strict=True)) for item in items]
    if len(structs) < 2:
        return structs[0] if structs else Variable((0, 0))
    return Cell(structs, cells[0].grid)


def octave_range(base: float, limit: float, step: float) -> Variable:
    """Return the row ``base:step:limit``. With a step of 0, Octave's `limit` is the length."""
    length = max(0, math.floor((limit - base) / step + 1e-9) + 1) if step else int(limit)
    return Variable((1, length), lambda index: (base + step * np.arange(length)[None])[index])


@contextlib.contextmanager
def reading(what: object) -> Iterator[None]:
    """Turn whatever a library makes of a damaged file into one line."""
    try:
        yield
    except MemoryError:
        raise MemoryError(f"out of memory while reading {what}; save a part of it") from None
    except Exception as error:
        cause = str(error).partition("\n")[0] or type(error).__name__
        if isinstance(error, KeyError):
            cause = f"it lacks {cause}"
        raise ValueError(f"cannot read {what} ({cause}); save or copy it again") from error


def contained(build: Callable[..., Node], *arguments: Any) -> Node:
    """Build a node, so that one which cannot be read blocks nothing beside it."""
    try:
        return build(*arguments)
    except zlib.error:
        return DAMAGED
    except Exception as error:
        return Variable(problem=f"unreadable ({type(error).__name__})")


def select(node: Node, path: str) -> Node:
    """Follow a path such as ``.user{2}.h``. A cell's field is the cell of its items' fields."""
    if not path or (isinstance(node, Variable) and node.problem != NOT_NUMERIC):
        return node  # what could not be opened says why
    if index := re.match(r"[({]([1-9]\d*)[)}]", path):
        items = node.items if isinstance(node, Cell) else [node] if path[0] == "(" else []
        return select(items[int(index[1]) - 1], path[index.end() :])
    if isinstance(node, Cell):
        return Cell([select(item, path) for item in node.items], node.grid)
    fields = node if isinstance(node, dict) else {}
    # A name may hold a dot itself, so the longest that fits is meant.
    for name in sorted(fields, key=len, reverse=True):
        if field := re.match(rf"\.{re.escape(name)}(?=[.({{]|$)", path):
            return select(fields[name], path[field.end() :])
    raise LookupError(path)


def stack(node: Node) -> Variable | None:
    """Return a node as one array, if it is one or a cell of equal ones. Its axes come last."""
    if not isinstance(node, Cell):
        return node if isinstance(node, Variable) else None
    parts: Any = tuple(map(stack, node.items))
    if len(parts) < 2:
        return parts[0] if parts else Variable((0, 0))
    if not all(part and part.read and part.shape == parts[0].shape for part in parts):
        return None
    shape = parts[0].shape + tuple(length for length in node.grid if length > 1)

    def read(index: Index) -> Array:
        array = np.stack([part.entries() for part in parts], axis=-1)
        return array.reshape(shape, order="F")[index]

    return Variable(shape, read, parts=parts)


def concatenate(node: Any) -> Variable | None:
    """Return a row or column of cells as one array, if they differ along just one axis."""
    while isinstance(node, Cell) and len(node.items) == 1:
        node = node.items[0]
    parts: Any = tuple(map(stack, node.items)) if isinstance(node, Cell) else [None]
    if not all(part and part.read for part in parts):
        return None
    # MATLAB drops a last axis of length 1.
    shapes = np.transpose([*itertools.zip_longest(*(x.shape for x in parts), fillvalue=1)])
    differs = np.ptp(shapes, axis=0) > 0
    if differs.sum() != 1 or len(parts) not in node.grid:
        return None

    def read(index: Index) -> Array:
        arrays = [x.entries().reshape(shape) for x, shape in zip(parts, shapes, strict=True)]
        return np.concatenate(arrays, differs.argmax())[index]

    shape = np.where(differs, shapes.sum(axis=0), shapes[0])
    return Variable(tuple(shape.tolist()), read, parts=parts)


def arrays(name: str, node: Any, field: str = "") -> Iterator[tuple[str, Variable]]:
    """Yield the arrays in a node by name. A cell of structs is listed `field` by field."""
    if variable := stack(node):
        yield name + field, variable
    elif isinstance(node, dict):
        for key, value in node.items():
            yield from arrays(f"{name}{field}.{key}", value)
    elif len(node.items) == 1:
        yield from arrays(name + field, node.items[0])
    elif all(isinstance(x, dict) and x.keys() == node.items[0].keys() for x in node.items):
        for key in node.items[0]:
            column = Cell([item[key] for item in node.items], node.grid)
            yield from arrays(name, column, f"{field}.{key}")
    else:
        for number, item in enumerate(node.items, start=1):
            yield from arrays(f"{name}{{{number}}}{field}", item)
