"""A day's traffic, cell by cell, as it was read from an operator's export."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from engine.common.arrays import Floats
from engine.common.phrases import counted

Unit = Literal["Mbit/s", "share", ""]


@dataclass(frozen=True, eq=False)
class Traffic:
    source: str
    """The file's name."""
    series: Floats
    """(C, 24): each cell's mean in each hour from midnight. NaN in an hour that no cell has."""
    unit: Unit
    """Mbit/s, to which volumes are converted; the share of resource blocks in use; or empty, if
    only the shape of the day is known."""
    cell_ids: tuple[tuple[str, ...], ...] = ()
    """For each cell, all that the export calls it, best first. Empty if it names no cells."""

    @property
    def cells(self) -> list[str]:
        return [ids[0] for ids in self.cell_ids]

    @cached_property
    def whole(self) -> Floats:
        """(24,): the cells' sum, or their mean for a share."""
        return self.series.mean(axis=0) if self.unit == "share" else self.series.sum(axis=0)

    @cached_property
    def loads(self) -> Floats:
        """(24,): shares of the peak."""
        return np.asarray(self.whole / (np.nanmax(self.whole) or 1.0))

    def row_of(self, ids: Iterable[str | None]) -> int | None:
        """The row of `series` for the first of these ids that names exactly one cell.

        Case and punctuation do not count, so 2915-01 is 2915_1.
        """
        rows = (self._rows.get(_plain(each)) for each in ids if each)
        return next((row for row in rows if row is not None), None)

    @cached_property
    def _rows(self) -> dict[str, int | None]:
        rows: dict[str, int | None] = {}
        for row, ids in enumerate(self.cell_ids):
            for key in set(map(_plain, ids)):
                rows[key] = None if key in rows else row
        return rows

    def in_words(self) -> str:
        peak, trough = int(np.nanargmax(self.whole)), int(np.nanargmin(self.whole))
        most, size = self.whole[peak], ""
        if self.unit == "Mbit/s":
            size = f", with {most:,.0f} Mbit/s" if most >= 100.0 else f", with {most:.3g} Mbit/s"
        elif self.unit == "share":
            size = f", with {100 * most:.3g} % of the resource blocks in use"
        whose = f"The load of {counted(len(self.series), 'cell')}" if self.cell_ids else "The load"
        return (
            f"{whose} peaks at {peak:02}:00{size}. It is least at {trough:02}:00, at "
            f"{100 * self.loads[trough]:.0f} % of the peak."
        )

    def summary(self) -> dict[str, Any]:
        """For `cranplan inspect`. An hour with no load is None."""
        return {
            "kind": "traffic",
            "loads": _listed(self.loads),
            "peak_hour": int(np.nanargmax(self.whole)),
            "trough_hour": int(np.nanargmin(self.whole)),
            "unit": self.unit or None,
            "cell_count": len(self.series),
            "cells": self.cells,
            "series": [_listed(row) for row in self.series],
        }


def _listed(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _plain(cell_id: str) -> str:
    # A spreadsheet may have turned the id 231 into 231.0.
    text = re.sub(r"^(\d{3,})\.0$", r"\1", cell_id.strip().casefold())
    return " ".join(part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+", text))
