"""Where a scenario's RRHs and users stand, and what each one's target or cap is."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import NamedTuple, TypeVar

import numpy as np

from engine.arrays import Complexes
from engine.errors import InputError
from engine.scenario import draws
from engine.scenario.draws import Purpose
from engine.scenario.edits import TARGET_RANGE_DB, Edit, RrhEdit, UserEdit
from engine.scenario.parameters import Parameters
from engine.scenario.places import Frame, PlaceList, central_place

AnyEdit = TypeVar("AnyEdit", bound=Edit)

_PLACEMENT_ATTEMPTS = 300


class Rrh(NamedTuple):
    number: int
    name: str
    position_m: complex
    """x + iy, east and north of the centre."""
    max_power_w: float
    enabled: bool


class User(NamedTuple):
    number: int
    name: str
    position_m: complex
    sinr_target_db: float


class Layout(NamedTuple):
    """`rrhs` and `users` are in the order of the problem's axes."""

    sites: tuple[Rrh, ...]
    """Every RRH, on or off."""
    users: tuple[User, ...]
    frame: Frame | None
    """Where the centre is on Earth, if that is known."""
    notes: tuple[str, ...]

    @property
    def rrhs(self) -> tuple[Rrh, ...]:
        return tuple(site for site in self.sites if site.enabled)


class _Spot(NamedTuple):
    """A place before edits."""

    number: int
    position_m: complex
    name: str = ""


def lay_out(scenario: Parameters) -> Layout:
    """Users keep their distance from where RRHs were first put, so no edit moves a user."""
    frame, notes = None, []
    if scenario.site_list is None:
        rrh_spots, radius_m = _drawn_rrhs(scenario), scenario.radius_m
    else:
        frame = _frame(scenario, scenario.site_list)
        rrh_spots = _nearest_sites(scenario, scenario.site_list, frame)
        radius_m = max(abs(spot.position_m) for spot in rrh_spots)
        notes.append(
            f"Took the {len(rrh_spots)} of {len(scenario.site_list):,} sites nearest "
            f"{frame.latitude:.5f}, {frame.longitude:.5f}, all within {radius_m:,.0f} m."
        )
    if frame and scenario.user_list:
        user_spots = _listed_users(scenario, scenario.user_list, frame, radius_m, notes)
    else:
        if frame:
            # A lone site, or a few on one roof, would leave no room for users.
            radius_m = max(radius_m, 4.0 * scenario.min_distance_m)
            notes.append(f"With no user list, scattered the users within {radius_m:,.0f} m.")
        user_spots = _drawn_users(scenario, radius_m, rrh_spots, strict=frame is None)

    sites = tuple(
        Rrh(
            spot.number,
            spot.name,
            spot.position_m,
            edit.max_power_w or scenario.max_power_w,
            edit.enabled,
        )
        for spot, edit in _edited(rrh_spots, scenario.rrhs, scenario.rrh_count, RrhEdit, "RRH")
    )
    users = tuple(
        User(spot.number, spot.name, spot.position_m, _target_db(scenario, edit))
        for spot, edit in _edited(user_spots, scenario.users, scenario.user_count, UserEdit, "User")
    )
    if not any(site.enabled for site in sites):
        raise InputError("Every RRH is switched off; at least one must be on.", "rrhs")
    return Layout(sites, users, frame, tuple(notes))


def rate_mbps(sinr_db: float, bandwidth_mhz: float) -> float:
    """B log₂(1 + SINR)."""
    return bandwidth_mhz * math.log2(1.0 + 10.0 ** (sinr_db / 10.0))


def _target_db(scenario: Parameters, edit: UserEdit) -> float:
    if edit.rate_mbps is None:
        return scenario.sinr_target_db if edit.sinr_target_db is None else edit.sinr_target_db
    least, most = (rate_mbps(limit, scenario.bandwidth_mhz) for limit in TARGET_RANGE_DB)
    if not least <= edit.rate_mbps <= most:
        raise InputError(
            f"rate_mbps of user {edit.number} is {edit.rate_mbps:g}; allowed at "
            f"{scenario.bandwidth_mhz:g} MHz: {least:.2g} to {most:.4g} Mbit/s.",
            "users",
        )
    return 10.0 * math.log10(2.0 ** (edit.rate_mbps / scenario.bandwidth_mhz) - 1.0)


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


def _edited(
    spots: list[_Spot], edits: Sequence[AnyEdit], total: int, kind: type[AnyEdit], noun: str
) -> Iterator[tuple[_Spot, AnyEdit]]:
    """The places that remain, moved and named as their edits say, with the added ones last."""
    by_number = {edit.number: edit for edit in edits}
    new = [_Spot(edit.number, 0j) for edit in edits if edit.added]
    wanted = total - sum(not by_number[spot.number].removed for spot in new)
    pairs = [(spot, by_number.get(spot.number) or kind(number=spot.number)) for spot in spots]
    kept = [pair for pair in pairs if not pair[1].removed][: max(wanted, 0)]
    kept += [(spot, by_number[spot.number]) for spot in new if not by_number[spot.number].removed]
    if len(kept) < total:
        field = f"{noun.lower()}_count"
        raise InputError(f"{field} is {total}; allowed with this list: 1 to {len(kept)}.", field)
    for spot, edit in kept[:total]:
        x_m = spot.position_m.real if edit.x_m is None else edit.x_m
        y_m = spot.position_m.imag if edit.y_m is None else edit.y_m
        yield (
            _Spot(
                spot.number, complex(x_m, y_m), edit.name or spot.name or f"{noun} {spot.number}"
            ),
            edit,
        )


def _drawn_rrhs(scenario: Parameters) -> list[_Spot]:
    numbers = _take(count(1), scenario.rrhs, scenario.rrh_count)
    seed = scenario.seed if scenario.site_seed is None else scenario.site_seed
    positions = draws.in_disc(scenario.radius_m, seed, Purpose.RRH_POSITION, numbers)
    return list(map(_Spot, numbers, positions.tolist()))


def _drawn_users(
    scenario: Parameters, radius_m: float, rrhs: list[_Spot], *, strict: bool
) -> list[_Spot]:
    """Users uniform in a disc, redrawn while too near an RRH. Real sites may leave no such room."""
    numbers = np.array(_take(count(1), scenario.users, scenario.user_count))
    obstacles = np.array([spot.position_m for spot in rrhs])
    positions = np.empty(len(numbers), np.complex128)
    pending = np.arange(len(numbers))
    for attempt in range(_PLACEMENT_ATTEMPTS):
        drawn = draws.in_disc(
            radius_m, scenario.seed, Purpose.USER_POSITION, numbers[pending], attempt
        )
        positions[pending] = drawn
        pending = pending[np.abs(drawn[:, None] - obstacles).min(axis=1) < scenario.min_distance_m]
        if not pending.size:
            break
    if pending.size and strict:
        raise InputError(
            f"radius_m is {radius_m:g}, which leaves no room for users at least "
            f"{scenario.min_distance_m:g} m from {len(rrhs)} RRHs. Raise it, or lower "
            "min_distance_m.",
            "radius_m",
        )
    return list(map(_Spot, numbers.tolist(), positions.tolist()))


def _frame(scenario: Parameters, sites: PlaceList) -> Frame:
    latitude, longitude = scenario.centre_latitude, scenario.centre_longitude
    if latitude is not None and longitude is not None:
        return Frame(latitude, longitude)
    if latitude is None and longitude is None:
        return central_place(sites)
    missing = "centre_latitude" if latitude is None else "centre_longitude"
    raise InputError(f"{missing} is unset; a centre needs both latitude and longitude.", missing)


def _listed(places: PlaceList, positions: Complexes, numbers: list[int]) -> list[_Spot]:
    return [
        _Spot(
            number, complex(positions[number - 1]), places.names[number - 1] if places.names else ""
        )
        for number in numbers
    ]


def _nearest_sites(scenario: Parameters, sites: PlaceList, frame: Frame) -> list[_Spot]:
    positions = frame.to_metres(sites)
    nearest_first = np.argsort(np.abs(positions), kind="stable") + 1
    return _listed(
        sites, positions, _take(map(int, nearest_first), scenario.rrhs, scenario.rrh_count)
    )


def _listed_users(
    scenario: Parameters, users: PlaceList, frame: Frame, radius_m: float, notes: list[str]
) -> list[_Spot]:
    """Those within the cluster in an order that the seed draws, then the others, nearest first."""
    positions = frame.to_metres(users)
    distance_m = np.abs(positions)
    inside = distance_m <= radius_m
    luck = draws.uniform(scenario.seed, Purpose.USER_CHOICE, np.arange(len(users)))
    order = np.argsort(np.where(inside, -luck, distance_m), kind="stable") + 1
    spots = _listed(users, positions, _take(map(int, order), scenario.users, scenario.user_count))
    if len(spots) <= inside.sum():
        notes.append(f"Drew {len(spots)} of the {inside.sum():,} listed users in that area.")
    else:
        notes.append(
            f"Only {inside.sum()} listed users are in that area, so took the {len(spots)} nearest, "
            f"within {abs(spots[-1].position_m):,.0f} m."
        )
    return spots
