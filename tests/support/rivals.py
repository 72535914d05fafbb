"""The literature's usual methods, written without rislab's solvers."""

import numpy as np
import scipy.optimize

import rislab

from .problems import columns, information, normal, scaled_channels, user_rates


def classical_wmmse(link, theta, priorities, seed, restarts=8, iterations=150):
    """The best weighted sum rate of a downlink by matrix WMMSE (Shi et al., 2011)."""
    rng, users = np.random.default_rng(seed), columns(link)
    G = link.effective_channel(theta).T * np.sqrt(link.power_watt / link.noise_watt)
    L, M = G.shape
    own = sum(np.outer(user, user) for user in users)
    root = np.sqrt(np.asarray(priorities, float) @ np.array(users))
    best = 0
    for restart in range(restarts):
        P = (
            normal(rng, M, L)
            if restart
            else G.conj().T @ np.linalg.inv(G @ G.conj().T + np.eye(L))
        )
        P /= np.linalg.norm(P)
        for _ in range(iterations):
            heard = G @ P
            U = np.linalg.solve(heard @ heard.conj().T * own + np.eye(L), heard * own)
            W = root[:, None] * np.linalg.inv(np.eye(L) - U.conj().T @ heard * own) * root
            # Scaling the noise with the power gives the multiplier in closed form.
            multiplier = np.trace(U @ W @ U.conj().T).real
            A = G.conj().T @ U
            P = np.linalg.solve(A @ W @ A.conj().T + multiplier * np.eye(M), A @ W)
            P /= np.linalg.norm(P)
        best = max(best, priorities @ information(link, theta, P * np.sqrt(link.power_watt)))
    return best


def projected_gradient(system, theta, iterations=500):
    """One user's rate with free phases, by Perović et al.'s method (arXiv:2008.09563).

    It steps along the gradient in the phases and the covariance at once, and projects both. As
    they do, we scale the two to move alike, and halve the step until the rate rises.
    """
    amplitude = np.sqrt(system.power_watt[0] / system.noise_watt)
    g, L = system.g * amplitude, system.g.shape[1]

    def channel(theta):
        return system.effective_channel(theta) * amplitude

    def rate(theta, Q):
        Z = channel(theta)
        return np.linalg.slogdet(np.eye(len(Z)) + Z @ Q @ Z.conj().T)[1]

    def project(Q):
        values, vectors = np.linalg.eigh(Q)
        level = scipy.optimize.brentq(
            lambda t: np.maximum(values - t, 0).sum() - 1, values.max() - 2, values.max()
        )
        return vectors * np.maximum(values - level, 0) @ vectors.conj().T

    Q, step = np.eye(L) / L, 1e4
    for _ in range(iterations):
        Z = channel(theta)
        KZ = np.linalg.solve(np.eye(len(Z)) + Z @ Q @ Z.conj().T, Z)
        in_theta = np.einsum("mn,ml,nl->n", system.H.conj(), KZ @ Q, g.conj())
        before, step = rate(theta, Q), 2 * step
        while step > 1e-12:
            moved = np.exp(1j * np.angle(theta + step * len(theta) * in_theta))
            covariance = project(Q + step * Z.conj().T @ KZ)
            if rate(moved, covariance) > before:
                theta, Q = moved, covariance
                break
            step /= 2
    return rate(theta, Q) / np.log(2)


def simulated_annealing(
    link, alphabet, power_control=False, goal="sum", chains=16, trials=2000
):
    """The best value of some Metropolis chains, for uplinks with single-antenna users.

    A trial gives one element another state, or with power control switches a user on or off.
    """
    links = list(link) if isinstance(link, rislab.Ensemble) else [link]
    rng, (N, K), rows = np.random.default_rng(0), links[0].g.shape, np.arange(chains)
    added = np.stack([scaled_channels(x, np.eye(N)) for x in links], axis=1)  # no direct links

    def value(E, active):
        rates = user_rates(E * active[:, None, None]).mean(axis=1)
        return rates.sum(axis=1) if goal == "sum" else rates.min(axis=1)

    theta, active = rng.choice(alphabet, (chains, N)), np.ones((chains, K), bool)
    E = np.tensordot(theta, added, 1)
    best = current = value(E, active)
    for temperature in np.geomspace(1, 0.01, trials) / N:
        n, switched = rng.integers(N, size=chains), active.copy()
        change = rng.choice(alphabet, chains) - theta[rows, n]
        if power_control and rng.random() < 0.1:
            change[:] = 0
            switched[rows, rng.integers(K, size=chains)] ^= True
        moved = E + change[:, None, None, None] * added[n]
        trial = value(moved, switched)
        taken = trial > current * (1 + temperature * np.log(rng.random(chains)))
        theta[rows, n] += change * taken
        E[taken], active[taken] = moved[taken], switched[taken]
        current = np.where(taken, trial, current)
        best = np.maximum(best, current)
    return best.max()
