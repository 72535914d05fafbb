"""Choose the configuration of a RIS for channels in MATLAB, Octave, NumPy or HDF5 files."""

import argparse
import bisect
import contextlib
import functools
import re
import sys
from typing import Any

import numpy as np

from .. import _checks, progress
from .._checks import Array, check_priorities
from ..experiments.results import PROBLEM
from ..experiments.tasks import check_jobs, run_method, run_parallel
from ..files.axes import AXES
from ..files.links import Channels, read_channels
from ..files.paths import WHOLE_FOLDER, claimed, user_path
from ..methods import warm_up
from ..methods.table import METHODS, check_call, options_for
from ..model import plausibility
from ..model.alphabet import alphabet_from_states, uniform_alphabet
from ..model.ensemble import Ensemble
from ..objective.bound import ceiling, check_boundable
from ..objective.criteria import GOALS
from .report import print_reading, print_results
from .solution import OUTPUTS, Outcome, Saver
from .waiting import print_compile_notice, show_progress

DEFAULT_METHODS = ("random", "refine", "sesd", "sesd-newton", "search")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's own arguments."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="one file, or one per variable")
    add(
        "--power-dbm",
        type=_numbers,
        required=True,
        metavar="P",
        help="one, or P1,P2,... per user; in the downlink, the budget",
    )
    add("--noise-dbm", type=float, required=True, metavar="S", help="noise at each receiver")
    add(
        "--H",
        metavar="LINK",
        help="surface to base station: NAME:AXES, conj(NAME):AXES or plain(NAME):AXES",
    )
    add("--g", metavar="LINK", help="users to surface; AXES are from M, N, K and R")
    add("--cascaded", metavar="LINK", help="in place of those two, their M x N x K product")
    add("--direct", metavar="LINK", help="users to base station; or none, first or last")
    add("--downlink", action="store_true", help="the base station transmits, with precoders")
    realisations = parser.add_mutually_exclusive_group()
    realisations.add_argument(
        "--each", action="store_true", help="a configuration for each realisation"
    )
    realisations.add_argument(
        "--joint",
        action="store_true",
        help="one configuration for all realisations, as subcarriers need",
    )
    add(
        "--user-antennas",
        type=_counts,
        metavar="A",
        help="antennas of every user, or A1,A2,...; they lie along K, user by user",
    )
    add("--priorities", type=_numbers, metavar="W1,W2,...", help="weights of the users' rates")
    add("--goal", choices=GOALS, default="sum", help="their sum (default) or the smallest")
    add(
        "--power-control",
        action=argparse.BooleanOptionalAction,
        help="choose powers and precoders too (default: if a user has several antennas)",
    )
    states = parser.add_mutually_exclusive_group()
    states.add_argument(
        "--bits", type=int, metavar="B", help="2^B evenly spaced phases (default: 1)"
    )
    states.add_argument(
        "--states", nargs="+", metavar="DEG:DB", help="measured states, as 0:-1 160:-3 0:-inf"
    )
    add(
        "--method", nargs="+", action="extend", choices=METHODS, metavar="NAME",
        help=f"from {', '.join(METHODS)} (default: {' '.join(DEFAULT_METHODS)})",
    )  # fmt: skip
    add("--effort", type=float, default=1.0, help="scales the time of search (default: 1)")
    add("--no-ceiling", action="store_true", help="skip the upper bound on the sum rate")
    add("--first", type=int, metavar="R", help="use only the first R realisations")
    add("--out", type=user_path, metavar="DIR", help=f"write {' and '.join(OUTPUTS)} there")
    add("--overwrite", action="store_true", help="replace those files if they exist")


def run(options: argparse.Namespace) -> None:
    """Read the channels, say how, run the methods, print their table and save."""
    alphabet = _alphabet(options)
    check_jobs(options.jobs)
    _checks.count("--seed", options.seed, 0)
    first = None if options.first is None else _checks.count("--first", options.first)
    specs = {role: getattr(options, role) for role in AXES}
    power_dbm = options.power_dbm if len(options.power_dbm) > 1 else options.power_dbm[0]
    read = read_channels(
        options.files,
        specs,
        power_dbm,
        options.noise_dbm,
        options.downlink,
        first,
        options.user_antennas,
        only_one=not (options.each or options.joint),
    )
    systems = [Ensemble(read.systems)] if options.joint else read.systems
    problem = {name: getattr(options, name) for name in PROBLEM}
    posed, _ = check_call(systems[0], alphabet, "random", **problem)  # what no method can serve
    problem["power_control"] = options.power_control = posed.has_power_control
    calls, left_out = _calls(options, systems[0], alphabet, problem)
    if not options.no_ceiling:
        check_boundable(systems[0])
    with contextlib.ExitStack() as stack:
        saver = None
        if options.out is not None:
            stack.enter_context(claimed(options.out / WHOLE_FOLDER))
            saver = _saver(options, read, alphabet)
        print_reading(read, alphabet, problem, options.downlink, options.joint)
        for system in systems:
            plausibility.warn_about_paths(system)  # Python shows each message once
        for line in left_out:
            print(line)
        sys.stdout.flush()
        warm_up(calls, alphabet, print_compile_notice, options.downlink, **problem)
        _solve_all(systems, alphabet, calls, problem, options, saver)


def _solve_all(
    systems: list[Any],
    alphabet: Array,
    calls: dict[str, dict[str, Any]],
    problem: dict[str, Any],
    options: argparse.Namespace,
    saver: Saver | None,
) -> None:
    """Solve the systems, and print and save whatever is finished, however the run ends."""
    alone = len(systems) == 1  # then we show each method's progress, and not the realisations'
    settings = (alphabet, calls, problem, options.seed, options.no_ceiling, alone)
    tasks = [
        functools.partial(_solve, r, system, *settings) for r, system in enumerate(systems)
    ]
    outcomes: list[Outcome] = []

    def keep(outcome: Outcome) -> None:
        bisect.insort(outcomes, outcome, key=lambda each: each.realisation)
        if len(outcomes) < len(tasks):
            show(len(outcomes) / len(tasks))
            if saver:
                saver.checkpoint(outcomes)

    try:
        with show_progress(f"{len(tasks)} realisations", not alone) as show:
            run_parallel(tasks, 1 if alone else options.jobs, keep)
    finally:
        if outcomes:
            whole = len(outcomes) == len(tasks)
            try:
                saved = saver and saver.save(outcomes, whole)
            finally:
                print_results(outcomes, problem, options.downlink)
            if not whole:
                print(f"Only {len(outcomes)} of {len(tasks)} realisations were finished.")
            unsaved = "Nothing was saved; add --out DIR to keep the configurations and rates."
            print(f"Saved {saved}." if saved else unsaved)


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 2 or 2,1,3.5") from None


def _counts(text: str) -> int | list[int]:
    try:
        counts = [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 2 or 2,1,4") from None
    return counts if len(counts) > 1 else counts[0]


def _alphabet(options: argparse.Namespace) -> Array:
    if options.states is None:
        return uniform_alphabet(1 if options.bits is None else options.bits)
    text = " ".join(options.states)
    try:
        pairs = [[*map(float, state.split(":"))] for state in text.replace(",", " ").split()]
        phases_deg, gains_db = zip(*pairs, strict=True)
    except ValueError:
        raise ValueError(
            f"--states takes DEG:DB for each state, as in 0:0 180:-3, not {text!r}"
        ) from None
    return alphabet_from_states(phases_deg, gains_db)


def _calls(
    options: argparse.Namespace, system: Any, alphabet: Array, problem: dict[str, Any]
) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """Return each method's options, and a line for each default method that cannot serve."""
    given = {"effort": options.effort, "max_nodes": options.max_nodes}
    calls, left_out = {}, []
    for method in options.method or DEFAULT_METHODS:
        try:
            check_call(system, alphabet, method, **problem)
            calls[method] = options_for(method, given)
        except ValueError as error:
            reason = re.sub(r"(method|goal)[ =]['\"]([\w-]+)['\"]", r"--\1 \2", str(error))
            if options.method:
                raise ValueError(f"cannot run {method}: {reason}") from None
            left_out.append(f"Leaving out {method}: {reason.split(';')[0]}.")
    return calls, left_out


def _saver(options: argparse.Namespace, read: Channels, alphabet: Array) -> Saver:
    """Make sure, before any work is done, that the results can be saved."""
    s = read.systems[0]
    columns = s.g.shape[1]
    settings = {
        "format_version": 2 if options.joint or columns > s.num_users else 1,
        "alphabet": alphabet,
        "power_dbm": s.power_dbm,
        "noise_dbm": s.noise_dbm,
        "seed": str(options.seed),
        "links": " ".join(f"{link.role}={link}" for link in read.links),
        "goal": options.goal,
        "priorities": check_priorities(options.priorities, s.num_users),
        "power_control": options.power_control or options.downlink,
        "downlink": options.downlink,
        "joint": options.joint,
        "user_antennas": np.full(s.num_users, s.user_antennas, float),
    }
    inputs = set(map(user_path, options.files))
    return Saver(options.out, options.overwrite, inputs, settings)


def _solve(
    realisation: int,
    system: Any,
    alphabet: Array,
    calls: dict[str, dict[str, Any]],
    problem: dict[str, Any],
    seed: int,
    no_ceiling: bool,
    watched: bool,
) -> Outcome:
    """Run and time every method on one realisation or ensemble, all from the same start."""
    members = system.members if isinstance(system, Ensemble) else None
    results, seconds, direct_alone, bound = {}, {}, None, None
    for method, options in calls.items():
        call = {"alphabet": alphabet, "method": method, **problem, **options}
        with show_progress(method, watched) as show, progress.reporting(show):
            results[method], seconds[method] = run_method(system, call, seed, realisation)
    if (members[0] if members else system).direct is not None and "no-surface" not in calls:
        call = {"alphabet": alphabet, "method": "no-surface", **problem}
        direct_alone, _ = run_method(system, call, seed, realisation)
    if not no_ceiling:
        bound = ceiling(system, alphabet)
    return Outcome(realisation, results, seconds, bound, direct_alone, members)
