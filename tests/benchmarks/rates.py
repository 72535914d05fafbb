"""Sum rate against time, growth with size, and the gain from a second worker."""

import subprocess
import sys
import tempfile
import time

import numpy as np

import rislab
from rislab import Scenario

from .harness import DRAWS, alone, duration, timed, with_interval, write_table

NOISES_DBM = (-160, -100)
# For each side of the surface: the draws, and the methods that are left out as too slow.
SIZES = {
    8: (2 * DRAWS, ()),
    16: (DRAWS, ("nearest",)),
    32: (DRAWS, ("nearest", "box", "sesd", "sesd-newton")),
}
METHODS = {
    "random": {"method": "random"},
    "nearest": {"method": "nearest"},
    "box": {"method": "box"},
    "sesd": {"method": "sesd", "max_nodes": 1e7},
    "sesd-newton": {"method": "sesd-newton"},
    "refine": {"method": "refine"},
    "round": {"method": "round"},
    "search, effort 0.1": {"method": "search", "effort": 0.1},
    "search": {"method": "search"},
    "continuous": {"method": "continuous"},
}


def runs(scenario, bits, draws, call):
    """Return the sum rate and the time of each draw. With no call, those of the upper bound."""
    alphabet, outcomes = rislab.uniform_alphabet(bits), []
    for seed in range(draws):
        system = scenario.draw(seed)
        if call is None:
            outcomes.append(timed(rislab.ceiling, system, alphabet))
        else:
            result, seconds = timed(
                rislab.optimize, system, alphabet, seed=10**6 + seed, **call
            )
            outcomes.append((result.sum_rate, seconds))
    return np.transpose(outcomes)


def at_both_noises(side, draws, calls):
    scenarios = [Scenario(ris_shape=(side, side), noise_dbm=noise) for noise in NOISES_DBM]
    return [[runs(scenario, 1, draws, call) for scenario in scenarios] for call in calls]


def cells(measured, references):
    for (rates, seconds), (reference, _) in zip(measured, references, strict=True):
        yield with_interval(rates)
        yield f"{rates.mean() / reference.mean():.0%}"
        yield duration(np.mean(seconds))


HEADER = ["method", "−160 dBm: rate", "share", "time", "−100 dBm: rate", "share", "time"]


def methods():
    for side, (draws, left_out) in SIZES.items():
        labels = [label for label in METHODS if label not in left_out]
        (ceilings,), _ = alone(at_both_noises, side, draws, [None])
        for name, power_control in (("full", False), ("control", True)):
            calls = [METHODS[label] | {"power_control": power_control} for label in labels]
            measured, _ = alone(at_both_noises, side, draws, calls)
            for label, pair in zip(labels, measured, strict=True):
                below = [np.all(a[0] <= b[0]) for a, b in zip(pair, ceilings, strict=True)]
                assert all(below) or label == "continuous", f"{label} passed the upper bound"
            rows = zip([*labels, "upper bound"], [*measured, ceilings], strict=True)
            table = [[label, *cells(pair, ceilings)] for label, pair in rows]
            write_table(f"methods-{side**2}-{name}", HEADER, table)


def optimum():
    names = ("box", "sesd", "sesd-newton", "refine", "round", "search", "exhaustive")
    measured, _ = alone(at_both_noises, 4, 50, [{"method": name} for name in names])
    rows = []
    for name, pair in zip(names, measured, strict=True):
        pairs = zip(pair, measured[-1], strict=True)
        hits = [np.sum(ours[0] > best[0] * (1 - 1e-9)) for ours, best in pairs]
        rows.append([name, *cells(pair, measured[-1]), "{} and {}".format(*hits)])
    write_table("optimum", [*HEADER, "optima found"], rows)


def bits():
    rows = []
    for number in (1, 2, 3, 5):
        scenarios = [Scenario(ris_shape=(16, 16), noise_dbm=noise) for noise in NOISES_DBM]
        jobs = [
            (x, number, DRAWS, METHODS[name]) for x in scenarios for name in ("round", "search")
        ]
        rows.append([number, *(with_interval(alone(runs, *job)[0][0]) for job in jobs)])
    write_table(
        "bits", ["bits", "−160 dBm: round", "search", "−100 dBm: round", "search"], rows
    )


def sweep_of(draws, jobs=1):
    """Return the wall time of a sweep."""
    began = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        scenario, path = Scenario(noise_dbm=-100), f"{folder}/sweep.jsonl"
        rislab.sweep(
            scenario,
            "power_dbm",
            [20],
            ["sesd", "nearest"],
            draws=draws,
            jobs=jobs,
            progress=False,
            path=path,
        )
    return time.perf_counter() - began


def growth():
    usual = Scenario(noise_dbm=-100)
    sizes = {
        "N = 64, K = 6": usual,
        "N = 640": usual.replace(ris_shape=(32, 20)),
        "K = 60, M = 100": usual.replace(num_users=60, num_antennas=100),
    }
    calls = {
        "sesd, one step": {"method": "sesd", "max_iterations": 1},
        **{m: METHODS[m] for m in ("refine", "search")},
    }
    jobs = [
        (name, size, x, 1, call) for name, call in calls.items() for size, x in sizes.items()
    ]
    alone_link = usual.replace(num_users=1, num_antennas=1, ris_shape=(64, 64))
    controlled = {"method": "search", "power_control": True}
    jobs += [
        ("search, power control", "K = 60, M = 100", sizes["K = 60, M = 100"], 1, controlled),
        ("search", "N = 4096", usual.replace(ris_shape=(64, 64)), 1, METHODS["search"]),
        ("ceiling", "N = 4096", usual.replace(ris_shape=(64, 64)), 1, None),
        ("exhaustive", "N = 20", usual.replace(ris_shape=(5, 4)), 1, {"method": "exhaustive"}),
        ("single-user", "N = 4096", alone_link, 1, {"method": "single-user"}),
    ]
    rows = []
    for name, size, scenario, bits, call in jobs:
        (_, seconds), peak_mb = alone(runs, scenario, bits, 1, call)
        rows.append([name, size, duration(seconds[0]), peak_mb])
    write_table("growth", ["method", "size", "time", "peak MB"], rows)


def sweeps():
    measured = {draws: alone(sweep_of, draws) for draws in (50, 500)}
    rows = [
        [draws, duration(seconds), peak_mb] for draws, (seconds, peak_mb) in measured.items()
    ]
    write_table("sweeps", ["draws", "wall time", "peak MB"], rows)


def workers():
    seconds = []
    for jobs in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "rislab", "reproduce", "--out", folder]
            began = time.perf_counter()
            subprocess.run(
                [*command, "--jobs", str(jobs)], check=True, stdout=subprocess.DEVNULL
            )
            seconds.append(time.perf_counter() - began)
    rows = [[jobs, duration(x), f"{seconds[0] / x:.2f}"] for jobs, x in enumerate(seconds, 1)]
    write_table("workers", ["workers", "wall time", "speed-up"], rows)
