"""Jobs under several gunicorn workers, with no services set."""

import pickle
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import diskcache
import pytest

import engine
from dashboard.jobs.cache import DiskCache
from dashboard.settings import Settings
from dashboard.store.job_records import MOST_ATTEMPTS
from engine.reports.wording import watts
from tests.support.client import Client
from tests.support.servers import is_running, wait_until
from tests.support.team import PASSWORD, web

# Its gap is too narrow for `optimal` to give up, and far too wide to close.
SLOW = "user_count=40&rrh_count=16&antennas_per_rrh=4"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    limits = {"CRANPLAN_MAX_RUNNING_JOBS": 1, "CRANPLAN_MAX_QUEUED_JOBS": 12}
    with web(tmp_path_factory.mktemp("local"), **limits) as running:
        yield running
    assert "Traceback" not in running.log


def job_processes(service):
    return [
        process
        for process in service.family()
        if is_running(process) and process.nice() > service.family()[0].nice()
    ]


def test_many_people_at_once_each_get_their_own_result(service):
    def compare(seed):
        client = Client(service.url, PASSWORD)
        return client.compare(f"seed={seed}", ["ilr", "mm"])

    with ThreadPoolExecutor(10) as pool:
        views = list(pool.map(compare, range(20)))
    for seed, view in enumerate(views):
        plan = engine.solve(engine.Scenario(seed=seed).problem(), "mm")
        assert (plan.reason if plan.links is None else watts(plan.total_power_w)) in view


def test_the_queue_is_visible_and_bounded_and_cancel_is_personal(service):
    clients = [Client(service.url, PASSWORD) for _ in range(14)]
    clients[0].start_comparison(SLOW, ["optimal"], 100)
    (process,) = wait_until(lambda: job_processes(service))
    first = clients[0].comparing
    waiting = [client.start_comparison(SLOW, ["optimal"], 100) for client in clients[1:]]
    assert "Next in the queue." in waiting[0].poll().status
    assert "Queued behind 2 jobs." in waiting[2].poll().status
    assert "queue is full" in waiting[-1].poll().status
    assert "server is busy" in clients[-1].after_edit("seed=77", ["sca"]).poll().status
    for each in waiting:
        each.cancel()
    assert "running Optimal" in first.poll().status
    assert "Cancelled" in first.cancel().poll().status
    wait_until(lambda: not is_running(process) and not job_processes(service))


def test_a_killed_job_starts_again_a_few_times_and_then_shows_as_failed(service):
    comparing, killed = Client(service.url, PASSWORD).start_comparison(SLOW, ["optimal"], 100), []
    for _ in range(MOST_ATTEMPTS):
        killed.extend(wait_until(lambda: set(job_processes(service)) - set(killed)))
        assert "running Optimal" in comparing.poll().status
        killed[-1].kill()
    assert all(words in comparing.finish().status for words in ("ended unexpectedly", "Retry"))


def test_the_server_checks_sizes_whatever_the_browser_sent(service):
    client = Client(service.url, PASSWORD)
    assert "1 to 1,000" in client.headline("user_count=1000000")
    assert "up to 120 s" in client.start_comparison("", ["optimal"], 10**6).poll().status


@pytest.mark.parametrize("damage", ["deleted", "corrupt"])
def test_the_cache_rebuilds_itself(service, damage):
    client, folder = Client(service.url, PASSWORD), service.data_dir / "cache"
    before = client.headline("seed=1")
    assert before.endswith("W")
    if damage == "deleted":
        shutil.rmtree(folder)
    for file in folder.glob("cache.db*"):
        if not file.name.endswith("shm"):
            file.write_bytes(b"rubbish" * 5000)
    assert client.headline("seed=1") == before
    assert before in client.compare("seed=1", ["optimal"])


@pytest.mark.parametrize(
    ("limit", "words"),
    [({"CRANPLAN_JOB_SECONDS": 1}, "time limit"), ({"CRANPLAN_JOB_MEMORY_MB": 20}, "memory limit")],
)
def test_a_job_past_a_limit_is_ended(tmp_path, limit, words):
    with web(tmp_path, WEB_CONCURRENCY=1, **limit) as limited:
        client = Client(limited.url, PASSWORD)
        assert words in client.compare(SLOW, ["optimal"], 100)


def test_a_connection_outlasts_a_pause_between_edits(service):
    with closing(HTTPConnection(urlsplit(service.url).netloc)) as connection:
        for pause_s in (0, 4):
            time.sleep(pause_s)
            connection.request("GET", "/healthz")
            with connection.getresponse() as reply:
                assert reply.status == 200 and reply.read()


def test_shutdown_leaves_no_process_and_its_job_starts_again_after_it(tmp_path):
    with web(tmp_path, WEB_CONCURRENCY=1) as stopping:
        client = Client(stopping.url, PASSWORD)
        client.start_comparison(SLOW, ["optimal"], 100)
        wait_until(lambda: job_processes(stopping))
        assert stopping.stop() == []
        stopping.start()
        wait_until(lambda: "running Optimal" in client.comparing.poll().status)


class _Trap:
    def __reduce__(self):
        return pytest.fail, ("the cache unpickled a value",)


def test_the_cache_is_private_bounded_and_never_unpickles(tmp_path):
    cache = DiskCache(Settings(tmp_path, cache_mb=2))
    for number in range(60):
        cache.put(str(number), bytes(200_000))
    assert (tmp_path / "cache").stat().st_mode & 0o077 == 0
    assert sum(cache.get(str(number)) is not None for number in range(60)) <= 11
    with diskcache.Cache(
        str(tmp_path / "cache"), disk_pickle_protocol=pickle.HIGHEST_PROTOCOL
    ) as raw:
        raw["planted"] = _Trap()
    assert cache.get("planted") is None
