import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rislab
from rislab import optimize, wmmse
from rislab.methods.streams import as_uplinks, mean_form
from rislab.objective.problem import build_problem

from ..support.problems import (
    ALPHABETS,
    all_points,
    normal,
    quadratic,
    random_system,
    small_size,
)

PRIORITIES = np.array([1, 0.3, 0.6])


def linked(seed, kind=rislab.System, N=6, antennas=(2, 1, 2), noise_dbm=-5):
    rng, L = np.random.default_rng(seed), sum(antennas)
    H, g, direct = normal(rng, 4, N), normal(rng, N, L), normal(rng, 4, L)
    return kind(H, g, 0, noise_dbm, direct, user_antennas=antennas)


def gradient_by_differences(function, theta, h=1e-6):
    """The derivative in conj(theta)."""
    steps = h * np.eye(len(theta))
    real, imaginary = (
        np.array(
            [function(theta + step) - function(theta - step) for step in direction * steps]
        )
        for direction in (1, 1j)
    )
    return (real + 1j * imaginary) / (4 * h)


@pytest.mark.parametrize("damping", [0, 0.4, 1])
@pytest.mark.parametrize("M", [2, 4])
def test_the_model_has_the_gradient_of_the_rate(M, damping):
    system = random_system(0, M=M, K=3, direct=True)
    theta = normal(np.random.default_rng(1), 6)
    B, b = wmmse.newton_form(system, theta, PRIORITIES, damping=damping, step_length=3)
    slope = gradient_by_differences(lambda x: np.log(2) * PRIORITIES @ system.rates(x), theta)
    assert_allclose(b - B @ theta, 3 * slope, rtol=1e-6)


def test_full_damping_is_the_papers_step():
    system = random_system(0, K=3, direct=True)
    theta = normal(np.random.default_rng(1), 6)
    A = wmmse.receivers(system, theta)
    B, b = wmmse.quadratic_form(system, A, wmmse.weights(system, theta, A), PRIORITIES)
    damped_B, damped_b = wmmse.newton_form(system, theta, PRIORITIES, damping=1)
    assert_allclose(damped_B, B)
    assert_allclose(damped_b, b)


def test_the_model_is_the_residual_projected_off_the_old_receivers_subspace():
    """MSE k is the residual of the least-squares problem [F^H; I] a = [e_k; 0]."""
    system, rng = random_system(0, K=3, direct=True), np.random.default_rng(1)
    theta, points = normal(rng, 6), normal(rng, 10, 6)

    def matrix(x):
        return np.vstack([system.scaled_channel(x).conj().T, np.eye(3)])

    targets, inverse = np.eye(6, 3), np.linalg.pinv(matrix(theta))
    projector = np.eye(6) - matrix(theta) @ inverse
    residuals = [projector @ (targets - matrix(x) @ inverse @ targets) for x in points]
    model = np.sum(abs(np.array(residuals)) ** 2, axis=1) @ (1 / system.mse(theta))
    difference = model - quadratic(*wmmse.newton_form(system, theta), points)
    assert_allclose(difference, difference[0])


def test_streams_stand_for_matrix_weights_averaged_over_members():
    band, rng = rislab.Ensemble([linked(seed) for seed in range(3)]), np.random.default_rng(0)
    theta, points = normal(rng, 6), normal(rng, 10, 6)
    problem = build_problem(band, PRIORITIES)
    uplinks, priorities = as_uplinks(problem, theta, problem.equal_split())

    def matrix_wmmse(system, x):
        F, moved = system.scaled_channel(theta), system.scaled_channel(x)
        C = np.linalg.inv(np.eye(5) + F.conj().T @ F)
        error = np.eye(5) - (F @ C).conj().T @ moved
        E = error @ error.conj().T
        users = zip(PRIORITIES, np.s_[:2, 2:3, 3:], strict=True)
        return sum(rho * np.trace(np.linalg.solve(C[k, k], E[k, k])).real for rho, k in users)

    def step(system):
        A = wmmse.receivers(system, theta)
        return wmmse.quadratic_form(system, A, wmmse.weights(system, theta, A), priorities)

    B, b = mean_form(map(step, uplinks))
    mean = [np.mean([matrix_wmmse(system, x) for system in band]) for x in points]
    difference = mean - quadratic(B, b, points)
    assert_allclose(difference, difference[0])

    B, b = mean_form(wmmse.newton_form(x, theta, priorities) for x in uplinks)
    slope = gradient_by_differences(lambda x: np.log(2) * PRIORITIES @ band.rates(x), theta)
    assert_allclose(b - B @ theta, slope, rtol=1e-6)


@pytest.mark.parametrize("method", ["sesd", "sesd-newton"])
@pytest.mark.parametrize("kind", [rislab.System, rislab.Downlink])
def test_ensembles_of_users_with_several_antennas(kind, method):
    band = rislab.Ensemble(
        [linked(seed, kind, N=32, antennas=(2, 1), noise_dbm=30) for seed in (0, 1)]
    )
    result = optimize(band, [1, -1], method, priorities=[1, 2])
    assert np.all(np.diff(result.history) >= -1e-9) and result.value > result.history[0]
    assert_allclose(result.value, band.rates(result.theta, result.precoders) @ [1, 2])
    assert_allclose(result.iterations[-1].sum_rate, result.sum_rate)


@pytest.mark.parametrize("method", ["sesd", "sesd-newton"])
def test_copies_of_one_member_change_nothing(method):
    system = random_system(0, N=10, K=3, snr_db=-10, direct=True)
    alone = optimize(system, [1, -1], method)
    for copies in (1, 3):
        together = optimize(rislab.Ensemble([system] * copies), [1, -1], method)
        assert_array_equal(together.theta, alone.theta)
        assert_allclose(together.history, alone.history)


@pytest.mark.parametrize("name", ALPHABETS)
def test_a_list_of_all_points_gives_the_optimum_in_one_step(name):
    alphabet = ALPHABETS[name]
    system = random_system(1, N=small_size(alphabet, 256), K=3, snr_db=20, direct=True)
    result = optimize(system, alphabet, "sesd-newton", priorities=PRIORITIES, list_size=256)
    best = max(PRIORITIES @ system.rates(x) for x in all_points(alphabet, system.num_elements))
    assert_allclose(result.history[1:], best)
    assert result.steps_proven == len(result.iterations) == len(result.history) - 1
    assert result.stop_reason == "converged" and not result.optimal


def test_it_moves_where_algorithm_1_stalls():
    system = rislab.Scenario().draw(0)
    result = optimize(system, [1, -1], "sesd-newton")
    assert result.sum_rate > 1.8 * optimize(system, [1, -1], "sesd").sum_rate
    assert np.all(np.diff(result.history) >= -1e-9)
    recorded = [system.sum_rate(step.theta) for step in result.iterations]
    assert_allclose(recorded, result.history[1:])


def test_with_full_damping_the_list_comes_from_the_papers_quadratic():
    """The first step has the length 1.25, and the true rate picks from its best four points."""
    points, differs = np.array(list(all_points(np.array([1, -1]), 8))), False
    for seed in range(5):
        system, start = random_system(seed, N=8, K=3, snr_db=20, direct=True), np.ones(8)
        A = wmmse.receivers(system, start)
        B, b = wmmse.quadratic_form(system, A, wmmse.weights(system, start, A))
        b = B @ start + 1.25 * (b - B @ start)
        listed = sorted(points, key=lambda x: np.vdot(x, B @ x - 2 * b).real)[:4]
        damped, undamped = (
            optimize(system, [1, -1], "sesd-newton", start, list_size=4, min_damping=x)
            for x in (1, 0)
        )
        assert_allclose(damped.history[1], max(map(system.sum_rate, [start, *listed])))
        differs |= not np.isclose(damped.history[1], undamped.history[1])
    assert differs


def test_power_control_is_scored_on_the_true_link():
    system = random_system(2, M=2, N=12, K=4, snr_db=20)
    free = optimize(system, [1, -1], "sesd-newton", power_control=True)
    assert_allclose(free.sum_rate, system.sum_rate(free.theta, power_watt=free.power_watt))
    assert free.sum_rate > optimize(system, [1, -1], "sesd-newton").sum_rate


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"goal": "min"}, "use method 'search'"),
        ({"list_size": 0}, "list_size"),
        ({"min_damping": -0.5}, "min_damping"),
        ({"max_nodes": -1}, "max_nodes"),
    ],
)
def test_bad_options(changes, message):
    with pytest.raises(ValueError, match=message):
        optimize(random_system(0), [1, -1], "sesd-newton", **changes)


def test_bad_arguments_of_the_form():
    with pytest.raises(ValueError, match="damping"):
        wmmse.newton_form(random_system(0), np.ones(6), damping=2)
    with pytest.raises(ValueError, match="one antenna each"):
        wmmse.newton_form(linked(0), np.ones(6))
