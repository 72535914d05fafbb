"""One task of a sweep: draw a link, and run some methods on it."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .. import _checks
from ..methods.own import method_name
from ..model.ensemble import Ensemble, Member
from ..model.scenario import Scenario
from ..objective.bound import ceiling
from ..objective.criteria import GOALS
from .results import BOUND, PROBLEM, Record
from .tasks import run_method, timed

Calls: TypeAlias = dict[str, dict[str, Any]]  # the keywords of `optimize`, by label


def scenario_link(scenario: Scenario, parameter: str, value: Any, rng: Any) -> Any:
    """Draw from the scenario, with this value of the parameter."""
    return scenario.replace(**{parameter: value}).draw(rng.bit_generator.seed_seq)


@dataclasses.dataclass(frozen=True)
class Draws:
    """All that a worker needs for any task of a sweep."""

    link: Callable[[Any, np.random.Generator], Any]
    values: list[Any]
    calls: Calls
    seed: int

    def system(self, point: int, draw: int) -> Any:
        """Return the link of this draw at ``values[point]``."""
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(draw, 0)))
        where = f"{method_name(self.link)}({self.values[point]!r}, rng), in draw {draw},"
        try:
            system = self.link(self.values[point], rng)
        except Exception as error:
            raise ValueError(f"{where} failed with {type(error).__name__}: {error}") from error
        if not isinstance(system, Member | Ensemble):
            raise ValueError(
                f"{where} returned a {type(system).__name__}; it must return a rislab.System, "
                "Downlink or Ensemble"
            )
        return system

    def run(self, point: int, draw: int, labels: list[str]) -> list[Record]:
        """Run these methods on one draw."""
        system, records = self.system(point, draw), []
        for label in labels:
            call = self.calls[label]
            if call["method"] == BOUND:
                records.append(Record(point, draw, label, **_bound(system, **call)))
                continue
            result, seconds = run_method(system, call, self.seed, draw)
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
                power_watt=tuple(np.atleast_2d(result.power_watt).mean(axis=0).tolist()),
                seconds=seconds,
            )
            records.append(record)
        return records


def _bound(system: Any, method: str, alphabet: Any, **options: Any) -> dict[str, Any]:
    """Return the fields of the upper bound's record."""
    problem = {name: options.pop(name, default) for name, default in PROBLEM.items()}
    _checks.known_options(method, options, ["max_iterations"])
    _checks.one_of("goal", problem["goal"], GOALS)
    priorities = _checks.check_priorities(problem["priorities"], system.num_users)
    total, seconds = timed(ceiling, system, alphabet, **options)
    # A weighted sum is highest if one user has it all, and a minimum if all terms are equal.
    factor = priorities.max()
    if problem["goal"] == "min":
        factor = 1 / np.sum(1 / priorities[priorities > 0])
    counts = {"iterations": 0, "steps_proven": 0, "nodes": 0}
    return counts | dict(
        history=(float(factor * total),), rates=(total,), stop_reason=BOUND, seconds=seconds
    )
