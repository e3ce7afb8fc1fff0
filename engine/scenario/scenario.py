"""A planning scenario: parameters and data that fix a `Problem` exactly."""

import math
from typing import Any, Self

import numpy as np

from engine.errors import InputError
from engine.problem import Problem
from engine.scenario import propagation
from engine.scenario.layout import Layout, lay_out
from engine.scenario.parameters import Parameters
from engine.scenario.radios import radio_named


class Scenario(Parameters):
    """Immutable. Changing a target or a cap never redraws positions or fading.

    >>> import engine
    >>> engine.Scenario(user_count=6).replace(rrh_count=3).problem()
    <Problem: 6 users, 3 RRHs of 2 antennas>
    """

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, checked as a new scenario is."""
        return type(self)(**{**dict(self), **changes})

    def with_radio(self, name: str) -> Self:
        """A copy with the cap and power figures of a radio: paper, macro, rrh, micro, pico, femto.

        >>> import engine
        >>> engine.Scenario(antennas_per_rrh=4).with_radio("rrh").problem().active_power_w
        array([336., 336., 336., 336.])
        """
        return self.replace(**radio_named(name).settings(self.antennas_per_rrh))

    def layout(self) -> Layout:
        """The RRHs and users, with notes on what was taken and assumed."""
        layout = lay_out(self)
        return layout._replace(notes=(*layout.notes, *propagation.assumptions(self, layout)))

    def problem(self) -> Problem:
        layout = lay_out(self)
        estimates = propagation.channels(self, layout)
        factors = layout.of_rrhs("amplifier_factor")
        active_w, sleep_w = (
            self.antennas_per_rrh * np.array(layout.of_rrhs(f"{state}_w_per_antenna"))
            for state in ("active", "sleep")
        )
        capacities_mbps = layout.of_rrhs("fronthaul_capacity_mbps")
        return Problem(
            channels=estimates,
            error_variance=propagation.error_variance(self, estimates),
            noise_power_w=propagation.noise_power_w(self),
            sinr_target_db=[user.sinr_target_db for user in layout.users],
            max_power_w=layout.of_rrhs("max_power_w"),
            fronthaul_w_per_bps_hz=self.fronthaul_w_per_bps_hz,
            amplifier_factor=factors[0] if len(set(factors)) == 1 else factors,
            active_power_w=active_w,
            sleep_power_w=np.where(list(map(bool, layout.of_rrhs("always_on"))), active_w, sleep_w),
            fronthaul_capacity_bps_hz=[
                math.inf if mbps is None else mbps / self.bandwidth_mhz for mbps in capacities_mbps
            ],
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain data with every set parameter, so that no later default changes its meaning."""
        data = self.model_dump(mode="json", exclude_defaults=True)
        values = {name: getattr(self, name) for name in self.parameters()}
        written = {name: value for name, value in values.items() if value is not None}
        return {"format": self.format, **written, **data}


def check_is_scenario(scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"scenario is a {type(scenario).__name__}; allowed: a Scenario.", "scenario"
        )
