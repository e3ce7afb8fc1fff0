"""The rows of an export that count, each with its time and its cell."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.common.arrays import Bools
from engine.common.errors import InputError, Remedy, question, shown
from engine.common.notes import Note
from engine.common.units import DAY_S
from engine.demand.counters import check_size
from engine.io.readers.filters import matching_rows
from engine.io.readers.source import Reading
from engine.io.readers.tables import column_named
from engine.io.readers.traffic import choosing, titles
from engine.io.readers.traffic.export import Export
from engine.io.readers.traffic.objects import Objects, find_objects, paired, titles_of
from engine.io.readers.traffic.options import COLUMNS
from engine.io.readers.traffic.stamps import read_stamps
from engine.io.readers.traffic.timeline import Timeline


class Layout(NamedTuple):
    """Of the rows that hold one quantity."""

    rows: Bools
    objects: Objects
    line: Timeline


class Rows:
    def __init__(self, reading: Reading, export: Export, values: list[int], by_hour: bool) -> None:
        """values: the columns that are wanted. by_hour: as for `read_stamps`."""
        self.reading, self.export, self.top = reading, export, export.top
        self.left_out: list[str] = []
        time, self._chosen_cells = (choosing.named(reading, export, it) for it in ("time", "cell"))
        filters = {column_named(self.top, title): it for title, it in reading.hints.where.items()}
        wanted = [*export.labels, *(time or ()), *(self._chosen_cells or ()), *filters]
        labels = [it for it in dict.fromkeys(wanted) if it is not None and it not in values]
        self.uptime, self.blocks = (
            choosing.likely(export, role, values + labels)[:1]
            for role in ("available", "blocks available")
        )
        if not any(titles.role_of(self.top.header[it]) in titles.OBJECTS for it in labels):
            # Each column is then a cell, so the size is roughly known before the rows are read.
            check_size(self.top.name, len(values), int(export.row_count / 1.05))
        self.frame = export.load(labels, [*values, *self.uptime, *self.blocks])
        chosen_time = next(iter(time or ()), None)
        by_day = all(titles.role_of(self.top.header[it]) == "energy" for it in values)
        self.stamps = read_stamps(
            reading, self.frame, labels, chosen_time, by_hour=by_hour, by_day=by_day
        )
        self.top.roles |= dict(zip(["time"], self.stamps.columns, strict=False))
        self.top.also_used |= {*values, *self.stamps.columns}
        self.labels = [column for column in labels if column not in self.stamps.columns]
        untimed = np.isnan(self.stamps.seconds)
        self.leave_out(untimed & self._has_any(values), "with no date or time of day")
        self._keep(~untimed)
        weekdays = self._weekday_count()
        for column, kept in filters.items():
            if column is None or column in values:
                raise InputError(f"{self.top.name}: rows are kept by a column of names.", "where")
            cells = self.frame[column].tolist()
            found = matching_rows(self.top, column, cells, kept, reading.notes)
            self._keep(np.bincount(found, minlength=len(cells)) > 0)
        self.day_share = self._weekday_count() / 7 if self._weekday_count() < weekdays else 1.0
        for column in self.labels:
            self._keep_downlink(column)
            self._drop_totals(column, values[0])
        self._layouts: dict[bytes, Layout] = {}

    def leave_out(self, rows: Bools, why: str) -> None:
        if rows.any():
            self.left_out.append(f"Left out {self.which(rows)} of {self.top.name} {why}.")

    def which(self, rows: Bools) -> str:
        numbers = self.frame.index[rows].unique().tolist()
        return replace(self.top, numbers=numbers).which(range(len(numbers)))

    def layout(self, columns: list[int]) -> Layout:
        """One file may have rows for cells and rows for radios, with the other's name blank."""
        header, has_value = self.top.header, self._has_any(columns)
        rows = np.ones_like(has_value)
        for role in titles.OBJECTS:
            named = [it for it in self.labels if titles.role_of(header[it]) == role]
            filled = np.any([self._where(it, bool) for it in named], axis=0)
            if (has_value & filled).any():
                rows = np.asarray(filled)
                break
        self.leave_out(has_value & ~rows, "with no name")
        if (key := rows.tobytes()) not in self._layouts:
            frame, stamps = self.frame.loc[rows, self.labels], self.stamps.of_rows(rows)
            objects = find_objects(frame, header, stamps.seconds, self._chosen_cells)
            parts = paired(np.zeros(len(frame)), *(frame[it] for it in objects.parts))
            self._layouts[key] = Layout(rows, objects, Timeline(objects.codes, parts, stamps))
            self.top.also_used |= {*objects.keys, *objects.parts, *objects.also_used}
            if objects.keys:
                self.top.roles.setdefault("cell", objects.keys[-1])
                text = f"The {objects.level}s are named by {titles_of(header, objects.keys)}."
                self.reading.notes.append(Note(text, COLUMNS["cell"].remedy()))
        return self._layouts[key]

    def _has_any(self, columns: list[int]) -> Bools:
        return np.asarray(self.frame[columns].notna().any(axis=1))

    def _keep(self, kept: Bools) -> None:
        if not kept.any():
            raise InputError(f"{self.top.name} has no rows left to read. {' '.join(self.left_out)}")
        if not kept.all():
            self.frame, self.stamps = self.frame[kept], self.stamps.of_rows(kept)

    def _weekday_count(self) -> int:
        return len(pd.unique(self.stamps.seconds // DAY_S % 7)) if self.reading.hints.where else 7

    def _where(self, column: int, test: Callable[[str], object]) -> Bools:
        texts = self.frame[column].cat
        return np.asarray(np.array([bool(test(text)) for text in texts.categories])[texts.codes])

    def _keep_downlink(self, column: int) -> None:
        title, texts = self.top.header[column], self.frame[column].unique().tolist()
        is_direction = titles.words(title) in ("direction", "richtung", "方向")
        links = "dl|ul|(down|up)link" + "|[dutr]x?|(down|up)(load)?|in|out|[上下]行" * is_direction
        if sum(bool(re.fullmatch(links, text.lower())) for text in texts) < 2:
            return
        if not (downlink := self._where(column, titles.DOWNLINK.fullmatch)).any():
            text = f"{self.top.name}: {shown(title)} is {shown(texts)}. Keep only the downlink"
            raise question(text, Remedy("where", "VALUE", title))
        self.leave_out(~downlink, f"where {shown(title)} is not the downlink")
        self._keep(downlink)

    def _drop_totals(self, column: int, counter: int) -> None:
        """A total says so, or else has the only name with no number, and is the others' sum."""
        title, totals = self.top.header[column], self._where(column, titles.TOTAL.fullmatch)
        role, texts = titles.role_of(title), self.frame[column].cat.categories
        odd = [""] if "" in texts else texts[~texts.str.contains("[1-9]") | (texts == "255")]
        if len(odd) == 1 and not totals.any() and (role == "part" or len(texts) > 2):
            totals = self._where(column, lambda text: text == odd[0])
            sums = np.bincount(totals, self.frame[counter].clip(0.0).fillna(0.0), 2)
            totals &= role in ("part", *titles.OBJECTS) and bool(np.ptp(sums) < 0.005 * sums[0])
        if not totals.all():
            self.leave_out(totals, f"where {shown(title)} is a total")
            self._keep(~totals)
