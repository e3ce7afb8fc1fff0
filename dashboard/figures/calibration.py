"""A calibration's held-out points: against their predictions, by distance, and on the map."""

from typing import Any

import numpy as np

from dashboard.figures.maps import map_figure
from dashboard.figures.theme import Figure, as_label, axis, figure
from engine.common.arrays import Floats
from engine.network.places import Frame
from engine.propagation.calibration.result import Calibration
from engine.reports.mapping.layers import Feature, Layer, Scale
from engine.reports.mapping.network import site_map
from engine.reports.palette import ACCENT, DANGER, GREY
from engine.scenario.layout import Layout

# A browser draws so many marks without a pause. The sample is in a random order.
_MOST_MARKS = 1200
_DISTANCE_BINS = 12
_SQUARES_ACROSS = 50
_ERROR_COLOURS = (ACCENT, "#D9DDE3", DANGER)


def measured_against_predicted(calibration: Calibration) -> Figure:
    measured, before, after = (levels[:_MOST_MARKS] for levels in _levels_dbm(calibration))
    ends = [min(measured.min(), after.min()) - 3.0, max(measured.max(), after.max()) + 3.0]
    line = {"mode": "lines", "line": {"color": GREY, "width": 1}, "hoverinfo": "skip"}
    hover = "%{text}<br>predicted %{x:.0f}, measured %{y:.0f} dBm<extra></extra>"
    names = [as_label(sector.name) for sector in calibration.sectors]
    text = [names[sector] for sector in calibration.sample.sector.values[:_MOST_MARKS]]
    return figure(
        [
            _marks(before, measured, GREY, name="Uncalibrated", hoverinfo="skip"),
            _marks(after, measured, ACCENT, name="Calibrated", text=text, hovertemplate=hover),
            {"x": ends, "y": ends, "showlegend": False, **line},
        ],
        xaxis=axis("Predicted RSRP (dBm)"),
        yaxis=axis("Measured RSRP (dBm)", range=ends),
        legend=_legend(itemsizing="constant"),
    )


def level_against_distance(calibration: Calibration) -> Figure:
    """Each line joins the means of equally many points, whatever their sectors and bearings."""
    distance_m = calibration.sample.distance_m.values.astype(float)
    measured, before, after = _levels_dbm(calibration)
    bins = np.array_split(np.argsort(distance_m), min(_DISTANCE_BINS, len(distance_m)))

    def means(levels: Floats, name: str, colour: str, dash: str) -> dict[str, Any]:
        return {
            "x": [round(float(np.median(distance_m[each]))) for each in bins],
            "y": [round(float(levels[each].mean()), 1) for each in bins],
            "mode": "lines",
            "name": name,
            "line": {"color": colour, "dash": dash, "width": 2.5},
            "hovertemplate": "%{y:.1f} dBm at %{x:,} m",
        }

    shown = slice(_MOST_MARKS)
    ticks_m = np.outer(10 ** np.arange(5), [1, 2, 5]).ravel().tolist()
    return figure(
        [
            _marks(distance_m[shown], measured[shown], DANGER, showlegend=False, hoverinfo="skip"),
            means(measured, "Measured", DANGER, "solid"),
            means(before, "Uncalibrated", GREY, "dash"),
            means(after, "Calibrated", ACCENT, "dot"),
        ],
        xaxis=axis("Distance (m)", type="log", tickvals=ticks_m),
        yaxis=axis("RSRP (dBm)"),
        legend=_legend(font={"size": 11}),
    )


def error_map(calibration: Calibration, driven: Frame, layout: Layout) -> Figure:
    """The mean held-out error of all cells in each small square. driven: the drive test's frame."""
    assert layout.frame is not None
    sample, (measured, _, after) = calibration.sample, _levels_dbm(calibration)
    coordinates = driven.to_coordinates(sample.east_m.values + 1j * sample.north_m.values)
    places_m = layout.frame.to_metres(coordinates)
    # A few far points must not shrink the rest to a dot.
    apart_m = np.abs(places_m - complex(np.median(places_m.real), np.median(places_m.imag)))
    radius_m = 1.5 * np.quantile(apart_m, 0.95)
    places_m, error_db = places_m[apart_m <= radius_m], (after - measured)[apart_m <= radius_m]
    side_m = max(np.ptp(places_m.real), np.ptp(places_m.imag), 1.0) / _SQUARES_ACROSS
    square = np.unique(np.round(places_m / side_m), return_inverse=True)[1]
    east_m, north_m, mean_db = (
        (np.bincount(square, values) / np.bincount(square)).round(1).tolist()
        for values in (places_m.real, places_m.imag, error_db)
    )
    limit_db = max(5.0 * round(2.0 * calibration.rmse_db / 5.0), 5.0)
    squares = [
        Feature([complex(x_m, y_m)], details=[f"{value_db:+.1f} dB"], value=value_db)
        for x_m, y_m, value_db in zip(east_m, north_m, mean_db, strict=True)
    ]
    errors = Layer("", squares, "dot", Scale(_ERROR_COLOURS, -limit_db, limit_db, "Error (dB)"), 5)
    return map_figure(site_map(layout, [errors], labels=False)._replace(legend=True))


def _levels_dbm(calibration: Calibration) -> list[Floats]:
    sample = calibration.sample
    arrays = sample.measured_tenths_dbm, sample.before_tenths_dbm, sample.after_tenths_dbm
    return [array.values / 10.0 for array in arrays]


def _marks(x: Floats, y: Floats, colour: str, **more: Any) -> dict[str, Any]:
    marker = {"color": colour, "size": 3.5, "opacity": 0.35}
    return {"x": x.tolist(), "y": y.tolist(), "mode": "markers", "marker": marker, **more}


def _legend(**settings: Any) -> dict[str, Any]:
    return {**figure([])["layout"]["legend"], **settings}
