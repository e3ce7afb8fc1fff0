"""A made-up town of five sites, and drive tests of it under a model whose parameters are known.

Nothing here uses the engine. `python -m tests.support.drive_tests` writes examples/drive.csv.
"""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

LOSS_AT_1KM_DB, LOSS_PER_DECADE_DB = 143.0, 32.0
HORIZONTAL_WEIGHT, VERTICAL_WEIGHT = 0.7, 0.5
SHADOWING_DB, DECORRELATION_M, NOISE_DB = 7.0, 70.0, 2.0
PANEL_DBI, TILT_DEG, HEIGHT_M = 17.0, 6.0, 25.0
# Of examples/sites.csv: longitude + i latitude, and the length there of a degree of each.
_CENTRE, _DEGREE_M = 9.1031 + 47.2012j, 75_770 + 111_175j
_MASTS_M = {
    "Market": 0j,
    "Harbour": 520 + 180j,
    "College": -260 + 470j,
    "Mill": -480 - 260j,
    "Park": 230 - 500j,
}


class Sector(NamedTuple):
    site: str
    node: int
    index: int
    pci: int
    mast_m: complex
    azimuth_deg: float
    reference_dbm: float

    @property
    def cell_id(self):
        return 256 * self.node + self.index


SECTORS = [
    Sector(
        site, 4100 + n, k + 1, 30 * n + k + 3, mast_m, (25 * n + 120 * k) % 360, 15.2 + 3 * (n % 2)
    )
    for n, (site, mast_m) in enumerate(_MASTS_M.items())
    for k in range(3)
]


def streets_m(spacing_m=150.0, step_m=15.0, half_m=750.0):
    """Places along a square grid of streets."""
    along, across = np.arange(-half_m, half_m, step_m), np.arange(-half_m, half_m + 1, spacing_m)
    east_west = (along + 1j * (across[:, None] + 33.0)).ravel()
    return np.concatenate([east_west, 1j * east_west])


def mean_dbm(sector, places_m):
    offset_m, below_m = places_m - sector.mast_m, HEIGHT_M - 1.5
    bearing_deg = (90.0 - np.angle(offset_m, deg=True) - sector.azimuth_deg + 180.0) % 360.0 - 180.0
    depression_deg = np.degrees(np.arctan2(below_m, np.abs(offset_m)))
    horizontal_db = np.minimum(12.0 * (bearing_deg / 65.0) ** 2, 30.0)
    vertical_db = np.minimum(12.0 * ((depression_deg - TILT_DEG) / 7.0) ** 2, 30.0 - horizontal_db)
    loss_db = LOSS_AT_1KM_DB + LOSS_PER_DECADE_DB * np.log10(np.hypot(abs(offset_m), below_m) / 1e3)
    pattern_db = PANEL_DBI - HORIZONTAL_WEIGHT * horizontal_db - VERTICAL_WEIGHT * vertical_db
    return sector.reference_dbm + pattern_db - loss_db


def shadow_db(sector, places_m):
    """A sum of random waves, whose covariance is exponential."""
    random, waves = np.random.default_rng(sector.cell_id), 300
    length = np.sqrt(1.0 / random.random(waves) ** 2 - 1.0) / DECORRELATION_M
    number = length * np.exp(2j * np.pi * random.random(waves))
    phase = (places_m[:, None] * number).real + 2.0 * np.pi * random.random(waves)
    return SHADOWING_DB * np.sqrt(2.0 / waves) * np.cos(phase).sum(axis=1)


def levels_dbm(places_m, sectors=SECTORS, seed=0):
    """(P, N): what a receiver reads."""
    true_dbm = np.array([mean_dbm(it, places_m) + shadow_db(it, places_m) for it in sectors]).T
    return true_dbm + NOISE_DB * np.random.default_rng(seed).normal(size=true_dbm.shape)


def write_table(path, rows):
    with Path(path).open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    return path


def in_metres(place_m):
    return {"x_m": round(place_m.real, 1), "y_m": round(place_m.imag, 1)}


def in_degrees(place_m):
    latitude = _CENTRE.imag + place_m.imag / _DEGREE_M.imag
    longitude = _CENTRE.real + place_m.real / _DEGREE_M.real
    return {"latitude": round(latitude, 5), "longitude": round(longitude, 5)}


def cell_rows(sectors=SECTORS):
    return [
        {
            "site": it.site,
            "cell_id": it.cell_id,
            "pci": it.pci,
            **in_metres(it.mast_m),
            "height_m": HEIGHT_M,
            "azimuth_deg": it.azimuth_deg,
            "electrical_tilt_deg": TILT_DEG,
            "earfcn": 1300,
            "reference_power_dbm": it.reference_dbm,
        }
        for it in sectors
    ]


def reading_rows(places_m, identity, sectors=SECTORS, within_m=np.inf, position=in_metres):
    """A row for each sector at each place. `identity` gives a sector's columns."""
    return [
        {**position(place_m), **identity(sector), "rsrp_dbm": round(level_dbm, 1)}
        for place_m, row in zip(places_m, levels_dbm(places_m, sectors), strict=True)
        for sector, level_dbm in zip(sectors, row, strict=True)
        if abs(place_m - sector.mast_m) <= within_m
    ]


def example_rows():
    """Of the sites in examples/sites.csv, which have no sectors."""
    driven_m, rows = streets_m(200.0, 40.0, 600.0), []
    with Path("examples/sites.csv").open() as file:
        for number, site in enumerate(csv.DictReader(file)):
            offset = complex(float(site["longitude"]), float(site["latitude"])) - _CENTRE
            mast_m = complex(offset.real * _DEGREE_M.real, offset.imag * _DEGREE_M.imag)
            sectors = [it._replace(node=number, mast_m=mast_m) for it in SECTORS[:3]]
            best_dbm = np.max([mean_dbm(it, driven_m) for it in sectors], axis=0)
            noise_db = NOISE_DB * np.random.default_rng(number).normal(size=len(driven_m))
            level_dbm = best_dbm + shadow_db(sectors[0], driven_m) + noise_db
            rows += [
                (index, {**in_degrees(place_m), "cell": site["name"], "rsrp_dbm": round(level)})
                for index, (place_m, level) in enumerate(zip(driven_m, level_dbm, strict=True))
                if abs(place_m - mast_m) < 600.0
            ]
    return [row for _, row in sorted(rows, key=lambda numbered: numbered[0])]


if __name__ == "__main__":
    write_table("examples/drive.csv", example_rows())
