"""What the sizes cannot settle: other readings of a file that may well be the right one."""

import contextlib
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array
from .axes import AXES, Link
from .layouts import as_options, choices, dimensions, readings
from .variable import UNOPENED, Variable


def formula(links: list[Link], downlink: bool) -> str:
    """Return the channel as it is read, in MATLAB's notation and the user's own names."""

    def term(link: Link) -> str:
        conjugate = link.wrapper == "conj"
        if link.role == "cascaded":
            indices = (a.lower() if a.isupper() else f"{a}2" for a in link.axes or "")
            entry = f"{link.name}({','.join(indices)})"
            return f"the sum over n of theta(n) * {f'conj({entry})' if conjugate else entry}"
        if bool(_transposed(link)) != downlink:
            return link.name + ("'" if conjugate else ".'")
        return f"conj({link.name})" if conjugate else link.name

    hops = [term(link) for link in links if link.role != "direct"]
    direct = [term(link) for link in links if link.role == "direct"]
    return " + ".join([" * diag(theta) * ".join(hops[::-1] if downlink else hops), *direct])


def _shows_a_side(link: Link) -> bool:
    """Whether the order of a link's axes says anything about a conjugate."""
    shape = link.variable.shape
    # Vectors that were stacked, such as a cell of rows, keep their side in an axis of length 1.
    stacked = len(shape) > max(2, len(link.axes or "")) and 1 in (shape[0], shape[-1])
    # A real hop has no conjugate, but it shows which way round the source's formula is.
    telling = link.role in ("H", "g") or (link.role == "direct" and _complex(link))
    return telling and not stacked


def _complex(link: Link) -> bool:
    return not link.variable.real or "C" in link.sizes


def _transposed(link: Link) -> bool | None:
    """Whether a link is stored the other way round than in `System`; None if nothing shows."""
    letters = dict.fromkeys((link.axes or "").upper())  # of two that merge, the earlier counts
    own = "".join(axis for axis in letters if axis in AXES[link.role])
    if len(own) == 1 and len(link.variable.shape) == 2 and "R" not in (link.axes or ""):
        return (link.variable.shape[0] == 1) == (own == AXES[link.role][0])  # a row or column
    if link.axes == "NR" or (own, link.role) == ("N", "g"):  # taken for columns
        return link.role == "H"
    return own != AXES[link.role] if len(own) == 2 else None


def conjugation(links: list[Link], downlink: bool) -> Iterator[str]:
    """Question links that fit together only after a transpose, which is usually a ``'``."""
    turned = {link.role: _transposed(link) for link in links if _shows_a_side(link)}
    settled = any(x.wrapper == "plain" for x in links) or not any(map(_complex, links))
    if settled or not {True, False} <= set(turned.values()):
        return
    if marked := {turned.get(link.role) for link in links if link.wrapper}:
        direct = links[-1]
        if direct.role == "direct" and not direct.wrapper and marked == {turned.get("direct")}:
            yes, no = (replace(direct, wrapper=w).option for w in ("conj", "plain"))
            yield (
                f"the channel is read as {formula(links, downlink)}, but the axes suggest that "
                f"{direct.name} is conjugated too. Give {yes} or, if it is not, {no}."
            )
        return
    offers = []
    for down in (downlink, not downlink):  # the direction of the source's formula
        other = [replace(x, wrapper="conj" * (turned.get(x.role) is (not down))) for x in links]
        options = " ".join(link.option for link in other)
        offers.append(f"If your source writes {formula(other, down)}, give {options}.")
    plain = " ".join(x.option for x in [replace(links[0], wrapper="plain"), *links[1:]])
    yield (
        f"the channel is read as {formula(links, downlink)}, with no conjugate, but the axes "
        f"suggest one. {' '.join(offers)} If it has none, give {plain}."
    )


def _with_parts(given: list[Link], real: list[Link], own_convention: bool) -> list[list[Link]]:
    """Return the readings in which the `real` links all have the axis C in one place."""
    found = []
    shapes = {given.index(x): x.variable.shape for x in real}
    for place in (-1, 0, 1, 2) if real else ():
        if any(
            len(shape) < max(2, place + 2) or shape[place] != 2 for shape in shapes.values()
        ):
            continue
        halves = list(given)
        for i, shape in shapes.items():
            half = replace(given[i].variable, shape=tuple(np.delete(shape, place)))
            halves[i] = replace(given[i], variable=half)
        for reading in readings(halves, own_convention):
            for i in shapes:
                axes = reading[i].axes or ""
                at = len(axes) if place < 0 else place
                reading[i] = replace(given[i], axes=f"{axes[:at]}C{axes[at:]}")
            found.append(reading)
    return found


def parts_along_an_axis(given: list[Link], own_convention: bool) -> Iterator[str]:
    """Question real arrays that all have an axis of length 2 in the same place."""
    real = [link for link in given if link.variable.real and link.axes is None]
    if found := _with_parts(given, real, own_convention):
        names = " and ".join(link.name for link in real)
        yield (
            f"{names} {'are' if len(real) > 1 else 'is'} real, and an axis of length 2 may "
            "hold real and imaginary "
            f"parts. To join those, name it C: {' or '.join(map(as_options, found[:3]))}."
        )


def vectors(given: list[Link], links: list[Link], arrays: list[Array]) -> Iterator[str]:
    """Question a stack of vectors that is read as realisations while the other hop is fixed."""
    sizes = dimensions(links)
    varying = [
        x.role for x, array in zip(links, arrays, strict=True) if (array != array[0]).any()
    ]
    unnamed = [link.role for link in given if link.axes is None]
    for role, other, axis, what in (("g", "H", "K", "user"), ("H", "g", "M", "antenna")):
        if role in unnamed and role in varying and other not in varying and sizes[axis] == 1:
            swap = str.maketrans("R" + axis, axis + "R")
            swapped = [
                x if x.role == other else replace(x, axes=str(x.axes).translate(swap))
                for x in links
            ]
            for reading in readings(swapped, False):
                yield (
                    f"{role} is read as {sizes['R']} realisations for one {what}, and {other} "
                    f"is the same in all. If {role} holds one vector for each {what}, give "
                    f"{as_options(reading)}."
                )


def groups(given: list[Link], links: list[Link], user_antennas: Any) -> Iterator[str]:
    """Question realisations along a middle axis, or those of a lone user's several antennas."""
    _, _, K, R = dimensions(links).values()
    lone = K > 1 and np.all(user_antennas == K) and "R" not in links[0].sizes
    unnamed = [link for link, asked in zip(links, given, strict=True) if asked.axes is None]
    middle = any("R" in list(link.sizes)[1:-1] for link in unnamed)
    if R > 1 and (lone or middle) and (found := choices(given, [], user_antennas)):
        yield (
            f"an axis is read as {R} realisations. If it counts users, access points, "
            f"surfaces or their antennas, give {' or '.join(map(as_options, found[:3]))}."
        )


def antennas_as_users(links: list[Link], user_antennas: ArrayLike | None) -> Iterator[str]:
    """Question a merged axis K whose groups are not the users."""
    link = next((link for link in links if link.lengths.get("k", 1) > 1), None)
    if link is None:
        return
    size = link.lengths["k"]
    if user_antennas is None:
        yield (
            f"{link} is read as {link.sizes['K']} users with one antenna each. If k counts "
            f"a user's antennas, give --user-antennas {size}; if not, give --user-antennas 1."
        )
    elif set(np.ravel(user_antennas)) not in ({1}, {size}):
        yield (
            f"{link} has {size} entries along k, which do not match the users' antennas. The "
            "small letter belongs to the axis of the antennas, and the capital to the users."
        )


def _real_values(unused: dict[str, Variable]) -> Iterator[tuple[str, Array]]:
    """Yield the magnitudes in the unused real arrays, as far as they are quick to read."""
    small = ((n, v) for n, v in unused.items() if v.real and 0 < math.prod(v.shape) <= 10**5)
    for name, variable in itertools.islice(small, 50):
        with contextlib.suppress(ValueError):  # an unused variable may be damaged
            yield name, np.abs(variable.load())


def imaginary_twins(links: list[Link], unused: dict[str, Variable]) -> Iterator[str]:
    """Question real links beside an unused real array of the same shape."""
    for link in links:
        twins = [n for n, v in unused.items() if v.real and v.shape == link.variable.shape]
        if twins and not _complex(link):
            joined = replace(link, name=f"complex({link.name},{twins[0]})")
            yield (
                f"{link.name} is real, and {twins[0]} has its shape. If that is its imaginary "
                f"part, give {joined.option}."
            )


def direct_link(
    links: list[Link], arrays: list[Array], unused: dict[str, Variable]
) -> Iterator[str]:
    """Question unused variables that could be the direct link."""
    offers, sizes = [], dimensions(links)
    in_parts = any("C" in link.sizes for link in links)
    # Positions, weights and zeros may have its shape, but not its size.
    most = 10 * max(np.abs(array).max() for array in arrays)
    unlike = {name for name, values in _real_values(unused) if not 0 < values.max() < most}
    for name, v in unused.items():
        direct, entries = Link("direct", name, v, "", None), math.prod(v.shape)
        if v.problem == UNOPENED and 1 < entries in (sizes["R"], sizes["R"] * sizes["K"]):
            offers.append((True, direct.option))  # a cell with an item for each realisation
        elif v.read and entries > v.real and name not in unlike:
            found = _with_parts([*links, direct], [direct] * (in_parts and v.real), False)
            found = found or readings([*links, direct], False)
            same = [reading for reading in found if dimensions(reading) == sizes]
            offers += [(v.real, reading[-1].option) for reading in same[:2]]
    if offers:  # complex ones first
        options = " or ".join(option for _, option in sorted(offers, key=lambda x: x[0])[:4])
        yield (
            "no direct links are used, but an unused variable could have their shape. "
            f"To use it, give {options}; if there are none, say so with --direct none."
        )


def _like_a_loss(name: str, values: Array) -> bool:
    """Whether these could be factors, decibels or metres. A lone integer is usually a count."""
    if values.size == 1 and values.item() % 1 == 0 and not re.search("(?i)loss|^pl|db$", name):
        return False
    return 0 < values.min() <= values.max() < 1 or 20 <= values.min() <= values.max() < 250


def bare_fading(
    links: list[Link], arrays: list[Array], snr_db: float, unused: dict[str, Variable]
) -> Iterator[str]:
    """Question links of unit mean gain, whose path loss may be kept somewhere else."""
    gains = [float(np.mean(np.abs(array) ** 2)) for array in arrays]
    hops = [gain for link, gain in zip(links, gains, strict=True) if link.role != "direct"]
    # The mean of n unit-variance Gaussian powers has a standard deviation of 1 / sqrt(n).
    unit = [
        link.name
        for link, array, gain in zip(links, arrays, gains, strict=True)
        if abs(gain - 1) < min(0.6, 4 / math.sqrt(array.size))
    ]
    loud = snr_db > 80 and 0.1 < min(hops) <= max(hops) < 10
    if not (loud or unit):
        return
    others = [name for name, values in _real_values(unused) if _like_a_loss(name, values)][:12]
    if loud or others:
        sign = f"the mean gain of {' and '.join(unit)} is about 1"
        if loud:
            sign = f"the links have a mean gain near 1, and the mean SNR is {snr_db:.0f} dB"
        where = f", which may be among {', '.join(others)}" * bool(others)
        yield (
            f"{sign}. If this is bare fading, multiply in its path loss{where}; "
            "rislab.read_variables gives the arrays."
        )
