"""The carriers of a list of cells, each known by its frequency in MHz."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.common.errors import InputError, shown
from engine.common.phrases import listed
from engine.network import bands
from engine.network.places import PlaceList

_PAIR = re.compile(r"([\d.]+)\s*(?:mhz)?\s*[=:]\s*(\d+(?:\.\d+)?)\s*(?:mhz)?", re.IGNORECASE)
_BANDWIDTH_RANGE_MHZ = (0.1, 2000.0)


class Carrier(NamedTuple):
    mhz: float
    channel: int | None
    band: int | None
    technology: str | None
    cell_count: int

    def __str__(self) -> str:
        return f"{self.mhz:g} MHz" + ("" if self.channel is None else f" ({self.channel})")


def carrier_mhz(cell: Mapping[str, Any]) -> float | None:
    return round(1e3 * cell["carrier_ghz"], 2) if cell.get("carrier_ghz") else None


@lru_cache(maxsize=8)
def carriers_of(sites: PlaceList) -> list[Carrier]:
    """The one with the most cells first. Of equals, the lowest."""
    if not (sites.sectors and sites.sectors.gives("carrier_ghz")):
        return []
    columns = [sites.sectors.column(name) for name in ("channel", "band", "technology")]
    each_mhz = [carrier_mhz({"carrier_ghz": ghz}) for ghz in sites.sectors.column("carrier_ghz")]
    found = []
    for mhz, count in Counter(filter(None, each_mhz)).items():
        row = each_mhz.index(mhz)
        channel, band, technology = (column[row] if column else None for column in columns)
        band = band or bands.band_of_frequency(mhz, technology)
        found.append(Carrier(mhz, channel, band, technology, count))
    return sorted(found, key=lambda each: (-each.cell_count, each.mhz))


def nearest_carrier_mhz(sites: PlaceList, mhz: float | None) -> float | None:
    if mhz is None or not (carriers := carriers_of(sites)):
        return None
    return min((each.mhz for each in carriers), key=lambda own: abs(own - mhz))


@lru_cache(maxsize=8)
def is_on_carrier(sites: PlaceList, mhz: float | None) -> Bools:
    """For each site, whether it has a cell on the nearest carrier, or on none that is stated."""
    if (mhz := nearest_carrier_mhz(sites, mhz)) is None:
        return np.ones(len(sites), np.bool_)
    assert sites.sectors is not None
    site = np.array(sites.sectors.place) - 1
    is_other = np.abs(1e3 * np.array(sites.sectors.column("carrier_ghz"), np.float64) - mhz) > 0.006
    return ~np.isin(np.arange(len(sites)), np.setdiff1d(site, site[~is_other]))


def unplanned_mhz(sites: PlaceList | None, numbers: list[int], planned: set[Any]) -> Floats:
    """For each of these sites, the downlink bandwidth of its cells on all but these carriers."""
    found = np.zeros(len(numbers))
    if not (sites and sites.sectors):
        return found
    others = {it.mhz: it for it in carriers_of(sites) if it.mhz not in planned}
    for row, number in enumerate(numbers if others else ()):
        for cell in sites.sectors.of(number) if number <= len(sites) else ():
            if (it := others.get(carrier_mhz(cell) or 0.0)) and it.band:
                usual_mhz = bands.typical_bandwidth_mhz(it.band, it.technology)
                mhz = cell.get("bandwidth_mhz") or usual_mhz
                found[row] += mhz * (bands.TDD_DOWNLINK_SHARE if bands.is_tdd(it.band) else 1.0)
    return found


def named_carriers(carriers: list[Carrier], name: str, field: str) -> list[Carrier]:
    """By channel number, else by frequency, else all of the band that has that nickname."""
    number = float(name) if re.fullmatch(r"\d+(\.\d+)?", name.strip()) else -1.0
    band = bands.band_of_frequency(number)
    found = (
        [each for each in carriers if each.channel == number]
        or [each for each in carriers if abs(each.mhz - number) < 0.06]
        or [each for each in carriers if band and each.band == band]
    )
    if not found:
        known = listed(list(map(str, carriers)), 12) if carriers else "none"
        raise InputError(f"{field} names {shown(name)}; the list's carriers are {known}.", field)
    return found


def stated_bandwidths_mhz(sites: PlaceList, text: str | None) -> dict[float, float]:
    """By carrier, from a text such as "1617=20; 800=10"."""
    found, (least, most) = {}, _BANDWIDTH_RANGE_MHZ
    for part in filter(str.strip, re.split("[;,]", text or "")):
        if not (pair := _PAIR.fullmatch(part.strip())) or not least <= float(pair[2]) <= most:
            raise InputError(
                f"carrier_bandwidths has {shown(part.strip())}; allowed: an EARFCN or a frequency, "
                f"and from {least:g} to {most:g} MHz, as in 1617=20; 800=10.",
                "carrier_bandwidths",
            )
        for each in named_carriers(carriers_of(sites), pair[1], "carrier_bandwidths"):
            found[each.mhz] = float(pair[2])
    return found
