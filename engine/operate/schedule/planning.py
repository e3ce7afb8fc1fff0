"""Plan a day or a week in this process, or in workers of its own."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from engine.io.loading import given_scenario, live_scenario, report_notes
from engine.io.profiles import are_files, for_counters, load_profile
from engine.operate.parts import Progress, run_parts
from engine.operate.schedule.limits import check_can_schedule, check_names_carrier, workers_that_fit
from engine.operate.schedule.request import DayRequest, day_request
from engine.operate.schedule.schedule import Schedule
from engine.operate.schedule.work import DayWork
from engine.scenario.scenario import Scenario


def schedule(
    scenario: Scenario | None = None,
    profile: Any = None,
    serve: float | None = None,
    *,
    most_load: float | None = None,
    keep_rate: float | None = None,
    sleep_hours: str | Iterable[int] | None = None,
    only: str | None = None,
    coverage_layer: str | Iterable[str | int] = (),
    keep_awake: str | Iterable[str] = (),
    tariff_hours: str | None = None,
    currency: str = "",
    counters: Any = None,
    jobs: int | None = None,
    **export: Any,
) -> Schedule:
    """For each hour of a day or a week, the awake cells of least power that keep the guards.

    An imported list starts from the typical and fitted values. With traffic, the result's own
    figures are C-RAN's, and `.conventional` and `.carrier_shutdown` are the conventional network's.

    Args:
        profile: "earth", "5g", 24 loads from midnight, or a traffic export. By default the
            scenario's counters give the load, or else "earth".
        serve: The share of today's service and coverage to keep: 0.995. Of counted users: 0.98.
        most_load: The load past which no cell is filled: 0.6.
        keep_rate: The share of its lowest user rate today that each site keeps: 1.
        sleep_hours: A window such as "0-6" or "Mon-Fri 0-6; Sat-Sun 0-9", or the hours themselves.
        only: "conventional" leaves C-RAN out, and takes every cell of a list that is not narrowed.
        coverage_layer: The carriers that carrier shutdown keeps awake, by EARFCN or MHz.
        keep_awake: Cells or sites that never sleep.
        tariff_hours: Prices that differ from the scenario's, such as "0-7=0.12".
        counters: Files or data frames, in place of the scenario's counters.
        jobs: A number of processes. By default it uses threads.
        **export: How to read the profile or the counters, such as `timezone` and `load_column`.
            With no scenario, also any keyword of `load_scenario`, such as `sites`.

    >>> import engine
    >>> scenario = engine.Scenario(user_count=4, antennas_per_rrh=4).with_radio("micro")
    >>> day = engine.schedule(scenario, profile=[1] * 6 + [4] * 18)
    >>> [sum(day.hours[hour].active_rrhs) for hour in (3, 20)], day.saving_kwh_per_day > 3
    ([1, 2], True)
    """
    scenario = given_scenario(scenario, export)
    scenario = live_scenario(scenario, counters, **for_counters(export, counters, profile))
    is_shared = are_files(counters)
    load = None if profile is None else load_profile(profile, is_shared=is_shared, **export)
    report_notes(load.notes if load else (), None)
    request = day_request(
        scenario, load, serve=serve, most_load=most_load, keep_rate=keep_rate,
        sleep_hours=sleep_hours, only=only, coverage_layer=coverage_layer, keep_awake=keep_awake,
        tariff_hours=tariff_hours, currency=currency, timezone=export.get("timezone"),
    )  # fmt: skip
    check_names_carrier(scenario, request)
    finished = deque(plan_day(scenario, request, jobs), maxlen=1)[0].outcome
    assert finished is not None
    return finished


def plan_day(
    scenario: Scenario, request: DayRequest, jobs: int | None = None
) -> Iterator[Progress[Schedule]]:
    check_can_schedule(scenario, request)
    work = DayWork(scenario, request)
    work.prepare()
    early = None if request.only else work.early
    return run_parts(work, early, work.schedule, jobs, workers_that_fit(scenario, request))
