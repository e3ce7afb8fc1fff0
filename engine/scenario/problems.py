"""A `Problem` from a scenario's RRHs and some users' channels."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from engine.common.arrays import Complexes, Floats
from engine.optimise.problem import Problem
from engine.scenario.layout import Layout, Rrh
from engine.scenario.parameters import Parameters
from engine.scenario.propagation import error_variance


def problem_of(
    scenario: Parameters,
    layout: Layout,
    estimates: Complexes,
    noise_w: ArrayLike,
    targets_db: ArrayLike,
) -> Problem:
    factors = layout.of_rrhs("amplifier_factor")
    return Problem(
        channels=estimates,
        error_variance=error_variance(scenario, estimates),
        noise_power_w=noise_w,
        sinr_target_db=targets_db,
        max_power_w=layout.of_rrhs("max_power_w"),
        fronthaul_w_per_bps_hz=scenario.fronthaul_w_per_bps_hz,
        amplifier_factor=factors[0] if len(set(factors)) == 1 else factors,
        active_power_w=scenario.antennas_per_rrh * np.array(layout.of_rrhs("active_w_per_antenna")),
        sleep_power_w=unlinked_power_w(scenario, layout.rrhs),
        fronthaul_capacity_bps_hz=[
            math.inf if mbps is None else mbps / scenario.mbps_per_bps_hz
            for mbps in layout.of_rrhs("fronthaul_capacity_mbps")
        ],
    )


def unlinked_power_w(scenario: Parameters, rrhs: Sequence[Rrh]) -> Floats:
    """(N,): what each draws in a plan that gives it no link."""
    each_w = [rrh.attributes[f"{rrh.unlinked_state}_w_per_antenna"] for rrh in rrhs]
    return scenario.antennas_per_rrh * np.array(each_w)
