import time

from dashboard.jobs.dispatch import Dispatcher
from dashboard.store.job_records import MOST_ATTEMPTS, SILENCE_S, STORE_LOST
from dashboard.store.tables import jobs


def fall_silent(services):
    with services.database.writing() as connection:
        connection.execute(jobs.update().values(heartbeat_at=time.time() - 2 * SILENCE_S))


def test_a_silent_job_starts_again_in_its_place_until_it_has_had_its_attempts(services):
    services.jobs.create("analysis", "first", "", {})
    services.jobs.create("analysis", "second", "", {})
    started = []
    for _ in range(MOST_ATTEMPTS):
        assert Dispatcher(services).state("analysis", "first").working
        started += services.jobs.assign({"worker": 1})
        fall_silent(services)
        services.jobs.lose_silent(STORE_LOST)
    assert [job.owner for job in started] == ["first"] * MOST_ATTEMPTS
    assert not any(services.jobs.get(job.id).active for job in started)
    state = Dispatcher(services).state("analysis", "first")
    assert (state.status, state.message) == ("failed", f"{STORE_LOST} It was started 4 times.")
    assert [job.owner for job in services.jobs.assign({"worker": 1})] == ["second"]


def test_a_job_that_was_cancelled_or_has_ended_does_not_start_again(services):
    for owner, status in (("a", "cancelled"), ("b", "done"), ("c", "failed")):
        job = services.jobs.create("analysis", owner, "", {})
        services.jobs.assign({"worker": 1})
        services.jobs.update(job.id, status=status)
        services.jobs.lose(job.id, STORE_LOST)
        assert services.jobs.latest("analysis", owner, "").status == status


def test_a_job_whose_result_the_cache_has_lost_runs_again_a_few_times(services):
    dispatcher, runs = Dispatcher(services), 0
    dispatcher.submit("sites", "tab", "", {})
    while (state := dispatcher.state("sites", "tab", "", has_result=lambda: False)).working:
        (job,) = services.jobs.assign({"worker": 1})
        services.jobs.update(job.id, status="done")
        assert dispatcher.state("sites", "tab", "", has_result=lambda: True).status == "done"
        runs += 1
    assert runs == MOST_ATTEMPTS
    assert "not in the cache" in state.message


def test_a_full_queue_still_takes_what_completes_saved_work(new_services):
    dispatcher = Dispatcher(new_services(max_queued_jobs=2))
    for kind, taken in (("complete", [True] * 3), ("compare", [True, True, False])):
        assert [dispatcher.ensure(kind, owner, "", {}).working for owner in "abc"] == taken
