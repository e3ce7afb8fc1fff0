"""Build a scenario from a scenario file, imported data and settings, as the commands do."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any

from engine.common.errors import InputError, Remedy, ask, shown, unknown_name
from engine.common.notes import WarningNote
from engine.demand.counters import Counters
from engine.io.applying import as_live, set_up
from engine.io.kinds import KINDS, PLACES, InputKind, likely_kind
from engine.io.readers.hints import OPTIONS, Hints, Option
from engine.io.readers.source import Reading, Source, TableLike, is_frame
from engine.io.scenario_file import parse_scenario
from engine.io.text import read_bytes
from engine.scenario.fields.mistakes import COUNTS, count_meant, is_count
from engine.scenario.scenario import Scenario, check_is_scenario

_TABLE_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".ods")


def load_scenario(
    path: str | Path | None = None,
    *,
    column: Mapping[str, str | int] | None = None,
    where: Mapping[str, Any] | None = None,
    pick: str | Iterable[str | int] = (),
    radio: str | None = None,
    fit: bool = False,
    on_note: Callable[[str], object] | None = None,
    typical: bool = False,
    live: bool = False,
    **settings: Any,
) -> Scenario:
    """Read a scenario file, import data into it, or both. A table may be a path or a data frame.

    Args:
        path: A scenario file to start from. Without one, the defaults.
        {declared}
        column: By role, a column's title, its number from 1, or "none". A key such as
            "users.name" is for that file alone.
        where: By a column's title, the value or values that a row must have to be kept.
        pick: The sites of the cluster, by name or by their number in the list.
        radio: The radio whose cap and power figures to take, such as "4t", or your own in watts:
            "asleep=72,idle=132,full=433,cap=40".
        fit: Whether to choose starting values that suit the data. What is set is left alone.
        on_note: Is called with each note on what was read and assumed. Without it, only likely
            mistakes are reported, as warnings.
        typical: Whether to take typical values for a live network, where nothing else sets them.
        live: Whether to give a list both the typical and the fitted values, as `schedule` does.
        **settings: Any parameter of `Scenario`, which overrides the file.

    >>> import engine
    >>> len(engine.load_scenario("examples/scenario.toml").layout().users)
    6
    >>> engine.load_scenario(sites="examples/sites.csv", rrh_count=5, fit=True).propagation_model
    'uma'
    """
    scenario = Scenario() if path is None else _read_scenario(Path(path))
    files = {name: several(settings.pop(name, None)) for name in KINDS}
    given = {name: settings.pop(name, None) for name in OPTIONS}
    tables = [name for name, kind in KINDS.items() if files[name] and kind.roles]
    if where and not tables:
        raise InputError("where filters the rows of an imported table, and there is none.", "where")
    imports = {}
    for name in filter(files.get, KINDS):
        whose = None if tables == [name] == ["counters"] else name
        hints = Hints(columns_for(whose, column), where_for(whose, where), **given)
        imports[KINDS[name].field] = _read_files(KINDS[name], files[name], hints, on_note, tables)
    fixed, picked = {*scenario.model_fields_set, *settings}, list(map(str, several(pick)))
    scenario, notes = set_up(
        scenario, imports, settings, radio=radio, pick=picked, fit=fit, fixed=fixed,
        typical=typical, calibrate=not live, live=live,
    )  # fmt: skip
    # A live network's results say for themselves which cells they are of.
    if (on_note or imports) and not (live and scenario.listed_sites):
        told = {text for data in imports.values() for text in getattr(data, "warnings", ())}
        notes += [note for note in scenario.layout().notes if note not in told]
    report_notes(notes, on_note)
    return scenario


def read_counters(
    files: "TableLike | Iterable[TableLike]",
    *,
    where: Mapping[str, Any] | None = None,
    on_note: Callable[[str], object] | None = None,
    **options: Any,
) -> Counters:
    """Read an operator's exports, or data frames, and join them on cell and time.

    `options` are those of `load_scenario` for counters, such as `timezone` and `load_column`.
    The result's `to_frame()` has a row for each id and time.

    >>> import engine
    >>> engine.read_counters("examples/counters.csv").volume.unit
    'mbps'
    """
    if not (files := several(files)):
        raise InputError("files is empty; allowed: one or more paths or data frames.", "files")
    hints = Hints(where=where_for(None, where), **options)
    counters: Counters = _read_files(KINDS["counters"], files, hints, on_note, ["counters"])
    return counters


def given_scenario(scenario: Scenario | None, options: dict[str, Any]) -> Scenario:
    """With none, it is loaded as a command would, by keywords that are taken out of `options`."""
    if scenario is not None:
        return scenario
    own = {name: options.pop(name) for name in options.keys() - OPTIONS.keys()}
    return load_scenario(live=True, **own, **options)


def live_scenario(scenario: Scenario, counters: Any = None, **options: Any) -> Scenario:
    """As a live network, with any counters that are given, and `options` for reading those."""
    check_is_scenario(scenario)
    if counters is not None:
        read = counters if isinstance(counters, Counters) else read_counters(counters, **options)
        scenario = scenario.replace(counters=read)
    return as_live(scenario)


def _read_files(
    kind: InputKind,
    files: list[Any],
    hints: Hints,
    on_note: Callable[[str], object] | None,
    tables: list[str],
) -> Any:
    """An option applies to whichever files it fits. tables: the kinds that have tables to read."""
    if len(files) > 1 and not kind.join:
        raise InputError(f"{kind.name} has {len(files)} files; allowed: one.", kind.name)
    for file in files:
        _refuse_if_no_data(kind, file)
    is_alone = len(files) == len(tables) == 1
    sources = (Source.at(file, hints.sheet, hints.encoding) for file in files)
    readings = [Reading(source, hints, lacking=None if is_alone else {}) for source in sources]
    try:
        parts = list(map(kind.read, readings))
    except InputError as asked:
        if len(tables) < 2 or not asked.answers or kind.name == "counters":
            raise
        # An answer about one file's column would be a fault in the others.
        answers = {
            label: answer._replace(key=answer.key and f"{kind.name}.{answer.key}")
            for label, answer in asked.answers.items()
        }
        raise ask(asked.text, answers) from None
    for option, error in (readings[0].lacking or {}).items():
        is_for_another = option == "sheet" and len(tables) > 1
        if all(option in (each.lacking or ()) for each in readings) and not is_for_another:
            raise error
    report_notes((note for reading in readings for note in reading.notes), on_note)
    return reduce(kind.join, parts) if kind.join else parts[0]


def _read_scenario(path: Path) -> Scenario:
    """If it is no scenario file, the error says how to give what it is instead."""
    if path.name.partition("=")[0] in Scenario.labels() and not path.exists():
        raise InputError(f"There is no scenario file {path}. Did you mean --set {path}?", "path")
    content = read_bytes(path)
    try:
        return parse_scenario(path.name, content)
    except InputError:
        if path.suffix.lower() == ".toml" or not (kind := _kind_of_data(path)):
            raise
    raise InputError(
        f"{path.name} is not a scenario file, but data that can be imported.",
        "path",
        Remedy(kind.name, str(path)),
    )


def _kind_of_data(path: Path) -> InputKind | None:
    """None unless the file reads as that kind, or would once a question was answered."""
    source = Source.at(path)
    kind = None
    try:
        kind = likely_kind(source)
        kind.read(Reading(source, Hints()))
    except InputError as error:
        is_table = path.suffix.lower() in _TABLE_SUFFIXES
        return kind if is_table or (kind is not PLACES and error.remedies) else None
    return kind


def _refuse_if_no_data(kind: InputKind, file: object) -> None:
    name = kind.name
    if is_frame(file) and (kind.roles or name == "pattern"):
        return
    if name in COUNTS and is_count(file) and not Path(str(file)).exists():
        raise count_meant(name, file)
    if not isinstance(file, str | PathLike):
        raise InputError(f"{name} is {shown(file)}; allowed: the path of a file.", name)
    if Path(file).suffix.lower() == ".toml":
        raise InputError(
            f"{Path(file).name} is a scenario file, and not data to import. Give it as the first "
            "argument, with no name or flag before it.",
            name,
        )


def _document_keywords(function: Any) -> None:
    """Show each kind of input and each option in the function's signature and docstring."""
    signature = inspect.signature(function)
    first, *others = signature.parameters.values()
    declared: dict[str, InputKind | Option] = {**KINDS, **OPTIONS}
    keywords = [inspect.Parameter(name, first.KEYWORD_ONLY, default=None) for name in declared]
    function.__signature__ = signature.replace(parameters=[first, *keywords, *others])
    lines = (f"{name}: {each.help}" for name, each in declared.items())
    function.__doc__ = (function.__doc__ or "").replace("{declared}", "\n        ".join(lines))


_document_keywords(load_scenario)


def columns_for(kind: str | None, columns: Mapping[str, str | int] | None) -> dict[str, str]:
    """The roles that are meant for this kind of file. "users.name" is for the users alone."""
    chosen = {}
    for key, title in (columns or {}).items():
        owner, _, role = key.rpartition(".")
        if owner and owner not in KINDS:
            raise unknown_name("file", owner, KINDS)
        if kind in (owner, None) or not (owner or kind == "counters"):
            chosen[role] = str(title)
    return chosen


def where_for(kind: str | None, where: Mapping[str, Any] | None) -> dict[str, list[str]]:
    """The filters that are meant for this kind of file. Users and counters must be named."""
    chosen = {}
    for key, values in (where or {}).items():
        owner, _, title = key.partition(".")
        named = owner in KINDS and bool(title)
        if kind in (owner, None) if named else kind not in ("users", "counters"):
            chosen[title if named else key] = list(map(str, several(values) or [""]))
    return chosen


def several(value: Any) -> list[Any]:
    if value is None or (isinstance(value, str) and not value):
        return []
    is_one = isinstance(value, str) or is_frame(value) or not isinstance(value, Iterable)
    return [value] if is_one else list(value)


def report_notes(notes: Iterable[str], on_note: Callable[[str], object] | None) -> None:
    for note in notes:
        if on_note:
            on_note(note)
        elif isinstance(note, WarningNote):
            warnings.warn(note, stacklevel=3)
