"""The conventional network's loads on a map."""

import numpy as np

from dashboard.figures.maps import map_figure
from dashboard.figures.theme import Figure
from engine.operate.today.result import Conventional
from engine.operate.today.wording import CELL_HEADERS, cell_texts
from engine.reports import geometry
from engine.reports.mapping.layers import MOST_LABELS, Feature, Layer, Map
from engine.reports.mapping.network import LOAD_SCALE
from engine.scenario.layout import Layout


def load_map(layout: Layout, result: Conventional) -> Figure:
    """A disc for each cell, coloured by its load and, if there are few, labelled in per cent."""
    sites_m = np.array([rrh.position_m for rrh in layout.rrhs])
    span_m = max(np.ptp(sites_m.real), np.ptp(sites_m.imag), 100.0)
    labelled = len(sites_m) <= MOST_LABELS
    marks_m = geometry.marks_m(layout, (0.065 if labelled else 0.02) * span_m, kept_apart=True)
    stems = [Feature([rrh.position_m, marks_m[rrh.number]]) for rrh in layout.rrhs]
    cells = [
        Feature(
            [marks_m[rrh.number]],
            f"{percent:.0f}",
            rrh.name,
            list(map(" ".join, zip(CELL_HEADERS, texts, strict=True))),
            percent,
        )
        for rrh, percent, texts in zip(
            layout.rrhs, 100.0 * result.load, cell_texts(result), strict=True
        )
    ]
    discs = Layer("", cells, "dot", LOAD_SCALE, 21 if labelled else 8, labels="inside", bold=True)
    return map_figure(
        Map([Layer("", stems, "line"), discs], frame=layout.frame, legend=True), movable=True
    )
