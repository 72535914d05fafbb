"""`maximize`: the memetic algorithm for an objective of which we know only the values.

Every score costs an evaluation, so tabu search cannot look at all moves in each step. A step
scores the best moves of the step before, and the next few of all. That is a form of the *elite
candidate list* in Glover and Laguna, "Tabu Search", Kluwer (1997), chapter 3. Only the order of
the values matters, so the objective needs no scaling.
"""

import contextlib
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array, Seed
from ..model import limits
from .search.population import Candidate, evolve, tournament

CHILDREN = 6  # of a generation, and its survivors
# A child's mutation rate is a uniform number to this power. So most children stay near their
# parents, and a few are almost random, which frees a population that has converged.
MUTATION_POWER = 3
FRESH = 11  # the moves that a step takes from the list of all
ELITE = 5  # the best moves of a step, which the next one scores again
MAX_TENURE = 5  # steps for which a moved element is tabu
ROUNDING = 1e-9  # by this share, a start may differ from a state, as exp(1j * pi) does from -1


class Found(NamedTuple):
    """The best configuration that `maximize` met, and its value."""

    theta: Array
    value: float


def maximize(
    objective: Callable[[Array], Any],
    alphabet: ArrayLike,
    num_elements: int,
    *,
    theta0: ArrayLike | None = None,
    seed: Seed = 0,
    max_evaluations: int = 100_000,
    vectorized: bool = False,
) -> Found:
    """Search the configurations for a high value of any objective. It proves no optimum.

    This is the memetic algorithm of ``"search"`` without its relaxations, which need a
    gradient. A child is a uniform crossover of two good parents, with mutation, and a tabu
    search improves it. For a goal that `optimize` knows, use ``"search"`` instead.

    Parameters
    ----------
    objective : callable
        ``objective(theta)`` returns a real number, or ``-inf`` if `theta` is infeasible. That
        gives no direction, so if few configurations are feasible, give a feasible `theta0`, or
        subtract a penalty that grows with the violation.
    alphabet : (Q, ...) array_like
        The states. They are only labels: coefficients, indices, words, pairs or matrices.
    num_elements : int
        The number N of states in each `theta`, which is an array of the alphabet's type. If
        the states are of mixed types, it is an array of objects.
    theta0 : (N, ...) array_like, optional
        The start. The answer is no worse. The default is random.
    seed : int, numpy.random.SeedSequence or numpy.random.Generator
        Decides the course of the search.
    max_evaluations : int
        The number of configurations to score, repeats included. Allow at least 10 N Q.
    vectorized : bool
        If True, `objective` gets up to 16 configurations as rows, (P, N, ...), and returns P
        numbers. That is quicker, and the search is the same.

    Returns
    -------
    found : named tuple
        ``found.theta`` is the best configuration that was scored, and ``found.value`` its
        value. That is ``-inf`` if none was feasible.

    Examples
    --------
    >>> weights = np.array([3, 1, 4, 1, 5, 9, 2, 7])  # split these into two equal sums
    >>> found = maximize(lambda signs: -abs(weights @ signs), [1, -1], 8, max_evaluations=500)
    >>> found.value
    0.0
    """
    N = _checks.count("num_elements", num_elements)
    limits.check("elements", N)
    limits.check("elements times states", N * operator.length_hint(alphabet))
    states, rng = _as_array(alphabet), _checks.generator(seed)
    if states.ndim == 0 or len(states) == 0:
        raise ValueError(f"alphabet must list the states, such as [1, -1], not {alphabet!r}")
    Q = len(states)

    def child(parents: list[Candidate]) -> Array:
        choice = rng.integers(Q, size=N)
        if not parents:
            return choice
        first, second = tournament(parents, rng)
        crossed = np.where(rng.integers(2, size=N), first.choice, second.choice)
        mutated = rng.random(N) < rng.random() ** MUTATION_POWER
        return np.where(mutated, choice, crossed)

    start = child([]) if theta0 is None else _indices(theta0, states, N)
    score = Scorer(objective, states, start, max_evaluations, vectorized)

    def breed(parents: list[Candidate]) -> list[Candidate]:
        return [_tabu_search(score, child(parents), rng) for _ in range(CHILDREN) if score.left]

    for _ in evolve([_tabu_search(score, start, rng)], breed, CHILDREN):
        if not score.left:
            break
    return Found(states[score.best.choice], float(score.best.value))


class Scorer:
    """The user's objective. It counts the evaluations that are `left`, and keeps the `best`."""

    def __init__(
        self,
        objective: Callable[[Array], Any],
        states: Array,
        start: Array,
        budget: int,
        vectorized: bool,
    ) -> None:
        if not callable(objective):
            raise ValueError(f"objective must be a function of theta, not {objective!r}")
        self.objective, self.states = objective, states
        self.best = Candidate(-np.inf, start)
        self.vectorized = _checks.switch("vectorized", vectorized)
        self.left = _checks.count("max_evaluations", budget)
        if len(states) == 1:  # there is only one configuration
            self.left = 1

    def __call__(self, choices: Array) -> Array:
        """Return the values of rows of indices, of which there are at most `left`."""
        thetas = self.states[choices]
        self.left -= len(thetas)
        answers = self.objective(thetas) if self.vectorized else [*map(self.objective, thetas)]
        values = np.asarray(answers)
        if values.shape != (len(thetas),) or values.dtype.kind not in "biuf":
            raise ValueError(
                "objective must return one real number (a float) for each configuration, "
                f"but for {len(thetas)} it gave {values.dtype} of shape {values.shape}. "
                "With vectorized=True it gets them as rows, and otherwise one at a time."
            )
        if np.isnan(values).any():
            raise ValueError("objective returned NaN; return -inf where theta is infeasible")
        if values.max() > self.best.value:
            self.best = Candidate(values.max(), choices[values.argmax()])
        return values.astype(float)


def _tabu_search(score: Scorer, choice: Array, rng: np.random.Generator) -> Candidate:
    """Walk on from `choice` until all moves have been scored since the last new best point.

    Move ``shift * N + n`` takes element n so many states further on, cyclically.
    """
    Q, N = len(score.states), len(choice)
    best = Candidate(score(choice[None])[0], choice)
    all_moves = N + rng.permutation((Q - 1) * N)
    elite, tabu_until = all_moves[:0], np.zeros(N)
    step = step_of_best = 0
    while score.left and (step - step_of_best) * FRESH < len(all_moves):
        fresh = all_moves.take(step * FRESH + np.arange(FRESH), mode="wrap")
        moves = np.append(fresh, np.setdiff1d(elite, fresh))[: score.left]
        step += 1
        shifts, elements = np.divmod(moves, N)
        trials = np.tile(choice, (len(moves), 1))
        trials[np.arange(len(moves)), elements] = (choice[elements] + shifts) % Q
        values = score(trials)

        # A tabu move is made only for a new best point, or if all the others are infeasible.
        tabu = (tabu_until[elements] >= step) & (values <= best.value)
        made = np.where(tabu, np.minimum(values, np.finfo(float).min), values).argmax()
        choice = trials[made]
        tabu_until[elements[made]] = step + 1 + rng.integers(MAX_TENURE)
        if values[made] > best.value:
            best, step_of_best = Candidate(values[made], choice), step
        moves[made] = (Q - shifts[made]) * N + elements[made]  # the way back
        elite = moves[np.argsort(-values, kind="stable")[:ELITE]]
    return best


def _as_array(labels: Any) -> Array:
    """Return an array that holds the labels unchanged. NumPy would turn 1 into a word."""
    objects = np.asarray(labels, dtype=object)
    with contextlib.suppress(ValueError):  # they differ in shape
        typed = np.asarray(labels)
        if typed.dtype.kind not in "US" or np.array_equal(typed.astype(object), objects):
            return typed
    return objects


def _indices(theta0: ArrayLike, states: Array, N: int) -> Array:
    """Return the index of each state of `theta0`."""
    theta = np.asarray(theta0, dtype=object)
    if theta.shape[:1] != (N,):
        raise ValueError(f"theta0 must list {N} states, but has shape {theta.shape}")
    indices = [_index(label, states) for label in theta]
    if None in indices:
        raise ValueError(f"theta0[{indices.index(None)}] is not in the alphabet")
    return np.array(indices)


def _index(label: Any, states: Array) -> int | None:
    """Return the index of the state that equals `label`, or else differs only by rounding."""
    for same in (np.array_equal, _nearly_equal):
        for index, state in enumerate(states):
            if same(label, state):
                return index
    return None


def _nearly_equal(label: Any, state: Any) -> bool:
    try:
        size = np.abs(state).max() or 1
        miss = np.abs(np.reshape(label, np.shape(state)) - state).max()
    except (TypeError, ValueError):  # they are not numbers, or differ in shape
        return False
    return miss <= ROUNDING * size < np.inf
