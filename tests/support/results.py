"""Checks that a result's rates follow from its powers and precoders."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import rislab
from rislab import Downlink, Ensemble

from .problems import columns, information


def check_consistent(link, result, priorities, goal, power_control):
    """The rates follow from the reported powers or precoders, and those keep to the budget."""
    E = link.effective_channel(result.theta)
    if isinstance(link, rislab.Downlink):
        heard = abs(E.T @ result.precoders) ** 2
        noise = link.noise_watt
        assert_allclose(np.sum(abs(result.precoders) ** 2, axis=0), result.power_watt)
        assert_allclose(result.power_watt.sum(), link.power_watt * E.any(), rtol=1e-12)
    else:
        heard = abs(result.receivers.conj().T @ E) ** 2 * result.power_watt
        noise = link.noise_watt * np.sum(abs(result.receivers) ** 2, axis=0) + 1e-300
        assert np.all(result.power_watt <= link.power_watt) and result.precoders is None
        assert power_control or np.array_equal(result.power_watt, link.power_watt)
    own = heard.diagonal()
    sinr = own / ((heard - np.diag(own)).sum(axis=1) + noise)
    assert_allclose(result.rates, np.log1p(sinr) / np.log(2), rtol=1e-4, atol=1e-12)
    assert_array_equal(result.rates[result.power_watt == 0], 0)
    weighted = (priorities * result.rates)[np.asarray(priorities) > 0]
    assert_allclose(result.value, weighted.sum() if goal == "sum" else weighted.min())


def check_precoders(link, result, priorities, goal, power_control):
    """The rates follow from the precoders, and those keep to every member's limits."""
    stacked = isinstance(link, Ensemble)
    links, rates = (link if stacked else [link]), []
    for s, member in enumerate(links):
        index = s if stacked else ...
        power = result.power_watt[index]
        V = np.diag(np.sqrt(power)) if result.precoders is None else result.precoders[index]
        assert_allclose([np.sum(abs(V[:, own]) ** 2) for own in columns(member)], power)
        if isinstance(member, Downlink):
            assert power.sum() <= member.power_watt * (1 + 1e-12)
        else:
            assert np.all(power <= member.power_watt)
            assert power_control or np.array_equal(power, member.power_watt)
            again = member.rates(result.theta, result.receivers[index], precoders=V)
            assert_allclose(again, information(member, result.theta, V), atol=1e-7)
        rates.append(information(member, result.theta, V))
    assert_allclose(result.rates, np.mean(rates, axis=0), atol=1e-7)
    given = "power_watt" if result.precoders is None else "precoders"
    assert_allclose(link.rates(result.theta, **{given: getattr(result, given)}), result.rates)
    weighted = priorities * result.rates
    assert_allclose(result.value, weighted.sum() if goal == "sum" else weighted.min())
