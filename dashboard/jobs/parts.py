"""The jobs of work in parts. Each takes parts until none is open, or its turn is over."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from dashboard.jobs.services import Services
from dashboard.store.analyses import SavedAnalysis
from dashboard.store.job_records import Job, Progress
from dashboard.store.parts import WorkInParts
from engine.common.runner import batch_size
from engine.operate.parts import Results
from engine.studies.sweep.trials import run_trial

# Quick parts are claimed and handed in together, about this much work at a time.
_BATCH_S = 0.5
# After this long, a job makes way for work that waits.
_TURN_S = 15.0
# Past this share of its time limit, a job hands over to a new one.
_SHARE_OF_LIMIT = 0.25


def run_analysis_job(services: Services, job: Job) -> Iterator[Progress]:
    store = services.analyses
    saved: SavedAnalysis[Any, Any] = store.load(job.owner)
    work = saved.kind.work(saved.scenario, saved.request)

    def hand_in(results: Results) -> Progress:
        if results:
            store.keep_results(saved.id, results)
        if pending := work.pending(done := store.results(saved.id)):
            store.offer(saved.id, pending)
        else:
            request = store.load(saved.id, saved.kind).request
            latest = work if request == saved.request else saved.kind.work(saved.scenario, request)
            store.finish(saved, saved.kind.assemble(latest, done))
        return Progress(len(done), work.steps(done))

    def run(name: str) -> Any:
        return work.run(name, store.results(saved.id))

    return _run_parts(services, job, store, run, hand_in)


def run_study_job(services: Services, job: Job) -> Iterator[Progress]:
    """A study has too many parts to read them all at each step, so its store keeps count."""
    saved = services.studies.load(job.owner)

    def hand_in(results: Results) -> Progress:
        progress = services.studies.record_trials(saved, list(results.values()))
        return Progress(progress.counted, saved.study.trials)

    return _run_parts(
        services, job, services.studies, lambda name: run_trial(saved.study, int(name)), hand_in
    )


def _run_parts(
    services: Services,
    job: Job,
    store: WorkInParts,
    run: Callable[[str], Any],
    hand_in: Callable[[Results], Progress],
) -> Iterator[Progress]:
    started, size = time.monotonic(), 1
    # The work may be new, or its last job may have died before it offered the next parts.
    yield hand_in({})
    while names := store.claim(job.owner, job.id, size):
        claimed_at, results = time.monotonic(), {}
        for name in names:
            results[name] = run(name)
            if time.monotonic() > claimed_at + 2.0 * _BATCH_S:
                break
        size = batch_size((time.monotonic() - claimed_at) / len(results), _BATCH_S)
        yield hand_in(results)
        spent_s = time.monotonic() - started
        near_limit = spent_s > _SHARE_OF_LIMIT * services.settings.job_seconds
        if near_limit or (spent_s > _TURN_S and services.jobs.keeps_others_waiting(job)):
            return
