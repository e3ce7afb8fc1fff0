"""A case as rows for a workbook, as text for people, and as bars."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.common.phrases import in_currency
from engine.network.fronthaul import DELAY_US_PER_KM
from engine.network.network import Network
from engine.operate.centralise.case import KWH_PER_DAY_PER_W, PARTS, Case
from engine.operate.centralise.money import Costs, appraise, swings
from engine.operate.centralise.wording import energies
from engine.reports.amounts import Energies, money
from engine.reports.cell_table import cell_rows
from engine.reports.palette import ACCENT, CATEGORY_COLOURS, DANGER, GOOD, GREY
from engine.reports.plan_tables import Row
from engine.reports.wording import adding_up, percent, rounded

PART_COLOURS = dict(zip(PARTS.values(), (GREY, ACCENT, CATEGORY_COLOURS[1]), strict=True))
_MOST_SWINGS = 7


class Bar(NamedTuple):
    label: str
    text: str
    pieces: Sequence[tuple[float, float, str]]
    """Each one's two ends and its colour. `_scaled` makes them a start and a width, in per cent."""


def hub_rows(network: Network, case: Case) -> list[Row]:
    hub_of_site = np.array([site.hub for site in case.sites])
    hub_of_cell = hub_of_site[network.cells.site]
    return [
        {
            "hub": hub.name,
            **_place(network, complex(hub.x_m, hub.y_m)),
            "sites": len(hub.sites),
            "cells": int((hub_of_cell == row).sum()),
            "fronthaul_gbps": round(float(np.dot(case.fronthaul_gbps, hub_of_cell == row)), 2),
            "trench_km": round(sum(site.trench_km for site in case.sites if site.hub == row), 2),
            "peak_gops": round(hub.peak_gops),
            "baseband_kwh_per_day": round(hub.baseband_kwh_per_day, 2),
        }
        for row, hub in enumerate(case.hubs)
    ]


def site_rows(network: Network, case: Case) -> list[Row]:
    gbps = network.by_site(np.array(case.fronthaul_gbps)).tolist()
    return [
        {
            "site": site.name,
            **_place(network, network.sites.position_m[row]),
            "hub": case.hubs[site.hub].name,
            "route_km": round(site.route_km, 3),
            "latency_us": round(DELAY_US_PER_KM * site.route_km, 1),
            "has_fibre": site.has_fibre,
            "trench_km": round(site.trench_km, 3),
            "fronthaul_gbps": round(gbps[row], 2),
            "baseband_today_kwh_per_day": round(site.baseband_kwh_per_day, 2),
        }
        for row, site in enumerate(case.sites)
    ]


def case_cell_rows(network: Network, case: Case) -> list[Row]:
    return [
        {
            **cell,
            "hub": case.hubs[case.sites[network.cells.site[row]].hub].name,
            "cluster": case.cell_cluster[row] + 1,
            "cluster_kept_share": round(case.cluster_kept_shares[case.cell_cluster[row]], 3),
            "fronthaul_gbps": round(case.fronthaul_gbps[row], 4),
            "hours_asleep_per_day": round(case.cell_hours_asleep[row], 1),
            "radio_today_kwh_per_day": round(case.cell_radio_kwh_per_day[row], 3),
        }
        for row, cell in enumerate(cell_rows(network))
    ]


def cost_rows(costs: Costs, stated: Mapping[str, float]) -> list[Row]:
    """As `read_costs` takes them."""
    return [
        {
            "Name": name,
            "Value": getattr(costs, name),
            "Origin": "yours" if name in stated else "guess",
            "Meaning": f"{each.heading}. {each.help}",
        }
        for name, each in Costs.parameters().items()
    ]


def cost_text(name: str, value: float, currency: str) -> str:
    is_money = not name.endswith(("share", "rate", "years"))
    return in_currency(f"{value:,.10g}", currency) if is_money else f"{value:.10g}"


def cost_texts(case: Case) -> list[dict[str, str]]:
    rows = zip(Costs.parameters().values(), cost_rows(case.costs, case.stated_costs), strict=True)
    return [
        {"Cost": it.heading, "": it.help, "Origin": row["Origin"], "Value": text}
        for it, row in rows
        for text in [cost_text(it.name, row["Value"], case.currency)]
    ]


def build_rows(case: Case) -> list[Row]:
    return [
        {
            **dict(build),
            "capex": it.capex,
            "yearly_saving": it.yearly_saving,
            "net_present_value": it.net_present_value,
        }
        for build in sorted(case.cooperating_builds, key=lambda each: each.hub_count)
        for it in [appraise(build, case.costs)]
    ]


def hub_texts(network: Network, case: Case) -> list[dict[str, str]]:
    titles = {
        "sites": "Sites",
        "cells": "Cells",
        "fronthaul_gbps": "Gbit/s",
        "trench_km": "Trench (km)",
    }
    return [
        {"Hub": row["hub"]}
        | {
            title: f"{row[key]:,.{int(isinstance(row[key], float))}f}"
            for key, title in titles.items()
        }
        for row in hub_rows(network, case)
    ]


def money_texts(case: Case) -> list[dict[str, str]]:
    """In whole units, so that the items add up to their totals."""
    value, items = case.money, dict[str, float]()
    groups = (value.capex_items, "", "Capex"), (value.yearly_items, ", a year", "Yearly saving")
    for own, suffix, total in groups:
        amounts = adding_up(list(own.values()), 0)
        items |= {name + suffix: it for name, it in zip(own, amounts, strict=True)}
        items[f"{total} in all"] = sum(amounts)
    rows = [
        {"Item": item, "Amount": "−" * (it < 0.0) + in_currency(f"{abs(it):,.0f}", case.currency)}
        for item, it in items.items()
        if it
    ]
    worth = money(value.net_present_value, case.currency)
    return [*rows, {"Item": "Net present value", "Amount": worth}]


def power_bars(case: Case) -> list[Bar]:
    bars = []
    for title, energy in energies(case).items():
        ends = np.cumsum([0.0, *(getattr(energy, part) for part in PARTS)])
        pieces = list(zip(ends, ends[1:], PART_COLOURS.values(), strict=False))
        bars.append(Bar(title, f"{rounded(ends[-1] / KWH_PER_DAY_PER_W / 1e3)} kW", pieces))
    return _scaled(bars)


def hub_count_bars(case: Case) -> list[Bar]:
    return _scaled(
        [
            Bar(
                f"{count}{' (this case)' if count == len(case.hubs) else ''}",
                money(value, case.currency),
                [(0.0, value, GOOD if value > 0.0 else DANGER)],
            )
            for row in build_rows(case)
            for count, value in [(row["hub_count"], row["net_present_value"])]
        ]
    )


def swing_bars(case: Case) -> list[Bar]:
    """Each runs both ways from the case's own value."""
    labels, now, bars = Costs.labels(), case.net_present_value, []
    for name, (low, high), values in swings(case.cooperating_builds[0], case.costs)[:_MOST_SWINGS]:
        text = " to ".join(money(value, case.currency) for value in values)
        pieces = [(now, value, GOOD if value > now else DANGER) for value in values]
        span = " to ".join(cost_text(name, it, case.currency) for it in (low, high))
        bars.append(Bar(f"{labels[name]}: {span}", text, pieces))
    return _scaled(bars)


def _scaled(bars: list[Bar]) -> list[Bar]:
    ends = [end for bar in bars for piece in bar.pieces for end in piece[:2]] or [0.0]
    least, per_cent = min(ends), (max(ends) - min(ends)) / 100.0 or 1.0

    def scaled(start: float, end: float, colour: str) -> tuple[float, float, str]:
        return (
            round((min(start, end) - least) / per_cent, 2),
            round(abs(end - start) / per_cent, 2),
            colour,
        )

    return [bar._replace(pieces=[scaled(*piece) for piece in bar.pieces]) for bar in bars]


def key_figures(case: Case) -> dict[str, str]:
    shown, value = Energies(case.today.energy_kwh_per_day), case.money
    figures = {
        "Split": case.split,
        "Cells": f"{len(case.cells):,}",
        "Hubs": f"{len(case.hubs):,}",
        "New trench": f"{case.builds[0].trench_km:,.1f} km",
        "Fronthaul": f"{rounded(sum(case.fronthaul_gbps))} Gbit/s",
        "Interference kept in clusters": percent(case.kept_share),
        **{
            f"{title}, a day": shown.of(it.energy_kwh_per_day)
            for title, it in energies(case).items()
        },
        "Capex": money(value.capex, case.currency),
        "Yearly saving": money(value.yearly_saving, case.currency),
        "Net present value": money(value.net_present_value, case.currency),
        "Payback": "never"
        if case.payback_years is None
        else f"{rounded(case.payback_years)} years",
    }
    if capacity := case.capacity:
        figures["Capacity, today and cooperating"] = (
            f"× {capacity.today:.1f}, × {capacity.cooperating:.1f}"
        )
    return figures


def _place(network: Network, position_m: complex) -> Row:
    frame = network.frame
    at = complex(frame.to_coordinates(np.array([position_m]))[0] if frame else position_m)
    if frame and frame.on_earth:
        return {"latitude": round(at.imag, 6), "longitude": round(at.real, 6)}
    return {"x_m": round(at.real, 1), "y_m": round(at.imag, 1)}
