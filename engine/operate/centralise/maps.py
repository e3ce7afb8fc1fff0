"""The map of a case, and one of its clusters as a scenario of its own."""

import numpy as np

from engine.common.phrases import counted, shortened
from engine.network.network import Network
from engine.operate.centralise import tables
from engine.operate.centralise.case import Case
from engine.reports.mapping.layers import Feature, Layer, Map, by_category
from engine.reports.mapping.network import window_of
from engine.reports.palette import GREY
from engine.reports.wording import percent
from engine.scenario.changing.editing import with_cells
from engine.scenario.scenario import Scenario

_INK, _HUB_COLOUR = "#56616F", "#C2185B"


def commonest_carrier(network: Network) -> int:
    return int(np.bincount(network.carrier).argmax())


def case_map(network: Network, case: Case, carrier: int | None = None) -> Map:
    """With the cells of one carrier, or of all, in their clusters' colours."""
    hubs_m, cells = [complex(hub.x_m, hub.y_m) for hub in case.hubs], network.cells
    sites, routes, trenches = [], [], []
    for site, row, at_m in zip(
        case.sites, tables.site_rows(network, case), network.sites.position_m.tolist(), strict=True
    ):
        details = [f"{site.route_km:.1f} km from its hub"]
        sites.append(
            Feature([at_m], name=site.name, details=details, properties={"kind": "site", **row})
        )
        if site.route_km:
            routes.append(Feature([at_m, hubs_m[site.hub]], properties={"kind": "route", **row}))
        if site.trench_km:
            ends_m = [at_m, complex(*site.trench_end_m)]
            trenches.append(Feature(ends_m, properties={"kind": "trench", **row}))
    hubs = [
        Feature(
            [at_m],
            shortened(row["hub"], 24),
            row["hub"],
            [counted(row["sites"], "site")],
            properties={"kind": "hub", **row},
        )
        for at_m, row in zip(hubs_m, tables.hub_rows(network, case), strict=True)
    ]
    rows, wedges = tables.case_cell_rows(network, case), []
    for cell in np.argsort(case.cell_cluster, kind="stable").tolist():
        if carrier in (None, network.carrier[cell]):
            cluster, row = case.cell_cluster[cell], rows[cell]
            size, kept = len(case.cluster_rows[cluster]), percent(row["cluster_kept_share"])
            details = [
                f"Cluster {cluster + 1}, of {counted(size, 'cell')}",
                f"Keeps {kept} of its interference",
            ]
            wedges.append(
                Feature(
                    [cells.position_m[cell]],
                    name=row["cell"],
                    details=details,
                    heading_deg=cells.azimuth_deg[cell],
                    key=cluster,
                    properties={"kind": "cell", **row},
                )
            )
    clusters = by_category(Layer("", wedges, "wedge"), [each.key for each in wedges])
    layers = [
        Layer("Route to the hub", routes, "line", GREY, 0.7, opacity=0.3),
        Layer("New trench", trenches, "line", _INK, 1.6),
        Layer("Site", sites, "dot", _INK, 4.0),
        *(layer._replace(name="") for layer in clusters),
        Layer("Hub", hubs, "diamond", _HUB_COLOUR, 17.0, "#FFFFFF", bold=True),
    ]
    window = window_of([*hubs_m, *network.sites.position_m.tolist()])
    return Map(layers, window, network.frame, legend=True)


def cluster_scenario(scenario: Scenario, network: Network, case: Case, cluster: int) -> Scenario:
    """Its cells alone are planned, and the others of its carrier are their neighbours."""
    return with_cells(scenario, network, case.cluster_rows[cluster], whole=case.whole)
