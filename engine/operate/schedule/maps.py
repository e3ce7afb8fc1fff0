"""The day's coverage beside the night's, as pictures that a report and a page both show."""

import base64
import io
import math
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools
from engine.common.phrases import counted
from engine.maps.coverage import Coverage, coverage_of
from engine.operate.schedule.schedule import Schedule, Timetable
from engine.operate.schedule.tables import day_and_night
from engine.operate.schedule.wording import clock, level
from engine.reports.geometry import headings
from engine.reports.wording import percent
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario

_PIXELS_ACROSS = 240
# Not covered even with all awake, lost to sleep, and covered.
_COLOURS = np.array([[226, 230, 235], [213, 94, 0], [158, 202, 228]], np.uint8)


class HourMap(NamedTuple):
    title: str
    caption: str
    source: str
    """A data URL."""


def key(day: Schedule) -> str:
    return (
        f"Blue is above {level(day)}, orange is lost to sleep, and grey is below it even with all "
        "awake. A white mark is an RRH that sleeps."
    )


def day_and_night_maps(scenario: Scenario, day: Schedule, timetable: Timetable) -> list[HourMap]:
    """Empty for a day that was stored without its coverage."""
    if day.level_dbm is None:
        return []
    layout, maps = scenario.layout(), []
    whole = coverage_of(scenario, layout, "level", None, pixels_across=_PIXELS_ACROSS)
    for name, hour in zip(("Day", "Night"), day_and_night(timetable), strict=True):
        awake, share = timetable.awake[hour], timetable.hours[hour].covered_share or 0.0
        then = coverage_of(scenario, layout, "level", None, (~awake).tolist(), None, _PIXELS_ACROSS)
        kinds = (whole.values >= day.level_dbm).astype(int) + (then.values >= day.level_dbm)
        caption = f"{counted(int(awake.sum()), 'RRH')} awake, {percent(share, 1)} covered"
        picture = _data_url("image/svg+xml", _svg(layout, whole, kinds, awake).encode())
        maps.append(HourMap(f"{name}, {clock(hour)}", caption, picture))
    return maps


def _svg(layout: Layout, grid: Coverage, kinds: np.ndarray, awake: Bools) -> str:
    from PIL import Image  # Only a finished day's pictures pay for this import.

    Image.fromarray(_COLOURS[kinds]).save(file := io.BytesIO(), "png")
    rows, columns = kinds.shape
    radius = max(rows, columns) / (70 if len(awake) <= 60 else 170)
    marks, ways = [], headings(layout, kept_apart=True)
    for rrh, is_awake in zip(layout.rrhs, awake, strict=True):
        at = (rrh.position_m - complex(grid.x_m[0], grid.y_m[0])) / grid.resolution_m
        at += 1.2 * radius * ways.get(rrh.number, 0)
        marks.append(
            f'<circle cx="{at.real + 0.5:.1f}" cy="{0.5 - at.imag:.1f}" r="{radius:.1f}" '
            f'fill="{"#1c2430" if is_awake else "#fff"}"/>'
        )
    # An RRH may stand at the very edge of the area.
    margin = math.ceil(1.5 * radius)
    frame = f"{-margin} {-margin} {columns + 2 * margin} {rows + 2 * margin}"
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{frame}">'
        f'<image width="{columns}" height="{rows}" '
        f'href="{_data_url("image/png", file.getvalue())}"/>'
        f'<g stroke="#1c2430" stroke-width="{radius / 4:.2f}">{"".join(marks)}</g></svg>'
    )


def _data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
