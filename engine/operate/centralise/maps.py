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
_APART = 0.002


def commonest_carrier(network: Network) -> int:
    return int(np.bincount(network.carrier).argmax())


def case_map(network: Network, case: Case, carrier: int | None = None) -> Map:
    """With the cells of one carrier in their clusters' colours, or with all for a GIS file."""
    hubs_m, sites_m = [complex(hub.x_m, hub.y_m) for hub in case.hubs], network.sites.position_m
    window = window_of([*hubs_m, *sites_m.tolist()])
    sites, routes, trenches, hubs = [], [], [], []
    for site, row, at_m in zip(case.sites, tables.site_rows(network, case), sites_m, strict=True):
        sites.append(Feature([at_m], properties={"kind": "site", **row}))
        if site.route_km:
            routes.append(Feature([at_m, hubs_m[site.hub]], properties={"kind": "route", **row}))
        if site.trench_km:
            ends_m = [at_m, complex(*site.trench_end_m)]
            trenches.append(Feature(ends_m, properties={"kind": "trench", **row}))
    for at_m, row in zip(hubs_m, tables.hub_rows(network, case), strict=True):
        words = shortened(row["hub"], 24), row["hub"], [counted(row["sites"], "site")]
        hubs.append(Feature([at_m], *words, properties={"kind": "hub", **row}))
    # A site's cells stand a little apart, so that the pointer can tell them from each other.
    apart_m = 0.0 if carrier is None else _APART * abs(window[1] - window[0])
    wedges = _wedges(network, case, carrier, apart_m)
    clusters = by_category(Layer("", wedges, "wedge"), [each.key for each in wedges])
    layers = [
        Layer("Route to the hub", routes, "line", GREY, 0.7, opacity=0.3),
        Layer("New trench", trenches, "line", _INK, 1.6),
        Layer("Site", sites, "dot", _INK, 4.0),
        *(layer._replace(name="") for layer in clusters),
        Layer("Hub", hubs, "diamond", _HUB_COLOUR, 17.0, "#FFFFFF", bold=True),
    ]
    return Map(layers, window, network.frame, legend=True)


def _wedges(network: Network, case: Case, carrier: int | None, apart_m: float) -> list[Feature]:
    cells, rows = network.cells, tables.case_cell_rows(network, case)
    towards = np.nan_to_num(1j * np.exp(-1j * np.radians(cells.azimuth_deg)))
    places_m = (cells.position_m + apart_m * towards).tolist()
    return [
        Feature(
            [places_m[cell]],
            name=rows[cell]["cell"],
            details=[
                rows[cell]["site"],
                f"Cluster {cluster + 1}, of {counted(len(members), 'cell')}, which keeps "
                f"{percent(case.cluster_kept_shares[cluster])} of its interference",
            ],
            heading_deg=cells.azimuth_deg[cell],
            key=cluster,
            properties={"kind": "cell", **rows[cell]},
        )
        for cluster, members in enumerate(case.cluster_rows)
        for cell in members
        if carrier in (None, network.carrier[cell])
    ]


def cluster_scenario(scenario: Scenario, network: Network, case: Case, cluster: int) -> Scenario:
    """Its cells alone are planned, and the others of its carrier are their neighbours."""
    return with_cells(scenario, network, case.cluster_rows[cluster], whole=case.whole)
