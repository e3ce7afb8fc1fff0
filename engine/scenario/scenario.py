"""A planning scenario: parameters and data that fix a `Problem` exactly."""

from collections.abc import Collection
from typing import Any, NamedTuple, Self

from engine.common.errors import InputError
from engine.network.attributes import TRAFFIC_ATTRIBUTES
from engine.network.link import Link
from engine.optimise.problem import Problem
from engine.propagation.model import Propagation
from engine.scenario.demand import Demand, Traffic, Users
from engine.scenario.fields.records import Origins
from engine.scenario.layout import Layout
from engine.scenario.parameters import Parameters
from engine.scenario.parts import link_of, propagation_of
from engine.scenario.placing.listed_signal import cluster_signal
from engine.scenario.placing.placement import rrhs_of_sites
from engine.scenario.starting.radios import (
    keeping_data_sheet,
    radio_notes,
    radio_settings,
    with_sheet_antennas,
)
from engine.scenario.wording.assumed import assumptions, import_warnings

_OF_CARRIER = ("cluster_carrier_mhz", "carrier_bandwidths")


class Tariff(NamedTuple):
    per_kwh: float
    co2_kg_per_kwh: float


class Scenario(Parameters):
    """Immutable. Changing a target or a cap never redraws positions or fading.

    >>> import engine
    >>> engine.Scenario(user_count=6).replace(rrh_count=3).problem()
    <Problem: 6 users, 3 RRHs of 2 antennas>
    """

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, checked as a new scenario is.

        Traffic that is stated one way replaces that stated the other way. A data sheet keeps its
        watts for any number of antennas. Another listed carrier brings its frequency and bandwidth.
        """
        if any(changes.get(name) is not None for name in TRAFFIC_ATTRIBUTES):
            changes = dict.fromkeys(TRAFFIC_ATTRIBUTES) | changes
        changed = type(self)(**{**dict(self), **keeping_data_sheet(self, changes)})
        if all(getattr(self, name) == getattr(changed, name) for name in _OF_CARRIER):
            return changed
        return changed.with_listed_signal(changes)

    def with_listed_signal(self, fixed: Collection[str] = ()) -> Self:
        """With the carrier, the bandwidth and the antennas that the list gives its cluster."""
        if not self.listed_sites:
            return self
        is_open = bool(self.cluster_carrier_mhz) and not self.states("bandwidth_mhz")
        signal: dict[str, Any] = {} if self.states("downlink_share") else {"downlink_share": None}
        signal |= cluster_signal(self, guessing=is_open)
        if self.cluster_carrier_mhz and not self.rrhs:
            signal["rrh_count"] = min(self.rrh_count, rrhs_of_sites(self, self.rrh_count))
        changes = {
            name: it
            for name, it in signal.items()
            if name not in fixed and it != getattr(self, name)
        }
        origins = (self.origins or Origins()).with_guesses(changes)
        return self.replace(**changes, origins=origins) if changes else self

    def with_radio(self, name: str) -> Self:
        """A copy with the cap and power figures of a radio.

        The measured 2t, 4t and 32t set the antennas too. The others are paper, macro, rrh, micro,
        pico and femto. Give your own in watts, as "asleep=72,idle=132,full=433,cap=40".

        >>> import engine
        >>> engine.Scenario(antennas_per_rrh=4).with_radio("rrh").problem().active_power_w
        array([336., 336., 336., 336.])
        """
        fitted = self.replace(**radio_settings(name, self.antennas_per_rrh))
        antennas = self.antennas_per_rrh if "=" in name else None
        return fitted.replace(origins=with_sheet_antennas(fitted.origins, antennas))

    @property
    def demand(self) -> Demand:
        return Traffic(self) if self.states_traffic else Users(self)

    @property
    def propagation(self) -> Propagation:
        return propagation_of(self)

    @property
    def link(self) -> Link:
        return link_of(self)

    @property
    def tariff(self) -> Tariff:
        return Tariff(self.tariff_per_kwh, self.co2_kg_per_kwh)

    def layout(self) -> Layout:
        """The RRHs and users, with notes on what was taken and assumed."""
        layout = self.demand.layout()
        notes = (*import_warnings(self), *layout.notes, *assumptions(self, layout))
        return layout._replace(notes=(*notes, *radio_notes(self)))

    def problem(self) -> Problem:
        """With traffic, it is one time slot at the peak that has a user."""
        return self.demand.problem()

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
