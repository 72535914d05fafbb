import csv
import errno
import os
import shlex
import stat
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

from rislab.cli import main, optimize

from ..support.problems import all_points, normal, random_system, textbook_rates

OPTIMIZE = "optimize c.npz --power-dbm 0,3 --noise-dbm -1e1 --jobs 1 "
EACH = OPTIMIZE + "--each "


@pytest.fixture
def systems(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    drawn = [random_system(r, N=5, direct=True).replace(power_dbm=[0, 3]) for r in range(4)]
    np.savez("c", **{name: [getattr(s, name) for s in drawn] for name in ("H", "g", "direct")})
    return drawn


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def test_optimize_reports_and_saves(systems, tmp_path, capsys):
    extra = "--states -90:-20 180:0 0:-inf --method sesd exhaustive continuous --out out"
    assert main(shlex.split(EACH + extra)) == 0
    printed = capsys.readouterr().out
    assert "M = 3, N = 5, K = 2, 4 realisations" in printed and "global optimum" in printed

    best = [textbook_rates(s, all_points([-0.1j, -1, 0], 5)).max() for s in systems]
    table = [row for row in rows(tmp_path / "out/rates.csv") if row["method"] == "exhaustive"]
    assert_allclose([float(row["sum_rate"]) for row in table], best)
    saved = scipy.io.loadmat("out/solution.mat")
    theta, receivers = saved["theta_exhaustive"], saved["receivers_exhaustive"]
    assert_allclose(saved["alphabet"].ravel()[saved["state_exhaustive"]], theta)
    assert saved["index_exhaustive"].dtype == float
    assert_allclose(saved["index_exhaustive"], saved["state_exhaustive"] + 1)
    for r, system in enumerate(systems):
        assert_allclose(system.sum_rate(theta[:, r], receivers[..., r]), best[r])


def test_mean_snr(tmp_path, capsys):
    np.savez(tmp_path / "c", H=np.ones((2, 10)), g=np.ones((10, 2)) * [1, 0.1])
    main(
        [
            "optimize",
            str(tmp_path / "c.npz"),
            "--power-dbm",
            "5",
            "--noise-dbm",
            "-5",
            "--method",
            "random",
        ]
    )
    assert "random phases: 20.0 0.0" in capsys.readouterr().out


def test_nothing_is_overwritten_unasked(systems, tmp_path, capsys):
    (tmp_path / "rates.csv").write_text("mine", "utf-8")
    command = shlex.split(EACH + "--method random --first 2 --out .")
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "rates.csv").read_text("utf-8") == "mine"
    assert main([*command, "--overwrite"]) == 0
    assert len(rows(tmp_path / "rates.csv")) == 2

    (tmp_path / "draws.csv").write_text("mine", "utf-8")
    assert main(["reproduce", "--out", "."]) == 2
    assert (tmp_path / "draws.csv").read_text("utf-8") == "mine"


def test_unproven_steps_are_reported(systems, capsys):
    assert main(shlex.split(EACH + "--method sesd-plain --max-nodes 1")) == 0
    assert "stopped early" in capsys.readouterr().out


def test_the_gauss_newton_step_is_a_default_and_reports_its_budget(
    systems, capsys, monkeypatch
):
    monkeypatch.setattr("rislab.methods.budget.RUN_WORK", 1)
    assert main(shlex.split(EACH + "--first 2 --effort 0 --no-ceiling")) == 0
    (row,) = (x for x in capsys.readouterr().out.splitlines() if x.startswith("sesd-newton"))
    assert row.endswith("nothing; 2 of 2 runs ended on the budget")


def test_a_weighted_downlink(systems, tmp_path, capsys):
    extra = "--downlink --priorities 1,3 --method refine round no-surface --out o"
    assert main(shlex.split(EACH.replace("0,3", "10") + extra)) == 0
    printed, saved = capsys.readouterr().out, scipy.io.loadmat("o/solution.mat")
    for words in (
        "g.' * diag(theta) * H.' + direct.'",
        "weighted sum rate",
        "looser",
        "plain sum",
    ):
        assert words in printed
    assert "state_no_surface" not in saved and not saved["theta_no_surface"].any()
    for r, s in enumerate(systems):
        W, theta = saved["precoders_refine"][..., r], saved["theta_refine"][:, r]
        heard = np.abs((s.H * theta @ s.g + s.direct).T @ W) ** 2
        rates = np.log2(1 + heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + 1e-4))
        assert_allclose(saved["rates_refine"][:, r], rates, atol=1e-9)
        assert_allclose(saved["value_refine"][0, r], rates @ [1, 3])
        assert_allclose(saved["power_watt_refine"][:, r], np.sum(np.abs(W) ** 2, axis=0))
        assert_allclose(np.sum(np.abs(W) ** 2), 0.01)
        assert rates.sum() <= saved["ceiling"][0, r]
    share = saved["rates_refine"].sum() / saved["ceiling"].sum()
    (row,) = (line for line in printed.splitlines() if line.startswith("refine"))
    assert f"{share:.1%}" in row and f"{saved['value_refine'].mean():#.6g}" in row


@pytest.mark.parametrize("joint", [False, True])
def test_one_configuration_for_all_realisations(joint, systems, tmp_path, capsys):
    command = OPTIMIZE + "--method exhaustive --out o " + ("--joint" if joint else "--each")
    assert main(shlex.split(command)) == 0
    assert ("One configuration serves" in capsys.readouterr().out) == joint
    saved = scipy.io.loadmat("o/solution.mat")
    table = np.array([textbook_rates(s, all_points([1, -1], 5)) for s in systems])
    best = table.mean(axis=0).max(keepdims=True) if joint else table.max(axis=1)
    assert_allclose(saved["value_exhaustive"], [best])
    assert saved["receivers_exhaustive"].shape == (3, 2, 4)
    assert saved["realisation"].tolist() == [[0, 1, 2, 3]] and saved["joint"] == joint
    if joint:
        each = [textbook_rates(s, saved["theta_exhaustive"].T)[0] for s in systems]
        assert_allclose(saved["member_rates_exhaustive"].sum(axis=0), each)
        (row,) = rows(tmp_path / "o/rates.csv")
        assert row["realisation"] == "all"
        assert_allclose(float(row["power_watt_user_0"]), 1e-3)


@pytest.mark.parametrize("extra", ["--each", "--downlink --joint"])
def test_users_with_several_antennas(extra, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    H, g = normal(rng, 2, 4, 5), normal(rng, 2, 5, 3)
    np.savez("c", H=H, g=g)
    command = "optimize c.npz --power-dbm 30 --noise-dbm 30 --jobs 1 --user-antennas 2,1 "
    assert main(shlex.split(command + f"--method refine --out o {extra}")) == 0
    assert "K = 2 (antennas per user: 2, 1)" in capsys.readouterr().out
    saved, downlink = scipy.io.loadmat("o/solution.mat"), "downlink" in extra
    assert saved["user_antennas"].ravel().tolist() == [2, 1]
    E, V = H[1] * saved["theta_refine"][:, -1] @ g[1], saved["precoders_refine"][..., 1]
    heard = (E.T[:2] if downlink else E) @ V  # all streams, where user 0's are decoded
    nats = [
        np.linalg.slogdet(np.eye(len(F)) + F @ F.conj().T)[1] for F in (heard, heard[:, 2:])
    ]
    rates = saved["member_rates_refine" if downlink else "rates_refine"]
    assert_allclose(rates[0, 1], (nats[0] - nats[1]) / np.log(2))


@pytest.mark.parametrize(
    ("extra", "line"), [("--joint", "refine: 100%"), ("--each", "realisations:  50%")]
)
def test_a_long_run_shows_its_progress(extra, line, systems, monkeypatch, capsys):
    monkeypatch.setattr("rislab.cli.waiting._BAR_AFTER_S", 0)
    monkeypatch.setattr("rislab.cli.waiting._REDRAW_EVERY_S", 0)
    assert main(shlex.split(OPTIMIZE + f"--method refine --no-ceiling {extra}")) == 0
    assert line in capsys.readouterr().err


def test_a_user_who_loses_its_path_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    g = np.ones((4, 5, 2))
    g[2:, :, 1] = 0
    np.savez("c", H=np.ones((4, 3, 5)), g=g)
    assert main(shlex.split(EACH + "--H H:RMN --g g:RNK --method random --no-ceiling")) == 0
    assert capsys.readouterr().out.count("user 1 has no path") == 1


def test_a_default_method_that_cannot_serve_is_left_out(systems, capsys):
    assert main(shlex.split(EACH + "--goal min --power-control --first 1 --effort 0.01")) == 0
    printed = capsys.readouterr().out
    assert printed.count("Leaving out sesd") == 2 and "mean smallest rate" in printed
    assert "direct links alone" in printed and "\nsearch " in printed


@pytest.mark.parametrize("older", [False, True])
def test_an_interrupted_run_keeps_what_is_finished(older, systems, tmp_path, monkeypatch):
    def interrupted(realisation, *arguments):
        if realisation == 2:
            assert rows(kept / "rates.csv")  # a kill would have left this
            raise KeyboardInterrupt
        return solve(realisation, *arguments)

    solve, out = optimize._solve, tmp_path / "o"
    kept = out / "unfinished" if older else out
    command = shlex.split(EACH + "--method random --no-ceiling --overwrite --out o")
    assert not older or main(command) == 0
    with monkeypatch.context() as patch:
        patch.setattr(optimize, "_solve", interrupted)
        assert main(command) == 130
    assert scipy.io.loadmat(kept / "solution.mat")["realisation"].tolist() == [[0, 1]]
    assert len(rows(out / "rates.csv")) == (4 if older else 2)
    assert main(command) == 0
    assert sorted(set(os.listdir(out)) - {".rislab.lock"}) == ["rates.csv", "solution.mat"]


def test_a_full_disk_loses_neither_the_old_results_nor_the_new(
    systems, tmp_path, monkeypatch, capsys
):
    def fills_up(descriptor):
        if len(list(out.glob("*/draft"))) == 2:  # there is room for one of the two files
            raise OSError(errno.ENOSPC, "No space left on device")

    out = tmp_path / "o"
    command = shlex.split(EACH + "--method random --overwrite --out o")
    assert main([*command, "--first", "1"]) == 0
    before = [(out / name).read_bytes() for name in optimize.OUTPUTS]
    monkeypatch.setattr(os, "fsync", fills_up)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert main(command) == 2
    assert [(out / name).read_bytes() for name in optimize.OUTPUTS] == before
    assert {path.name for path in out.glob(".*")} <= {".rislab.lock"}
    assert (
        len(rows(Path(capsys.readouterr().err.split("are in ")[1].strip()) / "rates.csv")) == 4
    )


@pytest.mark.parametrize(
    "second", [EACH + "--method random", EACH + "--method random --overwrite", "reproduce"]
)
def test_a_second_run_keeps_out_of_the_folder(second, systems, tmp_path, monkeypatch, capsys):
    def overlapped(realisation, *arguments):
        if realisation == 0:  # before anything is saved
            assert main(shlex.split(second + " --out o")) == 2
        return solve(realisation, *arguments)

    solve = optimize._solve
    monkeypatch.setattr(optimize, "_solve", overlapped)
    assert main(shlex.split(EACH + "--method refine --no-ceiling --out o")) == 0
    assert "another run is writing in" in capsys.readouterr().err
    assert {row["method"] for row in rows(tmp_path / "o/rates.csv")} == {"refine"}


@pytest.mark.skipif(os.name != "posix", reason="permissions")
def test_private_results_stay_private(systems, tmp_path):
    command = shlex.split(EACH + "--method random --no-ceiling --overwrite --out o")
    assert main(command) == 0
    (tmp_path / "o/rates.csv").chmod(0o600)
    assert main(command) == 0
    assert stat.S_IMODE((tmp_path / "o/rates.csv").stat().st_mode) == 0o600


def test_an_unknown_name_gets_the_list_of_variables(systems, capsys):
    assert main(shlex.split(EACH + "--H G")) == 2
    assert "Variables found: H (4x3x5)" in capsys.readouterr().err


def test_a_method_that_stays_at_its_start_is_named(systems, capsys):
    assert main(shlex.split(EACH.replace("-1e1", "-29") + "--method random sesd")) == 0
    printed = capsys.readouterr().out
    assert "In 4 of 4 runs, sesd never left its start" in printed
    assert "random never" not in printed


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "COMMAND"),
        ("reproduce", "--out"),
        ("reproduce --out r --draws 0", "--draws"),
        ("reproduce --out r --seed -1", "--seed"),
        ("reproduce --out r --jobs 0", "jobs"),
        ("reproduce --out c.npz", "cannot write in"),
        ("optimize c.npz --power-dbm 20", "--noise-dbm"),
        ("optimize no.mat --power-dbm 20 --noise-dbm -60", "no.mat is missing"),
        (EACH.replace("-1e1", "nan"), "noise_dbm"),
        (EACH.replace("-1e1", "1e-13"), "give -100 for 1e-13 W"),
        (OPTIMIZE, "Give --each"),
        (EACH + "--joint", "not allowed with"),
        (EACH + "--states 0:0 --states 180:0", "--states is given 2 times"),
        (EACH + "--states 0:0 3.14:0", "radians"),
        (EACH + "--method tabu", "invalid choice"),
        (EACH + "--states 1 -1", "DEG:DB"),
        (EACH + "--bits 1 --states 0:0", "not allowed with"),
        (EACH + "--bits 8 --method exhaustive", "limit"),
        (EACH + "--goal min --method sesd --out o", "use --method search"),
        (EACH + "--priorities 1,2,3", "one number per user"),
        (EACH + "--user-antennas 3", "user_antennas"),
        (EACH + "--user-antennas 1.5", "not like 2"),
        (OPTIMIZE + "--joint --method single-user", "use --method search"),
        (EACH + "--downlink", "one number in a downlink"),
        (EACH + "--out c.npz/o", "cannot write in"),
    ],
)
def test_errors_take_one_line(command, message, systems, tmp_path, capfd):
    assert main(shlex.split(command)) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert message in line
    assert [path.name for path in tmp_path.iterdir()] == ["c.npz"]
