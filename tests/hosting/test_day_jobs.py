import engine
from dashboard.jobs.day_jobs import run_day_job
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.work import DayWork

SCENARIO = engine.Scenario(user_count=3, antennas_per_rrh=4).with_radio("micro")
LOADS = [0.3] * 8 + [0.6] * 8 + [1.0] * 8


def test_jobs_share_a_day_and_a_lost_one_costs_no_finished_hour(tmp_path, monkeypatch):
    monkeypatch.setattr("engine.operate.schedule.counted_users.draws_for", lambda *_: 6)
    services = Services(Settings(tmp_path))
    services.database.migrate()
    day_id, twin_id = (services.days.create("Day", SCENARIO, DayRequest(loads=LOADS)) for _ in "ab")
    assert services.days.load(twin_id).name == "Day (2)"
    expected, ran, run = engine.schedule(SCENARIO, LOADS), [], DayWork.run
    monkeypatch.setattr(DayWork, "run", lambda work, name: ran.append(name) or run(work, name))

    services.jobs.create("day", day_id, "", {"started_by": "", "slots": 2})
    (first,) = services.jobs.assign({"one": 1})
    steps = run_day_job(services, first)
    assert [next(steps).done for _ in range(3)] == [0, 1, 2]
    (helper,) = services.jobs.assign({"one": 1, "other": 1})
    # The first job has claimed an hour when its process is killed.
    work = DayWork(SCENARIO, DayRequest(loads=LOADS))
    services.days.claim(day_id, first.id, work.pending(services.days.finished_parts(day_id)))
    list(run_day_job(services, helper))
    assert services.days.load(day_id).schedule is None

    services.jobs.lose(first.id, "Killed.")
    (successor,) = services.jobs.assign({"one": 1, "other": 1})
    list(run_day_job(services, successor))
    assert services.days.load(day_id).schedule == expected
    assert len(ran) == len(set(ran)) >= 4
    assert services.days.finished_parts(day_id) == {}
