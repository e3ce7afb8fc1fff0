"""Dash's background callbacks, run as jobs.

Dash's own diskcache manager forks the web server, pickles into the cache, kills while holding the
cache's lock, caps nothing, and forgets a job when its page reloads. This one keeps Dash's
protocol, and leaves the work to `dashboard.jobs`, whose results go to the cache as data.
"""

from collections.abc import Callable
from typing import Any

from dash.background_callback.managers import BaseBackgroundCallbackManager

from dashboard.jobs.dispatch import Dispatcher
from dashboard.store.job_records import Job
from engine.errors import InputError

Starter = Callable[..., Job | None]
_REFUSED = "refused:"


class JobManager(BaseBackgroundCallbackManager):
    """A callback under this manager returns the `Job` to follow, or None.

    Its `progress` output then gets that job's news at each poll, and its output the last news.
    If it raises an `InputError`, the news is that refusal.
    """

    def __init__(self, dispatcher: Dispatcher, secret: str) -> None:
        self._dispatcher, self._services, self._secret = dispatcher, dispatcher.services, secret
        super().__init__(cache_by=None)

    def make_job_fn(self, fn: Starter, progress: bool, key: str | None = None) -> Starter:
        return fn

    def call_job_fn(self, key: str, job_fn: Starter, args: Any, context: Any) -> str:
        try:
            job = job_fn(*args)
        except InputError as error:
            return f"{_REFUSED}{error}"
        if job is None:
            return _REFUSED
        self._services.jobs.update(job.id, handle=key)
        return job.id

    def get_progress(self, key: str) -> list[Any] | None:
        job = self._services.jobs.with_handle(key)
        return [self._news(job)] if job else None

    def get_result(self, key: str, job: str | None) -> Any:
        if record := self._services.jobs.get(job or ""):
            return self.UNDEFINED if record.active else self._news(record)
        return {"refusal": job.removeprefix(_REFUSED) if job and job.startswith(_REFUSED) else ""}

    def job_running(self, job: str) -> bool:
        # A job that ends just after `get_result` must count as running, or its result is lost.
        return self._services.jobs.get(job) is not None

    def terminate_job(self, job: str | None) -> None:
        """Dash asks for this whenever a callback fires anew. Only its owner's Cancel ends a job."""

    def get_updated_props(self, key: str | None) -> dict[str, Any]:
        return {}

    def get_or_create_signing_secret(self, generate: Callable[[], bytes]) -> bytes:
        return self._secret.encode()

    def _news(self, job: Job) -> dict[str, Any]:
        waiting = self._dispatcher.waiting_reason(job)
        return {"job": job.id, "status": job.status, "done": len(job.progress), "waiting": waiting}
