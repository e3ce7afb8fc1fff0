"""A case as the bytes of a file."""

import json
from collections.abc import Callable
from typing import Any

from engine.common.phrases import counted
from engine.operate.centralise import tables, wording
from engine.operate.centralise.case import Case
from engine.operate.centralise.maps import case_map, commonest_carrier
from engine.operate.centralise.money import swings
from engine.operate.centralise.request import Design
from engine.operate.schedule.wording import parameters
from engine.reports.exports import to_csv
from engine.reports.mapping.gis import geojson
from engine.reports.templates import template
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.whole import planned_network
from engine.version import __version__

Writer = Callable[[str, str, Scenario, Case], bytes]
"""Takes a name and notes, besides the scenario and its case."""
_SWING_COLUMNS = "cost", "low", "high", "value_at_low", "value_at_high"


def as_json(name: str, notes: str, scenario: Scenario, case: Case) -> bytes:
    words = {"verdict": wording.verdict(case), "warnings": wording.cautions(case)}
    return json.dumps(case.to_dict() | words, allow_nan=False).encode()


def _geojson(name: str, notes: str, scenario: Scenario, case: Case) -> bytes:
    return geojson(case_map(planned_network(scenario, case.whole), case))


def _costs(name: str, notes: str, scenario: Scenario, case: Case) -> bytes:
    return to_csv(tables.cost_rows(case.costs, case.stated_costs))


def _workbook(name: str, notes: str, scenario: Scenario, case: Case) -> bytes:
    from engine.reports.workbook import workbook_of  # openpyxl is slow to import.

    network, value = planned_network(scenario, case.whole), case.money
    summary = {
        name: [notes],
        "Verdict": [wording.verdict(case)],
        "Caution": wording.cautions(case),
        "Hubs": wording.hub_findings(case),
        "Cooperation": wording.cooperation_findings(case),
        "Money": wording.money_findings(case),
        "Rests on": [*wording.basis(case), wording.MODEL_LIMITS],
    }
    items = {"capex": value.capex_items, "yearly saving": value.yearly_items}
    sheets: dict[str, list[Any]] = {
        "Energy": [{"answer": title, **dict(it)} for title, it in wording.energies(case).items()],
        "Hubs": tables.hub_rows(network, case),
        "Sites": tables.site_rows(network, case),
        "Cells": tables.case_cell_rows(network, case),
        "Money": [
            {"item": item, "part_of": kind, "amount": amount}
            for kind, own in items.items()
            for item, amount in own.items()
        ],
        "By number of hubs": tables.build_rows(case),
        "Sensitivity": [
            dict(zip(_SWING_COLUMNS, (cost, *inputs, *values), strict=True))
            for cost, inputs, values in swings(case.cooperating_builds[0], case.costs)
        ],
        "Costs": tables.cost_rows(case.costs, case.stated_costs),
        "Parameters": [
            {"Parameter": k, "Value": v} for k, v in _assumptions(scenario, case).items()
        ],
    }
    return workbook_of(((on, text) for on, texts in summary.items() for text in texts), sheets)


def _report(name: str, notes: str, scenario: Scenario, case: Case) -> bytes:
    from engine.reports.mapping.image import map_svg  # Matplotlib is slow to import.

    network = planned_network(scenario, case.whole)
    carrier = commonest_carrier(network)
    page = template("operate/centralise/report.html").render(
        title=name,
        notes=notes,
        size=f"{counted(len(case.cells), 'cell')} at {counted(len(case.sites), 'site')}",
        version=__version__,
        case=case,
        network=network,
        wording=wording,
        tables=tables,
        carrier=network.carriers[carrier],
        map=map_svg(case_map(network, case, carrier)._replace(legend=False), 680, 460),
        assumptions=_assumptions(scenario, case),
        model_limits=wording.MODEL_LIMITS,
    )
    return page.encode()


def _assumptions(scenario: Scenario, case: Case) -> dict[str, str]:
    own = {
        it.label: it.in_words(getattr(case.design, it.name)) for it in Design.parameters().values()
    }
    return own | parameters(scenario, case.account, case.currency, whole=case.whole, has_cran=True)


CASE_EXPORTS: dict[str, Writer] = {
    "html": _report, "xlsx": _workbook, "geojson": _geojson, "json": as_json, "csv": _costs,
}  # fmt: skip
