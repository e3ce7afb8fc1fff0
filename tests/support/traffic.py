"""Traffic exports that are made up, with known answers."""

import csv
import io

import numpy as np
import pandas as pd

from engine.io.profiles import PROFILES, export_hints, read_traffic
from engine.io.readers.source import Reading, Source

# Three cells whose days differ in size and in shape.
_EARTH = np.array(PROFILES["earth"].percent, float)
SERIES = {"Ash1": 9 * _EARTH + 0.5, "Ash2": 5 * np.roll(_EARTH, -3), "Elm1": 7 * np.roll(_EARTH, 1)}


def read(content, **options):
    """The traffic, and the notes on it."""
    content = content if isinstance(content, bytes) else content.encode()
    source = Source("traffic.csv", content, options.get("sheet"), options.get("encoding"))
    reading = Reading(source, export_hints(options))
    return read_traffic(reading), reading.notes


def as_csv(rows):
    """rows: dictionaries, by title."""
    writer = csv.DictWriter(file := io.StringIO(), list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return file.getvalue()


def export(make_row, days=(3, 4)):
    """A row for each day, hour and cell, or none where `make_row` gives none."""
    rows = (
        make_row(f"2031-03-{day:02}", hour, cell, series[hour])
        for day in days
        for hour in range(24)
        for cell, series in SERIES.items()
    )
    return list(filter(None, rows))


def small_town() -> pd.DataFrame:
    """Six sites, 600 m apart, with three sectors on one carrier and a fourth cell on another."""
    return pd.DataFrame(
        {
            "Site name": f"S{site + 1}",
            "Cell id": f"S{site + 1}-{cell}",
            "Latitude": 50.001 + 0.0054 * (site // 3),
            "Longitude": 0.001 + 0.0084 * (site % 3) + 0.001 * (site // 3),
            "Azimuth": 120 * (cell % 3),
            "EARFCN": 1617 if cell < 3 else 3350,
        }
        for site in range(6)
        for cell in range(4)
    )
