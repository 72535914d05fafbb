"""A memetic algorithm: a small population of configurations, each improved by local search."""

from typing import Any

import numpy as np

from ... import _checks, progress
from ..._checks import Array
from ...channels import complex_normal
from ...model.alphabet import nearest_indices, rotation_order
from ...objective.constraints import fractions_of
from ...objective.problem import Problem, Solution
from ..single_user import is_single_user, single_user
from . import tuning
from .hull import Hull
from .plan import Plan
from .population import Candidate, evolve, tournament
from .relaxation import minibatches, relax
from .tabu import TabuSearch


def search(
    problem: Problem,
    alphabet: Array,
    theta: Array,
    rng: np.random.Generator,
    *,
    effort: float = 1.0,
) -> Solution:
    """Evolve a population of configurations, which begins with `theta`.

    Each generation makes a batch of children, as points in the alphabet's convex hull. A child
    starts between two good parents, plus noise, or else at random states. Where users can
    be silenced, it inherits the active ones, switches a few, or draws them at random. The
    children ascend side by side, with momentum, together with any free precoders, while ever
    more elements are pinned to states; each step sees a part of an ensemble. On a small
    surface that relaxation has no steps, and rounding the start is then a uniform crossover
    with mutation. A short tabu search improves each rounded child, and its powers are adapted.
    The best of parents and children survive. The search ends when the work that `effort` allows
    is spent, or, below an effort of 2, when most of a full generation's relaxations reach the
    incumbent's value. The best of all then gets its powers chosen with care.

    With power control, a search at full power comes first, and its answer joins the population.
    So power control cannot lose to full power, and the rate is about that of twice the effort.
    """
    effort = _checks.number("effort", effort, 0, 1e6)
    if is_single_user(problem):  # its optimum takes less time than one generation
        return single_user(problem, alphabet, theta)
    start = problem.solution_at(theta, "nothing to choose")
    if len(alphabet) == 1 or not problem.criterion.priorities.any():
        return start
    founders = [start]
    if problem.has_power_control:
        full = search(problem.at_full_power(), alphabet, theta, rng, effort=effort)
        founders.append(
            problem.solution_at(full.theta, "", full.V * problem.constraint.allowed)
        )
    states = alphabet[np.argsort(np.angle(alphabet), kind="stable")]  # neighbours stay close
    plan = Plan(problem, len(states), effort)
    breeder = Breeder(problem, states, rng, relaxes=plan.steps > 0)
    parts = minibatches(problem)
    # On a huge band only one move is affordable, and that is not worth the kernel's arrays.
    tabu = TabuSearch(problem, states, rng) if plan.moves > 1 else None

    def improved(choices: Array, V: Array) -> list[Candidate]:
        if problem.allocator.follows_moves:
            V = problem.allocator.improve(problem.links.channel(states[choices]), V)
        if tabu:
            choices = np.array([tabu.run(*x, plan.moves) for x in zip(choices, V, strict=True)])
        E = problem.links.channel(states[choices])
        V = problem.allocator.improve(E, V)
        return list(map(Candidate, problem.criterion.of_channels(E @ V), choices, V))

    def breed(parents: list[Candidate]) -> list[Candidate]:
        z, precoders = breeder.starts(plan.children, parents)
        plan.spend(active=_active(precoders).sum(axis=-1))
        return improved(*relax(parts, breeder.hull, z, precoders, plan.steps))

    choices = np.array([nearest_indices(each.theta, states) for each in founders])
    population = improved(choices, np.array([each.V for each in founders]))
    leader = max(founders, key=lambda each: each.value)
    theta, V, history = leader.theta, leader.V, sorted({start.value, leader.value})
    for best, children in evolve(population, breed, plan.children, rounded):
        if rounded(best.value) > rounded(history[-1]):
            theta, V = states[best.choice], best.V
            history.append(best.value)
        agreeing = sum(rounded(child.value) == rounded(best.value) for child in children)
        converged = plan.steps > 0 and agreeing > max(effort, 1) * tuning.CHILDREN / 2
        if converged or plan.is_spent:
            break
        progress.report(plan.spent / plan.budget)
    progress.report(1)

    end = problem.solution_at(theta, "converged" if converged else plan.stop_reason, V)
    if rounded(end.value) > rounded(history[-1]):
        V = end.V
        history.append(end.value)
    return Solution(theta, V, history, end.stop_reason)


def rounded(value: float) -> float:
    """Return the digits of a rate that are the same on every processor."""
    return float(f"{value:.{tuning.DIGITS}g}")


def _active(V: Array) -> Any:
    """Return which streams, (..., L), carry power on any member."""
    return fractions_of(V).any(axis=-2)


class Breeder:
    """Makes the starts of children: points z of the `hull`, and precoders."""

    def __init__(
        self, problem: Problem, states: Array, rng: np.random.Generator, relaxes: bool
    ) -> None:
        self.problem, self.hull, self.rng = problem, Hull(states), rng
        bits = problem.system.num_elements * np.log2(len(states))
        self.noise = tuning.NOISE if relaxes else tuning.CROSSOVER_NOISE / bits
        # Without direct links, turning all elements together changes no rate.
        self.can_turn = rotation_order(states) > 1 and not problem.links.direct.any()

    def starts(self, count: int, parents: list[Candidate]) -> tuple[Array, Array]:
        """Return z and V for so many children. The `parents` come with the best first."""
        z = self.noise * complex_normal((count, self.problem.system.num_elements), self.rng)
        precoders = []
        for child in range(count):
            if not parents or self._explores():
                # From near the hull's centre, all children would end in the widest basin.
                z[child] += self.rng.choice(self.hull.states, z.shape[1])
                precoders.append(self._serving(self._random_schedule()))
                continue
            first, second = tournament(parents, self.rng)
            z[child] += tuning.INHERITED * self._between(first.choice, second.choice)
            precoders.append(self._inherited(first.V))
        return z, np.array(precoders)

    def _explores(self) -> bool:
        return self.rng.random() < tuning.EXPLORING

    def _between(self, first: Array, second: Array) -> Array:
        """Return the mean of two configurations, once they are turned to agree most."""
        states = self.hull.states
        turn = np.bincount((first - second) % len(states)).argmax() if self.can_turn else 0
        return (states[first] + states[(second + turn) % len(states)]) / 2

    def _random_schedule(self) -> Array:
        """Return which streams are active: all of them, or a log-uniform number."""
        L = len(self.problem.links.owners)
        count = L if self._explores() else int((L + 1) ** self.rng.random())
        return self.rng.permutation(L) < count

    def _inherited(self, V: Array) -> Array:
        """Return a parent's precoders. Now and then, switch a stream or two on or off."""
        if not (self.problem.allocator.schedules and self._explores()):
            return V
        active = _active(V)
        active[self.rng.integers(len(active), size=self.rng.integers(1, 3))] ^= True
        return self._serving(active)

    def _serving(self, active: Array) -> Array:
        """Return the V that serves the `active` streams, or all if silence cannot pay."""
        problem = self.problem
        usable = problem.allocator.schedules and (active & problem.constraint.allowed).any()
        return problem.equal_split(active if usable else None)
