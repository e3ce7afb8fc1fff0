"""What each kind of job does. The same code runs on a laptop and on a worker machine."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from dashboard.jobs.calibration import run_calibration_job
from dashboard.jobs.completion import run_complete_job
from dashboard.jobs.outlook import run_assess_job
from dashboard.jobs.parts import run_analysis_job, run_study_job
from dashboard.jobs.reading import run_reading_job
from dashboard.jobs.scenario_results import ScenarioResults
from dashboard.jobs.services import Services
from dashboard.store.job_records import Job, Progress
from dashboard.store.rankings import Ranking
from dashboard.store.result_kinds import RANKING
from dashboard.store.solve_settings import EARLY, SolveSettings
from engine.studies.assessment.sites import growing_ranking

_UNASKED_NICENESS = 11


def refine(services: Services, job: Job) -> Iterator[Progress]:
    """Give the live plan its full time limit, and diagnose its problem."""
    resolved = services.resolve(job.request["query"])
    if job.request.get("early"):
        services.results.plan(resolved, EARLY)
        yield Progress(1, 3)
    if job.request["plan"]:
        services.results.plan(resolved, SolveSettings())
        yield Progress(2, 3)
    services.results.diagnosis(resolved.problem)


def compare(services: Services, job: Job) -> Iterator[Progress]:
    """Run the methods one after another, so that none slows another while it is timed."""
    resolved, solves = services.resolve(job.request["query"]), job.request["recipes"]
    for done, solve_settings in enumerate(solves, start=1):
        services.results.plan(resolved, SolveSettings(*solve_settings))
        yield Progress(done, len(solves))


def rank_sites(services: Services, job: Job) -> Iterator[Progress]:
    results = ScenarioResults(services, job.request["query"])
    for so_far in growing_ranking(results.scenario):
        results.put(RANKING, Ranking.of(so_far, results.scenario))
        done = len(so_far.additions) + len(so_far.removals)
        yield Progress(done, done + so_far.pending)
    results.keep_with_saved()


class Kind(NamedTuple):
    work: Callable[[Services, Job], Iterator[Progress]]
    niceness: int
    """The sooner somebody wants the result, the lower. Pages, at 0, come before all jobs."""
    leaves_free: int = 0
    """Where the database's connections limit the jobs, how many places it leaves to others."""
    owed: bool = False
    """Whether it completes saved work. Nobody would ask again, so a full queue takes it too."""


KINDS = {
    "refine": Kind(refine, 5),
    "compare": Kind(compare, 5),
    "complete": Kind(run_complete_job, 5, owed=True),
    "calibrate": Kind(run_calibration_job, 5),
    "read": Kind(run_reading_job, 5),
    "assess": Kind(run_assess_job, 10, leaves_free=2),
    "analysis": Kind(run_analysis_job, 10, leaves_free=2),
    "sites": Kind(rank_sites, 10, leaves_free=2),
    # A study would take every place, so it leaves more than the other long kinds do.
    "study": Kind(run_study_job, 15, leaves_free=3),
}


def niceness(job: Job) -> int:
    """A job that nobody asked for gives way to all that somebody did, but for a long study."""
    return _UNASKED_NICENESS if job.request.get("automatic") else KINDS[job.kind].niceness
