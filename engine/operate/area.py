"""The area that a set of awake cells keeps above a level, out of what they cover all awake."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from engine.common.arrays import Bools, Floats, Integers
from engine.demand.survey import nearest
from engine.network.network import Network
from engine.operate.guards import least_kept, uses, with_total
from engine.propagation.gains import Gains
from engine.propagation.model import Propagation

# A whole network's pixels are a tenth of its sites' spacing, unless that makes too many levels.
_PIXELS_BETWEEN_SITES, _MOST_LEVELS = 10, 12_000_000
_PIXELS_IN_A_ROW = 2**31
_LTE_FIRST_DB = 1000.0


class Reach(NamedTuple):
    """The pixels in which one cell is heard, by any numbers that tell them apart."""

    cell: int
    pixels: Integers
    level_dbm: Floats


class Lattice(NamedTuple):
    """Pixels' centres at `origin_m + step_m (column + i row)`, within any bounds on those."""

    origin_m: complex
    step_m: float
    columns: int = _PIXELS_IN_A_ROW
    rows: int = _PIXELS_IN_A_ROW

    @classmethod
    def around(cls, network: Network, propagation: Propagation, level_dbm: float) -> "Lattice":
        sites_m, reach_m = network.sites.position_m, np.zeros(len(network.cells))
        for own, gains in _by_carrier(network, propagation):
            for mast, members in enumerate(gains.members):
                reach_m[own[members]] = gains.reach_m(mast, level_dbm)
        spacing_m = np.median(np.abs(sites_m[nearest(sites_m, sites_m, 2)[:, -1]] - sites_m))
        most = max(_MOST_LEVELS, 1000 * len(reach_m))
        least_m = float(np.sqrt(np.pi * (reach_m @ reach_m) / most))
        finest_m = float(np.minimum(spacing_m, np.median(reach_m))) / _PIXELS_BETWEEN_SITES
        step_m = max(finest_m, least_m, 1.0)
        return cls(-step_m * _PIXELS_IN_A_ROW / 2 * (1 + 1j), step_m)

    def reaches(self, network: Network, model: Propagation, least_dbm: float) -> Iterator[Reach]:
        """Outdoors, and with no shadowing."""
        for own, gains in _by_carrier(network, model):
            for mast, members in enumerate(gains.members):
                centre = (gains.masts_m[mast] - self.origin_m) / self.step_m
                radius = gains.reach_m(mast, least_dbm) / self.step_m
                column, row = (
                    np.arange(max(int(at - radius), 0), min(int(at + radius) + 1, count))
                    for at, count in ((centre.real, self.columns), (centre.imag, self.rows))
                )
                grid = (column[:, None] + 1j * row).ravel()
                grid = grid[np.abs(grid - centre) <= radius]
                places_m = self.origin_m + self.step_m * grid
                pixels = grid.real.astype(np.int64) * _PIXELS_IN_A_ROW + grid.imag.astype(np.int64)
                levels_dbm = gains.sector_db(members, places_m) + gains.reference_dbm[members, None]
                levels_dbm += gains.mean_path_db(slice(mast, mast + 1), places_m)
                for cell, level_dbm in zip(own[members].tolist(), levels_dbm, strict=True):
                    heard = level_dbm >= least_dbm
                    yield Reach(cell, pixels[heard], level_dbm[heard].astype(np.float32))


def _by_carrier(network: Network, propagation: Propagation) -> Iterator[tuple[Integers, Gains]]:
    for carrier in range(len(network.carriers)):
        own = np.flatnonzero(network.carrier == carrier)
        yield own, Gains(propagation.on(network.cells.carrier_ghz[own[0]]), network.select(own))


class CoveredArea:
    """Pixels that the same cells cover are one patch, so a set's share takes one sparse product.

    A pixel is the own area of its strongest cell's site. One that LTE covers, only LTE can keep.
    """

    def __init__(self, network: Network, reaches: list[Reach], pixel_count: int) -> None:
        """The pixels are numbered from 0."""
        cells, best = network.cells, np.zeros(pixel_count, np.int64)
        best_dbm = np.full(pixel_count, -np.inf)
        for cell, pixels, level_dbm in reaches:
            level_dbm = level_dbm + _LTE_FIRST_DB * (not cells.is_nr[cell])
            better = level_dbm > best_dbm[pixels]
            best[pixels[better]], best_dbm[pixels[better]] = cell, level_dbm[better]
        own = {
            it.cell: it.pixels[cells.is_nr[best[it.pixels]] == cells.is_nr[it.cell]]
            for it in reaches
        }
        # Sums of random numbers tell sets of cells apart.
        marks, kinds = np.random.default_rng(0).integers(2**62, size=len(cells)), cells.site[best]
        for cell, pixels in own.items():
            kinds[pixels] += marks[cell]
        covered = np.flatnonzero(np.isfinite(best_dbm))
        _, firsts, sizes = np.unique(kinds[covered], return_index=True, return_counts=True)
        patch = np.full(pixel_count, -1, np.int32)
        patch[covered[firsts]] = np.arange(len(firsts))
        patches = [patch[own[cell]][patch[own[cell]] >= 0] for cell in range(len(cells))]
        rows, starts = np.concatenate(patches), np.cumsum([0, *map(len, patches)])
        covers = np.ones(len(rows), np.float32), rows, starts
        self._covers = sparse.csc_array(covers, (len(firsts), len(cells))).tocsr()
        self._site, self._pixels = cells.site[best[covered[firsts]]], sizes.astype(np.float64)
        self._site_count = len(network.sites.number)
        self._whole = self._by_site(self._pixels)

    def share(self, awake: Bools) -> float:
        """Of what all the cells cover."""
        whole = self._whole.sum()
        return float(self._pixels @ (self._covering(awake) > 0) / whole) if whole else 1.0

    def spare(self, awake: Bools, serve: float) -> Floats:
        """(M + 1,): the pixels that may still be lost. It is negative where too many are."""
        kept = self._by_site(self._pixels * (self._covering(awake) > 0))
        return with_total(kept) - least_kept(self._whole, serve)

    def uses(self, awake: Bools, serve: float) -> sparse.csr_array:
        """(N, M + 1): of what is to spare, the share that each awake cell covers alone."""
        alone = np.flatnonzero(self._covering(awake) == 1)
        # The only awake cell's index is the sum of all awake ones'.
        cell = (self._covers[alone] @ (awake * np.arange(len(awake)))).astype(np.int64)
        where = np.stack([self._site[alone], np.full(len(alone), self._site_count)])
        return uses(cell, where, self._pixels[alone], self.spare(awake, serve), len(awake))

    def regained(self, awake: Bools, site: int | None = None) -> Floats:
        """(N,): the pixels that waking each cell would cover again, of one site or of all."""
        is_lost = self._covering(awake) == 0
        lost = np.flatnonzero(is_lost if site is None else is_lost & (self._site == site))
        return self._pixels[lost] @ self._covers[lost]

    def _covering(self, awake: Bools) -> Floats:
        return self._covers @ awake.astype(np.float32)

    def _by_site(self, pixels: Floats) -> Floats:
        return np.bincount(self._site, pixels, self._site_count).astype(np.float64)


def covered_areas(
    network: Network, reaches: Iterable[Reach], levels_dbm: list[float]
) -> list[CoveredArea]:
    """One for each level."""
    reaches = list(reaches)
    numbers = np.sort(np.concatenate([each.pixels for each in reaches]))
    numbers = numbers[np.diff(numbers, prepend=-1) != 0]
    reaches = [it._replace(pixels=np.searchsorted(numbers, it.pixels)) for it in reaches]

    def above(reach: Reach, level_dbm: float) -> Reach:
        kept = reach.level_dbm >= level_dbm
        return Reach(reach.cell, reach.pixels[kept], reach.level_dbm[kept])

    return [
        CoveredArea(network, [above(each, level_dbm) for each in reaches], len(numbers))
        for level_dbm in levels_dbm
    ]
