"""Where a scenario's RRHs and users stand, and what each one's target or cap is."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

from engine.errors import InputError
from engine.scenario.edits import TARGET_RANGE_DB, Edit, RrhEdit, UserEdit
from engine.scenario.parameters import Parameters
from engine.scenario.places import Frame
from engine.scenario.spots import Spot, spots

AnyEdit = TypeVar("AnyEdit", bound=Edit)


class Rrh(NamedTuple):
    number: int
    name: str
    position_m: complex
    """x + iy, east and north of the centre."""
    max_power_w: float
    enabled: bool
    height_m: float | None
    """Its own, if its list gives one."""


class User(NamedTuple):
    number: int
    name: str
    position_m: complex
    sinr_target_db: float
    height_m: float | None


class Layout(NamedTuple):
    """`rrhs` and `users` are in the order of the problem's axes."""

    sites: tuple[Rrh, ...]
    """Every RRH, on or off."""
    users: tuple[User, ...]
    frame: Frame | None
    """Where the centre is in the imported list's coordinates."""
    notes: tuple[str, ...]

    @property
    def rrhs(self) -> tuple[Rrh, ...]:
        return tuple(site for site in self.sites if site.enabled)

    @property
    def on_earth(self) -> bool:
        return bool(self.frame and self.frame.on_earth)


def lay_out(scenario: Parameters) -> Layout:
    """An edit overrides a list, and a list the scenario's common value."""
    found = spots(scenario)
    sites = tuple(
        Rrh(
            spot.number,
            str(spot.name),
            spot.position_m,
            edit.max_power_w or spot.max_power_w or scenario.max_power_w,
            edit.enabled,
            spot.height_m,
        )
        for spot, edit in _edited(found.rrhs, scenario.rrhs, scenario.rrh_count, RrhEdit, "RRH")
    )
    users = tuple(
        User(
            spot.number,
            str(spot.name),
            spot.position_m,
            _target_db(scenario, edit, spot),
            spot.height_m,
        )
        for spot, edit in _edited(
            found.users, scenario.users, scenario.user_count, UserEdit, "User"
        )
    )
    if not any(site.enabled for site in sites):
        raise InputError("Every RRH is switched off; at least one must be on.", "rrhs")
    notes = found.notes
    if any(spot.max_power_w for spot in found.rrhs):
        notes.append("Sites with a cap in their list keep it, whatever the common cap.")
    if any(spot.rate_mbps or spot.sinr_target_db is not None for spot in found.users):
        notes.append("Users with a target in their list keep it, whatever the common target.")
    return Layout(sites, users, found.frame, tuple(notes))


def rate_mbps(sinr_db: float, bandwidth_mhz: float) -> float:
    """B log₂(1 + SINR)."""
    return bandwidth_mhz * math.log2(1.0 + 10.0 ** (sinr_db / 10.0))


def _target_db(scenario: Parameters, *sources: UserEdit | Spot) -> float:
    for source in sources:
        if source.sinr_target_db is not None:
            return source.sinr_target_db
        if source.rate_mbps is not None:
            least, most = (rate_mbps(limit, scenario.bandwidth_mhz) for limit in TARGET_RANGE_DB)
            if not least <= source.rate_mbps <= most:
                raise InputError(
                    f"rate_mbps of user {source.number} is {source.rate_mbps:g}; allowed at "
                    f"{scenario.bandwidth_mhz:g} MHz: {least:.2g} to {most:.4g} Mbit/s.",
                    "users",
                )
            return 10.0 * math.log10(2.0 ** (source.rate_mbps / scenario.bandwidth_mhz) - 1.0)
    return scenario.sinr_target_db


def _edited(
    found: list[Spot], edits: Sequence[AnyEdit], total: int, kind: type[AnyEdit], noun: str
) -> Iterator[tuple[Spot, AnyEdit]]:
    """The places that remain, moved and named as their edits say, with the added ones last."""
    by_number = {edit.number: edit for edit in edits}
    new = [(Spot(edit.number, 0j), edit) for edit in edits if edit.added and not edit.removed]
    pairs = [(spot, by_number.get(spot.number) or kind(number=spot.number)) for spot in found]
    kept = [pair for pair in pairs if not pair[1].removed][: max(total - len(new), 0)] + new
    if len(kept) < total:
        field = f"{noun.lower()}_count"
        raise InputError(f"{field} is {total}; allowed with this data: 1 to {len(kept)}.", field)
    for spot, edit in kept[:total]:
        x_m = spot.position_m.real if edit.x_m is None else edit.x_m
        y_m = spot.position_m.imag if edit.y_m is None else edit.y_m
        name = edit.name or spot.name or f"{noun} {spot.number}"
        yield spot._replace(position_m=complex(x_m, y_m), name=name), edit
