"""Where a scenario's RRHs and users stand, and what each one's target or cap is."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeVar

from engine.common.arrays import Bools
from engine.common.errors import InputError, shown
from engine.common.notes import WarningNote
from engine.network import bands
from engine.network.attributes import (
    CELL_ATTRIBUTES,
    RRH_ATTRIBUTES,
    TARGET_RANGE_DB,
    TRAFFIC_ATTRIBUTES,
    USER_ATTRIBUTES,
    check_static_power,
)
from engine.network.link import reference_power_dbm
from engine.network.patterns import Pattern
from engine.network.places import Frame
from engine.scenario.fields.edits import Edit, RrhEdit, UserEdit
from engine.scenario.parameters import Parameters
from engine.scenario.placing.placement import (
    SECTOR_NUMBER_STEP,
    Place,
    Placement,
    place_all,
    place_rrhs,
)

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
    pattern: Pattern | None = None
    """Its antenna's, if the antennas come from files."""

    @property
    def heading_deg(self) -> float:
        """Where its beam points, clockwise from north. A pattern may peak off its boresight."""
        squint_deg = self.pattern.heading_deg if self.pattern else 0.0
        return float((self.attributes["azimuth_deg"] or 0.0) + squint_deg) % 360.0

    @property
    def cell(self) -> str:
        """What an operator knows it by: its cell id, or else its name."""
        return self.attributes["cell_id"] or self.name

    @property
    def aliases(self) -> tuple[str, ...]:
        """All that an export may call it, best first."""
        own = self.attributes
        names = (
            own["cell_id"],
            own["cell_name"],
            self.name,
            *(own["other_cell_ids"] or "").split("|"),
        )
        return tuple(filter(None, names))

    @property
    def unlinked_state(self) -> Literal["active", "idle", "sleep"]:
        """What it does in a plan that gives it no link. Sleep takes longer than a slot."""
        if self.attributes["idle_w_per_antenna"] is not None:
            return "idle"
        return "active" if self.attributes["always_on"] else "sleep"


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
    neighbours: tuple[Rrh, ...] = ()
    """The nearest of the listed RRHs outside the cluster, if they interfere."""
    is_slot: bool = False
    """Whether the users are those whom the traffic puts in one time slot."""

    @property
    def rrhs(self) -> tuple[Rrh, ...]:
        return tuple(site for site in self.sites if site.enabled)

    @property
    def warnings(self) -> list[str]:
        return [note.with_source() for note in self.notes if isinstance(note, WarningNote)]

    @property
    def remarks(self) -> list[str]:
        """The other notes."""
        return [note for note in self.notes if not isinstance(note, WarningNote)]

    def of_rrhs(self, attribute: str) -> list[Any]:
        """Its value at each RRH that is on, (N,)."""
        return [rrh.attributes[attribute] for rrh in self.rrhs]

    def asleep(self, links: Bools) -> list[bool]:
        """(N,), for links (K, N): whether the RRH has none, and sleeps on less power for that."""
        return [
            not used
            and rrh.unlinked_state == "sleep"
            and rrh.attributes["sleep_w_per_antenna"] < rrh.attributes["active_w_per_antenna"]
            for rrh, used in zip(self.rrhs, links.sum(axis=0), strict=True)
        ]

    def idle(self, links: Bools) -> list[bool]:
        """(N,), for links (K, N): whether the RRH has none, and stays awake on its idle power."""
        return [
            not used and rrh.unlinked_state == "idle"
            for rrh, used in zip(self.rrhs, links.sum(axis=0), strict=True)
        ]

    @property
    def idles(self) -> tuple[bool, ...]:
        """(N,): whether the RRH stays awake when it has no link."""
        return tuple(rrh.unlinked_state == "idle" for rrh in self.rrhs)

    @property
    def on_earth(self) -> bool:
        return bool(self.frame and self.frame.on_earth)


def lay_out(scenario: Parameters, user_numbers: Iterable[int] | None = None) -> Layout:
    """With `user_count` users. Drawn ones are taken from `user_numbers`, if that is given."""
    found = place_all(scenario, user_numbers)
    layout = lay_out_rrhs(scenario, found)
    check_own_power(layout.sites)
    users = tuple(
        User(
            place.number,
            str(place.name),
            place.position_m,
            own_target_db(scenario, place.number, vars(edit), place.listed),
            *_attributes(USER_ATTRIBUTES, scenario, place, edit),
        )
        for place, edit in _edited(
            found.users, scenario.users, scenario.user_count, UserEdit, "User"
        )
    )
    notes = list(layout.notes)
    if any(place.listed.keys() & {"rate_mbps", "sinr_target_db"} for place in found.users):
        notes.append("Users with a target in their list keep it, whatever the common target.")
    return layout._replace(users=users, notes=tuple(notes))


def lay_out_rrhs(scenario: Parameters, found: Placement | None = None) -> Layout:
    """With no users."""
    found = found or place_rrhs(scenario)
    sites = tuple(
        rrh_at(scenario, place, edit)
        for place, edit in _edited(found.rrhs, scenario.rrhs, scenario.rrh_count, RrhEdit, "RRH")
    )
    if not any(site.enabled for site in sites):
        raise InputError("Every RRH is switched off; at least one must be on.", "rrhs")
    notes = list(found.notes)
    for name, attribute in RRH_ATTRIBUTES.items():
        overrides = hasattr(scenario, name) and name not in CELL_ATTRIBUTES
        if overrides and any(name in place.listed for place in found.rrhs):
            label = attribute.label.lower()
            notes.append(f"Sites keep the {label} in their list, whatever the common {label}.")
    return Layout(sites, (), found.frame, tuple(notes), found.radius_m, scenario.has_sectors)


def check_own_power(rrhs: Iterable[Rrh]) -> None:
    """Each RRH's own power figures must agree with the common ones that it takes."""
    for site in rrhs:
        if site.own and site.unlinked_state != "active":
            check_static_power(site.attributes, f" of {shown(site.name)}", "rrhs")


def edited_rrh(scenario: Parameters, place: Place, edit: RrhEdit | None) -> Rrh:
    return rrh_at(scenario, _moved(place, edit, "RRH") if edit else place, edit)


def rrh_at(scenario: Parameters, place: Place, edit: RrhEdit | None) -> Rrh:
    edit = edit or _NO_EDIT[RrhEdit]
    attributes, own = _attributes(RRH_ATTRIBUTES, scenario, place, edit)
    if not own.isdisjoint(TRAFFIC_ATTRIBUTES):
        # Its own traffic, stated either way, replaces whatever stood for it before.
        source = vars(edit) if edit.states_traffic else place.listed
        stated = next(name for name in TRAFFIC_ATTRIBUTES if source.get(name) is not None)
        attributes |= {**dict.fromkeys(TRAFFIC_ATTRIBUTES), stated: source[stated]}
        own = own.difference(TRAFFIC_ATTRIBUTES) | {stated}
    if attributes["reference_power_dbm"] is None:
        attributes["reference_power_dbm"] = _reference_dbm(scenario, place, attributes)
    name, site = place.name or f"RRH {place.number}", place.number % SECTOR_NUMBER_STEP
    pattern = None
    if scenario.patterns and scenario.antenna_pattern == "file":
        pattern = scenario.patterns.chosen(
            attributes["antenna_model"],
            pattern_carrier_ghz(scenario, attributes),
            attributes["electrical_tilt_deg"],
        )
    site = place.site or site
    return Rrh(place.number, name, place.position_m, edit.enabled, attributes, own, site, pattern)


def _reference_dbm(scenario: Parameters, place: Place, attributes: Mapping[str, Any]) -> float:
    """Of a cell that states none. Where levels were measured, only a listed cap counts."""
    cap_w = place.listed.get("max_power_w") if scenario.calibration else attributes["max_power_w"]
    if cap_w is None or scenario.level_table:
        return scenario.common_reference_dbm
    is_nr_tdd = attributes["technology"] == bands.NR and bands.is_tdd(attributes["band"])
    return reference_power_dbm(cap_w, attributes["bandwidth_mhz"], is_nr_tdd=is_nr_tdd)


def pattern_carrier_ghz(scenario: Parameters, attributes: Mapping[str, Any]) -> float:
    """The plan's carrier. The paper's model has none, so there an RRH's listed one counts."""
    listed = attributes["carrier_ghz"] if scenario.propagation_model == "paper" else None
    return listed or scenario.carrier_ghz


def rate_mbps(sinr_db: float, mbps_per_bps_hz: float) -> float:
    """η B log₂(1 + SINR)."""
    return mbps_per_bps_hz * math.log2(1.0 + 10.0 ** (sinr_db / 10.0))


def _attributes(
    names: Iterable[str], scenario: Parameters, place: Place, edit: Edit
) -> tuple[dict[str, Any], frozenset[str]]:
    """Each attribute's value, and the names of those that are the place's own."""
    fields, common = vars(edit), vars(scenario)
    own = {**place.listed, **{name: fields[name] for name in names if fields[name] is not None}}
    return {name: own[name] if name in own else common.get(name) for name in names}, frozenset(own)


def own_target_db(scenario: Parameters, number: int, *sources: Mapping[str, Any]) -> float:
    """From the first source that has a target, in dB or as a rate."""
    for source in sources:
        if (target_db := source.get("sinr_target_db")) is not None:
            return target_db
        if (rate := source.get("rate_mbps")) is not None:
            least, most = (rate_mbps(limit, scenario.mbps_per_bps_hz) for limit in TARGET_RANGE_DB)
            if not least <= rate <= most:
                raise InputError(
                    f"rate_mbps of user {number} is {rate:g}; allowed at "
                    f"{scenario.bandwidth_mhz:g} MHz: {least:.2g} to {most:.4g} Mbit/s.",
                    "users",
                )
            return 10.0 * math.log10(2.0 ** (rate / scenario.mbps_per_bps_hz) - 1.0)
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
        yield _moved(place, edit, noun), edit


def _moved(place: Place, edit: Edit, noun: str) -> Place:
    x_m = place.position_m.real if edit.x_m is None else edit.x_m
    y_m = place.position_m.imag if edit.y_m is None else edit.y_m
    name = edit.name or place.name or f"{noun} {place.number}"
    return place._replace(position_m=complex(x_m, y_m), name=name)
