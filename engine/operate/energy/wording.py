"""The meters and a trial in words and in tables, for every medium."""

from collections import Counter
from typing import NamedTuple

from engine.common.phrases import counted, listed
from engine.common.units import HOURS
from engine.operate.energy.result import Energy, Meter, Saving, Trial
from engine.operate.period import zone_in_words
from engine.reports.amounts import Energies, kwh
from engine.reports.wording import adding_up, rounded

_WORST_COUNT = 10
# ASHRAE Guideline 14 asks this of a baseline of hours.
_MOST_CV_RMSE = 0.3


class Table(NamedTuple):
    title: str
    caption: str
    rows: list[dict[str, str]]
    text_columns: int = 1


def share(value: float | None, sign: str = "") -> str:
    return "–" if value is None else f"{100.0 * value:{sign}z.1f} %".replace("-", "−")


def daily(result: Energy, power: float) -> str:
    return kwh(HOURS * power / 1000.0) if result.unit else f"{rounded(HOURS * power)} units"


def _interval(saving: Saving) -> str:
    low, high = saving.saving_share_interval
    return f"{share(low)[:-2]} to {share(high)}"


def conclusion(result: Energy) -> str:
    if trial := result.trial:
        if trial.is_noise:
            return (
                "The trial's saving cannot be told from noise: adjusted for traffic, it lies "
                f"anywhere from {_interval(trial)}."
            )
        verb = "saved" if trial.saving > 0.0 else "saved nothing, and cost"
        return (
            f"Adjusted for traffic, the trial {verb} {share(abs(trial.saving_share))}, which is "
            f"{daily(result, abs(trial.saving))} a day. With 95 % confidence, the saving is "
            f"{_interval(trial)}."
        )
    meters = counted(len(result.meters), "meter")
    if result.held_out_wmape is None:
        return f"Fitted {meters}. With one day, none could be left out to test the fit."
    return (
        f"On days that were left out, the fit matches {meters} to {share(result.held_out_wmape)}. "
        f"A plain mean by hour is {share(result.hourly_mean_wmape)} off."
    )


def in_brief(result: Energy) -> str:
    if trial := result.trial:
        return "Within noise" if trial.is_noise else f"Saved {share(trial.saving_share)}"
    return f"Error {share(result.held_out_wmape)}"


def answers(result: Energy) -> list[tuple[str, str, str, list[str]]]:
    """Each has a title, a figure, a saving or none, and details."""
    plain = f"Against {share(result.hourly_mean_wmape)} for a plain mean by hour of day"
    fit = (
        "Error of the fit",
        share(result.held_out_wmape),
        "",
        ["On days that were left out", plain]
        if result.held_out_wmape is not None
        else ["Untested"],
    )
    if trial := result.trial:
        was, now = (daily(result, it) for it in (trial.before, trial.metered))
        adjusted = [f"{daily(result, trial.saving)} a day", f"{_interval(trial)} (95 %)"]
        details = [
            f"From {was} a day to {now}",
            f"Traffic changed by {share(trial.load_change, '+')}",
        ]
        return [
            ("Saving, adjusted for traffic", share(trial.saving_share), "", adjusted),
            ("Plain before and after", share(trial.before_after_share), "", details),
            fit,
        ]
    metered, saved = (
        sum(getattr(it, name) for it in result.meters) for name in ("metered", "sleep_saving")
    )
    whose = f"{counted(len(result.meters), 'meter')}, by {result.level}"
    of_sleep = [
        f"{daily(result, saved)} a day" if result.has_sleep else "No time asleep was counted"
    ]
    return [
        ("Metered, a day", daily(result, metered), "", [whose]),
        fit,
        ("Sleep already saves", share(result.sleep_saving_share), "", of_sleep),
    ]


def cautions(result: Energy) -> list[str]:
    found, trial = list(result.warnings), result.trial
    if trial and trial.roll_back:
        cells = listed([each.cell for each in trial.roll_back])
        found.append(f"Roll back {cells}: a covering cell passed its ceiling.")
    if trial and trial.baseline_cv_rmse > _MOST_CV_RMSE:
        found.append("The days before fit too badly to be a sound baseline.")
    return found


def findings(result: Energy) -> list[str]:
    offsets = Counter(meter.offset_hours for meter in result.meters).most_common()
    found = _trial_findings(result, result.trial) if result.trial else []
    if any(hours for hours, _ in offsets):
        each = [f"{hours:+g} h at {counted(count, 'meter')}" for hours, count in offsets if hours]
        found.append(f"To match the loads, the energy's stamps were moved by {listed(each)}.")
    if guessed := sum(meter.asleep_is_guess for meter in result.meters):
        found.append(
            f"At {counted(guessed, 'meter')}, a cell was never seen asleep, so the power asleep is "
            "a guess, from any others of its type that slept."
        )
    if not result.unit:
        found.append("The energy has no unit, so powers are in the export's own.")
    if not result.has_block_use:
        found.append("With no block use, the added power is that of a cell's peak traffic.")
    return [*found, *result.notes, zone_in_words(result.timezone)]


def _trial_findings(result: Energy, trial: Trial) -> list[str]:
    baseline = trial.metered + trial.saving
    found = [
        f"The trial has {counted(trial.day_count, 'day')} from {trial.first_day}, against "
        f"{trial.days_before} before. Cells slept {trial.new_cell_hours:z,.0f} more hours a day.",
        f"Before and after differs from the saving because traffic changed by "
        f"{share(trial.load_change, '+')}. With no new sleep, that alone would have changed the "
        f"energy by {share(baseline / trial.before - 1.0, '+')}.",
        f"The saving is net of {daily(result, trial.moved)} a day, which the sleeping cells' "
        "traffic cost more on the cells that covered them.",
        f"On days that were left out, the baseline's hours have a CV(RMSE) of "
        f"{share(trial.baseline_cv_rmse)}, and a bias of {share(trial.baseline_bias, '+')}.",
    ]
    if trial.roll_back == ():
        found.append(f"No covering cell passed its ceiling of {100 * trial.most_load:.0f} %.")
    return found


def tables(result: Energy) -> list[Table]:
    """Those that have rows."""
    worst = [
        {"Meter": it.id, "What it shows": it.fault, **_meter_texts(result, it)}
        for it in result.worst_meters[:_WORST_COUNT]
    ]
    caption = "A meter that strays from its own fit may have a fault that is worth a visit."
    found = _trial_tables(result, result.trial) if result.trial else []
    return [it for it in (*found, Table("The worst meters", caption, worst, 2)) if it.rows]


def meter_table(result: Energy) -> Table:
    rows = [{"Meter": it.id, **_meter_texts(result, it)} for it in result.meters]
    return Table("Every meter", "A power asleep with ≈ is a guess.", rows)


def _meter_texts(result: Energy, meter: Meter) -> dict[str, str]:
    unit = " (W)" if result.unit else ""
    return {
        "Error": share(meter.held_out_wmape),
        f"Asleep{unit}": "≈ " * meter.asleep_is_guess + rounded(meter.asleep),
        f"Idle{unit}": rounded(meter.idle),
        f"Added{unit}": rounded(meter.added),
        "Offset (h)": f"{meter.offset_hours:g}",
    }


def _step_table(trial: Trial) -> Table:
    if (steps := trial.steps) is None:
        return Table("", "", [])
    changes = {
        "Hours that were not slept": steps.hours_not_slept,
        "Watts that were not as modelled": steps.watts_not_as_modelled,
        "Energy that moved to the covering cells": steps.moved_to_covers,
        **({"Cells outside the plan": steps.outside_the_plan} if steps.outside_the_plan else {}),
    }
    shown = Energies(HOURS * max(steps.forecast, abs(trial.saving)) / 100.0)
    parts = {"Forecast": steps.forecast, **changes}
    amounts = adding_up([HOURS * it / 1e3 for it in parts.values()], shown.decimals)
    rows = [
        {"Step": name, "Saving a day": "+" * (name in changes and it > 0) + shown.of(it)}
        for name, it in zip(parts, amounts, strict=True)
    ]
    rows.append({"Step": "Measured", "Saving a day": shown.of(HOURS * trial.saving / 1e3)})
    caption = (
        "The forecast is the schedule that the days before give. In it, cells sleep "
        f"{steps.planned_cell_hours:,.0f} hours a day. They slept {trial.new_cell_hours:z,.0f}."
    )
    return Table("From forecast to measured", caption, rows)


def _trial_tables(result: Energy, trial: Trial) -> list[Table]:
    roll_back = [
        {
            "Cell": each.cell,
            "Cover": each.cover,
            "Worst hour": each.time,
            "Its load": share(each.load),
            "Ceiling": share(each.ceiling),
            "Hours over": str(each.hours),
        }
        for each in trial.roll_back or ()
    ]
    sites = [
        {
            "Site": site.site,
            "Verdict": "Within noise"
            if site.is_noise
            else "Saved"
            if site.saving > 0
            else "Used more",
            "Saving": share(site.saving_share),
            "95 % interval": _interval(site),
            "A day": daily(result, site.saving),
            "Before and after": share(site.before_after_share),
        }
        for site in sorted(trial.sites, key=lambda site: -site.saving)
    ]
    return [
        _step_table(trial),
        Table("Cells to roll back", "While each slept, a cover passed its ceiling.", roll_back, 3),
        Table("The saving at each site", "By chance, one interval in twenty misses.", sites, 2),
    ]
