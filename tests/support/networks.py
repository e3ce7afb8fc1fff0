"""Made-up networks of several carriers, and counters for any network."""

from datetime import date

import numpy as np

import engine
from engine.demand.counters import Counted, Counters, Series
from engine.io.applying import set_up
from engine.io.profiles import PROFILES
from engine.network import bands
from engine.network.places import PlaceList, SectorList

# The share of the sites that have each channel.
CHANNELS = {6300: 0.6, 1617: 1.0, 1761: 0.4, 3350: 0.4}
MONDAY = date(2026, 2, 2)


def cell_list(site_count, seed=0, channels=CHANNELS, spacing_m=500, sectors=3):
    random, side = np.random.default_rng(seed), int(np.ceil(np.sqrt(site_count)))
    grid = np.arange(site_count)
    sites_m = spacing_m * (grid % side + 1j * (grid // side))
    sites_m += (
        0.2 * spacing_m * (random.normal(size=site_count) + 1j * random.normal(size=site_count))
    )
    rows = [
        (site + 1, f"S{site + 1}-{channel}-{sector}", turn + 360 * sector // sectors, channel)
        for site, turn in enumerate(random.integers(0, 120, site_count).tolist())
        for channel, share in channels.items()
        if random.random() < share
        for sector in range(sectors)
    ]
    place, cell_id, azimuth_deg, channel = zip(*rows, strict=True)
    cells = SectorList(
        place=place, cell_id=cell_id, azimuth_deg=azimuth_deg, channel=channel,
        carrier_ghz=[bands.channel_mhz(each) / 1e3 for each in channel],
        band=list(map(bands.band_of_channel, channel)),
        technology=list(map(bands.technology_of_channel, channel)),
    )  # fmt: skip
    names = [f"S{site + 1}" for site in grid]
    return PlaceList(
        source="cells.csv",
        names=names,
        x_m=sites_m.real.tolist(),
        y_m=sites_m.imag.tolist(),
        sectors=cells,
    )


def imported(sites, **settings):
    return set_up(engine.Scenario(), {"site_list": sites}, settings, fixed=settings, live=True)[0]


def counted_loads(cell_count, days=7, steps_in_hour=1, seed=0, noise=0.1):
    """(cells, steps), about 1 at the peak. Offices peak before homes, and rest at weekends."""
    random = np.random.default_rng(seed)
    hour = np.arange(days * 24 * steps_in_hour) / steps_in_hour
    homes = np.interp(hour % 24, np.arange(25), [*PROFILES["earth"].percent, 79]) / 100
    offices = 0.15 + 0.85 * np.exp(-(((hour % 24 - 13) / 4.5) ** 2)) * np.where(
        hour // 24 % 7 < 5, 1, 0.4
    )
    office_share = random.beta(0.6, 1.2, (cell_count, 1))
    size = random.lognormal(0, 0.35, (cell_count, 1))
    shape = size * (office_share * offices + (1 - office_share) * homes)
    return shape * random.lognormal(0, noise, shape.shape)


def series_of(cells, values, unit, steps_in_hour=1, first_day=MONDAY):
    objects = [Counted(ids=[cell]) for cell in cells]
    return Series.of(
        values, unit=unit, objects=objects, first_day=first_day, step_s=3600 // steps_in_hour
    )


def with_counters(scenario, days=7, steps_in_hour=1, seed=0):
    """Volumes that load each cell about as the scenario's own traffic does."""
    today = engine.conventional(scenario)
    loads = counted_loads(len(today.cells), days, steps_in_hour, seed)
    volume = series_of(today.cells, today.traffic_mbps[:, None] * loads, "mbps", steps_in_hour)
    return scenario.replace(counters=Counters(source="week.csv", volume=volume))
