"""Build a scenario from a scenario file, imported data and settings, as the commands do."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from pathlib import Path
from typing import Any

from engine.analysis import starting_values
from engine.errors import InputError, unknown_name
from engine.io.imports import Source
from engine.io.readers.hints import Hints
from engine.io.scenario_file import parse_scenario
from engine.io.text import read_bytes
from engine.scenario.editing import site_number, with_imports, with_sites
from engine.scenario.notes import WarningNote
from engine.scenario.patterns import PatternSet
from engine.scenario.radios import radio_named
from engine.scenario.scenario import Scenario

File = str | Path
# The field that each kind of file fills.
FIELDS = {
    "sites": "site_list",
    "users": "user_list",
    "gains": "level_table",
    "channels": "channel_data",
    "pattern": "patterns",
}


def load_scenario(
    path: File | None = None,
    *,
    sites: File | None = None,
    users: File | None = None,
    gains: File | None = None,
    channels: File | None = None,
    pattern: File | Iterable[File] = (),
    crs: str | None = None,
    column: Mapping[str, str | int] | None = None,
    sheet: str | None = None,
    levels: str | None = None,
    axes: str | None = None,
    variable: str | None = None,
    noise_normalized: bool = False,
    encoding: str | None = None,
    where: Mapping[str, Any] | None = None,
    pick: str | Iterable[str | int] = (),
    radio: str | None = None,
    fit: bool = False,
    on_note: Callable[[str], object] | None = None,
    **settings: Any,
) -> Scenario:
    """Read a scenario file, import data into it, or both. Each import flag is a keyword.

    Any other keyword sets a parameter, over the file. `on_note` hears what was read and assumed;
    without it, only likely mistakes are reported, as warnings.

    >>> import engine
    >>> len(engine.load_scenario("examples/scenario.toml").layout().users)
    6
    >>> engine.load_scenario(sites="examples/sites.csv", rrh_count=5, fit=True).propagation_model
    'uma'
    """
    notes: list[str] = []
    scenario = parse_scenario(Path(path).name, read_bytes(path)) if path is not None else Scenario()
    fixed, imports = {*scenario.model_fields_set, *settings}, {}
    files = {"sites": sites, "users": users, "gains": gains, "channels": channels}
    if where and not (sites or users or gains):
        raise InputError("where filters the rows of an imported table, and there is none.", "where")
    for kind, file in files.items():
        if file:
            hints = Hints(
                crs,
                columns_for(kind, column),
                levels,
                axes,
                variable,
                noise_normalized,
                where_for(kind, where),
            )
            imports[FIELDS[kind]], told = Source.at(file, sheet, encoding).read(FIELDS[kind], hints)
            _report(told, on_note)
    if patterns := [
        Source.at(file, None, encoding).read("patterns", Hints()) for file in _several(pattern)
    ]:
        _report([note for each in patterns for note in each.notes], on_note)
        imports["patterns"] = reduce(PatternSet.joined, (each.data for each in patterns))  # type: ignore[arg-type]
    if radio:
        # A radio's cap depends on the antennas, and a setting overrides its figures.
        sized = {name: value for name, value in settings.items() if name == "antennas_per_rrh"}
        antennas = with_imports(scenario, imports, sized).antennas_per_rrh
        settings = {**radio_named(radio).settings(antennas), **settings}
    if imports or settings:
        scenario = with_imports(scenario, imports, settings)
    if picked := _several(pick):
        if scenario.listed_sites is None:
            raise InputError("pick chooses among imported sites, and there are none.", "pick")
        scenario = with_sites(
            scenario, [site_number(scenario.listed_sites, str(it)) for it in picked]
        )
        fixed.add("rrh_count")
    if fit:
        scenario, notes = starting_values.fit(scenario, fixed)
    _report([*notes, *(scenario.layout().notes if on_note or imports else ())], on_note)
    return scenario


def columns_for(kind: str | None, columns: Mapping[str, str | int] | None) -> dict[str, str]:
    """The roles that are meant for this kind of file. "users.name" is for the users alone."""
    chosen = {}
    for key, title in (columns or {}).items():
        owner, _, role = key.rpartition(".")
        if owner and owner not in FIELDS:
            raise unknown_name("file", owner, FIELDS)
        if not owner or kind in (owner, None):
            chosen[role] = str(title)
    return chosen


def where_for(kind: str | None, where: Mapping[str, Any] | None) -> dict[str, list[str]]:
    """The filters that are meant for this kind of file. Users take only those that name them."""
    chosen = {}
    for key, values in (where or {}).items():
        owner, _, title = key.partition(".")
        named = owner in FIELDS and bool(title)
        if kind in (owner, None) if named else kind != "users":
            chosen[title if named else key] = list(map(str, _several(values)))
    return chosen


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _report(notes: Iterable[str], on_note: Callable[[str], object] | None) -> None:
    for note in notes:
        if on_note:
            on_note(note)
        elif isinstance(note, WarningNote):
            warnings.warn(note, stacklevel=3)
