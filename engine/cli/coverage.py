"""`cranplan coverage`."""

from pathlib import Path
from typing import Annotated

import typer

from engine.cli import shared
from engine.cli.printing import print_table, say
from engine.cli.scenario_options import takes_scenario
from engine.maps.coverage import DEFAULT_THRESHOLD_DBM, LAYERS, coverage
from engine.maps.style import caption
from engine.reports.exports import writer_for
from engine.scenario.scenario import Scenario


@takes_scenario
def coverage_command(
    scenario: Scenario,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to write the map: a .tif, .kmz or .png.")
    ],
    layer: Annotated[
        str, typer.Option(help=f"What to map: {', '.join(LAYERS)}. The level is RSRP.")
    ] = "level",
    resolution_m: Annotated[
        float | None,
        typer.Option("--resolution", metavar="METRES", help="The length of a pixel's side."),
    ] = None,
    awake_only: Annotated[
        bool, typer.Option("--awake-only", help="Leave out the RRHs that sleep in the best plan.")
    ] = False,
    threshold_dbm: Annotated[
        float,
        typer.Option(
            "--above", metavar="DBM", help="Report the share of the area above this RSRP."
        ),
    ] = DEFAULT_THRESHOLD_DBM,
) -> None:
    """Map the best RSRP or server, the SINR, the rate, the cost of a user, or the uncertainty."""
    from engine.maps.exports import COVERAGE_EXPORTS  # Matplotlib is slow to import.

    writer = writer_for(out, COVERAGE_EXPORTS)
    mapped = coverage(scenario, layer, resolution_m, awake_only=awake_only)
    content = writer(mapped, scenario.layout(), threshold_dbm)
    rows, columns = mapped.values.shape
    say(
        f"{columns} × {rows} pixels of {mapped.resolution_m:.3g} m.", caption(mapped, threshold_dbm)
    )
    if mapped.layer == "server":
        print_table(
            ["Value", "RRH"], ([str(n), name] for n, name in enumerate(mapped.rrh_names)), 2
        )
    shared.write_file(out, content)
