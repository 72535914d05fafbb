import numpy as np
import pytest

import rislab
from rislab.kernels.tree_search import TreeSearch
from rislab.quadratic import sesd_events, triangular_form
from rislab.quadratic.loading import penalties

from ..support.problems import ALPHABETS, normal, small_size


def problem(seed, N):
    rng = np.random.default_rng(seed)
    W = normal(rng, 2, N)
    return W.conj().T @ W, normal(rng, N), rng.uniform(0.5, 2, N)


@pytest.mark.parametrize("name", ["real signs", "1 bit", "2 bits", "3 bits", "absorbing"])
@pytest.mark.parametrize("seed", range(4))
def test_kernel_and_generator_test_the_same_nodes_in_the_same_order(name, seed):
    states = ALPHABETS.get(name, np.array([1.0, -1.0]))
    N = small_size(states, 2**13)
    B, b, d = problem(seed, N)
    R, c = triangular_form(*((B.real, b.real) if name == "real signs" else (B, b)), d)
    penalty = penalties(states, d)
    events = [e for e in sesd_events(R, c, states, penalty=penalty) if e.kind != "radius"]
    assert {e.kind for e in events} == {"visit", "prune"}

    search = TreeSearch(R, c, states, np.inf, penalty, 0.0)
    for event in events:
        level = search.level
        assert not search.finished
        assert search.radius == pytest.approx(event.radius)
        search.run(search.nodes + 1)
        assert tuple(search.choice[level:][::-1]) == event.path
    assert search.finished


def test_plain_solver_is_the_generator_with_alpha_one():
    B, b, _ = problem(0, 7)
    alphabet = ALPHABETS["2 bits"]
    events = list(sesd_events(*triangular_form(B, b, 1.0), alphabet))
    leaves = [e for e in events if e.kind == "radius"]
    step = rislab.solve_quadratic(B, b, alphabet, "sesd-plain")
    assert step.nodes == len(events) - len(leaves)
    assert step.theta.tolist() == alphabet[list(leaves[-1].path[::-1])].tolist()


def test_singular_matrix_is_explained():
    with pytest.raises(ValueError, match="raise the loading"):
        triangular_form(np.ones((2, 2)), np.ones(2))
