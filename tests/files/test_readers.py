import contextlib
import functools
import re
import struct
import tracemalloc
import warnings
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose

import rislab
from rislab import Downlink, read_variables

from ..support import DATA
from ..support.channel_files import cell_of, check, last, links, save
from ..support.problems import normal

FORMATS = ["v5", "v7", "v7.3", "h5", "npz", "npy"]
load_systems = functools.partial(rislab.load_systems, noise_dbm=0)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("arrange", [last, np.asarray])
def test_own_convention_with_realisations_first_or_last(kind, arrange, tmp_path):
    H, g, d = links()
    paths = save(tmp_path, kind, H=arrange(H), g=arrange(g), direct=arrange(d))
    systems = load_systems(paths, power_dbm=[1, 2], noise_dbm=-20)
    check(systems, H, g, d)
    assert systems[0].power_dbm.tolist() == [1, 2] and systems[0].noise_dbm == -20


@pytest.mark.parametrize("kind", FORMATS)
def test_downlink_habits(kind, tmp_path):
    H, g, d = links()
    paths = save(tmp_path, kind, G=H.T, H=g.T.conj(), Hd=last(d).conj())
    check(load_systems(paths, "G:NMR", "conj(H):KNR", "conj(Hd):MKR", downlink=True), H, g, d)


@pytest.mark.parametrize("kind", FORMATS)
def test_real_and_single_precision(kind, tmp_path):
    H, g, _ = links()
    paths = save(tmp_path, kind, H=H.astype("complex64"), g=g.real.astype("float32"))
    check(load_systems(paths), H, g.real, rtol=1e-6)


@pytest.mark.parametrize("kind", ["v5", "v7.3"])
def test_structs_and_cells(kind, tmp_path):
    H, g, _ = links()
    paths = save(tmp_path, kind, run={"ris": {"G": last(H)}}, users=cell_of(*g))
    check(load_systems(paths, "run.ris.G:MNR", "users:NKR"), H, g)


def test_struct_array_and_sparse_matrix(tmp_path):
    H, g, _ = links()
    runs = np.array([(each, "label") for each in g], [("g", object), ("note", object)])
    paths = save(tmp_path, "v5", runs=runs, H=scipy.sparse.csc_matrix(H[0]))
    check(load_systems(paths, g="runs.g:NKR"), H[[0] * 4], g)


def test_vectors_and_dropped_axes(tmp_path):
    H, g, _ = links(K=1, R=1)
    paths = save(tmp_path, "npz", H=H[0], g=g.ravel(), row=g[0].T, padded=g[..., None])
    for specs in [(), ("H:MNR", "g:N"), ("H", "plain(row):N"), ("H", "plain(padded):N")]:
        check(load_systems(paths, *specs), H, g)


def test_one_name_in_two_files(tmp_path):
    H, g, _ = links()
    np.savez(tmp_path / "bs", data=H)
    np.savez(tmp_path / "ue", data=g)
    check(load_systems(sorted(tmp_path.iterdir()), "bs.data:RMN", "ue.data:RNK"), H, g)


def test_realisations_of_one_user_are_not_taken_for_users(tmp_path):
    H, g, _ = links(K=1)
    paths = save(tmp_path, "v5", H=last(H), g=g[..., 0].T)
    with pytest.raises(ValueError, match="do not settle"):
        load_systems(paths)
    check(load_systems(paths, "H:MNR", "g:NR"), H, g)


@pytest.mark.parametrize(
    ("specs", "message"),
    [
        ((), r"no variable is called H.\n.*G \(3x5\); Hr, bad \(5x2\)"),
        (("G:MN", "hr:NK"), "no variable is called hr"),
        (("G:MK", "Hr:NK"), "axes from M, N, R"),
        (("G:M", "Hr:NK"), "names 1 axes"),
        (("G:NM", "Hr:NK"), "do not agree"),
        (("G:", "Hr:NK"), "must read NAME"),
        (("G:MN", "note:NK"), "not a plain numeric"),
        (("G:MN", "bad:NK"), "bad holds NaN"),
        (("G:MN", "Hr:NC"), "needs a real array"),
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
    with pytest.raises(ValueError, match="cannot read") as caught:
        load_systems(paths)
    assert "\n" not in str(caught.value) and paths[-1].stem in str(caught.value)


def test_missing_and_unsupported(tmp_path):
    (tmp_path / "c.csv").write_text("1,2", "utf-8")
    for name, message in [
        ("c.mat", "missing"),
        ("c.csv", "begins with b'1,2'"),
        (".", "not a file"),
    ]:
        with pytest.raises(ValueError, match=message):
            load_systems(tmp_path / name)


@pytest.mark.parametrize("kind", ["npy", "npz"])
def test_nothing_is_unpickled(kind, tmp_path):
    class LeavesTrace:
        def __reduce__(self):
            return (tmp_path / "unpickled").mkdir, ()

    paths = save(tmp_path, kind, H=np.array([LeavesTrace()]), g=np.ones((2, 1)))
    with pytest.raises(ValueError, match="pickled.*never loaded"):
        load_systems(paths)
    assert not (tmp_path / "unpickled").exists()


def test_cell_with_a_vector_for_each_realisation_and_user(tmp_path):
    H, g, _ = links()
    cell = np.empty((4, 2), object)
    for r, k in np.ndindex(4, 2):
        cell[r, k] = g[r, :, k, None]
    check(load_systems(save(tmp_path, "v5", H=last(H), g=cell), g="g:NRK"), H, g)


def test_suspicious_readings_are_refused(tmp_path):
    H, g, _ = links(M=2)
    with pytest.raises(ValueError, match="other axes"):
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
    check(load_systems(paths, "ch{1}:MN", "ch{2}:NK", "ch{3}:MK"), H, g, d)
    check(load_systems(paths, "ch{1}:MN", "user.h:NK", "none"), H, g)
    check(load_systems(paths, "ch{1}:MN", "user{2}.h:N", "none"), H, g[..., 1:])
    for name, message in [("ch:NK", r"such as ch\{1\}"), ("user:NK", r"such as user\.h")]:
        with pytest.raises(ValueError, match=message):
            load_systems(paths, "ch{1}:MN", name)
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
    if form == "v7":  # SciPy cannot read that field, and so none of its struct
        del expected["run.cube"], expected["run.count"]
    left_out = pytest.warns(UserWarning, match="run is left out")
    with left_out if form == "v7" else contextlib.nullcontext():
        read = read_variables(path)
    np.testing.assert_equal(read, {k: np.array(v) for k, v in expected.items()})
    check(load_systems(path, "H:MN", "g:NRK", "direct"), [H] * 3, g.transpose(0, 2, 1))


def test_a_cut_text_file_is_never_misread(tmp_path):
    head = "# name: {}\n# type: matrix\n# rows: 1\n# columns: 1\n {}\n\n\n"
    whole = head.format("H", 2) + head.format("g", 3) + head.format("direct", 1.25e-7)
    for length in range(whole.index("direct"), len(whole) - 2):
        (tmp_path / "c.mat").write_text(whole[:length], "utf-8")
        with pytest.raises(ValueError, match=r"cannot read|direct is"):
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
            assert re.search("damaged|unreadable|cannot read", str(complaint))


def test_a_sparse_matrix_of_version_4(tmp_path):
    H = links()[0][0]
    scipy.io.savemat(tmp_path / "c.mat", {"H": scipy.sparse.csc_matrix(H)}, format="4")
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # SciPy 1.18 asks which sparse class is wanted
        assert_allclose(read_variables(tmp_path / "c.mat")["H"], H)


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
    read = load_systems(paths, "plain(G):nNmMrR", "h:KRNk", "d:rmMk", first=first)
    check(read, H[:first], g[:first], d[:first])


@pytest.mark.parametrize(
    ("specs", "message"),
    [
        (("G:NMM", "h:NK"), "once each"),
        (("G:NmM", "h:NK", "d:MmK"), "do not agree"),
        (("G:MmM", "h:NK"), "once each"),
        (("G:NM", "h:NK"), "Two axes merge"),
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
    check(load_systems(paths, "H:RMN", f"plain(g):{axes}", first=2), H[:2], g[:2])
    with pytest.raises(ValueError, match=r"g holds NaN.*first=2"):
        load_systems(paths, "H:RMN", f"plain(g):{axes}")


@pytest.mark.parametrize("kind", ["v7", "v7.3", "npy", "npz"])
def test_what_is_not_asked_for_takes_no_memory(kind, tmp_path):
    trace = np.zeros((2, 500, 2000))  # 16 MB
    trace[..., :2] = links(2, 500, R=2)[0].real.transpose(1, 2, 0)
    H = trace if kind in ("v7.3", "npy") else trace[..., :2]  # these two are read in parts
    log = {"trace": trace} if kind.startswith("v") else trace[:1]
    paths = save(tmp_path, kind, H=H, g=np.ones((500, 3)), log=log)
    read_variables(paths, "g")  # imports what it needs
    tracemalloc.start()
    systems = load_systems(paths, "plain(H):MNR", "g:NK", "none", first=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    check(systems, H.T[:2].swapaxes(1, 2), np.ones((2, 500, 3)))
    assert peak < trace.nbytes / 3
    if kind.startswith("v"):
        np.testing.assert_array_equal(read_variables(paths, "log.trace")["log.trace"], trace)


def test_running_out_of_memory_is_not_called_damage(tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(np.lib.format, "read_array", exhausted)
    with pytest.raises(MemoryError, match="out of memory while reading H"):
        read_variables(save(tmp_path, "npz", H=np.ones((1, 1))))


def test_a_damaged_variable_is_named_and_blocks_no_other(tmp_path):
    H, g, _ = links()
    (path,) = save(tmp_path, "v7", H=H, g=g, log={"x": np.random.default_rng(0).random(999)})
    whole = path.read_bytes()
    path.write_bytes(whole[:-1] + bytes([whole[-1] ^ 1]))  # in the checksum
    with pytest.warns(UserWarning, match="log is left out, since it is damaged"):
        assert read_variables(path).keys() == {"H", "g"}
    with pytest.raises(ValueError, match=r"direct links could be in log \(damaged"):
        load_systems(path)
    check(load_systems(path, direct="none"), H, g)
    with pytest.raises(ValueError, match=r"log\.x is damaged"):
        read_variables(path, "log.x")


@pytest.mark.parametrize("kind", ["v7", "npz"])
def test_a_flipped_bit_deep_in_a_long_array_is_noticed(kind, tmp_path):
    (path,) = save(tmp_path, kind, x=np.random.default_rng(0).random(10**5))
    whole = path.read_bytes()
    for place in range(1000, len(whole) - 1000, len(whole) // 20):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        with pytest.raises(ValueError, match="cannot read x"):
            read_variables(path)


def test_whole_numbers_that_matlab_packs_into_bytes_do_not_overflow(tmp_path):
    (path,) = save(tmp_path, "v5", N=np.uint8(200))
    stored = bytearray(path.read_bytes())
    stored[144] = 6  # the class double, as MATLAB writes N = 200
    path.write_bytes(stored)
    assert 2 * read_variables(path)["N"] == 400


def test_a_pytorch_file_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "c.pt", "w") as archive:
        archive.writestr("c/data.pkl", b"")
    with pytest.raises(ValueError, match=r"PyTorch.*numpy\.savez"):
        read_variables(tmp_path / "c.pt")


@pytest.mark.parametrize("kind", FORMATS)
def test_cascaded_channels(kind, tmp_path):
    H, g, d = links()
    G, theta = H[..., None] * g[:, None], normal(np.random.default_rng(1), 5)
    stacked = np.concatenate([d[:, :, None], G], axis=2)
    paths = save(tmp_path, kind, cascaded=G, direct=d, V=stacked.conj().T)
    for specs in [{}, {"cascaded": "conj(V):KNMR", "direct": "first"}]:
        read = [system.effective_channel(theta) for system in load_systems(paths, **specs)]
        assert_allclose(read, H * theta @ g + d)
    with pytest.raises(ValueError, match="never guessed"):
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
    check(load_systems(paths, "bs{1}.G:MN", "bs{1}.user.h:NK"), H, g)
    check(load_systems(paths, "bs.G:MN", "bs{1}.user{2}.h:N"), H, g[..., 1:])


def test_matlabs_own_spellings(tmp_path):
    H, g, _ = links()
    runs = np.array(list(zip(H, g, strict=True)), [("G", object), ("h", object)])
    paths = save(tmp_path, "v5", runs=runs)
    check(load_systems(paths, "runs(2).G:MN", "conj(runs(3).h):NK"), H[1:2], g[2:3].conj())
    with pytest.raises(ValueError, match=r"Write conj\(NAME\)"):
        load_systems(paths, "runs.G'", "runs.h")
    paths = save(tmp_path, "v5", runs=runs, lone={"runs": runs})
    for name in ("runs(2).G", "lone.runs(2).G", "lone(1).runs(2).G"):
        assert_allclose(read_variables(paths, name)[name], H[1])
    for name in ("runs(5).G", "runs(0).G", "lone(2).runs(2).G"):
        with pytest.raises(ValueError, match="no variable is called"):
            read_variables(paths, name)


@pytest.mark.parametrize("kind", ["npz", "h5"])
def test_records_of_real_and_imaginary_parts(kind, tmp_path):
    H, g, _ = links()
    stored = {"H": H.view([("real", float), ("imag", float)]), "g": g}
    check(load_systems(save(tmp_path, kind, **stored)), H, g)
