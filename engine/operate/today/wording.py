"""The conventional network in words and in rows."""

from engine.common.phrases import counted, listed
from engine.operate.today.result import Conventional
from engine.reports.exports import to_csv
from engine.reports.wording import percent, watts
from engine.scenario.scenario import Scenario

CELL_HEADERS = ("Load", "Traffic", "Served", "Power")


def headline(result: Conventional) -> str:
    return (
        f"The conventional network serves {percent(result.served_share, 1)} of "
        f"{result.traffic_mbps.sum():,.0f} Mbit/s for {watts(result.power_w, estimated=True)}, "
        f"at a mean load of {percent(float(result.load.mean()))}. {result.account.evidence}"
    ).rstrip()


def overload(result: Conventional, most: int = 6) -> str:
    """Empty if no cell is full."""
    if not (full := result.full_cells):
        return ""
    return (
        f"The network is overloaded, with {counted(len(full), 'cell')} full: {listed(full, most)}."
    )


def basis(scenario: Scenario, result: Conventional) -> str:
    least_mbps = scenario.link.least_rate_mbps
    return (
        f"At the peak, with every RRH awake, over {counted(result.place_count, 'place')}. A place "
        f"is served if its cell's free blocks would give it {least_mbps:g} Mbit/s. "
        + result.account.scope
    )


def cell_texts(result: Conventional) -> list[list[str]]:
    """Under `CELL_HEADERS`."""
    return [
        [
            percent(row["load"], 1),
            f"{row['traffic_mbps']:,.1f} Mbit/s",
            "–" if row["served_share"] is None else percent(row["served_share"], 1),
            watts(row["power_w"]),
        ]
        for row in result.rows
    ]


def counter_texts(result: Conventional) -> list[dict[str, str]]:
    """Each cell against its counters. A meter of several cells stands by the first of them."""
    found, seen = [], set[str | None]()
    for row in result.rows if result.against_counters else ():
        texts = {"Cell": row["cell"]}
        if "meter" in row:
            is_new = row["meter"] not in seen
            seen.add(row["meter"])
            texts["Meter"] = row["meter"] or "–"
            for title, name in (("Modelled", "modelled_meter_w"), ("Metered", "counted_meter_w")):
                texts[title] = watts(row[name]) if is_new else ""
        for title, name in (("Modelled load", "modelled_load"), ("Counted load", "counted_load")):
            if name in row:
                texts[title] = "–" if row[name] is None else percent(row[name], 1)
        found.append(texts)
    return found


def cells_csv(result: Conventional) -> bytes:
    return to_csv(result.rows)


def workbook(scenario: Scenario, result: Conventional) -> bytes:
    from engine.reports.workbook import workbook_of  # openpyxl is slow to import.

    account = result.account
    summary = [("Conclusion", headline(result))]
    summary += [("Caution", text) for text in (overload(result), *account.warnings) if text]
    summary += [("Rests on", text) for text in (basis(scenario, result), *account.sentences)]
    return workbook_of(summary, {"Cells": result.rows})
