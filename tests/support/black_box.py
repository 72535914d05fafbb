"""Objectives that `optimize` cannot express, and the usual rivals of `maximize`.

An objective is made from a seed and N, and comes with its alphabet. It takes configurations as
rows. The channels are Rayleigh, with a mean SNR of 20 dB at each antenna for random phases.
"""

import numpy as np
import scipy.optimize

from rislab import maximize, uniform_alphabet

from .problems import normal, user_rates

M = K = 4


def links(seed, N):
    rng = np.random.default_rng(seed)
    return 10 * normal(rng, M, N) / np.sqrt(N), normal(rng, N, K)


def channels(H, g, thetas):
    return H @ (thetas[:, :, None] * g)


def secrecy_rate(seed, N):
    """One user. The base station and the eavesdropper have two antennas each."""
    H, g = links(seed, N)

    def objective(thetas):
        snrs = np.abs(channels(H, g[:, :1], thetas).reshape(-1, 2, 2)) ** 2
        heard, overheard = snrs.sum(axis=2).T
        return np.log2((1 + heard) / (1 + overheard))

    return objective, uniform_alphabet(2)


def zero_forcing(seed, N):
    """Minus the power, in dB, with which zero forcing gives every user an SINR of 1."""
    H, g = links(seed, N)

    def objective(thetas):
        precoders = np.linalg.inv(channels(H, g, thetas))
        return -20 * np.log10(np.linalg.norm(precoders, axis=(1, 2)))

    return objective, uniform_alphabet(1)


def star_sum_rate(seed, N):
    """Each element serves the users on one side or on the other, with two bits of phase."""
    H, g = links(seed, N)
    sides = np.arange(K) % 2

    def objective(pairs):
        return user_rates(H @ (pairs[:, :, sides] * g)).sum(axis=1)

    return objective, np.kron(np.eye(2), uniform_alphabet(2)[:, None])


def coupled_sum_rate(seed, N):
    """The elements stand in a row, and each scatters into the others."""
    H, g = links(seed, N)
    steps = np.abs(np.subtract.outer(np.arange(N), np.arange(N)))
    S = 0.25 * (-1j) ** steps / np.maximum(steps, 1) ** 2 * (steps > 0)

    def objective(thetas):
        inverse = np.eye(N) / thetas[:, None] - S
        return user_rates(H @ np.linalg.solve(inverse, g[None])).sum(axis=1)

    return objective, uniform_alphabet(1)


def batched(objective, alphabet, N, seed, evaluations):
    """`maximize`, with the arguments that its rivals take."""
    return maximize(
        objective, alphabet, N, seed=seed, max_evaluations=evaluations, vectorized=True
    )


def restarted_ascent(objective, alphabet, N, seed, evaluations):
    """Successive refinement, from a new random start whenever it stops."""
    rng, Q, best = np.random.default_rng(seed), len(alphabet), -np.inf
    while evaluations >= Q:
        choice = rng.integers(Q, size=N)
        value = objective(alphabet[choice[None]])[0]
        evaluations, n, idle = evaluations - 1, 0, 0
        while idle < N and evaluations >= Q - 1:
            trials = np.tile(choice, (Q - 1, 1))
            trials[:, n] = (choice[n] + np.arange(1, Q)) % Q
            values = objective(alphabet[trials])
            evaluations, n, idle = evaluations - (Q - 1), (n + 1) % N, idle + 1
            if values.max() > value:
                choice, value, idle = trials[values.argmax()], values.max(), 0
        best = max(best, value)
    return best


def annealing(objective, alphabet, N, seed, evaluations, heat=0.5):
    """One Metropolis chain. It cools thirtyfold from `heat` times a random move's mean change.

    Trials are scored in batches. Those after the first accepted one are dropped, and are free.
    """
    rng, Q = np.random.default_rng(seed), len(alphabet)
    choice = rng.integers(Q, size=N)
    best = value = objective(alphabet[choice[None]])[0]

    def try_moves(count):
        trials, n = np.tile(choice, (count, 1)), rng.integers(N, size=count)
        trials[np.arange(count), n] = (choice[n] + rng.integers(1, Q, size=count)) % Q
        return trials, objective(alphabet[trials])

    hottest, used, count = heat * np.abs(try_moves(50)[1] - value).mean(), 51, 1
    while used < evaluations:
        trials, values = try_moves(min(count, evaluations - used))
        temperature = hottest / 30 ** (used / evaluations)
        taken = np.flatnonzero(values > value + temperature * np.log(rng.random(len(values))))
        if taken.size:
            choice, value = trials[taken[0]], values[taken[0]]
            best, used, count = max(best, value), used + taken[0] + 1, max(count // 2, 1)
        else:
            used, count = used + len(values), min(2 * count, 64)
    return best


def differential_evolution(objective, alphabet, N, seed, evaluations, recombination=0.7):
    """SciPy's, on the indices of the states, with a population of 100."""
    Q, size = len(alphabet), 100
    found = scipy.optimize.differential_evolution(
        lambda x: -objective(alphabet[x.T.astype(int)]),
        [(0, Q - 1)] * N,
        maxiter=evaluations // size - 1,
        init=np.random.default_rng(seed).uniform(-0.5, Q - 0.5, (size, N)),
        recombination=recombination,
        integrality=True,
        vectorized=True,
        updating="deferred",
        polish=False,
        tol=0,
        seed=seed,
    )
    return -found.fun
