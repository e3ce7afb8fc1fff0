"""`cranplan centralise`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from engine.cli import shared
from engine.cli.printing import print_table, say
from engine.cli.scenario_options import takes_live_scenario
from engine.cli.shared import declared, option
from engine.cli.traffic_options import profile_from_flags
from engine.io.readers.source import Source
from engine.jit.machine import core_count
from engine.operate.centralise import tables, wording
from engine.operate.centralise.case import Case
from engine.operate.centralise.exports import CASE_EXPORTS, as_json
from engine.operate.centralise.money import Costs
from engine.operate.centralise.planning import plan_case
from engine.operate.centralise.request import Design, case_request, read_costs
from engine.operate.guards import Guards
from engine.reports.exports import writer_for
from engine.reports.mapping.gis import frame_on_earth
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.whole import planned_network

_DECLARED = Design.parameters() | Guards.parameters()


@takes_live_scenario
def centralise_command(
    scenario: Scenario,
    context: typer.Context,
    hubs: Annotated[Path | None, option("FILE", "Candidates. By default, the sites.")] = None,
    hub_count: Annotated[int | None, declared(_DECLARED, "hub_count")] = None,
    fix_hub: Annotated[
        list[str] | None, option("NAME", "A candidate or a site that is a hub. Repeatable.")
    ] = None,
    has_fibre: Annotated[
        list[str] | None, option("NAME", "A site that needs no trench, or all. Repeatable.")
    ] = None,
    costs: Annotated[Path | None, option("FILE", "A table, as --out FILE.csv writes.")] = None,
    cost: Annotated[
        list[str] | None, option("NAME=VALUE", f"One of {', '.join(Costs.labels())}. Repeatable.")
    ] = None,
    currency: Annotated[str, option("SYMBOL", "Of the costs, such as € or CHF.")] = "",
    hub_sites: Annotated[int | None, declared(_DECLARED, "hub_sites")] = None,
    latency_us: Annotated[float | None, declared(_DECLARED, "latency_us")] = None,
    route_factor: Annotated[float | None, declared(_DECLARED, "route_factor")] = None,
    cluster_cells: Annotated[int | None, declared(_DECLARED, "cluster_cells")] = None,
    place_w: Annotated[float | None, declared(_DECLARED, "place_w")] = None,
    staying_share: Annotated[float | None, declared(_DECLARED, "staying_share")] = None,
    hub_port_w: Annotated[float | None, declared(_DECLARED, "hub_port_w")] = None,
    serve: Annotated[float | None, declared(_DECLARED, "serve")] = None,
    most_load: Annotated[float | None, declared(_DECLARED, "most_load")] = None,
    keep_rate: Annotated[float | None, declared(_DECLARED, "keep_rate")] = None,
    profile: Annotated[str | None, option("NAME|FILE", "As in schedule.")] = None,
    json_wanted: shared.AsJson = False,
    out: Annotated[
        Path | None, typer.Option(help=f"Also write it to a file: {', '.join(CASE_EXPORTS)}.")
    ] = None,
    jobs: shared.Jobs = None,
) -> None:
    """Say whether a town should be a C-RAN: its hubs, its energy, and the payback."""
    writer = writer_for(out or "json", CASE_EXPORTS)
    load = profile_from_flags(profile, context.params) if profile else None
    shared.note(*(load.notes if load else ()))
    prices: dict[str, Any] = read_costs(Source.at(costs)) if costs else {}
    prices |= (shared.assignment("--cost", text) for text in cost or ())
    request = case_request(
        scenario, load, hubs=hubs, fix_hub=fix_hub, has_fibre=has_fibre, costs=prices,
        currency=currency.strip(), crs=context.params["crs"],
        **{name: context.params[name] for name in _DECLARED},
    )  # fmt: skip
    if writer is CASE_EXPORTS["geojson"]:
        frame_on_earth(planned_network(scenario, request.day.whole).frame)
    steps = plan_case(scenario, request, jobs or core_count())
    with shared.exit_if_a_worker_dies():
        for progress in shared.noting(steps, lambda it: f"Step {it.done} of {it.steps}."):
            if (case := progress.outcome) and not case.cooperating:
                shared.note(wording.verdict(case), "Cooperation follows.")
    assert case is not None
    if json_wanted:
        print(as_json("", "", scenario, case).decode())
    else:
        _print_case(scenario, case)
    if out:
        shared.write_file(out, writer("The case for centralising", "", scenario, case))


def _print_case(scenario: Scenario, case: Case) -> None:
    """The answers come last, where a terminal leaves them in view."""
    say(*wording.basis(case))
    for texts, sentences in (
        (tables.hub_texts(planned_network(scenario, case.whole), case), wording.hub_findings(case)),
        (tables.money_texts(case), wording.money_findings(case)),
    ):
        if texts:
            print_table(list(texts[0]), [list(row.values()) for row in texts], 1)
        say(*sentences, "")
    for title, bars in (("Hubs", tables.hub_count_bars(case)), ("Cost", tables.swing_bars(case))):
        print_table([title, "Net present value"], [bar[:2] for bar in bars], 1)
    say(*wording.cooperation_findings(case))
    rows = [
        [it, ". ".join(details), figure, saving]
        for it, figure, saving, details in wording.answers(case)
    ]
    print_table(["Answer", "", "", "Saving"], rows, 2)
    say(wording.verdict(case), *wording.cautions(case))
