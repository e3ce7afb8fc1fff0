"""A day's schedule: which RRHs are awake in each hour, and what that serves and saves."""

import math
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, create_model, model_validator

from engine.common.arrays import Bools
from engine.common.errors import InputError
from engine.common.phrases import counted, notebook_summary
from engine.common.units import HOURS
from engine.common.validation import ValidatedModel
from engine.optimise.power import POWER_PARTS

MAX_PROFILE_NAME, MAX_CURRENCY = 255, 8

Share = Annotated[float, Field(ge=0.0, le=1.0)]
MOST_LOAD = 4.0
# Of the scenario's peak. An hour that was edited may lie above it.
Load = Annotated[float, Field(ge=0.0, le=MOST_LOAD)]
Watts = Annotated[float, Field(ge=0.0)]
ClockHour = Annotated[int, Field(ge=0, lt=HOURS)]
Stress = Literal["traffic", "loss", "neighbours"]
Model = TypeVar("Model", bound=ValidatedModel)


def _with_every_part(model: type[Model]) -> type[Model]:
    """Give it a field for each later part of the power, which is 0 in a day stored without it."""
    later: Any = {part: (Watts, 0.0) for part in POWER_PARTS if part not in model.model_fields}
    return create_model(
        model.__name__, __base__=model, __module__=__name__, __doc__=model.__doc__, **later
    )


class ScheduledHour(ValidatedModel):
    """What an hour has in every schedule. A day that was stored without a figure has None."""

    hour: int
    load: Load
    """As a share of the peak."""
    active_rrhs: tuple[bool, ...]
    """(N,). Each is awake for the whole hour."""
    served_user_share: Share
    """With traffic, each user counts by its rate."""
    asked_share: Share | None = None
    """With traffic, this is `serve` times what the conventional network serves with all awake."""
    covered_share: Share | None = None
    """Of the map's area, above the schedule's `level_dbm`."""
    traffic_mbps: Annotated[float, Field(ge=0.0)] | None = None
    mean_power_w: Watts
    always_on_power_w: Watts
    """The mean with every RRH awake, for the same users."""
    short_of_service: dict[Stress, bool] = Field(default_factory=dict)
    """For each stress that was tried, whether the hour would then serve too few."""
    short_of_coverage: bool = False
    """Whether it would keep too little of the area under more loss."""


@_with_every_part
class Hour(ScheduledHour):
    """Of C-RAN. Every number is from fresh draws, which played no part in choosing the RRHs."""

    user_count: int
    """With traffic, the mean of a time slot, rounded."""
    reachable: bool
    """False if even all the RRHs fall short of the share asked for. Then all are awake."""
    draws: int
    served_user_share_interval: tuple[Share, Share]
    power_draws: int
    """The first so many of the draws are planned in full, and give the powers."""
    fronthaul_power_w: Watts
    amplifier_power_w: Watts
    static_power_w: Watts
    saving_margin_w: Watts
    """Half the width of the 95 % interval of `always_on_power_w` less `mean_power_w`."""
    power_margin_w: Watts | None = None
    """The same of `mean_power_w` itself, with traffic."""
    power_over_alpha_w: tuple[Watts, Watts] | None = None
    """The same plans at α = 0 and at α = 1, for radios that have an idle power."""


class Timetable(ValidatedModel):
    """One network's day. With no hours, its energies are NaN."""

    hours: tuple[ScheduledHour, ...]
    """From midnight."""

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        in_order = [each.hour for each in self.hours] in ([], list(range(HOURS)))
        if not in_order or len({len(each.active_rrhs) for each in self.hours}) > 1:
            raise InputError("A schedule has the hours 0 to 23, each with the same RRHs.", "hours")
        return self

    @property
    def awake(self) -> Bools:
        """(24, N)."""
        return np.array([each.active_rrhs for each in self.hours], np.bool_)

    @property
    def switches(self) -> list[int]:
        """How often each RRH wakes or goes to sleep in a day."""
        return switches(self.awake) if self.hours else []

    @property
    def energy_kwh_per_day(self) -> float:
        return _kwh([each.mean_power_w for each in self.hours])

    @property
    def always_on_kwh_per_day(self) -> float:
        return _kwh([each.always_on_power_w for each in self.hours])

    @property
    def saving_kwh_per_day(self) -> float:
        return self.always_on_kwh_per_day - self.energy_kwh_per_day

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data."""
        totals = ("energy_kwh_per_day", "always_on_kwh_per_day", "saving_kwh_per_day")
        by_day = {name: getattr(self, name) if self.hours else None for name in totals}
        return {**by_day, "switches": self.switches, **self.model_dump(mode="json")}


class Schedule(Timetable):
    """Its own hours and energies are C-RAN's."""

    serve: Share
    """The share of users that each hour was to serve."""
    hours: tuple[Hour, ...]
    """From midnight. Empty if only the conventional network has been scheduled."""
    profile: str = Field("", max_length=MAX_PROFILE_NAME)
    """Where the loads came from, in words."""
    conventional: Timetable | None = None
    """With traffic: the same RRHs as cells of their own, under the same traffic."""
    cells: tuple[str, ...] = ()
    """Each RRH's cell id, or else its name, in the order of `active_rrhs`."""
    matched_cells: int | None = None
    """How many have a curve of their own from an export that names its cells."""
    sleep_hours: tuple[ClockHour, ...] = tuple(range(HOURS))
    level_dbm: float | None = None
    """The level that counts as covered."""
    always_on_covered_share: Share | None = None
    currency: str = Field("", max_length=MAX_CURRENCY)

    def __repr__(self) -> str:
        if (conventional := self.conventional) is None:
            return (
                f"<Schedule: {self.energy_kwh_per_day:.4g} kWh a day, against "
                f"{self.always_on_kwh_per_day:.4g} with every RRH awake>"
            )
        as_cran = f", {self.energy_kwh_per_day:.4g} as C-RAN" if self.hours else ""
        return (
            f"<Schedule: {conventional.always_on_kwh_per_day:.4g} kWh a day all awake, "
            f"{conventional.energy_kwh_per_day:.4g} with sleep{as_cran}>"
        )

    __str__ = __repr__

    def _repr_html_(self) -> str:
        rows = {
            f"{each.hour:02}:00": f"{sum(each.active_rrhs)} of "
            f"{counted(len(each.active_rrhs), 'RRH')} awake, {each.mean_power_w:,.1f} W, "
            f"{each.served_user_share:.1%} served"
            + (f" in {each.draws} draws" if isinstance(each, Hour) else "")
            for each in self.foremost.hours
        }
        note = "The hours are the conventional network's." if self.conventional else ""
        return notebook_summary(repr(self).strip("<>"), rows, note)

    @model_validator(mode="after")
    def _check_networks(self) -> Self:
        tables = [self.conventional] if self.conventional else []
        if self.hours or not tables:
            tables.append(self)
        if not all(each.hours for each in tables) or len({it.awake.shape for it in tables}) > 1:
            raise InputError("A schedule has the hours 0 to 23, each with the same RRHs.", "hours")
        return self

    @property
    def foremost(self) -> Timetable:
        """The one that an operator can apply now, if there is such a one."""
        return self.conventional or self

    @property
    def saving_margin_kwh_per_day(self) -> float:
        """Without traffic, hours share their draws, so their margins are added in full."""
        margins_w = [each.saving_margin_w for each in self.hours]
        return _independent_kwh(margins_w) if self.conventional else _kwh(margins_w)

    @property
    def energy_margin_kwh_per_day(self) -> float:
        """With traffic: half the width of the 95 % interval of `energy_kwh_per_day`."""
        return _independent_kwh([each.power_margin_w or 0.0 for each in self.hours])

    @property
    def energy_over_alpha_kwh_per_day(self) -> tuple[float, float] | None:
        """At α = 0 and at α = 1."""
        ends_w = [each.power_over_alpha_w for each in self.hours if each.power_over_alpha_w]
        if not ends_w:
            return None
        return _kwh([low for low, _ in ends_w]), _kwh([high for _, high in ends_w])

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data. `conventional` is there only with traffic."""
        data = super().to_dict()
        data["saving_margin_kwh_per_day"] = self.saving_margin_kwh_per_day if self.hours else None
        del data["conventional"]
        if self.conventional:
            ends = self.energy_over_alpha_kwh_per_day
            data["energy_over_alpha_kwh_per_day"] = ends and list(ends)
            data["conventional"] = self.conventional.to_dict()
        return data


def _kwh(hourly_w: list[float]) -> float:
    return sum(hourly_w) / 1000.0 if hourly_w else math.nan


def _independent_kwh(margins_w: list[float]) -> float:
    return math.hypot(*margins_w) / 1000.0 if margins_w else math.nan


def switches(awake: Bools) -> list[int]:
    """Of each RRH in a day. awake: (24, N)."""
    return (awake != np.roll(awake, 1, axis=0)).sum(axis=0).tolist()


def sleep_spans(awake: Bools) -> list[tuple[int, int]]:
    """The first hour and the length of each of one RRH's sleeps. awake: (24,)."""
    if not awake.any():
        return [(0, HOURS)]
    starts = np.flatnonzero(~awake & np.roll(awake, 1)).tolist()
    return [(start, int(np.roll(awake, -start).argmax())) for start in starts]
