"""Where a scenario's RRHs and users stand, and what each one's target or cap is."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from engine.arrays import Bools
from engine.errors import InputError, shown
from engine.scenario.attributes import (
    CELL_ATTRIBUTES,
    RRH_ATTRIBUTES,
    TARGET_RANGE_DB,
    USER_ATTRIBUTES,
    check_sleep_power,
)
from engine.scenario.edits import Edit, RrhEdit, UserEdit
from engine.scenario.parameters import Parameters
from engine.scenario.placement import SECTOR_NUMBER_STEP, Place, place_all
from engine.scenario.places import Frame

AnyEdit = TypeVar("AnyEdit", bound=Edit)
_NO_EDIT: dict[type[Edit], Any] = {kind: kind(number=1) for kind in (RrhEdit, UserEdit)}


class Rrh(NamedTuple):
    number: int
    name: str
    position_m: complex
    """x + iy, east and north of the centre."""
    enabled: bool
    attributes: Mapping[str, Any]
    """Each of `RRH_ATTRIBUTES`: its own value, or else the scenario's, or else None."""
    own: frozenset[str]
    """The names of those that come from an edit or from its list."""
    site: int
    """The sectors of one site share this number, and so each user's shadowing."""

    @property
    def cell(self) -> str:
        """What an operator knows it by: its cell id, or else its name."""
        return self.attributes["cell_id"] or self.name


class User(NamedTuple):
    number: int
    name: str
    position_m: complex
    sinr_target_db: float
    """Its target, also where that was given as a rate."""
    attributes: Mapping[str, Any]
    own: frozenset[str]


class Layout(NamedTuple):
    """`rrhs` and `users` are in the order of the problem's axes."""

    sites: tuple[Rrh, ...]
    """Every RRH, on or off."""
    users: tuple[User, ...]
    frame: Frame | None
    """Where the centre is in the imported list's coordinates."""
    notes: tuple[str, ...]
    radius_m: float
    """Of the disc in which users are drawn, or 0."""
    has_sectors: bool

    @property
    def rrhs(self) -> tuple[Rrh, ...]:
        return tuple(site for site in self.sites if site.enabled)

    def of_rrhs(self, attribute: str) -> list[Any]:
        """Its value at each RRH that is on, (N,)."""
        return [rrh.attributes[attribute] for rrh in self.rrhs]

    def asleep(self, links: Bools) -> list[bool]:
        """(N,), for links (K, N): whether the RRH has none, and draws less for that."""
        return [
            not (used or rrh.attributes["always_on"])
            and rrh.attributes["sleep_w_per_antenna"] < rrh.attributes["active_w_per_antenna"]
            for rrh, used in zip(self.rrhs, links.sum(axis=0), strict=True)
        ]

    @property
    def on_earth(self) -> bool:
        return bool(self.frame and self.frame.on_earth)


def lay_out(scenario: Parameters) -> Layout:
    found = place_all(scenario)
    sites = tuple(
        Rrh(
            place.number,
            str(place.name),
            place.position_m,
            edit.enabled,
            *_attributes(RRH_ATTRIBUTES, scenario, place, edit),
            place.site or place.number % SECTOR_NUMBER_STEP,
        )
        for place, edit in _edited(found.rrhs, scenario.rrhs, scenario.rrh_count, RrhEdit, "RRH")
    )
    users = tuple(
        User(
            place.number,
            str(place.name),
            place.position_m,
            _target_db(scenario, place.number, vars(edit), place.listed),
            *_attributes(USER_ATTRIBUTES, scenario, place, edit),
        )
        for place, edit in _edited(
            found.users, scenario.users, scenario.user_count, UserEdit, "User"
        )
    )
    if not any(site.enabled for site in sites):
        raise InputError("Every RRH is switched off; at least one must be on.", "rrhs")
    for site in sites:
        if site.own and not site.attributes["always_on"]:
            check_sleep_power(site.attributes, f" of {shown(site.name)}", "rrhs")
    notes = found.notes
    for name, attribute in RRH_ATTRIBUTES.items():
        overrides = hasattr(scenario, name) and name not in CELL_ATTRIBUTES
        if overrides and any(name in place.listed for place in found.rrhs):
            label = attribute.label.lower()
            notes.append(f"Sites keep the {label} in their list, whatever the common {label}.")
    if any(place.listed.keys() & {"rate_mbps", "sinr_target_db"} for place in found.users):
        notes.append("Users with a target in their list keep it, whatever the common target.")
    return Layout(sites, users, found.frame, tuple(notes), found.radius_m, scenario.has_sectors)


def rate_mbps(sinr_db: float, bandwidth_mhz: float) -> float:
    """B log₂(1 + SINR)."""
    return bandwidth_mhz * math.log2(1.0 + 10.0 ** (sinr_db / 10.0))


def _attributes(
    names: Iterable[str], scenario: Parameters, place: Place, edit: Edit
) -> tuple[dict[str, Any], frozenset[str]]:
    """Each attribute's value, and the names of those that are the place's own."""
    fields, common = vars(edit), vars(scenario)
    own = {**place.listed, **{name: fields[name] for name in names if fields[name] is not None}}
    return {name: own[name] if name in own else common.get(name) for name in names}, frozenset(own)


def _target_db(scenario: Parameters, number: int, *sources: Mapping[str, Any]) -> float:
    """From the first source that has a target, in dB or as a rate."""
    for source in sources:
        if (target_db := source.get("sinr_target_db")) is not None:
            return target_db
        if (rate := source.get("rate_mbps")) is not None:
            least, most = (rate_mbps(limit, scenario.bandwidth_mhz) for limit in TARGET_RANGE_DB)
            if not least <= rate <= most:
                raise InputError(
                    f"rate_mbps of user {number} is {rate:g}; allowed at "
                    f"{scenario.bandwidth_mhz:g} MHz: {least:.2g} to {most:.4g} Mbit/s.",
                    "users",
                )
            return 10.0 * math.log10(2.0 ** (rate / scenario.bandwidth_mhz) - 1.0)
    return scenario.sinr_target_db


def _edited(
    found: list[Place], edits: Sequence[AnyEdit], total: int, kind: type[AnyEdit], noun: str
) -> Iterator[tuple[Place, AnyEdit]]:
    """The places that remain, moved and named as their edits say, with the added ones last."""
    by_number = {edit.number: edit for edit in edits}
    new = [(Place(edit.number, 0j), edit) for edit in edits if edit.added and not edit.removed]
    pairs = [(place, by_number.get(place.number) or _NO_EDIT[kind]) for place in found]
    kept = [pair for pair in pairs if not pair[1].removed][: max(total - len(new), 0)] + new
    if len(kept) < total:
        field = f"{noun.lower()}_count"
        raise InputError(f"{field} is {total}; allowed with this data: 1 to {len(kept)}.", field)
    for place, edit in kept[:total]:
        x_m = place.position_m.real if edit.x_m is None else edit.x_m
        y_m = place.position_m.imag if edit.y_m is None else edit.y_m
        name = edit.name or place.name or f"{noun} {place.number}"
        yield Place(place.number, complex(x_m, y_m), name, place.listed, place.site), edit
