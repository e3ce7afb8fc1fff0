"""From rows to each cell's mean in each hour: parts that add up, repeats, and gaps."""

import numpy as np

from engine.common.arrays import Bools, Floats, Integers
from engine.common.errors import shown
from engine.common.notes import WarningNote
from engine.common.phrases import counted
from engine.common.units import HOURS
from engine.io.readers.traffic.cells import Cells, has_repeats
from engine.io.readers.traffic.fields import Field, count_of, paired, titles_of
from engine.io.readers.traffic.loads import lenient_numbers
from engine.io.readers.traffic.moments import Moments

_SMALL_HOURS = slice(2, 5)
_SHORTEST_NIGHT_HOURS, _LEAST_REGULAR_HOURS = 3, 10


def availability_field(fields: list[Field], loads: Floats) -> tuple[Field, Bools] | None:
    """A column that shows cells to be off in rows with no load, and those rows.

    It is at its greatest in nearly every row that has a load, and under half of that in these.
    """
    blank = np.isnan(loads)
    if not blank.any() or blank.all():
        return None
    blank_rows, loaded_rows = np.flatnonzero(blank), np.flatnonzero(~blank)
    loaded_rows = loaded_rows[:: len(loaded_rows) // 2000 + 1]
    for field in sorted(fields, key=lambda field: (not field.says("availability"), field.title)):
        if not field.is_numeric:
            continue
        usual = lenient_numbers(field.values_at(loaded_rows))
        full = np.max(usual, initial=0.0, where=~np.isnan(usual))
        if full <= 0.0 or np.mean(usual >= 0.9 * full) < 0.8:
            continue
        off = np.zeros(len(loads), np.bool_)
        off[blank_rows] = lenient_numbers(field.values_at(blank_rows)) < 0.5 * full
        if field.says("availability") or 2 * off.sum() > len(blank_rows):
            return field, off
    return None


def one_for_each_time(
    loads: Floats, cells: Cells, moments: Moments, notes: list[str], *, most: float = np.inf
) -> Floats:
    """The loads, with those that are parts of a sum added up in the first of their rows.

    The other parts become NaN. No sum can pass `most`, so if one does, the rows are no parts.
    """
    together = paired(cells.codes, moments.codes)
    is_split = bool(cells.parts) or (moments.is_dated and has_repeats(cells.codes, moments))
    if not is_split:
        if moments.is_dated and (repeats := len(loads) - count_of(together)):
            text = f"Averaged {counted(repeats, 'row')} with another of the same time."
            # Clocks are put back in the small hours.
            hours = moments.hours[np.bincount(together)[together] > 1]
            notes.append(text if hours.max() < _SMALL_HOURS.stop else WarningNote(text))
        return loads
    parts = together
    for field in cells.parts:
        parts = paired(parts, field.codes)
    known = ~np.isnan(loads)
    means = _means(parts[known], loads[known], count_of(parts))
    differ = np.bincount(parts[known], ~np.isclose(loads, means[parts])[known], len(means)) > 0
    # A row that is there twice counts once, as do the days of an export that has no dates.
    counts = np.bincount(parts[known], minlength=len(means))
    weights = np.where(differ & moments.is_dated, 1.0, 1.0 / np.maximum(counts, 1))[parts]
    sums = np.bincount(together[known], (loads * weights)[known], count_of(together))
    if sums.max() > most:
        notes.append("Averaged the rows that share a time, since their sum would pass 100 %.")
        return loads
    whose = "a cell and a time" if cells.fields else "a time"
    if cells.parts:
        notes.append(
            f"Added up the rows that share {whose}, and differ in {titles_of(cells.parts)}."
        )
    if differ.any() and moments.is_dated:
        text = f"Added up rows that share {whose}, though no column tells them apart."
        notes.append(WarningNote(f"{text} If they are repeats, remove them."))
    elif not cells.parts:
        notes.append("Rows that are exact repeats are counted once.")
    first_rows = np.flatnonzero(known)[np.unique(together[known], return_index=True)[1]]
    added = np.full(len(loads), np.nan)
    added[first_rows] = sums[together[first_rows]]
    return added


def by_hour(
    loads: Floats, cells: Integers, rows: Integers, moments: Moments, notes: list[str]
) -> Floats:
    """(C, 24), NaN in an hour that no cell has. Each load has a cell, and a row of `moments`."""
    hours, shape = moments.hours[rows], (count_of(cells), HOURS)
    slots = cells * HOURS + hours
    counts = np.bincount(slots, minlength=shape[0] * HOURS).reshape(shape)
    means = _means(slots, loads, counts.size).reshape(shape)
    first_rows = rows[np.unique(moments.codes[rows], return_index=True)[1]]
    times_in_hour = np.bincount(moments.hours[first_rows], minlength=HOURS)
    has_hour = times_in_hour > 0
    if (
        times_in_hour.max() > 3 * times_in_hour[has_hour].min()
        and (moments.period_minutes or 1) == 1
    ):
        notes.append(
            WarningNote(
                f"The hours have from {times_in_hour[has_hour].min():,} to {times_in_hour.max():,} "
                "times each, whose loads are averaged. If a row is one session, add them up by "
                "hour first."
            )
        )
    presence = counts / np.maximum(times_in_hour, 1)
    presence /= presence.max(axis=1, keepdims=True)
    off = _switched_off(presence, counts, has_hour, moments)
    if off.any():
        means = np.where(off, means * presence, means)
        notes.append(
            WarningNote(
                f"Took {counted(int(off.any(axis=1).sum()), 'cell')} as switched off, with a load "
                f"of 0, in hours such as {int(off.sum(axis=0).argmax()):02}:00, where the export "
                "has none for hours on end. If they were on the air, fill in their loads."
            )
        )
    present = (counts > 0) | off
    if gaps := int((~present[:, has_hour]).sum()):
        notes.append(
            f"Filled in {counted(gaps, 'hour')} that single cells lack, by scaling the other "
            "cells' daily curve to each cell's size."
        )
        means = np.where(present, means, _fitted(means, present))
    return np.where(has_hour, means, np.nan)


def off_note(field: Field, off: Bools) -> str:
    rows = field.table.which(np.flatnonzero(off).tolist())
    return f"Took {rows} with no load as 0, since {shown(field.title)} shows the cell to be off."


def _means(groups: Integers, values: Floats, count: int) -> Floats:
    sizes = np.bincount(groups, minlength=count)
    return np.asarray(np.bincount(groups, values, count) / np.maximum(sizes, 1))


def _switched_off(presence: Floats, counts: Integers, has_hour: Bools, moments: Moments) -> Bools:
    """(C, 24): gaps that no lost report explains, in a cell that otherwise reports regularly.

    They last through the small hours, or they come back at the same time each day.
    `presence` is the share of the export's times at which the cell has a load, from 0 to 1.
    """
    short = (presence <= 0.6) & has_hour
    short &= ((presence >= 0.95).sum(axis=1) >= _LEAST_REGULAR_HOURS)[:, np.newaxis]
    off = np.zeros_like(short)
    off[:, _SMALL_HOURS] = short[:, _SMALL_HOURS]
    for _ in range(HOURS - _LEAST_REGULAR_HOURS if off.any() else 0):
        off |= short & (np.roll(off, 1, axis=1) | np.roll(off, -1, axis=1))
    off &= (off.sum(axis=1) >= _SHORTEST_NIGHT_HOURS)[:, np.newaxis]
    days = counts.max(axis=1) * (moments.period_minutes or 1) / 60.0
    return np.asarray(off | (short & (counts == 0) & (days >= 2.0)[:, np.newaxis]))


def _fitted(means: Floats, present: Bools) -> Floats:
    """load ≈ size of the cell × shape of the day, fitted to the entries that are present."""
    day = np.ones(HOURS)
    for _ in range(20):
        size = means.sum(axis=1) / np.maximum(present @ day, 1e-300)
        day = means.sum(axis=0) / np.maximum(size @ present, 1e-300)
    return np.outer(size, day)
