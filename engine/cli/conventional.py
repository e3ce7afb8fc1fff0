"""`cranplan conventional`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from engine.cli import shared
from engine.cli.assess import assessed
from engine.cli.printing import print_table, say
from engine.cli.scenario_options import takes_live_scenario
from engine.common.phrases import distinct_labels
from engine.jit.machine import core_count
from engine.operate.today import wording as words
from engine.operate.today.result import conventional_of
from engine.reports.exports import writer_for
from engine.scenario.scenario import Scenario
from engine.scenario.starting.typical import origins_of
from engine.scenario.traffic.whole import takes_whole_list
from engine.scenario.wording.assumptions import origins_in_words
from engine.studies.assessment import wording as assessment_words

_LONGEST_NAME = 44


@takes_live_scenario
def conventional_command(
    scenario: Scenario,
    slots: Annotated[
        int, typer.Option(min=0, help="Also plan a cluster as C-RAN for this many time slots.")
    ] = 0,
    as_json: shared.AsJson = False,
    out: Annotated[
        Path | None, typer.Option(help="Also write it to a file: csv, xlsx, json.")
    ] = None,
    jobs: shared.Jobs = None,
) -> None:
    """Give the loads and the power of the network as it runs now, on every carrier of a list."""

    def json_file() -> bytes:
        more: dict[str, Any] = {"origins": origins_of(scenario, scenario.layout())}
        if cran:
            more["cran"] = cran.to_dict()
        return json.dumps(result.to_dict() | more, allow_nan=False).encode()

    exports: dict[str, Callable[[], bytes]] = {
        "csv": lambda: words.cells_csv(result),
        "xlsx": lambda: words.workbook(scenario, result),
        "json": json_file,
    }
    write = writer_for(out or "csv", exports)
    result = conventional_of(scenario, whole=takes_whole_list(scenario) and not slots)
    with shared.exit_if_a_worker_dies():
        cran = assessed(scenario, slots, jobs or core_count()) if slots else None
    if as_json:
        print(json_file().decode())
    else:
        say(
            *filter(
                None, [words.headline(result), words.overload(result), *result.account.warnings]
            )
        )
        names = distinct_labels(result.cells, _LONGEST_NAME)
        rows = ([name, *texts] for name, texts in zip(names, words.cell_texts(result), strict=True))
        print_table(["Cell", *words.CELL_HEADERS], rows, 1)
        say(words.basis(scenario, result))
        if texts := words.counter_texts(result):
            say("", "Against the counters, as means over hours that the fits left out:")
            print_table(
                list(texts[0]), [list(it.values()) for it in texts], 1 + ("Meter" in texts[0])
            )
        say(*result.account.sentences)
        if cran:
            say(
                f"C-RAN {assessment_words.headline(cran).lower()}.",
                assessment_words.against_conventional(cran, result.power_w),
                assessment_words.basis(cran),
            )
        else:
            say("Add --slots 200 for C-RAN's mean under the same traffic.")
        say(*origins_in_words(scenario))
    if out:
        shared.write_file(out, write())
