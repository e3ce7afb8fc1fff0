"""The options with which a command reads a traffic export."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

from engine.cli.printing import print_table, say
from engine.cli.scenario_options import parse_where
from engine.cli.shared import Panel, option
from engine.common.phrases import listed
from engine.demand.traffic import Traffic
from engine.io.kinds import KINDS
from engine.io.profiles import DayLoad, load_profile

_BAR_WIDTH = 30


_option = partial(option, panel=Panel.TRAFFIC_EXPORT)

ProfileSheet = Annotated[
    str | None, _option("NAME", "The export's sheet, if --sheet is for another file.")
]
ProfileWhere = Annotated[
    list[str] | None,
    _option("TITLE=VALUE", "Keep only the export's rows with this value. Repeatable."),
]


def profile_from_flags(
    profile: str, flags: Mapping[str, Any], sheet: str | None = None, where: list[str] | None = None
) -> DayLoad:
    """The readers' options are for the export too, unless they fit only another file."""
    options = {name: flags.get(name) for name in KINDS["counters"].options}
    options |= {"sheet": sheet or options["sheet"], "where": parse_where(where)}
    is_shared = flags.get("counters") or (flags["sheet"] and any(map(flags.get, KINDS)))
    return load_profile(profile, is_shared=bool(is_shared and not sheet), **options)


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
