"""MIMO users, access points and surfaces in files."""

import functools
import re
import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rislab
from rislab.cli import main

from ..support.channel_files import cell_of, check, links, save

M, N, L, R = 6, 20, 12, 7
ALL_H, ALL_G, ALL_D = links(M, N, L, R)
H, G, D = ALL_H[0], ALL_G[0], ALL_D[0]
load_systems = functools.partial(rislab.load_systems, noise_dbm=0)
QUICK = "--power-dbm 0 --noise-dbm 0 --method random --no-ceiling --jobs 1"


def pages(array, count, axis):
    return np.stack(np.split(array, count, axis), -1)


def stack(array, count, axis):
    return np.stack(np.split(array, count, axis))


# The arrays F, U and D of a file, and their axes.
LAYOUTS = {
    "a page for each user": (H.T, pages(G.T, 4, 0), pages(D.T, 4, 0), "NM kNK kMK"),
    "a cell for each user": (H.T, cell_of(*np.split(G.T, 4)), D, "NM kNK MK"),
    "users first": (H, stack(G, 4, 1), stack(D, 4, 1), "MN KNk KMk"),
    "only the direct links in pages": (H, G, pages(D, 4, 1), "MN NK MkK"),
    "access points": (pages(H.T, 3, 1), G, pages(D, 3, 0), "NmM NK mKM"),
    "surfaces": (pages(H.T, 2, 0), pages(G.T, 2, 1), D.T, "nMN KnN KM"),
    "unequal surfaces": (cell_of(H[:, :8], H[:, 8:]), cell_of(G[:8], G[8:]), D, "MN NK MK"),
    "access points and users": (pages(H.T, 3, 1), pages(G, 4, 1), D, "NmM NkK MK"),
}


def command(capsys, paths, options):
    status = main(["optimize", *map(str, paths), *shlex.split(f"{QUICK} {options}")])
    return status, "".join(capsys.readouterr())


@pytest.mark.parametrize("layout", LAYOUTS)
def test_merged_axes_and_the_users_antennas(layout, tmp_path):
    F, U, direct, axes = LAYOUTS[layout]
    paths = save(tmp_path, "v5", F=F, U=U, D=direct)
    systems = load_systems(paths, *map("plain({}):{}".format, "FUD", axes.split()))
    check(systems, [H], [G], [D])
    assert systems[0].user_antennas == (3 if "k" in axes else 1)


def test_a_number_of_antennas_must_be_that_of_the_file_or_one(tmp_path):
    load = functools.partial(
        load_systems, save(tmp_path, "v5", H=H, U=pages(G, 4, 1)), g="U:NkK"
    )
    assert [load(user_antennas=x)[0].num_users for x in (3, [3] * 4, 1)] == [4, 4, 12]
    for wrong in (4, [3, 3, 2, 4]):
        with pytest.raises(ValueError, match=r"have 3, 3, 3, 3 antennas.*user_antennas=1"):
            load(user_antennas=wrong)


@pytest.mark.parametrize("kind", ["v5", "v7.3"])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_users_with_unequal_antennas(turn, kind, tmp_path, capsys):
    def users(link):
        return cell_of(*map(turn, np.split(link, [2, 11], axis=1)))

    paths = save(tmp_path, kind, F=turn(H), U=users(G), D=users(D))
    order = slice(None, None, 1 if turn is np.asarray else -1)
    specs = [
        f"{name}:{axes[order]}" for name, axes in zip("FUD", ("MN", "NK", "MK"), strict=True)
    ]
    named = "--H {} --g {} --direct {}".format(*specs) + " --downlink" * (turn is np.transpose)
    for wrong in ("--user-antennas 4", "--user-antennas 1,9,2"):
        status, said = command(capsys, paths, f"{named} {wrong}")
        assert status == 2 and "have 2, 9, 1 antennas" in said
    for right in ("", "--user-antennas 2,9,1"):
        status, said = command(capsys, paths, f"{named} {right}")
        assert status == 0 and "antennas per user: 2, 9, 1" in said and "Not used" not in said
    check(load_systems(paths, *specs, downlink=turn is np.transpose), [H], [G], [D])


def test_unequal_users_in_structs_whose_last_axis_matlab_has_dropped(tmp_path):
    several, one = np.split(ALL_G, [11], axis=2)
    paths = save(tmp_path, "v5", F=H, user=cell_of({"h": several}, {"h": one[..., 0]}))
    systems = load_systems(paths, "F:MN", "user.h:RNK", user_antennas=[11, 1], first=2)
    assert_allclose([system.g for system in systems], ALL_G[:2])


@pytest.mark.parametrize("g", [None, "g:NkK", "g:NKR"])
def test_unequal_items_have_no_axis_of_their_cell(g, tmp_path):
    paths = save(tmp_path, "v5", H=H, g=cell_of(*np.split(G, [2, 11], axis=1)))
    with pytest.raises(ValueError, match="name only their own 2 axes"):
        load_systems(paths, g=g)
    assert load_systems(paths, g="g:NK")[0].user_antennas == (2, 9, 1)


def test_a_grid_of_unequal_items_is_not_joined(tmp_path):
    users_by_draws = cell_of(*[G[:, :1]] * 3, *[G[:, :2]] * 3).reshape(2, 3)
    with pytest.raises(ValueError, match="name a part of it"):
        load_systems(save(tmp_path, "v5", H=H, g=users_by_draws), g="g:NK")


def test_other_unequal_items_are_not_joined(tmp_path):
    paths = save(tmp_path, "v5", F=H, U=cell_of(G[:, :2], G[:5, :3]))
    with pytest.raises(ValueError, match="name a part of it"):
        load_systems(paths, "F:MN", "U:NK")


def test_a_repeated_option_is_refused_and_its_recipe_joins_surfaces(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    paths = save(tmp_path, "v5", F1=H.T[:8], F2=H.T[8:], U1=G[:8], U2=G[8:])
    status, said = command(capsys, paths, "--H F1:NM --H=F2:NM --g U2:NK --method refine")
    assert status == 2 and "--H is given 2 times" in said
    recipe = re.search(r"in Python: (.*\)), with", said)[1]
    exec(recipe.replace("U=...", 'U=numpy.concatenate([v["U1"], v["U2"]])'), {"FILE": paths})
    check(load_systems("joined.npz", "plain(F):NM", "U:NK"), [H], [G])


@pytest.mark.parametrize(
    ("options", "split", "pooled"),
    [
        ("--H plain(F):NmM --user-antennas 3", False, False),
        ("--H plain(F):NmM --user-antennas 3 --no-power-control", True, False),
        ("--H F:NmM --user-antennas 3 --downlink", False, True),
        ("--H plain(F):NmM", False, False),
        ("--H F:NMR --downlink --each", False, False),
    ],
)
def test_the_output_says_how_the_power_is_shared(options, split, pooled, tmp_path, capsys):
    paths = save(tmp_path, "v5", F=pages(H.T, 3, 1), U=G)
    status, said = command(capsys, paths, f"--g plain(U):NK {options}")
    assert status == 0
    assert ("split equally" in said, "pool their power" in said) == (split, pooled)
