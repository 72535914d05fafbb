"""The front door of the step solvers."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._runtime import one_blas_thread
from ..model.alphabet import check_alphabet, check_theta, nearest_indices
from .box import solve_box
from .branch_and_bound import solve_tuned
from .enumeration import solve_exhaustive
from .nearest import solve_nearest
from .problem import Quadratic, QuadraticResult, check_form
from .sesd import solve_plain

StepSolver: TypeAlias = Callable[[Array, Array, Array, Any], ArrayLike]

SOLVERS: dict[str, Callable[..., QuadraticResult]] = {
    "sesd": solve_tuned,
    "sesd-plain": solve_plain,
    "nearest": solve_nearest,
    "box": solve_box,
    "exhaustive": solve_exhaustive,
}


def step_options(method: str | StepSolver) -> list[str]:
    """Return the names of the options that a step solver takes."""
    return [] if callable(method) else _checks.keywords(SOLVERS[method])


def solve_quadratic(
    B: ArrayLike,
    b: ArrayLike,
    alphabet: ArrayLike,
    method: str | StepSolver = "sesd",
    theta0: ArrayLike | None = None,
    max_nodes: int | None = None,
    **options: Any,
) -> QuadraticResult:
    """Minimise ``theta^H B theta - 2 Re(b^H theta)`` with every entry of theta in `alphabet`.

    Parameters
    ----------
    B : (N, N) array_like
        Any Hermitian matrix, with N at most 1024. It may be singular or indefinite.
    b : (N,) array_like
        The linear term.
    alphabet : (Q,) array_like
        Distinct states, of any phases and amplitudes.
    method : str or callable
        ``"sesd"``
            Exact: sphere decoding with a tuned loading and order.
        ``"sesd-plain"``
            Exact: the textbook search, with the paper's loading. It seldom finishes at N = 64.
        ``"nearest"``
            Rounds the pseudo-inverse solution. It proves nothing and ignores `theta0`.
        ``"box"``
            Box rounding: minimises within the convex hull of the states, which gives a lower
            bound, and rounds. It begins at `theta0`, but can end at a worse point.
        ``"exhaustive"``
            Tries every point, up to 2**26 of them.

        A function ``(B, b, alphabet, theta0) -> theta`` is called, and its answer checked.
    theta0 : (N,) array_like, optional
        A point to start from. The exact methods return it unless they find a better one.
    max_nodes : int, optional
        The sphere decoders' budget. Past it they return their best point and a lower bound,
        with ``optimal=False``. The default is a few seconds' worth: 4e8 nodes over real
        signs (``"sesd"`` with 1 or 2 bits), and 8e8 / (Q + 4) otherwise.
    **options
        ``loading``, ``ordering``, ``splitting`` (``"sesd"``)
            Pass False to do without the tuned loading, the ordering, or the fresh tuning
            of long subtrees.
        ``max_gap`` (``"sesd"``)
            Once the objective is within this of the lower bound, try only briefly for a
            proof. The default is 0.
        ``alpha`` (``"sesd-plain"``, or ``"sesd"`` with ``loading=False``)
            The uniform loading. The default is 1, or more if B is indefinite; 0 needs B of
            full rank. A value at which rounding would hide B is moved to where it does not.
        ``cutoff`` (``"nearest"``)
            Eigenvalues below this fraction of the largest count as zero. The default is 1e-12.

    Returns
    -------
    QuadraticResult

    Notes
    -----
    Proofs are carried out in floating point. Objectives that differ by less than 1e-14 of
    ``sum(|B|) + 2 sum(|b|)`` count as equal; with a uniform loading, up to about 1e-11.

    Examples
    --------
    >>> step = solve_quadratic([[2, 1], [1, 2]], [1, 0], [1, -1])
    >>> step.theta.real.tolist(), step.objective, step.optimal
    ([1.0, -1.0], 0.0, True)
    """
    if not callable(method):
        _checks.one_of("method", method, SOLVERS)
    _checks.known_options(method, options, step_options(method))
    B, b = check_form(B, b)
    states = check_alphabet(alphabet)
    theta = None if theta0 is None else check_theta("theta0", theta0, states, len(b))
    if max_nodes is not None:
        max_nodes = _checks.count("max_nodes", max_nodes, 0)
        if "max_nodes" in step_options(method):
            options["max_nodes"] = max_nodes
    return solve(Quadratic(B, b, states), method, theta, options)


def solve(
    problem: Quadratic, method: str | StepSolver, theta: Array | None, options: dict[str, Any]
) -> QuadraticResult:
    """Do the work of `solve_quadratic`, on arguments that are known to be sound."""
    states = problem.states
    if callable(method):
        answer = method(problem.B.copy(), problem.b.copy(), states.copy(), theta)
        answer = check_theta("the step solver's theta", answer, states, len(problem.b))
        return problem.result(nearest_indices(answer, states), np.inf, 0)
    start = None if theta is None else nearest_indices(theta, states)
    with one_blas_thread():
        return SOLVERS[method](problem, start, **options)
