"""Time sharing: users, or groups of users, take turns over the members of an ensemble.

For max-min that can beat serving everybody at once, and no gradient leads there: on equal
members it treats them all alike. So each member *offers* the rates of every group that it could
serve, and a beam search picks one offer for each member.
"""

import numpy as np

from ..._checks import Array
from ...model.mmse import sum_by_user
from ..constraints import Constraint
from .scheduling import Scheduler, all_schedules, rates_from_gram

# The partial plans that are kept, added up over the members. More find better plans, slowly.
KEPT_PLANS = 4096
MIN_BEAM = 16
RANDOM_PRICES = 32  # more make the upper bound tighter
PRICE_SPREADS = (0.03, 3)  # their logarithms stray by between so little and so much
PRICE_STEPS = 30
TIE_BREAK = 1e-3  # the weight of the mean bound, for plans whose least bounds are equal
RANDOM_GROUPS = 250  # the groups on offer, where there are too many to list
BALANCING_ROUNDS = 6
TINY_SINR = 1e-15  # stands in for 0


def take_turns(scheduler: Scheduler, E: Array, count: int) -> Array:
    """Return good sets of power fractions, (count, S, L), for channels E, (S, M, L)."""
    criterion, constraint = scheduler.criterion, scheduler.constraint
    rng, (S, M, L) = np.random.default_rng(0), E.shape
    groups = all_schedules(constraint.allowed) if scheduler.enumerates else _some(rng, M, L)
    fractions, rates = zip(
        *(_offers(constraint, groups, channel) for channel in E), strict=True
    )
    offers = criterion.priorities * sum_by_user(np.array(rates), criterion.owners)
    plans = _beam_search(offers[..., criterion.priorities > 0], rng)
    return np.array(fractions)[np.arange(S), np.resize(plans, (count, S))]


def _beam_search(offers: Array, rng: np.random.Generator) -> Array:
    """Return rows that pick one of each member's `offers`, (S, C, K), the best row first.

    A partial plan is judged by an upper bound on where it can lead. For any prices that add up
    to 1, the smallest total is at most the priced sum, which each member can maximise alone.
    """
    S, C, K = offers.shape
    prices = _prices(offers, rng)
    most = np.array([(x @ prices).max(axis=0) for x in offers])  # (S, number of prices)
    plans: Array = np.zeros((1, 0), int)
    totals: Array = np.zeros((1, K))
    for s in range(S):
        extended = (totals[:, None] + offers[s]).reshape(-1, K)
        bounds = prices.T @ extended.T + most[s + 1 :].sum(axis=0)[:, None]
        scores = bounds.min(axis=0) + TIE_BREAK * bounds.mean(axis=0)
        # In single precision, plans that differ only in the order of equal members tie.
        _, best_first = np.unique(-scores.astype(np.float32), return_index=True)
        kept = best_first[: max(MIN_BEAM, KEPT_PLANS // S)]
        plans, totals = np.column_stack([plans[kept // C], kept % C]), extended[kept]
    return plans


def _prices(offers: Array, rng: np.random.Generator) -> Array:
    """Return prices as columns: each user alone, and random ones near the best bound's."""
    S, _, K = offers.shape
    logarithms = np.zeros(K)
    for step in range(PRICE_STEPS):  # a user who gets less than the others gets a higher price
        totals = offers[np.arange(S), (offers @ np.exp(logarithms)).argmax(axis=1)].sum(axis=0)
        logarithms -= np.tanh(totals / (totals.mean() + TINY_SINR) - 1) / np.sqrt(step + 1)
    spreads = np.geomspace(*PRICE_SPREADS, RANDOM_PRICES)
    prices = np.exp(logarithms[:, None] + spreads * rng.standard_normal((K, RANDOM_PRICES)))
    return np.hstack([np.eye(K), prices / prices.sum(axis=0)])


def _some(rng: np.random.Generator, M: int, L: int) -> Array:
    """Return each of L streams alone, and random groups of up to M."""
    sizes = rng.integers(1, min(M, L) + 1, (RANDOM_GROUPS, 1))
    return np.vstack([np.eye(L, dtype=bool), rng.random((RANDOM_GROUPS, L)).argsort() < sizes])


def _offers(constraint: Constraint, groups: Array, E: Array) -> tuple[Array, Array]:
    """Return the groups' fractions and rates on one channel: at equal powers, then balanced."""

    def rates_of(fractions: Array) -> Array:
        return rates_from_gram(E[None], np.sqrt(fractions)[None])[0]

    equal = balanced = constraint.split(groups)
    for _ in range(BALANCING_ROUNDS):  # towards equal SINRs
        balanced = balanced / np.maximum(np.expm1(rates_of(balanced)), TINY_SINR)
        balanced /= np.maximum(
            constraint.load(balanced).max(axis=1, keepdims=True), TINY_SINR**2
        )
    fractions = np.vstack([equal, balanced])
    return fractions, rates_of(fractions)
