"""The default budget of Algorithm 1 and its Gauss-Newton form, counted in work.

The units are those of `quadratic.work`.
"""

import dataclasses

from .._checks import Array
from ..model import plausibility
from ..objective.problem import Problem
from ..quadratic import work
from ..result import BudgetWarning

RUN_WORK = 1e9  # about 10 s
# Where one call makes several runs, each gets what is left, but at least this fraction.
LATER_RUN_FRACTION = 0.15
# The receivers, weights and records cost about as much as scoring this many configurations.
SCORINGS_PER_ITERATION = 6
# So does choosing free powers. Precoders for several antennas take a gradient ascent too.
SCORINGS_PER_ALLOCATION = 100
PRECODING_WORK = 4e6


@dataclasses.dataclass
class Budget:
    """The work, and the one warning, that the runs of one call of `optimize` share."""

    runs: list[work.Work] = dataclasses.field(default_factory=list)
    warned: bool = False

    def next_run(self) -> work.Work:
        """Return the work that one more run may do."""
        left = RUN_WORK - sum(run.spent for run in self.runs)
        self.runs.append(work.Work(max(left, LATER_RUN_FRACTION * RUN_WORK)))
        return self.runs[-1]

    def warn_once(self, message: str) -> None:
        """Issue a `BudgetWarning`, unless this call has had one."""
        if not self.warned:
            self.warned = True
            plausibility.warn(message, BudgetWarning)


def scoring_work(problem: Problem) -> float:
    """Return the work of finding the rates of one configuration."""
    S, M, N, L = problem.links.sizes
    return S * (work.PRODUCT * M * N * L + work.small_svd_cost(M, L))


def iteration_work(problem: Problem, B: Array) -> float:
    """Return the work of one iteration outside its step solver."""
    S, _, N, L = problem.links.sizes
    total = work.PRODUCT * S * (L * N) ** 2 + work.SET_UP.of(B)
    total += SCORINGS_PER_ITERATION * scoring_work(problem)
    if problem.constraint.is_free:
        total += SCORINGS_PER_ALLOCATION * scoring_work(problem)
        if problem.system.num_users < L:
            total += PRECODING_WORK
    return total
