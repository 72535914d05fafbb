"""The methods that choose a configuration, and `optimize`, the front door to them all."""

import contextlib
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array, Seed
from .._runtime import one_blas_thread
from ..channels import complex_normal
from ..model import plausibility
from ..model.alphabet import check_theta, random_theta
from ..model.downlink import Downlink
from ..model.ensemble import Ensemble
from ..model.system import System
from ..objective.problem import Problem, Solution
from ..objective.report import report
from ..quadratic.solve import StepSolver
from ..result import Result
from .budget import Budget
from .full_power import no_worse_than_full_power
from .own import Method, method_name
from .table import check_call, look_up, options_for


def optimize(
    system: System | Downlink | Ensemble,
    alphabet: ArrayLike,
    method: str | Method | StepSolver = "search",
    theta0: ArrayLike | None = None,
    seed: Seed = 0,
    *,
    priorities: ArrayLike | None = None,
    goal: str = "sum",
    power_control: bool | None = None,
    **options: Any,
) -> Result:
    """Choose the configuration of the surface to raise the sum rate, or another goal.

    Parameters
    ----------
    system : System, Downlink or Ensemble
        The channels and powers. A downlink's precoders are chosen too. An ensemble gets one
        configuration, judged by each user's mean rate over the members.
    alphabet : (Q,) array_like
        Distinct reflection coefficients, of any phases and amplitudes.
    method : str, Method or callable
        ``"search"``, the default
            A memetic algorithm: a population of relaxations, each rounded and improved by
            tabu search. The best rates, as a rule, but no proof.
        ``"sesd"``, ``"sesd-plain"``, ``"nearest"``, ``"box"``
            The paper's Algorithm 1 with that step solver; see `solve_quadratic`. A function
            ``(B, b, alphabet, theta0) -> theta`` serves as a step solver too. The last
            iterate is returned, which with the last two need not be the best.
        ``"sesd-newton"``
            Algorithm 1 with the Gauss-Newton step of `wmmse.newton_form`. The sphere decoder
            lists the step's best points, and the true rate picks one. The best point seen is
            returned. It gains far more than ``"sesd"`` at high SNR.
        ``"random"``
            The start, unchanged.
        ``"no-surface"``
            The direct links alone, with ``theta = 0``.
        ``"refine"``
            Successive refinement: one element at a time, until none helps.
        ``"exhaustive"``
            Tries every configuration, up to 2**26 of them. That gives the global optimum
            wherever the powers are fixed or exact; see the notes.
        ``"single-user"``
            The global optimum for M = K = 1, which ``"search"`` returns too.
        ``"continuous"``
            Gradient ascent on free phases, at the alphabet's largest amplitude. The answer
            lies outside the alphabet. It is a local optimum, to about 0.1 % of the rate. At
            high SNR, rounding noise can decide which one. For a bound, see `ceiling`.
        ``"round"``
            The usual recipe: ``"continuous"``, rounded to the alphabet, then ``"refine"``.
        ``rislab.Method(function)``
            A whole method of your own.
    theta0 : (N,) array_like, optional
        The start, in the alphabet. The default is ``random_theta(alphabet, N, seed)``.
    seed : int, numpy.random.SeedSequence or numpy.random.Generator
        Decides the default start, and the course of ``"search"`` or of a `Method`.
    priorities : (K,) array_like, optional
        What each user's rate is multiplied by in the goal. The default is 1 for all. A user
        with priority 0 does not count, in either goal, and is silent if powers are free.
    goal : {"sum", "min"}
        Maximise the sum of ``priorities * rates``, or the smallest of them; there a greater
        priority is content with a lower rate. Algorithm 1 serves only ``"sum"``.
    power_control : bool, optional
        Whether each user's power may be anything from 0 to ``system.power_dbm``. Every method
        then chooses the powers, and the precoders of users with several antennas. By default
        it is on if there is such a user, and else off. With False, each user splits its full
        power equally over its antennas. A downlink always chooses both.
    **options
        ``tolerance``, ``max_iterations`` (Algorithm 1)
            Stop when the objective changes by no more than `tolerance` (default 1e-3), or
            after `max_iterations` (default 100). The largest priority counts as 1 here.
            ``"sesd-newton"`` stops when six steps in a row gain no more than that.
        ``max_nodes`` (Algorithm 1 with a sphere decoder)
            The nodes of each step. If you leave it out, the whole run has a budget of work,
            worth about 10 s, and ``"sesd-newton"`` takes 1e5 nodes a step. ``"nearest"`` and
            ``"box"`` have that budget unless you give `max_iterations`.
        ``alpha``, ``loading``, ``ordering``, ``splitting``, ``cutoff``
            Passed on to `solve_quadratic` at every step.
        ``max_gap`` (``"sesd"``)
            Likewise, but here the default is ``tolerance / 1000``, or ``tolerance / 10`` where
            powers are free. With one or two active users the steps are hard to prove and most
            end this way, unproven.
        ``list_size`` (``"sesd-newton"``)
            The points that a step lists. The default is 128, or fewer where there are many
            members or users.
        ``min_damping`` (``"sesd-newton"``)
            The least damping of any step, from 0, the default, to 1. With 1, the list and the
            tabu rule work on the paper's own quadratic; see `wmmse.newton_form`.
        ``effort`` (``"search"``)
            Scales the time. The default, 1, takes about a second at N = 64, and up to a few
            for a large surface or ensemble. Below 2, an easy problem may end sooner. Power
            control doubles the time.

    Returns
    -------
    Result

    Warns
    -----
    BudgetWarning
        Once, when a step of Algorithm 1 runs out of nodes, or a run uses up its budget.
        ``"sesd-newton"`` does not rely on proofs, and warns only of its budget.
    SlipWarning
        If a user has no path at all, or none leads over the surface.

    Notes
    -----
    For a given configuration, free powers and precoders are exact in three cases:

    - one user, by water-filling;
    - ``"min"`` on one channel with single-antenna users, by SINR balancing;
    - an uplink ``"sum"`` with up to 10 single-antenna users, by binary power control.

    Elsewhere they are the best of several local optima, and no result claims to be `optimal`.
    That includes a downlink's sum, and ``"min"`` over an ensemble or with several antennas.
    For ``"min"`` over an ensemble, the starts include groups of users taking turns.

    With power control, no built-in method ends below its own result at full power. To make
    sure, the iterative ones also run at full power, and can go on from there.

    Examples
    --------
    >>> import rislab
    >>> system = rislab.Scenario(ris_shape=(8, 4), noise_dbm=-100).draw(seed=0)
    >>> alphabet = rislab.uniform_alphabet(bits=1)
    >>> paper, ours = optimize(system, alphabet, "sesd"), optimize(system, alphabet)
    >>> bool(paper.history[0] < paper.sum_rate < ours.sum_rate)
    True
    """
    asked: dict[str, Any] = dict(priorities=priorities, goal=goal, power_control=power_control)
    problem, states = check_call(system, alphabet, method, **asked, **options)
    plausibility.warn_about_paths(system)
    rng = _checks.generator(seed)
    if theta0 is None:
        theta = random_theta(states, system.num_elements, rng)
    else:
        theta = check_theta("theta0", theta0, states, system.num_elements)
    row = look_up(method)
    shared = [rng] if row.seeded else [Budget()] if row.budgeted else []  # by all runs

    def solve(problem: Problem, start: Array) -> Solution:
        return row.solve(problem, states, start, *shared, **options)

    with one_blas_thread():
        if row.local:
            solution = no_worse_than_full_power(solve, problem, theta)
        else:
            solution = solve(problem, theta)
        return report(problem, solution, method_name(method), theta)


def warm_up(
    methods: Iterable[str],
    alphabet: ArrayLike,
    on_compile: Callable[[], object],
    downlink: bool = False,
    **goal: Any,
) -> None:
    """Load the kernels of `methods`, and call `on_compile` once if any must be compiled.

    Which they need depends on the link's direction, and on `optimize`'s keywords in `goal`.
    """
    from ..kernels import announce_compiling

    K = 2 if goal.get("priorities") is None else len(goal["priorities"])
    N = 4 if np.size(alphabet) <= 8 else 1  # few enough for `exhaustive`
    link = Downlink if downlink else System
    system = link(complex_normal((3, N), 0), complex_normal((N, K), 1), 0, 0)
    with announce_compiling(on_compile), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for method in methods:
            with contextlib.suppress(ValueError):  # the method refuses this goal or size
                optimize(system, alphabet, method, **goal, **options_for(method, {"effort": 0}))
