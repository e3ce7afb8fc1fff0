"""What a user can tell a reader about a file that does not explain itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Hints:
    crs: str | None = None
    """An "EPSG:N", or "local", for columns of x and y."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """By role: a column's title, its number from 1, or "none"."""
    levels: str | None = None
    """What a table of levels holds: "rsrp", "path_loss" or "gain". For a real array of
    channels, "amplitude" too."""
    axes: str | None = None
    variable: str | None = None
    noise_normalized: bool = False
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By a column's title: the values of which a row must have one."""
    height_unit: str | None = None
    """Of an elevation file: "m" or "ft"."""
    load_unit: str | None = None
    """Of a traffic export's loads, such as "MB" or "%"."""
