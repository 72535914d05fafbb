"""Where another reading of a file is likely, the warning offers it, and the offer is right."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rislab import load_systems
from rislab.files import ambiguity
from rislab.files.links import read_channels

from ..support.channel_files import cell_of, check, last, links, save

pytestmark = pytest.mark.filterwarnings("error")


def load(paths, **specs):
    return load_systems(paths, power_dbm=0, noise_dbm=0, **specs)


def offers(paths, message, **specs):
    """Return the keywords that each sentence of the one warning suggests."""
    with pytest.warns(UserWarning, match=message) as caught:
        load(paths, **specs)
    (warning,) = caught
    assert warning.filename == __file__
    parts = re.split(r"[.;] | or", str(warning.message))
    return [specs | dict(found) for p in parts if (found := re.findall(r'(\w+)="(.+?)"', p))]


@pytest.mark.parametrize("K", [1, 2])
def test_conjugation(K, tmp_path):
    H, g, d = links(K=K, R=1)
    paths = save(tmp_path, "v5", G=H[0].conj().T, h=g[0], d=d[0])
    uplink, downlink, plain = offers(
        paths, r"writes G' \* diag\(theta\) \* h \+ d,", H="G:NM", g="h:NK", direct="d"
    )
    check(load(paths, **uplink), H, g, d)
    check(load(paths, **downlink), H.conj(), g.conj(), d.conj())
    check(load(paths, **plain), H.conj(), g, d)
    forgotten, _ = offers(paths, "d is conjugated too", **downlink | {"direct": "d"})
    assert forgotten == downlink


@pytest.mark.parametrize("K", [1, 2])
def test_conjugation_beside_a_real_link(K, tmp_path):
    H, g, _ = links(K=K, R=1)
    specs = {"H": "F:NM", "g": "U:NK"}
    paths = save(tmp_path, "v5", F=H[0].real.T, U=g[0].conj())
    check(load(paths, **offers(paths, "suggest one", **specs)[1]), H.real, g)
    paths = save(tmp_path, "v5", F=H[0].conj().T, U=g[0].real)
    check(load(paths, **offers(paths, "suggest one", **specs)[0]), H, g.real)
    load(save(tmp_path, "v5", F=H[0].real.T, U=g[0].real), **specs)


@pytest.mark.parametrize("downlink", [False, True])
@pytest.mark.parametrize("H", ["A:MN", "A:NM", "conj(A):MN", "conj(A):NM"])
def test_the_printed_formula_is_the_channel(H, downlink, tmp_path):
    arrays = dict(zip("Abc", (link[0] for link in links(3, 3, 3)), strict=True))
    specs = {"H": H, "g": "conj(b):KN", "direct": "c:KM"}
    read = read_channels(save(tmp_path, "npz", **arrays), specs, 0, 0, False, None)
    text = ambiguity.formula(read.links, downlink)
    text = text.replace(".'", ".T").replace("'", ".conj().T").replace("*", "@")
    theta = np.array([1j, 0.5, -1])
    channel = eval(text, arrays | {"theta": theta, "diag": np.diag, "conj": np.conj})
    assert_allclose(
        channel.T if downlink else channel, read.systems[0].effective_channel(theta)
    )


def test_one_vector_for_each_user_or_antenna(tmp_path):
    H, g, d = links(R=1)
    columns, rows = cell_of(*g[0].T[..., None]), cell_of(*H[0][:, None])
    for kind, arrays in [
        ("v5", {"H": H[0], "g": columns}),
        ("v7.3", {"H": rows, "g": g[0]}),
        ("npz", {"H": H[0], "g": g[0].T[..., None]}),
    ]:
        paths = save(tmp_path, kind, **arrays)
        check(load(paths, **offers(paths, "one vector for each")[0]), H, g)
    paths = save(tmp_path, "v5", H=H[0], g=columns, direct=cell_of(*d[0].T[..., None]))
    check(load(paths, **offers(paths, "one vector for each user")[0]), H, g, d)


@pytest.mark.parametrize("kind", ["users", "antennas"])
def test_rows_beside_a_link_that_merely_repeats(kind, tmp_path):
    H, g, d = links(R=1, **({"M": 1, "K": 3} if kind == "users" else {"M": 3, "K": 1}))
    rows = {"a": H[0] + np.zeros((3, 1)), "b": g[0].T + np.zeros((3, 1)), "d": d.reshape(3, 1)}
    specs = {"H": "plain(a)", "g": "b", "direct": "d"}
    paths = save(tmp_path, "v5", **rows)
    (offer,) = offers(paths, "is the same in all", **specs)
    check(load(paths, **offer), H[[0] * 3], g[[0] * 3], d[[0] * 3])
    load(save(tmp_path, "v5", **rows | {x: rows[x] * [[1], [2], [3]] for x in "ab"}), **specs)


@pytest.mark.parametrize("place", [0, 2, -1])
def test_real_and_imaginary_parts_along_an_axis(place, tmp_path):
    def parts(array):
        return np.stack([array.real, array.imag], place)

    H, g, _ = links(K=4, R=6)
    paths = save(tmp_path, "npz", H=parts(H[0]), g=parts(g[0]))
    check(load(paths, **offers(paths, "imaginary")[0]), H[:1], g[:1])
    paths = save(tmp_path, "npz", H=parts(H), g=parts(g))
    with pytest.raises(ValueError, match="name it C") as caught:
        load(paths)
    hint = str(caught.value).splitlines()[0]
    check(load(paths, **dict(re.findall(r"--(H|g) (\S+)", hint))), H, g)
    with pytest.raises(ValueError, match="2 entries along C"):
        load(paths, H="H:RCMN")


def test_antennas_along_a_middle_axis(tmp_path):
    H, g, _ = links(M=6, K=8, R=1)
    G, h = H[0].real.reshape(3, 2, 5).T, g[0].reshape(5, 4, 2).swapaxes(1, 2)
    paths = save(tmp_path, "v5", G=G, h=h)
    with pytest.raises(
        ValueError, match=r"(?s)Also, G is real.*NmM --g h:NkK --user-antennas 2"
    ):
        load(paths, H="G", g="h")
    specs = {"H": "plain(G):NmM", "g": "h:NkK"}
    offers(paths, "8 users with one antenna each.*user_antennas=2", **specs)
    offers(paths, "do not match", **specs, user_antennas=4)
    systems = load(paths, **specs, user_antennas=2)
    check(systems, H.real, g)
    assert systems[0].num_users == 4


def test_real_and_imaginary_parts_as_two_variables(tmp_path):
    H, g, _ = links()
    paths = save(tmp_path, "v5", Hre=H.real, Him=H.imag, g=g)
    check(load(paths, **offers(paths, "imaginary part", H="Hre:RMN")[0]), H, g)
    with pytest.raises(ValueError, match="two real arrays"):
        load(paths, H="complex(Hre, g)")


@pytest.mark.parametrize("turn", [np.asarray, last, np.transpose])
def test_a_direct_link_by_another_name(turn, tmp_path):
    H, g, d = links()
    paths = save(tmp_path, "v5", H=H, g=g, Hd=turn(d), N=5)
    use, leave = offers(paths, "have their shape")
    check(load(paths, **use | {"H": "plain(H):RMN"}), H, g, d)
    check(load(paths, **leave), H, g)


def test_a_direct_link_in_parts_or_in_a_cell_too_large_to_list(tmp_path, monkeypatch):
    H, g, d = links()
    A, b, c = (np.stack([x.real, x.imag], -1) for x in (H, g, d))
    paths = save(tmp_path, "npz", A=A, b=b, c=c)
    check(load(paths, **offers(paths, "their shape", H="A:RMNC", g="b:RNKC")[0]), H, g, d)
    monkeypatch.setattr("rislab.files.mat5._LARGE_BYTES", 0)
    paths = save(tmp_path, "v5", H=cell_of(*H), g=cell_of(*g), Hd=cell_of(*d))
    check(load(paths, **offers(paths, "their shape")[0]), H, g, d)


def test_a_direct_link_inside_a_cascade(tmp_path):
    H, g, d = links()
    G = np.concatenate([H[..., None] * g[:, None], d[:, :, None]], axis=2)
    paths = save(tmp_path, "npz", G=G)
    (offer,) = offers(paths, "last element", cascaded="G:RMNK")
    assert_allclose([system.direct for system in load(paths, **offer)], d)


def test_bare_fading(tmp_path):
    H, g, _ = links(N=64)
    paths = save(tmp_path, "v5", H=H, g=g, N=64)
    load(paths)
    with pytest.warns(UserWarning, match="mean SNR is 13. dB"):
        load_systems(paths)
    offers(save(tmp_path, "v5", H=H, g=g, N=64, loss_db=70), "may be among loss_db;")
    load_systems(save(tmp_path, "v5", H=1e-3 * H, g=1e-3 * g, loss_db=70))


def test_bare_fading_on_a_small_surface_and_no_alarm_for_other_numbers(tmp_path):
    H, g, _ = links(R=1)
    H, g = 1e-3 * H[0], g[0] / np.sqrt(np.mean(np.abs(g) ** 2) / 1.2)
    offers(save(tmp_path, "v5", H=H, g=g, beta=[1e-8, 2e-8]), "may be among beta;")
    load(save(tmp_path, "v5", H=H, g=g, carrier=28e9, seed=42, snr_db=[0, 10, 20, 30]))


def test_positions_and_zeros_are_no_direct_link(tmp_path):
    H, g, d = (1e-3 * link[0] for link in links())
    load(save(tmp_path, "v5", H=H, g=g, Hd=np.zeros((3, 2)), xyz=[[0, 5, 2], [1, 9, 2]]))
    offers(save(tmp_path, "v5", H=H, g=g, Hd=d.real), "their shape")


def test_a_scalar_direct_link(tmp_path):
    H, g, d = links(M=1, K=1, R=1)
    paths = save(tmp_path, "npz", H=H.ravel(), g=g.ravel(), hd=d.item())
    check(load(paths, **offers(paths, "their shape")[0]), H, g, d)


def test_conjugation_of_one_users_vectors(tmp_path):
    H, g, _ = links(K=1)
    paths = save(tmp_path, "npz", G=H[0].T, h=g[0, :, 0].conj())
    check(load(paths, **offers(paths, "suggest one", H="G", g="h")[1]), H[:1], g[:1])
    paths = save(tmp_path, "v5", G=H.T, h=g[..., 0].T.conj())
    check(load(paths, **offers(paths, "suggest one", H="G:NMR", g="h:NR")[1]), H, g)
    paths = save(tmp_path, "v5", a=H[:, 0].T.conj(), h=g[..., 0].T)
    check(load(paths, **offers(paths, "suggest one", H="a:NR", g="h:NR")[0]), H[:, :1], g)


def test_vectors_are_questioned_only_if_the_other_reading_fits(tmp_path):
    H, g, d = links(K=1)
    check(load(save(tmp_path, "npz", H=H[0], g=g, direct=d[0])), H[[0] * 4], g, d[[0] * 4])
    paths = save(tmp_path, "npz", H=H[0, :1], g=g[..., 0], direct=d[:, :1])
    (offer,) = offers(paths, "each user")
    check(load(paths, **offer | {"H": "plain(H)"}), H[:1, :1], g.T, d[:, :1].T)
