import pytest

import rislab
from rislab import wmmse


@pytest.mark.parametrize(("bits", "shape"), [(1, (7, 4)), (2, (4, 2)), (3, (3, 2))])
def test_an_outside_solver_proves_the_same_minimum(bits, shape):
    pytest.importorskip("pyscipopt")
    from ..support.scip import solve_with_scip

    alphabet = rislab.uniform_alphabet(bits)
    system = rislab.Scenario(ris_shape=shape, noise_dbm=-85).draw(0)
    theta = rislab.random_theta(alphabet, system.num_elements, 1)
    A = wmmse.receivers(system, theta)
    w = wmmse.weights(system, theta, A)
    ours = rislab.solve_quadratic(*wmmse.quadratic_form(system, A, w), alphabet)
    theirs, _ = solve_with_scip(*wmmse.least_squares_form(system, A, w), alphabet, theta, 1e6)
    assert ours.optimal and theirs.optimal
    assert not (ours.theta == theta).all()
    assert theirs.objective == pytest.approx(ours.objective, rel=1e-6)
    assert theirs.lower_bound == pytest.approx(ours.objective, rel=1e-4)
