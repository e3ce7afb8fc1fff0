"""The numeric arrays of an .npy, .npz or MATLAB file. Nothing is ever unpickled."""

import io
import warnings
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from typing import IO

import numpy as np

from engine.common.errors import InputError
from engine.io.archive import ZIP_DAMAGE
from engine.io.readers.grids import ZIP, members, opened_zip
from engine.io.readers.isolated import converted

_NPY = b"\x93NUMPY"
_MATLAB = (b"MATLAB", b"Octave", b"\x89HDF")


def holds_arrays(content: bytes) -> bool:
    if content.startswith(ZIP):
        with suppress(*ZIP_DAMAGE), zipfile.ZipFile(io.BytesIO(content)) as archive:
            return bool(members(archive, "npy"))
    return content.startswith((_NPY, *_MATLAB))


class Arrays(dict[str, np.ndarray]):
    """By name."""

    cell_axes: Mapping[str, int] = {}
    """How many of an array's first axes are those of MATLAB cells or structures."""


def read_arrays(name: str, content: bytes) -> Arrays:
    cell_axes = {}
    if content.startswith(_NPY):
        arrays = {"array": _npy(name, io.BytesIO(content))}
    elif content.startswith(ZIP):
        arrays = _npz(name, content)
    elif content.startswith(_MATLAB):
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
