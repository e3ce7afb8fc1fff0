"""A map of all the listed sites, and base-map tiles for any map in metres."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from dashboard.figures.maps import map_figure
from dashboard.figures.theme import Figure, as_label
from engine.network.places import Frame, PlaceList, central_place, positions_m
from engine.reports.mapping.layers import Feature, Layer, Map, Window
from engine.reports.palette import DANGER

_MOST_POINTS = 3000
_EQUATOR_M = 40_075_017.0
_TILES_ACROSS = 7


def site_name(sites: PlaceList, number: int) -> str:
    return sites.entry("names", number) or f"Site {number}"


def site_map(sites: PlaceList, numbers: list[int], window: Window | None = None) -> Figure:
    """A long list is thinned to what is in view. Each point's `customdata` is its index."""
    frame = central_place(sites)
    points_m, shown = positions_m(sites, frame), np.arange(len(sites))
    if window:
        low, high = window
        across = (points_m.real >= low.real) & (points_m.real <= high.real)
        shown = shown[across & (points_m.imag >= low.imag) & (points_m.imag <= high.imag)]

    def marks(indices: Iterable[int]) -> list[Feature]:
        return [Feature([points_m[it]], name=site_name(sites, it + 1), key=it) for it in indices]

    thinned = shown[:: math.ceil(len(shown) / _MOST_POINTS) or 1].tolist()
    layers = [
        Layer("Listed sites", marks(thinned), size_px=5),
        Layer("The cluster", marks(number - 1 for number in numbers), "dot", DANGER, 9),
    ]
    drawn = map_figure(Map(layers, frame=frame, legend=True), movable=True)
    drawn["layout"]["hoverdistance"] = 60
    return drawn


def tiles(frame: Frame, window: Window, tile_url: str) -> list[dict[str, Any]]:
    """Web Mercator tiles around a view, as Plotly images. Over a cluster, projections agree."""
    low, high = window
    middle = complex(frame.to_coordinates(np.array([(low + high) / 2.0]))[0])
    latitude = math.radians(max(min(middle.imag, 84.0), -84.0))
    width_m = max((high - low).real, (high - low).imag, 10.0)
    # The view is about three tiles wide, and the rest is margin for panning.
    zoom = min(max(round(math.log2(2.5 * _EQUATOR_M * math.cos(latitude) / width_m)), 4), 19)
    count = 2**zoom
    first_x = int((middle.real + 180.0) / 360.0 * count) - _TILES_ACROSS // 2
    first_y = (
        int((1.0 - math.asinh(math.tan(latitude)) / math.pi) / 2.0 * count) - _TILES_ACROSS // 2 + 1
    )

    def corner(x: int, y: int) -> complex:
        north = math.degrees(math.atan(math.sinh(math.pi * (1.0 - 2.0 * y / count))))
        return complex(frame.to_metres(np.array([complex(360.0 * x / count - 180.0, north)]))[0])

    images = []
    for x in range(first_x, first_x + _TILES_ACROSS):
        for y in range(max(first_y, 0), min(first_y + _TILES_ACROSS - 2, count)):
            north_west, south_east = corner(x, y), corner(x + 1, y + 1)
            source = (
                tile_url.replace("{z}", str(zoom))
                .replace("{x}", str(x % count))
                .replace("{y}", str(y))
            )
            images.append(
                {
                    "source": source,
                    "xref": "x",
                    "yref": "y",
                    "x": north_west.real,
                    "y": north_west.imag,
                    "sizex": (south_east - north_west).real,
                    "sizey": (north_west - south_east).imag,
                    "sizing": "stretch",
                    "layer": "below",
                    "opacity": 0.55,
                }
            )
    return images


def with_base_map(
    network: Figure, frame: Frame, tile_url: str, attribution: tuple[str, str]
) -> Figure:
    layout = network["layout"]
    low, high = map(complex, layout["xaxis"]["range"], layout["yaxis"]["range"])
    text, licence = attribution
    credit = f'<a href="{licence}">{as_label(text)}</a>' if licence else as_label(text)
    corner = {
        "xref": "paper",
        "yref": "paper",
        "x": 1,
        "y": 0,
        "showarrow": False,
        "font": {"size": 10},
    }
    added = {
        "images": [*tiles(frame, (low, high), tile_url), *layout.get("images", ())],
        "annotations": [{"text": credit, **corner}, *layout.get("annotations", ())],
    }
    return {**network, "layout": {**layout, **added}}
