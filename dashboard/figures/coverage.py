"""A coverage layer, to lay under a map of the network."""

import base64
from typing import Any

import numpy as np
from plotly.colors import get_colorscale, hex_to_rgb

from dashboard.figures.theme import Figure, as_label
from engine.maps.coverage import Coverage
from engine.maps.style import COLOUR_SCALES, SERVER_COLOURS, value_range

_UNITS = {"level": "dBm", "cost": "W", "uncertainty": "dB", "sinr": "dB", "rate": "Mbit/s"}
_ALL = slice(None)
_OPACITY = 0.65


def with_coverage(
    network: Figure, coverage: Coverage, limits: tuple[float, float] | None = None
) -> Figure:
    """limits: of the colour scale, for maps that share one."""
    if coverage.layer == "server":
        traces = [_server(coverage, index) for index in range(len(coverage.rrh_names))]
    else:
        traces = [_scale(coverage, limits or value_range(coverage))]
    return {**network, "data": [*filter(None, traces), *network["data"]]}


def _scale(coverage: Coverage, limits: tuple[float, float]) -> dict[str, Any]:
    unit = _UNITS[coverage.layer]
    return {
        **_heatmap(coverage, coverage.values, _ALL, _ALL),
        "zmin": limits[0],
        "zmax": limits[1],
        "colorscale": _translucent(COLOUR_SCALES[coverage.layer]),
        "colorbar": {"title": {"text": unit}, "thickness": 10, "len": 0.8, "outlinewidth": 0},
        "hovertemplate": f"%{{z:.1f}} {unit}<extra></extra>",
    }


def _translucent(name: str) -> list[list[Any]]:
    """A trace's opacity would leave its colour bar opaque, and so unlike the map."""
    return [[at, f"rgba{(*hex_to_rgb(colour), _OPACITY)}"] for at, colour in get_colorscale(name)]


def _server(coverage: Coverage, index: int) -> dict[str, Any]:
    """A trace for each RRH, cut to its area, gives its name under the pointer for few bytes."""
    if not (own := coverage.values == index).any():
        return {}
    rows, columns = (slice(each.min(), each.max() + 1) for each in np.nonzero(own))
    colour = SERVER_COLOURS[index % len(SERVER_COLOURS)]
    return {
        **_heatmap(coverage, np.where(own, 1.0, np.nan), rows, columns),
        "colorscale": [[0, colour], [1, colour]],
        "opacity": _OPACITY,
        "showscale": False,
        "name": as_label(coverage.rrh_names[index]),
        "hovertemplate": "%{fullData.name}<extra></extra>",
    }


def _heatmap(coverage: Coverage, values: np.ndarray, rows: slice, columns: slice) -> dict[str, Any]:
    from_south = values[rows, columns][::-1].astype("<f4")
    return {
        "type": "heatmap",
        "z": {
            "dtype": "f4",
            "shape": ",".join(map(str, from_south.shape)),
            "bdata": base64.b64encode(from_south.tobytes()).decode(),
        },
        "x0": float(coverage.x_m[columns][0]),
        "y0": float(coverage.y_m[rows][-1]),
        "dx": coverage.resolution_m,
        "dy": coverage.resolution_m,
        "hoverongaps": False,
    }
