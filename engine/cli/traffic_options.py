"""The options with which a command reads a traffic export."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Unpack

import typer

from engine.cli.printing import print_table, say
from engine.cli.shared import Panel
from engine.common.errors import InputError
from engine.common.phrases import listed
from engine.io.kinds import KINDS
from engine.io.profiles import DayLoad, ExportOptions, load_profile
from engine.io.readers.traffic.units import UNIT_CHOICES
from engine.io.text import read_bytes
from engine.io.traffic import Traffic

_BAR_WIDTH = 30


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=Panel.TRAFFIC_EXPORT)


LoadColumn = Annotated[
    str | None,
    _option("TITLE", "The column of loads. A+B adds columns up, as does a pattern such as 'LBR*'."),
]
TimeColumn = Annotated[str | None, _option("TITLE", "The column of times.")]
CellColumn = Annotated[
    str | None,
    _option(
        "TITLE",
        "The column that names the cells. A+B joins two columns, and none says there is none.",
    ),
]
LoadUnit = Annotated[
    str | None, _option("UNIT", f"The unit of the loads: {', '.join(UNIT_CHOICES)}.")
]
ProfileSheet = Annotated[
    str | None, _option("NAME", "The export's sheet, if --sheet is for another file.")
]
ProfileWhere = Annotated[
    list[str] | None,
    _option("TITLE=VALUE", "Keep only the export's rows with this value. Repeatable."),
]


def profile_from_flags(
    profile: str, flags: Mapping[str, Any], **options: Unpack[ExportOptions]
) -> DayLoad:
    """--sheet and --encoding are for the export too, unless they can only be for another file."""
    is_shared = any(flags[name] for name in KINDS)
    if flags["encoding"] and not (is_shared and _is_utf8(profile)):
        options["encoding"] = flags["encoding"]
    if (sheet := flags["sheet"]) and not options.get("sheet"):
        with_sheet: ExportOptions = {**options, "sheet": sheet}
        try:
            return load_profile(profile, **with_sheet)
        except InputError as error:
            if not (is_shared and error.field == sheet):
                raise
    return load_profile(profile, **options)


def print_traffic(traffic: Traffic) -> None:
    say(traffic.in_words())
    if traffic.cells:
        say(f"Cells: {listed(traffic.cells, 6)}.")
    rows = [
        [f"{hour:02}:00", "", "–"]
        if load is None
        else [f"{hour:02}:00", "#" * round(_BAR_WIDTH * load), f"{100 * load:.0f} %"]
        for hour, load in enumerate(traffic.summary()["loads"])
    ]
    print_table(["Hour", "Load", "Of the peak"], rows, 2)


def _is_utf8(path: str | Path) -> bool:
    with suppress(UnicodeDecodeError, InputError):
        read_bytes(path).decode()
        return True
    return False
