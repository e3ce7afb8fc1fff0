"""Imported lists of places, and the flat frame in which a cluster of them is planned."""

from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from engine.arrays import Complexes, Floats
from engine.declared import Declared
from engine.errors import InputError

MAX_PLACES = 1_000_000


class PlaceList(Declared):
    """Sites or users, a column to a field. Positions are in degrees of WGS 84."""

    source: str = ""
    """The name of the file that they came from."""
    names: tuple[str, ...] = ()
    """Empty, or one a place."""
    latitude: tuple[float, ...]
    longitude: tuple[float, ...]

    def __len__(self) -> int:
        return len(self.latitude)

    def __bool__(self) -> bool:
        return True

    def __str__(self) -> str:
        return f"{self.source} ({len(self):,} places)"

    def __repr__(self) -> str:
        return f"<{len(self)} places from {self.source!r}>"

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if not 1 <= len(self) <= MAX_PLACES:
            raise InputError(f"The list has {len(self)} places; allowed: 1 to {MAX_PLACES:,}.")
        if len(self.longitude) != len(self) or len(self.names) not in (0, len(self)):
            raise InputError("The list's names, latitudes and longitudes differ in number.")
        for name, limit in (("latitude", 90), ("longitude", 180)):
            farthest = max(getattr(self, name), key=abs)
            if abs(farthest) > limit:
                raise InputError(f"A {name} is {farthest:g}; allowed: -{limit} to {limit}.", name)
        return self


class Frame(NamedTuple):
    """An azimuthal equidistant projection. A position is x + iy, in metres east and north."""

    latitude: float
    longitude: float

    def to_metres(self, places: PlaceList) -> Complexes:
        ones = np.ones(len(places))
        azimuth, _, distance_m = _ellipsoid().inv(
            self.longitude * ones,
            self.latitude * ones,
            np.array(places.longitude),
            np.array(places.latitude),
        )
        return distance_m * np.exp(1j * np.radians(90.0 - azimuth))

    def to_degrees(self, position_m: Complexes) -> tuple[Floats, Floats]:
        """Latitudes and longitudes."""
        ones = np.ones(len(position_m))
        azimuth = 90.0 - np.degrees(np.angle(position_m))
        longitude, latitude, _ = _ellipsoid().fwd(
            self.longitude * ones, self.latitude * ones, azimuth, np.abs(position_m)
        )
        return latitude, longitude


def central_place(places: PlaceList) -> Frame:
    """The frame about the place nearest the list's median position."""
    # Longitudes are taken relative to the first, so that a list may span the date line.
    first = places.longitude[0]
    east = (np.array(places.longitude) - first + 180.0) % 360.0 - 180.0
    median = Frame(float(np.median(places.latitude)), first + float(np.median(east)))
    nearest = int(np.abs(median.to_metres(places)).argmin())
    return Frame(places.latitude[nearest], places.longitude[nearest])


@cache
def _ellipsoid() -> Any:
    from pyproj import Geod  # Only scenarios with a site list pay for this import.

    return Geod(ellps="WGS84")
