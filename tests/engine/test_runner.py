import os
import threading
import time

import psutil
import pytest

import engine
from engine import InputError, Scenario
from engine.common import runner
from engine.common.runner import run_each


def process_of(_item):
    return os.getpid()


def processes_of_a_nested_run(_item):
    with run_each(process_of, range(4), 2) as results:
        return set(results) - {os.getpid()}


def refuse_three(number):
    if number == 3:
        raise InputError("Not three.", "number")
    return number


@pytest.mark.parametrize(("jobs", "threads"), [(1, False), (3, False), (3, True)])
def test_results_come_in_order_and_no_worker_outlives_the_block(jobs, threads):
    before = threading.active_count()
    with run_each(abs, range(0, -2000, -1), jobs, threads=threads) as results:
        assert list(results) == list(range(2000))
    assert threading.active_count() == before
    with (
        pytest.raises(InputError, match="Not three") as caught,
        run_each(refuse_three, range(9), jobs, threads=threads) as results,
    ):
        list(results)
    assert caught.value.field == "number"


@pytest.mark.parametrize("jobs", [1, 3])
def test_nothing_starts_that_may_not_be_wanted(jobs):
    started, even = [], []
    with run_each(
        lambda number: started.append(number) or number,
        range(1000),
        jobs,
        threads=True,
        still_wanted=lambda: 20 - len(even),
    ) as results:
        even.extend(number for number in results if number % 2 == 0)
    assert sorted(started) == list(range(39))


def test_leaving_early_ends_the_processes():
    others = set(psutil.Process().children())
    with run_each(time.sleep, [0, 3600, 3600], 2) as results:
        next(results)
        workers = [each for each in psutil.Process().children() if each not in others]
    assert len(workers) >= 2
    # Spawning also starts Python's resource tracker, which stays.
    assert all("resource_tracker" in each.cmdline()[-1] for each in workers if each.is_running())


def test_a_worker_or_a_job_starts_no_processes(monkeypatch):
    with run_each(processes_of_a_nested_run, range(2), 2) as results:
        assert list(results) == [set(), set()]
    monkeypatch.setattr(runner, "_may_start_processes", True)
    runner.keep_to_one_process()
    assert processes_of_a_nested_run(None) == set()


@pytest.mark.slow
def test_the_number_of_jobs_changes_no_remedy_or_ranking(monkeypatch):
    monkeypatch.setattr("engine.studies.assessment.remedies.affordable_draws", lambda _: 10)
    scenario = Scenario(user_count=3, rrh_count=2, sinr_target_db=12)
    assert engine.remedies(scenario, jobs=2) == engine.remedies(scenario) != []
    shared, alone = (engine.rank_sites(scenario, 10, jobs) for jobs in (2, 1))
    assert shared.to_dict() == alone.to_dict()
    with pytest.raises(InputError, match="jobs is 0"):
        engine.rank_sites(scenario, 10, jobs=0)
