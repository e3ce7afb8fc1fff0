"""What each kind of job does. The same code runs on a laptop and on a worker machine."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from dashboard.jobs.lanes import run_lane
from dashboard.jobs.results import Subject
from dashboard.jobs.services import Services
from dashboard.store.job_records import Job
from dashboard.store.recipes import Recipe

Progress = dict[str, Any]


def refine(services: Services, job: Job) -> Iterator[Progress]:
    """Give the live plan its full time limit, and diagnose its problem."""
    subject = services.subject(job.request["query"])
    if job.request["plan"]:
        services.results.plan(subject, Recipe())
        yield {"planned": True}
    services.results.diagnosis(subject.problem)


def compare(services: Services, job: Job) -> Iterator[Progress]:
    """Run the methods in turn. Progress maps each finished one to whether it was in the cache."""
    subject = services.subject(job.request["query"])
    cached = {}
    for recipe in recipes(job):
        cached[recipe.method] = services.results.known_plan(subject, recipe) is not None
        services.results.plan(subject, recipe)
        yield cached


def complete(services: Services, job: Job) -> Iterator[Progress]:
    """Add to the store the results that a session, or a scenario saved in haste, lacks."""
    if "session" in job.request:
        missing = services.sessions.load(job.request["session"]).missing()
    else:
        missing = [(services.scenarios.load(job.request["scenario"]), Recipe())]
    for done, (saved, recipe) in enumerate(missing, start=1):
        subject = Subject(saved.scenario, saved.scenario.layout(), saved.problem, saved.plans)
        services.scenarios.add_result(saved, recipe, services.results.plan(subject, recipe))
        yield {"done": done}


def recipes(job: Job) -> list[Recipe]:
    return [Recipe(*recipe) for recipe in job.request["recipes"]]


class Kind(NamedTuple):
    work: Callable[[Services, Job], Iterator[Progress]]
    niceness: int
    """The sooner somebody wants the result, the lower. Pages, at 0, come before all jobs."""


KINDS = {
    "refine": Kind(refine, 5),
    "compare": Kind(compare, 5),
    "complete": Kind(complete, 5),
    "study": Kind(run_lane, 15),
}
