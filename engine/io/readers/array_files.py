"""The numeric arrays of an .npy, .npz or MATLAB file. Nothing is ever unpickled."""

import io
import math
import os
import subprocess
import sys
import warnings
import zipfile
from contextlib import suppress

import numpy as np

from engine.errors import InputError
from engine.io.archive import ZIP_DAMAGE
from engine.io.readers import matlab
from engine.io.readers.grids import MAX_UNPACKED_BYTES, members, opened_zip

_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"
_MATLAB_SECONDS = 60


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
        with opened_zip(name, content) as archive:
            arrays = {
                member[:-4]: _npy(name, archive.read(member)) for member in members(archive, "npy")
            }
    elif is_matlab(content):
        arrays = {
            key[1:]: array for key, array in read_arrays(name, _converted(name, content)).items()
        }
    else:
        raise InputError(f"{name} is not an .npy, .npz or MATLAB file.")
    numeric = {key: array for key, array in arrays.items() if array is not None and array.size}
    if not numeric:
        raise InputError(f"{name} has no array of numbers. Pickled objects are never read.")
    return numeric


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


def _converted(name: str, content: bytes) -> bytes:
    # -P keeps the reader's own folder, whose modules shadow standard ones, off the path.
    command = [sys.executable, "-P", matlab.__file__, str(MAX_UNPACKED_BYTES)]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONWARNINGS": "ignore"}
    try:
        done = subprocess.run(
            command, input=content, capture_output=True, timeout=_MATLAB_SECONDS, env=environment
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"Cannot read {name}: it took over {_MATLAB_SECONDS} s.") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().splitlines()
        cause = said[-1][:200] if said and said[-1].startswith("it ") else "it is damaged"
        raise InputError(f"Cannot read {name}: {cause}.")
    if not done.stdout.startswith(_ZIP):
        raise InputError(f"{name} has no array of numbers.")
    return done.stdout
