"""The plan that follows a slider: a short solve at once, and the rest in the background."""

import math
import time
from typing import NamedTuple

from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.results import Results, Subject
from dashboard.store.recipes import QUICK, Recipe
from engine.diagnosis import Diagnosis
from engine.errors import InputError
from engine.plan import Plan

# Up to this many channel coefficients, a diagnosis takes milliseconds.
_DIAGNOSED_AT_ONCE = 600


class Live(NamedTuple):
    plan: Plan
    final: bool
    """Whether the plan has had all the time that it will get."""
    diagnosis: Diagnosis | None
    working: bool = False
    """Whether a job is after what is missing."""
    delay: str = ""
    """Why that job waits, or why there is none."""


def best_plan(results: Results, subject: Subject) -> tuple[Plan, bool]:
    """The best plan at hand without waiting, and whether it is final."""
    if plan := results.known_plan(subject, Recipe()):
        return plan, True
    plan = results.plan(subject, QUICK)
    return plan, not plan.timed_out


def follow(dispatcher: Dispatcher, query: str, owner: str, *, retry: bool = False) -> Live:
    """What can be shown now. Starts a job for the rest, in place of the owner's last one."""
    services = dispatcher.services
    subject = services.subject(query)
    problem = subject.problem
    # Read before the results, so that a job which has ended has left its results.
    job = services.jobs.latest("refine", owner, problem.fingerprint)
    plan, final = best_plan(services.results, subject)
    if math.prod(problem.channels.shape) <= _DIAGNOSED_AT_ONCE:
        live = Live(plan, final, services.results.diagnosis(problem))
    else:
        live = Live(plan, final, services.results.known_diagnosis(problem))
    if final and live.diagnosis:
        services.jobs.cancel("refine", owner)
        return live
    if job and job.status == "failed" and not retry:
        return live._replace(delay=job.error)
    if job and job.status == "done" and time.time() - job.heartbeat_at < 60.0 and not retry:
        return live._replace(delay="The job ended, but its result is not in the cache.")
    if job and job.active:
        return live._replace(working=True, delay=dispatcher.waiting_reason(job))
    try:
        dispatcher.submit("refine", owner, problem.fingerprint, {"query": query, "plan": not final})
    except InputError as error:
        return live._replace(delay=str(error))
    return live._replace(working=True)
