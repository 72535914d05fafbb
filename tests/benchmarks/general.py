"""Ensembles, and users with several antennas: `search` beside its simplest rivals."""

import numpy as np

import rislab
from rislab import Downlink, Ensemble, Scenario, System, optimize

from ..support.problems import normal, random_link
from ..support.rivals import classical_wmmse, projected_gradient
from .harness import DRAWS, alone, duration, timed, write_table

ONE_BIT = rislab.uniform_alphabet(1)
DOWNLINK_DRAWS = 20


def band(seed, S, M, N, K, snr_db, taps=4):
    """Subcarriers of Rayleigh taps. `snr_db` is the mean at one antenna, for random phases."""
    rng = np.random.default_rng(seed)
    delays = np.exp(-2j * np.pi * np.outer(np.arange(S) / S, np.arange(taps))) / np.sqrt(taps)
    H, g = (np.tensordot(delays, normal(rng, taps, *shape), 1) for shape in [(M, N), (N, K)])
    return Ensemble(System(h / np.sqrt(N), x, snr_db, 0) for h, x in zip(H, g, strict=True))


def grouped(seed, K, antennas, noise_dbm, downlink=False):
    """The paper's channels, with its users taken as the antennas of K larger ones."""
    scenario = Scenario(num_users=K * antennas, noise_dbm=noise_dbm, downlink=downlink)
    return scenario.draw(seed).replace(user_antennas=antennas, power_dbm=20)


def simple_design(link, power_control):
    """Design for the middle member, or for antennas as users, and score that on `link`."""
    if isinstance(link, Ensemble):
        simple = link[len(link) // 2]
    else:
        split_db = 0 if isinstance(link, Downlink) else 10 * np.log10(link.user_antennas)
        simple = link.replace(user_antennas=1, power_dbm=20 - split_db)
    theta = optimize(simple, ONE_BIT, "search", power_control=power_control).theta
    return optimize(link, ONE_BIT, "random", theta, power_control=power_control).sum_rate


CASES = {
    "32 subcarriers, M = K = 1, 0 dB": (band, (32, 1, 64, 1, 0), False),
    "32 subcarriers, M = 4, K = 2, 0 dB": (band, (32, 4, 64, 2, 0), False),
    "16 subcarriers, M = K = 4, 20 dB, power control": (band, (16, 4, 64, 4, 20), True),
    "1 user of 4 antennas, −110 dBm, power control": (grouped, (1, 4, -110), True),
    "3 users of 2, −160 dBm": (grouped, (3, 2, -160), False),
    "3 users of 2, −120 dBm, power control": (grouped, (3, 2, -120), True),
    "3 users of 2, −120 dBm, downlink": (grouped, (3, 2, -120, True), False),
}


def compare(make, sizes, power_control):
    rows = []
    for seed in range(DRAWS):
        link, asked = make(seed, *sizes), {"power_control": power_control}
        found, seconds = timed(optimize, link, ONE_BIT, "search", **asked)
        random, refined = (optimize(link, ONE_BIT, m, **asked) for m in ("random", "refine"))
        rates = [random.sum_rate, simple_design(link, power_control), refined.sum_rate]
        rows.append([*rates, found.sum_rate, rislab.ceiling(link, ONE_BIT), seconds])
        assert found.sum_rate <= rows[-1][-2], "search passed the upper bound"
    return np.mean(rows, axis=0)


def rivals():
    rows = []
    for name, case in CASES.items():
        *rates, seconds = alone(compare, *case)[0]
        rows.append([name, *(f"{rate:.2f}" for rate in rates), duration(seconds)])
    header = ["case", "random", "simple design", "refine", "search", "bound", "its time"]
    write_table("general", header, rows)


def precoding():
    rows = []
    for snr_db in (-25, 0):
        pairs = []
        for seed in range(DRAWS):
            link = random_link(seed, (8,), M=4, N=100, snr_db=snr_db)
            start = rislab.random_theta(ONE_BIT, 100, seed)
            ours = optimize(link, ONE_BIT, "continuous", start, power_control=True)
            pairs.append((ours.value, projected_gradient(link, start)))
        rows.append((f"one user, free phases, {snr_db} dB", "projected gradient", pairs))
    for snr_db in (0, 20):
        pairs = []
        for seed in range(DOWNLINK_DRAWS):
            link = random_link(seed, (2, 2, 2), downlink=True, M=4, snr_db=snr_db)
            ours = optimize(link, ONE_BIT, "random")
            pairs.append((ours.value, classical_wmmse(link, ours.theta, np.ones(3), seed)))
        rows.append((f"downlink, 3 users of 2, {snr_db} dB", "WMMSE, 8 starts", pairs))
    table = []
    for name, rival, pairs in rows:
        ours, theirs = np.transpose(pairs)
        means = f"{ours.mean():.3f}", f"{theirs.mean():.3f}"
        table.append([name.replace(" -", " −"), rival, *means, f"{min(ours / theirs):.4f}"])
    write_table("precoding", ["case", "rival", "ours", "theirs", "lowest ratio"], table)


def wide(S):
    def one(seed):
        result, seconds = timed(optimize, band(seed, S, 1, 4096, 1, 0), ONE_BIT, "search")
        return result.sum_rate, seconds

    one(DRAWS)  # loads the compiled kernels
    return np.mean([one(seed) for seed in range(DRAWS)], axis=0)


def members():
    rows = []
    for S in (50, 500):
        (rate, seconds), peak_mb = alone(wide, S, warm=False)
        rows.append([S, f"{rate:.2f}", duration(seconds), peak_mb])
    write_table("members", ["subcarriers", "rate", "time", "peak MB"], rows)
