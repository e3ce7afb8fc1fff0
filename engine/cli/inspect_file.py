"""`cranplan inspect`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from engine.cli import scenario_options as options
from engine.cli import shared
from engine.cli import traffic_options as export
from engine.cli.printing import print_table, say
from engine.common.errors import unknown_name
from engine.common.phrases import listed
from engine.demand.traffic import mean_day
from engine.io.kinds import KINDS, PLACES, likely_kind
from engine.io.loading import columns_for, where_for
from engine.io.profiles import read_traffic
from engine.io.readers.channels import AXES_HELP, describe
from engine.io.readers.hints import Hints
from engine.io.readers.source import Reading, Source
from engine.io.readers.traffic.options import COLUMNS

_SHOWN_PLACES = 10
# The mean day that --profile takes from counters.
_TRAFFIC = "traffic"
_KIND_NAMES = (*KINDS, _TRAFFIC)


@options.takes_reading_options
def inspect_command(
    file: Annotated[Path, typer.Argument(metavar="FILE", show_default=False)],
    kind_name: Annotated[
        str | None,
        typer.Option(
            "--as", help=f"The kind of file: {', '.join(_KIND_NAMES)}. By default it is detected."
        ),
    ] = None,
    as_json: shared.AsJson = False,
    columns: options.Columns = None,
    where: options.Where = None,
    **given: Any,
) -> None:
    """Say how a file is read: what it holds, and what is assumed."""
    if kind_name and kind_name not in _KIND_NAMES:
        raise unknown_name("kind of file", kind_name, _KIND_NAMES)
    source = Source.at(file, given["sheet"], given["encoding"])
    axes, levels = given["axes"], given["levels"]
    if not kind_name and any(given[option.name] for option in COLUMNS.values()):
        kind_name = "counters"
    kind = KINDS.get(kind_name or "") or (
        KINDS["counters"] if kind_name else likely_kind(source, says_levels=bool(levels))
    )
    if kind.name == "counters" and not kind_name and (given["crs"] or columns or levels):
        kind = KINDS["gains"] if levels else PLACES
    if kind.name == "counters":
        hints = Hints(options.parse_columns(columns), options.parse_where(where), **given)
        _inspect_counters(Reading(source, hints), as_day=kind_name == _TRAFFIC, as_json=as_json)
        return
    report: dict[str, Any]
    if "axes" in kind.options and not axes:
        shapes = {key: array.shape for key, array in source.arrays.items()}
        notes = [*describe(source.arrays), AXES_HELP]
        report = {"kind": "arrays", "arrays": shapes, "notes": notes}
    else:
        roles = columns_for(kind_name, options.parse_columns(columns))
        filters = where_for(None, options.parse_where(where))
        reading = Reading(source, Hints(roles, filters, **given))
        report = kind.read(reading, only_inspects=True).summary()
        report["notes"] = list(map(shared.as_line, [*reading.notes, *report.get("notes", ())]))
    if as_json:
        print(json.dumps(report, allow_nan=False))
        return
    say(*report["notes"])
    if points := report.get("points"):
        _print_points(points)


def _entries(point: dict[str, Any]) -> dict[str, str]:
    sectors = point["sectors"]
    ids = [sector["cell_id"] for sector in sectors if "cell_id" in sector]
    values = {**point, "sectors": len(sectors) or None, "cell_ids": listed(ids, 3) if ids else None}
    return {
        name: value if isinstance(value, str) else f"{value:.9g}"
        for name, value in values.items()
        if value is not None and name != "cell_name"
    }


def _inspect_counters(reading: Reading, *, as_day: bool, as_json: bool) -> None:
    """Their mean day too, if they have a load."""
    counters = None if as_day else KINDS["counters"].read(reading)
    traffic = read_traffic(reading) if counters is None else counters.load and mean_day(counters)
    notes = list(map(shared.as_line, reading.notes))
    if as_json:
        report = (traffic.summary() if traffic else {}) | (counters.summary() if counters else {})
        print(json.dumps({**report, "notes": notes}, allow_nan=False))
        return
    say(*notes)
    if traffic:
        export.print_traffic(traffic)


def _print_points(points: Any) -> None:
    entries = list(map(_entries, points[:_SHOWN_PLACES]))
    columns = list(dict.fromkeys(name for each in entries for name in each))
    print_table(columns, [[each.get(name, "–") for name in columns] for each in entries], 1)
    if len(points) > _SHOWN_PLACES:
        say(f"And {len(points) - _SHOWN_PLACES:,} more: --json prints them all.")
