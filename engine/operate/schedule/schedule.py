"""The schedule of a day or a week: who is awake in each hour, and what that serves and saves."""

import math
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from engine.common.arrays import Bools
from engine.common.errors import InputError
from engine.common.phrases import counted, notebook_summary
from engine.common.units import HOURS
from engine.common.validation import ValidatedModel
from engine.operate.account import Account
from engine.operate.operation import Stress
from engine.operate.period import WEEK_HOURS, clock, switches

if TYPE_CHECKING:
    import pandas as pd

MAX_PROFILE_NAME, MAX_CURRENCY = 255, 8

Share = Annotated[float, Field(ge=0.0, le=1.0)]
MOST_LOAD = 4.0
# Of the scenario's peak. An hour that was edited may lie above it.
Load = Annotated[float, Field(ge=0.0, le=MOST_LOAD)]
Watts = Annotated[float, Field(ge=0.0)]
PeriodHour = Annotated[int, Field(ge=0, lt=WEEK_HOURS)]


class CellChange(ValidatedModel):
    """A cell's load, and the rate of its site's own users, under the busiest traffic of an hour."""

    cell: str
    load: float
    always_on_load: float
    rate_mbps: float | None
    always_on_rate_mbps: float | None


class Sleeper(ValidatedModel):
    """A conventional cell that sleeps in some hours. Its figures are of those hours."""

    row: int
    """In `cells` and `active_rrhs`."""
    cell: str
    covered_by: tuple[str, ...]
    cover_shares: tuple[float, ...]
    """Of its traffic, the largest first."""
    cover_rows: tuple[int, ...]
    """Of the first, and of any other that takes a tenth or more."""
    hours_asleep: int
    saving_kwh: float
    """Its share of the network's saving over the period, net of what the covers add."""
    cover_fullest_load: float
    """The highest load of any of those."""
    rate_mbps: float | None
    always_on_rate_mbps: float | None
    """Of its site's own users, in the hour in which they are slowest."""
    always_on_most_load: float
    always_on_cover_most_load: float


class Rule(Sleeper):
    """In TS 28.541's terms. The thresholds are shares of the blocks."""

    watches: tuple[str, ...]
    """The covers whose loads it goes by. `cover_rows` has their rows."""
    sleep_below_own_load: Share
    sleep_below_cover_load: Share
    wake_above_cover_load: Share
    windows: str
    sleep_hours: tuple[PeriodHour, ...]


class Overload(ValidatedModel):
    time: str
    cell: str
    load: float


class Replay(ValidatedModel):
    """What the rules do on the counters, step by step."""

    first_day: date | None
    day_count: int
    step_minutes: float
    is_left_out: bool
    """Whether these days had no part in making the rules that were replayed."""
    saving_kwh_per_day: float
    switches_per_day: float
    """Of all cells together."""
    overload_count: int
    overloads: tuple[Overload, ...]
    """The worst thousand of the steps in which a cell was over its ceiling, the worst first."""


class Easing(ValidatedModel):
    """What other guards would give, from a sample of the hours."""

    most_load: float
    keep_rate: float
    saving_share: float
    mean_rate_mbps: float
    slowest_share: float
    """The least, over sites and hours, of a site's user rate over its lowest today."""


class BandEnergy(ValidatedModel):
    """Over the period."""

    band: str
    cell_count: int
    kwh: float
    always_on_kwh: float
    cost: float
    always_on_cost: float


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
    """Of the area that is above the schedule's `level_dbm` with all awake."""
    traffic_mbps: Annotated[float, Field(ge=0.0)] | None = None
    mean_power_w: Watts
    always_on_power_w: Watts
    """As it runs today, for the same users: all awake, but for any sleep that counters show."""
    price_per_kwh: float | None = None
    mean_rate_mbps: float | None = None
    always_on_mean_rate_mbps: float | None = None
    """Volume over time, of all users."""
    fullest: CellChange | None = None
    """Of the conventional network: its fullest cell."""
    short_of_service: dict[Stress, bool] = Field(default_factory=dict)
    """For each stress that was tried, whether the hour would then serve too few."""
    short_of_coverage: bool = False
    """Whether it would keep too little of the area under more loss."""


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
    baseband_power_w: Watts
    """With traffic, ports and baseband are left out, as they are of the conventional network."""
    saving_margin_w: Watts
    """Half the width of the 95 % interval of `always_on_power_w` less `mean_power_w`."""
    power_margin_w: Watts | None = None
    """The same of `mean_power_w` itself, with traffic."""
    power_over_alpha_w: tuple[Watts, Watts] | None = None
    """The same plans at α = 0 and at α = 1, for radios that have an idle power."""


_PERIODS = [list(range(HOURS)), list(range(WEEK_HOURS))]
_SAME_HOURS = "A schedule has the hours of a day or a week, each with the same RRHs."


class Timetable(ValidatedModel):
    """One network's day or week. With no hours, its energies are NaN."""

    hours: tuple[ScheduledHour, ...]
    """From midnight, and in a week from Monday's."""
    sleepers: tuple[Sleeper, ...] = ()
    bands: tuple[BandEnergy, ...] = ()

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        in_order = [each.hour for each in self.hours] in ([], *_PERIODS)
        if not in_order or len({len(each.active_rrhs) for each in self.hours}) > 1:
            raise InputError(_SAME_HOURS, "hours")
        return self

    @property
    def awake(self) -> Bools:
        """(H, N)."""
        return np.array([each.active_rrhs for each in self.hours], np.bool_)

    @property
    def switches(self) -> list[int]:
        """How often each RRH wakes or goes to sleep in a day, or in a week's worst day."""
        return switches(self.awake).max(axis=0).tolist() if self.hours else []

    @property
    def always_asleep(self) -> list[int]:
        """The rows of the cells that sleep in every hour, which are candidates for removal."""
        return np.flatnonzero(~self.awake.any(axis=0)).tolist() if self.hours else []

    def cost_per_day(self, power: str, usual_price: float) -> float:
        """Of one of the hours' fields of power."""
        prices = [
            usual_price if it.price_per_kwh is None else it.price_per_kwh for it in self.hours
        ]
        return _kwh(
            [getattr(it, power) * price for it, price in zip(self.hours, prices, strict=True)]
        )

    def to_frame(self) -> "pd.DataFrame":
        """A row for each hour."""
        import pandas as pd

        rows = [each.model_dump(exclude={"active_rrhs"}) for each in self.hours]
        return pd.json_normalize(rows, sep="_").assign(awake=self.awake.sum(axis=1))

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
    most_load: Share | None = None
    keep_rate: Share | None = None
    """With traffic, the other two guards."""
    hours: tuple[Hour, ...]
    """From midnight. Empty if only the conventional network has been scheduled."""
    profile: str = Field("", max_length=MAX_PROFILE_NAME)
    """Where the loads came from, in words."""
    conventional: Timetable | None = None
    """With traffic: the same RRHs as cells of their own, under the same traffic."""
    carrier_shutdown: Timetable | None = None
    """The same, with only capacity cells asleep."""
    capacity_cells: tuple[int, ...] = ()
    """Their rows."""
    rules: tuple[Rule, ...] = ()
    never_asleep: dict[str, str] = Field(default_factory=dict)
    """For each capacity cell that has no rule, why."""
    replay: Replay | None = None
    easings: tuple[Easing, ...] = ()
    whole: bool = False
    """Whether it is of every listed cell, and not of the scenario's cluster."""
    cells: tuple[str, ...] = ()
    """Each RRH's cell id, or else its name, in the order of `active_rrhs`."""
    matched_cells: int | None = None
    """How many have a curve of their own from an export that names its cells."""
    sleep_hours: tuple[PeriodHour, ...] = tuple(range(HOURS))
    level_dbm: float | None = None
    """The level that counts as covered."""
    always_on_covered_share: Share | None = None
    currency: str = Field("", max_length=MAX_CURRENCY)
    timezone: str = ""
    """Empty for the network's local time."""
    day_share: Share = 1.0
    """Of a year's days, those that it stands for."""
    counted_sleep: bool = False
    """Whether today's energy includes sleep that the counters show."""
    account: Account = Account()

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
            clock(each.hour, len(self.foremost.hours)): f"{sum(each.active_rrhs)} of "
            f"{counted(len(each.active_rrhs), 'RRH')} awake, {each.mean_power_w:,.1f} W, "
            f"{each.served_user_share:.1%} served"
            + (f" in {each.draws} draws" if isinstance(each, Hour) else "")
            for each in self.foremost.hours
        }
        note = "The hours are the conventional network's." if self.conventional else ""
        return notebook_summary(repr(self).strip("<>"), rows, note)

    @model_validator(mode="after")
    def _check_networks(self) -> Self:
        tables = [each for each in (self.conventional, self.carrier_shutdown) if each]
        if self.hours or not tables:
            tables.append(self)
        if not all(each.hours for each in tables) or len({it.awake.shape for it in tables}) > 1:
            raise InputError(_SAME_HOURS, "hours")
        return self

    @property
    def foremost(self) -> Timetable:
        """The one that an operator can apply now, if there is such a one."""
        return (self.carrier_shutdown if self.capacity_cells else None) or self.conventional or self

    @property
    def saving_margin_kwh_per_day(self) -> float:
        """Without traffic, hours share their draws, so their margins are added in full."""
        margins_w = [each.saving_margin_w for each in self.hours]
        sampled = _independent_kwh(margins_w) if self.conventional else _kwh(margins_w)
        return math.hypot(sampled, self.fit_margin_kwh_per_day(self))

    def fit_margin_kwh_per_day(self, timetable: Timetable) -> float:
        """Half the 95 % interval of a saving, from the fit of the radios. 0 if none is fitted."""
        match = self.account.match
        return _kwh([match.saving_margin_w(timetable.awake)]) if match and timetable.hours else 0.0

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
        del data["conventional"], data["carrier_shutdown"]
        data["warnings"] = list(self.account.warnings)
        data["always_asleep"] = self._always_asleep(self)
        for name in ("conventional", "carrier_shutdown"):
            if timetable := getattr(self, name):
                data[name] = timetable.to_dict() | {"always_asleep": self._always_asleep(timetable)}
                data[name]["saving_margin_kwh_per_day"] = self.fit_margin_kwh_per_day(timetable)
        if self.conventional:
            ends = self.energy_over_alpha_kwh_per_day
            data["energy_over_alpha_kwh_per_day"] = ends and list(ends)
            gain_kwh = self.conventional.energy_kwh_per_day - self.energy_kwh_per_day
            data["cran_gain_kwh_per_day"] = gain_kwh if self.hours else None
        return data

    def _always_asleep(self, timetable: Timetable) -> list[str]:
        return [self.cells[row] for row in timetable.always_asleep] if self.cells else []


def _kwh(hourly_w: list[float]) -> float:
    return sum(hourly_w) / 1000.0 * HOURS / len(hourly_w) if hourly_w else math.nan


def _independent_kwh(margins_w: list[float]) -> float:
    return math.hypot(*margins_w) / 1000.0 * HOURS / len(margins_w) if margins_w else math.nan
