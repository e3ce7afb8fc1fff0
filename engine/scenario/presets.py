"""Scenarios that each show something."""

from typing import NamedTuple

from engine.scenario.scenario import Scenario


class Preset(NamedTuple):
    label: str
    shows: str
    scenario: Scenario


PRESETS = {
    "busy": Preset(
        "Busy cluster",
        "As many users as antennas. The methods differ widely here.",
        Scenario(),
    ),
    "paper-small": Preset(
        "The paper's small network",
        "3 users and 3 RRHs: small enough for exhaustive search.",
        Scenario(user_count=3, rrh_count=3, antennas_per_rrh=2, seed=0),
    ),
    "paper-large": Preset(
        "The paper's large network",
        "Antennas to spare, so one link a user is enough and most methods tie.",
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
        "Too large to prove: a good plan at once, and a better one in seconds.",
        Scenario(user_count=100, rrh_count=40, antennas_per_rrh=4, seed=5),
    ),
}
