"""A record as one line of JSON and then its arrays' bytes, for caches.

A NumPy archive has a member for each field, and packing a small plan in one takes longer than
solving it. This is no stored format: only the engine that wrote it may read it.
"""

import dataclasses
import json
import zlib
from typing import Any, TypeVar

import numpy as np

from engine.common.errors import InputError

Record = TypeVar("Record")


def pack_flat(record: Any) -> bytes:
    """record: a dataclass of arrays, scalars, texts and tuples of numbers."""
    values = {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    arrays = {
        name: np.asarray(value)
        for name, value in values.items()
        if isinstance(value, np.ndarray | tuple)
    }
    shapes = {
        name: (array.dtype.str, array.shape, isinstance(values[name], tuple))
        for name, array in arrays.items()
    }
    others = {name: value for name, value in values.items() if name not in arrays}
    header = json.dumps([others, shapes], default=np.generic.item).encode()
    return zlib.compress(
        b"".join([header, b"\n", *(each.tobytes() for each in arrays.values())]), 1
    )


def unpack_flat(content: bytes, kind: type[Record]) -> Record:
    try:
        flat = zlib.decompress(content)
        offset = flat.index(b"\n") + 1
        values, shapes = json.loads(flat[:offset])
        for name, (dtype, shape, is_tuple) in shapes.items():
            # The copy is aligned and writable, as the compiled kernels need.
            array = np.ndarray(shape, _plain(dtype), flat, offset).copy()
            values[name] = tuple(array.tolist()) if is_tuple else array
            offset += array.nbytes
        return kind(**values)
    except (AttributeError, TypeError, ValueError, zlib.error) as error:
        raise InputError(f"The cached {kind.__name__.lower()} is damaged: {error}.") from None


def _plain(dtype: str) -> np.dtype[Any]:
    """Bytes must never be taken for pointers to objects."""
    if (parsed := np.dtype(dtype)).hasobject:
        raise ValueError("it holds objects")
    return parsed
