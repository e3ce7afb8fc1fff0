"""The numeric arrays of an .npy, .npz or MATLAB file. Nothing is ever unpickled."""

import io
import warnings
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from typing import IO

import numpy as np

from engine.common.errors import InputError, Remedy, question, shown
from engine.common.phrases import listed
from engine.io.archive import ZIP_DAMAGE
from engine.io.readers.grids import Grid, check_table_size, members, opened_zip
from engine.io.readers.isolated import converted

_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"


def is_matlab(content: bytes) -> bool:
    return content.startswith((b"MATLAB", b"Octave", b"\x89HDF"))


def holds_arrays(content: bytes) -> bool:
    if content.startswith(_ZIP):
        with suppress(*ZIP_DAMAGE), zipfile.ZipFile(io.BytesIO(content)) as archive:
            return bool(members(archive, "npy"))
    return content.startswith(_NPY) or is_matlab(content)


class Arrays(dict[str, np.ndarray]):
    """By name."""

    cell_axes: Mapping[str, int] = {}
    """How many of an array's first axes are those of MATLAB cells or structures."""


def read_arrays(name: str, content: bytes) -> Arrays:
    cell_axes = {}
    if content.startswith(_NPY):
        arrays = {"array": _npy(name, io.BytesIO(content))}
    elif content.startswith(_ZIP):
        arrays = _npz(name, content)
    elif is_matlab(content):
        packed = _npz(name, converted("matlab", name, content))
        arrays = {key[1:]: array for key, array in packed.items() if key[0] == "_"}
        cell_axes = {key: int(packed[f"#{key}"] or 0) for key in arrays}
    else:
        raise InputError(f"{name} is not an .npy, .npz or MATLAB file.")
    numeric = Arrays({key: it for key, it in arrays.items() if it is not None and it.size})
    numeric.cell_axes = cell_axes
    if not numeric:
        raise InputError(f"{name} has no array of numbers. Pickled objects are never read.")
    return numeric


def _npz(name: str, content: bytes) -> dict[str, np.ndarray | None]:
    with opened_zip(name, content) as archive:
        return {member[:-4]: _npy(name, archive.open(member)) for member in members(archive, "npy")}


def _npy(name: str, file: IO[bytes]) -> np.ndarray | None:
    """None for an array of anything but numbers."""
    try:
        with file, warnings.catch_warnings(action="ignore"):
            array = np.lib.format.read_array(file, allow_pickle=False)
    except ZIP_DAMAGE as error:
        if "allow_pickle" in str(error):
            return None
        raise InputError(f"{name} is damaged or cut short: {error}.") from None
    return array if array.dtype.kind in "iufc" else None


def position_grid(name: str, arrays: Arrays, variable: str | None) -> Grid:
    """A vector of x + jy, in metres, as cell-free research code keeps its positions."""
    vectors = {
        key: array.ravel()
        for key, array in arrays.items()
        if array.dtype.kind == "c" and array.size == max(array.shape, default=1)
    }
    if not vectors:
        raise InputError(f"{name} holds arrays, but no vector of x + jy. Import it as channels.")
    if (key := variable or next(iter(vectors))) not in vectors or (
        len(vectors) > 1 and not variable
    ):
        known = listed([shown(each) for each in vectors], 10)
        raise question(f"{name} has the positions {known}. Name one.", Remedy("variable", "NAME"))
    check_table_size(name, len(vectors[key]), 0)
    rows = [["x (m)", "y (m)"], *([repr(z.real), repr(z.imag)] for z in vectors[key].tolist())]
    notes = [f"Positions are the complex numbers of {shown(key)}, x + jy."]
    return Grid(rows, list(range(len(rows))), notes, row_noun="entry", roles={"x": 0, "y": 1})
