"""For each kind of remedy, the ever larger changes that it may make."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.common.arrays import any_in_row
from engine.demand.service import OF_TRAFFIC, OF_USERS
from engine.optimise.analysis.diagnosis import admitted_links
from engine.scenario.changing.editing import remove, with_scaled, with_shifted_targets
from engine.scenario.scenario import Scenario

# Steps of 20 to 33 %, at numbers that a planner would type.
_ROUND_FACTORS = [
    lead * 10**power for power in range(9) for lead in (1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
]
_ANTENNA_COUNTS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
# No remedy asks for more than this factor, unless that leaves a cap below that of a large radio.
_MOST_FACTOR, _LARGE_CAP_W = 50, 200.0
# These only end the other ladders. Bisection makes a long ladder cost little more than a short one.
_MOST_FRONTHAUL_FACTOR, _MOST_ANTENNA_FACTOR = 1000, 8
_TARGET_STEP_DB, _MOST_LOWERING_DB = 0.5, 100.0
_TRAFFIC_CUTS_PERCENT = range(10, 100, 10)


class Step(NamedTuple):
    action: str
    build: Callable[[], Scenario]


def _lower_targets(scenario: Scenario) -> list[Step]:
    return [
        Step(f"Lower every target by {db:g} dB", partial(with_shifted_targets, scenario, -db))
        for db in np.arange(_TARGET_STEP_DB, _MOST_LOWERING_DB, _TARGET_STEP_DB).tolist()
        if scenario.demand.gives_least_rate(scenario.sinr_target_db - db)
    ]


def _higher_caps(scenario: Scenario) -> list[Step]:
    caps_w = scenario.layout().of_rrhs("max_power_w")
    most = max(_MOST_FACTOR, _LARGE_CAP_W / max(caps_w))
    return _scalings(scenario, "max_power_w", "Raise every cap", "W", most)


def _more_fronthaul(scenario: Scenario) -> list[Step]:
    if not any(scenario.layout().of_rrhs("fronthaul_capacity_mbps")):
        return []
    return _scalings(
        scenario,
        "fronthaul_capacity_mbps",
        "Raise every fronthaul capacity",
        "Mbit/s",
        _MOST_FRONTHAUL_FACTOR,
    )


def _scalings(scenario: Scenario, attribute: str, verb: str, unit: str, most: float) -> list[Step]:
    first, *others = set(scenario.layout().of_rrhs(attribute))
    return [
        Step(
            f"{verb} by a factor of {factor:,g}"
            if others
            else f"{verb} to {first * factor:,.6g} {unit}",
            partial(with_scaled, scenario, attribute, factor),
        )
        for factor in _ROUND_FACTORS
        if factor <= most
    ]


def _more_antennas(scenario: Scenario) -> list[Step]:
    return [
        Step(f"Fit {count} antennas to each RRH", partial(scenario.replace, antennas_per_rrh=count))
        for count in _ANTENNA_COUNTS
        if 1 < count / scenario.antennas_per_rrh <= _MOST_ANTENNA_FACTOR
    ]


def _fewer_users(scenario: Scenario) -> list[Step]:
    """Those whom this draw cannot admit go first, and then the last, up to about half."""
    users, admitted = scenario.layout().users, any_in_row(admitted_links(scenario.problem()))
    order = sorted(range(len(users)), key=lambda index: (admitted[index], -index))
    numbers = [users[index].number for index in order]
    most = min(max(len(users) // 2, int((~admitted).sum()) + 1), len(users) - 1)
    return [
        Step(
            f"Serve {len(users) - count} of the {len(users)} users",
            partial(remove, scenario, "users", numbers[:count]),
        )
        for count in range(1, most + 1)
    ]


def _less_traffic(scenario: Scenario) -> list[Step]:
    def scaled(factor: float) -> Scenario:
        return with_scaled(with_scaled(scenario, "traffic_mbps", factor), "busy_load", factor)

    by_load = any(rrh.attributes["busy_load"] for rrh in scenario.layout().sites)
    return [
        Step(
            f"Cut every RRH's {'busy load' if by_load else 'traffic'} by {cut} %",
            partial(scaled, 1.0 - cut / 100.0),
        )
        for cut in _TRAFFIC_CUTS_PERCENT
    ]


def _less_demand(scenario: Scenario) -> list[Step]:
    return {OF_USERS: _fewer_users, OF_TRAFFIC: _less_traffic}[scenario.demand.measure](scenario)


LADDERS = {
    "targets": _lower_targets,
    "caps": _higher_caps,
    "antennas": _more_antennas,
    "fronthaul": _more_fronthaul,
    "users": _less_demand,
}
