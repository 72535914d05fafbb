"""From named variables to systems."""

import contextlib
import dataclasses
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..model import cascade, plausibility
from ..model.downlink import Downlink
from ..model.system import System
from ..units import linear_to_db
from . import ambiguity
from .axes import AXES, Link
from .layouts import as_options, choices, dimensions, readings, resolve
from .naming import choose_links, left_unused
from .readers import Paths, damage, open_variables
from .variable import Variable

MAX_ENTRIES = 2**26  # 1 GiB of complex doubles

_FEWER = "read fewer realisations with --first (in Python: first=)"
_SPARE_AXIS = (
    "A spare axis can count realisations (R: draws or subcarriers), or else users with several "
    "antennas, access points or surfaces. Choose what your file holds, or name other axes:"
)
_RECIPE = (
    "For any other layout, in Python: import rislab, numpy; v = rislab.read_variables(FILE); "
    'numpy.savez("arranged", H=v["G"].T, g=v["Hr"]), with your own names and arithmetic'
)


def load_systems(
    path_or_paths: Paths,
    H: str | None = None,
    g: str | None = None,
    direct: str | None = None,
    power_dbm: ArrayLike = 20.0,
    noise_dbm: float = -94.0,
    *,
    cascaded: str | None = None,
    downlink: bool = False,
    first: int | None = None,
    user_antennas: int | Sequence[int] | None = None,
) -> list[Any]:
    """Read channels from MATLAB, Octave, NumPy or HDF5 files. Nothing is unpickled.

    Parameters
    ----------
    path_or_paths : path-like or list of them
        One file, or one per variable. A .npy file's variable is named after the file.
    H : str, optional
        The variable that holds this link: ``NAME``, ``NAME:AXES`` or ``conj(NAME):AXES``.
        AXES has one of M (antennas), N (elements), K (users), R (realisations) and C (real and
        imaginary part) for each axis, and may be left out where the sizes allow exactly one
        reading. Two axes that share a letter merge: in ``h:NkK``, K counts the users and k
        their antennas.
        NAME may be a field, ``run.G``, an item, ``ch{1}``, or ``complex(RE,IM)``.
        With no link named, the files must hold variables called ``H`` and ``g``, or
        ``cascaded``, and, if there are direct links, ``direct``.
    g : str, optional
        The variable that holds the users' links to the surface, named like `H`.
    direct : str, optional
        The variable that holds the direct links, named like `H`. ``"none"`` says that there
        are none, and ``"first"`` or ``"last"`` that they are that element of `cascaded`.
    power_dbm : float or (K,) array_like
        As in `System`; in the downlink, the base station's budget.
    noise_dbm : float
        As in `System`. If the channels are already divided by the noise amplitude and
        multiplied by the transmit amplitude, give both the same value.
    cascaded : str, optional
        In place of `H` and `g`, their product as in `System.from_cascaded`, named like `H`.
    downlink : bool
        Whether to return a `Downlink` for each realisation. The links are named alike.
    first : int, optional
        Read only this many realisations.
    user_antennas : int or sequence of int, optional
        As in `System`. The axis K then counts the antennas of all users, user by user.
        A cell with an item for each user is joined along the axis that has these lengths.

    Returns
    -------
    list of System or of Downlink
        One per realisation. A link without an R axis is shared by all of them. If they are
        subcarriers, which one configuration must serve, pass the list to `Ensemble`.

    Raises
    ------
    ValueError
        If a file cannot be read, a link has more than 2**26 entries, or roles or axes are
        ambiguous. The message then lists the variables and the possible readings.

    Warns
    -----
    UserWarning
        If another reading is likely: a conjugate, a direct link or a path loss that is left
        out, or users or imaginary parts that are taken for realisations.

    See Also
    --------
    read_variables : The arrays themselves, for any other layout.
    """
    specs = {"H": H, "g": g, "cascaded": cascaded, "direct": direct}
    channels = read_channels(
        path_or_paths, specs, power_dbm, noise_dbm, downlink, first, user_antennas
    )
    for doubt in channels.doubts:  # --H G:NM --g h reads H="G:NM", g="h" in Python
        doubt = re.sub(r'--(H|g|cascaded|direct) "?([^\s"]*[\w})])"?', r'\1="\2"', doubt)
        doubt = doubt.replace("--user-antennas ", "user_antennas=")
        plausibility.warn(re.sub(r'" (?=\w+=)', '", ', doubt))
    return channels.systems


@dataclasses.dataclass(frozen=True)
class Channels:
    """The systems in some files, and how they were read."""

    systems: list[Any]
    links: list[Link]
    unused: dict[str, Variable]
    doubts: list[str]


def read_channels(
    paths: Paths,
    specs: dict[str, Any],
    power_dbm: Any,
    noise_dbm: float,
    downlink: bool,
    first: int | None,
    user_antennas: int | Sequence[int] | None = None,
) -> Channels:
    """Do the work of `load_systems`, with its arguments for the links in `specs`."""
    first = None if first is None else _checks.count("first", first)
    specs = {role: spec for role, spec in specs.items() if spec is not None}
    if "cascaded" in specs and specs.keys() & {"H", "g"}:
        raise ValueError("cascaded stands in place of H and g; give it, or them")
    own_convention = not specs.keys() - {"direct"}
    with open_variables(paths, [*AXES, *map(str, specs.values())], _FEWER) as variables:
        given: list[Link] = []
        try:
            given, end = choose_links(specs, variables, own_convention, user_antennas)
            links = resolve(given, own_convention, user_antennas)
        except ValueError as error:
            found = f"Variables found: {describe(variables)}."
            advice = _advice(given, own_convention, user_antennas)
            raise ValueError(f"{error}. {found} {advice}") from None
        count = int(min(dimensions(links)["R"], first or math.inf))
        arrays = [_load(link, count) for link in links]
        hops, misfits = _split(arrays, end) if links[0].role == "cascaded" else (arrays, [])
        hops = [np.broadcast_to(hop, (count, *hop.shape[1:])) for hop in hops]
        antennas = 1 if user_antennas is None else user_antennas
        kind: Any = Downlink if downlink else System
        systems = [
            kind(H, g, power_dbm, noise_dbm, *direct, user_antennas=antennas)
            for H, g, *direct in zip(*hops, strict=True)
        ]
        unused = left_unused(links, variables)
        snr_db = float(linear_to_db(np.max(plausibility.mean_snr(systems[0]))))
        ask_direct = "direct" not in specs and links[-1].role != "direct"
        found_doubts = [
            *ambiguity.conjugation(links, downlink),
            *ambiguity.parts_along_an_axis(given, own_convention),
            *ambiguity.vectors(given, links, arrays),
            *ambiguity.groups(given, links, user_antennas),
            *ambiguity.antennas_as_users(links, user_antennas),
            *ambiguity.imaginary_twins(links, unused),
            *ambiguity.direct_link(links, arrays, unused if ask_direct else {}),
            *misfits,
            *ambiguity.bare_fading(links, arrays, snr_db, unused),
            *damage(variables),
        ]
    return Channels(systems, links, unused, found_doubts)


def describe(variables: dict[str, Variable]) -> str:
    """Return the variables' names and shapes in one line, the largest if there are many."""

    def state(v: Variable) -> str:
        if v.read or 0 in v.shape:
            return "x".join(map(str, v.shape)) or "scalar"
        return re.split(r";| \(", v.problem)[0].replace("not a plain numeric array", "unusable")

    visible = [(name, v) for name, v in variables.items() if not v.hidden]
    ranked = sorted(visible, key=lambda item: -math.prod(item[1].shape))
    shown = [f"{name} ({state(v)})" for name, v in ranked[:30]]
    return ", ".join(shown or ["none"]) + (f" and {len(ranked) - 30} more" * (len(ranked) > 30))


def _advice(given: list[Link], own_convention: bool, user_antennas: Any) -> str:
    """Return what may help where the sizes settle no reading. Each choice has its own line."""
    hint = ""
    found = []
    # If a link is missing or has too few letters, the error says so already.
    with contextlib.suppress(ValueError):
        for doubt in ambiguity.parts_along_an_axis(given, own_convention):
            hint = f"Also, {doubt} "
        found = choices(given, readings(given, own_convention), user_antennas)
    return hint + ("\n  ".join([_SPARE_AXIS, *map(as_options, found)]) if found else _RECIPE)


def _load(link: Link, count: int) -> Array:
    """Return up to `count` realisations, with the axes R and then those of `AXES`."""
    sizes = [link.sizes.get(axis, 1) for axis in AXES[link.role]]
    entries = count * math.prod(sizes)
    if entries > MAX_ENTRIES:
        raise ValueError(
            f"{link.name} has {entries:,} entries, past the limit of {MAX_ENTRIES:,}; {_FEWER}"
        )
    lengths = link.lengths
    if "R" in lengths:
        lengths["R"] = min(lengths["R"], math.ceil(count / lengths.get("r", 1)))
    if "r" in lengths:
        lengths["r"] = min(lengths["r"], count)
    kept = (lengths[axis] for axis, length in link.lengths.items() if length > 1)
    array = link.variable.load(tuple(next(kept) if n > 1 else 1 for n in link.variable.shape))
    wanted = "C" + "".join(axis + axis.lower() for axis in "R" + AXES[link.role])
    lengths |= {axis: 1 for axis in wanted if axis not in lengths}
    array = np.einsum(f"{''.join(lengths)}->{wanted}", array.reshape(list(lengths.values())))
    array = array.reshape(lengths["C"], -1, *sizes)[:, :count]
    if bad := np.flatnonzero(~np.isfinite(array).all(axis=(0, *range(2, array.ndim)))).tolist():
        where = f" in realisation {bad[0]} (counted from 0; {len(bad)} of {count} have some)"
        mend = f", or keep those before it with --first {bad[0]}" * (bad[0] > 0)
        raise ValueError(
            f"{link.name} holds NaN or infinity{where * (array.shape[1] > 1)}; "
            f"replace those entries by finite ones{mend}"
        )
    array = np.asarray(array[0] + 1j * array[1] if len(array) == 2 else array[0], complex)
    return array.conj() if link.wrapper == "conj" else array


def _split(arrays: list[Array], end: str | None) -> tuple[list[Array], list[str]]:
    """Return a cascade's links, and any doubt. `end` is its element that is no element."""
    G, *direct = arrays
    if end is not None:
        n = 0 if end == "first" else -1
        _checks.count(f"N, once the {end} element is taken away,", G.shape[2] - 1)
        G, direct = np.delete(G, n, axis=2), [G[:, :, n]]
    advice = {} if direct else {"first": "give --direct first", "last": "give --direct last"}
    H, g, misfits = cascade.fit(G, advice)
    return [H, g, *direct], misfits
