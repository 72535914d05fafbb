import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rislab
from rislab import ceiling
from rislab.objective.lifting import rank_limited_log_det

from ..support.problems import (
    ALPHABETS,
    all_points,
    normal,
    random_downlink,
    random_system,
    scaled_channels,
    small_size,
)


def log_dets(E):
    return np.log2(1 + np.linalg.svd(E, compute_uv=False) ** 2).sum(axis=-1)


def largest_log_det(E):
    return log_dets(E).max()


def shared_budget_capacity(E):
    """The sum capacity of each channel of three users, with power fractions from a grid."""
    splits = [s for s in itertools.product(range(7), repeat=3) if sum(s) == 6]
    return np.max([log_dets(E * np.sqrt(np.divide(s, 6))) for s in splits], axis=0)


@pytest.mark.parametrize("name", ALPHABETS)
def test_no_configuration_exceeds_it_after_any_number_of_steps(name):
    alphabet = ALPHABETS[name]
    N = small_size(alphabet, 2**8)
    cases = [(3, 2, -10, True), (2, 4, 10, False), (1, 1, 0, True), (4, 1, 220, False)]
    for seed, (M, K, snr_db, direct) in enumerate([*cases, (3, 3, 120, True)]):
        system = random_system(seed, M, N, K, snr_db, direct)
        best = largest_log_det(scaled_channels(system, all_points(alphabet, N)))
        bounds = [ceiling(system, alphabet, max_iterations=steps) for steps in (0, 2, 300)]
        assert best <= min(bounds) and bounds[-1] < best + 2 * min(M, K)


@pytest.mark.parametrize("name", ["1 bit", "lossy pair", "absorbing"])
@pytest.mark.parametrize("snr_db", [-30, 0, 40])
def test_no_downlink_exceeds_it(name, snr_db):
    alphabet = ALPHABETS[name]
    link = random_downlink(0, N=4, K=3, snr_db=snr_db, direct=True)
    E = scaled_channels(link, all_points(alphabet, 4))
    capacity = shared_budget_capacity(E).max()
    bounds = [ceiling(link, alphabet, max_iterations=steps) for steps in (0, 2, 300)]
    assert capacity <= min(bounds)
    assert bounds[-1] < 1.5 * capacity or len(alphabet) > 2  # a disc is far from three states


@pytest.mark.parametrize("snr_db", [-200, 0, 220])
def test_it_is_exact_for_one_antenna_and_free_phases(snr_db):
    system = random_system(0, M=1, N=12, K=1, snr_db=snr_db, direct=True)
    amplitude = abs(system.H[0] * system.g[:, 0]).sum() + abs(system.direct.item())
    snr = amplitude**2 * system.power_watt.item() / system.noise_watt
    assert_allclose(ceiling(system, ALPHABETS["3 bits"]), np.log1p(snr) / np.log(2), rtol=1e-4)


@pytest.mark.parametrize(
    ("eigenvalues", "rank", "filled"),
    [
        ([9, 4, 2, 1], 4, [9, 4, 2, 1]),
        ([9, 4, 2, 1], 3, [9, 4, 3]),
        ([9, 2, 2, 2], 3, [9, 3, 3]),
        ([3, 3, 3, 3], 3, [4, 4, 4]),
        ([9, 4, 2, 1], 1, [16]),
        ([9, 0, 0, 0], 2, [9, 0]),
    ],
)
def test_the_rank_limited_tangent_touches_and_lies_above(eigenvalues, rank, filled):
    rng = np.random.default_rng(0)
    Z = np.linalg.qr(normal(rng, 4, 4)).Q * np.sqrt(eigenvalues)
    (value,), (intercept,), (whitener,) = rank_limited_log_det(Z[None], rank)
    assert_allclose(value, np.log1p(filled).sum())
    assert_allclose(intercept + np.sum(abs(whitener @ Z) ** 2), value)
    F = Z @ normal(rng, 500, 4, rank) / np.sqrt(rank)
    tangent = intercept + np.sum(abs(whitener @ F) ** 2, axis=(1, 2))
    assert np.all(log_dets(F) * np.log(2) <= tangent + 1e-12)


def test_few_users_cannot_fill_many_antennas():
    # Every configuration gives F = theta, but X = I would fill all eight dimensions.
    system = rislab.System(np.eye(8), np.ones((8, 1)), power_dbm=20, noise_dbm=0)
    assert_allclose(ceiling(system, [1, -1]), np.log2(1 + 8 * 100))


@pytest.mark.parametrize("link", [rislab.System, rislab.Downlink])
@pytest.mark.parametrize("snr_db", [-20, 60])
def test_it_holds_on_degenerate_channels(link, snr_db):
    rng = np.random.default_rng(0)
    H, g = normal(rng, 4, 5), normal(rng, 5, 3)
    channels = {
        "identical users": (H, g[:, [0, 0, 0]]),
        "orthogonal users": (np.eye(5), np.eye(5, 3)),
        "rank one": (np.outer(H[:, 0], H[0]), g),
        "a dead element": (H * [1, 1, 0, 1, 1], g),
        "one very weak user": (H, g * [1, 1, 1e-9]),
        "one element": (H[:, :1], g[:1]),
    }
    for name, (H, g) in channels.items():
        system = link(H, g, 0, -snr_db)
        E = scaled_channels(system, all_points([1, -1], len(g)))
        best = largest_log_det(E) if link is rislab.System else shared_budget_capacity(E).max()
        assert best <= ceiling(system, [1, -1], max_iterations=0), name
        # The simplest rival: every path adds in phase, and the power fills three dimensions.
        in_phase = np.sum((abs(H) @ abs(g)) ** 2) * 10 ** (snr_db / 10)
        assert best <= ceiling(system, [1, -1]) < 3.001 * np.log2(1 + in_phase / 3), name


@pytest.mark.parametrize("name", ["1 bit", "lossy pair", "2 bits"])
@pytest.mark.parametrize("downlink", [False, True])
def test_no_configuration_exceeds_it_on_an_ensemble(name, downlink):
    alphabet, draw = ALPHABETS[name], random_downlink if downlink else random_system
    members = [draw(s, N=3, K=3, snr_db=15 * s - 10, direct=s == 1) for s in range(3)]
    capacity = shared_budget_capacity if downlink else log_dets
    points = all_points(alphabet, 3)
    best = np.mean([capacity(scaled_channels(x, points)) for x in members], axis=0).max()
    ensemble = rislab.Ensemble(members)
    assert best <= ceiling(ensemble, alphabet, max_iterations=0)
    separate = np.mean([ceiling(member, alphabet) for member in members])
    assert best <= ceiling(ensemble, alphabet) <= separate * 1.001


@pytest.mark.parametrize("link", [rislab.System, rislab.Downlink])
def test_members_share_one_configuration(link):
    # Alone, each reaches the SNR 4. Together they have 2 + 2x and 2 - 2x, with |x| <= 1.
    opposed = [link([[1, sign]], [[1], [1]], 0, 0) for sign in (1, -1)]
    assert_allclose(ceiling(rislab.Ensemble(opposed), [1, -1]), np.log2(3), rtol=1e-4)
    blocked = link([[0, 0]], [[1], [1]], 0, 0)
    assert_allclose(ceiling(rislab.Ensemble([opposed[0], blocked]), [1, -1]), np.log2(5) / 2)
    assert ceiling(rislab.Ensemble(opposed[:1]), [1, -1]) == ceiling(opposed[0], [1, -1])


def water_filling_capacity(E):
    """The capacity of each channel for a power of 1: the best over the modes in use."""
    gains = np.linalg.svd(E, compute_uv=False) ** 2
    best = np.zeros(len(E))
    for used in range(1, gains.shape[1] + 1):
        level = (1 + np.sum(1 / gains[:, :used], axis=1, keepdims=True)) / used
        terms = np.log2(level * gains[:, :used])
        best = np.maximum(best, terms.sum(axis=1) * (terms[:, -1] > 0))
    return best


@pytest.mark.parametrize("link", [rislab.System, rislab.Downlink])
@pytest.mark.parametrize("snr_db", [-30, 0, 40])
def test_no_precoders_exceed_it(link, snr_db):
    rng = np.random.default_rng(0)
    H, g = normal(rng, 4, 6), normal(rng, 6, 3)
    E = scaled_channels(link(H, g, 0, -snr_db), all_points([1, -1], 6))
    capacity = water_filling_capacity(E).max()
    one_user = ceiling(link(H, g, 0, -snr_db, user_antennas=3), [1, -1])
    assert capacity <= one_user < capacity + 3 * np.log2(3) + 2

    # Users of two antennas and of one, with random precoders that spend all they may.
    V = normal(rng, 200, 3, 3) * [[1, 1, 0], [1, 1, 0], [0, 0, 1]]
    for user in [slice(0, 3)] if link is rislab.Downlink else [slice(0, 2), slice(2, 3)]:
        V[:, user] /= np.linalg.norm(V[:, user], axis=(1, 2), keepdims=True)
    two_users = ceiling(link(H, g, 0, -snr_db, user_antennas=[2, 1]), [1, -1])
    assert largest_log_det(E @ V[:, None]) <= two_users


def test_degenerate_input():
    system = random_system(0, direct=True)
    assert ceiling(system.replace(H=0 * system.H, direct=None), [1, -1]) == 0
    only = largest_log_det(scaled_channels(system, np.full((1, 6), 1j)))
    assert_allclose(ceiling(system, [1j]), only)
    with pytest.raises(ValueError, match="scenario.draw"):
        ceiling(rislab.Scenario(), [1, -1])
