"""The sphere decoder that finishes: tuned, ordered, and split where its tree grows long.

This is best-first branch and bound, in which every subproblem gets a tuned loading for its
lower bound, and a sphere decoder to try to solve it outright.
"""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array
from ..model.alphabet import nearest_indices
from . import signs, work
from .loading import Loading, tuned_loading, uniform_loading
from .problem import FREE, Quadratic, QuadraticResult, completed
from .sesd import default_budget, search_tree

# Moves of the tabu search for each element: before the first tree, and once a tree was split.
SHORT_POLISH = 2
LONG_POLISH = 20
# The nodes that a tree gets when the gap is already within `max_gap`.
BRIEF_NODES = 100_000
# A tree is split after PATIENCE * Q * N³ nodes, where N counts as at least SMALLEST_SIZE.
PATIENCE = 12
SMALLEST_SIZE = 32


def solve_tuned(
    problem: Quadratic,
    start: Array | None,
    *,
    max_nodes: int | None = None,
    max_gap: float = 0.0,
    loading: bool = True,
    ordering: bool = True,
    splitting: bool = True,
    alpha: float | None = None,
) -> QuadraticResult:
    """Search with a tuned loading and order, over real signs where the alphabet allows it."""
    loading = _checks.switch("loading", loading)
    ordering = _checks.switch("ordering", ordering)
    splitting = _checks.switch("splitting", splitting) and loading
    max_gap = _checks.number("max_gap", max_gap, 0)
    if loading and alpha is not None:
        raise ValueError("alpha replaces the tuned loading; pass loading=False with it")
    start = np.zeros(len(problem.b), int) if start is None else start
    table = signs.sign_table(problem)
    inner = problem if table is None else signs.to_signs(problem, table)
    search = _BranchAndBound(inner, start if table is None else signs.encode(start, table))
    budget = default_budget(inner) if max_nodes is None else max_nodes
    gap = search.run(budget, max_gap, loading, ordering, splitting, alpha)
    best = search.best if table is None else signs.decode(search.best, table)
    return problem.result(problem.better(start, best), gap, search.nodes)


def patience(problem: Quadratic) -> int:
    """Return the nodes that a tree may take before it is split.

    A split throws the tree away, and its parts are often not much smaller. It pays only on
    trees that cost far more than tuning, which grows as the cube of the size.
    """
    return PATIENCE * len(problem.states) * max(len(problem.b), SMALLEST_SIZE) ** 3


def polished(problem: Quadratic, choice: Array, moves_per_element: int) -> Array:
    """Return the best point of a tabu search from `choice`."""
    from ..kernels.quadratic_walk import MAX_CANDIDATES, polish

    moves = moves_per_element * len(choice)
    candidates = min(moves * len(choice) * len(problem.states), MAX_CANDIDATES)
    problem.work.spent += work.TABU_CANDIDATE * candidates
    return polish(problem.B, problem.b, problem.states, choice, moves, problem.margin)


class _Subproblem(NamedTuple):
    """A part of the problem that is still open. The heap sorts by the first two fields."""

    bound: float
    ticket: int  # breaks ties
    fixed: Array  # a partial choice
    d: Array | None  # its parent's loading, to tune from


class _BranchAndBound:
    """Sphere decoding that, where a tree grows long, fixes one element and tunes afresh."""

    def __init__(self, problem: Quadratic, start: Array) -> None:
        self.problem = problem
        self.best = start  # the incumbent
        self.nodes = 0
        self.offer(start, SHORT_POLISH)

    def offer(self, choice: Array, moves_per_element: int = 0) -> None:
        """Polish `choice`, and keep the outcome if it is the best so far."""
        found = polished(self.problem, choice, moves_per_element)
        self.best = self.problem.better(self.best, found)
        # What a point has to stay below to be better than the incumbent.
        self.upper = self.problem.value(self.best) - self.problem.margin

    def run(
        self,
        budget: int,
        max_gap: float,
        loading: bool,
        ordering: bool,
        splitting: bool,
        alpha: float | None,
    ) -> float:
        """Search, and return how far the incumbent may still be above the minimum."""
        tickets = itertools.count()
        heap = [_Subproblem(-np.inf, next(tickets), self.problem.uncoupled(), None)]
        while heap and heap[0].bound < self.upper:
            bound, _, fixed, d = heapq.heappop(heap)
            rest, constant = self.problem.restricted(fixed)
            if rest.scale == 0:  # the free elements, if there are any, make no difference
                self.offer(np.where(fixed == FREE, self.best, fixed))
                continue
            if loading:
                now = tuned_loading(rest, self.upper - constant + self.problem.margin, d)
            else:
                now = uniform_loading(rest, alpha)
            bound = max(bound, constant + now.bound)
            if bound >= self.upper:
                continue
            rounded = completed(fixed, nearest_indices(now.x, rest.states))
            self.offer(rounded, SHORT_POLISH if d is None else LONG_POLISH)

            limit = budget - self.nodes
            if splitting:
                limit = min(limit, patience(rest))
            if bound >= self.upper - max_gap:
                limit = min(limit, BRIEF_NODES)
            tree = search_tree(rest, now, self.upper - constant, limit, ordering)
            self.nodes += tree.nodes
            for leaf in tree.leaves:
                self.offer(completed(fixed, leaf))
            if not tree.finished:
                for child, rise, d in _split(rest, now, fixed):
                    child_bound = max(bound, constant + now.bound + rise)
                    heapq.heappush(heap, _Subproblem(child_bound, next(tickets), child, d))

            close_enough = not tree.finished and heap[0].bound >= self.upper - max_gap
            if close_enough or self.nodes >= budget or self.problem.work.is_spent:
                break
        proven = not heap or heap[0].bound >= self.upper
        return 0.0 if proven else self.problem.value(self.best) - heap[0].bound


def _split(rest: Quadratic, now: Loading, fixed: Array) -> list[tuple[Array, float, Array]]:
    """Branch on the element that the relaxation leans on most: strong, and far from a state.

    Return, for each of its states, the partial choice, the rise of the bound and a loading.
    """
    undecided = np.abs(rest.states).max() ** 2 - np.abs(now.x) ** 2
    n = np.argmax((rest.B.diagonal().real + now.d) * undecided)
    children = []
    for q, state in enumerate(rest.states):
        child = fixed.copy()
        child[np.flatnonzero(fixed == FREE)[n]] = q
        rise = abs(now.x[n] - state) ** 2 / now.S[n, n].real
        children.append((child, rise, np.delete(now.d, n)))
    return children
