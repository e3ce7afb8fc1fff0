"""Each cell's load by hour of the day, from an operator's traffic export.

The steps are: the table and its layout, each row's time, its cell, the columns of loads, their
unit, and the means by hour. Rows may come in any order, at any step, for any number of days and
cells.
"""

import re
from dataclasses import replace

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.common.errors import InputError, Remedy, question, shown, unknown_name
from engine.common.notes import Note, WarningNote
from engine.common.phrases import counted, listed
from engine.common.units import HOURS
from engine.io.readers.array_files import holds_arrays
from engine.io.readers.columns import TRAFFIC_ROLES
from engine.io.readers.filters import keep_rows
from engine.io.readers.source import Reading, Source
from engine.io.readers.tables import Table, has_header, unused_columns_notes
from engine.io.readers.traffic import hours, loads, units
from engine.io.readers.traffic.cells import (
    Cells,
    Names,
    cell_ids,
    find_cells,
    has_repeats,
    named_by,
    other_names,
)
from engine.io.readers.traffic.fields import Field, field_named, fields_of, titles_of
from engine.io.readers.traffic.layouts import keep_one_kpi, traffic_table
from engine.io.readers.traffic.moments import Moments, read_moments, time_field
from engine.io.traffic import Traffic, Unit

_CHOOSE_CELL = Remedy("cell_column", "TITLE")
_TOTAL = re.compile(
    r"(grand |network )?(total|sum|summary|average|mean)\b.*|"
    r"all( cells| sites)?|gesamt|summe|[合总]计",
    re.IGNORECASE,
)
# A live network's quietest hour has well under half of its peak.
_NEARLY_FLAT = 0.9
_LEAST_HOURS_OF_A_CELL = 4


def read_traffic(reading: Reading) -> Traffic:
    """`reading.table.roles` gets each role as it is settled, so a failed reading shows them too."""
    chosen, notes = reading.hints.columns, reading.notes
    for role in chosen.keys() - set(TRAFFIC_ROLES):
        raise InputError(str(unknown_name("role of a column", role, TRAFFIC_ROLES)), "columns")
    table = _open_table(reading)
    kpi = keep_one_kpi(table, chosen.get("load"), notes)
    fields, moments = _timed_rows(table, chosen.get("time"), notes)
    free = [it for it in fields if it not in moments.fields and it.index != table.roles.get("kpi")]
    columns = _given_loads(fields, free, chosen.get("load"), kpi)
    cells = _cells(fields, [it for it in free if it not in columns], moments, chosen.get("cell"))
    names = other_names(cells, [it for it in free if it not in columns])
    free = [it for it in free if it not in (*cells.fields, *cells.parts, *names)]
    if columns:
        notes += loads.doubts_about(columns[0], moments.hours, cells.codes)
    elif free:
        has_names = bool(cells.fields) or has_repeats(cells.codes, moments)
        columns = loads.load_fields(
            free, moments.hours, cells.codes, has_names=has_names, notes=notes
        )
    else:
        raise InputError(f"{table.name} has no column of loads. It has {titles_of(fields, 10)}.")
    table.roles["load"] = columns[0].index
    free = [it for it in free if it not in columns]
    if "cell" not in chosen:
        _check_ids_are_used(free, cells, moments)

    values = np.array([loads.read_loads(column, notes) for column in columns])
    if np.isnan(values).all():
        raise InputError(f"{table.name}: {titles_of(columns)} holds no loads.", "load_column")
    read = f"Read {counted(int((~np.isnan(values)).sum()), 'load')} from {titles_of(columns)}"
    notes.insert(0, f"{read} in {table.name}.")
    stated = next(filter(units.states_unit, free), None)
    free = [it for it in free if it is not stated]
    label = " ".join(filter(None, [kpi, stated.sample[0] if stated else None]))
    values, unit = _converted(values, columns, label, moments, reading)
    ids = cell_ids(cells, names)
    if cells.fields:
        notes.append(Note(f"The cells are named by {titles_of(cells.fields)}.", _CHOOSE_CELL))
        values = np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))[None]
    elif len(columns) > 1:
        ids = [(column.title,) for column in columns]
    if len(values) == 1:
        free = _settle_blanks(values[0], free, table, notes)
    most = 1.0 if unit == "share" else np.inf
    added = [hours.one_for_each_time(each, cells, moments, notes, most=most) for each in values]
    traffic = _by_cell(table.name, np.array(added), unit, ids, cells, moments, notes)
    _check_day(traffic, columns, notes, is_chosen="load" in chosen)
    table.also_used = {it.index for it in fields if it not in free}
    notes += unused_columns_notes(table, loads.CHOOSE_LOAD)
    notes[:] = dict.fromkeys([*notes, *table.grid.notes])
    return traffic


def holds_traffic(source: Source) -> bool:
    """Whether a file has times of day and a load, and neither positions nor levels."""
    try:
        if holds_arrays(source.content) or source.grid().roles or has_header(source.grid()):
            return False
        fields = fields_of(traffic_table(source))
    except InputError:
        return False
    return any(loads.is_load_title(it.title) for it in fields) and time_field(fields) is not None


def _open_table(reading: Reading) -> Table:
    reading.unfiltered = traffic_table(reading.source)
    reading.table = replace(reading.unfiltered, roles={})
    keep_rows(reading.table, reading.hints.where, reading.notes)
    return reading.table


def _timed_rows(table: Table, chosen: str | None, notes: list[str]) -> tuple[list[Field], Moments]:
    """Drops the rows that have no time of day, such as a total."""
    fields = fields_of(table)
    if chosen:
        time = field_named(fields, chosen)
    else:
        time = (
            fields[table.grid.roles["time"]] if "time" in table.grid.roles else time_field(fields)
        )
    if time:
        table.roles["time"] = time.index
    moments = read_moments(time, fields, notes)
    if time and (untimed := np.flatnonzero(moments.minutes < 0)).size:
        notes.append(f"Left out {table.which(untimed.tolist())} with no time of day.")
        table.keep(np.flatnonzero(moments.minutes >= 0).tolist())
        fields = fields_of(table)
        moments = read_moments(fields[time.index], fields, [])
    return fields, moments


def _given_loads(
    fields: list[Field], free: list[Field], chosen: str | None, kpi: str | None
) -> list[Field]:
    """The columns that the user or the layout gives, if any."""
    if chosen and not (kpi and chosen.strip().casefold() == kpi.casefold()):
        numbers = [field for field in free if not (field.is_label and _is_id(field))]
        return loads.chosen_fields(chosen, fields, numbers)
    if "load" in (roles := fields[0].table.grid.roles):
        return [fields[roles["load"]]]
    numeric = [field for field in free if field.is_numeric and not named_by(field)]
    return numeric if kpi and len(numeric) == 1 else []


def _is_id(field: Field) -> bool:
    return bool(field.words & {"id", "cellid", "eci", "pci"})


def _cells(fields: list[Field], free: list[Field], moments: Moments, chosen: str | None) -> Cells:
    if chosen and chosen.strip().lower() == "none":
        return find_cells([], moments, [])
    given = loads.chosen_fields(chosen, fields, []) if chosen else []
    labels = [it for it in free if not (it.is_numeric and loads.is_load_title(it.title))]
    cells = find_cells(labels, moments, given)
    if cells.fields:
        fields[0].table.roles["cell"] = cells.fields[-1].index
    return cells


def _check_ids_are_used(unused: list[Field], cells: Cells, moments: Moments) -> None:
    """Rows that share a time, beside a column of names that was passed over, are not understood."""
    names = [it for it in unused if it.is_label and named_by(it) == Names.CELL]
    if cells.fields or not names or not has_repeats(cells.codes, moments):
        return
    raise question(
        f"{names[0].table.name}: rows share a time, and {titles_of(names)} may name their cells, "
        "though its values do not come back through the day as a cell's name does. Say which "
        "column names the cells, or none.",
        _CHOOSE_CELL,
    )


def _converted(
    values: Floats, columns: list[Field], label: str, moments: Moments, reading: Reading
) -> tuple[Floats, Unit]:
    """values: (columns, rows). label: what other columns say of the loads, a KPI or a unit."""
    if reading.hints.load_unit:
        written = [units.chosen_unit(reading.hints.load_unit)] * len(columns)
    else:
        greatest = float(np.nanmax(values))
        written = [units.unit_of(f"{label} {it.title}", it.sample, greatest) for it in columns]
    if len({(each.measure, each.size is None) for each in written}) > 1:
        if len({each.measure for each in written if each.size}) > 1:
            raise InputError(
                f"{reading.source.name}: {titles_of(columns)} are in units that do not add up.",
                "load_column",
            )
        written = [units.Written()] * len(columns)
    factors, kept = zip(
        *(units.conversion(each, moments.period_minutes, reading.notes) for each in written),
        strict=True,
    )
    converted = values * np.array(factors)[:, np.newaxis]
    if kept[0] == "share" and np.nanmax(converted) > 1.0 + 1e-9 and reading.hints.load_unit:
        raise InputError(
            f"{reading.source.name}: {titles_of(columns)} reaches {np.nanmax(values):g}, which is "
            "more than all of the resource blocks.",
            "load_unit",
        )
    if written[0].measure == "rate" and loads.is_throughput_title(f"{label} {columns[0].title}"):
        reading.notes.append(
            "A throughput is often measured only while a cell sends, and is then more than its "
            "traffic. A volume is safer."
        )
    return converted, kept[0]


def _settle_blanks(
    values: Floats, unused: list[Field], table: Table, notes: list[str]
) -> list[Field]:
    """Set to 0 the blanks of cells that are shown to be off. Returns the columns still unused."""
    if (found := hours.availability_field(unused, values)) and found[1].any():
        field, off = found
        values[off] = 0.0
        notes.append(hours.off_note(field, off))
        unused = [each for each in unused if each is not field]
    if (blank := np.flatnonzero(np.isnan(values))).size:
        notes.append(f"There is no load in {table.which(blank.tolist())}.")
    return unused


def _by_cell(
    name: str,
    values: Floats,
    unit: Unit,
    ids: list[tuple[str, ...]],
    cells: Cells,
    moments: Moments,
    notes: list[str],
) -> Traffic:
    """values: (columns, rows), where either a column or a row's code is a cell."""
    column, row = np.nonzero(~np.isnan(values))
    owners = column if len(values) > 1 else cells.codes[row]
    if ids and (totals := _totals(ids)).any():
        left_out = listed([shown(ids[index][0]) for index in np.flatnonzero(totals)])
        notes.append(f"Left out {left_out}, which sums up the other cells.")
        column, row, owners = (each[~totals[owners]] for each in (column, row, owners))
    else:
        totals = np.zeros(len(ids), np.bool_)
    with_loads, owners = np.unique(owners, return_inverse=True)
    if (empty := len(ids) - int(totals.sum()) - len(with_loads)) > 0:
        notes.append(f"Left out {counted(empty, 'cell')} with no load at any time.")
    if not len(row):
        raise InputError(f"{name} has loads only in its totals.")
    hour_counts = np.bincount(np.unique(owners * HOURS + moments.hours[row]) // HOURS)
    if (brief := hour_counts < _LEAST_HOURS_OF_A_CELL).any() and 2 * brief.sum() <= len(brief):
        # A whole day made up from a mistyped name's one row would count that cell twice.
        left_out = listed([shown(ids[index][0]) for index in with_loads[brief]])
        notes.append(
            WarningNote(f"Left out {left_out}, with loads in too few hours to give a day.")
        )
        column, row, owners = (each[~brief[owners]] for each in (column, row, owners))
        with_loads, owners = with_loads[~brief], np.unique(owners, return_inverse=True)[1]
    series = hours.by_hour(values[column, row], owners, row, moments, notes)
    kept_ids = tuple(ids[index] for index in with_loads) if ids else ()
    return Traffic(name, np.minimum(series, 1.0) if unit == "share" else series, unit, kept_ids)


def _totals(ids: list[tuple[str, ...]]) -> Bools:
    found = np.array([bool(_TOTAL.fullmatch(each[0])) for each in ids])
    return found & ~found.all()


def _check_day(
    traffic: Traffic, columns: list[Field], notes: list[str], *, is_chosen: bool
) -> None:
    least, titles = float(np.nanmin(traffic.loads)), [column.title for column in columns]
    is_flat = least > 1.0 - 1e-6 or not np.nanmax(traffic.whole)
    if is_flat and not is_chosen:
        doubt = (
            "gives an exactly flat day, which no live network has. To use it all the same, name "
            "the load's column."
        )
        raise loads.AmbiguousColumn(traffic.source, titles, doubt)
    if traffic.unit == "Mbit/s" and (np.diff(traffic.whole) > 0.0).all():
        text = f"{titles_of(columns)} rises all day, as a running total would. Is it the load?"
        notes.append(WarningNote(text, loads.CHOOSE_LOAD))
    if least > _NEARLY_FLAT:
        notes.append(
            WarningNote(
                f"The day is {'exactly' if is_flat else 'nearly'} flat: its quietest hour has "
                f"{100 * least:.0f} % of the peak. Is {titles_of(columns)} the load?",
                loads.CHOOSE_LOAD,
            )
        )
