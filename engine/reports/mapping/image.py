"""A map as a Matplotlib figure, or as a small SVG drawing for a report."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.legend_handler import HandlerPathCollection
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from engine.reports.images import figure_file, with_plain_text
from engine.reports.mapping.layers import Layer, Map, Raster, Scale
from engine.reports.palette import GREY

_PT_PER_PX = 0.75
_MARKERS = {"dot": "o", "triangle": "^", "cross": "X", "diamond": "D", "wedge": "o"}
_HALF_WEDGE_DEG = 27.0
_INK = "#1C2430"


def map_figure(drawn: Map) -> Figure:
    figure = Figure(figsize=(7.2, 6.2), layout="constrained")
    axes = figure.subplots()
    named = _draw(axes, drawn)
    axes.set(xlabel="East (m)", ylabel="North (m)")
    axes.set_title(textwrap.fill(drawn.caption, 95), fontsize=9)
    scales = [layer.colour for layer in drawn.drawn_layers if drawn.legend]
    for scale in dict.fromkeys([*scales, drawn.raster and drawn.raster.colours]):
        if isinstance(scale, Scale):
            figure.colorbar(colours_of(scale), ax=axes, label=scale.title, shrink=0.8)
    if drawn.legend and named:
        # The marks of a crowded map are too small to tell their colours by.
        key = {PathCollection: HandlerPathCollection(sizes=[70])}
        place: dict[str, Any] = {"loc": "outside lower center", "ncols": 5, "frameon": False}
        figure.legend(named.values(), named, handler_map=key, **place)
    return _without_overprints(with_plain_text(figure))


def map_svg(drawn: Map, width_px: float, height_px: float) -> str:
    """An `svg` element, with a scale bar in place of axes, on a clear ground."""
    figure = Figure(figsize=(width_px / 96.0, height_px / 96.0), facecolor="none")
    axes = figure.add_axes((0.0, 0.0, 1.0, 1.0))
    axes.set_axis_off()
    _draw(axes, drawn)
    axes.apply_aspect()
    bar_m = float(f"{np.ptp(axes.get_xlim()) / 6.0:.0e}")
    style: dict[str, Any] = {"color": GREY, "frameon": False, "fontproperties": {"size": 7.5}}
    axes.add_artist(
        AnchoredSizeBar(axes.transData, bar_m, f"{bar_m:,.0f} m", "lower left", **style)
    )
    for artist in axes.get_children():
        artist.set_clip_on(False)
    text = figure_file(with_plain_text(figure), "svg").decode()
    return text[text.index("<svg") :]


def colours_of(scale: Scale) -> ScalarMappable:
    limits = Normalize(scale.least, scale.most)
    if isinstance(scale.colours, str):
        return ScalarMappable(limits, colormaps[scale.colours])
    return ScalarMappable(limits, LinearSegmentedColormap.from_list("", scale.colours))


def pixels(raster: Raster) -> np.ndarray:
    """(rows, columns, 4) bytes."""
    if isinstance(raster.colours, Scale):
        return colours_of(raster.colours).to_rgba(raster.values, bytes=True)
    count = len(raster.colours)
    in_turn = ScalarMappable(Normalize(-0.5, count - 0.5), ListedColormap(raster.colours))
    return in_turn.to_rgba(raster.values % count, bytes=True)


def _draw(axes: Any, drawn: Map) -> dict[str, Any]:
    """Gives the legend's entries."""
    named = {}
    for order, layer in enumerate(drawn.drawn_layers, start=1):
        if layer.shape != "label":
            named[layer.name] = shapes = (_marks if layer.is_marks else _lines)(axes, layer)
            shapes.set(alpha=layer.opacity, zorder=2 + order / 100.0, gid=layer.role or None)
        if layer.is_labelled:
            _write_labels(axes, layer)
    axes.margins(0.06)
    if raster := drawn.raster:
        corner = raster.north_west_m + (-0.5 + 0.5j) * raster.step_m
        height_m, width_m = raster.step_m * np.array(raster.values.shape)
        extent = corner.real, corner.real + width_m, corner.imag - height_m, corner.imag
        axes.imshow(pixels(raster), extent=extent, interpolation="none").sticky_edges.x.clear()
        axes.margins(0.0)
    if drawn.window:
        axes.ignore_existing_data_limits = True
        axes.update_datalim(_as_rows(drawn.window))
        axes.margins(0.0)
    axes.set_aspect("equal", "box" if raster else "datalim")
    axes.autoscale()
    if relief := drawn.relief:
        # Added as a bare image, it leaves the axes' limits to the network.
        extent = (-relief.reach_m, relief.reach_m) * 2
        image = AxesImage(axes, interpolation="bilinear", extent=extent, origin="upper", zorder=0)
        image.set_data(np.asarray(relief.picture))
        image.set_in_layout(False)
        axes.add_image(image)
    return {name: shapes for name, shapes in named.items() if name}


def _as_rows(points_m: Any) -> np.ndarray:
    return np.array(points_m, complex).view(float).reshape(-1, 2)


def _marks(axes: Any, layer: Layer) -> Any:
    colour: Any = layer.colour or "none"
    if isinstance(colour, Scale):
        colour = colours_of(colour).to_rgba(np.array([each.value for each in layer.features]))
    size_pt = _PT_PER_PX * layer.drawn_size_px
    marks = axes.scatter(
        *_as_rows([each.points_m[0] for each in layer.features]).T,
        s=size_pt**2,
        marker=_MARKERS[layer.shape],
        facecolors=colour,
        edgecolors=layer.outline or "none",
        linewidths=min(size_pt / 14.0, 0.8),
    )
    if layer.shape == "wedge":
        marks.set_paths([_wedge(each.heading_deg) for each in layer.features])
    return marks


def _wedge(heading_deg: float) -> Path:
    if math.isnan(heading_deg):
        return Path.circle(radius=0.25)
    edges = 0.8 * np.exp(1j * np.radians(90.0 - heading_deg + _HALF_WEDGE_DEG * np.r_[-1, 1]))
    return Path(_as_rows([0, *edges, 0]), closed=True)


def _lines(axes: Any, layer: Layer) -> Any:
    paths = [_as_rows(each.points_m) for each in layer.features]
    widths_px = [layer.drawn_size_px + layer.widening_px * each.value for each in layer.features]
    look: dict[str, Any] = {"linewidths": _PT_PER_PX * np.array(widths_px)}
    if layer.shape == "area":
        look |= {"facecolors": layer.colour or "none", "edgecolors": layer.outline or "none"}
        return axes.add_collection(PolyCollection(paths, **look))
    look |= {"colors": layer.colour, "linestyles": "--" if layer.shape == "dashes" else "-"}
    return axes.add_collection(LineCollection(paths, **look))


def _write_labels(axes: Any, layer: Layer) -> None:
    size_pt = _PT_PER_PX * layer.drawn_size_px
    side, align = {"above": (1, "bottom"), "below": (-1, "top"), "inside": (0, "center_baseline")}[
        layer.labels
    ]
    # The middle of a triangle's area lies below that of its height.
    rise_pt = (
        side * (size_pt / 2.0 + 1.0) if side else -0.18 * size_pt * (layer.shape == "triangle")
    )
    style = {
        "fontsize": 8.0 if side else min(0.62 * size_pt, 7.0),
        "fontweight": "bold" if layer.bold else "normal",
        "path_effects": [withStroke(linewidth=2, foreground="white")] if side else [],
        "textcoords": "offset points",
    }
    for each in layer.features:
        (at,) = _as_rows(each.points_m[:1])
        axes.annotate(each.label, at, (0, rise_pt), ha="center", va=align, color=_INK, **style)


def _without_overprints(figure: Figure) -> Figure:
    """Of two labels that would overlap, the bold one stays, or else the first."""
    if labels := [label for label in figure.axes[0].texts if label.get_path_effects()]:
        figure.draw_without_rendering()
    kept: list[Text] = []
    for label in sorted(labels, key=lambda it: it.get_fontweight() != "bold"):
        box = label.get_window_extent()
        if any(box.overlaps(other.get_window_extent()) for other in kept):
            label.remove()
        else:
            kept.append(label)
    return figure
