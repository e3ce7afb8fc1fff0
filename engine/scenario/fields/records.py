"""What a scenario remembers of how it came about."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer

from engine.common.validation import ValidatedModel
from engine.scenario.fields.edits import RrhEdit


def _as_pairs(values: Any) -> Any:
    if not isinstance(values, Mapping):
        return values
    # A scenario file writes "" for a parameter that is unset, since TOML has no null.
    return [
        (name, None if values[name] == "" else values[name]) for name in sorted(values, key=str)
    ]


# Parameters' values by name. It is given and written as a mapping, and held as pairs, which hash.
Settings = Annotated[
    tuple[tuple[str, int | float | str | None], ...],
    BeforeValidator(_as_pairs),
    PlainSerializer(dict),
]


class TrafficBasis(ValidatedModel):
    """How the network whose traffic a design carries differs from that design."""

    settings: Settings = ()
    rrhs: tuple[RrhEdit, ...] = ()
    """All of that network's edits."""


class Origins(ValidatedModel):
    """Whose each parameter is, where its value alone would not tell."""

    guessed: Settings = ()
    """The values that cranplan chose. A parameter that has since left its value is the user's."""
    stated: tuple[str, ...] = ()
    """The parameters that the user set to their default."""
    sheet_antennas: int | None = Field(None, ge=1, exclude_if=lambda it: it is None)
    """If the power figures are a whole radio's: the antennas among which they are divided."""

    def with_guesses(self, values: Mapping[str, Any]) -> "Origins":
        return Origins(**{**dict(self), "guessed": {**dict(self.guessed), **values}})
