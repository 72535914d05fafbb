"""Opening files of any format that we read, and finding their arrays by name."""

import contextlib
import functools
import math
import os
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from .._checks import Array
from ..model import limits, plausibility
from .paths import user_path
from .variable import (
    NOT_NUMERIC,
    PICKLED,
    Node,
    Opens,
    Shape,
    Variable,
    arrays,
    concatenate,
    is_numeric,
    reading,
    select,
    stack,
)

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Tree: TypeAlias = dict[str, Node]

MAX_ITEMS = 10**6  # of a cell or struct array
# The end of what ``np.savez(direct=None)`` pickles: a list, to which None is appended.
_PICKLED_NONE = re.compile(rb"\](\x94|q.)Nat(\x94|q.)b\.\Z", re.DOTALL)


def read_variables(
    path_or_paths: Paths, names: Iterable[str] | None = None
) -> dict[str, Array]:
    """Return the numeric arrays of any file that `load_systems` reads, by name.

    Use it for a layout that `load_systems` cannot describe: arrange the arrays with NumPy, and
    pass them to `System`. Text and objects are left out.

    Parameters
    ----------
    path_or_paths : path-like or list of them
        One file, or several.
    names : list of str, optional
        The variables to read. The default is all that have at most 2**26 entries.

    Returns
    -------
    dict
        Arrays with their axes as MATLAB, Octave or NumPy shows them. A struct's field is
        ``"run.G"``. A cell of equal arrays is one array, with the cell's axes last; the items
        of any other cell are ``"ch{1}"``, ``"ch{2}"`` and so on. One item can be asked
        for as in MATLAB: ``"runs(2).G"``.

    Warns
    -----
    UserWarning
        If no names are given, about each variable that is left out as unreadable or too large.
    """
    asked = None if names is None else [names] if isinstance(names, str) else list(names)
    with open_files(path_or_paths, asked) as tree:
        if asked is not None:
            return {name: find(name, tree).load(name) for name in asked}
        found = {}
        for name, variable in listing(tree).items():
            if variable.read and variable.size <= limits.MOST["entries in a link"]:
                found[name] = variable.load(name)
            elif variable.read or variable.problem != NOT_NUMERIC:
                reason = "large; list it in names=" if variable.read else variable.problem
                plausibility.warn(f"{name} is left out, since it is {reason}", UserWarning)
        return found


def listing(tree: Tree) -> dict[str, Variable]:
    """Return all the arrays by name, and whatever else is neither a struct nor a cell."""
    return dict(pair for name, node in tree.items() for pair in arrays(name, node))


def find(name: str, tree: Tree) -> Variable:
    """Return the array of this name. HDF5's ``/run/G`` is ``run.G``."""
    try:
        node = select(tree, "." + (name if name in tree else name.strip("/").replace("/", ".")))
    except LookupError:
        raise ValueError(f"no variable is called {name}") from None
    if variable := stack(node) or concatenate(node):
        return variable
    example, _ = next(arrays(name, node), (name, None))
    raise ValueError(f"{name} is not one array; name a part of it, such as {example}")


@contextlib.contextmanager
def open_files(path_or_paths: Any, mentions: list[str] | None) -> Iterator[Tree]:
    """Give the files as one tree. A name in two files gets its file's stem in front.

    A large struct or cell is opened only if one of `mentions` holds its name, or they are None.
    """

    def opens(name: str, shape: Shape, is_small: bool) -> bool:
        pattern = rf"(?<!\w){re.escape(name)}(?!\w)"
        wanted = mentions is None or bool(re.search(pattern, " ".join(mentions)))
        return (is_small or wanted) and math.prod(shape) <= MAX_ITEMS

    several = isinstance(path_or_paths, Iterable) and not isinstance(path_or_paths, str)
    paths = list(path_or_paths) if several else [path_or_paths]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise ValueError(
            f"path_or_paths must be a path or a list of paths, not {path_or_paths!r}"
        )
    with contextlib.ExitStack() as handles:
        found = []
        for path in dict.fromkeys(map(user_path, paths)):
            if not path.is_file():
                raise ValueError(f"{path} is missing, or not a file; check the path")
            with reading(path):
                # Of a variable that was saved twice the later counts, as in MATLAB's load.
                variables = dict(_variables(path, handles, opens))
            found += [(path.stem, name, node) for name, node in variables.items()]
        counts = Counter(name for _, name, _ in found)
        tree = {f"{stem}." * (counts[name] > 1) + name: node for stem, name, node in found}
        if len(tree) < len(found):
            raise ValueError("two files share their name and a variable's; rename one file")
        yield tree


def _variables(
    path: Path, handles: contextlib.ExitStack, opens: Opens
) -> Iterable[tuple[str, Node]]:
    """List a file by how it begins, since .mat names three formats. `handles` keep it open."""
    import h5py

    from . import hdf5, matlab, octave

    with open(path, "rb") as file:
        head = file.read(4096)
    is_matlab = path.suffix.lower() == ".mat"
    if head.startswith(b"\x93NUMPY"):
        return [(path.stem, _npy(path))]
    if head.startswith(b"PK"):
        return _npz(handles.enter_context(zipfile.ZipFile(path)))
    if h5py.is_hdf5(path):
        return hdf5.variables(handles.enter_context(h5py.File(path, "r")), opens, is_matlab)
    if head.startswith(b"MATLAB 5") or (is_matlab and head[:4].count(0) > 1):  # or -v4
        return matlab.variables(path, opens)
    if b"# name:" in head and b"\0" not in head.partition(b"# name:")[0]:
        return octave.variables(path)
    raise ValueError(
        f"it begins with {head[:40]!r}, unlike the files of MATLAB, NumPy, HDF5 and Octave's "
        "save or save -v7"
    )


def _npy(path: Path) -> Variable:
    """Describe a .npy file, of which a part can be read."""
    variable = _numpy(lambda: open(path, "rb"))  # noqa: SIM115
    if variable.read is None:
        return variable
    return Variable(variable.shape, lambda i: np.load(path, mmap_mode="r")[i], sliceable=True)


def _npz(archive: zipfile.ZipFile) -> Iterator[tuple[str, Node]]:
    members = [member for member in archive.namelist() if member.endswith(".npy")]
    if not members:
        raise ValueError(
            "it is a zip archive with no NumPy arrays, as are PyTorch's files: pass your "
            "arrays or tensors to numpy.savez"
        )
    for member in members:
        yield member.removesuffix(".npy"), _numpy(functools.partial(archive.open, member))


def _numpy(opener: Callable[[], IO[bytes]]) -> Variable:
    """Describe one array in NumPy's format from its header alone."""
    formats = np.lib.format

    def read(index: Any) -> Array:
        with opener() as file:
            return formats.read_array(file)[index]

    with opener() as file:
        old = formats.read_magic(file) == (1, 0)
        header = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
        shape, _, dtype = header(file)
        if dtype.hasobject:
            is_none = shape == () and _PICKLED_NONE.search(file.read(512))
            return Variable((0,)) if is_none else PICKLED
    return Variable(shape, read) if is_numeric(dtype) else Variable()
