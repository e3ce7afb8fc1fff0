"""A day's schedule: which RRHs are awake in each hour, and what that serves and saves."""

from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import Field, create_model, model_validator

from engine.arrays import Bools
from engine.errors import InputError
from engine.phrases import counted, notebook_summary
from engine.power import POWER_PARTS
from engine.units import HOURS
from engine.validation import ValidatedModel

MAX_PROFILE_NAME = 255

Share = Annotated[float, Field(ge=0.0, le=1.0)]
Watts = Annotated[float, Field(ge=0.0)]
Model = TypeVar("Model", bound=ValidatedModel)


def _with_every_part(model: type[Model]) -> type[Model]:
    """Give it a field for each later part of the power, which is 0 in a day stored without it."""
    later: Any = {part: (Watts, 0.0) for part in POWER_PARTS if part not in model.model_fields}
    return create_model(
        model.__name__, __base__=model, __module__=__name__, __doc__=model.__doc__, **later
    )


@_with_every_part
class Hour(ValidatedModel):
    """Every number is from fresh draws, which played no part in choosing the RRHs."""

    hour: int
    load: Share
    """As a share of the peak."""
    user_count: int
    active_rrhs: tuple[bool, ...]
    """(N,). Each draws its active power for the whole hour."""
    reachable: bool
    """False if even all the RRHs fall short of the share asked for. Then all are awake."""
    draws: int
    served_user_share: Share
    served_user_share_interval: tuple[Share, Share]
    power_draws: int
    """The first so many of the draws are planned in full, and give the powers."""
    mean_power_w: Watts
    fronthaul_power_w: Watts
    amplifier_power_w: Watts
    static_power_w: Watts
    always_on_power_w: Watts
    """The mean with every RRH awake, on the same draws."""
    saving_margin_w: Watts
    """Half the width of the 95 % interval of the difference between the two."""


class Schedule(ValidatedModel):
    serve: Share
    """The share of users that each hour was to serve."""
    hours: tuple[Hour, ...]
    """From midnight."""
    profile: str = Field("", max_length=MAX_PROFILE_NAME)
    """Where the loads came from, in words."""

    def __repr__(self) -> str:
        return (
            f"<Schedule: {self.energy_kwh_per_day:.4g} kWh a day, against "
            f"{self.always_on_kwh_per_day:.4g} with every RRH awake>"
        )

    __str__ = __repr__

    def _repr_html_(self) -> str:
        rows = {
            f"{each.hour:02}:00": f"{sum(each.active_rrhs)} of {len(each.active_rrhs)} RRHs awake, "
            f"{each.mean_power_w:,.1f} W, {each.served_user_share:.1%} of "
            f"{counted(each.user_count, 'user')} served in {each.draws} draws"
            for each in self.hours
        }
        return notebook_summary(repr(self).strip("<>"), rows)

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        in_order = [each.hour for each in self.hours] == list(range(HOURS))
        if not in_order or len({len(each.active_rrhs) for each in self.hours}) > 1:
            raise InputError("A schedule has the hours 0 to 23, each with the same RRHs.", "hours")
        return self

    @property
    def awake(self) -> Bools:
        """(24, N)."""
        return np.array([each.active_rrhs for each in self.hours])

    @property
    def switches(self) -> list[int]:
        """How often each RRH wakes or goes to sleep in a day."""
        return (self.awake != np.roll(self.awake, 1, axis=0)).sum(axis=0).tolist()

    @property
    def energy_kwh_per_day(self) -> float:
        return sum(each.mean_power_w for each in self.hours) / 1000.0

    @property
    def always_on_kwh_per_day(self) -> float:
        return sum(each.always_on_power_w for each in self.hours) / 1000.0

    @property
    def saving_kwh_per_day(self) -> float:
        return self.always_on_kwh_per_day - self.energy_kwh_per_day

    @property
    def saving_margin_kwh_per_day(self) -> float:
        """Hours share their draws, so their margins are added in full."""
        return sum(each.saving_margin_w for each in self.hours) / 1000.0

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data."""
        totals = ("energy", "always_on", "saving", "saving_margin")
        by_day = {f"{name}_kwh_per_day": getattr(self, f"{name}_kwh_per_day") for name in totals}
        return {**by_day, "switches": self.switches, **self.model_dump(mode="json")}


def sleep_spans(awake: Bools) -> list[tuple[int, int]]:
    """The first hour and the length of each of one RRH's sleeps. awake: (24,)."""
    if not awake.any():
        return [(0, HOURS)]
    starts = np.flatnonzero(~awake & np.roll(awake, 1)).tolist()
    return [(start, int(np.roll(awake, -start).argmax())) for start in starts]
