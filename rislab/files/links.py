"""From named variables to systems."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..model import cascade, limits
from ..model.downlink import Downlink
from ..model.system import System
from . import refusals
from .axes import AXES, Link, dimensions, parse, sizes_agree
from .readers import Paths, Tree, listing, open_files
from .variable import Variable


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
    """Read channels from MATLAB, Octave, NumPy or HDF5 files. Nothing is unpickled or guessed.

    Parameters
    ----------
    path_or_paths : path-like or list of them
        One file, or one per variable. A .npy file's variable is named after the file.
    H : str, optional
        The variable that holds this link: ``NAME:AXES``, ``conj(NAME):AXES`` or
        ``plain(NAME):AXES``. AXES has one of M (antennas), N (elements), K (users),
        R (realisations) and C (real and imaginary part) for each axis. Two axes that share a
        letter merge: in ``h:NkK``, K counts the users and k their antennas.
        NAME may be a field, ``run.G``, an item, ``ch{1}``, or ``complex(RE,IM)``.
        With no link named, the files must hold variables called ``H`` and ``g``, or
        ``cascaded``, and, if there are direct links, ``direct``, with the axes of `System`.
    g : str, optional
        The variable that holds the users' links to the surface, named like `H`.
    direct : str, optional
        The variable that holds the direct links, named like `H`. ``"none"`` says that there
        are none, and ``"first"`` or ``"last"`` that they are that element of `cascaded`.
    power_dbm : float or (K,) array_like
        As in `System`; in the downlink, the base station's budget.
    noise_dbm : float
        As in `System`. If the channels are already divided by the noise amplitude, give 0
        where the source counts in mW, and 30 where it counts in watts.
    cascaded : str, optional
        In place of `H` and `g`, their product as in `System.from_cascaded`, named like `H`.
    downlink : bool
        Whether to return a `Downlink` for each realisation.
    first : int, optional
        Use only this many realisations.
    user_antennas : int or sequence of int, optional
        As in `System`. The axis K then counts the antennas of all users, user by user.
        The default is the length of k, or of a cell's unequal items along K, and else 1.

    Returns
    -------
    list of System or of Downlink
        One per realisation. A link without an R axis is shared by all of them. If they are
        subcarriers, which one configuration must serve, pass the list to `Ensemble`.

    Raises
    ------
    ValueError
        If a file cannot be read or is past a limit, or its reading is not certain. The message
        says what to add.

    See Also
    --------
    read_variables : The arrays themselves, for any other layout.
    """
    specs = {"H": H, "g": g, "cascaded": cascaded, "direct": direct}
    try:
        return read_channels(
            path_or_paths, specs, power_dbm, noise_dbm, downlink, first, user_antennas
        ).systems
    except ValueError as error:  # --H "G:NM" --first 2 reads H="G:NM", first=2 in Python
        message = str(error).replace('" --', '", --')
        message = re.sub(
            r'--([\w-]+) (?=["\d-])', lambda x: x[1].replace("-", "_") + "=", message
        )
        raise ValueError(message) from None


@dataclasses.dataclass(frozen=True)
class Channels:
    """The systems in some files, and how they were read."""

    systems: list[Any]
    links: list[Link]
    unused: dict[str, Variable]


def read_channels(
    paths: Paths,
    specs: dict[str, Any],
    power_dbm: Any,
    noise_dbm: float,
    downlink: bool,
    first: int | None,
    user_antennas: Any = None,
    only_one: bool = False,
) -> Channels:
    """Do the work of `load_systems`. The command allows `only_one` realisation, unless told.

    Once the axes are known, all the reasons to refuse come in one message.
    """
    specs = {role: spec for role, spec in specs.items() if spec is not None}
    with open_files(paths, [*AXES, *map(str, specs.values())]) as tree:
        variables = listing(tree)
        try:
            links = _choose_links(specs, tree, variables)
        except ValueError as error:
            found = f"Variables found: {refusals.describe(variables) or 'none'}."
            raise ValueError(f"{error}.\n{found}\n{refusals.HOW_TO_NAME}") from None
        M, N, K, R = dimensions(links).values()
        count = R if first is None else min(R, _checks.count("first", first))
        limits.check_sizes(M, N, K, count, "use fewer, as with --first 10")
        arrays = [link.load(count) for link in links]

        used = set().union(*(link.variable.leaves for link in links))
        unused = {name: v for name, v in variables.items() if not v.leaves & used}
        loaded = dict(zip(links, arrays, strict=True))
        reasons = list(refusals.about_links(loaded, set(specs), unused, downlink))
    if only_one and count > 1:
        reasons.append(
            f"there are {count} realisations. Give --each if each may have its own "
            "configuration, or --joint if one must serve them all, as for subcarriers."
        )
    if all(np.isfinite(array).all() for array in arrays):
        hops = _split(arrays, specs.get("direct")) if links[0].role == "cascaded" else arrays
        hops = [np.broadcast_to(hop, (count, *hop.shape[1:])) for hop in hops]
        antennas = _user_antennas(links, user_antennas)
        kind: Any = Downlink if _checks.switch("downlink", downlink) else System
        systems = [
            kind(H, g, power_dbm, noise_dbm, *direct, user_antennas=antennas)
            for H, g, *direct in zip(*hops, strict=True)
        ]
        reasons += refusals.wrong_noise(systems[0], arrays)
    if reasons:
        raise ValueError("\nAlso, ".join(reasons))
    return Channels(systems, links, unused)


def _choose_links(
    specs: dict[str, Any], tree: Tree, variables: dict[str, Variable]
) -> list[Link]:
    """Return the links, with their axes and of sizes that agree."""
    if "cascaded" in specs and specs.keys() & {"H", "g"}:
        raise ValueError("cascaded stands in place of H and g; give it, or them")
    named = specs.keys() - {"direct"}
    is_cascade = "cascaded" in named or (not named and "cascaded" in tree and "H" not in tree)
    roles = ["cascaded"] if is_cascade else ["H", "g"]
    links = [parse(role, specs.get(role, role), tree) for role in roles]
    direct = specs.get("direct", "direct" if "direct" in tree and not named else "none")
    is_word = direct == "none" or (is_cascade and direct in cascade.ENDS)
    if not (is_word or _is_nothing(direct, variables)):
        links.append(parse("direct", direct, tree))
    links = refusals.own_convention(links)
    if not sizes_agree(links):
        raise ValueError(f"the sizes of {' and '.join(map(str, links))} do not agree")
    return links


def _is_nothing(name: str, variables: dict[str, Variable]) -> bool:
    """Whether a variable is empty or 0, which is how a source says that there is no link."""
    variable = variables.get(name)
    if variable is None or variable.size > 1:
        return False
    return variable.size == 0 or not variable.load(name).any()


def _user_antennas(links: list[Link], given: Any) -> Any:
    """Return the users' numbers of antennas. Those that the file shows need not be given."""
    shown = max(link.groups("K") for link in links)
    if given is None:
        return shown if len(set(shown)) > 1 else max(shown, default=1)
    counts = np.ravel(given)
    if shown and set(counts) != {1} and tuple(np.resize(counts, len(shown))) != shown:
        raise ValueError(
            f"the users in the file have {', '.join(map(str, shown))} antennas. Leave out "
            "their number, or give --user-antennas 1 to serve each antenna as a user"
        )
    return given


def _split(arrays: list[Array], direct: str | None) -> list[Array]:
    """Return the links of a cascade, one of whose ends may be the `direct` one."""
    G, *rest = arrays
    if direct in cascade.ENDS:
        _checks.count(f"N, once the {direct} element is taken away,", G.shape[2] - 1)
        G, rest = np.delete(G, cascade.ENDS[direct], axis=2), [G[:, :, cascade.ENDS[direct]]]
    advice = 'give --direct "{}", or if it is not, --direct "none"'
    return [*cascade.fit(G, None if rest or direct else advice), *rest]
