"""The numeric arrays of an .npy, .npz or MATLAB file. Nothing is ever unpickled."""

import io
import math
import warnings
import zipfile
from contextlib import suppress

import numpy as np

from engine.errors import InputError
from engine.io.archive import ZIP_DAMAGE
from engine.io.readers.grids import members, opened_zip, unpacked
from engine.io.readers.isolated import converted

_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"


def is_matlab(content: bytes) -> bool:
    return content.startswith((b"MATLAB", b"Octave", b"\x89HDF"))


def holds_arrays(content: bytes) -> bool:
    if content.startswith(_ZIP):
        with suppress(*ZIP_DAMAGE), zipfile.ZipFile(io.BytesIO(content)) as archive:
            return bool(members(archive, "npy"))
    return content.startswith(_NPY) or is_matlab(content)


def read_arrays(name: str, content: bytes) -> dict[str, np.ndarray]:
    if content.startswith(_NPY):
        arrays = {"array": _npy(name, content)}
    elif content.startswith(_ZIP):
        arrays = _npz(name, content)
    elif is_matlab(content):
        packed = _npz(name, converted("matlab", name, content))
        arrays = {key.removeprefix("_"): array for key, array in packed.items()}
    else:
        raise InputError(f"{name} is not an .npy, .npz or MATLAB file.")
    numeric = {key: array for key, array in arrays.items() if array is not None and array.size}
    if not numeric:
        raise InputError(f"{name} has no array of numbers. Pickled objects are never read.")
    return numeric


def _npz(name: str, content: bytes) -> dict[str, np.ndarray | None]:
    with opened_zip(name, content) as archive:
        return {
            member[:-4]: _npy(name, unpacked(archive, member)) for member in members(archive, "npy")
        }


def _npy(name: str, content: bytes) -> np.ndarray | None:
    """None for an array of anything but numbers."""
    file, header = io.BytesIO(content), np.lib.format
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            read = (
                header.read_array_header_1_0
                if header.read_magic(file) == (1, 0)
                else header.read_array_header_2_0
            )
            shape, fortran_order, dtype = read(file)
        if dtype.kind not in "iufc":
            return None
        # Reading in place allocates nothing, whatever size the header claims.
        flat = np.frombuffer(content, dtype, math.prod(shape), file.tell())
        return flat.reshape(shape, order="F" if fortran_order else "C")
    except ZIP_DAMAGE as error:
        raise InputError(f"{name} is damaged or cut short: {error}.") from None
