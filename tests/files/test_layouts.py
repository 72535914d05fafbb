"""MIMO users, access points and surfaces in files: the right reading is offered, in words."""

import re
import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rislab import SlipWarning, load_systems
from rislab.cli import main

from ..support.channel_files import cell_of, check, last, links, save

M, N, L, R = 6, 20, 12, 7
ALL_H, ALL_G, ALL_D = links(M, N, L, R)
H, G, D = ALL_H[0], ALL_G[0], ALL_D[0]
USERS, POINTS = "4 users with 3 antennas each", "3 access points with 2 antennas each"
SURFACES = "2 surfaces with 10 elements each"
QUICK = "--power-dbm 0 --noise-dbm 0 --method random --no-ceiling --jobs 1"


def pages(array, count, axis):
    return np.stack(np.split(array, count, axis), -1)


def stack(array, count, axis):
    return np.stack(np.split(array, count, axis))


# The arrays F, U and D of a file, and what the right reading says.
LAYOUTS = {
    "a page for each user": (H.T, pages(G.T, 4, 0), pages(D.T, 4, 0), [USERS]),
    "a cell for each user": (H.T, cell_of(*np.split(G.T, 4)), None, [USERS]),
    "users first": (H, stack(G, 4, 1), stack(D, 4, 1), [USERS]),
    "users in pages, direct links flat": (H, pages(G, 4, 1), D, [USERS]),
    "access points": (pages(H.T, 3, 1), G, pages(D, 3, 0), [POINTS]),
    "access points first": (stack(H, 3, 0), G, None, [POINTS]),
    "surfaces": (pages(H.T, 2, 0), pages(G.T, 2, 1), D.T, [SURFACES]),
    "a cell for each surface": (
        cell_of(*np.split(H, 2, 1)),
        cell_of(*np.split(G, 2)),
        None,
        [SURFACES],
    ),
    "access points and users": (pages(H.T, 3, 1), pages(G, 4, 1), None, [POINTS, USERS]),
    "users and draws": (
        last(ALL_H),
        np.stack([pages(g.T, 4, 0) for g in ALL_G], -1),
        None,
        [USERS, f"R={R}"],
    ),
}


def command(capsys, paths, options):
    status = main(["optimize", *map(str, paths), *shlex.split(f"{QUICK} {options}")])
    return status, "".join(capsys.readouterr())


def keywords(choice):
    found = dict(re.findall(r"--(H|g|direct) (\S+)", choice))
    antennas = re.search(r"--user-antennas (\d+)", choice)
    return found | {"user_antennas": antennas and int(antennas[1])}


@pytest.mark.filterwarnings("ignore::rislab.SlipWarning")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_right_reading_is_offered_with_its_meaning(layout, tmp_path, capsys):
    F, U, direct, meanings = LAYOUTS[layout]
    paths = save(tmp_path, "v5", F=F, U=U, D=0 if direct is None else direct)
    status, said = command(capsys, paths, "--H F --g U --direct D")
    assert status == 2 and "A spare axis can count" in said
    choices = said.splitlines()[1:]
    assert all(load_systems(paths, **keywords(choice)) for choice in choices)
    right = next(choice for choice in choices if all(words in choice for words in meanings))
    systems = load_systems(paths, **keywords(right))
    count = R if "draws" in layout else 1
    check(systems, ALL_H[:count], ALL_G[:count], None if direct is None else ALL_D[:count])
    assert systems[0].num_users == (4 if USERS in meanings else L)


def test_the_antennas_narrow_the_choice(tmp_path, capsys):
    paths = save(tmp_path, "v5", F=H, U=pages(G, 4, 1))
    _, said = command(capsys, paths, "--H F --g U --user-antennas 3")
    assert [keywords(choice)["g"] for choice in said.splitlines()[1:]] == ["U:NKR", "U:NkK"]
    check(load_systems(paths, "F", "U", None, 0, 0, user_antennas=[3] * 4), [H], [G])
    _, said = command(capsys, paths, "--H F --g U --user-antennas 5")
    assert USERS in said  # nothing fits, so everything is offered


def test_pages_of_users_under_our_own_names(tmp_path):
    paths = save(tmp_path, "v5", H=H, g=pages(G, 4, 1))
    with pytest.warns(SlipWarning, match=f'4 realisations.*g="g:NkK".*{USERS}'):
        load_systems(paths, power_dbm=0, noise_dbm=0, user_antennas=3)


@pytest.mark.parametrize("kind", ["v5", "v7.3"])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_users_with_unequal_antennas(turn, kind, tmp_path, capsys):
    def users(link):
        return cell_of(*map(turn, np.split(link, [2, 11], axis=1)))

    paths = save(tmp_path, kind, F=turn(H), U=users(G), D=users(D))
    axes = "F:MN" if turn is np.asarray else "F:NM"
    named = f"--H {axes} --g U --direct D"
    for wrong in ("", "--user-antennas 4", "--user-antennas 1,9,2"):
        status, said = command(capsys, paths, f"{named} {wrong}")
        assert status == 2 and "--user-antennas 2,9,1." in said
    status, said = command(capsys, paths, f"{named} --user-antennas 2,9,1")
    assert status == 0 and "Not used" not in said and "Warning" not in said
    check(load_systems(paths, axes, "U", "D", 0, 0, user_antennas=(2, 9, 1)), [H], [G], [D])


@pytest.mark.filterwarnings("ignore::rislab.SlipWarning")
def test_unequal_users_in_structs_whose_last_axis_matlab_has_dropped(tmp_path):
    several, one = np.split(ALL_G, [11], axis=2)
    paths = save(tmp_path, "v5", F=H, user=cell_of({"h": several}, {"h": one[..., 0]}))
    systems = load_systems(paths, "F", "user.h:RNK", user_antennas=[11, 1], first=2)
    assert_allclose([system.g for system in systems], ALL_G[:2])


def test_other_unequal_items_are_not_joined(tmp_path):
    paths = save(tmp_path, "v5", F=H, U=cell_of(G[:, :2], G[:5, :3]))
    with pytest.raises(ValueError, match="name one of them"):
        load_systems(paths, "F", "U", user_antennas=[2, 3])


def test_a_repeated_option_is_named_and_its_recipe_joins_surfaces(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    paths = save(tmp_path, "v5", F1=H.T[:8], F2=H.T[8:], U1=G[:8], U2=G[8:])
    twice = "--H F1 --H=F2 --g U2:NK --seed 1 --seed 2 --method refine"
    status, said = command(capsys, paths, twice)
    assert status == 0
    assert re.findall(r"(\S+) is given 2 times", said) == ["--H", "--seed"]
    recipe = re.search(r"in Python: (.*\)), with", said)[1]
    exec(recipe.replace("U=...", 'U=numpy.concatenate([v["U1"], v["U2"]])'), {"FILE": paths})
    check(load_systems("joined.npz", "plain(F)", "U", None, 0, 0), [H], [G])


@pytest.mark.parametrize(
    ("options", "split", "pooled"),
    [
        ("--H F:NmM --user-antennas 3", True, False),
        ("--H F:NmM --user-antennas 3 --power-control", False, False),
        ("--H F:NmM --user-antennas 3 --downlink", False, True),
        ("--H F:NmM", False, False),
        ("--H F:NMR --downlink", False, False),
    ],
)
def test_the_output_says_how_the_power_is_shared(options, split, pooled, tmp_path, capsys):
    paths = save(tmp_path, "v5", F=pages(H.T, 3, 1), U=G)
    status, said = command(capsys, paths, f"--g U {options}")
    assert status == 0
    assert ("splits its power equally" in said, "pool their power" in said) == (split, pooled)
