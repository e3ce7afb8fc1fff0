"""Work in parts, as studies and analyses do it."""

import io

import pytest

import engine
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.parts import run_analysis_job, run_study_job
from dashboard.store import purge, saved_work, tables
from dashboard.store.analysis_kinds import ANALYSIS_KINDS, SCHEDULE, AnalysisKind
from dashboard.store.bundles.merging import merge
from dashboard.store.bundles.reading import Bundle
from dashboard.store.bundles.writing import write_bundle
from dashboard.store.job_records import MOST_ATTEMPTS
from engine import InputError, Scenario
from engine.common.validation import ValidatedModel
from engine.io.profiles import DayLoad
from engine.operate.schedule.request import day_request
from engine.operate.schedule.work import DayWork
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


def new_jobs(services, slots):
    for store in services.work_in_parts:
        store.supply_jobs(slots)
    return services.jobs.assign({"here": slots})


def started(services):
    """A study, with the two jobs that it has once the first has offered its trials."""
    saved = services.studies.load(services.studies.start("Targets", "", STUDY))
    (first,) = new_jobs(services, 2)
    next(run_study_job(services, first))
    return saved, first, *new_jobs(services, 2)


def work(services, saved, job, most):
    names = services.studies.claim(saved.id, job.id, most)
    services.studies.record_trials(saved, [run_trial(STUDY, int(name)) for name in names])
    return names


def check_complete(services, saved):
    assert services.studies.load(saved.id).progress.status == "done"
    assert timeless(services.studies.trials(saved)) == timeless(run_trials(STUDY))


def test_a_dead_jobs_trials_go_to_the_next_and_none_is_kept_twice(services):
    saved, dying, living = started(services)
    held = services.studies.claim(saved.id, dying.id, 2)
    assert not set(held) & set(work(services, saved, living, 2))
    services.jobs.update(dying.id, status="failed")
    assert work(services, saved, living, 2) == held
    services.studies.record_trials(saved, [run_trial(STUDY, int(name)) for name in held])
    list(run_study_job(services, living))
    check_complete(services, saved)


def test_deleting_cancels_and_only_listed_work_resumes_with_its_finished_parts(services):
    saved, job, _ = started(services)
    assert services.studies.start("Targets", "", STUDY) == saved.id
    work(services, saved, job, 3)
    before = services.studies.metrics(saved).tobytes()
    services.studies.set_deleted([saved.id], True)
    with pytest.raises(InputError, match="Restore it"):
        services.studies.resume(saved.id)
    assert (new_jobs(services, 2), services.studies.standing(saved.id)) == (
        [],
        ("cancelled", "", []),
    )
    services.studies.set_deleted([saved.id], False)
    services.studies.resume(saved.id)
    list(run_study_job(services, new_jobs(services, 1)[0]))
    check_complete(services, saved)
    assert services.studies.metrics(saved).tobytes().startswith(before)


def test_a_part_that_keeps_killing_its_job_fails_the_work(services):
    study_id = services.studies.start("Targets", "", STUDY)
    for _ in range(MOST_ATTEMPTS):
        (job,) = new_jobs(services, 1)
        services.jobs.lose(job.id, "Killed.")
    assert new_jobs(services, 1) == []
    state = Dispatcher(services).state_of_work(services.studies, study_id)
    assert (state.status, state.message) == ("failed", "Killed. It was started 4 times.")
    services.studies.resume(study_id)
    assert new_jobs(services, 1)


def test_a_job_makes_way_only_for_work_that_has_none(services, monkeypatch):
    monkeypatch.setattr("dashboard.jobs.parts._TURN_S", 0.0)
    saved, first, second = started(services)
    other_id = services.studies.start("Other", "", STUDY)
    assert new_jobs(services, 2) == []
    assert len(list(run_study_job(services, first))) == 2
    services.jobs.update(first.id, status="done")
    assert [job.owner for job in new_jobs(services, 2)] == [other_id]
    list(run_study_job(services, second))
    check_complete(services, saved)


def test_an_unfinished_study_resumes_on_another_installation(new_services):
    source, target = new_services(), new_services()
    saved, slow, fast = started(source)
    source.studies.claim(saved.id, slow.id, 2)
    work(source, saved, fast, 2)
    write_bundle(source.database, file := io.BytesIO())
    assert merge(target.database, Bundle(file)) == "Imported 1 study."
    target.studies.resume(saved.id)
    list(run_study_job(target, new_jobs(target, 1)[0]))
    check_complete(target, saved)


def test_jobs_share_a_day_and_a_lost_one_costs_no_finished_part(services, monkeypatch):
    monkeypatch.setattr("engine.operate.schedule.counted_users.draws_for", lambda *_: 6)
    scenario = Scenario(user_count=3, antennas_per_rrh=4).with_radio("micro")
    loads = [0.3] * 8 + [0.6] * 8 + [1.0] * 8
    request = day_request(scenario, DayLoad(loads))
    day_id = services.analyses.start(SCHEDULE, "Day", scenario, request)
    expected, ran, run = engine.schedule(scenario, loads), [], DayWork.run
    monkeypatch.setattr(DayWork, "run", lambda work, *it: ran.append(it[0]) or run(work, *it))

    (first,) = new_jobs(services, 2)
    steps = run_analysis_job(services, first)
    assert [next(steps).done for _ in range(2)] == [0, 1]
    # The first job has claimed a part when its process is killed.
    assert services.analyses.claim(day_id, first.id, 1)
    (helper,) = new_jobs(services, 2)
    list(run_analysis_job(services, helper))
    services.jobs.update(helper.id, status="done")
    assert (services.analyses.load(day_id).result, new_jobs(services, 2)) == (None, [])

    services.jobs.lose(first.id, "Killed.")
    (successor,) = new_jobs(services, 2)
    list(run_analysis_job(services, successor))
    assert services.analyses.load(day_id).result == expected
    assert len(ran) == len(set(ran)) >= 4
    assert services.analyses.results(day_id) == {}


class Number(ValidatedModel):
    value: int


class Squares:
    def __init__(self, _scenario, request):
        self.names = [str(number + 1) for number in range(request.value)]

    def pending(self, done):
        return [name for name in self.names if name not in done]

    def steps(self, _done):
        return len(self.names)

    def run(self, name, done):
        return int(name) ** 2

    def total(self, done):
        return Number(value=sum(done.values()))


def test_running_work_is_assembled_with_its_amended_request(services, monkeypatch):
    def count(work, _done):
        return Number(value=len(work.names))

    kind = AnalysisKind("count", Number, Number, Squares, count, str)
    monkeypatch.setitem(ANALYSIS_KINDS, kind.name, kind)
    store = services.analyses
    item = store.start(kind, "Squares", Scenario(), Number(value=3))
    next(steps := run_analysis_job(services, *new_jobs(services, 1)))
    store.amend(store.load(item), Number(value=2))
    list(steps)
    assert store.load(item).result.value == 2
    store.set_deleted([item], True)
    with pytest.raises(InputError, match="is deleted"):
        store.amend(store.load(item), Number(value=1))


def test_a_declared_kind_is_run_listed_carried_and_purged(new_services, monkeypatch):
    kind = AnalysisKind("sum", Number, Number, Squares, Squares.total, lambda it: f"{it.value}")
    monkeypatch.setitem(ANALYSIS_KINDS, kind.name, kind)
    source, target = new_services(), new_services()
    sum_id = source.analyses.start(kind, "Squares", Scenario(), Number(value=24))
    list(run_analysis_job(source, *new_jobs(source, 2)))
    write_bundle(source.database, file := io.BytesIO(), [sum_id])
    assert merge(target.database, Bundle(file)) == "Imported 1 sum."
    assert target.analyses.load(sum_id, kind).result.value == 70**2
    rows = saved_work.listed(target.database, tables.analyses, "status", "headline")
    assert [(row.status, row.headline) for row in rows] == [("done", "4900")]
    with pytest.raises(InputError, match="names no schedule"):
        target.analyses.load(sum_id, SCHEDULE)
    target.analyses.set_deleted([sum_id], True)
    removed = purge.purge(target.database, {sum_id})
    assert removed.lines() == ["1 sum: “Squares”"]
    assert saved_work.listed(target.database, tables.analyses, deleted=True) == []
