"""The two figures of a sweep."""

from typing import Any, cast

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..experiments import SweepResult, mean_and_interval
from ..experiments.results import goal_name
from .style import method_style, method_styles

_LABELS = {
    "power_dbm": "transmit power (dBm)",
    "noise_dbm": "noise power (dBm)",
    "ris_shape": "elements",
    "direct_gain_db": "gain of the direct links (dB)",
}
_TRUE_TYPE = 42
_UNITS = {"m": "m", "db": "dB", "dbm": "dBm", "deg": "degrees", "hz": "Hz", "watt": "W"}


def plot_sweep(result: SweepResult, axes: Axes | None = None) -> Axes:
    """Plot each method's mean against the swept parameter, with 95% bands.

    The mean is of the goal's value if all the methods share a goal, and else of the sum rate.
    From then on, matplotlib saves PDF and EPS with TrueType fonts, as publishers require.
    """
    calls = result.settings["methods"]
    shared = len({repr((call.get("goal"), call.get("priorities"))) for call in calls}) == 1
    axes = _or_new(axes)
    x, order = _positions(result)
    for label, style in method_styles({x["label"]: x["method"] for x in calls}).items():
        table = result.goal_values(label) if shared else result.sum_rates(label)
        if table.size:  # a method that was just added may have no whole draw yet
            _band(axes, x[order], *mean_and_interval(table[order]), style)
    return _finish(axes, _label(result.parameter), goal_name(calls[0] if shared else {}))


def plot_convergence(
    result: SweepResult, axes: Axes | None = None, method: str = "sesd"
) -> Axes:
    """Plot the mean of one method's goal against the iteration, for each value of the sweep.

    A run that has stopped keeps its last value.
    """
    axes = _or_new(axes)
    length = max([6] + [len(r.history) for r in result.records if r.method == method])
    for point, value in enumerate(result.values):
        runs = [r.history for r in result.select(method, point)]
        padded = [np.pad(run, (0, length - len(run)), mode="edge") for run in runs]
        style = method_style(method, label=_name(result, value), marker="os^Dv"[point % 5])
        style["markerfacecolor"] = "white" if point % 2 == 0 else None
        _band(axes, np.arange(length), *mean_and_interval(padded, axis=0), style)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    call = result.settings["methods"][result.methods.index(method)]
    return _finish(axes, "iteration", goal_name(call))


def _positions(result: SweepResult) -> tuple[Any, Any]:
    """Return the values as numbers, or else as words, and the order in which to join them."""
    x = result.values
    if result.parameter == "ris_shape" and len({np.prod(shape) for shape in x}) == len(x):
        x = [int(np.prod(shape)) for shape in x]
    if all(isinstance(value, int | float) and np.isfinite(value) for value in x):
        return np.array(x), np.argsort(x)
    return np.array([_name(result, value) for value in x]), np.arange(len(x))


def _label(parameter: str) -> str:
    """Return a name such as ``distance_m`` in words, with its unit."""
    *words, last = parameter.removeprefix("num_").split("_")
    words.append(f"({_UNITS[last]})" if words and last in _UNITS else last)
    return _LABELS.get(parameter, " ".join(words))


def _name(result: SweepResult, value: Any) -> str:
    if result.parameter == "ris_shape" and np.shape(value) == (2,):
        return f"N = {value[0] * value[1]} ({value[0]} × {value[1]})"
    return f"{result.parameter} = {value}"


def _or_new(axes: Axes | None) -> Axes:
    if axes is not None:
        return axes
    import matplotlib.pyplot as plt

    return plt.subplots()[1]


def _band(axes: Axes, x: Any, mean: Any, half_width: Any, style: dict[str, Any]) -> None:
    (line,) = axes.plot(x, mean, **style)
    low, high = mean - half_width, mean + half_width
    axes.fill_between(x, low, high, color=line.get_color(), alpha=0.15, linewidth=0)


def _finish(axes: Axes, xlabel: str, quantity: str) -> Axes:
    rcParams["pdf.fonttype"] = rcParams["ps.fonttype"] = _TRUE_TYPE  # it is read only on saving
    axes.set(xlabel=xlabel, ylabel=f"{quantity} (bit/s/Hz)")
    # The axis starts at zero, and still grows for what the user adds, such as an upper bound.
    axes.update_datalim([(0, 0)], updatex=False)
    cast(list, axes.lines[0].sticky_edges.y).append(0)
    axes.set_ylim(0, 1.05 * axes.dataLim.ymax, auto=True)
    axes.legend()
    return axes
