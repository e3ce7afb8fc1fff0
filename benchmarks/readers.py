"""Reading a list of sites with five columns, each size and format in a process of its own."""

import io
import json
import time

import numpy as np
import openpyxl

from benchmarks.common import in_new_process, print_table
from engine.io.kinds import KINDS
from engine.io.readers.source import Reading, Source

HEADER = ["name", "latitude", "longitude", "height (m)", "cap (dBm)"]


def site_lists(count: int) -> dict[str, bytes]:
    degrees = np.random.default_rng(0).uniform([43, 0], [50, 7], (count, 2)).round(6).tolist()
    rows = [
        [f"Site {n}", north, east, 20 + n % 20, 40 + n % 4]
        for n, (north, east) in enumerate(degrees)
    ]
    text = "\n".join(",".join(map(str, row)) for row in [HEADER, *rows])
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [HEADER, *rows]:
        sheet.append(row)
    book.save(workbook := io.BytesIO())
    features = [
        {
            "type": "Feature",
            "properties": {HEADER[i]: row[i] for i in (0, 3, 4)},
            "geometry": {"type": "Point", "coordinates": [row[2], row[1]]},
        }
        for row in rows
    ]
    marks = "".join(
        f"<Placemark><name>{name}</name><Point><coordinates>{east},{north}</coordinates></Point></Placemark>"
        for name, north, east, *_ in rows
    )
    return {
        "CSV": text.encode(),
        "CSV, UTF-16 with decimal commas": text.replace(",", ";")
        .replace(".", ",")
        .encode("utf-16"),
        "xlsx": workbook.getvalue(),
        "GeoJSON": json.dumps({"type": "FeatureCollection", "features": features}).encode(),
        "KML": f"<kml><Document>{marks}</Document></kml>".encode(),
    }


def read(content: bytes, count: int) -> float:
    started = time.perf_counter()
    assert len(KINDS["sites"].read(Reading(Source("sites", content))).latitude) == count
    return time.perf_counter() - started


def run() -> None:
    small, large = (
        {name: in_new_process(read, content, count) for name, content in site_lists(count).items()}
        for count in (10_000, 100_000)
    )
    print_table(
        ["Format", "10,000, s", "100,000, s", "Ratio", "Peak MB"],
        (
            [
                name,
                f"{small[name][0]:.2f}",
                f"{seconds:.2f}",
                f"{seconds / small[name][0]:.1f}",
                f"{peak_mb:.0f}",
            ]
            for name, (seconds, peak_mb) in large.items()
        ),
    )
