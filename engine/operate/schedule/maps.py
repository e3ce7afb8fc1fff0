"""A whole network by carrier, or a cluster's coverage by day and by night."""

import base64
from itertools import compress
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools
from engine.common.phrases import counted
from engine.maps.coverage import coverage_of
from engine.maps.style import raster_of
from engine.network.network import Network
from engine.operate.period import clock
from engine.operate.schedule.schedule import Schedule, Timetable
from engine.operate.schedule.tables import day_and_night
from engine.operate.schedule.timetable import band_labels
from engine.operate.schedule.wording import covered_share, level
from engine.reports.mapping.layers import Feature, Layer, Map, Raster
from engine.reports.mapping.network import cell_marks, window_of
from engine.reports.palette import ACCENT, DANGER
from engine.reports.wording import percent
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario

_PIXELS_ACROSS = 240
# Not covered even with all awake, lost to sleep, and covered.
_COLOURS = ("#E2E6EB", "#D55E00", "#9ECAE4")
_INK = "#1C2430"
_SLEEPS = {
    "Never asleep": "#B4BDC8",
    "Up to a third of the hours": "#56B4E9",
    "More": ACCENT,
    "Always asleep": DANGER,
}
# With more carriers than this, there is a map for each band.
_MOST_CARRIERS = 6


class Picture(NamedTuple):
    title: str
    caption: str
    drawn: Map

    @property
    def data_url(self) -> str:
        from engine.reports.mapping.image import map_svg  # Matplotlib is slow to import.

        raster = self.drawn.raster
        rows, columns = raster.values.shape if raster else (4, 5)
        drawing = map_svg(self.drawn, 320, 320 * np.clip(rows / columns, 0.5, 1.2))
        return f"data:image/svg+xml;base64,{base64.b64encode(drawing.encode()).decode()}"


def key(day: Schedule) -> dict[str, str]:
    """What each colour means."""
    if day.whole or day.level_dbm is None:
        return _SLEEPS if day.whole else {}
    names = "Never covered", "Lost to sleep", f"Above {level(day)}", "RRH awake", "RRH asleep"
    return dict(zip(names, (*_COLOURS, _INK, "#FFFFFF"), strict=True))


def pictures(
    scenario: Scenario, network: Network, day: Schedule, timetable: Timetable
) -> list[Picture]:
    return _by_carrier(network, timetable) if day.whole else _by_time(scenario, day, timetable)


def _by_carrier(network: Network, timetable: Timetable) -> list[Picture]:
    cells, count, asleep = network.cells, len(timetable.hours), (~timetable.awake).sum(axis=0)
    carriers = network.carriers
    labels = band_labels(network) if len(carriers) > _MOST_CARRIERS else list(map(str, carriers))
    names = np.array(labels)[network.carrier]
    kind, window = (
        np.digitize(asleep, [1, count // 3 + 1, count]),
        window_of(cells.position_m.tolist()),
    )
    marks = [
        Feature(
            [complex(cells.position_m[row])],
            name=cells.id[row],
            details=[network.sites.name[cells.site[row]], f"Asleep {hours} of {count} hours"],
            heading_deg=cells.azimuth_deg[row],
        )
        for row, hours in enumerate(asleep)
    ]
    size_px = 0.7 * Layer("", marks, "wedge").drawn_size_px
    return [
        Picture(
            name,
            f"{np.count_nonzero(asleep[own]):,} of {counted(int(own.sum()), 'cell')} sleep",
            Map(
                [
                    Layer("", list(compress(marks, own & (kind == at))), "wedge", colour, size_px)
                    for at, colour in enumerate(_SLEEPS.values())
                ],
                window,
            ),
        )
        for name in dict.fromkeys(labels)
        for own in [names == name]
    ]


def _by_time(scenario: Scenario, day: Schedule, timetable: Timetable) -> list[Picture]:
    """Empty for a day that was stored without its coverage."""
    if day.level_dbm is None:
        return []
    layout, maps = scenario.layout(), []
    whole = coverage_of(scenario, layout, "level", None, pixels_across=_PIXELS_ACROSS)
    for name, hour in zip(("Busiest", "Quietest"), day_and_night(timetable), strict=True):
        awake, share = timetable.awake[hour], covered_share(day, timetable.hours[hour]) or 0.0
        then = coverage_of(scenario, layout, "level", None, (~awake).tolist(), None, _PIXELS_ACROSS)
        kinds = (whole.values >= day.level_dbm).astype(int) + (then.values >= day.level_dbm)
        caption = f"{counted(int(awake.sum()), 'RRH')} awake, {percent(share, 1)} of today's area"
        picture = _covered(layout, raster_of(whole)._replace(values=kinds, colours=_COLOURS), awake)
        maps.append(Picture(f"{name}, {clock(hour, len(timetable.hours))}", caption, picture))
    return maps


def _covered(layout: Layout, raster: Raster, awake: Bools) -> Map:
    cells = Layer("", cell_marks(layout), "wedge", outline=_INK)
    layers = [
        cells._replace(
            features=list(compress(cells.features, shown)),
            colour=colour,
            size_px=0.7 * cells.drawn_size_px,
        )
        for shown, colour in ((~awake, "#FFFFFF"), (awake, _INK))
    ]
    return Map(layers, raster=raster)
