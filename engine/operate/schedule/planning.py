"""Plan a day in this process, or in workers of its own."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from engine.common.runner import run_each
from engine.io.loading import report_notes
from engine.io.profiles import DEFAULT_PROFILE, DayLoad, load_profile
from engine.jit.machine import core_count
from engine.operate.schedule.limits import check_can_schedule, workers_that_fit
from engine.operate.schedule.request import DEFAULT_SERVE, DayRequest, cell_curves, hours_of
from engine.operate.schedule.schedule import MAX_PROFILE_NAME, Schedule
from engine.operate.schedule.work import CONVENTIONAL, DayWork
from engine.scenario.scenario import Scenario, check_is_scenario


class DayProgress(NamedTuple):
    done: int
    steps: int
    schedule: Schedule | None = None
    """The conventional network's as soon as there is one, and at last the whole day's."""


def schedule(
    scenario: Scenario,
    profile: str | Path | Sequence[float] = DEFAULT_PROFILE,
    serve: float = DEFAULT_SERVE,
    *,
    sleep_hours: str | Iterable[int] | None = None,
    only: str | None = None,
    currency: str = "",
    jobs: int | None = None,
    **export: Any,
) -> Schedule:
    """For each hour, the awake RRHs of least mean power that serve the share `serve` of users.

    The scenario's traffic, or else its users, are those of the peak hour. `profile` is "earth",
    "5g", 24 loads from midnight, or a traffic export. For an export, `load_column`, `time_column`,
    `cell_column`, `load_unit`, `timezone`, `sheet`, `encoding` and `where` settle
    what it leaves open.

    With traffic, the result's own figures are C-RAN's, and `.conventional` has those of the
    conventional network. `only="conventional"` leaves C-RAN out. `sleep_hours` is a window such as
    "0-6", or the hours themselves. `jobs` is a number of processes; by default it uses threads.

    >>> import engine
    >>> scenario = engine.Scenario(user_count=4, antennas_per_rrh=4).with_radio("micro")
    >>> day = engine.schedule(scenario, profile=[1] * 6 + [4] * 18)
    >>> [sum(day.hours[hour].active_rrhs) for hour in (3, 20)], day.saving_kwh_per_day > 3
    ([1, 2], True)
    """
    check_is_scenario(scenario)
    load = load_profile(profile, **export)
    report_notes(load.notes, None)
    request = day_request(scenario, load, serve, sleep_hours, only, currency)
    finished = deque(plan_day(scenario, request, jobs), maxlen=1)[0].schedule
    assert finished is not None
    return finished


def day_request(
    scenario: Scenario,
    load: DayLoad,
    serve: float,
    sleep_hours: str | Iterable[int] | None,
    only: str | None,
    currency: str,
) -> DayRequest:
    return DayRequest(
        loads=load.loads,
        serve=serve,
        profile=load.name[-MAX_PROFILE_NAME:],
        sleep_hours=hours_of(sleep_hours),
        only=only.strip().lower() if isinstance(only, str) else only,
        currency=currency.strip() if isinstance(currency, str) else currency,
        cells=cell_curves(scenario, load.traffic, load.loads),
    )


def plan_day(
    scenario: Scenario, request: DayRequest, jobs: int | None = None
) -> Iterator[DayProgress]:
    """jobs: a number of processes. With None, it takes a thread for each core."""
    check_can_schedule(scenario, request)
    workers = min(core_count() if jobs is None else jobs, workers_that_fit(scenario))
    work = DayWork(scenario, request)
    done: dict[str, Any] = {}
    yield DayProgress(0, work.steps(done))
    work.prepare()
    while pending := work.pending(done):
        # The conventional answer is wanted first, and threads would slow it.
        pending = pending[:1] if jobs is None and CONVENTIONAL in pending else pending
        at_once = min(workers, len(pending))
        with run_each(work.run, pending, at_once, threads=jobs is None) as results:
            for name, result in zip(pending, results, strict=True):
                done[name] = result
                early = Schedule(**result) if name == CONVENTIONAL else None
                yield DayProgress(len(done), work.steps(done), early)
    yield DayProgress(len(done), len(done), work.schedule(done))
