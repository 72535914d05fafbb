import io
import re
import shlex
import struct
import tracemalloc
import warnings
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose

from rislab import Downlink, load_systems, read_variables
from rislab.files.variable import read_corner

from ..support import DATA
from ..support.channel_files import cell_of, check, last, links, save
from ..support.problems import normal

FORMATS = ["v5", "v7", "v7.3", "h5", "npz", "npy"]
# test_ambiguity.py has the warnings.
pytestmark = pytest.mark.filterwarnings("ignore::rislab.SlipWarning")


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("arrange", [last, np.asarray])
def test_own_convention_with_realisations_first_or_last(kind, arrange, tmp_path):
    H, g, d = links()
    paths = save(tmp_path, kind, H=arrange(H), g=arrange(g), direct=arrange(d))
    systems = load_systems(paths, power_dbm=[1, 2], noise_dbm=-60)
    check(systems, H, g, d)
    assert systems[0].power_dbm.tolist() == [1, 2] and systems[0].noise_dbm == -60


@pytest.mark.parametrize("sizes", [(4, 4, 4), (2, 5, 2), (1, 5, 1), (1, 1, 1)])
def test_own_convention_settles_equal_sizes(sizes, tmp_path):
    H, g, _ = links(*sizes, R=1)
    check(load_systems(str(save(tmp_path, "v5", H=H[0], g=g[0])[0])), H, g)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("axes", [(":NMR", ":KNR", ":MKR"), ("", "", "")])
def test_downlink_habits(kind, axes, tmp_path):
    H, g, d = links()
    paths = save(tmp_path, kind, G=H.T, H=g.T.conj(), Hd=last(d).conj())
    specs = [
        name + letters for name, letters in zip(["G", "conj(H)", "conj(Hd)"], axes, strict=True)
    ]
    check(load_systems(paths, *specs), H, g, d)


@pytest.mark.parametrize("kind", FORMATS)
def test_real_and_single_precision(kind, tmp_path):
    H, g, _ = links()
    paths = save(tmp_path, kind, H=H.astype("complex64"), g=g.real.astype("float32"))
    check(load_systems(paths), H, g.real, rtol=1e-6)


@pytest.mark.parametrize("kind", ["v5", "v7.3"])
def test_structs_and_cells(kind, tmp_path):
    H, g, _ = links()
    paths = save(tmp_path, kind, run={"ris": {"G": last(H)}}, users=cell_of(*g))
    check(load_systems(paths, "run.ris.G:MNR", "users"), H, g)


def test_struct_array_and_sparse_matrix(tmp_path):
    H, g, _ = links()
    runs = np.array([(each, "label") for each in g], [("g", object), ("note", object)])
    paths = save(tmp_path, "v5", runs=runs, H=scipy.sparse.csc_matrix(H[0]))
    check(load_systems(paths, g="runs.g:NKR"), H[[0] * 4], g)


def test_vectors_and_dropped_axes(tmp_path):
    H, g, _ = links(K=1, R=1)
    paths = save(tmp_path, "npz", H=H[0], g=g.ravel(), row=g[0].T, padded=g[..., None])
    for specs in [(), ("H:MNR", "g:N"), ("H", "row"), ("H", "row:N"), ("H", "padded")]:
        check(load_systems(paths, *specs), H, g)


def test_one_name_in_two_files(tmp_path):
    H, g, _ = links()
    np.savez(tmp_path / "bs", data=H)
    np.savez(tmp_path / "ue", data=g)
    check(load_systems(sorted(tmp_path.iterdir()), "bs.data:RMN", "ue.data:RNK"), H, g)


@pytest.mark.parametrize("sizes", [(5, 5, 2, 4), (3, 5, 3, 4), (3, 5, 2, 5), (3, 5, 2, 4)])
def test_ambiguous_axes_offer_options_that_work(sizes, tmp_path):
    H, g, _ = links(*sizes)
    paths = save(tmp_path, "v5", G=H.T, Hr=last(g))
    with pytest.raises(ValueError, match=r"ambiguous.*Hr \(5x\dx\d\)") as caught:
        load_systems(paths, "G", "Hr")
    offers = [shlex.split(x)[1::2] for x in re.findall(r"--H \S+ --g \S+", str(caught.value))]
    assert len(offers) > 1 and all(load_systems(paths, *offer) for offer in offers)
    check(load_systems(paths, "G:NMR", "Hr:NKR"), H, g)


def test_realisations_of_one_user_are_not_taken_for_users(tmp_path):
    H, g, _ = links(K=1)
    paths = save(tmp_path, "v5", H=last(H), g=g[..., 0].T)
    with pytest.raises(ValueError, match="ambiguous"):
        load_systems(paths)
    check(load_systems(paths, "H:MNR", "g:NR"), H, g)


@pytest.mark.parametrize(
    ("specs", "message"),
    [
        ((), r"never guessed.*--H NAME.*G \(3x5\), Hr \(5x2\)"),
        (("G", "hr"), "names no variable"),
        (("G:MK", "Hr"), "axes from M, N, R"),
        (("G:M", "Hr"), "one letter for each axis"),
        (("G:NM", "Hr"), "do not agree"),
        (("G:", "Hr"), "must read NAME"),
        (("G", "note"), "not a plain numeric"),
        (("G", "bad"), "bad holds NaN"),
    ],
)
def test_bad_names(specs, message, tmp_path):
    H, g, _ = links()
    paths = save(tmp_path, "v5", G=H[0], Hr=g[0], note="text", bad=g[0] * np.nan)
    with pytest.raises(ValueError, match=message):
        load_systems(paths, *specs)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("share", [0, 0.01, 0.3, 0.7, 0.99])
def test_truncated_files_get_one_line(kind, share, tmp_path):
    H, g, d = links()
    paths = save(tmp_path, kind, H=H, g=g, direct=d)
    whole = paths[-1].read_bytes()
    paths[-1].write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(ValueError, match="truncated" if share else "empty") as caught:
        load_systems(paths)
    assert "\n" not in str(caught.value) and paths[-1].name in str(caught.value)


def test_missing_and_unsupported(tmp_path):
    (tmp_path / "c.csv").write_text("1,2", "utf-8")
    for name, message in [("c.mat", "missing"), ("c.csv", "unsupported"), (".", "not a file")]:
        with pytest.raises(ValueError, match=message):
            load_systems(tmp_path / name)


@pytest.mark.parametrize("kind", ["npy", "npz"])
def test_nothing_is_unpickled(kind, tmp_path):
    class LeavesTrace:
        def __reduce__(self):
            return (tmp_path / "unpickled").mkdir, ()

    paths = save(tmp_path, kind, H=np.array([LeavesTrace()]), g=np.ones((2, 1)))
    with pytest.raises(ValueError, match="pickled objects are never loaded"):
        load_systems(paths)
    assert not (tmp_path / "unpickled").exists()


def test_huge_array_is_refused_unread(tmp_path):
    with h5py.File(tmp_path / "c.mat", "w", userblock_size=512) as file:
        file.create_dataset("H", (10**6, 10**5), float, chunks=(10, 10))
        file.create_dataset("g", (2, 10**6), float, chunks=(2, 10))
    with pytest.raises(ValueError, match="past the limit"):
        load_systems(tmp_path / "c.mat")


def test_cell_with_a_vector_for_each_realisation_and_user(tmp_path):
    H, g, _ = links()
    cell = np.empty((4, 2), object)
    for r, k in np.ndindex(4, 2):
        cell[r, k] = g[r, :, k, None]
    check(load_systems(save(tmp_path, "v5", H=last(H), g=cell), g="g:NRK"), H, g)


def test_own_convention_with_a_shared_link(tmp_path):
    H, g, d = links()
    check(load_systems(save(tmp_path, "npz", H=H, g=g, direct=d[0])), H, g, d[[0] * 4])
    check(load_systems(save(tmp_path, "npz", H=H[0], g=g)), H[[0] * 4], g)


def test_suspicious_readings_are_refused(tmp_path):
    H, g, _ = links(M=2)
    with pytest.raises(ValueError, match="ambiguous"):
        load_systems(save(tmp_path, "npz", H=H[0].T, g=g[0].T))
    with pytest.raises(ValueError, match="do not agree"):
        load_systems(save(tmp_path, "npz", H=last(H), g=g[..., 0].T), "H:MNR", "g:NKR")


def test_a_matlab_object_beside_the_channels_is_skipped(tmp_path):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    H, g, _ = links()
    content = save(tmp_path, "v5", x=np.uint32([[1]]))[0].read_bytes()[128:]
    (path,) = save(tmp_path, "v5", H=H, g=g)
    names = b"".join(element(1, name) for name in (b"note", b"MCOS", b"string"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + content)
    path.write_bytes(path.read_bytes() + opaque)
    check(load_systems(path), H, g)


@pytest.mark.parametrize("kind", ["v7", "v7.3"])
def test_uneven_cells_hide_nothing(kind, tmp_path):
    H, g, d = links(R=1)
    users = cell_of(*({"h": g[0, :, [k]].T, "paths": np.ones((1, k + 2))} for k in range(2)))
    paths = save(tmp_path, kind, ch=cell_of(H[0], g[0], d[0]), user=users)
    check(load_systems(paths, "ch{1}:MN", "ch{2}:NK", "ch{3}"), H, g, d)
    check(load_systems(paths, "ch{1}", "user.h:NK"), H, g)
    check(load_systems(paths, "ch{1}", "user{2}.h"), H, g[..., 1:])
    for name, message in [("ch", r"as in ch\{1\}"), ("user", r"as in user\.h.*read_variables")]:
        with pytest.raises(ValueError, match=message):
            load_systems(paths, "ch{1}", name)
    names = {"ch{1}", "ch{2}", "ch{3}", "user.h", "user{1}.paths", "user{2}.paths"}
    assert read_variables(paths).keys() == names


def test_the_later_of_two_saved_variables_counts(tmp_path):
    H, g, _ = links()
    earlier = save(tmp_path, "v7", H=0 * H, g=g, it=1)[0].read_bytes()
    (path,) = save(tmp_path, "v7", H=H, it=2)
    path.write_bytes(earlier + path.read_bytes()[128:])
    check(load_systems(path), H, g)


@pytest.mark.parametrize("form", ["v7", "text", "utf-8-sig"])
def test_what_octave_saves(form, tmp_path):
    """The samples also hold a function that captured another H, and a sparse logical field."""
    path = DATA / f"octave-{'v7' if form == 'v7' else 'text'}.mat"
    if form == "utf-8-sig":
        text, path = path.read_text("utf-8"), tmp_path / "channels"
        path.write_bytes(text.encode(form))
    H = np.arange(1, 7).reshape(3, 2).T + 0.5j
    g = np.array([[[1, 2, 3j], [4, 5, 6j]], [[7, 8, 9j], [1, 0, 1j]], [[2, 0, 2j], [3, 0, 3j]]])
    expected = {
        "H": H,
        "g": g.transpose(2, 0, 1)[:, None],
        "direct": np.zeros((0, 0)),
        "run.cube": np.arange(1, 13).reshape(2, 3, 2).T * 1e-7,
        "run.count": [[1, 2], [3, 4]],
        "links{1}": H,
        "links{2}": [[1, 2]],
        "users.h": [[[1j, 3], [2, 4j]]],
        "scale": [[1j, 0], [0, 2]],
        "thin": [[1, 0], [0, 2j]],
        "steps": [[0, 0.5, 1]],
        "gaps": [[np.nan, -np.inf]],
    }
    np.testing.assert_equal(read_variables(path), {k: np.array(v) for k, v in expected.items()})
    check(load_systems(path, "H", "g:NRK", "direct"), [H] * 3, g.transpose(0, 2, 1))


def test_a_cut_text_file_is_never_misread(tmp_path):
    head = "# name: {}\n# type: matrix\n# rows: 1\n# columns: 1\n {}\n\n\n"
    whole = head.format("H", 2) + head.format("g", 3) + head.format("direct", 1.25e-7)
    for length in range(whole.index("direct"), len(whole) - 2):
        (tmp_path / "c.mat").write_text(whole[:length], "utf-8")
        with pytest.raises(ValueError, match=r"truncated|direct is"):
            load_systems(tmp_path / "c.mat")


@pytest.mark.parametrize("wrap", [np.asarray, lambda x: {"x": x}, lambda x: cell_of(x, x)])
def test_no_flipped_bit_in_a_compressed_file_goes_unnoticed(wrap, tmp_path):
    (path,) = save(tmp_path, "v7", run=wrap(np.array([[1.0, 2j]])))
    whole, expected = path.read_bytes(), read_variables(path)
    for place in range(128, len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", UserWarning)
                np.testing.assert_equal(read_variables(path), expected)
        except (ValueError, UserWarning) as complaint:
            assert "damaged" in str(complaint)


def test_a_damaged_variable_is_named_and_blocks_no_other(tmp_path):
    H, g, _ = links()
    (path,) = save(tmp_path, "v7", H=H, g=g, log={"x": 1.0})
    whole = path.read_bytes()
    path.write_bytes(whole[:-1] + bytes([whole[-1] ^ 1]))  # in the checksum
    with pytest.warns(UserWarning, match="log could not be read"):
        assert read_variables(path).keys() == {"H", "g"}
    with pytest.warns(UserWarning, match="log could not be read"):
        check(load_systems(path), H, g)
    with pytest.raises(ValueError, match="log is unreadable"):
        read_variables(path, "log")
    plain = save(tmp_path, "v5", log=1.0)[0].read_bytes()[128:].replace(b"log", b"\1\0\1")
    garbled = zlib.compress(plain)[:-4] + bytes(4)
    path.write_bytes(whole + struct.pack("<II", 15, len(garbled)) + garbled)
    with pytest.warns(UserWarning, match="variable number 4 .its name is lost"):
        check(load_systems(path), H, g)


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


def test_a_sparse_matrix_of_version_4(tmp_path):
    H = links()[0][0]
    scipy.io.savemat(tmp_path / "c.mat", {"H": scipy.sparse.csc_matrix(H)}, format="4")
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # SciPy 1.18 asks which sparse class is wanted
        assert_allclose(read_variables(tmp_path / "c.mat")["H"], H)


@pytest.mark.parametrize(
    ("name", "member", "message"),
    [
        ("c.pt", "c/data.pkl", r"PyTorch.*torch\.load"),
        ("c.npz", "archive/data.pkl", "PyTorch"),
        ("c.pth", None, "PyTorch"),
        ("c.zip", "c.mat", "unpack it"),
    ],
)
def test_other_archives_are_named(name, member, message, tmp_path):
    (tmp_path / name).write_bytes(b"\x80\x02}q\x00.")
    if member:
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr(member, b"")
    with pytest.raises(ValueError, match=message):
        read_variables(tmp_path / name)


@pytest.mark.parametrize("kind", ["v7", "v7.3", "npz"])
@pytest.mark.parametrize("first", [1, 4, None])
def test_axes_merge(kind, first, tmp_path):
    H, g, d = links(M=6, N=10, K=8, R=6)
    paths = save(
        tmp_path,
        kind,
        G=H.reshape(2, 3, 3, 2, 2, 5).T,
        h=np.stack([g[:, :, :4], g[:, :, 4:]], axis=0),
        d=np.stack([d[:, m::2] for m in range(2)], axis=1),
    )
    read = load_systems(paths, "G:nNmMrR", "h:KRNk", "d:rmMk", first=first)
    check(read, H[:first], g[:first], d[:first])


@pytest.mark.parametrize(
    ("specs", "message"),
    [
        (("G:NMM", "h:NK"), "G:NmM or --H G:NMm"),
        (("G:NmM", "h:NK", "d:MmK"), "do not agree"),
        (("G:MmM", "h:NK"), "once each"),
        (("G:NM", "h:NK"), "To merge two axes"),
    ],
)
def test_the_order_of_merged_axes_is_never_guessed(specs, message, tmp_path):
    paths = save(tmp_path, "npz", G=np.ones((5, 2, 3)), h=np.ones((5, 4)), d=np.ones((2, 3, 4)))
    with pytest.raises(ValueError, match=message):
        load_systems(paths, *specs)


@pytest.mark.parametrize(
    ("kind", "nothing"),
    [("npz", None), ("npz", []), ("v5", []), ("v5", 0), ("h5", []), ("h5", h5py.Empty("f"))],
)
def test_ways_to_store_no_direct_link(kind, nothing, tmp_path):
    H, g, _ = links()
    paths = save(tmp_path, kind, H=H, g=g, direct=nothing)
    check(load_systems(paths), H, g)
    check(load_systems(paths, "H:RMN", "g:RNK", "direct"), H, g)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("axes", ["RNK", "NKR", "KRN"])
def test_only_the_first_realisations_are_read(kind, axes, tmp_path):
    H, g, _ = links()
    g[2, 1, 1] = np.nan
    paths = save(tmp_path, kind, H=np.asfortranarray(H), g=np.einsum(f"RNK->{axes}", g))
    check(load_systems(paths, "H:RMN", f"g:{axes}", first=2), H[:2], g[:2])
    with pytest.raises(ValueError, match=r"g holds NaN.*realisation 2 .*--first 2"):
        load_systems(paths, "H:RMN", f"g:{axes}")


@pytest.mark.parametrize("kind", ["v7", "v7.3", "npy"])
def test_what_is_not_asked_for_takes_no_memory(kind, tmp_path):
    H = np.zeros((2, 500, 2000))  # 16 MB
    H[..., :2] = links(2, 500, R=2)[0].real.transpose(1, 2, 0)
    other = {} if kind == "npy" else {"log": {"trace": H}}
    paths = save(tmp_path, kind, H=H, g=np.ones((500, 3)), **other)
    read_variables(paths, "g")  # imports what it needs
    tracemalloc.start()
    systems = load_systems(paths, first=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    check(systems, H.T[:2].swapaxes(1, 2), np.ones((2, 500, 3)))
    assert peak < H.nbytes / 3
    if other:
        check(
            load_systems(paths, "log.trace:MNR", "g", first=1),
            H.T[:1].swapaxes(1, 2),
            [np.ones((500, 3))],
        )


@pytest.mark.parametrize("shape", [(4, 3, 5), (3, 2, 2**20), (300, 70, 60)])
def test_any_corner_of_a_stream(shape):
    rng = np.random.default_rng(0)
    array = rng.integers(256, size=shape, dtype=np.uint8)
    for a, b, c in [shape, *rng.integers(1, np.add(shape, 1), (5, 3)).tolist()]:
        read = read_corner(io.BytesIO(array.tobytes()), array.dtype, shape, (a, b, c))
        assert np.array_equal(read, array[:a, :b, :c])


def test_running_out_of_memory_is_not_called_damage(tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("rislab.files.readers.read_corner", exhausted)
    paths = save(tmp_path, "npz", H=np.ones((1, 1)), g=np.ones((1, 1)))
    with pytest.raises(MemoryError, match=r"out of memory.*--first"):
        load_systems(paths)
    with pytest.raises(MemoryError, match=r"; list only .* names=, or save"):
        read_variables(paths)


@pytest.mark.parametrize("kind", FORMATS)
def test_cascaded_channels(kind, tmp_path):
    H, g, d = links()
    G, theta = H[..., None] * g[:, None], normal(np.random.default_rng(1), 5)
    stacked = np.concatenate([d[:, :, None], G], axis=2)
    paths = save(tmp_path, kind, cascaded=G, direct=d, V=stacked.conj().T)
    for specs in [{}, {"cascaded": "conj(V):KNMR", "direct": "first"}]:
        read = [system.effective_channel(theta) for system in load_systems(paths, **specs)]
        assert_allclose(read, H * theta @ g + d)
    with pytest.raises(ValueError, match="ambiguous"):
        load_systems(paths, cascaded="V")
    with pytest.raises(ValueError, match="in place of H and g"):
        load_systems(paths, H="V", cascaded="V")


def test_a_downlink_has_the_same_channels(tmp_path):
    H, g, d = links()
    read = load_systems(save(tmp_path, "v7", H=H, g=g, direct=d), power_dbm=30, downlink=True)
    check(read, H, g, d)
    assert isinstance(read[0], Downlink) and read[0].power_watt == 1


@pytest.mark.parametrize("kind", ["v7", "v7.3"])
def test_the_only_item_of_a_cell_may_be_named(kind, tmp_path):
    H, g, _ = links(R=1)
    users = cell_of(*({"h": g[0, :, [k]].T} for k in range(2)))
    paths = save(tmp_path, kind, bs=cell_of({"G": H[0], "user": users}))
    check(load_systems(paths, "bs{1}.G", "bs{1}.user.h:NK"), H, g)
    check(load_systems(paths, "bs.G", "bs{1}.user{2}.h"), H, g[..., 1:])


def test_matlabs_own_spellings(tmp_path):
    H, g, _ = links()
    runs = np.array(list(zip(H, g, strict=True)), [("G", object), ("h", object)])
    paths = save(tmp_path, "v5", runs=runs)
    check(load_systems(paths, "runs(2).G", "conj(runs(3).h):NK"), H[1:2], g[2:3].conj())
    with pytest.raises(ValueError, match=r"write conj\(NAME\)"):
        load_systems(paths, "runs.G'", "runs.h")
    paths = save(tmp_path, "v5", runs=runs, lone={"runs": runs})
    for name in ("runs(2).G", "lone.runs(2).G", "lone(1).runs(2).G"):
        assert_allclose(read_variables(paths, name)[name], H[1])
    for name in ("runs(5).G", "lone(2).runs(2).G"):
        with pytest.raises(ValueError, match="count the items"):
            read_variables(paths, name)


@pytest.mark.parametrize("kind", ["npz", "h5"])
def test_records_of_real_and_imaginary_parts(kind, tmp_path):
    H, g, _ = links()
    stored = {"H": H.view([("real", float), ("imag", float)]), "g": g}
    check(load_systems(save(tmp_path, kind, **stored)), H, g)
