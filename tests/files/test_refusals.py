"""A reading that is not certain is refused, and what the refusal says to type is right."""

import itertools
import re

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from rislab import load_systems
from rislab.cli.report import formula
from rislab.files.links import read_channels

from ..support.channel_files import cell_of, check, evaluate, last, links, save

pytestmark = pytest.mark.filterwarnings("error")


def load(paths, **specs):
    return load_systems(paths, power_dbm=0, noise_dbm=0, **specs)


def refusal(paths, message, **specs):
    with pytest.raises(ValueError, match=message) as caught:
        load(paths, **specs)
    return str(caught.value)


def offered(message, word):
    """Return the keywords that the message offers, of those that hold this word."""
    return {key: text for key, text in re.findall(r'(\w+)="(.+?)"', message) if word in text}


def test_foreign_names_get_every_shape_and_an_example_that_works(tmp_path):
    H, g, _ = links(R=1)
    others = {f"work{i}": np.ones((12, 12)) for i in range(40)}
    paths = save(tmp_path, "v7", **others, G=H[0].T, h=g[0].conj(), run={"note": "x", "a": 1})
    for specs in [{}, {"H": "G", "g": "h"}, {"H": "G:NM", "g": "conj(h)"}]:
        said = refusal(paths, "NAME:AXES", **specs)
        assert "work39 (12x12); G (5x3); h (5x2); run.a (1x1)" in said
    check(load(paths, **offered(said, ""), downlink=True), H, g)


@pytest.mark.parametrize(("M", "K"), [(3, 2), (5, 2), (5, 5), (1, 1)])
@pytest.mark.parametrize("downlink", [False, True])
@pytest.mark.parametrize("turned", [*itertools.product([False, True], repeat=3)])
def test_a_link_against_the_signal_must_state_its_conjugate(turned, downlink, M, K, tmp_path):
    true = links(M, K=K, R=1)
    names = dict(zip("Ghd", ["MN", "NK", "MK"], strict=True))
    stored, specs = {}, {}
    for (name, axes), role, link, turn in zip(
        names.items(), ("H", "g", "direct"), true, turned, strict=True
    ):
        matrix = link[0].T if downlink else link[0]  # as the formula needs it
        stored[name] = matrix.conj().T if turn else matrix
        specs[role] = f"{name}:{axes[::-1] if turn != downlink else axes}"
    paths, specs = save(tmp_path, "v5", **stored), specs | {"downlink": downlink}
    if any(turned):
        said = refusal(paths, "Look up every link", **specs)
        for role, turn in zip(("H", "g", "direct"), turned, strict=True):
            specs[role] = offered(said, "conj" if turn else "plain")[role]
    check(load(paths, **specs), *true)


@pytest.mark.parametrize(
    ("shape", "axes", "is_row"),
    [
        ((5,), "N", False),
        ((5, 1), "N", False),
        ((1, 5), "N", True),
        ((5, 2), "NR", False),
        ((2, 5), "RN", False),
        ((1, 5, 2), "NR", True),
        ((2, 1, 5), "RN", True),
        ((5, 1, 2), "NK", False),
        ((2, 1, 5), "KN", True),
        ((2, 5, 3), "KNk", False),
        ((3, 5, 2), "kNK", True),
        ((1, 5, 2), "NK", None),  # rows, or one matrix of columns
        ((2, 5, 1), "KN", None),
    ],
)
@pytest.mark.parametrize("downlink", [False, True])
def test_the_side_of_vectors_and_pages(shape, axes, is_row, downlink, tmp_path):
    paths = save(tmp_path, "npz", F=np.ones((5, 3)), u=np.full(shape, 1j))
    specs = {"H": "F:NM", "g": f"u:{axes}", "downlink": downlink}  # a real F needs no word
    if is_row != downlink:
        specs["g"] = offered(refusal(paths, f"transposes u:{axes},", **specs), "conj")["g"]
    assert load(paths, **specs)[0].g[0, 0] == (1j if is_row == downlink else -1j)


@pytest.mark.parametrize("downlink", [False, True])
@pytest.mark.parametrize("H", ["plain(A):MN", "plain(A):NM", "conj(A):MN", "conj(A):NM"])
def test_the_printed_formula_is_the_channel(H, downlink, tmp_path):
    arrays = dict(zip("Abc", (link[0] for link in links(3, 3, 3)), strict=True))
    specs = {"H": H, "g": "conj(b):KN", "direct": "plain(c):KM"}
    read = read_channels(save(tmp_path, "npz", **arrays), specs, 0, 0, downlink, None)
    theta = np.array([1j, 0.5, -1])
    channel = evaluate(formula(read.links, downlink), theta=theta, **arrays)
    assert_allclose(
        channel.T if downlink else channel, read.systems[0].effective_channel(theta)
    )


@pytest.mark.parametrize("R", [None, 1, 2, 3, 5])
def test_no_other_order_of_the_axes_passes_for_ours(R, tmp_path):
    """Whatever is read with no options is read right. Surfaces are the largest part here."""
    for M, K in itertools.product([1, 2, 3, 5], repeat=2):
        H, g, _ = links(M, 5, K, R or 1)
        for turn_H, turn_g, first in itertools.product([False, True], repeat=3):
            hops = {
                "H": H.swapaxes(1, 2) if turn_H else H,
                "g": g.swapaxes(1, 2) if turn_g else g,
            }
            hops = {k: v[0] if R is None else v if first else last(v) for k, v in hops.items()}
            try:
                systems = load(save(tmp_path, "npz", **hops))
            except ValueError:
                assert turn_H or turn_g or R in (M, 5, K) or 5 in (M, K)
            else:
                check(systems, H, g)


def test_a_spare_axis_in_only_some_links_may_be_anything(tmp_path):
    H, g, d = links()
    paths = save(tmp_path, "v5", H=H[0], g=cell_of(*g[0].T[..., None]))
    refusal(paths, r"do not settle(.|\n)*g \(5x1x2\)")
    check(load(paths, g="g:NK"), H[:1], g[:1])
    paths = save(tmp_path, "npz", H=H, g=g, direct=d[0])
    refusal(paths, "do not settle")
    check(load(paths, direct="direct:MK"), H, g, d[[0] * 4])


@pytest.mark.parametrize("place", [0, -1])
def test_real_and_imaginary_parts_along_an_axis(place, tmp_path):
    H, g, d = links(R=1)
    parts = {
        k: np.stack([x[0].real, x[0].imag], place)
        for k, x in zip("Hgd", (H, g, d), strict=True)
    }
    paths, layout = save(tmp_path, "npz", **parts), "{}C" if place else "C{}"
    refusal(paths, "may hold real and imaginary parts")
    specs = {"H": "H:" + layout.format("MN"), "g": "g:" + layout.format("NK")}
    refusal(paths, "direct links could be in d ", **specs)
    check(load(paths, **specs, direct="d:" + layout.format("MK")), H, g, d)


def test_real_and_imaginary_parts_as_two_variables(tmp_path):
    H, g, _ = links(R=1)
    paths = save(tmp_path, "v5", H=H[0].real, H_im=H[0].imag, g=g[0])
    said = refusal(paths, "H_im has its shape")
    check(load(paths, **offered(said, "complex")), H, g)
    check(load(paths, **offered(said, "plain")), H.real, g)
    refusal(paths, "H_im has its shape", H="conj(H):MN")


DIRECT = {
    "another name": lambda d: {"Hd": d},
    "transposed": lambda d: {"Hd": d.T},
    "real": lambda d: {"Hd": d.real},
    "shared": lambda d: {"Hd": d[0]},
    "a field": lambda d: {"run": {"Hd": d}},
    "a cell": lambda d: {"Hd": cell_of(*d)},
    "one for each user": lambda d: {"Hd1": d[..., 0], "Hd2": d[..., 1]},
    "in parts": lambda d: {"Hd": np.stack([d.real, d.imag])},
    "in two variables": lambda d: {"Hd_re": d.real, "Hd_im": d.imag},
    "as many draws as elements": lambda d: {"Hd": np.concatenate([d, d[:1]])},
    "more runs": lambda d: {"Hd": np.tile(d, (2, 1, 1))},
    "a cell too large to open": lambda d: {"Hd": cell_of(*np.tile(d, (300, 1, 1)))},
}


@pytest.mark.parametrize("kind", ["v7", "v7.3"])
@pytest.mark.parametrize("habit", DIRECT)
def test_a_direct_link_is_never_left_out_unasked(habit, kind, tmp_path):
    H, g, d = links()
    paths = save(tmp_path, kind, H=H, g=g, **DIRECT[habit](d))
    for specs in [{}, {"H": "H:RMN", "g": "g:RNK"}]:
        said = refusal(paths, r"direct links could be in (run\.)?Hd", **specs)
        check(load(paths, **specs, **offered(said, "none")), H, g)


def test_a_direct_link_that_cannot_be_read_is_not_left_out_either(tmp_path):
    H, g, d = links()
    refusal(save(tmp_path, "npz", H=H, g=g, Hd=cell_of(*d)), r"could be in Hd \(a pickled")
    (path,) = save(tmp_path, "v7.3", H=H, g=g)
    with h5py.File(path, "a") as file:
        file.create_group("Hd").attrs["MATLAB_sparse"] = 3
    refusal(path, r"could be in Hd \(sparse")


def test_other_variables_are_no_direct_link(tmp_path):
    H, g, _ = links()
    others = {"theta": np.full(5, 1j), "position": np.ones(3), "K": 2, "p": {"note": "text"}}
    check(load(save(tmp_path, "v7", H=H, g=g, **others)), H, g)


def test_a_direct_link_inside_a_cascade(tmp_path):
    H, g, d = links(N=8)
    paths = save(
        tmp_path, "npz", cascaded=np.append(H[..., None] * g[:, None], d[:, :, None], 2)
    )
    said = refusal(paths, "the last element")
    assert_allclose([system.direct for system in load(paths, **offered(said, "last"))], d)
    with pytest.warns(UserWarning, match="miss rank one"):
        assert load(paths, **offered(said, "none"))[0].num_elements == 9


@pytest.mark.parametrize(("H_gain", "g_gain"), [(1, 1), (1e-3, 10), (10, 1e-3)])
def test_noise_is_not_counted_twice(H_gain, g_gain, tmp_path):
    H, g, _ = links()
    paths = save(tmp_path, "npz", H=H_gain * H, g=g_gain * g)
    with pytest.raises(ValueError, match="noise_dbm=0 .*noise_dbm=30 .*path loss"):
        load_systems(paths, power_dbm=30, noise_dbm=-80)
    assert load_systems(paths, power_dbm=30, noise_dbm=0)
    assert load_systems(paths, power_dbm=-60, noise_dbm=-80)


@pytest.mark.parametrize("noise_dbm", [94, 0])
def test_a_normalised_noise_does_not_fit_channels_with_path_loss(noise_dbm, tmp_path):
    H, g, _ = links()
    with pytest.raises(ValueError, match="noise_dbm=-94"):
        load_systems(save(tmp_path, "npz", H=1e-3 * H, g=1e-4 * g), noise_dbm=noise_dbm)


def test_a_high_snr_alone_is_no_fault(tmp_path):
    H, g, _ = links()
    assert load_systems(save(tmp_path, "npz", H=1e-3 * H, g=1e-3 * g), noise_dbm=-174)


def test_all_reasons_come_at_once(tmp_path):
    H, g, d = links()
    paths = save(tmp_path, "npz", G=H.swapaxes(1, 2), h=g, d=d)
    with pytest.raises(ValueError, match=r"(?s)conj.*direct.*--each.*noise"):
        read_channels(paths, {"H": "G:RNM", "g": "h:RNK"}, 20, -94, True, None, only_one=True)
