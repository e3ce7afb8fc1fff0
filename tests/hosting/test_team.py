"""The whole service: gunicorn, Celery workers, Redis and PostgreSQL."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import sqlalchemy as sql
from playwright.sync_api import expect

import engine
from dashboard.jobs.calibration import measured_query
from dashboard.jobs.services import Services
from dashboard.resources import EXAMPLES
from dashboard.settings import Settings
from dashboard.store import tables
from dashboard.store.analysis_kinds import SCHEDULE
from engine.operate.schedule.request import DayRequest
from engine.reports.wording import watts
from engine.studies.sweep.study import Study
from engine.studies.sweep.trials import run_trial
from tests.support.browser import click, downloaded, expect_total, save_as
from tests.support.client import Client, Following
from tests.support.databases import Redis, running_postgres, save, timeless
from tests.support.servers import is_running, status_of, wait_until
from tests.support.team import PASSWORD, nginx, release, web, worker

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
        server = stack.enter_context(
            web(folder, CRANPLAN_URL_PREFIX=PREFIX, CRANPLAN_PROXY_HOPS=1, **variables)
        )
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
    expect(page.locator("#compare-status")).to_contain_text("No worker is running")
    with team.worker("first") as running:
        expect(page.locator("#compare-status")).to_have_text("Done: 11 of 11.")
        assert running.stop() == []
    click(page, "Details")
    expect(page.locator("tr[data-method=gsb]")).to_contain_text(
        watts(engine.solve(scenario.problem(), "gsb").total_power_w)
    )
    save_as(page, "Hosted")
    page.get_by_role("link", name="Saved work").click()
    page.evaluate("sessionStorage.clear()")
    page.reload()
    page.get_by_role("link", name="Hosted").click()
    expect(page.locator("#compare-status")).to_contain_text("saved with the scenario")
    click(page, "Details")
    expect(page.locator("tr[data-method]")).to_have_count(11)
    page.wait_for_load_state("networkidle")
    click(page, "Sign out")
    expect(page).to_have_url(re.compile(f"{PREFIX}/login$"))
    assert not list(team.server.data_dir.glob("*.sqlite")) + list(
        team.server.data_dir.glob("cache")
    )


@pytest.mark.browser
def test_from_a_list_counters_and_terrain_to_a_workbook_behind_nginx(team, open_page, tmp_path):
    files = {"site_list": "sites.csv", "counters": "counters.csv", "terrain": "terrain.asc"}
    headers = """
        proxy_set_header Host $http_host;
        proxy_set_header X-Forwarded-For $remote_addr;
        proxy_set_header X-Forwarded-Proto $scheme;"""
    with team.worker("proxied"), nginx(tmp_path, team.server.url, PREFIX, headers) as url:
        page = open_page(f"{url}/")
        page.get_by_label("Password").fill(PASSWORD)
        click(page, "Sign in")
        for field, name in files.items():
            page.locator(f"[data-upload=upload-{field}] input").set_input_files(EXAMPLES / name)
            expect(page.locator("#import-title")).to_contain_text(name)
            click(page, "Apply")
            expect(page).to_have_url(re.compile(f"{field}="))
        page.get_by_role("link", name="Schedule", exact=True).click()
        page.reload()
        expect(page.locator(".loaded")).to_contain_text(
            "Cells: sites.csvCounters: counters.csvNo drive testTerrain: terrain.asc"
        )
        page.locator("#day-start").click()
        expect(page.locator("#day-subject")).to_contain_text("under the traffic of counters.csv")
        assert page.url.startswith(f"{url}/day/")
        click(page, "Export")
        assert downloaded(page, page.get_by_text("Workbook")).suggested_filename.endswith(".xlsx")
        saved = team.services.analyses.load(page.url.rpartition("/")[2])
        assert saved.scenario.terrain and saved.request.from_counters
        page.goto("about:blank")


def test_a_study_on_two_workers_equals_the_local_one_though_one_is_killed(team):
    scenario, store = engine.Scenario(user_count=4, rrh_count=3), team.services.studies
    study = Study(
        scenario=scenario, varied="sinr_target_db", values=[5, 12], trials=50_000, count="feasible"
    )
    with team.worker("dying") as dying, team.worker("living"):
        saved = store.load(store.start("Spread", "", study))
        wait_until(lambda: len({job.worker for job in store.standing(saved.id)[2]} - {""}) == 2)
        wait_until(lambda: store.load(saved.id).progress.finished >= 20)
        family = dying.family()
        dying.popen.kill()
        wait_until(lambda: not any(map(is_running, family)))
        # The study is too long to end. It is enough that the dead worker's trials get done.
        claimed = sql.select(tables.parts.c.name).where(tables.parts.c.job_id != "")
        with store.database.reading() as connection:
            held = connection.scalars(claimed.filter_by(work_id=saved.id)).all()
        due = range(max([20, *map(int, held)]) + 1)
        wait_until(lambda: {trial.number for trial in store.trials(saved)} >= set(due))
        store.cancel(saved.id)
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
                comparing = client.start_comparison(query, ["sca"])
                assert "Redis, is not answering" in comparing.poll().status
            service.start()
            wait_until(lambda: status_of(f"{team.url}/healthz") == 200)
            assert client.headline(query) == before
            assert before in client.compare(query, ["optimal", "sca"])
    assert "Traceback" not in team.server.log


def test_every_kind_of_page_finishes_with_no_click_though_each_process_is_killed(team):
    client, services, kept = Client(team.url, PASSWORD), team.services, []
    scenario = engine.Scenario(user_count=2, rrh_count=2, antennas_per_rrh=4).with_radio("micro")
    request = DayRequest(loads=[0.5] * 12 + [1.0] * 12)
    expected = engine.schedule(scenario, request.loads)
    measured = engine.load_scenario(sites=EXAMPLES / "sites.csv", measured=EXAMPLES / "drive.csv")
    study = Study(scenario=scenario, varied="csi_nmse", values=[0.01], methods=["sca"], trials=20)
    with team.worker("mortal") as running:
        for seed, victim in enumerate((team.server, running, team.redis, team.postgres)):
            kept.append(client.save(f"Before {seed}", f"user_count=3&seed={seed}"))
            day_id = services.analyses.start(SCHEDULE, f"Day {seed}", scenario, request)
            study_id = services.studies.start(f"Study {seed}", "", study)
            unfitted = measured.replace(calibration=None, rrh_height_m=20 + seed)
            due = measured_query(services, unfitted)
            of_study = {"study-averaging.value": "common", "study-point.value": "0"}
            pages = [
                client.follow("day", {"day-shown.data": {"id": day_id}}),
                client.follow("study", {"study-shown.data": {"id": study_id}, **of_study}),
                client.follow("calibration", {"calibration-due.data": due}),
                client.outlook(f"saved={kept[-1]}&version=1&user_count=3&seed={seed}"),
            ]
            day, trials, calibration, outlook = (page.poll() for page in pages)
            wait_until(
                lambda day_id=day_id: getattr(
                    services.jobs.latest("analysis", day_id, ""), "worker", ""
                )
            )
            victim.kill()
            victim.start()
            wait_until(lambda: status_of(f"{team.url}/healthz") == 200)
            # The pages only go on polling, all at once as open tabs do.
            with ThreadPoolExecutor(len(pages)) as pool:
                list(pool.map(Following.finish, pages))
            assert "day-body.children" in day.shown
            assert services.analyses.load(day_id).result.awake.tolist() == expected.awake.tolist()
            assert "20 of 20 trials" in trials.status
            assert "calibration-action.data" in calibration.shown
            assert "200 draws" in outlook.status
            assert services.scenarios.load(kept[-1]).assessments[seed].draws == 200
    assert all(services.scenarios.load(each).plans for each in kept)


def test_connections_stay_within_the_setting(tmp_path, postgres):
    url = postgres.new_database()
    variables = {"WEB_CONCURRENCY": 2, "CRANPLAN_MAX_RUNNING_JOBS": 8}
    services = Services(Settings(tmp_path / "test", database_url=url))
    study = Study(scenario=engine.Scenario(), varied="csi_nmse", values=[0.01], trials=100_000)
    count = sql.text("SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()")
    with web(tmp_path, DATABASE_URL=url, CRANPLAN_DATABASE_CONNECTIONS=10, **variables) as server:
        saved_id, counts = services.studies.start("Wide", "", study), []
        wait_until(lambda: services.studies.load(saved_id).progress.finished)
        with ThreadPoolExecutor(8) as pool:
            clients = [Client(server.url, PASSWORD) for _ in range(8)]
            views = [pool.submit(it.compare, f"seed={n}", ["sca"]) for n, it in enumerate(clients)]
            while not all(view.done() for view in views):
                with services.database.reading() as connection:
                    counts.append(connection.scalar(count) - 1)
                time.sleep(0.05)
        assert all("Done" in view.result() for view in views)
    services.database.engine.dispose()
    assert 4 < max(counts) <= 10
