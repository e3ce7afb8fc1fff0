"""The Plan page's plan, which must keep up with a slider.

A request solves for a quarter of a second and shows what it has. If that did not finish, or the
diagnosis is too slow for a request, a "refine" job computes the rest into the cache, and the page
follows that job.
"""

import math
from typing import NamedTuple

from dashboard.jobs.dispatch import Dispatcher, JobState
from dashboard.jobs.results import ResolvedScenario, Results
from dashboard.store.result_kinds import PLAN, Result
from dashboard.store.solve_settings import EARLY, QUICK, SolveSettings
from engine.optimise.analysis.diagnosis import Diagnosis
from engine.optimise.plan import Plan

# Up to this many channel coefficients, a diagnosis with no capacity to fit takes milliseconds.
_DIAGNOSED_AT_ONCE = 600


class LivePlan(NamedTuple):
    plan: Plan
    final: bool
    """Whether the plan has had all the time that it will get."""
    diagnosis: Diagnosis | None
    job: JobState = JobState()
    """Of the job that computes the final plan or the diagnosis, if either is missing."""
    job_key: tuple[str, str, str] | None = None
    """That job's kind, owner and subject."""


def best_plan(results: Results, resolved: ResolvedScenario) -> tuple[Plan, bool]:
    """The best plan that takes no waiting, and whether it is final."""
    if plan := results.known_plan(resolved, SolveSettings()):
        return plan, True
    plan = results.known_plan(resolved, EARLY) or results.plan(resolved, QUICK)
    return plan, not plan.timed_out


def live_plan(dispatcher: Dispatcher, query: str, owner: str, *, retry: bool = False) -> LivePlan:
    """What is known of the query's scenario now. Queues a job for what is not.

    That job replaces the one for the scenario that this owner showed before.
    """
    services = dispatcher.services
    resolved = services.resolve(query)
    problem = resolved.problem
    job = services.jobs.latest("refine", owner, problem.fingerprint)
    plan, final = best_plan(services.results, resolved)
    small = math.prod(problem.channels.shape) <= _DIAGNOSED_AT_ONCE
    if small and (problem.fronthaul_capacity_bps_hz == math.inf).all():
        live = LivePlan(plan, final, services.results.diagnosis(problem))
    else:
        live = LivePlan(plan, final, services.results.known_diagnosis(problem))
    if final and QUICK in resolved.saved_plans and (saved := services.saved(query)):
        # It was saved before its plan was final, and the job that should mend that did not.
        services.scenarios.add_result(saved, Result(PLAN, SolveSettings(), plan))
    unverified = not all(each.bound_verified for each in resolved.saved_plans.values())
    if unverified and (saved := services.saved(query)):
        checking = dispatcher.ensure("complete", saved.id, "", {"scenario": saved.id}, retry=retry)
        return live._replace(job=checking, job_key=("complete", saved.id, ""))
    if final and live.diagnosis:
        services.jobs.cancel("refine", owner)
        return live
    request = {"query": query, "plan": not final, "early": plan.status == "failed"}
    key = ("refine", owner, problem.fingerprint)
    return live._replace(job=dispatcher.ensure_cached(*key, request, job, retry), job_key=key)
