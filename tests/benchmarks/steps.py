"""Step solvers side by side, on the steps that Algorithm 1 really meets."""

import itertools
from typing import NamedTuple

import numpy as np

import rislab
from rislab import wmmse

from .harness import alone, duration, timed, write_table

NOISES_DBM = (-160, -140, -120, -100, -80)
RIVALS = {
    "sesd": {},
    "sesd-plain": {"method": "sesd-plain"},
    "SCIP": None,
}


class Case(NamedTuple):
    bits: int
    shape: tuple[int, int]
    draws: int  # at each noise power
    shared: int  # steps that the slower solvers get too
    max_iterations: int = 100
    scip_seconds: float = 10


CASES = [
    Case(1, (4, 4), 20, 10),
    Case(1, (8, 4), 20, 10),
    Case(1, (8, 8), 100, 21, scip_seconds=30),
    Case(1, (12, 8), 8, 15),
    Case(1, (16, 8), 2, 6, max_iterations=4),
    Case(2, (4, 4), 20, 6),
    Case(2, (8, 4), 40, 6),
    Case(2, (8, 8), 2, 6, max_iterations=4),
    Case(3, (4, 4), 20, 6),
    Case(3, (8, 4), 4, 6),
    Case(3, (8, 8), 1, 6, max_iterations=4),
]


def solve(W, target, alphabet, theta, **options):
    B, b = W.conj().T @ W, W.conj().T @ target
    return timed(rislab.solve_quadratic, B, b, alphabet, theta0=theta, **options)


def all_steps(case, splitting=True):
    """Run Algorithm 1, timing each step. Return the outcomes, and a sample of the problems."""
    alphabet, outcomes, places = rislab.uniform_alphabet(case.bits), [], []

    def problem(system, theta):
        A = wmmse.receivers(system, theta)
        form = wmmse.least_squares_form(system, A, wmmse.weights(system, theta, A))
        return *form, alphabet, theta

    for noise_dbm, seed in itertools.product(NOISES_DBM, range(case.draws)):
        system = rislab.Scenario(ris_shape=case.shape, noise_dbm=noise_dbm).draw(seed)

        def step(B, b, alphabet, theta, system=system):
            outcomes.append(
                timed(rislab.solve_quadratic, B, b, alphabet, theta0=theta, splitting=splitting)
            )
            places.append((system, theta))
            return outcomes[-1][0].theta

        rislab.optimize(
            system, alphabet, step, seed=10**6 + seed, max_iterations=case.max_iterations
        )
    evenly = ((np.arange(case.shared) + 0.5) * len(places) / case.shared).astype(int)
    return outcomes, [problem(*places[i]) for i in evenly]


def shared_steps(name, problems, limits):
    if name != "SCIP":
        return [solve(*problem, **RIVALS[name]) for problem in problems]
    from ..support.scip import solve_with_scip

    return [solve_with_scip(*x, limit) for x, limit in zip(problems, limits, strict=True)]


def share(outcomes):
    return f"{np.mean([step.optimal for step, _ in outcomes]):.2%}"


def summary(outcomes, peak_mb):
    steps, seconds = zip(*outcomes, strict=True)
    proven = sum(step.optimal for step in steps)
    nodes = float(f"{np.median([step.nodes for step in steps]):.2g}")
    return [
        f"{proven} of {len(steps)}",
        *map(duration, np.percentile(seconds, [50, 99])),
        f"{nodes:,.12g}",
        peak_mb,
    ]


def check_agreement(runs):
    """No solver may find a point below a bound that another has proven."""
    for steps in zip(*([step for step, _ in run] for run in runs.values()), strict=True):
        lowest = min(step.objective for step in steps)
        for name, step in zip(runs, steps, strict=True):
            tolerance = (1e-5 if name == "SCIP" else 1e-9) * abs(lowest)
            claimed = step.objective if step.optimal else step.lower_bound
            assert claimed <= lowest + tolerance, (
                f"{name} claims {claimed}, but {lowest} exists"
            )


def run():
    own, side, versus = [], [], []
    for case in CASES:
        where = [case.bits, case.shape[0] * case.shape[1]]
        (outcomes, problems), peak_mb = alone(all_steps, case)
        own.append([*where, share(outcomes), *summary(outcomes, peak_mb)])
        print(*own[-1], flush=True)
        if where == [1, 96]:
            (outcomes, _), peak_mb = alone(all_steps, case, False)
            own.append([1, "96, no splitting", share(outcomes), *summary(outcomes, peak_mb)])
            print(*own[-1], flush=True)
        runs, limits = {}, None
        for name in RIVALS:
            runs[name], peak_mb = alone(
                shared_steps, name, problems, limits, warm=name != "SCIP"
            )
            limits = [max(case.scip_seconds, seconds) for _, seconds in runs["sesd"]]
            side.append([*where, name, *summary(runs[name], peak_mb)])
            print(*side[-1], flush=True)
        check_agreement(runs)
        pairs = list(zip(runs["sesd"], runs["SCIP"], strict=True))
        ratio = np.median([theirs[1] / ours[1] for ours, theirs in pairs])
        leads = [b.objective - a.objective for (a, _), (b, _) in pairs if not a.optimal]
        no_worse = (
            f"{sum(lead >= -1e-9 for lead in leads)} of {len(leads)}"
            if leads
            else "none unproven"
        )
        versus.append([*where, f"{ratio:,.0f}", no_worse])
    columns = ["proven", "median", "99th percentile", "median nodes", "peak MB"]
    write_table("steps", ["bits", "N", "share", *columns], own)
    write_table("solvers", ["bits", "N", "solver", *columns], side)
    write_table(
        "scip",
        ["bits", "N", "SCIP's time over ours", "unproven, yet no worse than SCIP"],
        versus,
    )
