"""Counting work, so that a budget gives the same answer on every machine.

The unit is one node of a tree over real signs, about 10 ns on one core of an AMD EPYC. The
other costs are rough fits to times measured beside such nodes, for N from 64 to 1024. An error
in them changes only how long a run takes to use up its budget.
"""

import dataclasses
import math
from typing import NamedTuple

from .._checks import Array

# An operation on a complex matrix takes this many times the arithmetic of a real one.
COMPLEX_FACTOR = 3


class Cost(NamedTuple):
    """The work of one operation on a real N x N matrix: a polynomial in N."""

    constant: float
    square: float
    cube: float

    def of(self, B: Array) -> float:
        """Return the work for a matrix of the size and type of B."""
        N = len(B)
        arithmetic = self.square * N**2 + self.cube * N**3
        return self.constant + arithmetic * (1 if B.dtype == float else COMPLEX_FACTOR)


INVERSE = Cost(6e3, 3, 0.0055)  # a Cholesky factor, and the inverse from it
NEWTON_STEP = Cost(1e4, 1.6, 0.002)  # of the loading, without its inverses
ORDERING = Cost(1e5, 2, 0.023)  # with the factor that the tree is built on
EIGENVALUES = Cost(1e4, 2, 0.012)
PSEUDO_INVERSE = Cost(2e4, 5, 0.036)
SET_UP = Cost(1.5e5, 3, 0)  # of one step: checks, copies and the change to signs
PRODUCT = 0.02  # one complex multiplication and addition within a matrix product
TABU_CANDIDATE = 0.35  # one move that the tabu search considers


def node_cost(B: Array, num_states: int) -> float:
    """Return the work of one node. A complex one compares the costs of all states."""
    return 1.0 if B.dtype == float else (num_states + 4) / 2


def active_set_cost(N: int, num_states: int, num_free: int) -> float:
    """Return the work of one move of the active-set method, with this many free shares."""
    return 8e3 + 0.2 * N**2 + 1.5 * N * num_states + 2 * num_free**2 + 0.002 * num_free**3


def small_svd_cost(M: int, L: int) -> float:
    """Return the work of the SVD of one M x L matrix in a stack."""
    return 40 * L**2 + 0.1 * M * L**2


@dataclasses.dataclass
class Work:
    """The work that is spent, and its limit. A solver stops soon after it passes the limit."""

    limit: float = math.inf
    spent: float = 0.0

    @property
    def left(self) -> float:
        """What may still be spent."""
        return max(0.0, self.limit - self.spent)

    @property
    def is_spent(self) -> bool:
        """Whether nothing is left."""
        return self.spent >= self.limit

    def spend(self, cost: Cost, B: Array) -> None:
        """Count one operation on a matrix like B."""
        self.spent += cost.of(B)
