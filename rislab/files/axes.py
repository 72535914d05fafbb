"""A variable of a file as a link, and the letters that name its axes."""

import dataclasses
import itertools
import math
import re

import numpy as np

from .._checks import Array
from .readers import Tree, find
from .variable import Variable

# The axes that each link has in a `System`. On top may come R, the realisations, and C, the
# real and imaginary parts. Two stored axes merge into one if they share a letter: the capital
# counts the groups, and the small letter the entries within a group.
AXES = {"H": "MN", "g": "NK", "cascaded": "MNK", "direct": "MK"}
UNNAMED = "1"  # stands for an axis of length 1 that has no letter

_SPEC = re.compile(r"(?:(conj|plain)\(([^:]+)\)|([^:]+?))\s*(?::\s*(\w+))?")
_COMPLEX = re.compile(r"complex\(\s*(.+?)\s*,\s*(.+?)\s*\)")


@dataclasses.dataclass(frozen=True)
class Link:
    """A variable in its role, as in ``conj(G):NMR``. `wrapper` is "conj", "plain" or empty."""

    role: str
    name: str
    variable: Variable
    wrapper: str = ""
    axes: str = ""

    def __str__(self) -> str:
        name = f"{self.wrapper}({self.name})" if self.wrapper else self.name
        return f"{name}:{self.axes}"

    def option(self, **changes: str) -> str:
        """Return what to type for a changed link. Double quotes serve in every shell."""
        return f'--{self.role} "{dataclasses.replace(self, **changes)}"'  # type: ignore[arg-type]

    @property
    def letters(self) -> str:
        """A letter or `UNNAMED` for each stored axis, and then those that MATLAB dropped."""
        shape, given = self.variable.shape, iter(self.axes)
        if len(self.axes) >= len(shape):
            return self.axes
        if len(shape) - shape.count(1) not in (0, len(self.axes)):
            raise ValueError(f"{self} names {len(self.axes)} axes, but has the shape {shape}")
        return "".join(UNNAMED if n == 1 else next(given) for n in shape) + "".join(given)

    @property
    def lengths(self) -> dict[str, int]:
        """The length of each named axis, by its letter."""
        shape = itertools.chain(self.variable.shape, itertools.repeat(1))
        return {a: n for a, n in zip(self.letters, shape, strict=False) if a != UNNAMED}

    def size(self, axis: str) -> int:
        """Return the size along an axis, once the two that share its letter are merged."""
        return self.lengths.get(axis, 1) * self.lengths.get(axis.lower(), 1)

    def groups(self, axis: str) -> tuple[int, ...]:
        """Return the sizes of the groups along an axis, or () if the file shows none."""
        if (each := self.lengths.get(axis.lower(), 1)) > 1:
            return (each,) * self.lengths[axis]
        place = self.letters.find(axis)  # a cell's unequal items were joined along one axis
        sizes = [math.prod(part.shape[place : place + 1]) for part in self.variable.parts]
        return tuple(sizes) if len(set(sizes)) > 1 else ()

    def runs_with_the_signal(self, downlink: bool) -> bool:
        """Whether the receiver's axis comes before the transmitter's. A vector is a column."""
        stored = self.letters + UNNAMED
        receiver, transmitter = AXES[self.role][downlink], AXES[self.role][not downlink]

        def place(axis: str) -> int:
            return next(stored.find(a) for a in (axis.lower(), axis, UNNAMED) if a in stored)

        # Stacked vectors, such as a cell of rows, show their side by an axis of length 1.
        along = "M" if self.role == "direct" else "N"
        if UNNAMED in self.letters and (place(UNNAMED) < place(along)) == (along == receiver):
            return False
        return place(receiver) < place(transmitter)

    def load(self, count: int) -> Array:
        """Return up to `count` realisations, with the axes R and then those of `AXES`."""
        lengths = self.lengths
        if "R" in lengths:
            lengths["R"] = min(lengths["R"], math.ceil(count / lengths.get("r", 1)))
        corner = tuple(lengths.get(a, 1) for a in self.letters[: len(self.variable.shape)])
        array = self.variable.load(self.name, corner)
        if "C" in lengths and (lengths["C"] != 2 or np.iscomplexobj(array)):
            raise ValueError(f"{self} needs a real array with 2 entries along C")
        wanted = "C" + "".join(axis + axis.lower() for axis in "R" + AXES[self.role])
        lengths |= {axis: 1 for axis in wanted if axis not in lengths}
        array = np.einsum(f"{''.join(lengths)}->{wanted}", array.reshape([*lengths.values()]))
        array = array.reshape(lengths["C"], -1, *map(self.size, AXES[self.role]))[:, :count]
        array = np.asarray(array[0] + 1j * array[1] if len(array) == 2 else array[0], complex)
        return array.conj() if self.wrapper == "conj" else array


def parse(role: str, spec: str, tree: Tree) -> Link:
    """Return the link that `spec` names. Only one that is called by its role may lack axes."""
    match = _SPEC.fullmatch(str(spec).strip())
    if match is None:
        raise ValueError(f"{spec!r} must read NAME:AXES or conj(NAME):AXES")
    wrapper, inner, name, typed = match.groups("")
    name = inner or name
    variable = _complex(name, tree) or find(name, tree)
    if variable.size == 0 or variable.read is None:
        raise ValueError(f"{name} is {variable.problem if variable.size else 'empty'}")
    if not typed and spec != role:
        raise ValueError(f"the axes of {name} are not named, and are never guessed")
    if variable.is_ragged and len(typed) != len(variable.shape):
        raise ValueError(
            f"the items of {name} are unequal. To join them along the axis in which they "
            f"differ, name only their own {len(variable.shape)} axes; or name one item"
        )
    # The case of a letter counts only where two axes merge.
    axes = "".join(a if typed.upper().count(a.upper()) > 1 else a.upper() for a in typed)
    allowed = AXES[role] + "R"
    if len(set(axes)) < len(axes) or set(axes) - set(f"{allowed}{allowed.lower()}C"):
        raise ValueError(
            f"{spec} must take its axes from {', '.join(allowed)} and C, once each"
        )
    return Link(role, name, variable, wrapper, axes)


def _complex(name: str, tree: Tree) -> Variable | None:
    """Return the array that ``complex(RE,IM)`` names, or None for any other name."""
    if not (match := _COMPLEX.fullmatch(name)):
        return None
    real, imaginary = (find(part, tree) for part in match.groups())
    if real.shape != imaginary.shape or real.is_ragged or not (real.read and imaginary.read):
        raise ValueError(f"{name} needs two real arrays of one shape")
    return Variable(
        real.shape,
        lambda index: real.entries(index) + 1j * imaginary.entries(index),
        sliceable=real.sliceable,
        parts=(real, imaginary),
    )


def dimensions(links: list[Link]) -> dict[str, int]:
    """Return M, N, K and R."""
    return {axis: max(link.size(axis) for link in links) for axis in "MNKR"}


def sizes_agree(links: list[Link]) -> bool:
    """Whether the links have the same sizes and groups. One without R is shared by all."""
    sizes = dimensions(links)
    for link in links:
        # MATLAB drops R only if it is 1 throughout. Otherwise a letter has slipped.
        shared = link.size("R") == 1 and "R" not in link.letters[len(link.variable.shape) :]
        if any(link.size(axis) != sizes[axis] for axis in AXES[link.role] + "R" * (not shared)):
            return False
    return all(len({link.groups(axis) for link in links} - {()}) < 2 for axis in "MNK")
