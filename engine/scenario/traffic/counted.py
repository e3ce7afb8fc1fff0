"""The network on which traffic was counted, as against the design that carries it.

Traffic is stated for RRHs, but it belongs to places. So it is spread over the places of the counted
network, and stays there whatever a design does. By default that network is the scenario's own, with
the RRHs that it removed or switched off, and without those that it added. A design that differs in
any other way remembers the differences in its `traffic_basis`.
"""

from typing import Any, TypeVar

from engine.network.attributes import TRAFFIC_ATTRIBUTES
from engine.scenario.fields.edits import RrhEdit
from engine.scenario.fields.records import TrafficBasis
from engine.scenario.parameters import CENTRE_FIELDS, POWER, Parameters
from engine.scenario.placing.placement import place_rrhs

AnyScenario = TypeVar("AnyScenario", bound=Parameters)

# These say which area is planned. Designs that differ in one do not have the same places.
_AREA = (*CENTRE_FIELDS, "radius_m", "site_numbers", "listed_sites", "user_list")
# These change no count, or else they are the count.
_NOT_COUNTED = {
    "seed", "site_seed", "user_count", "rrh_count", "sinr_target_db", "keep_level_dbm", "fading",
    "csi_reading", *_AREA, *TRAFFIC_ATTRIBUTES,
    *(name for name, each in Parameters.parameters().items() if each.group == POWER),
}  # fmt: skip


def counted_network(scenario: AnyScenario) -> AnyScenario:
    basis = scenario.traffic_basis
    if not (basis or scenario.rrhs):
        return scenario
    settings = dict(basis.settings) if basis else {}
    own_count = settings.pop("rrh_count", None) or _unadded_count(scenario)
    edits = {edit.number: edit for edit in (basis.rrhs if basis else scenario.rrhs)}
    for edit in scenario.rrhs:
        if basis and edit.states_traffic:
            # An RRH's traffic is the design's to state, also after the basis was taken.
            stated = {name: getattr(edit, name) for name in TRAFFIC_ATTRIBUTES}
            before = edit if edit.added else edits.get(edit.number, RrhEdit(number=edit.number))
            edits[edit.number] = before.model_copy(update=stated)
    standing = tuple(
        edit.model_copy(update={"removed": False, "enabled": True})
        for edit in edits.values()
        if not edit.added or edit.states_traffic or not own_count
    )
    if settings:
        scenario = type(scenario)(**{**dict(scenario), **settings})
    rrh_count = int(own_count) + sum(edit.added for edit in standing)
    changes = {"rrhs": standing, "rrh_count": rrh_count, "traffic_basis": None}
    return scenario.model_copy(update=changes)


def under_traffic_of(baseline: Parameters, design: AnyScenario) -> AnyScenario:
    """The design, with its traffic at the baseline's places and counted on the baseline's network.

    It is unchanged unless both have traffic and plan the same area.
    """
    if not (
        baseline.states_traffic and design.states_traffic and plans_same_area(baseline, design)
    ):
        return design
    counted = counted_network(baseline)
    settings: dict[str, Any] = {
        name: getattr(counted, name)
        for name in counted.parameters().keys() - _NOT_COUNTED
        if getattr(counted, name) != getattr(design, name)
    }
    if _unadded_count(counted) != _unadded_count(design):
        settings["rrh_count"] = _unadded_count(counted)
    if _site_seed(counted) != _site_seed(design):
        settings["site_seed"] = _site_seed(counted)
    plain = design.model_copy(update={"traffic_basis": None})
    if not settings and counted_network(plain).rrhs == counted.rrhs:
        return plain
    basis = TrafficBasis(settings=settings, rrhs=counted.rrhs)
    return design.model_copy(update={"traffic_basis": basis})


def plans_same_area(first: Parameters, second: Parameters) -> bool:
    """More RRHs from a list cover more ground, with its traffic. More drawn ones share the disc."""
    if any(getattr(first, name) != getattr(second, name) for name in _AREA):
        return False
    return not first.listed_sites or _listed_sites(first) == _listed_sites(second)


def _listed_sites(scenario: Parameters) -> set[int]:
    return {place.site or place.number for place in place_rrhs(scenario).rrhs}


def _unadded_count(scenario: Parameters) -> int:
    """Of the RRHs that are drawn or listed, with those that were removed."""
    places = place_rrhs(scenario).rrhs
    removed = {edit.number for edit in scenario.rrhs if edit.removed}
    added = sum(edit.added and not edit.removed for edit in scenario.rrhs)
    return max(scenario.rrh_count - added, 0) + sum(place.number in removed for place in places)


def _site_seed(scenario: Parameters) -> int | None:
    if scenario.listed_sites:
        return None
    return scenario.seed if scenario.site_seed is None else scenario.site_seed
