"""What a process needs to serve pages or to run jobs."""

import hashlib
import threading
from functools import lru_cache

from dashboard.jobs.cache import Cache, DiskCache
from dashboard.jobs.results import ResolvedScenario, Results
from dashboard.settings import Settings
from dashboard.store import links
from dashboard.store.analyses import AnalysisStore
from dashboard.store.database import Database
from dashboard.store.job_records import JobRecords
from dashboard.store.saved_work import Missing
from dashboard.store.scenarios import SavedScenario, ScenarioStore
from dashboard.store.sessions import SessionStore
from dashboard.store.studies import StudyStore
from engine.common.errors import InputError
from engine.scenario.scenario import Scenario

# Channels of 2 MB.
_MOST_SMALL_COEFFICIENTS = 125_000


class Services:
    def __init__(self, settings: Settings, connections: int = 1) -> None:
        self.settings = settings
        self.database = Database(settings, connections)
        self.cache = _cache(settings)
        self.results = Results(self.cache)
        self.jobs = JobRecords(self.database, settings.max_queued_jobs)
        self.scenarios = ScenarioStore(self.database)
        self.studies = StudyStore(self.database, settings.max_queued_jobs)
        self.analyses = AnalysisStore(self.database, settings.max_queued_jobs)
        self.sessions = SessionStore(self.database, self.analyses)
        self.work_in_parts = self.studies, self.analyses
        self.queue_changed = threading.Event()
        self._small, self._large = (lru_cache(maxsize=size)(self._draw) for size in (16, 1))

    def scenario(self, query: str) -> Scenario:
        return links.from_query(self.database, query)

    def query(self, scenario: Scenario) -> str:
        return links.to_query(self.database, scenario)

    def opened(self, query: str) -> tuple[Scenario, str, list[str]]:
        """A link's scenario, its tidy query, and what had to be left out of it."""
        scenario, faults = links.salvage(self.database, query)
        page: dict[str, str] = {}
        try:
            if saved_id := links.page_values(query).get("saved"):
                saved = self.scenarios.load(saved_id)
                version = links.page_values(query).get("version", "")
                # A link with no version asks for the scenario as it is saved now.
                if not version.isdecimal():
                    scenario, version = saved.scenario, str(saved.version)
                page = {"saved": saved.id, "version": version}
        except InputError as error:
            faults.append(str(error))
        return scenario, links.with_page_values(self.query(scenario), page), faults

    def digest(self, query: str) -> str:
        """The same for every link to one scenario."""
        return hashlib.sha256(self.query(self.scenario(query)).encode()).hexdigest()

    def resolve(self, query: str) -> ResolvedScenario:
        """A saved scenario, until it is edited, has its saved channels and results."""
        saved = self.saved(query)
        if saved and saved.scenario == self.scenario(query):
            return ResolvedScenario(
                saved.scenario, saved.scenario.layout(), saved.problem, saved.plans
            )
        scenario = self.scenario(query)
        size = scenario.demand.usual_user_count * scenario.antenna_count
        drawn = (self._large if size > _MOST_SMALL_COEFFICIENTS else self._small)(query)
        # A new tariff or name leaves the problem, and so its results, as they were.
        same = saved and saved.problem.fingerprint == drawn.problem.fingerprint
        return drawn._replace(saved_plans=saved.plans) if saved and same else drawn

    def saved(self, query: str) -> SavedScenario | None:
        """The saved scenario that a link was opened from, unless it has been purged since."""
        saved_id = links.page_values(query).get("saved")
        try:
            return self.scenarios.load(saved_id) if saved_id else None
        except Missing:
            return None

    def _draw(self, query: str) -> ResolvedScenario:
        scenario = self.scenario(query)
        return ResolvedScenario(scenario, scenario.layout(), scenario.problem(), {})


def _cache(settings: Settings) -> Cache:
    if not settings.redis_url:
        return DiskCache(settings)
    from dashboard.jobs.redis_link import RedisCache  # An optional dependency.

    return RedisCache(settings)
