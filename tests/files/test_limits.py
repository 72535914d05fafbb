"""Small files that would take endless time or memory. Each is read, or refused, at once."""

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from rislab import load_systems, read_variables

from ..support.channel_files import cell_of, check, links, save

H, G, _ = links()


@pytest.mark.parametrize("kind", ["v7", "v7.3"])
@pytest.mark.parametrize(
    "wrap", [cell_of, lambda x: cell_of(x, np.ones(1)), lambda x: {"x": x}]
)
def test_an_unrelated_deep_variable(wrap, kind, tmp_path):
    deep = np.ones(1)
    for _ in range(60):
        deep = wrap(deep)
    paths = save(tmp_path, kind, deep=deep, H=H, g=G)
    check(load_systems(paths, noise_dbm=0), H, G)
    assert read_variables(paths).keys() > {"H", "g"}


def test_groups_and_cells_that_contain_themselves_or_each_other_often(tmp_path):
    with h5py.File(tmp_path / "c.h5", "w") as file:
        file["run/H"], file["g"], file["root"] = H, G, file["/"]
        file["run/again"] = file["run/twice"] = group = file["run"]
        for _ in range(60):
            group["b"] = inner = group.create_group("a")
            group = inner
        cell = file.create_dataset("cell", (2, 1), h5py.ref_dtype)
        cell[0, 0] = cell[1, 0] = cell.ref
    check(load_systems(tmp_path / "c.h5", "run.H:RMN", "g:RNK", noise_dbm=0), H, G)


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ([(1, 10**7), (10**7, 1)], "10,000,000 elements"),
        ([(10**7, 1, 2), (10**7, 2, 1)], "10,000,000 realisations.*first=10"),
        ([(10**6, 3), (3, 1)], "1,000,000 antennas"),
        ([(10**4, 100, 1000), (10**4, 1000, 1)], "1,000,000,000 entries"),
    ],
)
def test_a_huge_link_is_refused_unread(shapes, message, tmp_path):
    with h5py.File(tmp_path / "c.h5", "w") as file:
        for name, shape in zip("Hg", shapes, strict=True):
            file.create_dataset(name, shape, float, chunks=True)
    with pytest.raises(ValueError, match=message):
        load_systems(tmp_path / "c.h5")
    if len(shapes[0]) == 3:
        assert len(load_systems(tmp_path / "c.h5", first=2)) == 2


LONG = {
    "range": "double_range\n# base, limit, increment\n0 1 1e-9",
    "diagonal": "diagonal matrix\n# rows: 1\n# columns: 1000000000\n2",
    "sparse": "sparse matrix\n# nnz: 1\n# rows: 100000\n# columns: 100000\n1 1 2",
}


@pytest.mark.parametrize("kind", [*LONG, "v4", "v7", "cell", "h5"])
def test_what_is_small_only_in_the_file_is_left_out(kind, tmp_path):
    path, big = tmp_path / "c.mat", scipy.sparse.eye(10**5, 10**4, format="csc")
    if kind in LONG:
        path.write_text(
            f"# name: x\n# type: {LONG[kind]}\n# name: g\n# type: scalar\n3\n", "utf-8"
        )
    elif kind == "h5":
        with h5py.File(path, "w") as file:
            file.create_dataset("x", big.shape, float)
            file["g"] = 3
    else:
        stored = {"x": cell_of(big, big) if kind == "cell" else big, "g": 3}
        scipy.io.savemat(path, stored, format="4" if kind == "v4" else "5")
    with pytest.warns(UserWarning, match="x is left out.*names="):
        assert read_variables(path) == {"g": 3}
    with pytest.raises(ValueError, match=r"x has .* past the limit"):
        read_variables(path, "x")
