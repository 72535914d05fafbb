"""The formats page's recipes, run as printed on arrays in their sources' documented layouts."""

import re
import shlex
import types

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

import rislab
from rislab.cli import main

from ..support import ROOT
from ..support.channel_files import cell_of, evaluate
from ..support.problems import normal

PAGE = ROOT / "book" / "reference" / "formats.md"
TEXT = PAGE.read_text(encoding="utf-8")
RECIPES = re.findall(r"```python\n([^`]*)```\s*```bash\nrislab ([^`]*)```", TEXT)
CONJUGATES = [
    [cell.strip(" `") for cell in row.split("|")]
    for row in re.findall(r"^\| ((?:up|down) .*) \|$", TEXT, re.MULTILINE)
]
M, N, USERS, ANTENNAS, SUBCARRIERS, WHOLE_BAND = 4, 6, 3, 2, 5, 512


def sionna(H, g, direct):
    def paths(link, antennas):
        def cfr(frequencies, normalize_delays=True, out_type="drjit"):
            assert not normalize_delays and out_type == "numpy"
            transmitters = np.split(link.transpose(1, 2, 0), link.shape[2] // antennas, axis=1)
            return np.stack(transmitters, axis=1)[None, :, :, :, None, :]

        return types.SimpleNamespace(cfr=cfr)

    return {
        "frequencies": np.arange(SUBCARRIERS),
        "surface_to_bs": paths(H, N),
        "users_to_surface": paths(g, ANTENNAS),
        "users_to_bs": paths(direct, ANTENNAS),
    }


def received(link, receivers):
    """Receiver, its antenna, the transmitter's antenna, subcarrier; as DeepMIMO scales it."""
    return np.array(np.split(link.T, receivers)) / np.sqrt(WHOLE_BAND)


def deepmimo(H, g, direct):
    return {
        "bs_to_surface": received(H, 1),
        "surface_to_users": received(g, USERS),
        "bs_to_users": received(direct, USERS),
        "surface": 0,
        "users": list(range(USERS)),
    }


def deepmimo_in_matlab(H, g, direct):
    def items(arrays):
        return cell_of(*({"channel": array, "loc": np.ones((1, 3))} for array in arrays))

    stations = items([np.zeros((M, M, SUBCARRIERS)), *received(H, 1)])
    # The grid has a point before our users, which the recipe must leave out.
    on_grid = [[x[0] + 1, *x] for x in (received(direct, USERS), received(g, USERS))]
    first = {"user": items(on_grid[0]), "basestation": stations}
    second = {"user": items(on_grid[1])}
    scipy.io.savemat("dataset.mat", {"DeepMIMO_dataset": cell_of(first, second)})
    return {"users": list(range(1, USERS + 1))}


@pytest.mark.parametrize(
    ("number", "source"), [*enumerate([sionna, deepmimo, deepmimo_in_matlab])]
)
def test_recipe(number, source, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rng, L = np.random.default_rng(0), USERS * ANTENNAS
    H, g = 1e-3 * normal(rng, SUBCARRIERS, M, N), 1e-3 * normal(rng, SUBCARRIERS, N, L)
    direct = 1e-6 * normal(rng, SUBCARRIERS, M, L)
    code, command = RECIPES[number]
    exec(
        code, source(H, g, direct) | {"np": np, "rislab": rislab, "num_subcarriers": WHOLE_BAND}
    )
    quick = ["--method", "random", "--no-ceiling", "--out", "."]
    assert main(shlex.split(command.replace("\\\n", "")) + quick) == 0
    assert "Warning" not in capsys.readouterr().out

    saved = scipy.io.loadmat("solution.mat")
    link = rislab.Downlink if saved["downlink"] else rislab.System
    power_dbm, theta = saved["power_dbm"].flat[0], saved["theta_random"][:, 0]
    for s in range(SUBCARRIERS):
        true = link(H[s], g[s], power_dbm, -94, direct[s], user_antennas=ANTENNAS)
        rates = true.rates(theta, precoders=saved["precoders_random"][..., s])
        assert_allclose(saved["member_rates_random"][:, s], rates, atol=1e-9)


def test_one_ensemble_for_each_drop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, drops = np.random.default_rng(0), 3
    H, g = (1e-3 * normal(rng, drops, SUBCARRIERS, *shape) for shape in ((M, N), (N, USERS)))
    scipy.io.savemat("drops.mat", {"F": H.T, "U": g.T})
    code = re.search(r"### Drops.*?```python\n(.*?)```", TEXT, re.S)
    names = {"rislab": rislab, "num_subcarriers": SUBCARRIERS}
    exec(code[1], names)
    for *hops, result in zip(H, g, names["results"], strict=True):
        band = rislab.Ensemble(map(rislab.Downlink, *hops))
        assert_allclose(band.sum_rate(result.theta, result.precoders), result.value)


@pytest.mark.parametrize("number", range(len(CONJUGATES)))
def test_the_table_of_conjugates(number, tmp_path):
    direction, formula, *specs, theta = CONJUGATES[number]
    rng, sizes = (
        np.random.default_rng(0),
        {"M": M, "N": N, "K": 1 if "v'" in formula else USERS},
    )
    shapes = [[sizes[axis] for axis in spec[-2:]] for spec in specs]
    arrays = {name: normal(rng, *shape) for name, shape in zip("Ghd", shapes, strict=True)}
    scipy.io.savemat(tmp_path / "c.mat", arrays)
    (link,) = rislab.load_systems(
        tmp_path / "c.mat", *specs, 0, 0, downlink=direction == "down"
    )
    v = normal(rng, N, 1)
    ours = link.effective_channel(evaluate(theta, v=v).ravel())
    assert_allclose(ours.T if direction == "down" else ours, evaluate(formula, v=v, **arrays))


def test_scoring_the_sources_own_configuration(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    G, h = 1e-3 * normal(rng, N, M), 1e-2 * normal(rng, N, USERS)
    v, W = np.exp(7j * rng.random((N, 1))), normal(rng, M, USERS) / 4
    scipy.io.savemat("theirs.mat", {"G": G, "h": h, "v": v, "W": W})
    names = {"rislab": rislab}
    exec(re.search(r"### Conjugates.*?```python\n(.*?)```", TEXT, re.S)[1], names)
    rows = [evaluate("v'*diag(h')*G", v=v, h=user, G=G)[0] for user in h.T]
    heard = np.abs(rows @ W) ** 2
    sinr = heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + 1e-11)
    assert_allclose(names["rate"], np.log2(1 + sinr).sum())
