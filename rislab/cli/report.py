"""What ``rislab optimize`` prints: how it read the files, and what the methods reached."""

from typing import Any

import numpy as np

from .._checks import Array
from ..experiments.results import goal_name, proves_steps
from ..files.axes import Link, dimensions
from ..files.links import Channels
from ..files.refusals import describe
from ..model import plausibility
from ..result import Result
from ..units import linear_to_db
from .solution import Outcome
from .table import print_table, with_interval


def print_reading(
    read: Channels, alphabet: Array, problem: dict[str, Any], downlink: bool, joint: bool
) -> None:
    """Print the links, the sizes, the states and the goal, as they were understood."""
    for link in read.links:
        print(f"{link.role:<6} = {link}, shape {link.variable.shape}")
    if unused := describe(read.unused):
        print(f"Not used: {unused}")
    direction = "Downlink" if downlink else "Uplink"
    print(f"{direction} channel, in MATLAB's notation: {formula(read.links, downlink)}")
    s, stored = read.systems[0], dimensions(read.links)["R"]
    antennas = ", ".join(map(str, np.ravel(s.user_antennas)))
    grouped = f" (antennas per user: {antennas})" * (s.g.shape[1] > s.num_users)
    print(
        f"M = {s.num_antennas}, N = {s.num_elements}, K = {s.num_users}{grouped}, "
        f"{stored} realisation{'s' * (stored > 1)}"
        + f" (using the first {len(read.systems)})" * (len(read.systems) < stored)
        + ", no direct links" * (s.direct is None)
    )
    if (count := len(read.systems)) > 1:
        print(
            f"One configuration serves all {count} realisations; rates are means over them."
            if joint
            else f"Each of the {count} realisations gets its own configuration."
        )
    reflected = np.mean(np.abs(alphabet) ** 2)
    snr = np.mean([plausibility.mean_snr(each, reflected) for each in read.systems], axis=0)
    where = "from one antenna with the whole budget and" if downlink else "at one antenna with"
    print(f"Mean SNR per user in dB, {where} random phases:", *np.round(linear_to_db(snr), 1))
    shown = [
        f"{np.angle(a, deg=True):.4g}:{linear_to_db(abs(a) ** 2).round(2) + 0:g}"
        for a in alphabet
    ]
    print(f"{len(shown)} states (DEG:DB):", *shown[:8], *["..."] * (len(shown) > 8))
    priorities = " ".join(f"{priority:g}" for priority in problem["priorities"] or ())
    powers = "with power control" if problem["power_control"] else "at full power"
    if grouped and not problem["power_control"]:
        powers += ", split equally over each user's antennas"
    print(
        f"Goal: the {goal_name(problem)}{f' (priorities {priorities})' * bool(priorities)}, "
        + (f"with precoders that share {s.power_watt:.4g} W" if downlink else powers)
    )
    if downlink and any(len(link.groups("M")) > 1 for link in read.links):
        print(
            "The access points pool their power: only their total is limited, so one of them "
            "may send more than its own limit."
        )


def formula(links: list[Link], downlink: bool) -> str:
    """Return the channel as it is read, in MATLAB's notation and the user's own names."""

    def term(link: Link) -> str:
        conjugate = link.wrapper == "conj"
        if link.role == "cascaded" or link.runs_with_the_signal(downlink):
            return f"conj({link.name})" if conjugate else link.name
        return link.name + ("'" if conjugate else ".'")

    hops = [term(link) for link in links if link.role != "direct"]
    if len(hops) == 1:
        hops = [f"{hops[0]} times theta, summed over N"]
    direct = [term(link) for link in links if link.role == "direct"]
    return " + ".join([" * diag(theta) * ".join(hops[::-1] if downlink else hops), *direct])


def print_results(outcomes: list[Outcome], problem: dict[str, Any], downlink: bool) -> None:
    """Print a row for each method, and the upper bound under them."""
    goal = goal_name(problem)
    rows = []
    for method in outcomes[0].results:
        results = [each.results[method] for each in outcomes]
        seconds = np.median([each.seconds[method] for each in outcomes])
        row = _rates(method, results, goal, outcomes) | {"median seconds": f"{seconds:.3g}"}
        rows.append(row | {"proven": _proven(method, results, goal)})
    if alone := [each.direct_alone for each in outcomes if each.direct_alone]:
        rows.append(_rates("direct links alone", alone, goal, outcomes))
    print()
    print_table(list(rows[0]), [[row.get(name, "") for name in rows[0]] for row in rows])
    for method in outcomes[0].results:
        stayed = sum(not each.results[method].moved for each in outcomes)
        if stayed and method != "random":
            print(f"In {stayed} of {len(outcomes)} runs, {method} never left its start.")
    if ceilings := [each.ceiling for each in outcomes if each.ceiling is not None]:
        print(
            f"\nUpper bound on the sum rate: {with_interval(ceilings, 6)} bit/s/Hz. It is "
            "proven, but need not be within reach."
            + "\nIn the downlink it is looser than in the uplink." * downlink
            + f"\nIt bounds the plain sum only, not the {goal}." * (goal != "sum rate")
        )


def _rates(
    name: str, results: list[Result], goal: str, outcomes: list[Outcome]
) -> dict[str, str]:
    """Return the means over the realisations, by column."""
    rates = np.array([result.rates for result in results])
    row = {
        "method": name,
        f"mean {goal} (bit/s/Hz)": with_interval([r.value for r in results], 6),
    }
    if goal != "sum rate":
        row["sum rate"] = f"{rates.sum(axis=1).mean():#.4g}"
    if ceiling := sum(each.ceiling or 0 for each in outcomes):
        # Free phases lie outside the alphabet, for which the bound holds.
        row["of bound"] = "-" if name == "continuous" else f"{rates.sum() / ceiling:.1%}"
    if goal != "smallest rate":
        row["smallest rate"] = f"{rates.min(axis=1).mean():.4g}"
    return row | {"users served": f"{(rates > 0).sum(axis=1).mean():.3g}"}


def _proven(method: str, results: list[Result], goal: str) -> str:
    stopped = sum(result.stop_reason == "node budget" for result in results)
    budget = f"; {stopped} of {len(results)} runs ended on the budget" if stopped else ""
    if proves_steps(method):
        steps = sum(len(result.iterations) for result in results)
        good = sum(result.steps_proven for result in results)
        rest = f", not the {goal}" if good == steps else "; the rest stopped early"
        return f"{good} of {steps} steps{rest}{budget}"
    if method == "continuous":
        short = sum(result.stop_reason == "iteration limit" for result in results)
        limit = f"; {short} hit the iteration limit" if short else ""
        return f"nothing (free phases, not a bound){limit}"
    return "global optimum" if all(result.optimal for result in results) else f"nothing{budget}"
