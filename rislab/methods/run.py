"""The bookkeeping of Algorithm 1 and its Gauss-Newton form: records, and the work.

Nothing here is needed to understand either algorithm.
"""

from typing import Any

import numpy as np

from .. import _checks, progress
from .._checks import Array
from ..model import mmse
from ..model.alphabet import nearest_indices
from ..objective.problem import Problem, Solution
from ..quadratic import work
from ..quadratic.list_decoding import list_decode
from ..quadratic.problem import Quadratic, QuadraticResult, check_form
from ..quadratic.solve import StepSolver, solve, step_options
from ..result import Iteration
from .budget import Budget, iteration_work, scoring_work
from .own import explaining_misuse

MAX_ITERATIONS = 100
# Until a step fails to be proven, each may use this fraction of the work that is left.
PROOF_FRACTION = 0.5
# No step gets less than the work of this many Newton steps on its loading, while any is left.
FEWEST_NEWTON_STEPS = 30
# The default `max_gap`, as a fraction of `tolerance`. With one or two users, B has so low a
# rank that very many configurations fit almost perfectly. Proving which is best would take the
# whole budget, and change nothing. Free powers make that the usual case.
GAP_FRACTION = 1e-3
GAP_FRACTION_FREE_POWERS = 0.1

# The default nodes and list of a Gauss-Newton step. Raising either gains a little rate.
LIST_NODES = 100_000
LIST_SIZE = 128
# The default list is shorter where scoring it would take more than this work.
LIST_WORK = 4e6
SHORTEST_LIST = 4
LONGEST_LIST = 4096  # that a user may ask for
TIE = 1e-13  # a smaller relative gain is rounding


class Run:
    """What both algorithms keep: the best point so far, the records, and the work spent.

    `own_limit` names the option that lifts the `budget`, and `has_budget` is False if it does.
    """

    own_limit = "max_nodes"

    def __init__(
        self,
        problem: Problem,
        alphabet: Array,
        theta: Array,
        V: Array,
        budget: Budget,
        tolerance: float,
        max_iterations: int | None,
        has_budget: bool,
    ) -> None:
        self.problem, self.alphabet = problem, alphabet
        self.theta, self.V = theta, V
        _checks.number("tolerance", tolerance, 0)
        self.max_iterations = MAX_ITERATIONS
        if max_iterations is not None:
            self.max_iterations = _checks.count("max_iterations", max_iterations)
        self.budget = budget
        self.work = budget.next_run() if has_budget else work.Work()
        self.history = [problem.value(theta, V)]
        self.iterations: list[Iteration] = []
        self.visited = {theta.tobytes()}

    def solution(self, stop_reason: str) -> Solution:
        """Return the last point recorded, and the way to it."""
        return Solution(self.theta, self.V, self.history, stop_reason, self.iterations)

    def visit(self, theta: Array) -> bool:
        """Note that the run has come to `theta`. Return whether it is for the first time."""
        is_new = theta.tobytes() not in self.visited
        self.visited.add(theta.tobytes())
        return is_new

    def _quadratic(self, B: Array, b: Array, allowance: float) -> Quadratic:
        """Count the work of making B and b. Return the step, with `allowance` to spend."""
        self.work.spent += iteration_work(self.problem, B)
        return Quadratic(*check_form(B, b), self.alphabet, work.Work(allowance))

    def objective_of(self, value: float) -> float:
        """Return the WMMSE objective of a point with this value, at its best A and w."""
        priorities = self.problem.criterion.priorities[self.problem.links.owners]
        return float(priorities.sum() - np.log(2) * value)

    def _append(self, step: QuadraticResult, value: float, objective: float) -> None:
        """Record an iteration that ended at `self.theta` and `self.V`."""
        links, sum_rate = self.problem.links, value
        if np.any(self.problem.criterion.priorities != 1):
            rates = mmse.Reception(links.channel(self.theta) @ self.V, links.owners).rates
            sum_rate = float(rates.mean(axis=0).sum() / np.log(2))
        gap = step.objective - step.lower_bound
        self.history.append(value)
        self.iterations.append(
            Iteration(self.theta, sum_rate, objective, step.nodes, step.optimal, gap)
        )
        done = len(self.iterations) / self.max_iterations
        progress.report(max(done, self.work.spent / self.work.limit))

    def limit_reached(self) -> str:
        """Return the reason to stop if the iterations or the work are used up, or else ""."""
        if len(self.iterations) == self.max_iterations:
            return "iteration limit"
        if not self.work.is_spent:
            return ""
        self.budget.warn_once(
            f"the run used up its budget of work at step {len(self.iterations)}, before it "
            f"converged. Set {self.own_limit} to run without that budget, or use method "
            "'search'."
        )
        return "node budget"


class DescentRun(Run):
    """A run of Algorithm 1 with the step solver `method`.

    While the steps are proven, each may take much of the budget. After the first that is not,
    the run has lost its proof, and more steps gain more than longer ones. The steps then share
    the rest equally.
    """

    def __init__(
        self,
        problem: Problem,
        alphabet: Array,
        theta: Array,
        V: Array,
        budget: Budget,
        method: str | StepSolver,
        tolerance: float,
        max_iterations: int | None,
        options: dict[str, Any],
    ) -> None:
        options = dict(options)
        if options.get("max_nodes") is not None:
            options["max_nodes"] = _checks.count("max_nodes", options["max_nodes"], 0)
        limit = options.get("max_nodes")
        self._searches_tree = "max_nodes" in step_options(method)
        if not self._searches_tree:
            self.own_limit = "max_iterations"
            limit = max_iterations
        has_budget = limit is None and not callable(method)
        super().__init__(
            problem, alphabet, theta, V, budget, tolerance, max_iterations, has_budget
        )
        if method == "sesd":
            fraction = GAP_FRACTION_FREE_POWERS if problem.constraint.is_free else GAP_FRACTION
            options.setdefault("max_gap", fraction * tolerance)
        self._method, self._options = method, options
        self._ran_out_of_nodes = False  # in the last step
        self._has_lost_proof = False  # in any step

    def solve(self, B: Array, b: Array, theta: Array) -> QuadraticResult:
        """Return the answer of the step solver, which starts from `theta`."""
        quadratic = self._quadratic(B, b, self._allowance(B))
        with explaining_misuse(self._method):
            step = solve(quadratic, self._method, theta, self._options)
        self.work.spent += quadratic.work.spent
        return step

    def record(self, step: QuadraticResult, V: Array, objective: float) -> None:
        """Record an iteration that ended with the precoders V and this WMMSE objective."""
        self.theta, self.V = step.theta, V
        self._append(step, self.problem.value(step.theta, V), objective)
        is_open = self.iterations[-1].gap > self._options.get("max_gap", 0)
        self._ran_out_of_nodes = self._searches_tree and is_open
        if self._ran_out_of_nodes:
            self._has_lost_proof = True
            self.budget.warn_once(
                f"step {len(self.iterations)} ran out of nodes and is not proven optimal, and "
                "later ones may not be; the goal still never falls. Raise max_nodes to search "
                "longer, or lower it to finish sooner."
            )

    def reason_to_rest(self) -> str:
        """Return why the last step gained nothing. One that was cut short proves nothing."""
        if self._ran_out_of_nodes:
            return "node budget"
        if self.work.is_spent and not self._searches_tree:
            return self.limit_reached()
        return "converged"

    def _allowance(self, B: Array) -> float:
        """Return the work that the next step may take."""
        if not self._searches_tree:
            return self.work.left
        steps_left = self.max_iterations - len(self.iterations)
        fraction = (
            1 / steps_left if self._has_lost_proof else max(PROOF_FRACTION, 1 / steps_left)
        )
        tuning = FEWEST_NEWTON_STEPS * (work.NEWTON_STEP.of(B.real) + work.INVERSE.of(B.real))
        return min(self.work.left, max(fraction * self.work.left, tuning))


class NewtonRun(Run):
    """A run of Gauss-Newton steps. Its `theta`, `V` and records are those of the incumbent."""

    def __init__(
        self,
        problem: Problem,
        alphabet: Array,
        theta: Array,
        V: Array,
        budget: Budget,
        tolerance: float,
        max_iterations: int | None,
        max_nodes: int | None,
        list_size: int | None,
    ) -> None:
        has_budget = max_nodes is None
        super().__init__(
            problem, alphabet, theta, V, budget, tolerance, max_iterations, has_budget
        )
        self._scoring_work = scoring_work(problem)
        if list_size is None:
            list_size = int(np.clip(LIST_WORK / self._scoring_work, SHORTEST_LIST, LIST_SIZE))
        self._list_size = _checks.count("list_size", list_size, 1, LONGEST_LIST)
        self._max_nodes = LIST_NODES if has_budget else _checks.count("max_nodes", max_nodes, 0)

    def unvisited_candidates(
        self, B: Array, b: Array, theta: Array
    ) -> tuple[Array, QuadraticResult]:
        """Return the new points on the sphere decoder's list, as rows, and its report."""
        quadratic = self._quadratic(B, b, self.work.left)
        start = nearest_indices(theta, self.alphabet)
        points, step = list_decode(quadratic, start, self._list_size, self._max_nodes)
        self.work.spent += quadratic.work.spent + len(points) * self._scoring_work
        is_new = [point.tobytes() not in self.visited for point in points]
        return points[is_new], step

    def record(self, step: QuadraticResult, theta: Array, V: Array) -> None:
        """Record a step that led to `theta`, which becomes the incumbent if it is better."""
        self.visit(theta)
        value, best = self.problem.value(theta, V), self.history[-1]
        if value > best * (1 + TIE):
            self.theta, self.V, best = theta.copy(), V, value
        self._append(step, best, self.objective_of(best))
