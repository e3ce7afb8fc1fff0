"""Imported lists of places, and the flat frame in which a cluster of them is planned."""

from collections.abc import Mapping
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    StringConstraints,
    create_model,
    model_validator,
)

from engine.common.arrays import Complexes, Floats
from engine.common.errors import InputError
from engine.common.imported import Imported
from engine.common.validation import Parameter, ValidatedModel
from engine.network.attributes import ATTRIBUTES, CELL_ATTRIBUTES, MAX_TEXT_LENGTH, RRH_ATTRIBUTES

MAX_PLACES = 1_000_000
PLANE_RANGE_M = (-1e8, 1e8)

Name = Annotated[str, StringConstraints(max_length=MAX_TEXT_LENGTH)]


def _within(limits: tuple[float | None, float | None]) -> Any:
    return Field(ge=limits[0], le=limits[1])


class _Positions(Imported):
    source: Name = ""
    """The name of the file that they came from."""
    names: tuple[Name, ...] = ()
    latitude: tuple[Annotated[float, _within((-90, 90))], ...] = ()
    longitude: tuple[Annotated[float, _within((-180, 180))], ...] = ()
    x_m: tuple[Annotated[float, _within(PLANE_RANGE_M)], ...] = ()
    y_m: tuple[Annotated[float, _within(PLANE_RANGE_M)], ...] = ()


def _with_columns(base: type[ValidatedModel], attributes: Mapping[str, Parameter]) -> Any:
    """`base` with a column for each attribute."""

    def blanks_are_none(column: Any) -> Any:
        # A scenario file writes "" for an entry that has no value, since TOML has no null.
        return [None if it == "" else it for it in column] if isinstance(column, list) else column

    columns: dict[str, Any] = {}
    for name, each in attributes.items():
        entry: Any = (
            Name if each.kind is str else Annotated[each.kind, _within((each.least, each.most))]
        )
        columns[name] = (Annotated[tuple[entry | None, ...], BeforeValidator(blanks_are_none)], ())
    return create_model(f"{base.__name__}Columns", __base__=base, **columns)


class _Sectors(ValidatedModel):
    place: tuple[Annotated[int, Field(ge=1)], ...]
    """The number of each one's site."""


if TYPE_CHECKING:
    _Columns = _Positions
    _SectorColumns = _Sectors
else:
    _Columns = _with_columns(_Positions, ATTRIBUTES)
    _SectorColumns = _with_columns(_Sectors, RRH_ATTRIBUTES)


class SectorList(_SectorColumns):
    """An entry for each cell, on every carrier, with a column for each of `RRH_ATTRIBUTES`."""

    @cached_property
    def _entries_by_place(self) -> dict[int, list[int]]:
        entries: dict[int, list[int]] = {}
        for index, number in enumerate(self.place):
            entries.setdefault(number, []).append(index)
        return entries

    def gives(self, attribute: str) -> bool:
        return bool(self.column(attribute))

    def column(self, attribute: str) -> tuple[Any, ...]:
        return getattr(self, attribute)

    def of(self, number: int) -> list[dict[str, Any]]:
        """The attributes of each cell of that site."""
        columns = {name: values for name, values in self if values and name != "place"}
        return [
            {name: values[index] for name, values in columns.items() if values[index] is not None}
            for index in self._entries_by_place.get(number, [])
        ]

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if {len(column) for _, column in self if column} != {len(self.place)}:
            raise InputError("The list's columns of sectors differ in length.")
        return self


class PlaceList(_Columns):
    """Sites or users: names, positions, and a column for each of `ATTRIBUTES`.

    A column is empty, or has an entry for every place. Positions are in degrees of WGS 84, or else
    in metres east and north of any origin.
    """

    sectors: SectorList | None = None

    def __len__(self) -> int:
        return len(self.latitude or self.x_m)

    def __eq__(self, other: object) -> bool:
        """Two equal lists share their columns from then on, so they compare at once next time."""
        if equal := super().__eq__(other):
            vars(other).update(self)
        return equal

    def __hash__(self) -> int:
        """Of a few entries, since a national list is a key of the caches that every draw uses."""
        return hash((self.source, len(self), self.latitude[:8], self.x_m[:8]))

    def __str__(self) -> str:
        return f"{self.source} ({len(self):,} places)"

    def __repr__(self) -> str:
        return f"<{self}>"

    def summary(self) -> dict[str, Any]:
        others = ("source", "names", "sectors", *Imported.model_fields)
        columns = {name: values for name, values in self if values and name not in others}
        points = []
        for index, name in enumerate(self.names or [""] * len(self)):
            listed = self.sectors.of(index + 1) if self.sectors else []
            sectors = [{"downtilt_deg": None, **each} for each in listed if "azimuth_deg" in each]
            point = {"name": name or str(index + 1), "latitude": None, "longitude": None}
            point |= {column: values[index] for column, values in columns.items()}
            if listed and not sectors:
                point |= {key: it for key, it in listed[0].items() if key in CELL_ATTRIBUTES}
            points.append({**point, "sectors": sectors})
        return {"kind": "places", "points": points}

    @property
    def on_earth(self) -> bool:
        return bool(self.latitude)

    @cached_property
    def coordinates(self) -> Complexes:
        """Longitude + i latitude, or x + iy."""
        return np.array(self.longitude or self.x_m) + 1j * np.array(self.latitude or self.y_m)

    def column(self, attribute: str) -> tuple[Any, ...]:
        return getattr(self, attribute)

    def entry(self, column: str, number: int) -> Any:
        """Of the place with that number, counted from 1. None if there is no such column."""
        values = getattr(self, column)
        return values[number - 1] if values else None

    def attributes(self, number: int) -> dict[str, Any]:
        """Those that the list gives the place with that number."""
        entries = {name: self.entry(name, number) for name in ATTRIBUTES}
        return {name: value for name, value in entries.items() if value is not None}

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if not 1 <= len(self) <= MAX_PLACES:
            raise InputError(f"The list has {len(self):,} places; allowed: 1 to {MAX_PLACES:,}.")
        columns = ("names", "latitude", "longitude", "x_m", "y_m", *ATTRIBUTES)
        filled = {name: len(self.column(name)) for name in columns if self.column(name)}
        pair = filled.keys() & {"latitude", "longitude", "x_m", "y_m"}
        paired = pair in ({"latitude", "longitude"}, {"x_m", "y_m"})
        if not paired or set(filled.values()) != {len(self)}:
            raise InputError(
                "The list's columns differ in length, or lack one pair of coordinates."
            )
        return self


class Frame(NamedTuple):
    """Metres east and north of a centre, as x + iy. On Earth, azimuthal equidistant."""

    centre: complex
    """In the coordinates of a `PlaceList`."""
    on_earth: bool

    def __str__(self) -> str:
        if self.on_earth:
            return f"{self.centre.imag:.5f}, {self.centre.real:.5f}"
        return f"x {self.centre.real:,.0f} m, y {self.centre.imag:,.0f} m"

    def to_metres(self, coordinates: Complexes) -> Complexes:
        if not self.on_earth:
            return coordinates - self.centre
        azimuth, _, distance_m = _ellipsoid().inv(
            *self._centres(coordinates), coordinates.real, coordinates.imag
        )
        return distance_m * np.exp(1j * np.radians(90.0 - np.asarray(azimuth)))

    def to_coordinates(self, position_m: Complexes) -> Complexes:
        if not self.on_earth:
            return position_m + self.centre
        azimuth = 90.0 - np.degrees(np.angle(position_m))
        longitude, latitude, _ = _ellipsoid().fwd(
            *self._centres(position_m), azimuth, np.abs(position_m)
        )
        return longitude + 1j * np.asarray(latitude)

    def _centres(self, like: Complexes) -> tuple[Floats, Floats]:
        return np.full(len(like), self.centre.real), np.full(len(like), self.centre.imag)


@lru_cache(maxsize=8)
def positions_m(places: PlaceList, frame: Frame) -> Complexes:
    """Kept, since a national list takes longer to project than its cluster takes to solve."""
    return frame.to_metres(places.coordinates)


@lru_cache(maxsize=8)
def central_place(places: PlaceList) -> Frame:
    """The frame about the place nearest the list's median position."""
    points = places.coordinates
    east = points.real - points[0].real
    if places.on_earth:
        # Longitudes are taken relative to the first, so that a list may span the date line.
        east = (east + 180.0) % 360.0 - 180.0
    median = Frame(
        complex(points[0].real + np.median(east), np.median(points.imag)), places.on_earth
    )
    return Frame(complex(points[np.abs(median.to_metres(points)).argmin()]), places.on_earth)


@cache
def _ellipsoid() -> Any:
    from pyproj import Geod  # Only scenarios with a site list pay for this import.

    return Geod(ellps="WGS84")
