"""What each kind of job does. The same code runs on a laptop and on a worker machine."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from dashboard.jobs.outlook import Outlook, run_assess_job
from dashboard.jobs.results import ResolvedScenario
from dashboard.jobs.services import Services
from dashboard.jobs.study_jobs import run_study_job
from dashboard.store.job_records import Job
from dashboard.store.solve_settings import EARLY, QUICK, SolveSettings
from engine.assessment import site_tables
from engine.assessment.assess import growing_assessment
from engine.assessment.sites import growing_ranking
from engine.day.planning import plan_day

Progress = dict[str, Any]


def refine(services: Services, job: Job) -> Iterator[Progress]:
    """Give the live plan its full time limit, and diagnose its problem."""
    resolved = services.resolve(job.request["query"])
    if job.request.get("early"):
        services.results.plan(resolved, EARLY)
    if job.request["plan"]:
        services.results.plan(resolved, SolveSettings())
        yield {"planned": True}
    services.results.diagnosis(resolved.problem)


def compare(services: Services, job: Job) -> Iterator[Progress]:
    """Run the methods in turn. Progress maps each finished one to whether it was in the cache."""
    resolved = services.resolve(job.request["query"])
    cached = {}
    for solve_settings in requested_solves(job):
        cached[solve_settings.method] = (
            services.results.known_plan(resolved, solve_settings) is not None
        )
        services.results.plan(resolved, solve_settings)
        yield cached


def complete(services: Services, job: Job) -> Iterator[Progress]:
    """Store the plans, assessments and verified bounds that a session or a scenario lacks."""
    if "session" in job.request:
        session = services.sessions.load(job.request["session"])
        missing, unassessed, seed = session.missing(), session.unassessed(), session.seed
        unverified = session.unverified()
    else:
        saved = services.scenarios.load(job.request["scenario"])
        missing = [(saved, SolveSettings())] if QUICK in saved.plans else []
        seed = saved.scenario.seed
        unassessed = [] if seed in saved.assessments else [saved]
        unverified = [] if saved.verified else [saved]
    for saved in unverified:
        # The strongest solve that it came with, so that its proof can be repeated.
        proofs = [each for each in saved.plans if each.method == SolveSettings().method]
        longest = max([SolveSettings(), *proofs], key=lambda each: each.time_limit_s)
        unsolved = ResolvedScenario(saved.scenario, saved.scenario.layout(), saved.problem, {})
        services.scenarios.verify(saved, services.results.plan(unsolved, longest))
    for done, (saved, solve_settings) in enumerate(missing, start=1):
        resolved = ResolvedScenario(
            saved.scenario, saved.scenario.layout(), saved.problem, saved.plans
        )
        services.scenarios.add_result(
            saved, solve_settings, services.results.plan(resolved, solve_settings)
        )
        yield {"done": done}
    for done, saved in enumerate(unassessed, start=len(missing) + 1):
        outlook = Outlook(services, services.query(saved.scenario))
        assessment = outlook.final_assessment() if seed == saved.scenario.seed else None
        if assessment is None:
            *_, assessment = growing_assessment(saved.scenario, outlook.draws, seed=seed)
        services.scenarios.add_assessment(saved, assessment)
        yield {"done": done}


def schedule_day(services: Services, job: Job) -> Iterator[Progress]:
    """Its owner is the saved day, which gets the schedule."""
    saved = services.days.load(job.owner)
    for done, steps, schedule in plan_day(saved.scenario, saved.request):
        if schedule:
            services.days.finish(saved.id, schedule)
        yield {"done": done, "steps": steps}


def rank_sites(services: Services, job: Job) -> Iterator[Progress]:
    """The progress is the ranking so far, with the query that each option leads to."""
    for ranking in growing_ranking(services.scenario(job.request["query"])):
        options = {
            name: [
                {
                    **option.to_dict(),
                    "texts": site_tables.change_texts(option.served_user_share, option.power_w),
                    "query": services.query(option.scenario),
                }
                for option in getattr(ranking, name)
            ]
            for name in ("additions", "removals")
        }
        yield {**options, "pending": ranking.pending, "basis": site_tables.basis(ranking.present)}


def requested_solves(job: Job) -> list[SolveSettings]:
    return [SolveSettings(*solve_settings) for solve_settings in job.request["recipes"]]


class Kind(NamedTuple):
    work: Callable[[Services, Job], Iterator[Progress]]
    niceness: int
    """The sooner somebody wants the result, the lower. Pages, at 0, come before all jobs."""


KINDS = {
    "refine": Kind(refine, 5),
    "compare": Kind(compare, 5),
    "complete": Kind(complete, 5),
    "assess": Kind(run_assess_job, 10),
    "day": Kind(schedule_day, 10),
    "sites": Kind(rank_sites, 10),
    "study": Kind(run_study_job, 15),
}
