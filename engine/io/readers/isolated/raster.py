"""What the readers of each format of elevation file have in common."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# Many files mark voids with one of these, and do not declare it.
_VOID_MARKS = (-999, -9999, -32767, -32768, -99999, -999999, 32767, 65535)


class Placing(NamedTuple):
    """As x + iy, in the file's coordinates."""

    first_post: complex
    """The middle of the first pixel."""
    per_column: complex
    per_row: complex

    def coordinates(self, pixels: Any) -> Any:
        return self.first_post + pixels.real * self.per_column + pixels.imag * self.per_row

    def pixels(self, coordinates: Any) -> Any:
        """Column + i row."""
        offset = coordinates - self.first_post
        area = (self.per_column.conjugate() * self.per_row).imag
        column = (offset.conjugate() * self.per_row).imag / area
        return column + 1j * (self.per_column.conjugate() * offset).imag / area


class Raster(NamedTuple):
    """A file's header. No height is decoded before `read` is called."""

    shape: tuple[int, int]
    placing: Placing
    read: Callable[[range, range], NDArray[np.float32]]
    """The heights in these rows and columns, with NaN for a void."""
    system: Any = None
    """A `pyproj.CRS`, if the file names one."""
    unit: str = ""
    """Of its heights, if the file names one."""
    is_bytes: bool = False


def with_voids(values: NDArray[Any], declared: float | None = None) -> NDArray[np.float32]:
    heights = values.astype(np.float32)
    void = np.isin(heights, _VOID_MARKS) | ~(np.abs(heights) < 1e9)
    if declared is not None:
        void |= heights == np.float32(declared)
    heights[void] = np.nan
    return heights
