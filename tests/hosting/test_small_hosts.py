"""The limits of a small Procfile host: its Redis, its memory, its build and its proxy."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import redis

import engine
from dashboard.app import create_app
from dashboard.jobs.celery_runner import CeleryRunner, _celery
from dashboard.jobs.redis_link import RedisCache, WorkerRegistry
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from dashboard.store.analysis_kinds import SCHEDULE
from engine.jit import machine
from engine.jit.cache import cache_root
from engine.operate.schedule.request import DayRequest
from tests.support.client import Client
from tests.support.databases import Redis
from tests.support.servers import environment, program, status_of, wait_until
from tests.support.team import PASSWORD, PROCFILE, web, worker

MIB = 2**20


@pytest.fixture
def small_redis(tmp_path):
    with Redis(tmp_path, "--maxmemory", "25mb", "--maxmemory-policy", "noeviction") as running:
        yield running


def fill(url):
    """With data that is not ours to drop."""
    other = redis.Redis.from_url(url)
    with suppress(redis.ResponseError):
        while True:
            other.rpush("other", os.urandom(20_000))
    other.config_set("maxmemory", "20mb")
    return other


def test_the_fuller_redis_is_the_sooner_results_expire_and_the_queues_keep_room(
    tmp_path, small_redis
):
    settings, other = Settings(tmp_path, redis_url=small_redis.url), redis.from_url(small_redis.url)
    cache = RedisCache(settings)
    kept = [key for key in map(str, range(300)) if cache.put(key, bytes(100_000))]
    lives_s = [other.ttl(f"cranplan:cache:{key}") for key in kept]
    assert 150 < len(kept) < 220
    assert sum(life_s > 600 for life_s in lives_s) * 100_000 < 25 * MIB / 4
    assert (lives_s[0] > 80_000, 0 < lives_s[-1] <= 60) == (True, True)
    assert not WorkerRegistry(settings).fault()
    assert "errorstat_OOM" not in other.info("errorstats")
    for key, life_s in zip(kept, lives_s, strict=True):
        other.expire(f"cranplan:cache:{key}", life_s - 60)
    assert cache.put("a minute later", bytes(5 * MIB))
    assert not cache.put("huge", bytes(30 * MIB))


def test_a_worker_on_another_store_says_so_and_gets_no_job(tmp_path, small_redis):
    with (
        worker(tmp_path, "early", REDIS_URL=small_redis.url) as early,
        web(tmp_path, REDIS_URL=small_redis.url) as server,
    ):
        wait_until(lambda: "same DATABASE_URL" in early.log)
        jobs = Services(Settings(server.data_dir)).jobs
        job = jobs.create("compare", "me", "", {})
        health = Client(server.url, PASSWORD).http.get(f"{server.url}/healthz").json()
        assert (health["workers"], "same DATABASE_URL" in health["cause"]) == (0, True)
        variables = environment(CRANPLAN_DATA_DIR=tmp_path / "late", REDIS_URL=small_redis.url)
        late = subprocess.run(PROCFILE["worker"], env=variables, capture_output=True, timeout=300)
        assert (late.returncode, b"same DATABASE_URL" in late.stderr) == (2, True)
        assert jobs.get(job.id).status == "queued"


def test_a_redis_that_stays_full_is_reported_everywhere(tmp_path, small_redis):
    with web(tmp_path, REDIS_URL=small_redis.url) as server:
        client, other = Client(server.url, PASSWORD), fill(small_redis.url)
        health = client.http.get(f"{server.url}/healthz")
        assert (health.status_code, "full" in health.json()["cause"]) == (503, True)
        assert client.http.post(f"{server.url}/uploads", b"x,y").status_code == 507
        services = Services(Settings(server.data_dir, redis_url=small_redis.url))
        job = services.jobs.create("compare", "me", "", {})
        for _ in range(3):
            CeleryRunner(services).start(services.jobs.get(job.id)._replace(worker="any"))
        assert "could not start. Redis is full" in services.jobs.get(job.id).error
        other.delete("other")
        wait_until(lambda: status_of(f"{server.url}/healthz") == 200)


def test_a_worker_rides_out_a_full_redis_and_health_says_when_jobs_wait(tmp_path, small_redis):
    shared = {"DATABASE_URL": f"sqlite:///{tmp_path}/shared.sqlite", "REDIS_URL": small_redis.url}
    settings = Settings.from_environment({**shared, "CRANPLAN_DATA_DIR": str(tmp_path)})
    client, services = create_app(settings, run_jobs=False).server.test_client(), Services(settings)
    runner = CeleryRunner(services)
    assert client.get("/healthz").json["queue"] == "ok"
    day = services.analyses.start(
        SCHEDULE, "Day", engine.Scenario(user_count=1), DayRequest(loads=[1.0] * 24)
    )
    job = services.jobs.create("analysis", day, "", {})
    health = client.get("/healthz")
    assert (health.status_code, health.json["queue"]) == (200, "stalled")
    assert health.json["cause"].startswith("1 job waiting. No worker is running.")

    with worker(tmp_path, "worker", **shared) as running:
        slots = wait_until(runner.slots)
        # The job is sent while the worker is paused, so it arrives once Redis takes no writes.
        running.popen.send_signal(signal.SIGSTOP)
        other = redis.Redis.from_url(small_redis.url)
        (assigned,) = services.jobs.assign(slots)
        runner.start(assigned)
        other.config_set("maxmemory", 1)
        running.popen.send_signal(signal.SIGCONT)
        wait_until(lambda: not services.jobs.get(job.id).active)
        assert services.jobs.get(job.id).status == "done"

        # It must also be able to connect again while Redis is full.
        other.client_kill_filter(_type="normal", skipme=True)
        wait_until(lambda: any(it["cmd"] == "brpop" for it in other.client_list()))
        other.config_set("maxmemory", "25mb")
        wait_until(lambda: client.get("/healthz").json["workers"])
        assert running.stop() == []
    assert (running.popen.returncode, runner.slots()) == (0, {})


def test_a_worker_that_must_end_exits_with_a_failure(tmp_path, small_redis):
    script = "import celery.worker.loops as it, dashboard.cli; it.synloop = it.asynloop = None; "
    ended = subprocess.run(
        [sys.executable, "-c", script + "dashboard.cli.main(['worker'])"],
        env=environment(CRANPLAN_DATA_DIR=tmp_path, REDIS_URL=small_redis.url),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (ended.returncode, "The worker met a fault" in ended.stderr) == (1, True)


def test_tls_is_verified_by_the_cache_and_by_celery(tmp_path):
    subject = ["-subj", "/CN=redis", "-addext", "subjectAltName=IP:127.0.0.1"]
    request = [program("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject]
    files = ["-keyout", "key.pem", "-out", "cert.pem"]
    subprocess.run([*request, *files], cwd=tmp_path, check=True, capture_output=True)
    options = [
        "--tls-cert-file",
        "cert.pem",
        "--tls-key-file",
        "key.pem",
        "--tls-auth-clients",
        "no",
    ]
    certificate = tmp_path / "cert.pem"
    with Redis(tmp_path, *options, tls=True) as secure:
        untrusted = Settings(tmp_path, redis_url=secure.url)
        assert "self-signed certificate. Set CRANPLAN_REDIS_CA" in WorkerRegistry(untrusted).fault()
        with pytest.raises(Exception, match="certificate verify failed"):
            _celery(untrusted).connection().ensure_connection(max_retries=0)
        for trusted in (
            {"redis_url": secure.url, "redis_ca": certificate.read_text()},
            {"redis_url": secure.url, "redis_verify": False},
            {"redis_url": f"{secure.url}?ssl_cert_reqs=none"},
        ):
            assert not WorkerRegistry(Settings(tmp_path, **trusted)).fault()
            with _celery(Settings(tmp_path, **trusted)).connection() as connection:
                connection.ensure_connection(max_retries=0)
        variables = {"REDIS_URL": secure.url, "CRANPLAN_REDIS_CA": certificate}
        variables["DATABASE_URL"] = f"sqlite:///{tmp_path}/shared.sqlite"
        with web(tmp_path, **variables) as server, worker(tmp_path, "worker", **variables):
            assert "Done" in Client(server.url, PASSWORD).compare("seed=1", ["sca"])


def test_a_containers_memory_sizes_the_service(tmp_path, monkeypatch):
    for name, text in {"unlimited": "max\n", "limited": f"{512 * MIB}\n"}.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "_MEMORY_LIMITS", [*tmp_path.iterdir(), tmp_path / "absent"])
    settings = Settings.from_environment({})
    assert (settings.memory_mb, settings.job_memory_mb) == (512, 512)
    assert (settings.web_workers, settings.max_running_jobs) == (1, 1)


def test_a_build_stays_compiled_when_it_is_moved(tmp_path):
    engine.warmup.prepare_all()
    source = Path(engine.__file__).parent
    shutil.copytree(source, tmp_path / "engine", ignore=shutil.ignore_patterns("__pycache__"))
    script = "import engine.warmup as it; print(it.__file__, it.load_if_compiled())"
    variables = environment(NUMBA_CACHE_DIR=cache_root().parent)
    said = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=variables)
    assert said.decode().split() == [str(tmp_path / "engine/warmup.py"), "True"]


def test_no_request_waits_on_the_compiler(tmp_path):
    fcntl = pytest.importorskip("fcntl")
    (tmp_path / "data").mkdir()
    # Holding the turn to compile keeps the service in that state for as long as the test needs.
    with (tmp_path / "data/compiling").open("w") as turn:
        fcntl.flock(turn, fcntl.LOCK_EX)
        with web(tmp_path, NUMBA_CACHE_DIR=tmp_path / "empty") as server:
            client = Client(server.url, PASSWORD)
            reply = client.http.get(f"{server.url}/downloads/plan.json?scenario=seed%3D1")
            assert (reply.status_code, "still compiling" in reply.text) == (503, True)
            assert client.get("/downloads/plan.toml").ok
            route = {"path": "/", "query": "busy_load=0.3", "at": 0}
            reply = client.post("page.children", {"route.data": route})
            assert (reply.status_code, "still compiling" in reply.text) == (503, True)


@pytest.mark.parametrize(
    ("asked", "megabytes", "more", "workers"),
    [
        (2, 512, {}, 1),
        (4, 1024, {}, 2),
        (4, 1024, {"REDIS_URL": "redis://"}, 3),
        (17, 14_336, {}, 4),
        (33, 14_336, {"CRANPLAN_DATABASE_CONNECTIONS": "40"}, 10),
        (3, 14_336, {}, 3),
        (2, 14_336, {"CRANPLAN_DATABASE_CONNECTIONS": "4"}, 1),
    ],
)
def test_web_workers_fit_whatever_the_host_asks_for(asked, megabytes, more, workers):
    sizes = {"WEB_CONCURRENCY": str(asked), "CRANPLAN_MEMORY_MB": str(megabytes)}
    settings = Settings.from_environment({**sizes, "CRANPLAN_MAX_RUNNING_JOBS": "2", **more})
    assert settings.web_workers == workers
    for_pages, for_jobs = workers * settings.connections_per_web_worker, settings.most_jobs(0)
    assert for_pages + for_jobs <= settings.database_connections == 2 * for_jobs
