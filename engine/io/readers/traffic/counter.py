"""One column of counters as means through each period: bad values, repeats, totals and units."""

import re

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.common.errors import InputError, ask, question, shown
from engine.common.notes import Note, WarningNote
from engine.common.phrases import counted
from engine.common.units import HOUR_S, HOURS
from engine.demand.counters import QUANTITIES
from engine.io.readers import numbers
from engine.io.readers.traffic import choosing, titles
from engine.io.readers.traffic.objects import STRAY_SHARE
from engine.io.readers.traffic.options import COLUMNS, REPEATS, RUNNING_TOTALS, UNITS
from engine.io.readers.traffic.rows import Layout, Rows
from engine.io.readers.units import Unit, parse_unit

_KEPT_UNITS = {"bit": "mbps", "bit/s": "mbps", "share": "share", "s": "share", "J": "w", "W": "w"}
_MEASURES = {"load": ("bit", "bit/s", "share"), "sleep": ("s", "share"), "energy": ("J", "W")}
_SHARES = Unit("share", 1.0, "shares from 0 to 1")
# Among the highest 3 % of a network's values, none is this many times the one below it.
_WRAPPED = 30.0
_MEGABYTE_BITS = 8 * 2**20
_MOSTLY_RISING, _RISING_IF_FULL, _MOST_BAD_SHARE = 0.9, 0.6, 0.2


class Counter:
    def __init__(self, rows: Rows, layout: Layout, name: str, column: int) -> None:
        """name: of its quantity."""
        self.rows, self.kept, self.line = rows, layout.rows, layout.line
        self.name, self.role, self.column = name, choosing.ROLE_OF[name], column
        self.hints, self.notes = rows.reading.hints, rows.reading.notes
        self.title = rows.top.header[column]
        self.stated = rows.export.unit_in_cells(column) or titles.stated_unit(self.title)

    def means(self, given: Unit | None, *, shape_will_do: bool) -> tuple[Floats, str]:
        """For each entry of the timeline, and their unit as in `Series`. given: by the user."""
        line, title = self.line, shown(self.title)
        values = self._sound_values()[self.kept]
        values = line.entries(values, add=self._adds_repeats(values))
        if self._are_running_totals(values, given or self.stated or Unit()):
            text = f"{title} is a running total, so its rises were taken."
            self.notes.append(Note(text, RUNNING_TOTALS.remedy("no")))
            values = line.rises(values)
        if np.isnan(values).all():
            return values, ""
        if self.rows.blocks and self.stated == Unit() and self._counts_blocks() and not given:
            blocks = line.entries(self.rows.frame[self.rows.blocks[0]].to_numpy()[self.kept])
            values = values / np.where(blocks > 0.0, blocks, np.nan)
            whole = shown(self.rows.top.header[self.rows.blocks[0]])
            given = Unit("share", 1.0, f"blocks, out of {whole}")
            self.rows.top.also_used.update(self.rows.blocks)
        unit = given or self._unit(values, shape_will_do)
        if unit.measure:
            self.notes.append(f"The {QUANTITIES[self.name]} is {title}, in {unit.text}.")
        else:
            text = f"{title} has no known unit, so it gives only a shape."
            self.notes.append(Note(text, UNITS[self.role].remedy()))
        is_traffic = titles.says(self.title, "carried") and titles.role_of(self.title) != "quality"
        if unit.measure == "bit/s" and titles.says(self.title, "throughput") and not is_traffic:
            text = "is often measured only while a cell sends, and is then more than its traffic"
            self.notes.append(WarningNote(f"A throughput such as {title} {text}."))
        if self.role == "load" and titles.role_of(self.title) in ("energy", "quality"):
            self.notes.append(WarningNote(f"{title} was named as the load, but seems to be none."))
        return self._in_range(self._as_rates(values, unit), unit), _KEPT_UNITS.get(unit.measure, "")

    def _counts_blocks(self) -> bool:
        in_blocks = re.search(r"(?i)[(\[](#|p?rbs?|blocks)[)\]]", self.title)
        return self.name == "block_use" and bool(in_blocks or titles.says(self.title, "count"))

    def _sound_values(self) -> Floats:
        """NaN for what is no count, and 0 for the blanks of a cell that is shown to be off."""
        rows, title = self.rows, shown(self.title)
        values: Floats = rows.frame[self.column].to_numpy(copy=True)
        blank, unreadable = np.isnan(values), np.isinf(values)
        for state in rows.uptime if self.role == "load" else ():
            uptime = rows.frame[state].to_numpy()
            if (off := blank & (uptime >= 0.0) & (uptime < 0.5 * np.fmax.reduce(uptime))).any():
                values[off], why = 0.0, f"{shown(rows.top.header[state])} shows the cell to be off"
                self.notes.append(f"Took {rows.which(off)} with no load as 0, since {why}.")
                rows.top.also_used.add(state)
        for bad, fault in ((unreadable, "not a number"), ((values < 0.0) & ~unreadable, "below 0")):
            if bad.sum() > _MOST_BAD_SHARE * (~blank).sum():
                text = f"{rows.top.name}: {title} is {fault} in {rows.which(bad)}."
                raise question(f"{text} Mend them, or name another.", COLUMNS[self.role].remedy())
            rows.leave_out(bad, f"where {title} is {fault}")
            values[bad] = np.nan
        return values

    def _adds_repeats(self, values: Floats) -> bool:
        """Of rows that nothing tells apart. Without dates, they are several days."""
        line, top = self.line, self.rows.top
        if len(values) == len(line.first_rows):
            return False
        can_add, differing = self.name in ("volume", "energy"), line.differing(values)
        if self.hints.repeats == "add" and can_add:
            return True
        hours = np.unique(line.seconds[line.entry_of[differing]] // HOUR_S % HOURS)
        is_clock_change = len(hours) < 2 and line.period_s.max() < HOURS * HOUR_S
        is_stray = is_clock_change or differing.mean() < STRAY_SHARE
        if self.hints.repeats or is_stray or not line.is_dated:
            repeats = counted(len(values) - len(line.first_rows), "row")
            self.notes.append(f"Averaged {repeats} with another of the same cell and time.")
            return False
        unused = [top.header[it] for it in self.rows.labels if it not in top.also_used]
        answers = {
            f"{title} names the cells": COLUMNS["cell"].remedy(title) for title in unused[:4]
        }
        for choice in ("add", "mean") if can_add else ("mean",):
            answers[REPEATS.choices[choice]] = REPEATS.remedy(choice)
        text = f"{top.name}: rows share a cell and a time, and differ in {shown(self.title)}."
        raise ask(f"{text} Say what they are.", answers)

    def _are_running_totals(self, values: Floats, unit: Unit) -> bool:
        if self.name == "block_use" or unit.measure in ("bit/s", "share", "W"):
            return False
        changes = self.line.changes(values)
        rises, fall_count = changes[changes > 0.0], np.count_nonzero(changes < 0.0)
        rising = len(rises) / (len(rises) + fall_count or 1)
        least = _RISING_IF_FULL if 0.95 < np.fmax.reduce(values) / 2**32 <= 1.0 else _MOSTLY_RISING
        if len(rises) < HOURS / 2 or rising < least:
            return False
        if answer := self.hints.running_totals:
            return bool(answer == "yes")
        is_varied = changes[changes >= 0.0].std() > 0.01 * rises.mean()
        if rising >= _MOSTLY_RISING and len(rises) > HOURS and is_varied:
            return True
        text = f"{self.rows.top.name}: {shown(self.title)} keeps rising. Is it a running total?"
        raise RUNNING_TOTALS.ask(text)

    def _unit(self, values: Floats, shape_will_do: bool) -> Unit:
        """What the cells or the title say, or else the range that the values lie in."""
        stated, title = self.stated, self.title
        if stated is None or stated.measure not in ("", *_MEASURES[self.role]):
            raise self.ask_unit("has a unit that was not understood in full")
        if stated.text and not stated.measure and not shape_will_do:
            raise self.ask_unit(f"is in {stated.text}, which people write for bits and for bytes")
        most = float(np.nanquantile(values, 0.99, method="lower"))
        if most < 1000.0 and stated.measure == "bit" and stated.size <= _MEGABYTE_BITS:
            self._ask_about_points(stated)
        is_open = stated.text in ("", "%") and not self.rows.export.unit_in_cells(self.column)
        if self.name == "block_use" and is_open and (stated.text or not self._counts_blocks()):
            if most > 101.0 and shape_will_do:
                return Unit()
            is_standard = titles.words(title) in titles.KNOWN_UNITS
            if most <= 1.0 and np.count_nonzero(values > 1.01) <= 1 and not is_standard:
                if stated.text:
                    text = f"{self.rows.top.name}: {shown(title)} stays within 1."
                    doubt = "That may be 1 %, or all blocks, as a spreadsheet holds 100 % as 1."
                    raise UNITS["load"].ask(f"{text} {doubt} Say which.", "%", "share")
                return _SHARES
            # Beside the blocks that are available, a usage may be a count of them.
            may_count = self.rows.blocks and re.search("usage(?! rat)", titles.words(title))
            is_use = titles.says(title, "blocks") and titles.says(title, "use")
            if most <= 100.0 and is_use and not may_count:
                return Unit("share", 0.01, "%")
        if self.name != "asleep" or stated.measure:
            return stated
        # A cell that slept through a whole period shows the unit.
        for unit in filter(None, map(parse_unit, ("s", "min", "ms"))):
            if most > 1.0 and abs(most * unit.size / self.line.period_s.max() - 1.0) < 0.01:
                return unit
        if most > 1.0:
            raise self.ask_unit("states no unit")
        return _SHARES

    def _ask_about_points(self, unit: Unit) -> None:
        """Those who part their columns with semicolons also write a thousand as 1.000."""
        export, sample = self.rows.export, self.rows.export.samples[self.column]
        mark = numbers.decimal_mark(cell for it in export.numeric for cell in export.samples[it])
        if export.top.grid.separator == ";" and numbers.may_group_thousands(sample) and not mark:
            text = f"{export.top.name}: in {shown(self.title)}, {shown(sample[0])} could have a"
            doubt = "decimal point or a thousands point. Say which unit it is in, as a decimal."
            raise UNITS[self.role].ask(f"{text} {doubt}", unit.text, f"1000 {unit.text}")

    def ask_unit(self, doubt: str) -> InputError:
        text = f"{self.rows.top.name}: {shown(self.title)} {doubt}. Say what its unit is."
        return UNITS[self.role].ask(text, *choosing.USUAL_UNITS[self.role])

    def _as_rates(self, values: Floats, unit: Unit) -> Floats:
        line = self.line
        values = values * unit.size / (1e6 if unit.measure.startswith("bit") else 1.0)
        if unit.measure in ("bit", "s", "J"):
            if not line.has_periods:
                raise InputError(
                    f"{self.rows.top.name}: its times do not show how long each row's period is. "
                    "Add a column such as 'Period (min)', or export more periods in one file."
                )
            values /= line.period_s
        elif not unit.measure and titles.role_of(self.title) in ("volume", "energy"):
            values *= line.period_s.max() / line.period_s
        else:
            return values
        if not line.is_even:
            self.notes.append(f"The times are uneven, so {shown(self.title)} was added up by hour.")
            values *= line.entries_in_step()
        return values

    def _in_range(self, values: Floats, unit: Unit) -> Floats:
        if _KEPT_UNITS.get(unit.measure) == "share":
            past, why = values > 1.01, "past 100 %"
            if past.sum() > max(1.0, STRAY_SHARE * len(past)):
                raise self.ask_unit(f"passes 100 % if it is in {unit.text}")
            values = np.minimum(values, 1.0)
        else:
            some = np.sort(values[values > 0.0])
            top = some[int(0.97 * len(some)) - 1 :] if len(some) >= HOURS / 2 else some[:0]
            past = values >= top[1:][top[1:] > _WRAPPED * top[:-1]].min(initial=1e30)
            why = "far past all others, as a counter that wrapped is"
        rows: Bools = self.kept.copy()
        rows[self.kept] = past[self.line.entry_of]
        self.rows.leave_out(rows, f"where {shown(self.title)} is {why}")
        return np.where(past, np.nan, values)


def given_unit(rows: Rows, name: str, columns: dict[str, list[int]]) -> Unit | None:
    """The unit that the user gave, if it is meant for this quantity."""
    role = choosing.ROLE_OF[name]
    if not (text := rows.reading.hints.given.get(option := UNITS[role].name)):
        return None
    unit = Unit() if text.strip().lower() == "none" else parse_unit(text)
    if unit is None or not (
        unit.measure in _MEASURES[role] or (unit == Unit() and role != "sleep")
    ):
        allowed = f"{', '.join(choosing.USUAL_UNITS[role])} and the like"
        raise InputError(f"{option} is {shown(text)}; allowed: {allowed}.", option)
    if role != "load":
        return unit
    if choosing.named(rows.reading, rows.export, role):
        meant, (column, *_) = next(iter(columns.items()))
        stated = titles.stated_unit(rows.top.header[column]) or Unit()
        if unit.measure == "share" and stated.measure.startswith("bit") and "block_use" in columns:
            meant = "block_use"
        return unit if name == meant else None
    has_both = columns.keys() >= {"volume", "block_use"}
    is_clear = has_both or (
        unit.measure and titles.says(rows.top.header[columns[name][0]], "blocks")
    )
    return None if is_clear and (name == "block_use") != (unit.measure == "share") else unit
