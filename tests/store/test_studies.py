import io

import pytest

from dashboard.jobs.study_jobs import jobs_of_study, run_study_job, supply_studies_with_jobs
from dashboard.store.bundles.merging import merge
from dashboard.store.bundles.reading import Bundle
from dashboard.store.bundles.writing import write_bundle
from engine import InputError, Scenario
from engine.studies.sweep.study import Study
from engine.studies.sweep.trials import run_trial, run_trials
from tests.support.databases import timeless

STUDY = Study(
    scenario=Scenario(user_count=3, rrh_count=3),
    varied="sinr_target_db",
    values=[0, 17],
    methods=["optimal", "ilr"],
    trials=12,
    count="feasible",
)


def started(services, jobs=2):
    saved = services.studies.load(services.studies.start("Targets", "", STUDY, "me"))
    return saved, new_jobs(services, jobs)


def new_jobs(services, count):
    supply_studies_with_jobs(services, count)
    return services.jobs.assign({"here": count})


def work(services, saved, job, most):
    numbers = services.studies.claim(saved, job.id, most)
    services.studies.record_trials(saved, [run_trial(STUDY, number) for number in numbers])
    return numbers


def check_complete(services, saved):
    assert services.studies.load(saved.id).progress.status == "done"
    assert timeless(services.studies.trials(saved)) == timeless(run_trials(STUDY))


def test_a_dead_jobs_trials_go_to_the_next_and_none_is_kept_twice(services):
    saved, (dying, living) = started(services)
    held = services.studies.claim(saved, dying.id, 2)
    assert not set(held) & set(work(services, saved, living, 2))
    services.jobs.update(dying.id, status="failed")
    assert work(services, saved, living, 5) == held
    services.studies.record_trials(saved, [run_trial(STUDY, number) for number in held])
    list(run_study_job(services, living))
    check_complete(services, saved)


def test_cancel_is_the_starters_and_resume_keeps_finished_trials(services):
    saved, (job, _) = started(services)
    work(services, saved, job, 3)
    before = services.studies.metrics(saved).tobytes()
    with pytest.raises(InputError, match="Only the browser that started"):
        services.studies.cancel(saved.id, "somebody else")
    services.studies.cancel(saved.id, "me")
    assert new_jobs(services, 2) == jobs_of_study(services, saved.id) == []
    services.studies.resume(saved.id, "me")
    list(run_study_job(services, new_jobs(services, 1)[0]))
    check_complete(services, saved)
    assert services.studies.metrics(saved).tobytes().startswith(before)


def test_a_trial_that_keeps_killing_its_lane_fails_the_study(services):
    saved, jobs = started(services, 1)
    for _ in range(3):
        services.jobs.update(jobs[0].id, status="failed", error="Out of memory.")
        jobs = new_jobs(services, 1)
    progress = services.studies.load(saved.id).progress
    assert (jobs, progress.status, progress.error) == ([], "failed", "Out of memory.")


def test_an_unfinished_study_resumes_on_another_installation(new_services):
    source, target = new_services(), new_services()
    saved, (slow, fast) = started(source)
    source.studies.claim(saved, slow.id, 2)
    work(source, saved, fast, 2)
    write_bundle(source.database, file := io.BytesIO())
    assert merge(target.database, Bundle(file)) == "Imported 1 study."
    target.studies.resume(saved.id, "them")
    list(run_study_job(target, new_jobs(target, 1)[0]))
    check_complete(target, saved)
