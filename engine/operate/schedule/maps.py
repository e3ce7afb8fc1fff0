"""The day's coverage beside the night's, as pictures that a report and a page both show."""

import base64
from itertools import compress
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools
from engine.common.phrases import counted
from engine.maps.coverage import coverage_of
from engine.maps.style import raster_of
from engine.operate.period import clock
from engine.operate.schedule.schedule import Schedule, Timetable
from engine.operate.schedule.tables import day_and_night
from engine.operate.schedule.wording import covered_share, level
from engine.reports.mapping.layers import Layer, Map, Raster
from engine.reports.mapping.network import cell_marks
from engine.reports.wording import percent
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario

_PIXELS_ACROSS = 240
# Not covered even with all awake, lost to sleep, and covered.
_COLOURS = ("#E2E6EB", "#D55E00", "#9ECAE4")
_INK = "#1C2430"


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
    if day.level_dbm is None or day.whole:
        return []
    layout, maps = scenario.layout(), []
    whole = coverage_of(scenario, layout, "level", None, pixels_across=_PIXELS_ACROSS)
    for name, hour in zip(("Day", "Night"), day_and_night(timetable), strict=True):
        awake, share = timetable.awake[hour], covered_share(day, timetable.hours[hour]) or 0.0
        then = coverage_of(scenario, layout, "level", None, (~awake).tolist(), None, _PIXELS_ACROSS)
        kinds = (whole.values >= day.level_dbm).astype(int) + (then.values >= day.level_dbm)
        caption = f"{counted(int(awake.sum()), 'RRH')} awake, {percent(share, 1)} of today's area"
        picture = _data_url(
            layout, raster_of(whole)._replace(values=kinds, colours=_COLOURS), awake
        )
        maps.append(HourMap(f"{name}, {clock(hour, len(timetable.hours))}", caption, picture))
    return maps


def _data_url(layout: Layout, raster: Raster, awake: Bools) -> str:
    from engine.reports.mapping.image import map_svg  # Matplotlib is slow to import.

    cells = Layer("", cell_marks(layout), "wedge", outline=_INK)
    layers = [
        cells._replace(
            features=list(compress(cells.features, shown)),
            colour=colour,
            size_px=0.7 * cells.drawn_size_px,
        )
        for shown, colour in ((~awake, "#FFFFFF"), (awake, _INK))
    ]
    rows, columns = raster.values.shape
    drawing = map_svg(Map(layers, raster=raster), 320, 320 * np.clip(rows / columns, 0.5, 1.2))
    return f"data:image/svg+xml;base64,{base64.b64encode(drawing.encode()).decode()}"
