"""Make a new scenario from an old one: edit the network, or apply a remedy."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

from engine.diagnosis import Diagnosis
from engine.errors import InputError
from engine.scenario.edits import Edit
from engine.scenario.parameters import CENTRE_FIELDS, IMPORTED
from engine.scenario.places import PlaceList
from engine.scenario.scenario import Scenario
from engine.scenario.spots import spots

Kind = Literal["rrhs", "users"]

_COUNT = {"rrhs": "rrh_count", "users": "user_count"}


def change(scenario: Scenario, kind: Kind, number: int, **values: Any) -> Scenario:
    """Set fields of one RRH or user. None returns a field to what it is without an edit."""
    return scenario.replace(**{kind: _merged(scenario, kind, {number: values})})


def add(scenario: Scenario, kind: Kind, x_m: float, y_m: float) -> Scenario:
    layout = scenario.layout()
    nodes, listed = (
        (layout.sites, scenario.site_list) if kind == "rrhs" else (layout.users, scenario.user_list)
    )
    in_use = [node.number for node in (*nodes, *getattr(scenario, kind))]
    number = 1 + max(*in_use, len(listed or ()))
    edits = _merged(scenario, kind, {number: {"added": True, "x_m": x_m, "y_m": y_m}})
    return scenario.replace(**{kind: edits, _COUNT[kind]: len(nodes) + 1})


def remove(scenario: Scenario, kind: Kind, numbers: Iterable[int]) -> Scenario:
    layout = scenario.layout()
    present = {node.number for node in (layout.sites if kind == "rrhs" else layout.users)}
    gone = present.intersection(numbers)
    if gone == present:
        raise InputError(
            f"A scenario needs at least one {'RRH' if kind == 'rrhs' else 'user'}.", kind
        )
    edits = _merged(scenario, kind, {number: {"removed": True} for number in sorted(gone)})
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
        scenario = scenario.replace(user_count=len(spots(scenario).users))
    return scenario


def _merged(
    scenario: Scenario, kind: Kind, changes: dict[int, dict[str, Any]]
) -> list[dict[str, Any]]:
    edits: tuple[Edit, ...] = getattr(scenario, kind)
    by_number = {edit.number: edit.model_dump(exclude_defaults=True) for edit in edits}
    for number, values in changes.items():
        fields = {**by_number.get(number, {}), "number": number, **values}
        by_number[number] = {name: value for name, value in fields.items() if value is not None}
    return [fields for fields in by_number.values() if len(fields) > 1]


class Remedy(NamedTuple):
    key: Literal["targets", "caps", "users"]
    action: str
    scenario: Scenario


def remedies(scenario: Scenario, diagnosis: Diagnosis) -> list[Remedy]:
    """Each single change that makes an infeasible scenario feasible, within the allowed ranges.

    Figures are rounded to the safe side, which also keeps the result off the very edge.
    """
    found = []
    for remedy in (_lower_targets, _raise_caps, _serve_fewer):
        try:
            found.append(remedy(scenario, diagnosis))
        except (InputError, OverflowError):
            continue
    return found


def _is_listed(places: PlaceList | None, number: int, *columns: str) -> bool:
    """Whether the list gives that place a value in any of these columns."""
    if places is None or number > len(places):
        return False
    return any(places.entry(column, number) is not None for column in columns)


def _lower_targets(scenario: Scenario, diagnosis: Diagnosis) -> Remedy:
    fall_db = math.ceil(-10.0 * diagnosis.sinr_headroom_db + 0.05) / 10.0
    # A target of its own, by an edit or from its list, would otherwise stay behind.
    own = {
        user.number: {"sinr_target_db": round(user.sinr_target_db - fall_db, 4), "rate_mbps": None}
        for user in scenario.layout().users
        if user.sinr_target_db != scenario.sinr_target_db
        or _is_listed(scenario.user_list, user.number, "sinr_target_db", "rate_mbps")
    }
    follow = {edit.number: {"sinr_target_db": None, "rate_mbps": None} for edit in scenario.users}
    lowered = scenario.replace(
        sinr_target_db=round(scenario.sinr_target_db - fall_db, 4),
        users=_merged(scenario, "users", {**follow, **own}),
    )
    return Remedy("targets", f"Lower every target by {fall_db:g} dB", lowered)


def _raise_caps(scenario: Scenario, diagnosis: Diagnosis) -> Remedy:
    unit = 10.0 ** (math.floor(math.log10(diagnosis.power_cap_factor)) - 2)
    factor = math.ceil(1.005 * diagnosis.power_cap_factor / unit) * unit

    def raised(cap_w: float) -> float:
        return float(f"{cap_w * factor:.6g}")

    edited = {edit.number for edit in scenario.rrhs if edit.max_power_w}
    own = {
        site.number: {"max_power_w": raised(site.max_power_w)}
        for site in scenario.layout().sites
        if site.number in edited or _is_listed(scenario.site_list, site.number, "max_power_w")
    }
    larger = scenario.replace(
        max_power_w=raised(scenario.max_power_w), rrhs=_merged(scenario, "rrhs", own)
    )
    return Remedy("caps", f"Raise every cap {factor:,.6g} times", larger)


def _serve_fewer(scenario: Scenario, diagnosis: Diagnosis) -> Remedy:
    users = scenario.layout().users
    refused = [
        user.number for user, kept in zip(users, diagnosis.admitted_users, strict=True) if not kept
    ]
    action = f"Serve {len(users) - len(refused)} of the {len(users)} users"
    return Remedy("users", action, remove(scenario, "users", refused))
