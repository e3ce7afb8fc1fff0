"""Loggers that spread one reading over several rows: apart from its fix, or by beam."""

import re

import numpy as np

from engine.common.arrays import Bools, Floats, Integers
from engine.common.errors import shown
from engine.common.notes import LeftOut
from engine.common.phrases import counted
from engine.io.readers.columns import POSITION_ROLES
from engine.io.readers.tables import Table
from engine.io.readers.title_words import parse_title

# At 50 km/h a car covers about the length over which shadowing changes.
_OLDEST_FIX_S = 2.0
_CLOCK = re.compile(
    r"(date|time)+(stamp)?|utc|epoch|datum|(uhr)?zeit|heure|hora|fecha|elapsed|t|время|日期|时间"
)
_BEAM = re.compile(
    r"(nr|5g|ss|ssb|serving|scanner|best)*(beam|ssb|ssblock|波束)(id|idx|index|no|nr|number|ri|号)?"
)


def join_fixes(table: Table, notes: list[str]) -> None:
    """In an event log, a reading has no position. It takes that of the fix of its time."""
    placing = [table.roles[role] for role in POSITION_ROLES if role in table.roles]
    if not (placing and "level" in table.roles):
        return
    fixed, heard = (
        np.array(table.values(it), object) != "" for it in (placing[0], table.roles["level"])
    )
    titles = enumerate(map(parse_title, table.header))
    clocks = [column for column, title in titles if any(map(_CLOCK.fullmatch, title.words))]
    if not clocks or 2 * (heard & fixed).sum() >= heard.sum():
        return
    seconds = _seconds(table, clocks)
    fixes = np.flatnonzero(fixed & ~np.isnan(seconds))
    if not len(fixes := fixes[np.argsort(seconds[fixes], kind="stable")]):
        return
    rows = np.flatnonzero(heard & ~fixed)
    latest = fixes[np.maximum(np.searchsorted(seconds[fixes], seconds[rows], "right") - 1, 0)]
    is_fresh = np.abs(seconds[rows] - seconds[latest]) <= _OLDEST_FIX_S
    for row, fix in zip(rows[is_fresh].tolist(), latest[is_fresh].tolist(), strict=True):
        table.copy_cells(fix, row, placing)
    table.also_used.update(clocks)
    notes.append(f"Placed {counted(int(is_fresh.sum()), 'reading')} at the fix of its time.")


def _seconds(table: Table, clocks: list[int]) -> Floats:
    """Of each row, from the column that tells most rows apart, and any column of dates."""
    import pandas as pd

    clock = max(clocks, key=lambda column: len(set(table.text(column))))
    stamps = pd.Series(table.values(clock)).str.replace(",", ".")
    if (numbers := pd.to_numeric(stamps, errors="coerce")).notna().mean() > 0.5:
        # Counts since 1970 show their unit by their size.
        thousands = np.log10(max(numbers.median(), 1e9)) // 3 - 3
        is_ms = "ms" in parse_title(table.header[clock]).words
        return np.asarray(numbers / 1e3 ** max(thousands, is_ms), float)
    stamps = stamps.str.replace(r"_(\d\d)\.(\d\d)\.", r" \1:\2:", regex=True)
    times = pd.to_datetime(stamps, format="mixed", errors="coerce", utc=True)
    seconds = (times - times.min()).dt.total_seconds().to_numpy(float)
    dates = (
        table.text(it) for it in clocks if it != clock and ":" not in "".join(table.sample(it))
    )
    # Only the same day matters, and not which day it is.
    return seconds + 1e6 * pd.factorize(pd.Series(next(dates, [""])))[0]


def of_best_beams(
    table: Table,
    rows: Integers,
    places: np.ndarray,
    cells: np.ndarray,
    levels: Floats,
    notes: list[str],
) -> Bools:
    """Which readings are of their cell's best beam at their place. places: by the table's rows."""
    titles = enumerate(map(parse_title, table.header))
    if (column := next((n for n, it in titles if _BEAM.fullmatch(it.whole)), None)) is None:
        return np.ones(len(rows), np.bool_)
    import pandas as pd

    spot = [pd.factorize(places[rows])[0], cells]
    of_beam = (
        pd.Series(levels).groupby([*spot, np.array(table.ids(column))[rows]]).transform("median")
    )
    is_best: Bools = (of_beam == of_beam.groupby(spot).transform("max")).to_numpy()
    table.also_used.add(column)
    note = LeftOut(f"A cell's level is that of its best beam in {shown(table.header[column])}.")
    notes.append(note.counting(len(set(rows)) - len(set(rows[is_best])), "of weaker beams"))
    return is_best
