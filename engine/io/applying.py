"""Put imported data into a scenario: what it replaces, and which settings follow from it."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from engine.common.errors import InputError
from engine.common.notes import WarningNote
from engine.io import calibrating
from engine.io.kinds import KIND_OF_FIELD, InputKind
from engine.network.azimuths import with_guessed_azimuths
from engine.network.carriers import carriers_of, nearest_carrier_mhz
from engine.network.link import reference_power_dbm
from engine.network.places import PlaceList
from engine.scenario.calibrating.accuracy import changed_settings
from engine.scenario.calibrating.calibrate import calibrated
from engine.scenario.changing.editing import site_number, with_sites
from engine.scenario.fields.records import Origins
from engine.scenario.parameters import CENTRE_FIELDS, POWER
from engine.scenario.placing.placement import rrhs_of_sites
from engine.scenario.scenario import Scenario
from engine.scenario.starting import starting_values
from engine.scenario.starting.radios import radio_settings, with_sheet_antennas
from engine.scenario.starting.typical import guesses_of, typical_notes, typical_values, with_guesses

_POWER_FIGURES = {name for name, it in Scenario.parameters().items() if it.group == POWER} - {
    "split"
}


def with_imports(
    scenario: Scenario, imports: Mapping[str, Any], settings: Mapping[str, Any] | None = None
) -> Scenario:
    """Put imported data in its fields, or take it out with None. `settings` come last."""
    settings, changes = settings or {}, dict[str, Any]()
    for field, data in imports.items():
        kind, earlier = KIND_OF_FIELD[field], getattr(scenario, field)
        changes |= {name: _default(name) for name in kind.replaces if name not in imports}
        changes[field] = kind.join(earlier, data) if kind.join and earlier and data else data
        if field == "site_list" and data:
            changes |= _of_new_list(data, settings)
        changes |= kind.settings(scenario, data)
    for field, kind in KIND_OF_FIELD.items():
        if kind.needs in changes and not changes[kind.needs] and field not in imports:
            changes[field] = None
    before, scenario = scenario, scenario.replace(**{**changes, **settings})
    for field in filter(imports.get, imports):
        counts = KIND_OF_FIELD[field].counts(before, scenario)
        scenario = scenario.replace(**{name: counts[name] for name in counts.keys() - settings})
    if not any(data and KIND_OF_FIELD[field].is_network for field, data in imports.items()):
        return scenario
    scenario = scenario.with_listed_signal(settings)
    table, is_unset = scenario.level_table, scenario.reference_power_dbm is None
    if table and table.quantity == "rsrp_dbm" and is_unset:
        fixed_dbm = reference_power_dbm(scenario.max_power_w, scenario.bandwidth_mhz)
        scenario = scenario.replace(reference_power_dbm=fixed_dbm)
    return with_guesses(scenario, _changed(before, scenario) - settings.keys())


def _of_new_list(sites: PlaceList, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Of several carriers, the cluster takes the one that was asked for, or else the commonest."""
    changes: dict[str, Any] = {"site_list": with_guessed_azimuths(sites)}
    if len(carriers := carriers_of(sites)) > 1:
        asked_mhz = carriers[0].mhz
        if "carrier_ghz" in settings:
            asked_mhz = 1e3 * Scenario(carrier_ghz=settings["carrier_ghz"]).carrier_ghz
        changes["cluster_carrier_mhz"] = nearest_carrier_mhz(sites, asked_mhz)
    return changes


def _changed(before: Scenario, after: Scenario) -> set[str]:
    return {name for name in after.parameters() if getattr(after, name) != getattr(before, name)}


def set_up(
    scenario: Scenario,
    imports: Mapping[str, Any],
    settings: Mapping[str, Any],
    *,
    radio: str | None = None,
    pick: Sequence[str] = (),
    fit: bool = False,
    fixed: Collection[str] = (),
    typical: bool = False,
    calibrate: bool = True,
    live: bool = False,
) -> tuple[Scenario, list[str]]:
    """Imports, then typical values, a radio, settings, the sites picked, and a fit.

    Each overrides those before it, but typical values and the fit leave `fixed` alone. A drive test
    is calibrated on, or without `calibrate` only matched, which is quick.
    """
    settings = {**calibrating.sectors_for_readings(scenario, imports, fixed), **settings}
    uncut = {field: data for field, data in imports.items() if KIND_OF_FIELD[field].cut}
    imports = {field: data for field, data in imports.items() if field not in uncut}
    guesses, of_radio, given = {}, {}, _given_parameters(scenario) - guesses_of(scenario)
    if radio or typical:
        # Both depend on the network. Power figures are checked together, and so only afterwards.
        shape = {name: value for name, value in settings.items() if name not in _POWER_FIGURES}
        network = with_imports(scenario, imports, shape)
        guesses = typical_values(network, fixed) if typical else {}
        if radio:
            antennas = guesses.get("antennas_per_rrh", network.antennas_per_rrh)
            keep = "antennas_per_rrh" in settings or network.channel_data is not None
            of_radio = radio_settings(radio, antennas, keep_antennas=keep)
    if imports or settings or guesses or of_radio:
        scenario = with_imports(scenario, imports, {**guesses, **of_radio, **settings})
    if radio and "=" in radio:
        origins = with_sheet_antennas(scenario.origins, scenario.antennas_per_rrh)
        scenario = scenario.replace(origins=origins)
    if pick:
        if (sites := scenario.listed_sites) is None:
            raise InputError(
                "Sites can be picked only from an imported list, and there is none.", "pick"
            )
        scenario = with_sites(scenario, [site_number(sites, text) for text in pick])
        fixed = {*fixed, "rrh_count"}
    scenario, notes = calibrating.without_foreign_drive_test(scenario, imports)
    if live and scenario.listed_sites:
        stated = {*of_radio, *settings, *given}
        scenario, fit = _live(with_guesses(scenario, guesses.keys() - stated, stated)), False
    for field, data in uncut.items():
        # The fit may choose the cluster, and must then choose its users with this data in place.
        cluster = starting_values.fit(scenario, fixed)[0] if fit else scenario
        kept, told = KIND_OF_FIELD[field].cut(data, cluster)  # type: ignore[misc]
        scenario, notes = (
            with_imports(scenario, {field: None}).replace(**{field: kept}),
            notes + told,
        )
    if live and scenario.listed_sites:
        scenario = as_live(scenario)
        return scenario, notes + calibrating.drive_test_notes(scenario)
    is_due = calibrate and scenario.drive_test and not scenario.calibration
    refine = calibrating.with_current_calibration if is_due else None
    fitted, told = starting_values.fit(scenario, fixed, refine) if fit else (scenario, [])
    fitted = refine(fitted) if refine else fitted
    told += calibrating.drive_test_notes(fitted)
    if not (typical or fit or fitted.listed_sites):
        return fitted, notes + told
    chosen = _changed(scenario, fitted)
    stated = {
        *of_radio,
        *settings,
        *((set(fixed) if typical or fit else given) - guesses_of(scenario)),
    }
    fitted = with_guesses(fitted, chosen | (guesses.keys() - stated), stated)
    return fitted, [*(typical_notes(fitted) if typical else ()), *notes, *told]


def as_live(scenario: Scenario, *, calibrate: bool = True) -> Scenario:
    """An imported list with the typical and the fitted values, wherever its user has set none.

    A calibration that those outdate is made again, or without `calibrate` dropped.
    """
    if not scenario.listed_sites:
        return scenario
    live = _live(scenario)
    if changed_settings(live) != changed_settings(scenario):
        live = live.replace(calibration=None)
    return calibrated(live) if calibrate and live.drive_test and not live.calibration else live


def _live(scenario: Scenario) -> Scenario:
    scenario = with_guesses(scenario, (), _given_parameters(scenario) - guesses_of(scenario))
    own = set(filter(scenario.states, scenario.parameters()))
    guessed = guesses_of(scenario)
    kept = {"cluster_carrier_mhz"} | ({"reference_power_dbm"} if scenario.level_table else set())
    has_centre = any(getattr(scenario, name) is not None for name in CENTRE_FIELDS)
    # Edits and terrain were made for the cluster where it is.
    if has_centre or scenario.rrhs or scenario.terrain:
        kept |= set(CENTRE_FIELDS)
    kept |= {"rrh_count"} if scenario.rrhs else set()
    kept |= {"antenna_pattern"} if scenario.rrhs or scenario.has_sectors else set()
    if own & _POWER_FIGURES:
        kept |= guessed & _POWER_FIGURES
    start = _without_guesses(scenario, guessed - kept)
    if "rrh_count" in guessed - kept:
        count = min(start.rrh_count, rrhs_of_sites(start, start.rrh_count))
        start = with_guesses(start.replace(rrh_count=count), {"rrh_count"})
    live = set_up(start, {}, {}, fit=True, typical=True, fixed=own | kept, calibrate=False)[0]
    origins = live.origins or Origins()
    stated = tuple(name for name in origins.stated if name in own)
    return live.replace(origins=origins.model_copy(update={"stated": stated}))


def _given_parameters(scenario: Scenario) -> set[str]:
    """Those named in a call or a file. A saved file, or a copy, names most, and so states none."""
    named = scenario.model_fields_set & scenario.parameters().keys()
    return named if 2 * len(named) < len(scenario.parameters()) else set()


class Applied(NamedTuple):
    scenario: Scenario
    notes: list[str]


def import_into(
    before: Scenario, kind: InputKind, data: Any, *, fit: bool, sectors: bool, typical: bool = False
) -> Applied:
    """Import one file into a scenario that is being worked on, and keep what its user has set.

    With `sectors`, a list's azimuths are planned.
    """
    guessed = guesses_of(before)
    own = _settings(before).keys() - guessed
    if before.origins:
        own |= {*before.origins.stated, *dict(before.origins.guessed)} - guessed
    fit, typical = fit and "fit" in kind.options, typical and "typical" in kind.options
    superseded = (
        kind.supersedes(with_imports(before, {kind.field: data})) if kind.supersedes else ()
    )
    stale = guessed if (fit or typical) and kind.is_network else guessed & set(superseded)
    if own & _POWER_FIGURES:
        # A radio's figures are valid only together.
        stale = stale - _POWER_FIGURES
    notes: list[str] = []
    for name in sorted(stale.intersection(superseded) & _settings(before).keys()):
        parameter = Scenario.parameters()[name]
        value = f"{getattr(before, name):g} {parameter.unit}".replace(" °", "°")
        notes.append(f"This replaces the fitted {parameter.label.lower()} of {value}.")
    start = _without_guesses(before, stale)
    fixed = (_settings(start).keys() | own) - set(kind.replaces)
    settings = {}
    if has_azimuths(data) and not (sectors and start.has_sectors):
        pattern = "panel" if typical or data.sectors.gives("panel_gain_dbi") else "38.901"
        settings["antenna_pattern"] = pattern if sectors else "isotropic"
    scenario, chosen = set_up(
        start, {kind.field: data}, settings, fit=fit, fixed=fixed, typical=typical, calibrate=False
    )
    gains_sectors = scenario.site_list and scenario.has_sectors and not before.has_sectors
    if gains_sectors and not (kind.is_network or fit):
        scenario = scenario.replace(rrh_count=rrhs_of_sites(scenario, before.rrh_count))
        notes.append(
            f"Each sector of the cluster's sites is now an RRH, which makes {scenario.rrh_count} "
            "RRHs."
        )
    if any(getattr(before, edits) for edits in {"rrhs", "users"}.intersection(kind.replaces)):
        notes.append(
            WarningNote(
                "This import replaces RRHs or users that you have edited, so those edits are lost."
            )
        )
    if "fit" in kind.options:
        scenario = with_guesses(scenario, _settings(scenario).keys() - own)
    return Applied(scenario, [*notes, *chosen])


def _without_guesses(scenario: Scenario, names: Collection[str]) -> Scenario:
    changes = {name: _default(name) for name in names}
    if origins := scenario.origins:
        kept = tuple(pair for pair in origins.guessed if pair[0] not in names)
        changes["origins"] = origins.model_copy(update={"guessed": kept})
    return scenario.model_copy(update=changes)


def has_azimuths(data: Any) -> bool:
    return bool(isinstance(data, PlaceList) and data.sectors and data.sectors.gives("azimuth_deg"))


def _settings(scenario: Scenario) -> dict[str, Any]:
    return scenario.model_dump(include=set(Scenario.parameters()), exclude_defaults=True)


def _default(name: str) -> Any:
    return Scenario.model_fields[name].default
