"""The literature's usual heuristics on the sum rate, compiled, as rivals of `search`.

They serve an uplink with one-bit elements, at full power, and share no code with rislab. Each
takes a `schedule`: the share of its budget that is spent, before each piece of its work. So a
benchmark can pass a clock, and a test a fixed sequence. Counts are rounded up, so that a tuner
may scale them freely.
"""

from math import ceil

import numba
import numpy as np

TRIALS_PER_PIECE = 1000
CONVERGED_FLIPS = 0.5  # by which a sample differs from the likeliest one, on average
compiled = numba.njit(fastmath=True, error_model="numpy")


def links_of(system):
    """Return each element's two links as rows, (N, M) and (N, K), scaled to unit noise."""
    g = system.g * np.sqrt(system.power_watt / system.noise_watt)
    return np.ascontiguousarray(system.H.T), np.ascontiguousarray(g)


@compiled
def _set_gram(F, gram):
    """Put I + F^H F into the lower triangle of `gram`."""
    M, K = F.shape
    for i in range(K):
        for j in range(i + 1):
            entry = 1 + 0j if i == j else 0j
            for m in range(M):
                entry += F[m, i].conjugate() * F[m, j]
            gram[i, j] = entry


@compiled
def _sum_rate(L, column):
    """Return the sum rate from the Gram matrix `L`, which becomes its Cholesky factor.

    The factor's diagonal is kept as its reciprocal. `column` is a workspace.
    """
    K = len(L)
    for i in range(K):
        for j in range(i + 1):
            entry = L[i, j]
            for k in range(j):
                entry -= L[i, k] * L[j, k].conjugate()
            L[i, j] = entry * L[j, j].real if j < i else 1 / np.sqrt(entry.real)
    product = 1.0
    for k in range(K):  # a user's MSE is the squared norm of its column in the inverse of L
        mse = 0.0
        for i in range(k, K):
            entry = 1 + 0j if i == k else 0j
            for j in range(k, i):
                entry -= L[i, j] * column[j]
            column[i] = entry * L[i, i].real
            mse += column[i].real ** 2 + column[i].imag ** 2
        product *= mse
    return -np.log2(product)


@compiled
def sum_rates(channels):
    """Return the sum rates of scaled channels, (P, M, K)."""
    P, _, K = channels.shape
    rates, gram, column = (
        np.empty(P),
        np.empty((K, K), np.complex128),
        np.empty(K, np.complex128),
    )
    for p in range(P):
        _set_gram(channels[p], gram)
        rates[p] = _sum_rate(gram, column)
    return rates


@compiled
def metropolis(h, g, theta, F, elements, thresholds, best, best_rate):
    """Flip each of `elements` in turn, if the rate changes by more than its threshold.

    A flip changes F by a matrix of rank one, so the Gram matrix is updated, and not rebuilt.
    """
    M, K = F.shape
    gram, column = np.empty((K, K), np.complex128), np.empty(K, np.complex128)
    _set_gram(F, gram)
    trial = gram.copy()
    rate = _sum_rate(trial, column)
    for t, n in enumerate(elements):
        change, power = -2 * theta[n], 0.0
        for m in range(M):
            power += h[n, m].real ** 2 + h[n, m].imag ** 2
        for i in range(K):
            entry = 2 * power * g[n, i].conjugate()
            for m in range(M):
                entry += change * F[m, i].conjugate() * h[n, m]
            column[i] = entry
            for j in range(i + 1):
                cross = entry * g[n, j] + (column[j] * g[n, i]).conjugate()
                trial[i, j] = gram[i, j] + cross
        new_rate = _sum_rate(trial, column)
        if new_rate - rate > thresholds[t]:
            theta[n], rate = -theta[n], new_rate
            for m in range(M):
                for k in range(K):
                    F[m, k] += change * h[n, m] * g[n, k]
            _set_gram(F, gram)
            if rate > best_rate:
                best[:], best_rate = theta, rate
    return best_rate


def annealing(system, rng, schedule, *, hottest, cooling, cycles):
    """Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983), with sweeps of single flips.

    In each of so many `cycles` the temperature, in bit/s/Hz, falls geometrically from
    `hottest`, by the factor `cooling` in all.
    """
    h, g = links_of(system)
    theta = rng.choice([1.0, -1.0], len(h))
    F, best, best_rate = h.T * theta @ g, theta.copy(), -1.0
    for piece, spent in enumerate(schedule):
        temperature = hottest / cooling ** (spent * ceil(cycles) % 1)
        elements = (piece * TRIALS_PER_PIECE + np.arange(TRIALS_PER_PIECE)) % len(h)
        thresholds = -temperature * rng.standard_exponential(TRIALS_PER_PIECE)
        best_rate = metropolis(h, g, theta, F, elements, thresholds, best, best_rate)
    return best


def scorer(system):
    """Return the sum rates of many configurations, as a function of their signs as booleans."""
    h, g = links_of(system)
    terms = h[:, :, None] * g[:, None, :]
    real_terms = terms.reshape(len(h), -1).view(float)

    def score(positive):
        channels = (2.0 * positive - 1) @ real_terms
        return sum_rates(channels.view(complex).reshape(-1, *terms.shape[1:]))

    return score


def cross_entropy(system, rng, schedule, *, samples, elites, step):
    """The cross-entropy method (de Boer, Kroese, Mannor and Rubinstein, 2005), with restarts.

    Each sign has its chance to be positive. The chances move by a share, `step`, of the way
    to the mean of the best few samples, the `elites`.
    """
    score, N = scorer(system), system.num_elements
    chances, best, best_rate = np.full(N, 0.5, np.float32), None, -1.0
    for _ in schedule:
        positive = rng.random((ceil(samples), N), np.float32) < chances
        rates = score(positive)
        elite = np.argsort(-rates)[: ceil(elites)]
        if rates[elite[0]] > best_rate:
            best, best_rate = positive[elite[0]], rates[elite[0]]
        chances += min(step, 1) * (positive[elite].mean(axis=0) - chances)
        if np.minimum(chances, 1 - chances).sum() < CONVERGED_FLIPS:
            chances[:] = 0.5
    return 2.0 * best - 1


def genetic(system, rng, schedule, *, population, tournament, flips):
    """A genetic algorithm with tournament selection, uniform crossover and elitism.

    A parent is the best of so many members, the `tournament`. A child has so many mutations,
    or `flips`, on average.
    """
    score, N, size = scorer(system), system.num_elements, ceil(population)

    def random_bits():
        packed = rng.integers(256, size=(size, N // 8 + 1), dtype=np.uint8)
        return np.unpackbits(packed, axis=1, count=N).view(bool)

    children = random_bits()
    for _ in schedule:
        ranked = children[np.argsort(-score(children))]
        winners = rng.integers(size, size=(ceil(tournament), 2, size)).min(axis=0)
        first, second = ranked[winners]
        children = first ^ (random_bits() & (first ^ second))
        children.flat[rng.integers(children.size, size=ceil(flips * size))] ^= True
        children[0] = ranked[0]
    return 2.0 * ranked[0] - 1
