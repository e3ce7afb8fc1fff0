"""Scenarios that each show something."""

from typing import NamedTuple

import numpy as np

from engine.common import draws
from engine.network.places import PlaceList
from engine.scenario.scenario import Scenario
from engine.scenario.starting.typical import typical_values, with_guesses


class Preset(NamedTuple):
    label: str
    shows: str
    scenario: Scenario


def _live_town() -> Scenario:
    """Seven sites of three sectors amid thirty more, on a rough hexagonal grid of 500 m."""
    steps = np.arange(-3, 4)
    grid = (steps + steps[:, None] * np.exp(1j * np.pi / 3.0)).ravel()
    grid = grid[np.argsort(np.abs(grid).round(6), kind="stable")][:37]
    points_m = 500.0 * grid + draws.in_disc(90.0, 0, draws.Purpose.RRH_POSITION, np.arange(37))
    sites = PlaceList(
        source="A made-up town",
        x_m=points_m.real.round().tolist(),
        y_m=points_m.imag.round().tolist(),
    )
    network = {
        "rrh_count": 21, "antenna_pattern": "panel", "downtilt_deg": 6.0,
        "propagation_model": "uma", "carrier_ghz": 1.8, "min_distance_m": 35.0,
        "centre_x_m": 0.0, "centre_y_m": 0.0, "seed": 3,
    }  # fmt: skip
    town = Scenario(site_list=sites, **network)
    guesses = network | typical_values(town, network)
    return with_guesses(town.replace(**guesses), guesses)


PRESETS = {
    "busy": Preset(
        "Busy cluster",
        "As many users as antennas. The methods differ widely here.",
        Scenario(),
    ),
    "live": Preset(
        "Live network: typical values",
        "Measured radios, with 30 % of their blocks in use at the peak and neighbours around "
        "them. It compares C-RAN with a conventional network.",
        _live_town(),
    ),
    "paper-small": Preset(
        "The paper's small network",
        "3 users and 3 RRHs: small enough for exhaustive search.",
        Scenario(user_count=3, rrh_count=3, antennas_per_rrh=2, seed=0),
    ),
    "paper-large": Preset(
        "The paper's large network",
        "There are antennas to spare, so one link for each user is enough and most methods tie.",
        Scenario(user_count=8, rrh_count=4, antennas_per_rrh=8, seed=0),
    ),
    "tight-caps": Preset(
        "Tight caps",
        "RRHs at their caps must share users, and pay fronthaul for it.",
        Scenario(user_count=6, antennas_per_rrh=4, max_power_w=0.1, seed=2),
    ),
    "poor-csi": Preset(
        "Poor channel knowledge",
        "A plan that ignored the error would miss its targets by a wide margin.",
        Scenario(user_count=6, antennas_per_rrh=4, csi_nmse=0.2, seed=10),
    ),
    "sleep": Preset(
        "Quiet hour: radios sleep",
        "Few users among many macro radios. Two serve everyone, and the rest sleep.",
        Scenario(user_count=8, rrh_count=10, antennas_per_rrh=4, seed=1).with_radio("macro"),
    ),
    "district": Preset(
        "District of 100 users",
        "This is too large for a proof. A good plan comes at once, and a better one in seconds.",
        Scenario(user_count=100, rrh_count=40, antennas_per_rrh=4, seed=5),
    ),
}
