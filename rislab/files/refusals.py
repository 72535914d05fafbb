"""Why a reading of the files is not certain, and what to type so that it is.

Options are spelled as in the command. `load_systems` turns them into keywords.
"""

import dataclasses
import re
from collections.abc import Iterator

import numpy as np

from .._checks import Array
from ..model import plausibility
from ..model.system import System
from ..units import linear_to_db
from .axes import AXES, Link, dimensions, sizes_agree
from .variable import NOT_NUMERIC, UNKNOWN, Variable

# These three together mean that the noise or the path loss is in the wrong place.
MAX_GAIN_DB = -20  # a link with a higher mean gain holds no path loss
MAX_PHYSICAL_NOISE_DBM = -30
MAX_SNR_DB = 60
MIN_SNR_DB = -100  # below it, a noise power of 0 dBm or more cannot be meant

_OTHER_LAYOUTS = "To arrange any other layout yourself, get the arrays from read_variables."
HOW_TO_NAME = f"""\
Name each link as NAME:AXES. H joins the base station to the surface, and g the surface to \
the users; cascaded is their product. direct joins the base station to the users.
AXES has a letter for each axis: M for antennas, N for elements, K for users, R for \
realisations, and C for real and imaginary parts. Two axes merge if they share a letter: in \
NkK, K counts the users and k their antennas. A cell is named whole, with its own axes last \
unless its items are unequal.
Write conj(NAME) if your source's formula conjugates the link, and plain(NAME) if it does not.
For example, the downlink h'*diag(theta)*G takes --H "G:NM" --g "conj(h):NK" --direct "none".
With several realisations, the command also needs --each or --joint.
{_OTHER_LAYOUTS}"""


def describe(variables: dict[str, Variable]) -> str:
    """Return the variables' names, by shape. Of a cell's items, nine stand for all."""
    groups: dict[str, list[str]] = {}
    for name, v in variables.items():
        if (v.read or v.problem != NOT_NUMERIC) and not re.search(r"\{\d\d", name):
            state = ("x".join(map(str, v.shape)) or "scalar") if v.read else v.problem
            groups.setdefault(state, []).append(name)
    return "; ".join(f"{', '.join(names)} ({state})" for state, names in groups.items())


def own_convention(links: list[Link]) -> list[Link]:
    """Give our own axes to the links that have none, if no other reading is as likely."""
    unnamed = [link for link in links if not link.axes]
    if not unnamed:
        return links
    names = " and ".join(link.name for link in links)
    extra_axes = {max(0, len(x.variable.shape) - len(AXES[x.role])) for x in unnamed}
    layouts = ["{}"] if extra_axes == {0} else ["R{}", "{}R"] if extra_axes == {1} else []
    readings = [
        [dataclasses.replace(x, axes=x.axes or layout.format(AXES[x.role])) for x in links]
        for layout in layouts
    ]
    readings = list(filter(sizes_agree, readings))
    is_cascade = links[0].role == "cascaded"
    if is_cascade:  # it has no second link to agree with
        readings = [x for x in readings if x[0].size("K") <= x[0].size("M") <= x[0].size("N")]
    if len(readings) != 1:
        raise ValueError(f"the sizes of {names} do not settle their axes")
    M, N, K, R = dimensions(readings[0]).values()
    # A transpose would fit too if N equals M or K, or if those two are really N.
    if not is_cascade and (N in (M, K) or min(M, K) > N):
        raise ValueError(f"the sizes of {names} would also fit other axes")
    if R == 2 and any(np.isrealobj(_first_entry(x.name, x.variable)) for x in unnamed):
        raise ValueError(f"in {names}, an axis of length 2 may hold real and imaginary parts")
    return readings[0]


def about_links(
    links: dict[Link, Array], named: set[str], unused: dict[str, Variable], downlink: bool
) -> Iterator[str]:
    """Yield the reasons to refuse these links, of which the user has `named` some roles."""
    for link, array in links.items():
        yield from _not_finite(link, array)
        yield from _imaginary_twin(link, array, unused)
    is_ours = named <= {"direct"}  # our own convention has no conjugates
    foreign = {link: x for link, x in links.items() if link.role in named or not is_ours}
    yield from _unstated_conjugates(foreign, downlink)
    if "direct" not in named | {link.role for link in links}:
        yield from _unnamed_direct(list(links), unused)


def _not_finite(link: Link, array: Array) -> Iterator[str]:
    """Refuse NaN and infinity, and say how many realisations come before them."""
    finite = np.isfinite(array).reshape(len(array), -1).all(axis=1)
    if not finite.all():
        first = finite.argmin()
        mend = f", or keep the realisations before them with --first {first}" * bool(first)
        yield f"{link.name} holds NaN or infinity; replace those entries{mend}."


def _unstated_conjugates(links: dict[Link, Array], downlink: bool) -> Iterator[str]:
    """Refuse complex links that their source has to transpose, which is usually by a ``'``."""
    unstated = [
        link
        for link, array in links.items()
        if array.imag.any() and not (link.wrapper or link.runs_with_the_signal(downlink))
    ]
    if unstated:
        choices = [f"{x.option(wrapper='conj')} or {x.option(wrapper='plain')}" for x in links]
        yield (
            f"the {'downlink' if downlink else 'uplink'} transposes "
            f"{' and '.join(map(str, unstated))}, and no size shows a conjugate. Look up every "
            "link in your source's formula. Give conj where that conjugates it, as MATLAB's ' "
            f"does, and else plain: {'; '.join(choices)}."
        )


def _imaginary_twin(link: Link, array: Array, unused: dict[str, Variable]) -> Iterator[str]:
    """Refuse a real link beside an unused array of its shape."""
    twins = [name for name, variable in unused.items() if variable.shape == link.variable.shape]
    if twins and not (link.wrapper == "plain" or array.imag.any()):
        yield (
            f"{link.name} is real, and {twins[0]} has its shape. If that is its imaginary "
            f"part, give {link.option(name=f'complex({link.name},{twins[0]})')}; if not, give "
            f"{link.option(wrapper='plain')}. {_OTHER_LAYOUTS}"
        )


def _unnamed_direct(links: list[Link], unused: dict[str, Variable]) -> Iterator[str]:
    """Refuse to leave out a variable that could hold direct links."""
    M, _, K, R = dimensions(links).values()
    all_of_them = {M * K * draws * parts for draws in (1, R) for parts in (1, 2)}

    def could_be(name: str, v: Variable) -> bool:
        if v.read is None:
            return v in UNKNOWN
        # A complex array may also hold a part of them, such as one user's.
        return v.size in all_of_them or (
            M in v.shape and np.iscomplexobj(_first_entry(name, v))
        )

    if suspects := {name: v for name, v in unused.items() if could_be(name, v)}:
        yield (
            f"direct links could be in {describe(suspects)}. If there are none, give --direct "
            '"none". Else give --direct "conj(NAME):AXES" or, with no conjugate, --direct '
            '"plain(NAME):AXES", with a letter from M, K, R and C for each axis. NAME may be a '
            f"whole cell, or complex(RE,IM). {_OTHER_LAYOUTS}"
        )


def wrong_noise(system: System, arrays: list[Array]) -> Iterator[str]:
    """Refuse a physical noise power for channels with no path loss, and the reverse."""
    gain_db = linear_to_db(max(np.mean(np.abs(array) ** 2) for array in arrays))
    snr_db = linear_to_db(plausibility.mean_snr(system).max())
    if (
        gain_db > MAX_GAIN_DB
        and system.noise_dbm < MAX_PHYSICAL_NOISE_DBM
        and snr_db > MAX_SNR_DB
    ):
        yield (
            f"a link has a mean gain of {gain_db:.0f} dB, and the mean SNR is {snr_db:.0f} dB. "
            "If the channels are already divided by the noise amplitude, give --noise-dbm 0 "
            "where your source counts in mW, or --noise-dbm 30 where it counts in watts. If "
            "they are only fading, multiply in the path loss; read_variables gives the arrays."
        )
    if system.noise_dbm >= 0 and -np.inf < snr_db < MIN_SNR_DB:
        yield (
            f"the mean SNR is {snr_db:.0f} dB, with a noise power of {system.noise_dbm:g} dBm. "
            "Give the receiver's true noise power, which is negative, as in --noise-dbm -94."
        )


def _first_entry(name: str, variable: Variable) -> Array:
    return variable.load(name, (1,) * len(variable.shape))
