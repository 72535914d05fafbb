"""The variables of the text files that Octave's ``save`` writes by default.

The file is a flat series of blocks, each with a name and a type. Only a block's type and header
say how many of the next blocks lie inside it. One miscount would shift all that follows, so a
file with a type that we do not know, or with a block out of place, is refused.
"""

import dataclasses
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.sparse

from .._checks import Array
from .variable import Cell, Index, Node, Shape, Variable, octave_range, struct_array

_HEAD = re.compile(r"^[ \t]*# name: *(.*\S)\s*?\n\s*# type: *(.*\S)", re.MULTILINE)
_HALF_A_HEAD = re.compile(r"^[ \t]*# (name|type):", re.MULTILINE)
_COMMENT = re.compile(r"^[ \t]*# *(\w*):?(.*)", re.MULTILINE)
# What comes before the characters of a string: a row's length, or an array's shape.
_ROW = re.compile(r"\s*?(?:# elements: *\d+\s*)?# length: *(\d+) *\n")
_CHARACTER_ARRAY = re.compile(r"\s*# ndims: *\d+ *\n([ \d]+)\n")

_NUMERIC = re.compile(
    r"(u?int\d+ |sparse |float )?(complex )?(diagonal )?(scalar|matrix)"
    r"|(\w+_)?range|null_matrix"
)
_STRING = re.compile(r"(null_)?(sq_)?string")
_OTHER = {  # the remaining types, none of which holds a channel
    *("bool", "bool matrix", "sparse bool matrix", "permutation matrix"),
    *("class", "function handle", "inline function", "object", "octave_java", "onCleanup"),
}
_ITEM = "<cell-element>"
_CUT_SHORT = "it ends inside a variable"


@dataclasses.dataclass(frozen=True)
class _Block:
    """A name, a type, and the text up to the next block."""

    name: str
    kind: str
    body: str

    @property
    def header(self) -> dict[str, str]:
        return dict(_COMMENT.findall(self.body))

    @property
    def shape(self) -> Shape:
        header = self.header
        if "ndims" not in header:
            return int(header.get("rows", 1)), int(header.get("columns", 1))
        ndims = int(header["ndims"])
        sizes = self.body.split("ndims:")[1].split(maxsplit=ndims + 1)
        return tuple(map(int, sizes[1 : ndims + 1]))


def variables(path: Path) -> Iterator[tuple[str, Node]]:
    """Yield the variables of the file."""
    blocks = _blocks(path.read_text(encoding="latin-1"))  # the lengths of strings count bytes
    for block in blocks:
        _check_place(block, is_item=False)
        yield block.name, _node(block, blocks)


def _blocks(text: str) -> Iterator[_Block]:
    """Split the file. A string is skipped by its length, since it may look like a block."""
    head = _HEAD.search(text)
    if not head or _HALF_A_HEAD.search(text[: head.start()]):
        raise ValueError("its first variable lacks a name or a type")
    while head:
        name, kind = head[1], head[2].removeprefix("global ")
        is_string = _STRING.fullmatch(kind)
        start = _after_string(text, head.end()) if is_string else head.end()
        head = _HEAD.search(text, start)
        body = text[start : head.start() if head else None]
        if not head and ("name:" in body or not (body or is_string)):
            raise EOFError(_CUT_SHORT)
        if _HALF_A_HEAD.search(body) or (is_string and _COMMENT.sub("", body).strip()):
            raise ValueError(f"the variable after {name} lacks a name or a type")
        yield _Block(name, kind, body)


def _after_string(text: str, position: int) -> int:
    """Return where the characters end of the string whose header begins at `position`."""
    if array := _CHARACTER_ARRAY.match(text, position):
        return array.end() + math.prod(map(int, array[1].split()))
    while row := _ROW.match(text, position):
        position = row.end() + int(row[1])
        if position > len(text):
            raise EOFError(_CUT_SHORT)
    return position


def _check_place(block: _Block, is_item: bool) -> None:
    if (block.name == _ITEM) != is_item:
        raise ValueError(
            f"a cell has {'fewer' if is_item else 'more'} items than its size says"
        )


def _node(block: _Block, blocks: Iterator[_Block]) -> Node:
    """Return one block, and take from `blocks` those that lie inside it."""

    def members(count: int, are_items: bool) -> Iterator[tuple[str, Node]]:
        for _ in range(count):
            if (member := next(blocks, None)) is None:
                raise EOFError(_CUT_SHORT)
            _check_place(member, are_items)
            yield member.name, _node(member, blocks)

    kind = block.kind
    if _NUMERIC.fullmatch(kind):
        return _numeric(block)
    if _STRING.fullmatch(kind):
        return Variable()
    if kind == "cell" or "scopedfunction" in block.header.get("subtype", ""):
        items = [item for _, item in members(math.prod(block.shape), True)]
        return Cell(items, block.shape) if kind == "cell" else Variable()
    if kind == "lazy_index":  # what find and sort return: a wrapper round one matrix
        return dict(members(1, False))["index_value"]
    if kind in ("struct", "scalar struct"):
        fields = dict(members(int(block.header["length"]), False))
        return struct_array(fields) if kind == "struct" else fields
    if kind not in _OTHER:
        raise ValueError(f"{block.name} has the unknown type {kind!r}; use save -v7")
    # Skip the fields of an object, or what an anonymous function captured.
    list(members(int(block.header.get("length", 0)), False))
    return Variable()


def _numeric(block: _Block) -> Variable:
    """Describe a full, sparse or diagonal matrix, or a range."""
    kind, shape, by_columns = block.kind, block.shape, "ndims" in block.header
    real, sparse = "complex" not in kind, "sparse" in kind

    def numbers() -> Array:
        if not block.body.rstrip(" \t").endswith(("\n", ")")):
            raise EOFError("its last number may be cut short")
        text = re.sub(r"\bNA\b", "NaN", _COMMENT.sub("", block.body))
        words = text.translate(str.maketrans("(,)", "   ")).split()
        return np.array(words[len(shape) * by_columns :], float)

    def read(index: Index) -> Array:
        table = numbers().reshape(-1, 2 * sparse + 2 - real)
        values = table[:, -1] if real else table[:, -2] + 1j * table[:, -1]
        if not (sparse or "diagonal" in kind):
            return values.reshape(shape, order="F" if by_columns else "C")[index]
        if len(values) != (int(block.header["nnz"]) if sparse else min(shape)):
            raise ValueError("it has more or fewer entries than its header says")
        places = table[:, :2].T.astype(int) - 1 if sparse else np.diag_indices(min(shape))
        return scipy.sparse.coo_array((values, places), shape).toarray()[index]

    return octave_range(*numbers()[:3]) if kind.endswith("range") else Variable(shape, read)
