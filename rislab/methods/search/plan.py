"""How much of everything a search can afford.

We count work, in units of about a nanosecond. Unlike a clock, that gives the same plan on
every machine. The numbers here are rough fits to measured times. They decide how long a search
runs, so a change of them changes seeded answers.
"""

import numpy as np

from ..._checks import Array
from ...objective.criteria import MaxMin
from ...objective.power import Balancing
from ...objective.problem import Problem
from . import tuning
from .relaxation import num_minibatches
from .tabu import shifts_of

CALL_WORK = 1.3e5  # the Python around one step of a batch, or one call of a kernel


class Plan:
    """The size of one search. If its budget is short, everything in it shrinks."""

    children: int  # in each generation
    steps: int  # of each child's relaxation; with none, children come from crossover
    moves: int  # of each child's tabu search
    spent = 0.0  # the work of the generations so far
    is_spent = False  # whether the search must end

    def __init__(self, problem: Problem, num_states: int, effort: float) -> None:
        self.problem, self.num_states = problem, num_states
        _, _, N, L = problem.links.sizes
        antennas_each = L / problem.system.num_users
        budget = effort * tuning.WORK * np.log2(N * num_states) * np.sqrt(antennas_each)
        self._resize(1)
        whole = self.work(np.full(self.children, L))
        scale = np.sqrt(budget / whole / tuning.MIN_GENERATIONS)
        self._resize(min(max(scale, 1 / tuning.CHILDREN), 1))
        # Few streams are settled in few generations, and so are few configurations.
        enough = min(tuning.GENERATIONS_PER_STREAM * L * max(effort, 1), num_states**N // 2)
        self.budget = min(budget, enough * whole)
        self.stop_reason = "effort spent" if self.budget == budget else "generation limit"

    def spend(self, active: Array) -> None:
        """Count a generation. It is the last unless half of another would fit in the budget."""
        work = self.work(active)
        self.spent += work
        self.is_spent = self.spent + work / 2 > self.budget

    def work(self, active: Array) -> float:
        """Return the work of a generation whose children have so many `active` streams."""
        # Free precoders, and smoothing a minimum, each add about as many calls again.
        calls = 1 + self.problem.constraint.is_free + isinstance(self.problem.criterion, MaxMin)
        steps = self.steps + self.problem.allocator.quick_steps
        batch_step = calls * CALL_WORK + self.children * self._step_work()
        tabu_searches = 2 * CALL_WORK + (self.moves + 3) * self._move_work(active)
        return steps * batch_step + tabu_searches.sum()

    def _resize(self, scale: float) -> None:
        """Make a generation this share of its full size."""
        problem = self.problem
        _, _, N, L = problem.links.sizes
        steps = round(scale * tuning.STEPS)
        # Tabu search gets half of what a relaxation would, both in steps and in work.
        affordable = 1 + steps / 2 * self._step_work() / self._move_work(np.array(L))
        # Where moves are more expensive, relaxations pay sooner.
        cheap = problem.one_channel_single_antennas and not problem.allocator.follows_moves
        bits = N * np.log2(self.num_states)
        self.steps = steps if bits > tuning.CROSSOVER_BITS / (1 if cheap else 2) else 0
        self.moves = int(np.minimum(scale * tuning.STEPS / 2, affordable))
        self.children = round(scale * tuning.CHILDREN)

    def _step_work(self) -> float:
        """Return the work of a child's step: rates, matrix products, and the projection."""
        S, M, N, L = self.problem.links.sizes
        seen = S / num_minibatches(self.problem)
        small_matrices = (700 + 50 * (M + L)) * (1.5 if self.problem.constraint.is_free else 1)
        projection = N * (40 if self.num_states == 2 else 150)
        return seen * L * (small_matrices + N * (M + L) / 3) + projection

    def _move_work(self, L: Array) -> Array:
        """Return the work of a move with L streams: rates, any balancing, and all scores."""
        S, M, N, _ = self.problem.links.sizes
        factorisations = 25 if isinstance(self.problem.allocator, Balancing) else 1
        scores = N * (0.8 * L * (M + L) + 12 * len(shifts_of(self.num_states)))
        return S * (factorisations * L * L * (M + L) + scores)
