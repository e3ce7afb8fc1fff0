"""What a chart shows, apart from how the page or a file draws it."""

from typing import Literal, NamedTuple

from engine.common.arrays import Bools, Floats
from engine.reports.palette import Style


class Series(NamedTuple):
    name: str
    style: Style
    x: Floats
    y: Floats
    margin: Floats | None = None
    incomplete: Bools | None = None
    """Points at which some runs failed or timed out. They are drawn hollow."""


class Chart(NamedTuple):
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    style: Literal["lines", "steps", "bars"] = "lines"
    """With one point there is no curve, so each series is a bar."""
    log_x: bool = False
    log_y: bool = False
    percent: bool = False
    """Whether the y axis spans 0 to 100."""
    basis: str = ""
    """What its numbers rest on, in a line."""
    share: Series | None = None
    """The share of feasible draws, in %, for a strip below the curves."""
