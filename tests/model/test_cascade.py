"""Cascaded channels, and their split into two links."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rislab import SlipWarning, System
from rislab.model import cascade

from ..support.problems import normal, random_system

pytestmark = pytest.mark.filterwarnings("error")


def product(H, g):
    return H[:, :, None] * g


@pytest.mark.parametrize("sizes", [(3, 8, 2), (1, 5, 4), (4, 5, 1), (2, 1, 2)])
def test_a_cascade_is_split_exactly(sizes):
    system = random_system(1, *sizes)
    G = 1e-9 * product(system.H, system.g)
    G[:, 1:2] = 0
    assert_allclose(product(*cascade.split(G)), G, atol=1e-22)
    assert_allclose(product(*cascade.split(G.astype("complex64"))), G, atol=1e-14)


def test_the_warning_gives_the_misfit():
    system = random_system(1, 4, 30, 3)
    G = product(system.H, system.g) + 0.1 * normal(np.random.default_rng(0), 4, 30, 3)
    with pytest.warns(SlipWarning, match="slices miss rank one") as caught:
        misfit = np.linalg.norm(product(*cascade.split(G)) - G) / np.linalg.norm(G)
    assert f"{100 * misfit:.2g}%" in str(caught[0].message)


@pytest.mark.parametrize(("end", "place"), [("first", 0), ("last", 16)])
@pytest.mark.parametrize(("K", "gain", "noise"), [(2, 1, 0), (3, 1, 0.01), (1, 100, 0)])
def test_a_direct_link_at_either_end_is_refused(end, place, K, gain, noise):
    system = random_system(2, 3, 16, K, direct=True)
    G = np.insert(product(system.H, system.g), place, gain * system.direct, axis=1)
    with pytest.raises(ValueError, match=f"the {end} element.*direct link"):
        System.from_cascaded(G + noise * normal(np.random.default_rng(0), *G.shape))


@pytest.mark.parametrize(("M", "K"), [(1, 1), (2, 2)])
def test_fading_and_noise_are_not_taken_for_a_direct_link(M, K):
    for seed in range(300):
        system, rng = random_system(seed, M, 7, K), np.random.default_rng(seed + 1)
        G = product(system.H, system.g) + 0.1 * normal(rng, M, 7, K)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SlipWarning)
            assert System.from_cascaded(G).num_elements == 7


def test_a_strong_last_element_is_kept_once_the_direct_link_is_given():
    G = np.array([1] * 8 + [100]).reshape(1, 9, 1)
    for system in (System.from_cascaded(G, 0, 0, [[0]]), System.from_cascaded(G, direct=[[0]])):
        assert_allclose(product(system.H, system.g), G)


@pytest.mark.parametrize("G", [np.ones((2, 3)), np.ones((2, 0, 1)), [[[np.nan]]]])
def test_bad_cascades(G):
    with pytest.raises(ValueError, match=r"^G "):
        cascade.split(G)
