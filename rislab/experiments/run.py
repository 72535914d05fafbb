"""Running a sweep: seeded tasks, in parallel, saved as they finish."""

import dataclasses
import functools
import itertools
import json
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array, check_priorities
from ..files.paths import user_path
from ..methods.own import function_of, method_name
from ..methods.table import check_call
from ..model.alphabet import check_alphabet
from ..model.scenario import Scenario
from ..progress import notebook_line
from ..result import BudgetWarning
from . import store
from .fingerprint import fingerprint, hidden_parts
from .results import PROBLEM, Record, SweepResult, proves_steps
from .tasks import run_method, run_parallel


def sweep(
    scenario: Scenario,
    parameter: str,
    values: Iterable[Any],
    methods: Iterable[Any] | Mapping[str, Any] = ("sesd", "nearest"),
    *,
    alphabet: ArrayLike = (1, -1),
    draws: int = 50,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = True,
    path: str | os.PathLike[str] | None = None,
    priorities: ArrayLike | None = None,
    goal: str = "sum",
    power_control: bool = False,
) -> SweepResult:
    """Run every method on `draws` channels at each value of one scenario parameter.

    All methods meet the same channels and the same starts. Draw d takes its channels from
    ``SeedSequence(seed, spawn_key=(d, 0))`` and its start from ``spawn_key=(d, 1)`` at every
    value, so the results do not depend on the number of workers or on interruptions.

    Parameters
    ----------
    scenario : Scenario
        The set-up, apart from the swept parameter.
    parameter : str
        A field of `Scenario`, such as ``"power_dbm"`` or ``"ris_shape"``.
    values : iterable
        The values it takes.
    methods : iterable or mapping
        Methods as `optimize` takes them. To label them or give options, pass a mapping such
        as ``{"quick": {"method": "search", "effort": 0.1}, "mine": rislab.Method(f)}``.
    alphabet : (Q,) array_like
        The states. The default is one bit.
    draws : int
        The number of channel draws.
    seed : int
        The seed of all the draws and starts.
    jobs : int, optional
        Worker processes; -1 is one per core. The default follows ``joblib.parallel_config``,
        which is also how a Dask cluster is chosen, and is otherwise 1.
    progress : bool
        Whether to show a progress bar.
    path : path-like, optional
        A file that receives each draw as it finishes. If it exists, the sweep resumes from
        it; if it was made with other settings, the sweep refuses. The code of your own
        functions counts as a setting.
    priorities : (K,) array_like, optional
        As in `optimize`, for every method whose own options do not set them.
    goal : {"sum", "min"}
        Likewise.
    power_control : bool
        Likewise. For a downlink, give a scenario with ``downlink=True``.

    Returns
    -------
    SweepResult
    """
    from tqdm import tqdm

    if not isinstance(scenario, Scenario):
        raise ValueError(f"scenario must be a rislab.Scenario, not a {type(scenario).__name__}")
    _checks.one_of(
        "parameter", parameter, [field.name for field in dataclasses.fields(scenario)]
    )
    if not isinstance(values, Iterable):
        raise ValueError(f"values must be a list, such as [{values}]")
    scenarios = [scenario.replace(**{parameter: value}) for value in values]
    _checks.count("the number of values", len(scenarios))
    problem = {"priorities": priorities, "goal": goal, "power_control": power_control}
    calls, states = _calls(methods, problem, scenarios[0].num_users), check_alphabet(alphabet)
    for system in (each.draw() for each in scenarios):
        for call in calls.values():
            check_call(system, alphabet, **call)
    draws, seed = _checks.count("draws", draws), _checks.count("seed", seed, 0)
    settings = {
        "scenario": {k: v for k, v in dataclasses.asdict(scenario).items() if k != parameter},
        "parameter": parameter,
        "values": [getattr(each, parameter) for each in scenarios],
        "methods": [{"label": label, **call} for label, call in calls.items()],
        "alphabet": [[state.real, state.imag] for state in states],
        "draws": draws,
        "seed": seed,
        **hidden_parts([function_of(x) for call in calls.values() for x in call.values()]),
    }
    settings = json.loads(json.dumps(settings, default=fingerprint))

    file = None if path is None else user_path(path)
    compiled = [label for label, call in calls.items() if hasattr(call["method"], "py_func")]
    stored = () if file is None else store.resume(file, settings, compiled).records
    done = {key: list(task) for key, task in itertools.groupby(stored, _task_key)}
    tasks = [
        functools.partial(_run_task, each, calls, states, seed, point, draw)
        for draw in range(draws)
        for point, each in enumerate(scenarios)
        if (point, draw) not in done
    ]

    def keep(task: list[Record]) -> None:
        if file is not None:
            store.append(file, settings, task)
        done[_task_key(task[0])] = task
        bar.update()

    with tqdm(
        desc=parameter,
        total=draws * len(scenarios),
        initial=len(done),
        file=notebook_line() if progress else None,
        disable=not progress,
        leave=False,
    ) as bar:
        run_parallel(tasks, jobs, keep)
    result = store.collect(settings, done.values())
    if message := _shortfall(result, calls):
        warnings.warn(message, BudgetWarning, stacklevel=2)
    return result


def _shortfall(result: SweepResult, calls: dict[str, dict[str, Any]]) -> str:
    """Say in one message what the single runs would have warned about their budgets."""
    exact = [label for label, call in calls.items() if proves_steps(call["method"])]
    unproven = sum(r.iterations - r.steps_proven for r in result.records if r.method in exact)
    stopped = sum(record.stop_reason == "node budget" for record in result.records)
    parts = []
    if unproven:
        parts.append(
            f"{unproven} steps are not proven optimal; see steps_proven in the records"
        )
    if stopped:
        parts.append(f"{stopped} runs ended on their budget; see stop_reason in the records")
    return ". ".join(parts)


def _task_key(record: Record) -> tuple[int, int]:
    return record.point, record.draw


def _run_task(
    scenario: Scenario,
    calls: dict[str, dict[str, Any]],
    alphabet: Array,
    seed: int,
    point: int,
    draw: int,
) -> list[Record]:
    """Run every method on one draw."""
    system = scenario.draw(np.random.SeedSequence(seed, spawn_key=(draw, 0)))
    records = []
    for label, call in calls.items():
        result, _ = run_method(system, alphabet, call, seed, draw)
        record = Record(
            point=point,
            draw=draw,
            method=label,
            history=tuple(result.history.tolist()),
            rates=tuple(result.rates.tolist()),
            stop_reason=result.stop_reason,
            iterations=len(result.iterations),
            steps_proven=result.steps_proven,
            nodes=sum(iteration.nodes for iteration in result.iterations),
            power_watt=tuple(result.power_watt.tolist()),
        )
        records.append(record)
    return records


def _calls(methods: Any, problem: dict[str, Any], num_users: int) -> dict[str, dict[str, Any]]:
    """Return the keywords for `optimize`, by label.

    Those of `PROBLEM` are left out at their defaults, so that one problem has one spelling.
    """
    if isinstance(methods, str) or not isinstance(methods, Iterable):
        methods = [methods]
    if not isinstance(methods, Mapping):
        listed = list(methods)
        methods = {method_name(method): method for method in listed}
        if len(methods) < len(listed):
            raise ValueError("methods repeats a name; pass a mapping from labels to methods")
    _checks.count("the number of methods", len(methods))
    calls = {}
    for label, given in methods.items():
        options = dict(given) if isinstance(given, Mapping) else {"method": given}
        method = options.pop("method", label)
        own = {name: options.pop(name, value) for name, value in problem.items()}
        if own["priorities"] is not None:
            own["priorities"] = check_priorities(own["priorities"], num_users).tolist()
        options |= {name: value for name, value in own.items() if value != PROBLEM[name]}
        calls[str(label)] = {"method": method, **options}
    return calls
