"""An operator's export as dated series by cell.

The steps are: the layout, the columns of each quantity, each row's time and object, and then for
each quantity its unit and its series. Rows may come in any order.
"""

from typing import Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from engine.common.arrays import Floats
from engine.common.errors import InputError, shown, suggestion
from engine.common.notes import WarningNote
from engine.common.phrases import counted
from engine.demand.counters import QUANTITIES, Counted, Counters, Series, check_size
from engine.io.readers.names import clean_name
from engine.io.readers.source import Reading
from engine.io.readers.tables import unused_columns_notes
from engine.io.readers.traffic import choosing, titles
from engine.io.readers.traffic.counter import Counter, given_unit
from engine.io.readers.traffic.export import open_export
from engine.io.readers.traffic.objects import titles_of
from engine.io.readers.traffic.options import COLUMNS
from engine.io.readers.traffic.rows import Rows


def read(reading: Reading, load_only: bool) -> Counters:
    """`reading.table.roles` gets each role as it is settled, so a failed reading shows them too."""
    timezone = reading.hints.given["timezone"] = _checked_zone(reading.hints.timezone)
    export = open_export(reading)
    reading.table = top = export.top
    columns = choosing.choose(reading, export, load_only=load_only)
    top.roles = {choosing.ROLE_OF[name]: each[0] for name, each in reversed(columns.items())}
    values = list(dict.fromkeys(column for each in columns.values() for column in each))
    rows, series = Rows(reading, export, values, load_only), dict[str, Series]()
    for name in columns:
        if found := _series(rows, name, columns, series, load_only):
            # A unit may show a load to be of the other kind than its title does.
            loads = {"share": "block_use", "mbps": "volume"} if name != "asleep" else {}
            series.setdefault(loads.get(found.unit, name), found)
    if not series:
        raise InputError(f"{top.name}: {titles_of(top.header, values)} holds no values.")
    first: Any = next(iter(series))
    is_chosen = choosing.named(reading, export, "load") and choosing.ROLE_OF[first] == "load"
    counters = Counters(
        source=clean_name(top.name),
        timezone=timezone,
        is_dated=rows.stamps.is_dated,
        chosen_load=first if is_chosen else "",
        day_share=rows.day_share,
        warnings=tuple(note.text for note in reading.notes if isinstance(note, WarningNote)),
        left_out=tuple(dict.fromkeys(rows.left_out)),
        **series,
    )
    unused = unused_columns_notes(top, COLUMNS["load"].remedy())
    notes = [f"Read {counters}.", *rows.left_out, *reading.notes, *unused, *top.grid.notes]
    reading.notes[:] = dict.fromkeys(notes)
    return counters


def _series(
    rows: Rows,
    name: str,
    columns: dict[str, list[int]],
    earlier: dict[str, Series],
    load_only: bool,
) -> Series | None:
    header, notes = rows.top.header, rows.reading.notes
    if not (filled := [it for it in columns[name] if np.isfinite(rows.frame[it]).any()]):
        rows.left_out.append(f"Left out {titles_of(header, columns[name])}, with no values.")
        return None
    _, objects, line = layout = rows.layout(filled)
    counters = [Counter(rows, layout, name, column) for column in filled]
    given = given_unit(rows, name, columns)
    means, units = zip(*(it.means(given, shape_will_do=load_only) for it in counters), strict=True)
    if len(set(units)) > 1:
        raise counters[0].ask_unit("and the columns that go with it differ in their units")
    named, level, adds = objects.counted, objects.level, units[0] != "share" and name != "block_use"
    is_sum = objects.keys or "+" in choosing.typed(rows.reading, choosing.ROLE_OF[name])
    if len(filled) > 1 and is_sum:
        means = (pd.DataFrame(np.transpose(means)).sum(axis=1, min_count=1).to_numpy(),)
    elif len(filled) > 1:
        named = [Counted(ids=titles.names_in(header[column])) for column in filled]
        notes.append(f"Took each of {titles_of(header, filled)} as a cell.")
    values = np.concatenate([line.gridded(rows.top.name, each, add=adds) for each in means])
    check_size(rows.top.name, *values.shape)
    if objects.parts:
        verb = "Added up" if adds else "Took the mean of"
        notes.append(f"{verb} the rows that differ only in {titles_of(header, objects.parts)}.")
    if name == "energy" and level == "cell" and (meters := _meters(values, named, earlier)):
        values, named, level = meters
        notes.append(
            f"All cells of a {level} have the same energy, so it counts once, as the {level}'s."
        )
    if not (known := ~np.isnan(values).all(axis=1)).all():
        silent = counted(int((~known).sum()), level)
        rows.left_out.append(f"Left out {silent} with no {QUANTITIES[name]} in {rows.top.name}.")
    if not known.any():
        return None
    return Series.of(
        np.minimum(values[known], 1.0) if units[0] == "share" else values[known],
        unit=units[0],
        level=level,
        objects=[named[row] for row in np.flatnonzero(known)],
        first_day=line.steps.first_day,
        step_s=line.steps.step_s,
    )


def _meters(
    values: Floats, cells: list[Counted], loads: dict[str, Series]
) -> tuple[Floats, list[Counted], str] | None:
    """A site's or a radio's energy may stand in the row of each of its cells, or of only one."""

    def grouped(series: np.ndarray, objects: Any, level: str) -> Any:
        return pd.DataFrame(series).groupby(
            pd.Index([getattr(it, level) for it in objects]), sort=False
        )

    def differ(groups: Any) -> bool:
        return bool((groups.max() > groups.min()).any(axis=None))

    for level in ("site", "radio"):
        sites = {getattr(cell, level): cell.site for cell in cells}
        if (
            "" in sites
            or len(sites) == len(cells)
            or differ(groups := grouped(values, cells, level))
        ):
            continue
        # Cells that do just the same may well draw just the same.
        unlike = [differ(grouped(it.values, it.objects, level)) for it in loads.values()]
        if any(unlike) or not unlike or groups.count().max(axis=None) == 1:
            meters = [Counted(ids=(it,), **{"site": site, level: it}) for it, site in sites.items()]
            return groups.max().to_numpy(), meters, level
    return None


def _checked_zone(name: str | None) -> str:
    if not name:
        return ""
    zones = sorted(available_timezones())
    if found := next((zone for zone in zones if zone.lower() == name.strip().lower()), None):
        return found
    allowed = f"a name such as Europe/London or UTC. {suggestion(name, zones, {})}".strip()
    raise InputError(f"timezone is {shown(name)}; allowed: {allowed}", "timezone")
