"""The options that build a scenario from files, and `cranplan inspect`."""

import functools
import inspect
import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from engine.cli import shared
from engine.cli.printing import print_table, say
from engine.errors import unknown_name
from engine.io.imports import Imported, Source
from engine.io.loading import FIELDS, columns_for, load_scenario, where_for
from engine.io.readers.channels import AXES_HELP, describe
from engine.io.readers.columns import ROLES
from engine.io.readers.hints import Hints
from engine.io.readers.levels import QUANTITIES
from engine.scenario.measurements import ChannelData, LevelTable
from engine.scenario.notes import as_line
from engine.scenario.patterns import PatternSet
from engine.scenario.places import PlaceList
from engine.scenario.radios import RADIOS
from engine.scenario.scenario import Scenario

_SHOWN_PLACES = 10


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Your own data")


Crs = Annotated[str | None, _option("--crs", "EPSG:N", 'The system of x and y, or "local" metres.')]
Columns = Annotated[
    list[str] | None,
    _option(
        "--column",
        "ROLE=TITLE",
        "A column's role, by its title, number or none; users.ROLE for one file. Roles:"
        f" {', '.join(ROLES)}.",
    ),
]
Sheet = Annotated[str | None, _option("--sheet", "NAME", "The sheet of a workbook.")]
Levels = Annotated[str | None, _option("--levels", "KIND", f"One of: {', '.join(QUANTITIES)}.")]
Axes = Annotated[str | None, _option("--axes", "A,B,C", AXES_HELP)]
Variable = Annotated[str | None, _option("--variable", "NAME", "The array, or a pattern to stack.")]
Normalized = Annotated[
    bool, _option("--noise-normalized", "", "The channels are divided by the noise.")
]


Encoding = Annotated[str | None, _option("--encoding", "NAME", "Of a text file, such as cp949.")]
Where = Annotated[
    list[str] | None,
    _option(
        "--where", "TITLE=VALUE", "Keep only such rows; users.TITLE for the users. Repeatable."
    ),
]


def _columns(texts: list[str] | None) -> dict[str, str]:
    return dict(shared.assignment("--column", text) for text in texts or ())


def _where(texts: list[str] | None) -> dict[str, list[str]]:
    """Several values for one title keep the rows that have any of them."""
    filters: dict[str, list[str]] = {}
    for title, value in (shared.assignment("--where", text) for text in texts or ()):
        filters.setdefault(title, []).append(value)
    return filters


def build_scenario(
    scenario_file: shared.ScenarioFile = None,
    settings: shared.Settings = None,
    sites: Annotated[
        Path | None, _option("--sites", "FILE", "A list of sites to take RRHs from.")
    ] = None,
    users: Annotated[
        Path | None, _option("--users", "FILE", "A list of places to draw users from.")
    ] = None,
    gains: Annotated[
        Path | None, _option("--gains", "FILE", "RSRP or path loss by cell and position.")
    ] = None,
    channels: Annotated[
        Path | None, _option("--channels", "FILE", "An .npy, .npz or MATLAB array.")
    ] = None,
    crs: Crs = None,
    columns: Columns = None,
    sheet: Sheet = None,
    levels: Levels = None,
    axes: Axes = None,
    variable: Variable = None,
    noise_normalized: Normalized = False,
    radio: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"Take cap and power figures from: {', '.join(RADIOS)}."),
    ] = None,
    pattern: Annotated[
        list[Path] | None, _option("--pattern", "FILE", "An MSI antenna pattern. Repeatable.")
    ] = None,
    encoding: Encoding = None,
    where: Where = None,
    pick: Annotated[
        list[str] | None,
        _option("--pick", "NAME", "A site of the cluster, or its number. Repeatable."),
    ] = None,
    fit: Annotated[
        bool, _option("--fit", "", "Choose starting values that suit the data.")
    ] = False,
) -> Scenario:
    """Flags override the file, and the file the defaults."""
    changes: dict[str, Any] = dict(shared.assignment("--set", text) for text in settings or ())
    for name in changes.keys() - (Scenario.parameters().keys() | {"format"}):
        raise unknown_name("name", name, Scenario.parameters())
    return load_scenario(
        scenario_file,
        sites=sites, users=users, gains=gains, channels=channels, pattern=pattern or (),
        crs=crs, column=_columns(columns), sheet=sheet, levels=levels, axes=axes, variable=variable,
        noise_normalized=noise_normalized, encoding=encoding, where=_where(where), pick=pick or (),
        radio=radio, fit=fit, on_note=shared.note, **changes,
    )  # fmt: skip


def takes_scenario(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `build_scenario`, in place of its first parameter."""
    common = inspect.signature(build_scenario).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def with_options(**options: Any) -> None:
        command(build_scenario(**{name: options.pop(name) for name in common}), **options)

    merged = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *common.values())]
    with_options.__signature__ = inspect.Signature(merged)  # type: ignore[attr-defined]
    with_options.__annotations__ = {each.name: each.annotation for each in merged}
    return with_options


def inspect_command(
    file: Annotated[Path, typer.Argument(metavar="FILE", show_default=False)],
    kind: Annotated[
        str | None,
        typer.Option("--as", help=f"One of: {', '.join(FIELDS)}. Default: as it looks."),
    ] = None,
    as_json: shared.AsJson = False,
    crs: Crs = None,
    columns: Columns = None,
    sheet: Sheet = None,
    levels: Levels = None,
    axes: Axes = None,
    variable: Variable = None,
    noise_normalized: Normalized = False,
    encoding: Encoding = None,
    where: Where = None,
) -> None:
    """Say how a file of sites, users, levels or channels, or an antenna pattern, is read."""
    if kind and kind not in FIELDS:
        raise unknown_name("kind of file", kind, FIELDS)
    source = Source.at(file, sheet, encoding)
    field = FIELDS[kind] if kind else source.likely_field()
    if field is None and levels:
        field = "level_table"
    elif field is None and file.suffix.lower() in (".msi", ".pln"):
        field = "patterns"
    if field == "channel_data" and not axes:
        shapes = {key: array.shape for key, array in source.arrays.items()}
        report = {
            "kind": "arrays",
            "arrays": shapes,
            "notes": [*describe(source.arrays), AXES_HELP],
        }
    else:
        filters = where_for(None, _where(where))
        hints = Hints(
            crs,
            columns_for(kind, _columns(columns)),
            levels,
            axes,
            variable,
            noise_normalized,
            filters,
        )
        report = _report(source.read(field, hints))
    if as_json:
        print(json.dumps(report, allow_nan=False))
        return
    say(*report["notes"])
    if points := report.get("points"):
        _print_points(points)


def _report(imported: Imported) -> dict[str, Any]:
    data, notes = imported.data, list(map(as_line, imported.notes))
    if isinstance(data, ChannelData):
        return {"kind": "channels", "shape": data.shape, "notes": notes}
    if isinstance(data, LevelTable):
        counts = {"position_count": len(data.positions), "pair_count": len(data.level)}
        return {"kind": "levels", "cells": data.cells.names, **counts, "notes": notes}
    if isinstance(data, PatternSet):
        names = ("name", "gain_dbi", "peak_azimuth_deg", "peak_downtilt_deg")
        each = [{name: getattr(pattern, name) for name in names} for pattern in data.patterns]
        return {"kind": "pattern", **each[0], "patterns": each, "notes": notes}
    return {"kind": "places", "points": _points(data), "notes": notes}


def _points(places: PlaceList) -> list[dict[str, Any]]:
    columns = {
        name: values
        for name, values in places
        if values and name not in ("source", "names", "sectors")
    }
    names = places.names or [""] * len(places)
    return [
        {"name": name or str(index + 1), "latitude": None, "longitude": None}
        | {column: values[index] for column, values in columns.items()}
        | {"sectors": _sectors(places, index + 1)}
        for index, name in enumerate(names)
    ]


def _sectors(places: PlaceList, number: int) -> list[dict[str, Any]]:
    listed = places.sectors.of(number) if places.sectors else []
    return [{"downtilt_deg": None, **each} for each in listed if "azimuth_deg" in each]


def _print_points(points: Any) -> None:
    points = [{**point, "sectors": len(point["sectors"]) or None} for point in points]
    columns = [name for name in points[0] if any(point[name] is not None for point in points)]
    rows = [
        [
            point["name"],
            *("–" if point[name] is None else f"{point[name]:.9g}" for name in columns[1:]),
        ]
        for point in points[:_SHOWN_PLACES]
    ]
    print_table(columns, rows, 1)
    if len(points) > _SHOWN_PLACES:
        say(f"And {len(points) - _SHOWN_PLACES:,} more: --json prints them all.")
