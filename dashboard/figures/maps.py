"""A map as a Plotly figure.

A layer's role and its features' keys reach the page's scripts as `meta` and `customdata`.
"""

import base64
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from plotly.colors import get_colorscale, hex_to_rgb, make_colorscale

from dashboard.figures.theme import Figure, as_label, axis, figure
from engine.reports.mapping.layers import Feature, Layer, Map, Raster, Scale
from engine.reports.relief import Relief

Trace = dict[str, Any]

_SYMBOLS = {"dot": "circle", "triangle": "triangle-up", "cross": "x", "diamond": "diamond"}
_SIDES = {"above": "top center", "below": "bottom center", "inside": "middle center"}
# A trace has one line width, so a layer's lines are drawn in this many steps.
_WIDTH_STEPS = 6
_RASTER_OPACITY = 0.65
_CLEAR = "rgba(0, 0, 0, 0)"
_KILOMETRES_FROM_M = 20_000.0


def map_figure(drawn: Map, *, movable: bool = False) -> Figure:
    """One that is `movable` pans and zooms, and keeps its view while its window stays the same."""
    traces = _raster(drawn.raster) if drawn.raster else []
    for layer in drawn.drawn_layers:
        traces += [_marks(layer, drawn.legend)] if layer.is_marks else _lines(layer)
    far_m = max((abs(it.points_m[0]) for each in drawn.layers for it in each.features), default=0)
    unit: dict[str, Any] = {
        "ticksuffix": " m",
        "exponentformat": "none",
        "fixedrange": not movable,
        "tickfont": {"size": 10},
        "nticks": 7 if movable else 5,
        # Numbers inside the frame leave the whole panel to the map.
        "ticklabelposition": "inside",
        "automargin": False,
    }
    if far_m > _KILOMETRES_FROM_M:
        unit |= {"tickformat": "~s", "ticksuffix": "m"}
    east, north = axis(**unit), axis(scaleanchor="x", **unit)
    if drawn.window:
        east["range"], north["range"] = (
            np.real(drawn.window).tolist(),
            np.imag(drawn.window).tolist(),
        )
    return figure(
        traces,
        xaxis=east,
        yaxis=north,
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
        showlegend=drawn.legend,
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "itemsizing": "constant"},
        dragmode="pan",
        uirevision=str(drawn.window or drawn.frame),
        meta="map",
        **(_relief(drawn.relief) if drawn.relief else {}),
    )


def _at(points_m: Sequence[complex | None]) -> Trace:
    """None is a gap in a line."""
    return {
        "x": [None if at is None else round(at.real, 2) for at in points_m],
        "y": [None if at is None else round(at.imag, 2) for at in points_m],
    }


def _hover(features: Sequence[Feature]) -> Trace:
    texts = [
        "<br>".join(
            filter(None, [it.name and f"<b>{as_label(it.name)}</b>", *map(as_label, it.details)])
        )
        for it in features
    ]
    shown = {"hovertext": texts, "hoverinfo": "text"} if any(texts) else {"hoverinfo": "skip"}
    keys = [it.key for it in features]
    return shown if keys[0] is None else {**shown, "customdata": keys}


def _marks(layer: Layer, legend: bool) -> Trace:
    features, size_px = layer.features, layer.drawn_size_px
    marker = {
        "size": size_px,
        "symbol": _SYMBOLS.get(layer.shape, "circle"),
        "color": layer.colour or _CLEAR,
        "opacity": 0 if layer.shape == "label" else layer.opacity,
        "line": {
            "width": min(size_px / 10.0, 1.2) if layer.outline else 0,
            "color": layer.outline or _CLEAR,
        },
    }
    if layer.shape == "wedge":
        # An arrow has its tip at its place, so one that points backwards is a wedge.
        aimed = [not math.isnan(it.heading_deg) for it in features]
        marker["symbol"] = ["arrow" if each else "circle" for each in aimed]
        marker["size"] = [round(size_px * (0.8 if each else 0.5), 1) for each in aimed]
        marker["angle"] = np.nan_to_num(
            [it.heading_deg % 360.0 - 180.0 for it in features]
        ).tolist()
    if isinstance(scale := layer.colour, Scale):
        marker |= {"cmin": scale.least, "cmax": scale.most, "showscale": legend, **_scale(scale)}
        marker["color"] = [round(it.value, 2) for it in features]
    trace = {
        **_at([it.points_m[0] for it in features]),
        **_hover(features),
        "mode": "markers",
        "marker": marker,
        "name": as_label(layer.name),
        "showlegend": bool(layer.name) and not isinstance(layer.colour, Scale),
        "meta": layer.role,
    }
    if not layer.is_labelled:
        return trace
    font_px = min(size_px / 2.0, 13.0) if layer.labels == "inside" else 11 if layer.bold else 10
    return trace | {
        "mode": "markers+text",
        "text": [as_label(it.label) for it in features],
        "textposition": _SIDES[layer.labels],
        "textfont": {"size": font_px, "weight": 600 if layer.bold else 400},
    }


def _lines(layer: Layer) -> list[Trace]:
    by_step: dict[int, list[complex | None]] = defaultdict(list)
    for feature in layer.features:
        by_step[round(_WIDTH_STEPS * feature.value)] += [*feature.points_m, None]
    look: Trace = {"mode": "lines", "opacity": layer.opacity, "name": as_label(layer.name)}
    line = {"color": layer.colour, "dash": "dash" if layer.shape == "dashes" else "solid"}
    if layer.shape == "area":
        fill = f"rgba{(*hex_to_rgb(str(layer.colour)), layer.opacity)}" if layer.colour else _CLEAR
        look |= {"fill": "toself", "fillcolor": fill, "opacity": 1}
        line = {"color": layer.outline or _CLEAR, "dash": "solid" if layer.colour else "dot"}
    traces = [
        {
            **_at(points_m),
            **look,
            **({"uid": f"links{step}"} if layer.role == "links" else {}),
            "line": {
                **line,
                "width": layer.drawn_size_px + layer.widening_px * step / _WIDTH_STEPS,
            },
            "hoverinfo": "skip",
            "showlegend": bool(layer.name) and step == min(by_step),
        }
        for step, points_m in by_step.items()
    ]
    # Plotly hovers only over points, so each line gets an unseen one halfway.
    middles = [
        it._replace(
            points_m=[
                (it.points_m[(len(it.points_m) - 1) // 2] + it.points_m[len(it.points_m) // 2])
                / 2.0
            ]
        )
        for it in layer.features
        if it.name
    ]
    handles = Layer("", middles, size_px=10, opacity=0.0, role=layer.role)
    return [*traces, _marks(handles, False)] if middles else traces


def _scale(scale: Scale, opacity: float = 1.0) -> Trace:
    """A trace's own opacity would leave its colour bar opaque, and so unlike the map."""
    colours = scale.colours
    stops = get_colorscale(colours) if isinstance(colours, str) else make_colorscale(colours)
    title = {"text": as_label(scale.title), "side": "right", "font": {"size": 11}}
    return {
        "colorscale": [[at, f"rgba{(*hex_to_rgb(colour), opacity)}"] for at, colour in stops],
        "colorbar": {"title": title, "thickness": 10, "len": 0.8, "outlinewidth": 0},
    }


def _raster(raster: Raster) -> list[Trace]:
    if isinstance(scale := raster.colours, Scale):
        limits = {"zmin": scale.least, "zmax": scale.most}
        hover = {"hovertemplate": f"{as_label(scale.title)}: %{{z:.1f}}<extra></extra>"}
        whole = _heatmap(raster, raster.values, slice(0, None), slice(0, None))
        return [whole | limits | hover | _scale(scale, _RASTER_OPACITY)]
    # A trace for each name, cut to its area, gives that name under the pointer for few bytes.
    return [
        {
            **_heatmap(
                raster,
                np.where(own, 1.0, np.nan),
                *(slice(it.min(), it.max() + 1) for it in np.nonzero(own)),
            ),
            "colorscale": [[end, scale[index % len(scale)]] for end in (0, 1)],
            "opacity": _RASTER_OPACITY,
            "showscale": False,
            "name": as_label(name),
            "hovertemplate": "%{fullData.name}<extra></extra>",
        }
        for index, name in enumerate(raster.names)
        if (own := raster.values == index).any()
    ]


def _heatmap(raster: Raster, values: np.ndarray, rows: slice, columns: slice) -> Trace:
    from_south = values[rows, columns][::-1].astype("<f4")
    return {
        "type": "heatmap",
        "z": {
            "dtype": "f4",
            "shape": ",".join(map(str, from_south.shape)),
            "bdata": base64.b64encode(from_south.tobytes()).decode(),
        },
        "x0": raster.north_west_m.real + raster.step_m * int(columns.start),
        "y0": raster.north_west_m.imag - raster.step_m * int(rows.start + len(from_south) - 1),
        "dx": raster.step_m,
        "dy": raster.step_m,
        "hoverongaps": False,
    }


def _relief(relief: Relief) -> dict[str, Any]:
    image = {
        "name": "relief",
        "source": relief.data_url,
        "xref": "x",
        "yref": "y",
        "x": -relief.reach_m,
        "y": relief.reach_m,
        "sizex": 2.0 * relief.reach_m,
        "sizey": 2.0 * relief.reach_m,
        "sizing": "stretch",
        "layer": "below",
    }
    key = {
        "text": f"Contours every {relief.contour_step_m} m",
        "xref": "paper",
        "yref": "paper",
        "x": 0.5,
        "y": 1,
        "showarrow": False,
        "font": {"size": 10},
    }
    return {"images": [image], "annotations": [key]}
