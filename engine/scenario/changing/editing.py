"""Make a new scenario from an old one, by editing its RRHs and users."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from engine.common.errors import InputError, shown
from engine.common.phrases import listed
from engine.network.attributes import TRAFFIC_ATTRIBUTES
from engine.network.network import Network
from engine.network.places import PlaceList, positions_m
from engine.scenario.fields.edits import Edit, RrhEdit, UserEdit
from engine.scenario.layout import Rrh, rate_mbps
from engine.scenario.parameters import centre_fields
from engine.scenario.parts import rrh_height_m
from engine.scenario.placing.placement import SECTOR_NUMBER_STEP, site_rrhs
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.counted import under_traffic_of
from engine.scenario.traffic.whole import radio_for

Kind = Literal["rrhs", "users"]

_COUNT = {"rrhs": "rrh_count", "users": "user_count"}


def change(scenario: Scenario, kind: Kind, number: int, **values: Any) -> Scenario:
    """Set fields of one RRH or user. None returns a field to what it is without an edit."""
    _check_editable(scenario, kind)
    if any(values.get(name) is not None for name in TRAFFIC_ATTRIBUTES):
        values = dict.fromkeys(TRAFFIC_ATTRIBUTES) | values
    _check_values(scenario, kind, number, values)
    return scenario.replace(**{kind: merged_edits(scenario, kind, {number: values})})


def _check_values(scenario: Scenario, kind: Kind, number: int, values: dict[str, Any]) -> None:
    """By themselves, so that a refusal names the RRH or user, and not its place among the edits."""
    model = RrhEdit if kind == "rrhs" else UserEdit
    try:
        model(number=number, **{name: it for name, it in values.items() if it is not None})
    except InputError as error:
        if not (declared := model.parameters().get(error.field or "")):
            raise
        nodes = scenario.layout().sites if kind == "rrhs" else scenario.layout().users
        whose = next((node.name for node in nodes if node.number == number), f"number {number}")
        fault = str(error).removeprefix(declared.name)
        raise InputError(f"{declared.label} of {whose}{fault}", kind) from None


def move(scenario: Scenario, kind: Kind, number: int, x_m: float, y_m: float) -> Scenario:
    """The sectors of a site move together. Like a turn or a tilt, that moves no traffic."""
    _check_editable(scenario, kind)
    numbers = [number]
    if kind == "rrhs":
        moved = _rrh(scenario, number)
        together = (rrh for rrh in scenario.layout().sites if rrh.site == moved.site)
        numbers = [rrh.number for rrh in together]
    places = {each: {"x_m": x_m, "y_m": y_m} for each in numbers}
    return under_traffic_of(
        scenario, scenario.replace(**{kind: merged_edits(scenario, kind, places)})
    )


def turn(scenario: Scenario, number: int, x_m: float, y_m: float) -> Scenario:
    """Point a sector at a place."""
    offset_m = complex(x_m, y_m) - _rrh(scenario, number).position_m
    azimuth_deg = round(math.degrees(math.atan2(offset_m.real, offset_m.imag))) % 360
    return under_traffic_of(scenario, change(scenario, "rrhs", number, azimuth_deg=azimuth_deg))


def tilt(scenario: Scenario, number: int, x_m: float, y_m: float) -> Scenario:
    """Tilt a sector so that its beam comes down to the users as far away as a place is."""
    rrh = _rrh(scenario, number)
    distance_m = abs(complex(x_m, y_m) - rrh.position_m)
    below_m = rrh_height_m(scenario, rrh) - scenario.user_height_m
    tilt_deg = math.degrees(math.atan2(below_m, distance_m)) - scenario.extra_tilt_deg
    tilted = change(scenario, "rrhs", number, downtilt_deg=round(tilt_deg, 1))
    return under_traffic_of(scenario, tilted)


def _check_editable(scenario: Scenario, kind: Kind) -> None:
    if kind == "users" and not scenario.demand.users_are_editable:
        raise InputError(
            "These users come from the traffic, and change with each time slot. Change an RRH's "
            "traffic instead, or import a list of users' places.",
            "users",
        )


def _rrh(scenario: Scenario, number: int) -> Rrh:
    found = next((rrh for rrh in scenario.layout().sites if rrh.number == number), None)
    if found is None:
        raise InputError(f"There is no RRH {shown(number)}.", "rrhs")
    return found


def add(scenario: Scenario, kind: Kind, x_m: float, y_m: float) -> Scenario:
    _check_editable(scenario, kind)
    layout = scenario.layout()
    nodes, places = (
        (layout.sites, scenario.site_list) if kind == "rrhs" else (layout.users, scenario.user_list)
    )
    in_use = [node.number % SECTOR_NUMBER_STEP for node in (*nodes, *getattr(scenario, kind))]
    number = 1 + max(*in_use, len(places or ()))
    edits = merged_edits(scenario, kind, {number: {"added": True, "x_m": x_m, "y_m": y_m}})
    return scenario.replace(**{kind: edits, _COUNT[kind]: len(nodes) + 1})


def remove(scenario: Scenario, kind: Kind, numbers: Iterable[int]) -> Scenario:
    _check_editable(scenario, kind)
    layout = scenario.layout()
    present = {node.number for node in (layout.sites if kind == "rrhs" else layout.users)}
    gone = present.intersection(numbers)
    if gone == present:
        raise InputError(
            f"A scenario needs at least one {'RRH' if kind == 'rrhs' else 'user'}.", kind
        )
    edits = merged_edits(scenario, kind, {number: {"removed": True} for number in sorted(gone)})
    kept = [edit for edit in edits if not (edit.get("added") and edit.get("removed"))]
    return scenario.replace(**{kind: kept, _COUNT[kind]: len(present - gone)})


def with_sites(scenario: Scenario, numbers: Sequence[int]) -> Scenario:
    """A cluster of these listed sites, with its centre in their middle."""
    sites, frame = scenario.listed_sites, scenario.layout().frame
    if sites is None or frame is None or not numbers:
        raise InputError("A cluster needs at least one site of an imported list.", "site_numbers")
    scenario = scenario.replace(site_numbers=tuple(dict.fromkeys(numbers)))
    points = positions_m(sites, frame)[np.array(scenario.site_numbers) - 1]
    middle = complex(*((part.min() + part.max()) / 2.0 for part in (points.real, points.imag)))
    centre = frame.to_coordinates(np.array([middle]))[0].round(6)
    picked = {
        rrh.number for n in scenario.site_numbers for rrh in site_rrhs(scenario, sites, n, 0j)
    }
    # Positions in edits are from the centre, so only edits that hold none can stay.
    kept = [edit for edit in scenario.rrhs if edit.number in picked and not edit.removed]
    moved = {"x_m": None, "y_m": None, "added": False}
    return scenario.replace(
        **dict(zip(centre_fields(sites), (centre.real, centre.imag), strict=True)),
        rrh_count=len(picked),
        traffic_basis=None,
        rrhs=[edit.model_copy(update=moved) for edit in kept],
    )


def with_cells(scenario: Scenario, network: Network, rows: list[int], *, whole: bool) -> Scenario:
    """A cluster of these cells alone. whole: whether the network is that of the whole list."""
    cells = network.select(rows).cells
    if whole and scenario.listed_sites:
        if scenario.cluster_carrier_mhz:
            mhz = network.carriers[network.carrier[rows[0]]].mhz
            scenario = scenario.replace(cluster_carrier_mhz=mhz)
        scenario = with_sites(scenario, network.sites.number[cells.site].tolist())
    others = {rrh.number for rrh in scenario.layout().rrhs} - set(cells.number.tolist())
    edits = [edit for edit in scenario.rrhs if edit.number not in others]
    edits += [RrhEdit(number=number, removed=True) for number in sorted(others)]
    radio = radio_for(scenario, int(cells.antennas[0]))
    return scenario.replace(rrhs=edits, rrh_count=len(cells)).with_listed_signal().replace(**radio)


def site_number(sites: PlaceList, text: str) -> int:
    """Of the site that has this name, or a name that holds it, or this place in the list."""
    names, key = [name.casefold() for name in sites.names], text.strip().casefold()
    for found in (
        [number for number, name in enumerate(names, 1) if name == key],
        [int(key)] if key.isdecimal() and 0 < int(key) <= len(sites) else [],
        [number for number, name in enumerate(names, 1) if key in name],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            choices = listed([f"{n} {shown(sites.names[n - 1], 40)}" for n in found[:50]], 6)
            raise InputError(
                f"Several sites match {shown(text)}: {choices}. Give a number.", "pick"
            )
    raise InputError(f"No site of {sites.source} is called {shown(text)}.", "pick")


def merged_edits(
    scenario: Scenario, kind: Kind, changes: dict[int, dict[str, Any]]
) -> list[dict[str, Any]]:
    edits: tuple[Edit, ...] = getattr(scenario, kind)
    by_number = {edit.number: edit.model_dump(exclude_defaults=True) for edit in edits}
    for number, values in changes.items():
        fields = {**by_number.get(number, {}), "number": number, **values}
        by_number[number] = {name: value for name, value in fields.items() if value is not None}
    return [fields for fields in by_number.values() if len(fields) > 1]


def with_shifted_targets(scenario: Scenario, shift_db: float) -> Scenario:
    """Every target, also a user's own, from an edit or from its list.

    Listed users whom this seed does not draw move too, so that other draws are shifted alike.
    """

    def shifted(values: Mapping[str, Any]) -> dict[str, float]:
        if (target_db := values.get("sinr_target_db")) is not None:
            return {"sinr_target_db": round(target_db + shift_db, 4)}
        if (rate := values.get("rate_mbps")) is None:
            return {}
        target = 2.0 ** min(rate / scenario.mbps_per_bps_hz, 100.0) - 1.0
        new_rate = rate_mbps(10.0 * math.log10(target) + shift_db, scenario.mbps_per_bps_hz)
        return {"rate_mbps": float(f"{new_rate:.6g}")}

    own = {edit.number: shifted(vars(edit)) for edit in scenario.users}
    changes: dict[str, Any] = {"users": merged_edits(scenario, "users", own)}
    if users := scenario.user_list:
        columns = {
            name: [shifted({name: value}).get(name) for value in getattr(users, name)]
            for name in ("sinr_target_db", "rate_mbps")
            if getattr(users, name)
        }
        changes["user_list"] = PlaceList(**{**dict(users), **columns}) if columns else users
    return scenario.replace(**shifted(vars(scenario)), **changes)


def with_scaled(scenario: Scenario, attribute: str, factor: float) -> Scenario:
    """An attribute of every RRH, such as its cap: the common value, and each one's own."""

    def scaled(value: float | None) -> float | None:
        return None if value is None else float(f"{value * factor:.6g}")

    own = {
        site.number: {attribute: scaled(site.attributes[attribute])}
        for site in scenario.layout().sites
        if attribute in site.own
    }
    common = {attribute: scaled(getattr(scenario, attribute))}
    return scenario.replace(**common, rrhs=merged_edits(scenario, "rrhs", own))
