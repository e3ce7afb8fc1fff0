"""A planning scenario: parameters and data that fix a `Problem` exactly."""

from typing import Any, Self

from engine.common.errors import InputError
from engine.common.notes import WarningNote
from engine.demand.slots import Slot, peak_slots
from engine.network.attributes import TRAFFIC_ATTRIBUTES
from engine.optimise.problem import Problem
from engine.propagation.gains import Receivers
from engine.scenario import neighbours, propagation
from engine.scenario.layout import Layout, lay_out
from engine.scenario.parameters import Parameters
from engine.scenario.problems import problem_of
from engine.scenario.radios import (
    keeping_data_sheet,
    radio_notes,
    radio_settings,
    with_sheet_antennas,
)


class Scenario(Parameters):
    """Immutable. Changing a target or a cap never redraws positions or fading.

    >>> import engine
    >>> engine.Scenario(user_count=6).replace(rrh_count=3).problem()
    <Problem: 6 users, 3 RRHs of 2 antennas>
    """

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, checked as a new scenario is.

        Traffic that is stated one way replaces that stated the other way. A data sheet keeps its
        watts for any number of antennas.
        """
        if any(changes.get(name) is not None for name in TRAFFIC_ATTRIBUTES):
            changes = dict.fromkeys(TRAFFIC_ATTRIBUTES) | changes
        return type(self)(**{**dict(self), **keeping_data_sheet(self, changes)})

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

    def layout(self) -> Layout:
        """The RRHs and users, with notes on what was taken and assumed."""
        layout = neighbours.with_neighbours(self, self._bare_layout())
        notes = (*layout.notes, *propagation.assumptions(self, layout), *radio_notes(self))
        return layout._replace(notes=notes)

    def problem(self) -> Problem:
        """With traffic, it is one time slot at the peak that has a user."""
        if self.has_traffic:
            slots = peak_slots(self)
            return slots.problem(slots.draw_with_user(self.seed))
        layout = self._bare_layout()
        noise_w: Any = propagation.noise_power_w(self)
        if self.neighbour_load:
            noise_w += neighbours.interference_w(self, Receivers.of(self, layout.users))
        targets_db = [user.sinr_target_db for user in layout.users]
        return problem_of(self, layout, propagation.channels(self, layout), noise_w, targets_db)

    def _bare_layout(self) -> Layout:
        if not self.has_traffic:
            among_neighbours = self.neighbour_load and self.site_list
            return lay_out(self, neighbours.own_user_numbers(self) if among_neighbours else None)
        slots = peak_slots(self)
        if slots.fits:
            return slots.layout(slots.draw_with_user(self.seed))
        # The conventional network still has a result, so only `problem` refuses.
        layout = slots.layout(Slot.empty())
        warning = WarningNote("A time slot would hold more users than C-RAN can be planned for.")
        return layout._replace(notes=(*layout.notes, warning))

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
