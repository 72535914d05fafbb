"""Channels, and files that hold them in each format."""

import uuid

import h5py
import numpy as np
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose

from .problems import normal


def links(M=3, N=5, K=2, R=4):
    rng = np.random.default_rng(0)
    return normal(rng, R, M, N), normal(rng, R, N, K), normal(rng, R, M, K)


def write_73(group, name, value):
    """Store as MATLAB does: axes reversed, complex as a compound, cells by reference."""
    if isinstance(value, dict):
        node = group.create_group(name)
        for field, item in value.items():
            write_73(node, field, item)
    elif value.dtype == object:
        refs = group.file.require_group("#refs#")
        items = [write_73(refs, uuid.uuid4().hex, v).ref for v in value]
        node = group.create_dataset(name, data=np.array([items], h5py.ref_dtype))
    else:
        data = np.ascontiguousarray(value.T)
        if np.iscomplexobj(data):
            data = data.view([("real", data.real.dtype), ("imag", data.real.dtype)])
        node = group.create_dataset(name, data=data)
        node.attrs["MATLAB_class"] = np.bytes_("double")
    return node


def save(folder, kind, **arrays):
    if kind == "npy":
        for name, array in arrays.items():
            np.save(folder / name, array)
        return [folder / f"{name}.npy" for name in arrays]
    path = folder / (f"c.{kind}" if kind in ("npz", "h5") else "c.mat")
    if kind == "npz":
        np.savez(path, **arrays)
    elif kind == "h5":
        with h5py.File(path, "w") as file:
            file.update(arrays)
    elif kind == "v7.3":
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, value in arrays.items():
                write_73(file, name, value)
    else:
        scipy.io.savemat(path, arrays, do_compression=kind == "v7")
    return [path]


def check(systems, H, g, direct=None, rtol=1e-15):
    assert_allclose([s.H for s in systems], H, rtol)
    assert_allclose([s.g for s in systems], g, rtol)
    if direct is None:
        assert systems[0].direct is None
    else:
        assert_allclose([s.direct for s in systems], direct, rtol)


def cell_of(*items):
    cell = np.empty(len(items), object)
    for i, item in enumerate(items):
        cell[i] = item
    return cell


def last(array):
    return np.moveaxis(array, 0, -1)


def evaluate(formula, **arrays):
    """Return the value of a formula in MATLAB's notation."""
    code = formula.replace(".'", ".T").replace("'", ".conj().T").replace("*", "@")
    return eval(code, arrays | {"diag": np.diagflat, "conj": np.conj})
