"""What a live network counted: its traffic, block use, time asleep and energy, over time."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from functools import cached_property
from math import gcd
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.common.arrays import Floats
from engine.common.errors import InputError
from engine.common.imported import Imported
from engine.common.packed import PackedArray
from engine.common.phrases import counted, listed
from engine.common.units import DAY_S, HOUR_S, HOURS
from engine.common.validation import ValidatedModel

if TYPE_CHECKING:
    import pandas as pd

QUANTITIES = {
    "volume": "traffic",
    "block_use": "block use",
    "asleep": "time asleep",
    "energy": "energy",
}
MAX_VALUES = 25_000_000
_COLUMN_ENDS = {"mbps": "_mbps", "w": "_w"}


class Counted(ValidatedModel):
    """A cell, a radio or a site that counters are about."""

    ids: tuple[str, ...] = ()
    """All that the export calls it, best first. Empty for a network that is counted as a whole."""
    radio: str = ""
    site: str = ""


class IdIndex:
    """Finds a row by its ids. Case and punctuation do not count, so 2915-01 is 2915_1."""

    def __init__(self, ids_by_row: Iterable[Iterable[str]]) -> None:
        self._rows: dict[str, int | None] = {}
        for row, ids in enumerate(ids_by_row):
            for key in set(map(_plain, ids)):
                self._rows[key] = None if key in self._rows else row

    def row_of(self, ids: Iterable[str | None]) -> int | None:
        """For the first of these ids that names exactly one row."""
        rows = (self._rows.get(_plain(each)) for each in ids if each)
        return next((row for row in rows if row is not None), None)


def _plain(name: str) -> str:
    # A spreadsheet may have turned the id 231 into 231.0.
    text = re.sub(r"^(\d{3,})\.0$", r"\1", name.strip().casefold())
    return " ".join(part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+", text))


class Series(ValidatedModel):
    """One quantity, in even steps through whole days of the local clock.

    The hour that a change of clock skips is missing, and the one that it repeats is a mean.
    """

    unit: Literal["mbps", "share", "w", ""]
    """Each value is a mean over its step. With no unit, it is in the file's own."""
    level: Literal["cell", "radio", "site"] = "cell"
    objects: tuple[Counted, ...] = Field(min_length=1)
    first_day: date = Field(ge=date(1900, 1, 1), le=date(2200, 1, 1))
    step_s: int = Field(gt=0)
    planes: PackedArray
    """The first byte of every float32, then the second, and so on, which packs best."""

    @classmethod
    def of(cls, values: np.ndarray, **fields: Any) -> Self:
        planes = np.ascontiguousarray(values, "<f4").view(np.uint8).reshape(-1, 4).T
        return cls(planes=PackedArray.of(planes.ravel(), "uint8", is_noisy=True), **fields)

    @cached_property
    def values(self) -> np.ndarray:
        """(objects, steps), with NaN where nothing was counted."""
        return self._unpacked()

    def _unpacked(self) -> np.ndarray:
        flat = np.ascontiguousarray(self.planes.values.reshape(4, -1).T).view("<f4")
        # A web process holds several scenarios, most of whose values it never looks at.
        vars(self.planes).pop("values", None)
        return flat.reshape(len(self.objects), -1)

    @property
    def day_count(self) -> int:
        return self.planes.size // 4 // len(self.objects) * self.step_s // DAY_S

    @property
    def starts(self) -> np.ndarray:
        """(steps,): when each begins."""
        return np.datetime64(self.first_day, "s") + self.step_s * np.arange(self.values.shape[1])

    def hourly(self) -> Floats:
        """(objects, days, 24): the mean of the steps that each hour has."""
        steps = self.values.reshape(len(self.objects), -1, HOURS, HOUR_S // self.step_s)
        return mean_of_known(steps, axis=3)

    def hourly_on(self, axis: "Series") -> Floats:
        """As `hourly`, on the days of another series."""
        days = (axis.first_day - self.first_day).days + np.arange(axis.day_count)
        is_known = (days >= 0) & (days < self.day_count)
        return np.where(is_known[:, None], self.hourly()[:, days * is_known], np.nan)

    @cached_property
    def index(self) -> IdIndex:
        return IdIndex(each.ids for each in self.objects)

    def joined(self, later: Self) -> tuple[Self, int]:
        """Both on one axis, and how many of these values the later ones contradict and replace."""
        objects, rows = list(self.objects), []
        for each in later.objects:
            row = self.index.row_of(each.ids) if each.ids or objects[0].ids else 0
            rows.append(len(objects) if row is None else row)
            objects += [each] * (row is None)
        step_s, first_day = gcd(self.step_s, later.step_s), min(self.first_day, later.first_day)
        days = max((it.first_day - first_day).days + it.day_count for it in (self, later))
        check_size("The files together", len(objects), days * DAY_S // step_s)
        own, new = np.full((2, len(objects), days * DAY_S // step_s), np.nan, np.float32)
        for target, series, at in ((own, self, slice(len(self.objects))), (new, later, rows)):
            start = (series.first_day - first_day).days * DAY_S // step_s
            values = series.values.repeat(series.step_s // step_s, axis=1)
            target[at, start : start + values.shape[1]] = values
        axes = {"objects": objects, "first_day": first_day, "step_s": step_s}
        whole = self.of(np.where(np.isnan(new), own, new), unit=self.unit, level=self.level, **axes)
        return whole, int(np.count_nonzero(np.abs(own - new) > 1e-3 * own))

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        day_bytes = 4 * len(self.objects) * DAY_S // self.step_s
        if HOUR_S % self.step_s or self.planes.type != "uint8" or not self.day_count:
            raise InputError("The stored counters are damaged. Import them again.")
        if (
            self.planes.size % day_bytes
            or not 0.0 <= np.fmin.reduce(self._unpacked(), None) < np.inf
        ):
            raise InputError("The stored counters are damaged. Import them again.")
        return self


def check_size(name: str, object_count: int, step_count: int) -> None:
    if object_count * step_count > MAX_VALUES:
        raise InputError(
            f"{name} would hold {counted(object_count, 'cell')} by {step_count:,} steps; allowed: "
            f"{MAX_VALUES:,} values of each counter. Export fewer days, or export by the hour."
        )


def mean_of_known(values: np.ndarray, axis: int) -> Floats:
    """NaN where none is known."""
    counts = (~np.isnan(values)).sum(axis)
    return np.nansum(values, axis, dtype=float) / np.where(counts, counts, np.nan)


class Counters(Imported):
    source: str = Field("", max_length=1000)
    timezone: str = Field("", max_length=100)
    """The IANA name of the clock that the series follow. Empty for the export's own local time."""
    is_dated: bool = True
    """If not, the export gave only times of day, and the series' dates mean nothing."""
    volume: Series | None = None
    """Downlink traffic, or with no unit anything that has its shape, such as users."""
    block_use: Series | None = None
    asleep: Series | None = None
    energy: Series | None = None
    """As mean power."""
    chosen_load: Literal["volume", "block_use", ""] = ""
    """Which of the two the user named as the load."""
    day_share: float = Field(1.0, gt=0.0, le=1.0)
    """The share of a week's days that a filter kept."""
    left_out: tuple[str, ...] = ()
    """A sentence for each group of rows or cells that was read and not used."""

    @property
    def series(self) -> dict[str, Series]:
        return {name: found for name in QUANTITIES if (found := getattr(self, name))}

    @property
    def load(self) -> Series | None:
        """The one that the user named, or has a unit, or has more cells. Else the traffic."""
        known = filter(None, (self.volume, self.block_use))
        best = max(known, key=lambda it: (bool(it.unit), len(it.objects)), default=None)
        return self.series.get(self.chosen_load, best)

    def joined(self, later: Self) -> Self:
        """Both files, joined on cell and time."""
        both = f"{self.source} and {later.source}"
        if not (self.is_dated and later.is_dated):
            raise InputError(f"{both} cannot be joined, since one of them has no dates.")
        if self.timezone and later.timezone not in ("", self.timezone):
            raise InputError(f"{both} follow different clocks: {self.timezone}, {later.timezone}.")
        series, warnings = self.series | later.series, [*self.warnings, *later.warnings]
        for name in filter(later.series.__contains__, self.series):
            own, new = self.series[name], later.series[name]
            if (own.unit, own.level) != (new.unit, new.level):
                forms = " and ".join(f"{it.unit or 'no unit'} by {it.level}" for it in (own, new))
                raise InputError(f"{both} give the {QUANTITIES[name]} in two forms: {forms}.")
            series[name], replaced = own.joined(new)
            if replaced:
                values = f"{counted(replaced, 'value')} of {QUANTITIES[name]}"
                warnings.append(f"{later.source} replaced {values} that an earlier file gave.")
        return type(self)(
            source=", ".join(_once([*self.source.split(", "), later.source]))[:1000],
            timezone=self.timezone or later.timezone,
            chosen_load=later.chosen_load or self.chosen_load,
            day_share=max(self.day_share, later.day_share),
            warnings=_once(warnings),
            left_out=_once([*self.left_out, *later.left_out]),
            **series,
        )

    def before(self, day: date) -> Self:
        """Without that day and those after it."""
        cut: dict[str, Series | None] = dict.fromkeys(self.series)
        for name, series in self.series.items():
            steps = max((day - series.first_day).days, 0) * DAY_S // series.step_s
            if not np.isnan(values := series.values[:, :steps]).all():
                cut[name] = Series.of(values, **{k: it for k, it in series if k != "planes"})
        return type(self)(**dict(self) | cut)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each id and time at which anything was counted."""
        import pandas as pd

        columns = {}
        for name, series in self.series.items():
            # Files may call one cell by different ones of its ids.
            first = self.load or series
            rows = (first.index.row_of(each.ids) for each in series.objects)
            same = [
                each if row is None or first.level != series.level else first.objects[row]
                for each, row in zip(series.objects, rows, strict=True)
            ]
            ids = [each.ids[0] if each.ids else "" for each in same]
            index = pd.MultiIndex.from_product([ids, series.starts], names=["id", "time"])
            title = name + _COLUMN_ENDS.get(series.unit, "")
            columns[title] = pd.Series(series.values.ravel(), index).dropna()
        return pd.concat(columns, axis=1).sort_index().reset_index()

    def __str__(self) -> str:
        first = next(iter(self.series.values()))
        held = listed([QUANTITIES[name] for name in self.series])
        days = f", {counted(first.day_count, 'day')}" if self.is_dated else ""
        files = listed(self.source.split(", "))
        return f"{files} ({held} of {counted(len(first.objects), first.level)}{days})"

    def __repr__(self) -> str:
        return f"<{self}>"

    def summary(self) -> dict[str, Any]:
        """For `cranplan inspect`."""
        described = {name: self._described(series) for name, series in self.series.items()}
        return {
            "kind": "counters",
            "timezone": self.timezone or None,
            "quantities": described,
            "warnings": list(self.warnings),
            "left_out": list(self.left_out),
        }

    def _described(self, series: Series) -> dict[str, Any]:
        days = [series.first_day, series.first_day + timedelta(series.day_count - 1)]
        return {
            "unit": series.unit or None,
            "level": series.level,
            "count": len(series.objects),
            "ids": [each.ids[0] for each in series.objects if each.ids],
            "days": list(map(str, days)) if self.is_dated else None,
            "step_s": series.step_s,
            "known_share": float(np.mean(~np.isnan(series.values))),
            "mean": float(np.nanmean(series.values, dtype=float)),
        }

    @model_validator(mode="after")
    def _check_series(self) -> Self:
        if not self.series:
            raise InputError("The counters hold no series. Import them again.")
        return self


def _once(texts: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(texts))
