"""The whole service: gunicorn, Celery workers, Redis and PostgreSQL."""

import re
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

import engine
from dashboard.jobs.redis_link import RedisCache
from dashboard.jobs.services import Services
from dashboard.jobs.study_jobs import jobs_of_study
from dashboard.settings import Settings
from engine.reports.wording import watts
from engine.study.study import Study
from engine.study.trials import run_trial
from tests.support.browser import click, expect_total, save_as
from tests.support.client import Client
from tests.support.databases import Redis, running_postgres, save, timeless
from tests.support.servers import is_running, status_of, wait_until
from tests.support.team import PASSWORD, release, web, worker

PREFIX = "/tools/ran"


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    folder = tmp_path_factory.mktemp("team")
    with ExitStack() as stack:
        postgres, redis = (
            stack.enter_context(running_postgres()),
            stack.enter_context(Redis(folder)),
        )
        variables = {"DATABASE_URL": postgres.new_database(), "REDIS_URL": redis.url}
        release(folder, **variables)
        server = stack.enter_context(web(folder, CRANPLAN_URL_PREFIX=PREFIX, **variables))
        services = Services(Settings(folder / "test", database_url=variables["DATABASE_URL"]))
        stack.callback(services.database.engine.dispose)
        yield SimpleNamespace(
            url=server.url + PREFIX,
            server=server,
            postgres=postgres,
            redis=redis,
            services=services,
            worker=lambda name: worker(folder, name, CRANPLAN_MAX_RUNNING_JOBS=1, **variables),
        )


@pytest.mark.browser
def test_sign_in_and_compare_under_a_path_prefix(team, open_page):
    page = open_page(f"{team.url}/?sinr_target_db=6")
    page.get_by_label("Password").fill(PASSWORD)
    click(page, "Sign in")
    scenario = engine.Scenario(sinr_target_db=6)
    expect_total(page, scenario)
    click(page, "Compare methods")
    expect(page.locator("#compare-status")).to_contain_text("No worker is running")
    with team.worker("first") as running:
        expect(page.locator("#compare-status")).to_have_text("Done: 11 of 11.")
        assert running.stop() == []
    expect(page.locator("tr[data-method=gsb]")).to_contain_text(
        watts(engine.solve(scenario.problem(), "gsb").total_power_w)
    )
    save_as(page, "Hosted")
    page.get_by_role("link", name="Scenarios").click()
    page.evaluate("sessionStorage.clear()")
    page.reload()
    page.get_by_role("link", name="Hosted").click()
    expect(page.locator("#compare-status")).to_contain_text("saved with the scenario")
    expect(page.locator("tr[data-method]")).to_have_count(11)
    page.wait_for_load_state("networkidle")
    click(page, "Sign out")
    expect(page).to_have_url(re.compile(f"{PREFIX}/login$"))
    assert not list(team.server.data_dir.glob("*.sqlite")) + list(
        team.server.data_dir.glob("cache")
    )


def test_a_study_on_two_workers_equals_the_local_one_though_one_is_killed(team):
    scenario, store = engine.Scenario(user_count=4, rrh_count=3), team.services.studies
    study = Study(
        scenario=scenario, varied="sinr_target_db", values=[5, 12], trials=50_000, count="feasible"
    )
    with team.worker("dying") as dying, team.worker("living"):
        saved = store.load(store.start("Spread", "", study, ""))
        wait_until(
            lambda: len({job.worker for job in jobs_of_study(team.services, saved.id)} - {""}) == 2
        )
        wait_until(lambda: store.load(saved.id).progress.finished >= 20)
        family = dying.family()
        dying.popen.kill()
        wait_until(lambda: not any(map(is_running, family)))
        # The study is too long to end. It is enough that the dead worker's trials get done.
        due = range(store.load(saved.id).progress.drawn)
        wait_until(lambda: {trial.number for trial in store.trials(saved)} >= set(due))
        store.cancel(saved.id, "")
    trials = list(store.trials(saved))[: len(due)]
    assert timeless(trials) == timeless(run_trial(study, number) for number in due)


def test_restarts_of_redis_and_the_database_lose_nothing(team):
    saved_id = save(team.services, "Kept", engine.Scenario(seed=2))
    client, query = Client(team.url, PASSWORD), f"saved={saved_id}&version=1&seed=2"
    before = client.headline(query)
    with team.worker("patient"):
        for service, part in ((team.redis, "queue"), (team.postgres, "store")):
            service.stop()
            report = client.http.get(f"{team.url}/healthz")
            assert (report.status_code, report.json()[part]) == (503, "down")
            if part == "queue":
                assert client.headline(query) == before
                client.start_comparison(query, ["sca"])
                assert "Redis, is not answering" in client.comparison_view(query)
            service.start()
            wait_until(lambda: status_of(f"{team.url}/healthz") == 200)
            assert client.headline(query) == before
            assert "Done" in client.compare(query, ["optimal", "sca"])
            assert before in client.comparison_view(query)
    assert "Traceback" not in team.server.log


def test_the_shared_cache_is_bounded(team):
    cache = RedisCache(team.redis.url[:-1] + "1", most_bytes=1000)
    for key in [*range(30), 29, 29]:
        cache.put(str(key), bytes(100))
    assert [key for key in range(30) if cache.get(str(key))] == list(range(20, 30))
