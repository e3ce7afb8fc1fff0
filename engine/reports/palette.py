"""How each method and each part of the power looks, the same in every chart.

The colours are Okabe and Ito's and Paul Tol's, which stay apart under colour blindness.
"""

from typing import NamedTuple

from engine.optimise.methods.registry import METHODS
from engine.optimise.power import POWER_PARTS


class Style(NamedTuple):
    colour: str
    marker: str
    """Matplotlib's name for it, or none."""
    dashes: tuple[float, ...] = ()
    """On and off, in line widths."""


ACCENT, DANGER, GOOD, GREY = "#0072B2", "#D55E00", "#009E73", "#7A8491"
# Each shows on white, and on the dark theme's ground.
CATEGORY_COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#7B68C8",
    "#999933",
    "#A67C5B",
)
_STYLES = {
    "optimal": Style("#0072B2", "o"),
    "search": Style("#56B4E9", "P", (1, 1)),
    "scfa": Style("#D55E00", "s", (5, 2)),
    "ilr": Style("#009E73", "D", (5, 1.5, 1, 1.5)),
    "es": Style("#7B68C8", "X", (1, 3)),
    "mm": Style("#E69F00", "^", (2.5, 1.5)),
    "gsb": Style("#CC79A7", "v", (9, 2)),
    "sca": Style("#999933", "<", (5, 1.5, 1, 1.5, 1, 1.5)),
    "full": Style("#7A8491", ">", (9, 2, 3, 2)),
    "strongest": Style("#A67C5B", "h", (2.5, 4)),
    "shi": Style("#AA4499", "*", (9, 2, 1, 2)),
}
_FOR_ANY_OTHER = Style("#44AA99", "p", (3, 1, 3, 3))
BOUND_COLOUR = "#7A8491"
BOUND_STYLE = Style(BOUND_COLOUR, "", (4, 4))
# In the order of `POWER_PARTS`, with some to spare.
_PART_COLOURS = ("#3D8FC6", "#E69F00", "#9AA4B1", "#009E73", "#CC79A7", "#D55E00")


def part_colour(field: str) -> str:
    return _PART_COLOURS[list(POWER_PARTS).index(field) % len(_PART_COLOURS)]


def method_style(method: str) -> Style:
    return _STYLES.get(method, _FOR_ANY_OTHER)


def method_colour(method: str) -> str:
    return method_style(method).colour


def method_label(method: str) -> str:
    return METHODS[method].label if method in METHODS else method
