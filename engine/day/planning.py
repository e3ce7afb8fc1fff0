"""Plan a day: choose each hour's RRHs on some draws, and report on others."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from engine.analysis.intervals import served_share_interval, student_quantile
from engine.arrays import Bools
from engine.assessment.assess import FIRST_CHOOSING_DRAW, is_single_draw
from engine.day.choice import HourChoice
from engine.day.draws import Draws, draws_for
from engine.day.schedule import MAX_PROFILE_NAME, Hour, Schedule, Share, sleep_spans
from engine.errors import InputError
from engine.io.loading import report_notes
from engine.io.profiles import DEFAULT_PROFILE, load_profile
from engine.power import POWER_PARTS, PowerModel
from engine.scenario.scenario import Scenario, check_is_scenario
from engine.units import HOURS
from engine.validation import ValidatedModel, parameter
from engine.warmup import prepare

DEFAULT_SERVE = 0.98
# So an RRH switches at most four times a day.
MOST_SLEEPS_PER_DAY = 2
_USERS_FOR_SERVICE, _USERS_FOR_POWER = 3000, 150


class DayRequest(ValidatedModel):
    loads: tuple[Share, ...] = Field(min_length=HOURS, max_length=HOURS)
    """Of the peak, from midnight."""
    serve: float = parameter(DEFAULT_SERVE, "Serve", "The share of users.", (0.5, 1.0))
    profile: str = Field("", max_length=MAX_PROFILE_NAME)
    """Where the loads came from, in words."""


class DayProgress(NamedTuple):
    done: int
    steps: int
    schedule: Schedule | None = None


def schedule(
    scenario: Scenario,
    profile: str | Path | Sequence[float] = DEFAULT_PROFILE,
    serve: float = DEFAULT_SERVE,
    load_column: str | None = None,
    **export: Any,
) -> Schedule:
    """For each hour, the active RRHs of least mean power that serve the share `serve` of users.

    The scenario's users are those of the peak hour. `profile` is "earth", "5g", 24 loads from
    midnight, or a traffic export, in which `load_column` picks one of several. An export also
    takes `time_column`, `cell_column`, `load_unit`, `sheet`, `encoding` and `where`.

    >>> import engine
    >>> scenario = engine.Scenario(user_count=4, antennas_per_rrh=4).with_radio("micro")
    >>> day = engine.schedule(scenario, profile=[1] * 6 + [4] * 18)
    >>> [sum(day.hours[hour].active_rrhs) for hour in (3, 20)], day.saving_kwh_per_day > 3
    ([1, 2], True)
    """
    load = load_profile(profile, load_column=load_column, **export)
    report_notes(load.notes, None)
    request = DayRequest(loads=load.loads, serve=serve, profile=load.name)
    finished = deque(plan_day(scenario, request), maxlen=1)[0].schedule
    assert finished is not None
    return finished


def check_can_schedule(scenario: Scenario) -> None:
    check_is_scenario(scenario)
    if is_single_draw(scenario):
        raise InputError(
            "Imported channels are a single draw, and a schedule has to be tried on many. "
            "Use a site list or levels instead.",
            "channel_data",
        )


def user_count_at(scenario: Scenario, load: float) -> int:
    return max(1, round(load * scenario.user_count))


def plan_day(scenario: Scenario, request: DayRequest) -> Iterator[DayProgress]:
    """The last progress has the schedule."""
    check_can_schedule(scenario)
    prepare("search")
    power = PowerModel.of(scenario.problem())
    counts = [user_count_at(scenario, load) for load in request.loads]
    busiest_first = sorted(set(counts), reverse=True)
    steps, chosen, busier = len(busiest_first) + HOURS, {}, None
    choosing = Draws(scenario, FIRST_CHOOSING_DRAW)
    for done, count in enumerate(busiest_first):
        yield DayProgress(done, steps)
        choice = HourChoice(choosing, count, request.serve, power.wake_cost_w)
        chosen[count] = busier = choice.choose(busier)
    del choosing, choice

    everything = np.ones(len(power.wake_cost_w), np.bool_)
    awake = _with_few_switches(
        np.array([everything if chosen[n] is None else chosen[n] for n in counts])
    )
    # Hours with the same users and RRHs share the work.
    report = cache(partial(_report, Draws(scenario, 0), power))
    hours: dict[int, Hour] = {}
    for hour in sorted(range(HOURS), key=lambda hour: -counts[hour]):
        yield DayProgress(len(busiest_first) + len(hours), steps)
        hours[hour] = Hour(
            hour=hour,
            load=request.loads[hour],
            reachable=chosen[counts[hour]] is not None,
            **report(counts[hour], tuple(awake[hour].tolist())),
        )
    in_order = [hours[hour] for hour in range(HOURS)]
    finished = Schedule(serve=request.serve, hours=in_order, profile=request.profile)
    yield DayProgress(steps, steps, finished)


def _with_few_switches(awake: Bools) -> Bools:
    """Keep each RRH awake through all but its longest sleeps. awake: (24, N)."""
    for column in awake.T:
        longest_first = sorted(sleep_spans(column), key=lambda span: -span[1])
        for start, length in longest_first[MOST_SLEEPS_PER_DAY:]:
            column[(start + np.arange(length)) % HOURS] = True
    return awake


def _report(
    fresh: Draws, power: PowerModel, user_count: int, active_rrhs: tuple[bool, ...]
) -> dict[str, Any]:
    """The fields of an `Hour` that come from fresh draws."""
    draws, awake = draws_for(_USERS_FOR_SERVICE, user_count, 40, 1000), np.array(active_rrhs)
    planned = draws_for(_USERS_FOR_POWER, user_count, 8 if user_count <= 32 else 4, 24)
    sets = [awake] if awake.all() else [awake, np.ones_like(awake)]
    cases = [(number, each) for each in sets for number in range(planned)]
    with fresh.plans(user_count, cases) as plans:
        # This is mostly Python, and the plans are mostly not, so they overlap well.
        served = [fresh.served(number, user_count, awake) for number in range(draws)]
        by_case_w = [
            list((plan_w | {"static_power_w": power.static_w(each[None])}).values())
            for (_, each), plan_w in zip(cases, plans, strict=True)
        ]
    shares = np.array(served) / user_count
    by_set_w = np.reshape(by_case_w, (len(sets), planned, len(POWER_PARTS)))
    parts_w, always_on_w = by_set_w[0], by_set_w[-1].sum(axis=1)
    spread_w = np.std(always_on_w - parts_w.sum(axis=1), ddof=1)
    return {
        "user_count": user_count,
        "active_rrhs": active_rrhs,
        "draws": draws,
        "served_user_share": shares.mean(),
        "served_user_share_interval": served_share_interval(shares, user_count),
        "power_draws": planned,
        "mean_power_w": parts_w.sum(axis=1).mean(),
        **dict(zip(POWER_PARTS, parts_w.mean(axis=0), strict=True)),
        "always_on_power_w": always_on_w.mean(),
        "saving_margin_w": student_quantile(planned) * spread_w / math.sqrt(planned),
    }
