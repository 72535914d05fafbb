"""From a method's `Solution` to the user's `Result`, in watts and on the true link."""

from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from ..model import mmse
from ..model.downlink import Downlink
from ..model.ensemble import Ensemble, members
from ..model.system import System
from ..result import Result
from .constraints import fractions_of
from .duality import dual_precoders
from .problem import Problem, Solution

# A user whose power is within this of its limit is at the limit; the rest is rounding.
ROUNDING = 1e-14


class _Operation(NamedTuple):
    """How one member is operated, and what it then carries."""

    receivers: Array | None
    rates: Array
    power_watt: Array
    precoders: Array | None


def report(problem: Problem, solution: Solution, method: str, start: Array) -> Result:
    """Add powers, receivers, precoders and rates to what `method` made of `start`."""
    theta, links = solution.theta, members(problem.system)
    operate: Any = _downlink if isinstance(links[0], Downlink) else _uplink
    if solution.precoders is None:
        states = zip(links, problem.links.channel(theta), solution.V, strict=True)
        each = [operate(*member, theta) for member in states]
    else:
        given = solution.precoders.reshape(len(links), *solution.precoders.shape[-2:])
        each = [_as_given(link, W, theta) for link, W in zip(links, given, strict=True)]

    def gather(name: str) -> Any:
        values = [getattr(operation, name) for operation in each]
        stacked = isinstance(problem.system, Ensemble) and values[0] is not None
        return np.stack(values) if stacked else values[0]

    rates = np.mean([operation.rates for operation in each], axis=0)
    # The true link's value differs by rounding. A run that never moved must still show no gain.
    history = np.array(solution.history)
    history[history == solution.value] = problem.criterion.of_rates(rates)
    return Result(
        theta=theta,
        receivers=gather("receivers"),
        rates=rates,
        history=history * problem.value_scale,
        stop_reason=solution.stop_reason,
        iterations=tuple(solution.iterations),
        power_watt=gather("power_watt"),
        precoders=gather("precoders"),
        method=method,
        moved=not np.array_equal(theta, start),
    )


def _as_given(link: Any, precoders: Array, theta: Array) -> _Operation:
    receivers = None  # such a downlink need not have a dual uplink
    if isinstance(link, System):
        F = link._scaled_channel(theta, None, precoders)
        receivers = mmse.receivers(F) / np.sqrt(link.noise_watt)
    power_watt = mmse.sum_by_user(fractions_of(precoders), link._owners)
    return _Operation(receivers, link.rates(theta, precoders=precoders), power_watt, precoders)


def _uplink(system: System, E: Array, V: Array, theta: Array) -> _Operation:
    owners = system._owners
    fractions = mmse.sum_by_user(fractions_of(V), owners)
    power_watt = system.power_watt * np.where(fractions > 1 - ROUNDING, 1, fractions)
    if len(owners) == system.num_users:
        precoders = None
        F = E * np.sqrt(fractions)
        rates = system.rates(theta, power_watt=power_watt)
    else:
        precoders = V * np.sqrt(system.power_watt[owners])
        F = E @ V
        rates = system.rates(theta, precoders=precoders)
    receivers = mmse.receivers(F) / np.sqrt(system.noise_watt)
    return _Operation(receivers, rates, power_watt, precoders)


def _downlink(link: Downlink, E: Array, V: Array, theta: Array) -> _Operation:
    owners = link._owners
    reception = mmse.Reception(E @ V, owners)
    V = V @ reception.rotation
    if len(owners) > link.num_users:  # a stream that was unused holds only rounding noise now
        strongest = np.maximum.reduceat(fractions_of(V), np.unique(owners, True)[1])
        V = V * (fractions_of(V) > ROUNDING**2 * strongest[owners])
    F = E @ V
    receivers = mmse.receivers(F) / np.sqrt(link.noise_watt)
    precoders = dual_precoders(F, receivers, fractions_of(V) * link.power_watt)
    power_watt = mmse.sum_by_user(fractions_of(precoders), owners)
    return _Operation(receivers, link.rates(theta, precoders), power_watt, precoders)
