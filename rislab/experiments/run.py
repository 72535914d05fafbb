"""Running a sweep: seeded tasks, in parallel, saved as they finish."""

import contextlib
import dataclasses
import functools
import itertools
import json
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from ..files.paths import claimed, user_path
from ..methods.own import method_name
from ..methods.table import check_call
from ..model import limits
from ..model.alphabet import check_states
from ..model.scenario import Scenario
from ..progress import notebook_line
from ..result import BudgetWarning
from . import store
from .draws import Calls, Draws, scenario_link
from .replay import check_by_replay
from .results import BOUND, COLUMNS, PROBLEM, Record, SweepResult, is_own, proves_steps
from .tasks import renew_workers, run_parallel


def sweep(
    scenario: Scenario | Callable[[Any, np.random.Generator], Any],
    parameter: str,
    values: Iterable[Any],
    methods: Iterable[Any] | Mapping[str, Any] = ("sesd", "nearest", "search"),
    *,
    alphabet: ArrayLike = (1, -1),
    draws: int = 50,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = True,
    path: str | os.PathLike[str] | None = None,
    replay: bool = True,
    priorities: ArrayLike | None = None,
    goal: str = "sum",
    power_control: bool | None = None,
) -> SweepResult:
    """Run every method on `draws` channels at each value of one parameter.

    All methods meet the same channels, and with one alphabet the same starts. Draw d takes its
    channels from ``SeedSequence(seed, spawn_key=(d, 0))`` and its start from
    ``spawn_key=(d, 1)`` at every value, so the results do not depend on the number of workers
    or on interruptions.

    Parameters
    ----------
    scenario : Scenario or callable
        The set-up, apart from the swept parameter. For channels of your own, pass a function
        ``link(value, rng)`` that returns a `System`, `Downlink` or `Ensemble`. It must draw
        only from `rng`, a `numpy.random.Generator`.
    parameter : str
        A field of the `Scenario`, such as ``"power_dbm"`` or ``"ris_shape"``. With a function
        it is only a name, such as ``"distance_m"``.
    values : iterable
        The values it takes.
    methods : iterable or mapping
        Methods as `optimize` takes them, or ``"ceiling"`` for the upper bound. To label them
        or give options, among which may be an `alphabet`, pass a mapping such as
        ``{"quick": {"method": "search", "effort": 0.1}, "mine": rislab.Method(f)}``.
    alphabet : (Q,) array_like
        The states. The default is one bit.
    draws : int
        The number of channel draws. A sweep has at most 10**4 values and 10**7 runs.
    seed : int
        The seed of all the draws and starts.
    jobs : int, optional
        Worker processes; -1 is one per core. The default follows ``joblib.parallel_config``,
        which is also how a Dask cluster is chosen, and is otherwise 1.
    progress : bool
        Whether to show a progress bar.
    path : path-like, optional
        A file that receives each draw as it finishes. If it exists, only what it lacks is run,
        so you can resume, raise `draws` or add a method. Other settings must stay the same.
    replay : bool
        Where your own code or another release is involved, a few of the file's runs are redone
        first, and the sweep refuses if a result differs. Turn that off for a method that
        watches the clock, or after a move to another processor.
    priorities : (K,) array_like, optional
        As in `optimize`, for every method whose own options do not set them.
    goal : {"sum", "min"}
        Likewise.
    power_control : bool, optional
        Likewise. For a downlink, give a scenario with ``downlink=True``.

    Returns
    -------
    SweepResult

    Examples
    --------
    >>> import rislab
    >>> def link(gain, rng):
    ...     fading = rislab.channels.complex_normal((1, 8), rng)
    ...     return rislab.System(gain * fading, np.ones((8, 1)), power_dbm=0, noise_dbm=0)
    >>> result = sweep(link, "gain", [1, 2], ["search", "ceiling"], draws=3, progress=False)
    >>> result.sum_rates("search").shape
    (2, 3)
    """
    problem = {"priorities": priorities, "goal": goal, "power_control": power_control}
    calls, states = _calls(methods, problem), check_states(alphabet, 1)
    if not isinstance(values, Iterable):
        raise ValueError(f"values must be a list, such as [{values}]")
    values = list(itertools.islice(values, limits.MOST["values or more"] + 1))
    limits.check("values or more", _checks.count("the number of values", len(values)))
    draws, seed = _checks.count("draws", draws), _checks.count("seed", seed, 0)
    limits.check("runs", draws * len(values) * len(calls), "use fewer draws")

    link, values, settings = _link(scenario, parameter, values)
    work = Draws(link, values, {k: {"alphabet": states} | x for k, x in calls.items()}, seed)
    if isinstance(scenario, Scenario):  # it is quick to draw, so we can refuse before any work
        for point in range(len(values)):
            system = work.system(point, 0)
            for call in work.calls.values():
                if call["method"] != BOUND:
                    check_call(system, **call)
    settings |= {
        "parameter": parameter,
        "values": values,
        "methods": [{"label": label, **call} for label, call in calls.items()],
        "alphabet": states,
        "draws": draws,
        "seed": seed,
    }
    settings = json.loads(json.dumps(settings, default=_stand_in))
    if "link" in settings or any(map(is_own, settings["methods"])):
        renew_workers(jobs)

    with contextlib.ExitStack() as stack:
        file = None
        if path is not None:
            stack.enter_context(claimed(user_path(path)))
            file = store.SweepFile(user_path(path), settings)
            if _checks.switch("replay", replay):
                check_by_replay(file, work, jobs)
        result = _run_missing(work, settings, file, jobs, progress)
    if message := _shortfall(result, calls):
        warnings.warn(message, BudgetWarning, stacklevel=2)
    return result


def _link(scenario: Any, parameter: str, values: list[Any]) -> tuple[Any, list[Any], Any]:
    """Return the function that draws the links, its values, and the settings that describe it.

    They have the key "link" if code of the user's is involved.
    """
    if isinstance(scenario, Scenario):
        fields = dataclasses.asdict(scenario)
        _checks.one_of("parameter", parameter, fields)
        del fields[parameter]
        values = [getattr(scenario.replace(**{parameter: x}), parameter) for x in values]
        own = {} if type(scenario) is Scenario else {"link": type(scenario).__name__}
        link = functools.partial(scenario_link, scenario, parameter)
        return link, values, {"scenario": fields, **own}
    if not callable(scenario):
        raise ValueError(
            "scenario must be a rislab.Scenario or a function link(value, rng), not a "
            + type(scenario).__name__
        )
    if not isinstance(parameter, str) or parameter in COLUMNS:
        raise ValueError(f"parameter must name the values, but not as {', '.join(COLUMNS)}")
    return scenario, values, {"scenario": {}, "link": method_name(scenario)}


def _calls(methods: Any, problem: dict[str, Any]) -> Calls:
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
        if reserved := options.keys() & {"seed", "system", "label"}:
            raise ValueError(f"methods cannot have their own {min(reserved)}; leave it out")
        method = options.pop("method", label)
        own = {name: options.pop(name, value) for name, value in problem.items()}
        if own["priorities"] is not None:
            own["priorities"] = _checks.finite_array("priorities", own["priorities"], float)
            own["priorities"] = own["priorities"].tolist()
        options |= {name: value for name, value in own.items() if value != PROBLEM[name]}
        if "alphabet" in options:
            options["alphabet"] = check_states(options["alphabet"], 1)
        calls[str(label)] = {"method": method, **options}
    return calls


def _stand_in(value: Any) -> Any:
    """Return what is stored for a setting that JSON cannot hold."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, complex):
        return [value.real, value.imag]
    return f"own {method_name(value)}"


def _run_missing(
    work: Draws,
    settings: dict[str, Any],
    file: store.SweepFile | None,
    jobs: int | None,
    progress: bool,
) -> SweepResult:
    """Run what the `file` lacks, draw by draw, and return the whole sweep."""
    from tqdm import tqdm

    records = list(store.collect(settings, file.records if file else ()).records)
    done = {(r.point, r.draw, r.method) for r in records}
    tasks = (
        functools.partial(work.run, point, draw, missing)
        for draw in range(settings["draws"])
        for point in range(len(work.values))
        if (missing := [label for label in work.calls if (point, draw, label) not in done])
    )

    def keep(finished: list[Record]) -> None:
        if file is not None:
            file.append(finished)
        records.extend(finished)
        bar.update(len(finished))

    with tqdm(
        desc=settings["parameter"],
        total=settings["draws"] * len(work.values) * len(work.calls),
        initial=len(done),
        file=notebook_line() if progress else None,
        disable=not progress,
        leave=False,
    ) as bar:
        run_parallel(tasks, jobs, keep)
    return store.collect(settings, records)


def _shortfall(result: SweepResult, calls: Calls) -> str:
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
