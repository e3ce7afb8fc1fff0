"""What the meters show. Every power is a mean, in watts or else in the units of the export."""

from datetime import date
from typing import TYPE_CHECKING, Any

from engine.common.units import HOURS
from engine.common.validation import ValidatedModel

if TYPE_CHECKING:
    import pandas as pd


class Meter(ValidatedModel):
    """It draws idle + added × Σ ρ − (idle − asleep) × z, with z the mean of its cells'."""

    id: str
    cell_count: int
    asleep: float
    idle: float
    added: float
    asleep_is_guess: bool
    """Whether some cell of it never slept, and takes after its type."""
    offset_hours: float
    hours: int
    metered: float
    sleep_saving: float
    held_out_wmape: float | None
    fault: str
    """What its readings do that they should not, or else their worst day."""


class Saving(ValidatedModel):
    before: float
    metered: float
    """In the trial."""
    saving: float
    """Against what the trial's traffic would have used with no new sleep."""
    saving_share: float
    saving_share_interval: tuple[float, float]
    """95 %."""
    before_after_share: float
    """The plain fall from `before` to `metered`."""

    @property
    def is_noise(self) -> bool:
        return self.saving_share_interval[0] <= 0.0 <= self.saving_share_interval[1]


class SiteSaving(Saving):
    site: str


class Steps(ValidatedModel):
    """The five powers add up to the measured saving."""

    forecast: float
    hours_not_slept: float
    watts_not_as_modelled: float
    moved_to_covers: float
    """Beyond what the forecast allowed for."""
    outside_the_plan: float
    """What the meters of other cells saved."""
    planned_cell_hours: float
    """A day."""


class RollBack(ValidatedModel):
    cell: str
    cover: str
    hours: int
    """In which the cell slept and a cover was over its ceiling."""
    load: float
    ceiling: float
    time: str
    """Of the worst of them."""


class Trial(Saving):
    first_day: date
    days_before: int
    day_count: int
    load_change: float
    """As a share: of the traffic if that was counted, and otherwise of the block use."""
    moved: float
    """What the covering cells spent on the traffic that they took on, beyond its usual cost."""
    new_cell_hours: float
    """Asleep, a day."""
    baseline_cv_rmse: float
    baseline_bias: float
    """Both of the meters' hours, on days that were left out."""
    most_load: float
    sites: tuple[SiteSaving, ...]
    roll_back: tuple[RollBack, ...] | None
    """None without block use."""
    steps: Steps | None = None


class Energy(ValidatedModel):
    source: str
    unit: str
    """ "w", or empty."""
    level: str
    has_block_use: bool
    has_sleep: bool
    timezone: str
    first_day: date
    held_out_wmape: float | None
    """Σ |error| ÷ Σ energy, with each day left out in turn. None with only one day."""
    hourly_mean_wmape: float | None
    """The same for each meter's mean by hour of day."""
    meters: tuple[Meter, ...]
    metered: tuple[float | None, ...]
    modelled: tuple[float | None, ...]
    """Of all meters, by hour. In a trial, it is with no new sleep."""
    trial: Trial | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Energy of {len(self.meters):,} meters in {self.source}>"

    @property
    def worst_meters(self) -> list[Meter]:
        tested = (meter for meter in self.meters if meter.fault)
        return sorted(tested, key=lambda it: (it.fault[0].isdigit(), -(it.held_out_wmape or 0.0)))

    @property
    def sleep_saving_share(self) -> float | None:
        """What the counted sleep saves, of the energy without it."""
        saved = sum(meter.sleep_saving for meter in self.meters)
        return saved / (saved + sum(it.metered for it in self.meters)) if self.has_sleep else None

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data."""
        data = self.model_dump(mode="json")
        data["sleep_saving_share"] = self.sleep_saving_share
        if trial := self.trial:
            kwh = HOURS * trial.saving / 1000.0 if self.unit else None
            data["trial"] |= {"saving_kwh_per_day": kwh, "is_noise": trial.is_noise}
        return data

    def to_frame(self) -> "pd.DataFrame":
        """A row for each meter."""
        import pandas as pd

        return pd.DataFrame(map(dict, self.meters))
