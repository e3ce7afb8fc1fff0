"""What a map shows, apart from how the page, a picture or a GIS file draws it.

Positions are in metres, as east + i north. All text is plain, and each drawer escapes it.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from engine.common.arrays import Floats
from engine.network.places import Frame
from engine.reports.palette import CATEGORY_COLOURS, GREY
from engine.reports.relief import Relief

Window = tuple[complex, complex]
"""The south-west and north-east corners of a view."""
Shape = Literal["dot", "triangle", "cross", "diamond", "wedge", "label", "line", "dashes", "area"]
MOST_LABELS = 40


class Feature(NamedTuple):
    """One mark, line or area."""

    points_m: Sequence[complex]
    """One for a mark."""
    label: str = ""
    """Written on the map, unless the layer has more than `MOST_LABELS` or there is no room."""
    name: str = ""
    details: Sequence[str] = ()
    """Lines to show below the name, under the pointer."""
    value: float = 0.0
    """A mark's, on its layer's colour scale. For a line, from 0 to 1: how much of `widening_px`."""
    heading_deg: float = math.nan
    """A wedge's, clockwise from north. With none, it is a disc."""
    key: Any = None
    """What a click on it tells the page."""
    properties: Mapping[str, Any] | None = None
    """Its row in a GIS file."""


class Scale(NamedTuple):
    colours: str | tuple[str, ...]
    """Evenly spaced, or the name of a scale that both Plotly and Matplotlib know."""
    least: float
    most: float
    title: str


class Layer(NamedTuple):
    """Features that look alike."""

    name: str
    """For the legend, or a GIS file's folder. One with no name is left out of the legend."""
    features: Sequence[Feature]
    shape: Shape = "dot"
    colour: str | Scale = GREY
    """"#RRGGBB", or "" for a hollow shape. Only marks take a scale."""
    size_px: float = 0.0
    """A mark's size or a line's width. 0 suits it to the number of features."""
    outline: str = ""
    opacity: float = 1.0
    widening_px: float = 0.0
    labels: Literal["above", "below", "inside"] = "above"
    bold: bool = False
    role: str = ""
    """What the page's scripts know it by."""

    @property
    def is_marks(self) -> bool:
        return self.shape not in ("line", "dashes", "area")

    @property
    def drawn_size_px(self) -> float:
        """Marks shrink so that together they cover about the same share of the map."""
        if self.size_px or not self.is_marks:
            return self.size_px or 1.2
        size_px = min(max(300.0 / math.sqrt(len(self.features) or 1), 4.0), 11.0)
        return 2.0 * size_px if self.shape == "wedge" else size_px

    @property
    def is_labelled(self) -> bool:
        return 0 < sum(bool(each.label) for each in self.features) <= MOST_LABELS


class Raster(NamedTuple):
    values: Floats
    """(rows from the north, columns from the west). NaN is clear."""
    north_west_m: complex
    """The middle of the first pixel."""
    step_m: float
    colours: Scale | tuple[str, ...]
    """A scale, or the colours that whole numbers take in turn."""
    names: Sequence[str] = ()
    """Of those whole numbers."""


class Map(NamedTuple):
    layers: Sequence[Layer]
    """From the bottom up."""
    window: Window | None = None
    """None shows every feature."""
    frame: Frame | None = None
    """A GIS file needs one on Earth."""
    legend: bool = False
    raster: Raster | None = None
    relief: Relief | None = None
    caption: str = ""

    @property
    def drawn_layers(self) -> list[Layer]:
        return [layer for layer in self.layers if layer.features]


def dots(places_m: Iterable[complex]) -> list[Feature]:
    return [Feature([complex(place_m)]) for place_m in places_m]


def by_category(
    layer: Layer, categories: Iterable[Hashable], *, nested: bool = False
) -> list[Layer]:
    """The layer in a colour for each category, in the order in which they first come.

    With more categories than colours, the colours repeat and the legend has none of them.
    `nested` draws each smaller than the last, so that the carriers of one sector all show.
    """
    indices: dict[Hashable, int] = {}
    groups = defaultdict(list)
    for feature, category in zip(layer.features, categories, strict=True):
        groups[indices.setdefault(category, len(indices)) % len(CATEGORY_COLOURS)].append(feature)
    names = list(map(str, indices)) if len(indices) == len(groups) else [""] * len(groups)
    return [
        layer._replace(
            name=names[index],
            features=features,
            colour=CATEGORY_COLOURS[index],
            size_px=layer.drawn_size_px * (1.3 - index / len(groups) if nested else 1.0),
        )
        for index, features in groups.items()
    ]
