"""The outcome of a sweep, and its statistics."""

import csv
import dataclasses
import io
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..files.paths import replace_files, user_path

# The keywords of `optimize` that say what problem is solved, with their defaults.
PROBLEM: dict[str, Any] = {"priorities": None, "goal": "sum", "power_control": None}
BOUND = "ceiling"  # the upper bound's name as a method, and its stop reason
_FORMULA = ("=", "+", "-", "@")
# A sweep's table has these columns beside its parameter.
COLUMNS = (
    *("draw", "method", "start_value", "value", "best_value", "sum_rate", "smallest_rate"),
    *("users_served", "iterations", "steps_proven", "nodes", "stop_reason", "seconds"),
)


def mean_and_interval(samples: ArrayLike, axis: int = -1) -> tuple[Array, Array]:
    """Return the mean along `axis` and the half-width of its 95% interval (Student's t).

    One sample gives no interval: the half-width is then NaN.
    """
    from scipy.special import stdtrit

    values = _checks.finite_array("samples", samples, float)
    if not -values.ndim <= axis < values.ndim or values.shape[axis] == 0:
        raise ValueError(f"samples, of shape {values.shape}, has no entries along axis {axis}")
    size = values.shape[axis]
    mean = values.mean(axis)
    if size == 1:
        return mean, mean * np.nan
    return mean, stdtrit(size - 1, 0.975) * values.std(axis, ddof=1) / np.sqrt(size)


@dataclasses.dataclass(frozen=True)
class Record:
    """One method's run on one draw at one value of the swept parameter.

    For ``"ceiling"``, `rates` holds one number, the upper bound on the sum rate, and `value` is
    the bound on the goal that follows from it.

    Attributes
    ----------
    point : int
        Index into the sweep's `values`.
    draw : int
        Number of the channel draw, from 0.
    method : str
        The method's label.
    history : tuple of float
        The goal's values along the way, as in `Result`.
    rates : tuple of float
        Each user's final rate.
    stop_reason : str
        As in `Result`.
    iterations : int
        The number of Algorithm 1's steps; 0 for other methods.
    steps_proven : int
        How many of them were proven.
    nodes : int
        Their nodes in all.
    power_watt : tuple of float
        Each user's final power; for an ensemble, its mean.
    seconds : float
        The run's wall time, without drawing the link or compiling. It includes choosing the
        powers or precoders for the start. It is NaN if an old file lacks it, and does not count
        when records are compared.
    """

    point: int
    draw: int
    method: str
    history: tuple[float, ...]
    rates: tuple[float, ...]
    stop_reason: str
    iterations: int
    steps_proven: int
    nodes: int
    power_watt: tuple[float, ...] = ()
    seconds: float = dataclasses.field(default=np.nan, compare=False)

    @property
    def sum_rate(self) -> float:
        """The final sum rate in bit/s/Hz: the plain sum, whatever the goal."""
        return float(np.sum(self.rates))

    @property
    def value(self) -> float:
        """The goal's final value."""
        return self.history[-1]


@dataclasses.dataclass(frozen=True, repr=False)
class SweepResult:
    """What `sweep` returns.

    Attributes
    ----------
    settings : dict
        Everything that decides the results, as plain JSON values.
    records : tuple of Record
        Ordered by value, draw and method.
    """

    settings: dict[str, Any]
    records: tuple[Record, ...]

    def __repr__(self) -> str:
        return (
            f"<SweepResult: {', '.join(self.methods)} at {len(self.values)} values of "
            f"{self.parameter}, {len(self.records)} records>"
        )

    @property
    def parameter(self) -> str:
        """The name of the swept parameter."""
        return self.settings["parameter"]

    @property
    def values(self) -> list[Any]:
        """The values that it took."""
        return self.settings["values"]

    @property
    def methods(self) -> list[str]:
        """The labels of the methods."""
        return [method["label"] for method in self.settings["methods"]]

    def select(self, method: str, point: int) -> list[Record]:
        """Return the records of `method` at ``values[point]``, in the order of the draws."""
        _checks.one_of("method", method, self.methods)
        point = _checks.count("point", point, 0, len(self.values) - 1)
        return [r for r in self.records if r.method == method and r.point == point]

    def sum_rates(self, method: str) -> Array:
        """Return the sum rates of `method`, shape (values, draws).

        Of an unfinished sweep it gives the draws that are done at every value.
        """
        return self._table(method, "sum_rate")

    def goal_values(self, method: str) -> Array:
        """Return the values of the goal that `method` was given, laid out as `sum_rates`."""
        return self._table(method, "value")

    def seconds(self, method: str) -> Array:
        """Return the times of `method`, laid out as `sum_rates`."""
        return self._table(method, "seconds")

    def _table(self, method: str, name: str) -> Array:
        rows = [{r.draw: r for r in self.select(method, i)} for i in range(len(self.values))]
        done = sorted(set(rows[0]).intersection(*rows))
        return np.array([[getattr(row[draw], name) for draw in done] for row in rows])

    def summary(self, method: str) -> tuple[Array, Array]:
        """Return the mean sum rate at each value, and the half-width of its 95% interval.

        It is the plain sum, whatever the goal. For the goal itself, see `goal_summary`.
        """
        return mean_and_interval(self.sum_rates(method))

    def goal_summary(self, method: str) -> tuple[Array, Array]:
        """Return the same as `summary` for the goal that `method` was given.

        That is the weighted sum rate, or with max-min fairness the smallest weighted rate.
        """
        return mean_and_interval(self.goal_values(method))

    def rows(self) -> list[dict[str, Any]]:
        """Return one flat row per record, as `to_csv` writes and ``pandas.DataFrame`` takes."""
        plain = is_plain(self.settings)
        goal = "sum_rate" if plain else "value"
        return [
            {
                self.parameter: self.values[r.point],
                "draw": r.draw,
                "method": r.method,
                f"start_{goal}": r.history[0],
                goal: r.value,
                f"best_{goal}": max(r.history),
                **({} if plain else _about_users(r)),
                "iterations": r.iterations,
                "steps_proven": r.steps_proven,
                "nodes": r.nodes,
                "stop_reason": r.stop_reason,
                "seconds": r.seconds,
            }
            for r in self.records
        ]

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write `rows` to the file `path`, replacing it if it exists."""
        replace_files({user_path(path): csv_bytes(self.rows())})


def _about_users(record: Record) -> dict[str, Any]:
    known = record.stop_reason != BOUND
    return {
        "sum_rate": record.sum_rate,
        "smallest_rate": min(record.rates) if known else None,
        "users_served": sum(rate > 0 for rate in record.rates) if known else None,
    }


def is_plain(settings: dict[str, Any]) -> bool:
    """Whether a sweep is of the paper's problem: a scenario's uplink sum at full power."""
    return bool(settings["scenario"]) and not (
        settings["scenario"].get("downlink", settings["parameter"] == "downlink")
        or any(call.get(name) for call in settings["methods"] for name in PROBLEM)
    )


def is_own(call: Mapping[str, Any]) -> bool:
    """Whether a stored method is a function of the user's. Only their names have a space."""
    return " " in str(call["method"])


def proves_steps(method: Any) -> bool:
    """Whether `method` relies on steps that a sphere decoder proves optimal."""
    return method in ("sesd", "sesd-plain")


def goal_name(call: Mapping[str, Any]) -> str:
    """Return in words the goal that these keywords of `optimize` set."""
    weighted = "weighted " * (call.get("priorities") is not None)
    return f"smallest {weighted}rate" if call.get("goal") == "min" else f"{weighted}sum rate"


def csv_bytes(rows: Iterable[Mapping[str, Any]]) -> bytes:
    """Return a table of rows that share their keys, under a header."""
    rows, text = list(rows), io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]) if rows else [])
    writer.writeheader()
    for row in rows:  # a spreadsheet would take a label such as "+3 dB" for a formula
        formulas = {
            k: f"'{x}" for k, x in row.items() if isinstance(x, str) and x.startswith(_FORMULA)
        }
        writer.writerow({**row, **formulas})
    return text.getvalue().encode()
