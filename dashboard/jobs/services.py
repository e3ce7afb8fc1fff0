"""What a process needs to serve pages or to run jobs."""

import threading
from functools import lru_cache

from dashboard.jobs.cache import Cache, DiskCache
from dashboard.jobs.results import Results, Subject
from dashboard.settings import Settings
from dashboard.store import links
from dashboard.store.database import Database
from dashboard.store.job_records import JobRecords
from engine.scenario.scenario import Scenario


class Services:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(settings)
        self.cache: Cache = DiskCache(settings)
        self.results = Results(self.cache)
        self.jobs = JobRecords(self.database, settings.max_queued_jobs)
        self.queue_changed = threading.Event()
        self._drawn = lru_cache(maxsize=16)(self._draw)

    def scenario(self, query: str) -> Scenario:
        return links.from_query(self.database, query)

    def query(self, scenario: Scenario) -> str:
        return links.to_query(self.database, scenario)

    def subject(self, query: str) -> Subject:
        return self._drawn(query)

    def _draw(self, query: str) -> Subject:
        scenario = self.scenario(query)
        return Subject(scenario, scenario.layout(), scenario.problem(), {})
