"""Problems and plans as NumPy archives: exact, compact, and arrays only, never pickles."""

import dataclasses
import io
import zipfile
import zlib
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.plan import Plan
from engine.problem import Problem

# Several times the largest problem with its plan.
_MAX_UNPACKED_BYTES = 128 * 2**20


def pack(*records: Any) -> bytes:
    """One archive with the fields of these dataclasses, less those that are None."""
    arrays = {
        field.name: value
        for record in records
        for field in dataclasses.fields(record)
        if (value := getattr(record, field.name)) is not None
    }
    file = io.BytesIO()
    np.savez_compressed(file, allow_pickle=False, **arrays)
    return file.getvalue()


def unpack(content: bytes, kind: type) -> dict[str, Any]:
    """The archive's values for the fields of the dataclass `kind`, with scalars as Python's own."""
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            if sum(member.file_size for member in archive.zip.infolist()) > _MAX_UNPACKED_BYTES:
                raise ValueError("it unpacks to more than any problem needs")
            arrays = {
                f.name: archive[f.name] for f in dataclasses.fields(kind) if f.name in archive
            }
        return {name: array if array.ndim else array.item() for name, array in arrays.items()}
    except _DAMAGE as error:
        raise InputError(f"The stored {kind.__name__.lower()} is damaged: {error}.") from None


_DAMAGE = (
    AttributeError, EOFError, MemoryError, NotImplementedError, OSError, RuntimeError, TypeError,
    ValueError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def unpack_problem(content: bytes) -> Problem:
    values = unpack(content, Problem)
    if len(values) < len(dataclasses.fields(Problem)):
        raise InputError("The stored problem is damaged: some of its arrays are missing.")
    return Problem(**values)


def unpack_plan(content: bytes) -> Plan:
    values = unpack(content, Plan)
    try:
        values.update({name: tuple(values[name].tolist()) for name in ("trace", "bound_trace")})
        return Plan(**values)
    except (AttributeError, KeyError, TypeError):
        raise InputError("The stored plan is damaged: some of its fields are missing.") from None
