"""What follows when a person enters a parameter's value, and what would override it."""

from typing import Any, NamedTuple

from engine.network.attributes import (
    CELL_ATTRIBUTES,
    RRH_ATTRIBUTES,
    TRAFFIC_ATTRIBUTES,
)
from engine.network.places import PlaceList
from engine.scenario.changing.editing import Kind, merged_edits
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario
from engine.scenario.starting.radios import RADIOS, radio_of, radio_settings
from engine.scenario.starting.typical import guesses_of, has_origins, with_guesses

# For each parameter that is only a default: who may have their own, and in which attributes.
_OVERRIDDEN_BY: dict[str, tuple[Kind, tuple[str, ...]]] = {
    **{
        name: ("rrhs", TRAFFIC_ATTRIBUTES if name in TRAFFIC_ATTRIBUTES else (name,))
        for name in RRH_ATTRIBUTES
        if name in Scenario.parameters() and name not in CELL_ATTRIBUTES
    },
    "rrh_height_m": ("rrhs", ("height_m",)),
    "sinr_target_db": ("users", ("sinr_target_db", "rate_mbps")),
    "user_height_m": ("users", ("height_m",)),
}
OVERRIDABLE = frozenset(_OVERRIDDEN_BY)


def with_entered(scenario: Scenario, name: str, value: Any) -> Scenario:
    """The value is the user's from now on, even if it is what cranplan had guessed."""
    entered = _confirmed(scenario.replace(**{name: value}), {name})
    radio, origins = radio_of(scenario), scenario.origins
    if name != "antennas_per_rrh" or radio is None or (origins and origins.sheet_antennas):
        return entered
    # A named radio's cap is for each antenna, so it follows their number unless the user set it.
    before_w, after_w = (
        RADIOS[radio].settings(each.antennas_per_rrh)["max_power_w"] for each in (scenario, entered)
    )
    if scenario.max_power_w != before_w:
        return entered
    guessed = guesses_of(scenario) & {"max_power_w"}
    return with_guesses(entered.replace(max_power_w=after_w), guessed)


def with_entered_radio(scenario: Scenario, radio: str) -> Scenario:
    """A radio says nothing of the fronthaul, whose cost stays a guess."""
    stated = radio_settings(radio, scenario.antennas_per_rrh).keys() - {"fronthaul_w_per_bps_hz"}
    return _confirmed(scenario.with_radio(radio), stated)


def _confirmed(scenario: Scenario, names: set[str]) -> Scenario:
    return with_guesses(scenario, (), names) if has_origins(scenario) else scenario


class Override(NamedTuple):
    """Some RRHs or users have a value of their own, which differs from the common one."""

    kind: Kind
    values: list[Any]
    """Of each that has one. None where it is stated in another way, as a rate for a target."""
    total: int


def overrides(scenario: Scenario, layout: Layout) -> dict[str, Override]:
    """By parameter."""
    found = {}
    for name, (kind, attributes) in _OVERRIDDEN_BY.items():
        nodes, common = getattr(layout, kind), getattr(scenario, name)
        alike = name if name in attributes else attributes[0]
        values = [
            node.attributes[alike] if alike in node.own else None
            for node in nodes
            if not node.own.isdisjoint(attributes)
        ]
        if common is not None and any(value != common for value in values):
            found[name] = Override(kind, values, len(nodes))
    return found


def with_common_for_all(scenario: Scenario, name: str) -> Scenario:
    """Without the values, in lists and in edits, that override this parameter."""
    kind, attributes = _OVERRIDDEN_BY[name]
    cleared = {edit.number: dict.fromkeys(attributes) for edit in getattr(scenario, kind)}
    changes: dict[str, Any] = {kind: merged_edits(scenario, kind, cleared)}
    field = "site_list" if kind == "rrhs" else "user_list"
    if places := getattr(scenario, field):
        changes[field] = _without_columns(places, attributes)
    if kind == "rrhs" and (levels := scenario.level_table):
        changes["level_table"] = _copy(levels, cells=_without_columns(levels.cells, attributes))
    return _confirmed(scenario.replace(**changes), {name})


def _without_columns(places: PlaceList, names: tuple[str, ...]) -> PlaceList:
    def emptied(table: Any, **more: Any) -> Any:
        return _copy(table, **{name: () for name in names if hasattr(table, name)}, **more)

    return emptied(places, sectors=places.sectors and emptied(places.sectors))


def _copy(record: Any, **changes: Any) -> Any:
    """`model_copy` would carry the cached properties over."""
    return type(record)(**{**dict(record), **changes})
