"""Write the example town: town_cells.csv, and two weeks of its counters and its meters.

    python examples/make_town.py

town_trial.csv.gz is a third week, with more traffic, in which the upper carriers sleep at night.

Everything is made up, and nothing comes from cranplan's own model. Offices fill the centre on
working days, and homes fill the outskirts in the evening.
"""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent
CENTRE_DEG = 52.61, -0.93
FIRST_DAY, DAY_COUNT = "2026-02-02", 14
TRIAL_DAY = "2026-02-16"
# From the centre outwards.
SITES = [
    "Market Square", "Town Hall", "Station", "Corn Exchange", "Business Park", "College",
    "Hospital", "Canal Wharf", "Stadium", "Mill Lane", "Abbey Fields", "Gasworks", "Orchard Way",
    "Water Tower", "Priory Road", "Elm Grove", "Ring Road", "Hill Farm", "Brook End", "Long Meadow",
]  # fmt: skip
# EARFCN: its letter in a cell's name, MHz wide, how many sites have it, and its busy load.
CARRIERS = {6300: ("L", 10, 20, 0.34), 1300: ("M", 20, 14, 0.30), 2850: ("H", 20, 8, 0.22)}
BITS_PER_HERTZ = {6300: 2.8, 1300: 2.2, 2850: 1.8}
# Asleep, idle, and added by a full load.
RADIOS_W = {6300: (80, 150, 210), 1300: (85, 140, 290), 2850: (90, 135, 300)}
# In % of the peak, from midnight.
HOMES = [52, 33, 20, 13, 11, 13, 22, 38, 46, 46, 47, 49,
         53, 53, 54, 58, 66, 74, 82, 89, 96, 100, 93, 74]  # fmt: skip
OFFICES = [14, 9, 7, 6, 6, 8, 17, 42, 72, 88, 93, 96,
           100, 99, 94, 92, 88, 78, 56, 42, 35, 30, 25, 19]  # fmt: skip


def cells_of(random: np.random.Generator) -> pd.DataFrame:
    rows = []
    for number, name in enumerate(SITES):
        # A sunflower's spiral spaces the sites evenly, and the power thins them towards the edge.
        place_m = 330.0 * (number + 0.3) ** 0.6 * np.exp(2.4j * number)
        place_m += complex(*random.normal(0.0, 40.0, 2))
        north_deg, height_m = random.integers(0, 12) * 10, random.integers(18, 31)
        for layer, (earfcn, (letter, width_mhz, site_count, _)) in enumerate(CARRIERS.items()):
            for sector in range(3 if number < site_count else 0):
                rows.append({
                    "Site": name,
                    "Cell id": f"T{number + 1:02}{letter}{sector + 1}",
                    "Latitude": round(CENTRE_DEG[0] + place_m.imag / 111_280, 5),
                    "Longitude": round(CENTRE_DEG[1] + place_m.real / 67_730, 5),
                    "Height (m)": height_m,
                    "Azimuth": north_deg + 120 * sector,
                    "EARFCN": earfcn,
                    "Bandwidth (MHz)": width_mhz,
                    "PCI": 150 * layer + 3 * number + sector,
                })  # fmt: skip
    return pd.DataFrame(rows)


def counters_of(cells: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """A row for each hour and cell, in the local time of Europe/London."""
    times = pd.date_range(FIRST_DAY, periods=24 * DAY_COUNT, freq="h")
    is_weekend, hour = times.day_of_week >= 5, times.hour
    # At weekends the homes rise an hour later, and most offices are shut.
    homes = np.where(is_weekend, 1.08 * np.take(HOMES, hour - (hour < 12)), np.take(HOMES, hour))
    offices = np.take(OFFICES, hour) * np.where(is_weekend, 0.45, 1.0)

    site = cells["Site"].map(SITES.index).to_numpy()
    sector = pd.factorize(cells["Site"] + cells["Azimuth"].astype(str))[0]
    office_share = np.clip(1.0 - site / 9.0 + random.normal(0.0, 0.15, len(cells))[sector], 0, 1)
    busy_load = np.array([CARRIERS[earfcn][3] for earfcn in cells["EARFCN"]])
    busy_load *= random.lognormal(0.0, 0.25, len(cells))[sector] * (1.15 - site / 50.0)
    load = busy_load * (np.outer(offices, office_share) + np.outer(homes, 1 - office_share)) / 100
    load *= np.repeat(random.lognormal(0.0, 0.04, DAY_COUNT), 24)[:, None]
    load = np.minimum(load * random.lognormal(0.0, 0.1, load.shape), 0.95)

    rate_mbps = load * (cells["EARFCN"].map(BITS_PER_HERTZ) * cells["Bandwidth (MHz)"]).to_numpy()
    rate_mbps *= random.lognormal(0.0, 0.05, load.shape)
    return pd.DataFrame({
        "Start time": np.repeat(times.strftime("%Y-%m-%d %H:%M"), len(cells)),
        "Cell id": np.tile(cells["Cell id"], len(times)),
        "DL volume (GB)": (rate_mbps * 3600 / 8000).ravel().round(2),
        "DL PRB usage (%)": (100 * load).ravel().round(1),
    })  # fmt: skip


def trial_of(
    cells: pd.DataFrame, counters: pd.DataFrame, random: np.random.Generator
) -> pd.DataFrame:
    """A week like the usual one, but busier. A sleeping cell's traffic goes to its 800 MHz cell."""
    volume, load = (
        1.12 * counters[title].to_numpy().reshape(2, 168, -1).mean(axis=0)
        for title in ("DL volume (GB)", "DL PRB usage (%)")
    )
    chance = (
        random.lognormal(0.0, 0.08, load.shape) * random.lognormal(0, 0.04, 7).repeat(24)[:, None]
    )
    volume, load, asleep = chance * volume, chance * load, np.zeros(load.shape)
    times, ids = pd.date_range(TRIAL_DAY, periods=168, freq="h"), list(cells["Cell id"])
    for cell, name in enumerate(ids):
        # One site never got the setting, and one goes to sleep too early.
        if name[3] != "L" and cells["Site"][cell] != "College":
            is_early = cells["Site"][cell] == "Canal Wharf"
            asleep[:, cell] = (times.hour < 7) & (times.hour > 0) | is_early & (times.hour > 21)
            cover, kept = ids.index(f"{name[:3]}L{name[4]}"), 1.0 - asleep[:, cell]
            volume[:, cover] += asleep[:, cell] * volume[:, cell]
            load[:, cover] += asleep[:, cell] * load[:, cell] * (1.6 if name[3] == "M" else 1.3)
            volume[:, cell], load[:, cell] = kept * volume[:, cell], kept * load[:, cell]
    return pd.DataFrame({
        "Start time": np.repeat(times.strftime("%Y-%m-%d %H:%M"), len(cells)),
        "Cell id": np.tile(ids, len(times)),
        "DL volume (GB)": volume.ravel().round(2),
        "DL PRB usage (%)": np.minimum(load, 100.0).ravel().round(1),
        "Sleep time (s)": (3600 * asleep).ravel().astype(int),
    })  # fmt: skip


def energy_wh(
    cells: pd.DataFrame, counters: pd.DataFrame, random: np.random.Generator
) -> np.ndarray:
    """For each row. Each cell has a radio of its own, and one of those has a failing fan."""
    own = np.random.default_rng(2).lognormal(0.0, 0.07, (3, len(cells)))
    asleep_w, idle_w, added_w = own * np.transpose([RADIOS_W[it] for it in cells["EARFCN"]])
    load = counters["DL PRB usage (%)"].to_numpy().reshape(-1, len(cells)) / 100
    asleep = np.reshape(counters.get("Sleep time (s)", 0.0 * load), load.shape) / 3600
    power_w = idle_w + added_w * load - (idle_w - asleep_w) * asleep
    power_w *= random.lognormal(0.0, 0.015, load.shape)
    power_w *= random.lognormal(0.0, 0.005, len(load) // 24).repeat(24)[:, None]
    power_w[24 * 9 : 24 * 11, list(cells["Cell id"]).index("T07L2")] += 45.0
    return power_w.ravel().round().astype(int)


def write(table: pd.DataFrame, name: str) -> None:
    # With no time in its header, the file is the same whenever it is made.
    packing = {"method": "gzip", "mtime": 0} if name.endswith(".gz") else None
    table.to_csv(FOLDER / name, index=False, lineterminator="\n", compression=packing)


if __name__ == "__main__":
    random = np.random.default_rng(1)
    cells = cells_of(random)
    write(cells, "town_cells.csv")
    write(counters := counters_of(cells, random), "town_counters.csv.gz")
    meters = counters[["Start time", "Cell id"]]
    write(
        meters.assign(**{"Energy (Wh)": energy_wh(cells, counters, random)}), "town_meters.csv.gz"
    )
    trial = trial_of(cells, counters, random)
    write(trial.assign(**{"Energy (Wh)": energy_wh(cells, trial, random)}), "town_trial.csv.gz")
