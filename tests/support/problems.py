"""Small problems, and answers worked out without rislab's solvers."""

import itertools

import numpy as np

import rislab

ROUNDING = ("nearest", "box")  # the step solvers that may return a worse point than the start
ALPHABETS = {
    "1 bit": rislab.uniform_alphabet(1),
    "2 bits": rislab.uniform_alphabet(2),
    "3 bits": rislab.uniform_alphabet(3),
    "lossy pair": rislab.alphabet_from_states([10, 102], [-5.2, -1]),
    "on-off": np.array([0, 1]),
    "absorbing": rislab.alphabet_from_states([0, 200, 0], [-1, -3, -np.inf]),
    "uneven four": rislab.alphabet_from_states([0, 70, 190, 250], [0, -4, -1, -6]),
    "parallelogram": 0.1j + np.array([0.7, 0.2 + 0.4j, -0.2 - 0.4j, -0.7]),
    "collinear": np.array([0.2, -1, 1, 0.5]) * (0.6 + 0.8j),
}
# Many states on part of the circle, with unequal gains.
VARACTOR = rislab.alphabet_from_states(
    240 / (1 + np.exp(-(np.arange(21) - 7) / 1.7)), -np.arange(21) / 4
)


def normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def small_size(alphabet, points=2**10):
    return int(np.log(points + 1) / np.log(len(alphabet)))


def all_points(alphabet, N):
    return np.array(list(itertools.product(alphabet, repeat=N)), dtype=complex)


def quadratic(B, b, theta):
    return np.sum(theta.conj() * (theta @ B.T - 2 * b), axis=-1).real


def random_system(seed, M=3, N=6, K=2, snr_db=10, direct=False):
    rng = np.random.default_rng(seed)
    H, g, power = normal(rng, M, N), normal(rng, N, K), rng.uniform(-3, 3, K)
    return rislab.System(H, g, power, -snr_db, normal(rng, M, K) if direct else None)


def random_downlink(seed, **sizes):
    system = random_system(seed, **sizes)
    return rislab.Downlink(system.H, system.g, 0, system.noise_dbm, system.direct)


def scaled_channels(link, points):
    E = (link.H * points[:, None, :]) @ link.g
    E = E if link.direct is None else E + link.direct
    return E * 10 ** ((link.power_dbm - link.noise_dbm) / 20)


def user_rates(F):
    """Each user's rate for many scaled channels, from the inverse of I + F^H F."""
    C = np.linalg.inv(np.eye(F.shape[-1]) + F.conj().swapaxes(-1, -2) @ F)
    return -np.log2(np.einsum("...kk->...k", C).real)


def textbook_rates(system, points):
    """Sum rates of many points."""
    return user_rates(scaled_channels(system, points)).sum(axis=1)


def fairest(E, priorities, shared):
    """The largest smallest weighted rate over the channels E and all powers, by bisection.

    For given targets, Yates's iteration rises from zero to the least powers that meet them.
    """
    low, high = 0, (priorities * np.log2(1 + np.sum(abs(E) ** 2, axis=1))).min(axis=1).max()
    while high - low > 1e-6 * high:
        level = (low + high) / 2
        targets, left, shares = 2 ** (level / priorities) - 1, E, np.full(E[:, 0].shape, 1e-6)
        while len(left):
            needed = shares * targets / (2 ** user_rates(left * np.sqrt(shares)[:, None]) - 1)
            within = (needed.sum(axis=1) if shared else needed.max(axis=1)) <= 1
            if (met := within & np.all(abs(needed / shares - 1) < 1e-8, axis=1)).any():
                break
            left, shares = left[within], needed[within]
        low, high, E = (level, high, left) if met.any() else (low, level, E)
    return low


def best_value(link, points, priorities, goal, power_control):
    """The optimum over `points`. A sum's powers come from a grid, so it may fall short."""
    E, K = scaled_channels(link, points), link.num_users
    shared = isinstance(link, rislab.Downlink)
    if goal == "min" and (shared or power_control):
        return fairest(E, priorities, shared)
    grid = np.ones((1, K))
    if shared or power_control:
        grid = np.array(
            list(itertools.product(np.linspace(0, 1, 13 if shared else 3), repeat=K))
        )
        grid = grid[np.isclose(grid.sum(axis=1), 1)] if shared else grid
    values = (priorities * user_rates(E * np.sqrt(shares)) for shares in grid)
    return max((v.min(axis=1) if goal == "min" else v.sum(axis=1)).max() for v in values)


def first_step(system, theta):
    A = rislab.wmmse.receivers(system, theta)
    return rislab.wmmse.quadratic_form(system, A, rislab.wmmse.weights(system, theta, A))


def random_link(seed, antennas, downlink=False, M=3, N=6, snr_db=5, direct=True):
    """A link whose users have these numbers of antennas."""
    rng, L = np.random.default_rng(seed), sum(antennas)
    links = normal(rng, M, N), normal(rng, N, L)
    kind = rislab.Downlink if downlink else rislab.System
    power_dbm = 0 if downlink else rng.uniform(-3, 3, len(antennas))
    return kind(*links, power_dbm, -snr_db, normal(rng, M, L) if direct else None, antennas)


def columns(link):
    """Each user's columns, as masks."""
    owners = np.repeat(range(link.num_users), link.user_antennas)
    return [owners == k for k in range(link.num_users)]


def information(link, theta, precoders):
    """Each user's rate as a difference of two entropies: of all it hears, and of the rest."""
    E, rates = link.effective_channel(theta) / np.sqrt(link.noise_watt), []
    for own in columns(link):
        heard = (E[:, own].T if isinstance(link, rislab.Downlink) else E) @ precoders
        everything, rest = (
            np.linalg.slogdet(np.eye(len(X)) + X @ X.conj().T)[1]
            for X in (heard, heard[:, ~own])
        )
        rates.append((everything - rest) / np.log(2))
    return np.array(rates)


def neighbours(theta, alphabet):
    return np.array(
        [
            np.where(np.arange(len(theta)) == n, a, theta)
            for n in range(len(theta))
            for a in alphabet
        ]
    )
