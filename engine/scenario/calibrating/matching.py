"""Which listed sector each point of a drive test belongs to."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.common.arrays import Complexes, Integers
from engine.common.errors import InputError, shown
from engine.common.phrases import counted, listed
from engine.network.places import PlaceList, positions_m
from engine.propagation.calibration.drive_test import DriveTest, LoggedCell, sort_into_squares
from engine.propagation.calibration.points import Points
from engine.scenario.layout import Rrh, rrh_at
from engine.scenario.parameters import Parameters
from engine.scenario.placing.placement import site_rrhs

FARTHEST_M = 35_000.0
# A log gives a channel's frequency, and a list may give only its band's.
_SAME_CHANNEL_GHZ, _SAME_BAND_SHARE = 0.003, 0.08
_SAME_MAST_M, _SAME_AIM_DEG = 30.0, 20.0
_SECTORS_PER_NODE = 256


class Matched(NamedTuple):
    rrhs: list[Rrh]
    """As listed, in the drive test's frame. `Points.sector` is an index into them."""
    points: Points
    notes: list[str]


class _Candidate(NamedTuple):
    rrh: int
    other_cell: str
    """Empty for the sector's own cell."""
    carrier_ghz: float | None


def match(scenario: Parameters, sites: PlaceList, test: DriveTest) -> Matched:
    """By cell id, node and sector, or name, and else by PCI. Of several sectors, the nearest."""
    places_m = test.positions_m
    index = _SectorIndex(scenario, sites, test)
    knows_ids = any(index.named(cell) for cell in test.cells)
    sector, cell_number = np.full(len(places_m), -1), np.zeros(len(places_m), np.int64)
    carrier_ghz = np.zeros(len(places_m))
    other_cells: dict[tuple[str, float], int] = {("", 0.0): 0}
    missed: dict[str, Counter[str]] = defaultdict(Counter)
    order = np.argsort(test.cell.values, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(test.cell.values))[:-1])
    for logged, members in zip(test.cells, groups, strict=False):
        candidates, reason = index.candidates(logged, knows_ids)
        if candidates:
            reason = f"are over {FARTHEST_M / 1000.0:g} km from their sector"
            chosen = _nearest([index.rrhs[it.rrh] for it in candidates], places_m[members])
            for choice in np.unique(chosen[chosen >= 0]).tolist():
                found, taken = candidates[choice], members[chosen == choice]
                key = found.other_cell, _other_carrier_ghz(logged, found)
                sector[taken], carrier_ghz[taken] = found.rrh, key[1] or found.carrier_ghz or 0.0
                cell_number[taken] = other_cells.setdefault(key, len(other_cells))
        if left := int(test.readings.values[members[sector[members] < 0]].sum()):
            missed[reason][str(logged)] += left
    notes = [_missed_note(reason, readings) for reason, readings in missed.items()]
    if not (kept := sector >= 0).any():
        raise InputError(
            f"No reading of {test.source} matches a sector of {sites.source}. {' '.join(notes)} "
            f"The list has {index.examples()}.",
            "drive_test",
        )
    used, sector = np.unique(sector[kept], return_inverse=True)
    cell = np.unique(sector * len(other_cells) + cell_number[kept], return_inverse=True)[1]
    readings = test.readings.values.astype(np.int64)
    points = Points(
        sector, cell, places_m[kept], test.levels[kept], readings[kept], carrier_ghz[kept]
    )
    names = np.array([str(logged) for logged in test.cells], object)
    matched_names = set(names[np.unique(test.cell.values[kept])])
    summary = (
        f"Matched {readings[kept].sum():,} of {counted(readings.sum(), 'reading')}, and "
        f"{len(matched_names):,} of {counted(len(set(names)), 'cell')}, to "
        f"{counted(len(used), 'sector')}."
    )
    return Matched([index.rrhs[it] for it in used], _one_per_square(points), [summary, *notes])


class _SectorIndex:
    """The listed sectors that the drive test could have heard, under every name that they have."""

    def __init__(self, scenario: Parameters, sites: PlaceList, test: DriveTest) -> None:
        self.rrhs: list[Rrh] = []
        self._by_name: dict[str, list[_Candidate]] = defaultdict(list)
        self._by_site_name: dict[str, list[_Candidate]] = defaultdict(list)
        self._by_pci: dict[int, list[_Candidate]] = defaultdict(list)
        masts_m = positions_m(sites, test.frame)
        for number in _sites_in_range(masts_m, sites, test):
            position_m, several = complex(masts_m[number - 1]), bool(scenario.cluster_carrier_mhz)
            places = site_rrhs(scenario, sites, number, position_m, every_carrier=several)
            indices = range(len(self.rrhs), len(self.rrhs) + len(places))
            self.rrhs += [rrh_at(scenario, place, None) for place in places]
            site_name = sites.entry("names", number) or ""
            for rrh, place in zip(indices, places, strict=True):
                candidate = _Candidate(rrh, "", place.listed.get("carrier_ghz"))
                self._by_site_name[_plain(site_name)].append(candidate)
                self._by_name[_plain(self.rrhs[rrh].name)].append(candidate)
            for entry in sites.sectors.of(number) if sites.sectors else ():
                alike = list(indices)
                for name in ("carrier_ghz", "azimuth_deg", "cell_id"):
                    same = [n for n in alike if self.rrhs[n].attributes[name] == entry.get(name)]
                    alike = same or alike
                for rrh in alike:
                    self._add(rrh, entry, site_name)
        self._carriers_ghz = {it.carrier_ghz for each in self._by_pci.values() for it in each}

    def _add(self, rrh: int, entry: Mapping[str, Any], site_name: str) -> None:
        carrier_ghz, planned = entry.get("carrier_ghz"), self.rrhs[rrh].attributes
        # A cell of another carrier on the same antenna tells of the same paths.
        is_own = carrier_ghz in (None, planned["carrier_ghz"])
        own = _Candidate(rrh, "" if is_own else f"{carrier_ghz} GHz", carrier_ghz)
        if "pci" in entry:
            self._by_pci[entry["pci"]].append(own)
        names = {entry[column]: own for column in ("cell_id", "cell_name") if column in entry}
        for other in filter(None, entry.get("other_cell_ids", "").split("|")):
            # With no azimuth, these are more likely a site's other sectors than its other carriers.
            candidate = _Candidate(rrh, other if "azimuth_deg" in entry else "", None)
            if pci := re.fullmatch(r"PCI (\d+)", other):
                self._by_pci[int(pci[1])].append(candidate)
            else:
                names.setdefault(other, candidate)
        for name, candidate in names.items():
            for key in {*_spellings(name), *_spellings(f"{site_name}-{name}")}:
                self._by_name[key].append(candidate)

    def named(self, cell: LoggedCell) -> list[_Candidate]:
        keys = _spellings(cell.name) if cell.name else []
        for known in (self._by_name, self._by_site_name):
            if found := next((known[key] for key in keys if key in known), None):
                return found
        return []

    def candidates(self, cell: LoggedCell, knows_ids: bool) -> tuple[list[_Candidate], str]:
        """The sectors that it could be, or else why it is none.

        knows_ids: whether the list has any of the log's ids. If so, an id that it lacks is of
        another cell, whatever its PCI.
        """
        if cell.mast_m:
            return self._standing_at(cell), "stand where no listed sector does"
        if found := self.named(cell):
            return found, ""
        # The cells of a wide table are titles, which may be PCIs.
        pci = int(cell.name) if cell.pci is None and cell.name.isdecimal() else cell.pci
        if cell.name and (knows_ids or pci is None):
            return [], "have an id or a name that no sector nearby has"
        if pci not in self._by_pci:
            if not cell.name and not self._by_pci:
                # A list without PCIs may have them as its names.
                found = self.named(LoggedCell(name=str(pci)))
            return found, "have no id or PCI that a sector nearby has"
        return self._on_carrier(self._by_pci[pci], cell), "have a PCI listed on another carrier"

    def _standing_at(self, cell: LoggedCell) -> list[_Candidate]:
        def is_aimed_alike(rrh: Rrh) -> bool:
            listed_deg = rrh.attributes["azimuth_deg"]
            if listed_deg is None or cell.azimuth_deg is None:
                return True
            return abs((listed_deg - cell.azimuth_deg + 180.0) % 360.0 - 180.0) <= _SAME_AIM_DEG

        assert cell.mast_m is not None
        mast_m = complex(*cell.mast_m)
        return [
            _Candidate(index, "", None)
            for index, rrh in enumerate(self.rrhs)
            if abs(rrh.position_m - mast_m) <= _SAME_MAST_M and is_aimed_alike(rrh)
        ]

    def _on_carrier(self, candidates: list[_Candidate], cell: LoggedCell) -> list[_Candidate]:
        if (logged_ghz := cell.carrier_ghz) is None:
            return candidates
        gaps_ghz = [abs(listed_ghz - logged_ghz) for listed_ghz in filter(None, self._carriers_ghz)]
        lists_channel = min(gaps_ghz, default=0.0) <= _SAME_CHANNEL_GHZ
        most_ghz = _SAME_CHANNEL_GHZ if lists_channel else _SAME_BAND_SHARE * logged_ghz
        return [
            it
            for it in candidates
            if abs((it.carrier_ghz or logged_ghz) - logged_ghz) <= most_ghz
            # A sector has one carrier in the list, and its others often have the same PCI.
            or (not lists_channel and self.rrhs[it.rrh].attributes["other_cell_ids"])
        ]

    def examples(self) -> str:
        names = listed([shown(rrh.cell, 30) for rrh in self.rrhs], 4)
        return names if self._by_pci else f"{names}, and no PCIs"


def _sites_in_range(masts_m: Complexes, sites: PlaceList, test: DriveTest) -> list[int]:
    """The numbers of those near the box about the drive test."""
    places_m = test.positions_m
    east, north = (
        np.clip(part(masts_m), part(places_m).min(), part(places_m).max())
        for part in (np.real, np.imag)
    )
    gap_m = np.abs(masts_m - (east + 1j * north))
    if gap_m.min() > FARTHEST_M:
        raise InputError(
            f"The nearest site of {sites.source} is {gap_m.min() / 1000.0:,.0f} km from the "
            f"readings of {test.source}. Check that both files are of one place, and that their "
            "coordinates were read rightly.",
            "drive_test",
        )
    return (np.flatnonzero(gap_m <= FARTHEST_M) + 1).tolist()


def _plain(name: str) -> str:
    """The same for one name however it was typed."""
    parts = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold())
    return "-".join(part.lstrip("0") or "0" for part in parts)


def _spellings(name: str) -> list[str]:
    """An LTE cell's id is 256 × its node + its sector. A network's codes may come before either."""
    plain = _plain(name)
    numbers = re.fullmatch(r"(?:\d{3}-\d{1,3}-)?(?:(\d{1,8})-(\d{1,3})|(\d{1,12}))", plain)
    if not numbers or int(numbers[2] or 0) >= _SECTORS_PER_NODE:
        return [plain]
    return [plain, numbers[3] or str(_SECTORS_PER_NODE * int(numbers[1]) + int(numbers[2]))]


def _nearest(rrhs: Sequence[Rrh], places_m: Complexes) -> Integers:
    """For each place, the index of the nearest, or −1. On one mast, the one that faces it."""
    chosen, least_m = np.full(len(places_m), -1), np.full(len(places_m), FARTHEST_M)
    for index, rrh in enumerate(rrhs):
        offset_m = places_m - rrh.position_m
        turn = np.pi / 2.0 - np.radians(rrh.attributes["azimuth_deg"] or 0.0)
        distance_m = np.abs(offset_m) - 1e-3 * np.cos(np.angle(offset_m) - turn)
        chosen[distance_m < least_m], least_m = index, np.minimum(least_m, distance_m)
    return chosen


def _other_carrier_ghz(logged: LoggedCell, found: _Candidate) -> float:
    """The logged carrier, or 0 if nothing says that it differs from the sector's."""
    if logged.carrier_ghz is None:
        return 0.0
    gap_ghz = abs(logged.carrier_ghz - (found.carrier_ghz or 0.0))
    return logged.carrier_ghz if gap_ghz > _SAME_CHANNEL_GHZ else 0.0


def _one_per_square(points: Points) -> Points:
    """The strongest, where several logged cells are one listed cell, as a site's sectors may be."""
    order, starts = sort_into_squares(points.cell, points.position_m, -points.level)
    return points.where(order[starts])


def _missed_note(reason: str, readings: Counter[str]) -> str:
    names = listed([shown(name, 30) for name, _ in readings.most_common()], 5)
    return f"Left out {counted(readings.total(), 'reading')} whose cells {reason}: {names}."
