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
        "The power is the radios' alone, without baseband."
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


def cells_csv(result: Conventional) -> bytes:
    return to_csv(result.rows)
