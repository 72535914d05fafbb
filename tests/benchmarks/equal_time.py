"""`search` beside the literature's usual heuristics, each tuned, and given `search`'s time."""

import functools
import itertools
import time

import numpy as np

from rislab import Scenario

from ..support import heuristics
from .harness import DRAWS, alone, duration, with_interval, write_table
from .rates import NOISES_DBM, SIZES, runs

# Where the tuning of each rival's parameters begins.
RIVALS = {
    "annealing": (heuristics.annealing, {"hottest": 0.4, "cooling": 4, "cycles": 1}),
    "genetic": (heuristics.genetic, {"population": 200, "tournament": 2, "flips": 1}),
    "cross-entropy": (heuristics.cross_entropy, {"samples": 1600, "elites": 20, "step": 0.5}),
}
TUNING_SEEDS = range(1000, 1000 + DRAWS)
TUNING_FACTORS = (4, 2, 2)
EFFORTS = [2.0**exponent for exponent in range(-7, 4)]
TEST_DRAWS = 2 * DRAWS


def clock(seconds):
    """Yield the share of so much processor time that is spent, at least once."""
    began, spent = time.process_time(), 0.0
    while spent < 1:
        yield spent
        spent = (time.process_time() - began) / seconds


def rates_of(rival, parameters, systems, times):
    rates = []
    for seed, (system, seconds) in enumerate(zip(systems, times, strict=True)):
        theta = rival(system, np.random.default_rng(seed), clock(seconds), **parameters)
        assert np.isin(theta, (1, -1)).all(), "a rival left the alphabet"
        rates.append(system.sum_rate(theta))
    return np.array(rates)


def tuned(rival, start, systems, seconds):
    """Multiply or divide each parameter in turn, for as long as the mean rate rises."""

    @functools.cache
    def score(**parameters):
        return rates_of(rival, parameters, systems, [seconds] * len(systems)).mean()

    rival(systems[0], np.random.default_rng(0), [0.0], **start)  # compiles its loops
    best = start
    for factor, name, power in itertools.product(TUNING_FACTORS, start, (1, -1)):
        while score(**(trial := best | {name: best[name] * factor**power})) > score(**best):
            best = trial
    return best


def compare(scenario):
    """Return the cells of one row in each of the three tables."""
    ours, times = runs(scenario, 1, TEST_DRAWS, {"method": "search"})
    systems = [scenario.draw(seed) for seed in range(TEST_DRAWS)]
    practice = [scenario.draw(seed) for seed in TUNING_SEEDS]
    settings, theirs = [], {}
    for name, (rival, start) in RIVALS.items():
        parameters = tuned(rival, start, practice, times.mean())
        theirs[name] = rates_of(rival, parameters, systems, times)
        settings.append(", ".join(f"{value:.3g}" for value in parameters.values()))
    means = [f"{rates.mean():.2f}" for rates in (*theirs.values(), ours)]

    best = max(theirs.values(), key=np.mean)
    sooner = "not reached"
    for effort in EFFORTS:
        rates, seconds = runs(scenario, 1, TEST_DRAWS, {"method": "search", "effort": effort})
        if rates.mean() >= best.mean():
            sooner = f"{times.mean() / seconds.mean():.2g} ×"
            break
    lead = [with_interval(ours - best), f"{ours.mean() / best.mean():.3f}", sooner]
    return [duration(times.mean()), *means], lead, settings


def run():
    tables = {
        "equal-time": (["time", *RIVALS, "search"], []),
        "equal-time-lead": (["lead", "ratio", "sooner"], []),
        "equal-time-tuning": (list(RIVALS), []),
    }
    for side, noise_dbm in itertools.product(SIZES, NOISES_DBM):
        row, _ = alone(compare, Scenario(ris_shape=(side, side), noise_dbm=noise_dbm))
        print(side**2, noise_dbm, *row, flush=True)
        for (_, rows), cells in zip(tables.values(), row, strict=True):
            rows.append([side**2, f"−{-noise_dbm} dBm", *cells])
    for name, (header, rows) in tables.items():
        write_table(name, ["N", "noise", *header], rows)
