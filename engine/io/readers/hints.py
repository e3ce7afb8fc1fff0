"""What a user can tell a reader about a file that does not explain itself.

Each `Option` is declared once, beside the reader that asks for it. Its flag, its keyword, its
control in the import dialog and the answers to its question all derive from that declaration.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from engine.common.errors import InputError, Remedy, ask, shown, unknown_name

OPTIONS: dict[str, "Option"] = {}
TABLE_KINDS = ("sites", "users", "measured", "gains")


@dataclass(frozen=True)
class Option:
    name: str
    """Its keyword. With dashes, its flag."""
    label: str
    """Beside its control on the page."""
    help: str
    kinds: Sequence[str]
    """The kinds of input whose dialog offers it."""
    choices: Mapping[str, str] = field(default_factory=dict)
    """By each allowed value, its words on the page."""
    example: str = ""
    """Of a value that is typed. With neither this nor choices, the option is a switch."""

    def __post_init__(self) -> None:
        OPTIONS[self.name] = self

    @property
    def is_switch(self) -> bool:
        return not (self.choices or self.example)

    def remedy(self, value: str = "") -> Remedy:
        """By default, with a word in capitals that stands for a value."""
        return Remedy(
            self.name, value or self.name.rpartition("_")[2].upper().replace("COLUMN", "TITLE")
        )

    def ask(self, message: str, *values: str) -> InputError:
        """The question that one of these values answers. By default, any of its choices does."""
        answers = {
            self.choices.get(value, value): Remedy(self.name, value)
            for value in values or self.choices
        }
        return ask(message, answers)


class Hints:
    """The options of one reading, each as an attribute. One that was not given is None.

    columns: by role, a column's title, its number from 1, or "none".
    where: by a column's title, the values of which a row must have one.
    """

    def __init__(
        self,
        columns: Mapping[str, str] | None = None,
        where: Mapping[str, Sequence[str]] | None = None,
        **given: Any,
    ) -> None:
        self.columns, self.where = columns or {}, where or {}
        self.given = {name: value for name, value in given.items() if value not in (None, "")}
        for name, value in self.given.items():
            if name not in OPTIONS:
                raise unknown_name("option", name, OPTIONS)
            if (choices := OPTIONS[name].choices) and value not in choices:
                raise InputError(f"{name} is {shown(value)}; allowed: {', '.join(choices)}.", name)

    def __getattr__(self, name: str) -> Any:
        if name not in OPTIONS:
            raise AttributeError(name)
        return self.given.get(name, False if OPTIONS[name].is_switch else None)


CRS = Option(
    "crs",
    "Coordinate system",
    "The coordinate system of x and y: EPSG:N, local for plain metres, or microdegrees.",
    (*TABLE_KINDS, "terrain"),
    example="EPSG:2154",
)
SHEET = Option(
    "sheet",
    "Sheet",
    "The sheet of a workbook, or the layer of a GIS file. By default, the first that fits.",
    (*TABLE_KINDS, "counters"),
    example="Cells",
)
ENCODING = Option(
    "encoding",
    "Text encoding",
    "The character set of a text file. By default it is detected.",
    (*TABLE_KINDS, "pattern", "counters"),
    example="cp949",
)
VARIABLE = Option(
    "variable",
    "Array",
    "The array to read from a file of several, or a pattern such as bs* to stack them.",
    ("channels",),
    example="H",
)
LEVELS = Option(
    "levels",
    "The values are",
    "What the file's levels are. Only an array can hold amplitudes.",
    ("measured", "gains", "channels"),
    {"rsrp": "RSRP", "path_loss": "Path loss", "gain": "Gain", "amplitude": "Amplitudes"},
)
HEIGHT_UNIT = Option(
    "height_unit",
    "The heights are in",
    "The unit of an elevation file's heights. By default the file's own, or else metres.",
    ("terrain",),
    {"m": "Metres", "ft": "Feet"},
)
