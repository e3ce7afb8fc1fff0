"""Long arrays inside a scenario: exact, compact, and fit for TOML and JSON."""

import base64
import zlib
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from engine.common.errors import InputError
from engine.common.validation import ValidatedModel

_MOST_VALUES = 100_000_000
NumberType = Literal["int8", "uint8", "int16", "int32"]


class PackedArray(ValidatedModel):
    """Whole numbers along one axis."""

    type: NumberType
    size: int = Field(ge=0, le=_MOST_VALUES)
    data: str = Field(repr=False)
    """Little-endian, compressed by zlib, in base64."""

    @classmethod
    def of(cls, values: ArrayLike, type: NumberType, *, is_noisy: bool = False) -> Self:
        """Each value is rounded to the nearest that the type can hold.

        is_noisy: whether only runs of one value repeat, so that a search for more is wasted.
        """
        whole, limits = np.asarray(values), np.iinfo(type)
        if whole.dtype != _little_endian(type):
            whole = np.rint(whole).clip(limits.min, limits.max).astype(_little_endian(type))
        packer = zlib.compressobj(3, strategy=zlib.Z_RLE if is_noisy else zlib.Z_DEFAULT_STRATEGY)
        data = base64.b64encode(packer.compress(whole.tobytes()) + packer.flush()).decode()
        return cls(type=type, size=whole.size, data=data)

    @cached_property
    def values(self) -> np.ndarray:
        dtype = _little_endian(self.type)
        # One byte too many is enough to tell data that is longer than it says.
        most_bytes = self.size * dtype.itemsize + 1
        content = zlib.decompressobj().decompress(base64.b64decode(self.data), most_bytes)
        return np.frombuffer(content, dtype).reshape(self.size)

    @model_validator(mode="after")
    def _check_data(self) -> Self:
        try:
            _ = self.values
        except (ValueError, zlib.error):
            raise InputError("A stored array is damaged: its data does not fit its size.") from None
        return self


def _little_endian(type: NumberType) -> np.dtype:
    return np.dtype(type).newbyteorder("<")
