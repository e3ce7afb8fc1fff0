"""Put imported data into a scenario: what it replaces, and which settings follow from it."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from engine.analysis import starting_values
from engine.errors import InputError
from engine.io.kinds import KIND_OF_FIELD, InputKind
from engine.scenario.editing import site_number, with_sites
from engine.scenario.notes import WarningNote
from engine.scenario.places import PlaceList
from engine.scenario.radios import radio_named
from engine.scenario.scenario import Scenario


def with_imports(
    scenario: Scenario, imports: Mapping[str, Any], settings: Mapping[str, Any] | None = None
) -> Scenario:
    """Put imported data in its fields, or take it out with None. `settings` come last."""
    settings, changes = settings or {}, dict[str, Any]()
    for field, data in imports.items():
        kind, earlier = KIND_OF_FIELD[field], getattr(scenario, field)
        changes |= {name: _default(name) for name in kind.replaces if name not in imports}
        changes[field] = kind.join(earlier, data) if kind.join and earlier and data else data
        changes |= kind.settings(scenario, data)
    for field, kind in KIND_OF_FIELD.items():
        if kind.needs in changes and not changes[kind.needs] and field not in imports:
            changes[field] = None
    scenario = scenario.replace(**{**changes, **settings})
    for field in filter(imports.get, imports):
        counts = KIND_OF_FIELD[field].counts(scenario)
        scenario = scenario.replace(**{name: counts[name] for name in counts.keys() - settings})
    return scenario


def set_up(
    scenario: Scenario,
    imports: Mapping[str, Any],
    settings: Mapping[str, Any],
    *,
    radio: str | None = None,
    pick: Sequence[str] = (),
    fit: bool = False,
    fixed: Collection[str] = (),
) -> tuple[Scenario, list[str]]:
    """Imports, then a radio, settings, the sites picked, and a fit that leaves `fixed` alone."""
    uncut = {field: data for field, data in imports.items() if KIND_OF_FIELD[field].cut}
    imports = {field: data for field, data in imports.items() if field not in uncut}
    if radio:
        # A radio's cap depends on the antennas, and a setting overrides its figures.
        sized = {name: value for name, value in settings.items() if name == "antennas_per_rrh"}
        antennas = with_imports(scenario, imports, sized).antennas_per_rrh
        settings = {**radio_named(radio).settings(antennas), **settings}
    if imports or settings:
        scenario = with_imports(scenario, imports, settings)
    if pick:
        if (sites := scenario.listed_sites) is None:
            raise InputError("pick chooses among imported sites, and there are none.", "pick")
        scenario = with_sites(scenario, [site_number(sites, text) for text in pick])
        fixed = {*fixed, "rrh_count"}
    notes: list[str] = []
    for field, data in uncut.items():
        # The fit may choose the cluster, and must then choose its users with this data in place.
        cluster = starting_values.fit(scenario, fixed)[0] if fit else scenario
        kept, told = KIND_OF_FIELD[field].cut(data, cluster)  # type: ignore[misc]
        scenario, notes = scenario.replace(**{field: kept}), notes + told
    scenario, chosen = starting_values.fit(scenario, fixed) if fit else (scenario, [])
    return scenario, notes + chosen


class Applied(NamedTuple):
    scenario: Scenario
    notes: list[str]
    fitted: Mapping[str, Any]
    """The settings that imports chose, and the user did not."""


def import_into(
    before: Scenario,
    kind: InputKind,
    data: Any,
    fitted: Mapping[str, Any],
    *,
    fit: bool,
    sectors: bool,
) -> Applied:
    """Import one file into a scenario that is being worked on, and keep what its user has set.

    `fitted` is from the last import. With `sectors`, a list's azimuths are planned.
    """
    own = dict(_settings(before).items() - fitted.items())
    guessed = _settings(before).keys() - own.keys()
    fit, notes = fit and "fit" in kind.options, list[str]()
    stale = guessed if fit and kind.is_network else guessed & set(kind.supersedes)
    for name in sorted(stale.intersection(kind.supersedes)):
        parameter = Scenario.parameters()[name]
        value = f"{getattr(before, name):g} {parameter.unit}".replace(" °", "°")
        notes.append(f"This replaces the fitted {parameter.label.lower()} of {value}.")
    start = before.model_copy(update={name: _default(name) for name in stale})
    settings = {}
    if has_azimuths(data) and sectors != start.has_sectors:
        pattern = "panel" if data.sectors.gives("panel_gain_dbi") else "38.901"
        settings["antenna_pattern"] = pattern if sectors else "isotropic"
    fixed = _settings(start).keys() - set(kind.replaces)
    scenario, chosen = set_up(start, {kind.field: data}, settings, fit=fit, fixed=fixed)
    if any(getattr(before, edits) for edits in {"rrhs", "users"}.intersection(kind.replaces)):
        notes.append(WarningNote("This drops your edits to the places that it replaces."))
    if "fit" in kind.options:
        fitted = dict(_settings(scenario).items() - own.items())
    return Applied(scenario, [*notes, *chosen], fitted)


def has_azimuths(data: Any) -> bool:
    return bool(isinstance(data, PlaceList) and data.sectors and data.sectors.gives("azimuth_deg"))


def _settings(scenario: Scenario) -> dict[str, Any]:
    return scenario.model_dump(include=set(Scenario.parameters()), exclude_defaults=True)


def _default(name: str) -> Any:
    return Scenario.model_fields[name].default
