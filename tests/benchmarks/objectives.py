"""`maximize` beside the usual black-box methods, at an equal number of evaluations."""

import functools

import numpy as np

from ..support import black_box
from .harness import alone, duration, timed, write_table

EVALUATIONS = 100_000
SEEDS = range(100, 110)
CASES = [
    ("secrecy rate", black_box.secrecy_rate, 48),
    ("zero forcing", black_box.zero_forcing, 48),
    ("STAR-RIS", black_box.star_sum_rate, 48),
    ("coupling", black_box.coupled_sum_rate, 48),
    ("zero forcing", black_box.zero_forcing, 1024),
]
# Each rival's column holds the best mean of its variants.
RIVALS = {
    "restarted ascent": [black_box.restarted_ascent],
    "annealing": [functools.partial(black_box.annealing, heat=x) for x in (0.1, 0.5, 2)],
    "differential evolution": [
        functools.partial(black_box.differential_evolution, recombination=x) for x in (0.2, 0.7)
    ],
}


def maximize(*problem):
    return black_box.batched(*problem).value


def mean_of(method, make, N):
    """Return the mean value and the mean time."""
    runs = [timed(method, *make(seed, N), N, seed, EVALUATIONS) for seed in SEEDS]
    return np.mean(runs, axis=0)


def run():
    rows = []
    for name, make, N in CASES:
        (value, seconds), peak_mb = alone(mean_of, maximize, make, N, warm=False)
        rivals = [
            max(alone(mean_of, variant, make, N, warm=False)[0][0] for variant in variants)
            for variants in RIVALS.values()
        ]
        means = [f"{mean:.2f}" for mean in (*rivals, value)]
        rows.append([name, N, *means, f"{value / max(rivals):.1%}", duration(seconds), peak_mb])
        print(*rows[-1], flush=True)
    header = ["objective", "N", *RIVALS, "maximize", "share", "its time", "peak MB"]
    write_table("objectives", header, rows)
