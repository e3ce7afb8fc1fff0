"""Make a new scenario from an old one: edit its RRHs and users, or give it imported data."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from engine.errors import InputError
from engine.scenario.edits import Edit
from engine.scenario.layout import rate_mbps
from engine.scenario.parameters import CENTRE_FIELDS, IMPORTED
from engine.scenario.placement import place_all
from engine.scenario.places import PlaceList
from engine.scenario.scenario import Scenario

Kind = Literal["rrhs", "users"]

_COUNT = {"rrhs": "rrh_count", "users": "user_count"}


def change(scenario: Scenario, kind: Kind, number: int, **values: Any) -> Scenario:
    """Set fields of one RRH or user. None returns a field to what it is without an edit."""
    return scenario.replace(**{kind: merged_edits(scenario, kind, {number: values})})


def add(scenario: Scenario, kind: Kind, x_m: float, y_m: float) -> Scenario:
    layout = scenario.layout()
    nodes, listed = (
        (layout.sites, scenario.site_list) if kind == "rrhs" else (layout.users, scenario.user_list)
    )
    in_use = [node.number for node in (*nodes, *getattr(scenario, kind))]
    number = 1 + max(*in_use, len(listed or ()))
    edits = merged_edits(scenario, kind, {number: {"added": True, "x_m": x_m, "y_m": y_m}})
    return scenario.replace(**{kind: edits, _COUNT[kind]: len(nodes) + 1})


def remove(scenario: Scenario, kind: Kind, numbers: Iterable[int]) -> Scenario:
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


def with_imports(
    scenario: Scenario, imports: Mapping[str, Any], settings: Mapping[str, Any] | None = None
) -> Scenario:
    """Put imported data in its fields, or take it out with None. `settings` come last.

    What the new data replaces goes: other sources of the network, and edits to its places. Counts
    fall to what the data can supply.
    """
    changes: dict[str, Any] = {"users": ()} if imports else {}
    if imports.keys() - {"user_list"}:
        users = scenario.user_list if imports.get("site_list") else None
        changes |= dict.fromkeys((*IMPORTED, *CENTRE_FIELDS))
        changes |= {"user_list": users, "rrhs": ()}
    changes |= imports
    levels, channels = imports.get("level_table"), imports.get("channel_data")
    for count, places in (
        ("rrh_count", levels.cells if levels else changes.get("site_list")),
        ("user_count", changes.get("user_list")),
    ):
        if places:
            changes[count] = min(getattr(scenario, count), len(places))
    if channels:
        changes |= zip(("user_count", "rrh_count", "antennas_per_rrh"), channels.shape, strict=True)
    scenario = scenario.replace(**{**changes, **(settings or {})})
    if levels and "user_count" not in (settings or {}):
        scenario = scenario.replace(user_count=len(place_all(scenario).users))
    return scenario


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
        target = 2.0 ** min(rate / scenario.bandwidth_mhz, 100.0) - 1.0
        new_rate = rate_mbps(10.0 * math.log10(target) + shift_db, scenario.bandwidth_mhz)
        return {"rate_mbps": float(f"{new_rate:.6g}")}

    own = {edit.number: shifted(vars(edit)) for edit in scenario.users}
    changes: dict[str, Any] = {"users": merged_edits(scenario, "users", own)}
    if listed := scenario.user_list:
        columns = {
            name: [shifted({name: value}).get(name) for value in getattr(listed, name)]
            for name in ("sinr_target_db", "rate_mbps")
            if getattr(listed, name)
        }
        changes["user_list"] = PlaceList(**{**dict(listed), **columns}) if columns else listed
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
