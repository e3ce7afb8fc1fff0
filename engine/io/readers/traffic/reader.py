"""An operator's export as dated series by cell.

The steps are: the layout, the columns of each quantity, each row's time and object, and then for
each quantity its unit and its series. Rows may come in any order.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from engine.common.arrays import Floats
from engine.common.errors import InputError
from engine.common.notes import WarningNote
from engine.common.phrases import counted
from engine.common.validation import checked_timezone
from engine.demand.counters import QUANTITIES, Counted, Counters, Series, check_size
from engine.io.readers.names import clean_name
from engine.io.readers.source import Reading
from engine.io.readers.tables import unused_columns_notes
from engine.io.readers.traffic import choosing, titles
from engine.io.readers.traffic.counter import Counter, given_unit
from engine.io.readers.traffic.export import open_export
from engine.io.readers.traffic.objects import titles_of
from engine.io.readers.traffic.options import COLUMNS, REPEATS
from engine.io.readers.traffic.rows import Rows


def read(reading: Reading, load_only: bool) -> Counters:
    """`reading.table.roles` gets each role as it is settled, so a failed reading shows them too."""
    timezone = reading.hints.given["timezone"] = checked_timezone(reading.hints.timezone)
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
    if name != "volume" and any(titles.role_of(header[it]) == "part" for it in objects.parts):
        # Each service's row may have its own part, or repeat what the whole cell counted.
        differ = pd.Series(means[0]).groupby([line.objects, line.seconds]).nunique().max() > 1
        if differ and name == "block_use" and not rows.reading.hints.repeats:
            text = f"{rows.top.name} has the block use by {titles_of(header, objects.parts)}."
            raise REPEATS.ask(f"{text} Say whether each row is a part of its cell's.")
        adds = differ and (adds or rows.reading.hints.repeats == "add")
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

    def differ(series: np.ndarray, names: Iterable[object]) -> bool:
        groups = pd.DataFrame(series).groupby(pd.Index(list(names)))
        return bool((groups.max() > groups.min()).any(axis=None))

    # With no column for it, a radio is known by its readings alone.
    alike = [row.tobytes() if np.nansum(row) else index for index, row in enumerate(values)]
    sites, radios = ([getattr(cell, level) for cell in cells] for level in ("site", "radio"))
    for level, names in (("site", sites), ("radio", radios), ("radio", alike)):
        if "" in names or len(set(names)) == len(cells) or differ(values, names):
            continue
        groups = pd.DataFrame(values).groupby(pd.factorize(pd.Index(names))[0])
        # Cells that do just the same may well draw just the same.
        name_of = dict(zip(cells, groups.ngroup(), strict=True))
        unlike = [differ(it.values, map(name_of.get, it.objects)) for it in loads.values()]
        is_plain = names is not alike and (not unlike or groups.count().max(axis=None) == 1)
        if any(unlike) or is_plain:
            fed = ([cells[row] for row in rows] for rows in groups.indices.values())
            return groups.max().to_numpy(), [_meter(it, level) for it in fed], level
    return None


def _meter(cells: list[Counted], level: str) -> Counted:
    """With no name of its own, it has those of its cells."""
    name = getattr(cells[0], level)
    ids = [name] if name else [cell.ids[0] for cell in cells]
    return Counted(ids=ids, **{"site": cells[0].site, level: name})
