"""The step as a mixed-integer least-squares problem for SCIP, the outside yardstick."""

import numpy as np
from pyscipopt import Model, quicksum

from rislab import QuadraticResult


def solve_with_scip(W, target, alphabet, theta0, seconds):
    """Minimise |target - W theta|² from the start `theta0`. Return the result and SCIP's time.

    The formulation is the natural one: binaries, a real residual for each independent row, and
    one convex quadratic constraint. One and two bits take one and two binaries an element, and
    other alphabets one for each state. The time leaves out building the model.
    """
    N, Q = W.shape[1], len(alphabet)
    if Q == 2:
        base, arms = alphabet[0], alphabet[1:] - alphabet[0]
    elif Q == 4:  # the square 1, j, -1, -j
        base, arms = alphabet[0], alphabet[[1, 3]] - alphabet[0]
    else:
        base, arms = 0, alphabet
    codes = {2: np.array([[0], [1]]), 4: np.array([[0, 0], [1, 0], [1, 1], [0, 1]])}.get(
        Q, np.eye(Q)
    )
    A, y = np.kron(W, arms), target - base * W.sum(axis=1)
    A, y = np.vstack([A.real, A.imag]), np.concatenate([y.real, y.imag])
    # Orthogonal rows, without those that are numerically zero, and of a size that suits
    # SCIP's absolute tolerances.
    U, s, Vt = np.linalg.svd(A, full_matrices=False)
    keep = s > 1e-9 * s[0]
    unit = s[0] / 10
    A, y_kept = s[keep, None] * Vt[keep] / unit, U[:, keep].T @ y / unit
    constant = y @ y - unit**2 * y_kept @ y_kept - np.vdot(target, target).real

    model = Model()
    model.hideOutput()
    model.setParam("timing/clocktype", 1)  # processor time, as for the other solvers
    model.setParam("nlp/disable", True)  # SCIP is faster here on its LP relaxation alone
    model.setParam("limits/time", seconds)
    z = [model.addVar(vtype="B") for _ in range(A.shape[1])]
    residuals = [model.addVar(lb=None) for _ in A]
    total = model.addVar()
    for row, wanted, residual in zip(A, y_kept, residuals, strict=True):
        model.addCons(quicksum(a * x for a, x in zip(row, z, strict=True)) + residual == wanted)
    if Q > 4:
        for n in range(N):
            model.addCons(quicksum(z[n * Q : (n + 1) * Q]) == 1)
    model.addCons(quicksum(r * r for r in residuals) <= total)
    model.setObjective(total)

    z0 = codes[np.abs(theta0[:, None] - alphabet).argmin(axis=1)].ravel()
    r0 = y_kept - A @ z0
    start = model.createSol()
    for variable, value in zip([*z, *residuals, total], [*z0, *r0, r0 @ r0], strict=True):
        model.setSolVal(start, variable, value)
    model.addSol(start)
    model.optimize()

    theta = base + np.round([model.getVal(x) for x in z]).reshape(N, -1) @ arms
    objective = np.linalg.norm(target - W @ theta) ** 2 - np.vdot(target, target).real
    bound = unit**2 * model.getDualbound() + constant
    result = QuadraticResult(
        theta, objective, bound, model.getStatus() == "optimal", model.getNNodes()
    )
    return result, model.getSolvingTime()
