"""Store what a saved scenario or a session lacks: verified bounds, plans and assessments."""

from collections.abc import Callable, Iterator
from functools import partial

from dashboard.jobs.results import ResolvedScenario
from dashboard.jobs.scenario_results import ScenarioResults
from dashboard.jobs.services import Services
from dashboard.store.job_records import Job, Progress
from dashboard.store.result_kinds import ASSESSMENT, PLAN, Key, Result
from dashboard.store.scenarios import SavedScenario
from dashboard.store.sessions import ResultSession, Session
from dashboard.store.solve_settings import QUICK, SolveSettings
from engine.scenario.scenario import Scenario
from engine.studies.assessment.assess import affordable_draws, growing_assessment

Step = Callable[[Services], None]


def run_complete_job(services: Services, job: Job) -> Iterator[Progress]:
    if "session" in job.request:
        steps = steps_for_session(services.sessions.load(job.request["session"]))
    else:
        steps = _steps_for_scenario(services.scenarios.load(job.request["scenario"]))
    for done, step in enumerate(steps, start=1):
        step(services)
        yield Progress(done, len(steps))


def steps_for_session(session: Session | ResultSession) -> list[Step]:
    if isinstance(session, ResultSession):
        return []
    return [
        *(partial(_verify, saved) for saved in session.unverified()),
        *(partial(_add_plan, saved, solve_settings) for saved, solve_settings in session.missing()),
        *(
            partial(_add_assessment, saved, session.design(saved), session.assessment_key(saved))
            for saved in session.unassessed()
        ),
    ]


def _steps_for_scenario(saved: SavedScenario) -> list[Step]:
    steps: list[Step] = []
    if not saved.verified:
        steps.append(partial(_verify, saved))
    if QUICK in saved.plans:
        steps.append(partial(_add_plan, saved, SolveSettings()))
    if saved.scenario.seed not in saved.assessments:
        steps.append(partial(_add_assessment, saved, saved.scenario, (saved.scenario.seed,)))
    return steps


def _verify(saved: SavedScenario, services: Services) -> None:
    # The strongest solve that it came with, so that its proof can be repeated.
    proofs = [each for each in saved.plans if each.method == SolveSettings().method]
    longest = max([SolveSettings(), *proofs], key=lambda each: each.time_limit_s)
    unsolved = ResolvedScenario(saved.scenario, saved.scenario.layout(), saved.problem, {})
    services.scenarios.verify(saved, services.results.plan(unsolved, longest))


def _add_plan(saved: SavedScenario, solve_settings: SolveSettings, services: Services) -> None:
    resolved = ResolvedScenario(saved.scenario, saved.scenario.layout(), saved.problem, saved.plans)
    plan = services.results.plan(resolved, solve_settings)
    services.scenarios.add_result(saved, Result(PLAN, solve_settings, plan))


def _add_assessment(saved: SavedScenario, scenario: Scenario, key: Key, services: Services) -> None:
    seed, assessment = key[0], None
    if seed == scenario.seed:
        assessment = ScenarioResults(services, services.query(scenario)).complete(ASSESSMENT)
    if assessment is None:
        *_, assessment = growing_assessment(scenario, affordable_draws(scenario), seed=seed)
    services.scenarios.add_result(saved, Result(ASSESSMENT, key, assessment))
