"""Which places a scenario takes, before any edit: drawn, or chosen from imported data."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, count, islice
from statistics import fmean
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np

from engine.common import draws
from engine.common.arrays import Complexes, Floats, Integers
from engine.common.draws import Purpose
from engine.common.errors import InputError
from engine.common.notes import WarningNote
from engine.common.phrases import ID_MARK
from engine.network.attributes import CELL_ATTRIBUTES, TRAFFIC_ATTRIBUTES
from engine.network.carriers import carrier_mhz, nearest_carrier_mhz
from engine.network.places import Frame, PlaceList, central_place, positions_m
from engine.optimise.problem import MAX_RRHS, MAX_TOTAL_ANTENNAS
from engine.propagation.measurements import ChannelData, LevelTable
from engine.scenario.fields.edits import MAX_NAME_LENGTH, Edit
from engine.scenario.parameters import Parameters, centre_fields

_PLACEMENT_ATTEMPTS = 300
# A listed site's first sector has the site's number, and each further one this much more.
SECTOR_NUMBER_STEP = 2_000_000
_IDENTITY = {"cell_id", "cell_name", "other_cell_ids", "pci"}


class Place(NamedTuple):
    number: int
    position_m: complex
    name: str | None = None
    listed: Mapping[str, Any] = {}
    """The attributes that its list gives it."""
    site: int | None = None
    """The number of its site, if that is not its own."""


class Placement(NamedTuple):
    rrhs: list[Place]
    users: list[Place]
    frame: Frame | None
    notes: list[str]
    radius_m: float = 0.0
    """Of the disc in which users are drawn, if there is one."""


def place_all(scenario: Parameters, user_numbers: Iterable[int] | None = None) -> Placement:
    """Users keep their distance from where RRHs were first put, so no edit moves a user.

    user_numbers: those from which drawn users are taken, if not every number from 1.
    """
    found = place_rrhs(scenario)
    if scenario.channel_data:
        return found
    if scenario.level_table:
        return _with_measured_users(scenario, scenario.level_table, found)
    if scenario.user_list:
        return _with_listed_users(scenario, scenario.user_list, found)
    numbers = _take(user_numbers or count(1), scenario.users, scenario.user_count)
    positions = scattered(scenario, found, scenario.seed, np.array(numbers))
    if scenario.site_list:
        found.notes.append(
            f"There is no user list, so the users are scattered within {found.radius_m:,.0f} m."
        )
    return found._replace(users=list(map(Place, numbers, positions.tolist())))


def place_rrhs(scenario: Parameters) -> Placement:
    """With no users yet, unless imported channels fix both."""
    if scenario.channel_data:
        return _of_channels(scenario, scenario.channel_data)
    if scenario.level_table:
        rrhs, frame, _, taken = _cluster(scenario, scenario.level_table.cells, "cells")
        return Placement(rrhs, [], frame, [taken])
    if scenario.site_list:
        rrhs, frame, radius_m, taken = _cluster(scenario, scenario.site_list, "sites")
        if scenario.user_list is None:
            # A lone site, or a few on one roof, would leave no room for users.
            radius_m = max(radius_m, 4.0 * scenario.min_distance_m)
        return Placement(rrhs, [], frame, [taken], radius_m)
    numbers = _take(count(1), scenario.rrhs, scenario.rrh_count)
    seed = scenario.seed if scenario.site_seed is None else scenario.site_seed
    per_site = scenario.sectors_per_site if scenario.has_sectors else 1
    sites = [(number - 1) // per_site + 1 for number in numbers]
    positions = draws.in_disc(scenario.radius_m, seed, Purpose.RRH_POSITION, sites)
    aims = evenly_spread(per_site) if scenario.has_sectors else [{}]
    rrhs = [
        Place(number, position_m, None, aims[(number - 1) % per_site], site)
        for number, position_m, site in zip(numbers, positions.tolist(), sites, strict=True)
    ]
    return Placement(rrhs, [], None, [], scenario.radius_m)


def evenly_spread(count: int) -> list[dict[str, Any]]:
    return [{"azimuth_deg": 360.0 * index / count} for index in range(count)]


def site_rrhs(
    scenario: Parameters,
    sites: PlaceList,
    number: int,
    position_m: complex,
    *,
    every_carrier: bool = False,
) -> list[Place]:
    """The RRHs of one listed site: itself, or its sectors. It may have none on the carrier."""
    name, shared = sites.entry("names", number), sites.attributes(number)
    listed = sites.sectors.of(number) if sites.sectors else []
    if listed:
        # The site's entry is only its first row's, which says nothing of the other sectors.
        shared = {key: value for key, value in shared.items() if key not in TRAFFIC_ATTRIBUTES}
    own_mhz = nearest_carrier_mhz(sites, scenario.cluster_carrier_mhz)
    by_carrier: dict[float | None, dict[int, dict[str, Any]]] = {}
    for index, cell in enumerate(listed or [{}]):
        mhz = carrier_mhz(cell) or own_mhz if own_mhz or every_carrier else None
        if every_carrier or mhz == own_mhz:
            by_carrier.setdefault(mhz, {})[index] = cell
    places = []
    for cells in by_carrier.values():
        sectors = _sectors(scenario, shared, cells, len(listed) or 1)
        stem = (name or f"Site {number}")[: MAX_NAME_LENGTH - 3] if scenario.has_sectors else name
        for index, sector in sectors.items():
            is_alone = len(sectors) == 1 and not index
            label = _cell_label(name, sector) or (stem if is_alone else _lettered(stem, index))
            own_number = number + index * SECTOR_NUMBER_STEP
            places.append(Place(own_number, position_m, label, {**shared, **sector}, number))
    return places


def _sectors(
    scenario: Parameters, shared: Mapping[str, Any], cells: dict[int, dict[str, Any]], stride: int
) -> dict[int, dict[str, Any]]:
    """A site's RRHs on one carrier, by an index that is the same whichever carriers are planned."""
    start, first = next(iter(cells.items()))
    if not scenario.has_sectors:
        # A site stands for one cell only if it has no other.
        kept = CELL_ATTRIBUTES.keys() - (_IDENTITY if len(cells) > 1 else set())
        cell = (
            first if len(cells) == 1 < stride else {key: first[key] for key in kept & first.keys()}
        )
        return {start: {**cell, **_site_traffic(list(cells.values()))}}
    if sectors := {index: cell for index, cell in cells.items() if "azimuth_deg" in cell}:
        return sectors
    aims = evenly_spread(scenario.sectors_per_site)
    common = {key: value for key, value in first.items() if key not in _IDENTITY or len(aims) == 1}
    if (site_mbps := {**shared, **first}.get("traffic_mbps")) is not None:
        common["traffic_mbps"] = site_mbps / len(aims)
    return {start + turn * stride: {**common, **aim} for turn, aim in enumerate(aims)}


def _lettered(stem: str | None, index: int) -> str | None:
    letter = ascii_uppercase[index] if index < len(ascii_uppercase) else index + 1
    return stem and f"{stem} {letter}"


def _site_traffic(sectors: Sequence[Mapping[str, Any]]) -> dict[str, float]:
    """For a site that is planned as one RRH: its sectors' total traffic, and their mean load."""
    return {
        name: float(combine(values))
        for name, combine in (("traffic_mbps", sum), ("busy_load", fmean))
        if (values := [sector[name] for sector in sectors if name in sector])
    }


def _cell_label(site_name: str | None, cell: Mapping[str, Any]) -> str | None:
    """A name that ends in the cell's id, or else in its PCI. None if the list gives neither."""
    identity = cell.get("cell_id") or (f"PCI {cell['pci']}" if "pci" in cell else None)
    name = cell.get("cell_name") or site_name
    if not (identity and name) or name in identity:
        return identity
    return f"{name[: MAX_NAME_LENGTH // 2]}{ID_MARK}{identity}"[:MAX_NAME_LENGTH]


@lru_cache(maxsize=8)
def nearest_first(sites: PlaceList, frame: Frame) -> Integers:
    """The sites' numbers. Kept, so that a draw takes no longer from a national list."""
    return np.argsort(np.abs(positions_m(sites, frame)), kind="stable") + 1


def site_order(scenario: Parameters, sites: PlaceList, frame: Frame) -> Iterator[list[Place]]:
    """Each listed site's RRHs: those picked by hand, and then the nearest first."""
    positions, picked = positions_m(sites, frame), scenario.site_numbers
    nearest = map(int, nearest_first(sites, frame))
    for number in chain(picked, (each for each in nearest if each not in picked)):
        if rrhs := site_rrhs(scenario, sites, number, complex(positions[number - 1])):
            yield rrhs


def rrhs_of_sites(scenario: Parameters, site_count: int) -> int:
    """How many RRHs the cluster's first sites have, as far as a problem can hold them."""
    if (sites := scenario.listed_sites) is None:
        return site_count
    cluster = islice(site_order(scenario, sites, cluster_frame(scenario, sites)), site_count)
    return min(sum(map(len, cluster)), MAX_RRHS, MAX_TOTAL_ANTENNAS // scenario.antennas_per_rrh)


def _take(candidates: Iterable[int], edits: Sequence[Edit], total: int) -> list[int]:
    """The first candidates that make `total` with the added ones. Removed ones are kept in line."""
    added = {edit.number for edit in edits if edit.added}
    removed = {edit.number for edit in edits if edit.removed} - added
    wanted = total - sum(edit.added and not edit.removed for edit in edits)
    taken: list[int] = []
    for number in candidates:
        if wanted <= 0 and number not in removed and taken:
            break
        if number not in added:
            taken.append(number)
            wanted -= number not in removed
    return taken


def scattered(
    scenario: Parameters,
    found: Placement,
    seed: int,
    numbers: Integers,
    discs: tuple[Complexes, Floats] | None = None,
) -> Complexes:
    """Points uniform in a disc, redrawn while too near an RRH. Real sites may leave no such room.

    discs: a centre and a radius for each point, in place of the cluster's disc.
    """
    centres_m, radii_m = discs or (np.zeros(len(numbers)), np.full(len(numbers), found.radius_m))
    obstacles = np.unique([place.position_m for place in found.rrhs])
    positions = np.empty(len(numbers), np.complex128)
    pending = np.arange(len(numbers))
    for attempt in range(_PLACEMENT_ATTEMPTS):
        drawn = centres_m[pending] + draws.in_disc(
            radii_m[pending], seed, Purpose.USER_POSITION, numbers[pending], attempt
        )
        positions[pending] = drawn
        pending = pending[np.abs(drawn[:, None] - obstacles).min(axis=1) < scenario.min_distance_m]
        if not pending.size:
            break
    if pending.size and not scenario.site_list:
        raise InputError(
            f"radius_m is {found.radius_m:g}, which leaves no room for users at least "
            f"{scenario.min_distance_m:g} m from {len(found.rrhs)} RRHs. Raise it, or lower "
            "min_distance_m.",
            "radius_m",
        )
    return positions


def _listed(
    places: PlaceList, frame: Frame, order: Integers, edits: Sequence[Edit], total: int
) -> list[Place]:
    positions = positions_m(places, frame)
    return [
        Place(
            number,
            complex(positions[number - 1]),
            places.entry("names", number),
            places.attributes(number),
        )
        for number in _take(map(int, order + 1), edits, total)
    ]


def cluster_frame(scenario: Parameters, sites: PlaceList) -> Frame:
    """About the scenario's centre, or else the site in the middle of the list."""
    east, north = (getattr(scenario, name) for name in centre_fields(sites))
    if (east is None) != (north is None):
        missing = centre_fields(sites)[north is None]
        raise InputError(f"{missing} is unset; a centre needs both of its coordinates.", missing)
    return central_place(sites) if east is None else Frame(complex(east, north), sites.on_earth)


def _cluster(
    scenario: Parameters, sites: PlaceList, noun: str
) -> tuple[list[Place], Frame, float, str]:
    """The sites nearest the centre, their frame, their radius, and a note."""
    frame = cluster_frame(scenario, sites)
    offered: dict[int, Place] = {}
    in_order = chain.from_iterable(site_order(scenario, sites, frame))
    numbers = (offered.setdefault(place.number, place).number for place in in_order)
    rrhs = [offered[number] for number in _take(numbers, scenario.rrhs, scenario.rrh_count)]
    radius_m = max((abs(place.position_m) for place in rrhs), default=0.0)
    taken = {place.site or place.number for place in rrhs}
    which = "picked by hand" if taken <= set(scenario.site_numbers) else f"nearest {frame}"
    note = f"Took the {len(taken)} of {len(sites):,} {noun} {which}, all within {radius_m:,.0f} m."
    if scenario.has_sectors:
        whole = sum(len(site_rrhs(scenario, sites, number, 0j)) for number in taken)
        note += f" They have {whole} sectors."
        if whole > len(rrhs):
            note += (
                f" Only {len(rrhs)} are planned. To plan them all, add {whole - len(rrhs)} to the "
                "number of RRHs."
            )
    return rrhs, frame, radius_m, note


def _random_keys(scenario: Parameters, users: PlaceList) -> np.ndarray:
    """A number in (0, 1) for each listed user. Sorting by it shuffles them, as the seed says."""
    return draws.uniform(scenario.seed, Purpose.USER_CHOICE, np.arange(len(users)))


def _with_listed_users(scenario: Parameters, listed: PlaceList, found: Placement) -> Placement:
    frame, radius_m = found.frame, found.radius_m
    assert frame is not None
    # Those within the cluster in an order that the seed draws, then the others, nearest first.
    distance_m = np.abs(positions_m(listed, frame))
    inside = distance_m <= radius_m
    order = np.argsort(np.where(inside, -_random_keys(scenario, listed), distance_m), kind="stable")
    users = _listed(listed, frame, order, scenario.users, scenario.user_count)
    note = f"Drew {len(users)} of the {inside.sum():,} listed users in that area."
    if len(users) > inside.sum():
        note = (
            f"Only {inside.sum()} listed users are in that area, so took the {len(users)} nearest, "
            f"within {abs(users[-1].position_m):,.0f} m."
        )
    if distance_m.min() > 5.0 * max(radius_m, 1000.0):
        note = WarningNote(
            f"The nearest listed user is {distance_m.min() / 1000.0:,.0f} km from this "
            "cluster. Remove or replace the user list, or move the centre."
        )
    return found._replace(users=users, notes=[*found.notes, note])


def _with_measured_users(scenario: Parameters, table: LevelTable, found: Placement) -> Placement:
    frame, within = found.frame, table.strongest([place.number for place in found.rrhs])
    assert frame is not None
    # Positions that the cluster serves best come first, then those that only hear it.
    served, heard = within == table.strongest(), np.isfinite(within)
    order = np.argsort(-_random_keys(scenario, table.positions) - served - heard, kind="stable")[
        : heard.sum()
    ]
    users = _listed(table.positions, frame, order, scenario.users, scenario.user_count)
    pool = f"{served.sum():,} positions that they serve best"
    if len(users) > served.sum():
        pool = f"{heard.sum():,} positions that hear them"
    note = (
        f"Drew {len(users)} of the {pool}. Gains come from the table, so the positions are used "
        "only for the map."
    )
    return found._replace(users=users, notes=[*found.notes, note])


def sketch(strength: np.ndarray) -> tuple[Complexes, Complexes]:
    """Places for a map with no coordinates: RRHs on a ring, each user towards those that it hears.

    strength: (users, RRHs), in linear units.
    """
    users, rrhs = strength.shape
    ring = 500.0 * np.exp(2j * np.pi * np.arange(rrhs) / rrhs)
    pull = strength / np.maximum(strength.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    return ring, 0.7 * (pull @ ring) + draws.in_disc(
        120.0, 0, Purpose.USER_POSITION, np.arange(users)
    )


def _of_channels(scenario: Parameters, data: ChannelData) -> Placement:
    ring, places = sketch((np.abs(data.channels) ** 2).sum(axis=2))
    rrhs, users = (
        [
            Place(number, complex(points[number - 1]))
            for number in _take(range(1, len(points) + 1), edits, total)
        ]
        for points, edits, total in (
            (ring, scenario.rrhs, scenario.rrh_count),
            (places, scenario.users, scenario.user_count),
        )
    )
    notes = ["The channels come from a file without positions, so the map is only a sketch."]
    antennas = 1 if data.large_scale else scenario.antennas_per_rrh
    if (size := (len(users), len(rrhs), antennas)) != data.shape:
        notes.append("Took the first {} users, {} RRHs and {} antennas of it.".format(*size))
    return Placement(rrhs, users, None, notes)
