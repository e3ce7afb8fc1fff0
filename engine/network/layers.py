"""How the cells of one site go together: which share a radio, and which only add capacity."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from engine.common.arrays import Bools, Integers
from engine.network.network import Network

_SAME_SECTOR_DEG = 30.0
# Lower carriers reach indoors where no other does.
_LEAST_CAPACITY_GHZ = 1.0


def shared_radios(network: Network, radio_ids: Sequence[str | None]) -> Integers:
    """(N,): the first cell of each one's radio.

    Unless they are named, a cell joins the first of its sector on another carrier of its band.
    """
    radio, band, carrier = np.arange(len(radio_ids)), network.cells.band, network.carrier
    for members, alike in sectors_of(network):
        for row, cell in enumerate(members):
            for column, first in enumerate(members[:row]):
                if radio_ids[cell] or radio_ids[first]:
                    shares = radio_ids[cell] == radio_ids[first]
                else:
                    is_other = radio[first] == first and carrier[cell] != carrier[first]
                    shares = is_other and alike[row, column] and 0 < band[cell] == band[first]
                if shares:
                    radio[cell] = radio[first]
                    break
    return radio


def capacity_cells(network: Network, coverage_layer: Collection[int] | None = None) -> Bools:
    """(N,): those whose sector has a cell on a more widespread carrier. NR never covers LTE.

    coverage_layer: numbers of carriers. If it is given, they are the cells of all others.
    """
    cells, carrier = network.cells, network.carrier
    if coverage_layer is not None:
        return ~np.isin(carrier, list(coverage_layer))
    site_counts = np.bincount(np.unique(np.column_stack([carrier, cells.site]), axis=0)[:, 0])
    # Carriers are numbered from the lowest, which wins a tie.
    spread = (site_counts - np.arange(len(site_counts)) / len(site_counts))[carrier]
    is_covered = np.zeros(len(cells), np.bool_)
    for members, alike in sectors_of(network):
        is_nr = cells.is_nr[members]
        covers = alike & (spread[members] > spread[members, None]) & (is_nr[:, None] | ~is_nr)
        is_covered[members] = covers.any(axis=1)
    return is_covered & (cells.carrier_ghz >= _LEAST_CAPACITY_GHZ)


def sectors_of(network: Network) -> Iterator[tuple[Integers, Bools]]:
    """Each site's n cells, and which two of them point the same way or have no azimuth, (n, n)."""
    cells = network.cells
    order = np.argsort(cells.site, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(cells.site[order])) + 1):
        azimuth_deg = cells.azimuth_deg[members]
        apart_deg = np.abs((azimuth_deg[:, None] - azimuth_deg + 180.0) % 360.0 - 180.0)
        yield members, ~(apart_deg > _SAME_SECTOR_DEG)
