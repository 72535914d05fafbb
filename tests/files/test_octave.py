"""Every type that Octave's ``save`` writes. The samples were written by Octave 7.3."""

import h5py
import numpy as np
import pytest

from rislab import read_variables

from ..support import DATA

EVERY_TYPE = (DATA / "octave-every-type.mat").read_text(encoding="utf-8")
# The struct x also holds logical arrays, text that looks like a variable g, four kinds of
# function handle, and objects. Its own g comes after them all.
FIELDS = {
    "real": [[1.5]],
    "complex": [[1 + 2j]],
    "cube": [[[1j, 3j], [2j, 4j]]],
    "float": [[1.5]],
    "float_complex": [[2j]],
    "floats": [[1, 2], [3, 4]],
    "float_complexes": [[1, 2j]],
    "diagonal": np.eye(2, 3),
    "complex_diagonal": 1j * np.eye(2),
    "float_diagonal": np.eye(2),
    "float_complex_diagonal": 1j * np.eye(2),
    "range": [[3, 2, 1]],
    "integer": [[3]],
    "integers": [[1, 2], [3, 4]],
    "sparse": [[1, 0], [0, 2]],
    "complex_sparse": [[1j, 0]],
    "zero_sparse": [[0, 0]],
    "order": [[2, 3, 1]],
    "found": [[2], [3], [4]],
    "two words": [[2]],
    "g": [[3]],
}
EXPECTED = {f"x.{name}": value for name, value in FIELDS.items()} | {
    "g": [[9, 9]],
    "c{1}": [[2, 1]],
    "c{3}": [[7, 8]],
    "runs.G": [[[1, 3], [2, 4]]],
    "runs.order": [[[2, 2], [1, 1]]],
    "shared": [[4]],
}

pytestmark = pytest.mark.filterwarnings("error")


def listed(path):
    return {name: array.tolist() for name, array in read_variables(path).items()}


@pytest.mark.parametrize(("line_end", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig")])
def test_every_type_of_the_text_format(line_end, encoding, tmp_path):
    (tmp_path / "c.mat").write_bytes(EVERY_TYPE.replace("\n", line_end).encode(encoding))
    assert listed(tmp_path / "c.mat") == {k: np.array(v).tolist() for k, v in EXPECTED.items()}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("type: lazy_index", "type: galois", "unknown type 'galois'"),
        ("name: index_value", "name: other", "lacks 'index_value'"),
        ("c\n# type: cell\n# rows: 1", "c\n# type: cell\n# rows: 0", "more items"),
        ("c\n# type: cell\n# rows: 1", "c\n# type: cell\n# rows: 2", "fewer items"),
        ("# name: floats\n", "", "lacks a name"),
        ("# name: g\n", "", "lacks a name"),
        ("# type: float matrix\n", "", "lacks a name or a type"),
        ("# length: 40\n", "", "lacks 'length'"),
        ("# length: 40\n", "# length: 50\n", "ends inside"),
        ("2 2 2\n", "", r"x\.sparse .*fewer entries"),
    ],
)
def test_a_structure_that_cannot_be_followed_is_refused(old, new, message, tmp_path):
    (tmp_path / "c.mat").write_bytes(EVERY_TYPE.replace(old, new, 1).encode())
    with pytest.raises(ValueError, match=message):
        read_variables(tmp_path / "c.mat")


def test_short_texts_whose_length_octave_overstates():
    assert listed(DATA / "octave-v7-short-text.mat") == {"s.g": [[3]]}


def test_hdf5_with_a_range_a_function_and_text_that_looks_like_a_variable(tmp_path):
    def store(name, kind, value=None):
        group = file.create_group(name)
        group.attrs["OCTAVE_NEW_FORMAT"] = 1
        group["type"] = np.bytes_(kind)
        if value is not None:
            group["value"] = value

    limits = [(name, float) for name in ("base", "limit", "increment")]
    with h5py.File(tmp_path / "c.h5", "w") as file:
        store("text", "string", np.frombuffer(b"\n# name: g\n# type: scalar\n5\n", np.int8))
        store("steps", "double_range", np.array((3, 1, -1), limits))
        store("nested", "function handle")
    assert listed(tmp_path / "c.h5") == {"steps": [[3, 2, 1]]}
