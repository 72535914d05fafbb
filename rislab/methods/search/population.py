"""The population loop of a memetic algorithm, which `search` and `maximize` share.

The scheme follows Lü, Glover and Hao, "A hybrid metaheuristic approach to solving the UBQP
problem", Eur. J. Oper. Res. 207 (2010).
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array


class Candidate(NamedTuple):
    """A configuration, as indices of states, with its value and any precoders."""

    value: float
    choice: Array
    V: Any = None


def evolve(
    population: list[Candidate],
    breed: Callable[[list[Candidate]], list[Candidate]],
    size: int,
    key: Callable[[float], float] = float,
) -> Iterator[tuple[Candidate, list[Candidate]]]:
    """Yield, without end, the incumbent and the children of each generation.

    `breed` takes the parents, the best first, and returns improved children. The first
    generation has no parents. Of parents and children, the best `size` survive. Values are
    compared by their `key`.
    """
    children = breed([])
    while True:
        # Equal values most likely mean equal points, so only the earliest is kept.
        by_value = {key(each.value): each for each in reversed(population + children)}
        population = [by_value[value] for value in sorted(by_value, reverse=True)[:size]]
        yield population[0], children
        children = breed(population)


def tournament(parents: list[Candidate], rng: np.random.Generator) -> list[Candidate]:
    """Return two of the `parents`, each the better of two picks: tournament selection."""
    return [parents[rank] for rank in rng.integers(len(parents), size=(2, 2)).min(axis=1)]
