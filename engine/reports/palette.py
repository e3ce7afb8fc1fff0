"""Each method's label and colour, the same in every chart.

The colours are Okabe and Ito's and Paul Tol's, which stay apart under colour blindness.
"""

from engine.methods.registry import METHODS

_COLOURS = {
    "optimal": "#0072B2",
    "search": "#56B4E9",
    "scfa": "#D55E00",
    "ilr": "#009E73",
    "es": "#7B68C8",
    "mm": "#E69F00",
    "gsb": "#CC79A7",
    "sca": "#999933",
    "full": "#7A8491",
    "strongest": "#A67C5B",
    "shi": "#AA4499",
}
_FOR_ANY_OTHER = "#44AA99"
BOUND_COLOUR = "#7A8491"


def method_colour(method: str) -> str:
    return _COLOURS.get(method, _FOR_ANY_OTHER)


def method_label(method: str) -> str:
    return METHODS[method].label if method in METHODS else method
