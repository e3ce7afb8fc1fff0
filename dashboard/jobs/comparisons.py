"""When a comparison of methods runs, and which of its plans are known."""

from collections.abc import Sequence
from typing import NamedTuple

from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.results import ResolvedScenario, Results
from dashboard.jobs.services import Services
from dashboard.store.job_records import Job
from dashboard.store.solve_settings import SolveSettings
from engine.optimise.analysis.comparison import expected_time_s
from engine.optimise.methods.registry import METHODS
from engine.optimise.plan import Plan

_LONGEST_AUTOMATIC_S = 3.0
# With more people tuning through one web process, their comparisons would slow their plans.
_MOST_TABS_COMPARED_UNASKED = 5
_PRESS = "Press “Compare methods”"


class Comparison(NamedTuple):
    solves: Sequence[SolveSettings] = ()
    cached: Sequence[str] = ()
    """The methods whose plans were known before it began."""
    automatic: bool = False
    note: str = ""
    """If it has no job: why none is needed, or why none was started."""


def start(
    dispatcher: Dispatcher,
    query: str,
    owner: str,
    solves: Sequence[SolveSettings],
    *,
    automatic: bool = False,
) -> Comparison:
    """Queue a comparison. An automatic one is one that nobody asked for."""
    resolved = dispatcher.services.resolve(query)
    cached = [each.method for each in known_plans(dispatcher.services.results, resolved, solves)]
    request = {"query": query, "recipes": solves, "cached": cached, "automatic": automatic}
    return _of_job(dispatcher.submit("compare", owner, resolved.problem.fingerprint, request))


def after_edit(
    dispatcher: Dispatcher, query: str, owner: str, methods: Sequence[str], hindrance: str
) -> Comparison:
    """The comparison that this tab has of the scenario, or else a new one if that is cheap.

    hindrance: why no new one should start, if the caller knows a reason.
    """
    services = dispatcher.services
    resolved = services.resolve(query)
    job = services.jobs.latest("compare", owner, resolved.problem.fingerprint)
    earlier = _of_job(job) if job else Comparison(automatic=True)
    if job and (job.active or (_stopped_midway(job) and not earlier.automatic)):
        return earlier
    # A comparison of a scenario that has since been edited would be of no use.
    services.jobs.cancel("compare", owner)

    if earlier.automatic and len(saved := _saved_solves(resolved)) > 1:
        return Comparison(saved, note="These results were saved with the scenario.")
    wanted = [SolveSettings(method) for method in METHODS if method in methods]
    for solves in (wanted,) if earlier.automatic else (earlier.solves, wanted):
        if solves and is_known(services, query, solves):
            names = [each.method for each in solves]
            return Comparison(solves, names, note=f"Done: {len(solves)} of {len(solves)}.")

    if why_not := hindrance or _why_not_unasked(dispatcher, resolved, owner, methods):
        # The page asks again when its plan becomes final, which may be just after a Cancel.
        was_cancelled = job and job.status == "cancelled" and not earlier.automatic
        return earlier if was_cancelled else Comparison(note=why_not)
    return start(dispatcher, query, owner, wanted, automatic=True)


def known_plans(
    results: Results, resolved: ResolvedScenario, solves: Sequence[Sequence[str | float]]
) -> dict[SolveSettings, Plan]:
    """solves: `SolveSettings`, or their values as a browser sent them."""
    checked = [SolveSettings.checked(*each) for each in solves[: len(METHODS)]]
    return {each: plan for each in checked if (plan := results.known_plan(resolved, each))}


def is_known(services: Services, query: str, solves: Sequence[SolveSettings]) -> bool:
    return len(known_plans(services.results, services.resolve(query), solves)) == len(solves)


def _stopped_midway(job: Job) -> bool:
    """Its page still has a cause, or finished rows, to show."""
    return job.status == "failed" or (job.status == "cancelled" and bool(job.progress.get("done")))


def _of_job(job: Job) -> Comparison:
    solves = [SolveSettings(*each) for each in job.request["recipes"]]
    return Comparison(solves, job.request.get("cached", ()), job.request.get("automatic", False))


def _saved_solves(resolved: ResolvedScenario) -> list[SolveSettings]:
    """For each method, the one with the longest time limit."""
    by_method = {each.method: each for each in sorted(resolved.saved_plans)}
    return [by_method[method] for method in METHODS if method in by_method]


def _why_not_unasked(
    dispatcher: Dispatcher, resolved: ResolvedScenario, owner: str, methods: Sequence[str]
) -> str:
    if not methods:
        return "Choose at least one method under Options."
    if expected_time_s(resolved.problem, methods) > _LONGEST_AUTOMATIC_S:
        return (
            f"Comparing the methods on this network takes more than a few seconds. {_PRESS} to "
            "start."
        )
    jobs = dispatcher.services.jobs
    # With no worker yet, a few may wait for one. Most of the queue stays free for people.
    room = sum(dispatcher.runner.slots().values()) or max(jobs.max_queued // 4, 1)
    is_crowded = dispatcher.recent_tabs.count_with(owner) > _MOST_TABS_COMPARED_UNASKED
    if is_crowded or jobs.others_active("compare", owner) >= room:
        return f"The server is busy. {_PRESS} to join its queue."
    return ""
