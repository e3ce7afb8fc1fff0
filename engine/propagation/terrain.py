"""The heights around a cluster, cut from an elevation file and stored with its scenario."""

from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from engine.common.arrays import Complexes, Floats
from engine.common.errors import InputError
from engine.common.imported import Imported
from engine.common.packed import PackedArray
from engine.network.places import PLANE_RANGE_M, Frame, Name
from engine.propagation.diffraction import Heights

MAX_POSTS = 1_100_000
# From the deepest sea bed to the highest summit.
HEIGHT_RANGE_M = (-11_100.0, 8_900.0)
# Places at which a quadratic is fitted, across a square from −1 − i to 1 + i.
LATTICE = np.add.outer(np.linspace(-1.0, 1.0, 5), np.linspace(-1j, 1j, 5)).ravel()
_VOID_CM = -(2**24)

_Coordinate = Annotated[float, Field(ge=PLANE_RANGE_M[0], le=PLANE_RANGE_M[1])]
_Quadratic = Annotated[tuple[_Coordinate, ...], Field(min_length=6, max_length=6)]
_Count = Annotated[int, Field(ge=1)]


def quadratic_at(points: Complexes, factors: Complexes) -> Complexes:
    """(P,), at points x + iy. The six factors are of 1, x, y, x², x y and y²."""
    parts = np.column_stack([factors.real, factors.imag])
    return (_terms(points) @ parts).view(complex).ravel()


def fitted_quadratic(points: Complexes, values: Complexes) -> Complexes:
    """The factors with which `quadratic_at` comes nearest these values."""
    sizes = np.abs(terms := _terms(points)).max(axis=0)
    return np.linalg.lstsq(terms / sizes, values)[0] / sizes


def _terms(points: Complexes) -> Floats:
    x, y = points.real, points.imag
    return np.array([np.ones(len(points)), x, y, x * x, x * y, y * y]).T


class Terrain(Imported):
    """The file's own posts, so that no ridge is smoothed, and where each of them stands.

    Across a cluster, any map projection is a quadratic to well within a metre. So stored work
    holds that quadratic, and needs no coordinate system.
    """

    source: Name = ""
    centre: tuple[_Coordinate, _Coordinate]
    """Longitude and latitude, or x and y, as in the list of sites."""
    on_earth: bool
    column: _Quadratic
    row: _Quadratic
    """A place's column and row, as factors for `quadratic_at`, in metres from the centre."""
    shape: tuple[_Count, _Count]
    steps_cm: PackedArray
    """Each height less the one before it, row by row, which packs better than the heights do."""

    @classmethod
    def of(cls, source: str, frame: Frame, to_pixel: Complexes, heights_m: Any) -> Self:
        """to_pixel: (6,), column + i row. heights_m: (rows, columns), with NaN for a void."""
        centimetres = np.nan_to_num(np.rint(100.0 * heights_m.astype(float)), nan=_VOID_CM)
        return cls(
            source=source,
            centre=(frame.centre.real, frame.centre.imag),
            on_earth=frame.on_earth,
            column=to_pixel.real.tolist(),
            row=to_pixel.imag.tolist(),
            shape=heights_m.shape,
            steps_cm=PackedArray.of(np.diff(centimetres.ravel(), prepend=0.0), "int32"),
        )

    def __str__(self) -> str:
        rows_km, columns_km = np.array(self.shape) * self.spacing_m[::-1] / 1000.0
        return f"{self.source} ({columns_km:,.1f} × {rows_km:,.1f} km)"

    def __repr__(self) -> str:
        return f"<{self}>"

    @property
    def frame(self) -> Frame:
        return Frame(complex(*self.centre), self.on_earth)

    @property
    def spacing_m(self) -> Floats:
        """Between columns, and between rows."""
        return 1.0 / np.linalg.norm([self.column[1:3], self.row[1:3]], axis=1)

    @cached_property
    def heights_m(self) -> Heights:
        centimetres = self.steps_cm.values.cumsum(dtype=np.int64).reshape(self.shape)
        return np.where(centimetres == _VOID_CM, np.nan, centimetres / 100.0).astype(np.float32)

    @cached_property
    def has_voids(self) -> bool:
        return bool(np.isnan(self.heights_m).any())

    @model_validator(mode="after")
    def _check_heights(self) -> Self:
        if (posts := self.shape[0] * self.shape[1]) > MAX_POSTS:
            raise InputError(f"The terrain has {posts:,} heights; allowed: {MAX_POSTS:,}.")
        try:
            known_m = self.heights_m[~np.isnan(self.heights_m)]
            sound = HEIGHT_RANGE_M[0] <= known_m.min() <= known_m.max() <= HEIGHT_RANGE_M[1]
        except ValueError:
            sound = False
        posts_per_m2 = abs(self.column[1] * self.row[2] - self.column[2] * self.row[1])
        on_the_globe = not self.on_earth or abs(self.centre[1]) <= 90.0
        if not (sound and on_the_globe and 1e-12 < posts_per_m2 < 1e6):
            raise InputError("The stored terrain is damaged. Import its elevation file again.")
        return self
