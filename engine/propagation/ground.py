"""Terrain in the frame of a network: heights at places, and paths between them."""

from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Complexes, Floats
from engine.network.places import Frame
from engine.propagation.diffraction import (
    EARTH_RADIUS_M,
    Ends,
    Paths,
    heights_at,
    rises_m,
    trace_paths,
    wavelength_m,
)
from engine.propagation.terrain import LATTICE, Terrain, fitted_quadratic, quadratic_at


class Profile(NamedTuple):
    """One path, at its ends and wherever it crosses a row or a column of the terrain."""

    distance_m: Floats
    ground_m: Floats
    """NaN where the terrain has no height."""
    ray_m: Floats
    """The ray's altitude, which sags by the Earth's bulge."""
    fresnel_m: Floats
    """The radius of the first Fresnel zone."""
    diffraction_db: float
    blocked: bool


class Ground:
    def __init__(self, terrain: Terrain, frame: Frame) -> None:
        self._grid, self.spacing_m = terrain.heights_m, terrain.spacing_m
        # The cluster's centre may have moved since the terrain was cut.
        lattice_m = LATTICE * terrain.spacing_m.max() * max(terrain.shape) / 2.0
        pixels = quadratic_at(lattice_m, terrain.column + 1j * np.array(terrain.row))
        lattice_m = frame.to_metres(terrain.frame.to_coordinates(lattice_m))
        self._middle_m = lattice_m.mean()
        self._to_pixel = fitted_quadratic(lattice_m - self._middle_m, pixels)

    def pixels(self, places_m: Complexes) -> Complexes:
        return quadratic_at(places_m - self._middle_m, self._to_pixel)

    def spans(self, pixels: Complexes) -> Bools:
        """Whether each is within the terrain's edges."""
        rows, columns = self._grid.shape
        from_middle = pixels - complex(columns - 1, rows - 1) / 2.0
        return (np.abs(from_middle.real) <= columns / 2.0) & (
            np.abs(from_middle.imag) <= rows / 2.0
        )

    def height_m(self, places_m: Complexes) -> Floats:
        """(P,), with NaN off the terrain and on a void."""
        return heights_at(self._grid, self.pixels(places_m))

    def ends(self, places_m: Complexes, heights_m: Floats | float) -> Ends:
        """Antennas at these places, so high above the ground."""
        pixels = self.pixels(places_m)
        above_m = np.full(len(pixels), heights_m, float)
        return Ends(np.array(places_m, complex), pixels, heights_at(self._grid, pixels), above_m)

    def paths(self, masts: Ends, places: Ends, carrier_ghz: float) -> Paths:
        return trace_paths(self._grid, masts, places, carrier_ghz)

    def rise_m(self, masts: Ends, places: Ends) -> Floats:
        return rises_m(self._grid, masts, places)

    def profile(self, mast: Ends, place: Ends, carrier_ghz: float, more: int = 0) -> Profile:
        """Of one mast and one place. So many `more` points, closer at the ends, round a drawing."""
        start, end = mast.pixel[0], place.pixel[0]
        shares = [(1.0 - np.cos(np.linspace(0.0, np.pi, more + 2))) / 2.0]
        for first, last in ((start.real, end.real), (start.imag, end.imag)):
            low, high = np.clip(sorted((first, last)), -1.0, max(self._grid.shape))
            lines = np.arange(np.floor(low) + 1.0, high)
            shares.append((lines - first) / (last - first))
        t = np.unique(np.concatenate(shares))
        ground_m = heights_at(self._grid, start + t * (end - start))
        known_m = ground_m[~np.isnan(ground_m)]
        first_m, last_m = known_m[[0, -1]] if known_m.size else (0.0, 0.0)
        first_m, last_m = first_m + mast.height_m[0], last_m + place.height_m[0]
        length_m = abs(place.position_m[0] - mast.position_m[0])
        bulge_m = t * (1.0 - t) * length_m**2 / (2.0 * EARTH_RADIUS_M)
        path = self.paths(mast, place, carrier_ghz)
        return Profile(
            t * length_m,
            ground_m,
            first_m + t * (last_m - first_m) - bulge_m,
            np.sqrt(wavelength_m(carrier_ghz) * length_m * t * (1.0 - t)),
            path.diffraction_db.item(),
            path.blocked.item(),
        )
