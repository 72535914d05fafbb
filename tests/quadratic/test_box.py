import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

import rislab
from rislab import solve_quadratic
from rislab.quadratic import box, box_minimum

from ..support.problems import ALPHABETS, first_step, normal, quadratic, small_size
from ..support.steps import KINDS, make, minimum


def mixtures(x, alphabet):
    """Return how far each entry of x is from every mixture of the states."""
    rows = np.array([np.real(alphabet), np.imag(alphabet), np.ones(len(alphabet))])
    return [scipy.optimize.nnls(rows, [z.real, z.imag, 1])[1] for z in x]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ALPHABETS)
def test_the_bound_and_every_proof_agree_with_enumeration(name, kind):
    alphabet, rng = ALPHABETS[name], np.random.default_rng(0)
    for trial in range(4):
        B, b = make(kind, small_size(alphabet), rng)
        start = rng.choice(alphabet, len(b)) if trial % 2 else None
        step = solve_quadratic(B, b, alphabet, "box", start)
        least, error = minimum(B, b, alphabet)
        assert np.isin(step.theta, alphabet).all()
        assert step.lower_bound - error <= least <= step.objective + error
        assert not step.optimal or step.objective <= least + error


@pytest.mark.parametrize("kind", ["full", "low rank", "B zero", "b zero", "dead", "graded"])
@pytest.mark.parametrize("name", ALPHABETS)
def test_the_relaxed_point_is_in_the_hull_and_no_move_within_it_descends(name, kind):
    alphabet, rng = np.asarray(ALPHABETS[name]), np.random.default_rng(1)
    B, b = make(kind, 12, rng)
    x = box_minimum(B, b, alphabet)
    assert max(mixtures(x, alphabet)) < 1e-12
    nudged = np.array([x + 1e-4 * (z - x) * unit for z in alphabet for unit in np.eye(12)])
    value = quadratic(B, b, x[None])[0]
    assert quadratic(B, b, nudged).min() >= value - 1e-12 * (abs(B).sum() + abs(b).sum())
    assert solve_quadratic(B, b, alphabet, "box").lower_bound == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize("noise_dbm", [-100, -160, -200])
@pytest.mark.parametrize("seed", range(3))
def test_the_papers_step_agrees_with_non_negative_least_squares(seed, noise_dbm):
    start = rislab.random_theta([1, -1], 64, seed)
    B, b = first_step(rislab.Scenario(noise_dbm=noise_dbm).draw(seed), start)
    R, c = rislab.quadratic.triangular_form(B.real, b.real, 1e-12 * np.trace(B).real)
    heavy = np.full(64, 1e3 * np.linalg.norm(R))  # x = u - v, and these rows ask for u + v = 1
    rows = np.block([[R, -R], [np.diag(heavy), np.diag(heavy)]])
    u, v = scipy.optimize.nnls(rows, np.append(c, heavy), maxiter=10_000)[0].reshape(2, -1)
    step = solve_quadratic(B, b, [1, -1], "box", start)
    assert step.lower_bound == pytest.approx(quadratic(B, b, (u - v)[None])[0], abs=1e-6)
    assert step.theta.tolist() == np.sign(u - v).tolist()


def test_closed_forms():
    targets = [0.2 + 0.1j, 3, 1 + 1j, -2j + 0.5]
    square = box_minimum(np.eye(4), targets, rislab.uniform_alphabet(2))
    assert_allclose(square, [0.2 + 0.1j, 1, 0.5 + 0.5j, -1j], atol=1e-12)
    assert_allclose(box_minimum(np.eye(4), targets, [0, 0.5, 1]), [0.2, 1, 1, 0.5], atol=1e-12)
    at_a_corner = solve_quadratic(np.eye(2), [3, -2], [1, -1], "box")
    assert at_a_corner.optimal and at_a_corner.theta.tolist() == [1, -1]


def test_of_equal_relaxed_minima_it_takes_one_with_little_to_round():
    x = box_minimum(np.ones((20, 20)), np.full(20, 0.5), [1, -1]).real  # identical elements
    assert x.sum() == pytest.approx(0.5) and np.sum(np.abs(x) < 0.9) == 1


def test_the_bound_holds_short_of_convergence(monkeypatch):
    rng = np.random.default_rng(0)
    W, alphabet = normal(rng, 8, 5), rislab.uniform_alphabet(3)
    B, b = W.conj().T @ W, 3 * normal(rng, 5)
    converged = solve_quadratic(B, b, alphabet, "box").lower_bound
    monkeypatch.setattr(box, "MAX_MOVES_PER_ELEMENT", 1)
    early = solve_quadratic(B, b, alphabet, "box")
    assert early.lower_bound < converged - 1 and not early.optimal
    with pytest.raises(np.linalg.LinAlgError, match="did not converge"):
        box_minimum(B, b, alphabet)
