import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import engine
from dashboard.jobs.live import best_plan
from dashboard.jobs.services import Services
from dashboard.store import saved_work, tables
from dashboard.store.result_kinds import PLAN, Result
from dashboard.store.saved_work import Conflict
from dashboard.store.solve_settings import QUICK, SolveSettings
from engine import InputError, Scenario
from engine.network.places import PlaceList
from tests.support.databases import AWKWARD, save
from tests.support.problems import check_plan
from tests.support.servers import environment

SITES = PlaceList(source="s.csv", latitude=np.linspace(50, 50.01, 9).tolist(), longitude=[8.0] * 9)


def names(services, **options):
    return [row.name for row in saved_work.listed(services.database, tables.scenarios, **options)]


def test_the_migrations_build_the_schema(services):
    services.database.migrate()
    with services.database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_a_newer_store_is_refused(services):
    with services.database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(InputError, match="newer cranplan"):
        services.database.migrate()


def test_a_scenario_opens_the_same_with_no_cache_and_another_channel_model(services, monkeypatch):
    scenario = Scenario(site_list=SITES, user_count=4)
    saved_id = save(services, AWKWARD, scenario, ("optimal", "ilr"), notes="two\nlines\x00")
    before, query = services.scenarios.load(saved_id), services.query(scenario)
    shutil.rmtree(services.settings.data_dir / "cache", ignore_errors=True)
    monkeypatch.setattr("engine.network.link.Link.noise_w", lambda *_: 1.0)

    upgraded = Services(services.settings)
    resolved = upgraded.resolve(f"saved={saved_id}&version=1&{query}")
    assert (before.name, before.notes) == (AWKWARD, "two\nlines")
    assert resolved.scenario == scenario
    assert (
        resolved.problem.fingerprint == before.problem.fingerprint != scenario.problem().fingerprint
    )
    assert (
        best_plan(upgraded.results, resolved)[0].to_dict()
        == before.plans[SolveSettings()].to_dict()
    )
    check_plan(resolved.problem, resolved.saved_plans[SolveSettings("ilr")])


def test_an_edit_that_leaves_the_problem_keeps_its_results(services):
    opened = f"saved={save(services, 'Today', methods=('optimal', 'ilr'))}&version=1"
    assert len(services.resolve(f"{opened}&tariff_per_kwh=1").saved_plans) == 2
    assert not services.resolve(f"{opened}&sinr_target_db=1").saved_plans


def test_of_several_editors_one_wins_and_the_others_are_told(services):
    saved_id = save(services, "Today")

    def edit(seed):
        try:
            save(services, "Today", Scenario(seed=seed), over=(saved_id, 1))
        except Conflict:
            return None
        return seed

    with ThreadPoolExecutor(4) as pool:
        (winner,) = filter(None, pool.map(edit, range(1, 5)))
    assert services.scenarios.load(saved_id).scenario.seed == winner


def test_duplicate_rename_delete_and_undo(services):
    first = save(services, "Today", notes="as built")
    copy = services.scenarios.duplicate(first)
    assert names(services) == ["Today (copy)", "Today"]
    saved_work.rename(services.database, tables.scenarios, copy, 1, " Next  year ", "as built")
    saved_work.set_deleted(services.database, tables.scenarios, [first], True)
    assert (names(services), names(services, deleted=True)) == (["Next year"], ["Today"])
    with pytest.raises(Conflict, match="deleted"):
        save(services, "Today", over=(first, 1))
    saved_work.set_deleted(services.database, tables.scenarios, [first], False)
    assert services.scenarios.load(first).plans.keys() == services.scenarios.load(copy).plans.keys()
    assert len(names(services)) == 2


@pytest.mark.parametrize(("name", "message"), [(" ", "empty"), (None, "empty"), ("x" * 121, "120")])
def test_a_bad_name_saves_nothing(services, name, message):
    with pytest.raises(InputError, match=message):
        save(services, name)
    assert names(services) == []


def test_a_late_result_replaces_the_stopgap_but_never_joins_another_problem(services):
    problem = Scenario().problem()
    stopgap = {QUICK: engine.solve(problem, "full")}
    saved_id, _ = services.scenarios.save("Haste", "", Scenario(), problem, stopgap)
    saved = services.scenarios.load(saved_id)
    services.scenarios.add_result(saved, Result(PLAN, SolveSettings(), engine.solve(problem)))
    assert list(services.scenarios.load(saved_id).plans) == [SolveSettings()]
    assert (
        saved_work.listed(services.database, tables.scenarios, "summary")[0].summary["status"]
        == "optimal"
    )
    save(services, "Haste", Scenario(seed=1), over=(saved_id, 1))
    services.scenarios.add_result(
        saved, Result(PLAN, SolveSettings("ilr"), engine.solve(problem, "ilr"))
    )
    assert list(services.scenarios.load(saved_id).plans) == [SolveSettings()]


def test_a_session_takes_2_to_12_scenarios_and_outlives_their_deletion(services):
    ids = [save(services, f"S{number}", methods=()) for number in range(13)]
    for members in (ids[:1], ids, [ids[0], ids[0]]):
        with pytest.raises(InputError, match="2 to 12"):
            services.sessions.save("Meeting", "", members, ids[0])
    session_id = services.sessions.save("Meeting", "", ids[:3], ids[1], ["ilr"])
    saved_work.set_deleted(services.database, tables.scenarios, ids, True)
    session = services.sessions.load(session_id)
    assert [saved.name for saved in session.members] == ["S1", "S0", "S2"]
    assert (session.methods, len(session.missing())) == (["optimal", "ilr"], 6)


_SAVER = """
import itertools, engine
from dashboard.store.database import open_database
from dashboard.store.solve_settings import SolveSettings
from dashboard.store.scenarios import ScenarioStore
store, problem = ScenarioStore(open_database()), engine.Scenario().problem()
plan = engine.solve(problem, "full")
plans = {SolveSettings(time_limit_s=seconds): plan for seconds in range(1, 21)}
while True:
    print(store.save("Saved", "", engine.Scenario(), problem, plans)[0], flush=True)
"""


@pytest.mark.slow
def test_a_kill_during_saves_loses_no_confirmed_one_and_leaves_no_partial_one(services):
    settings, confirmed = services.settings, []
    variables = environment(CRANPLAN_DATA_DIR=settings.data_dir, DATABASE_URL=settings.database_url)
    for round_number in range(5):
        command = [sys.executable, "-c", _SAVER]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=variables) as saver:
            confirmed += [saver.stdout.readline().strip() for _ in range(3)]
            with pytest.raises(subprocess.TimeoutExpired):
                saver.wait(0.013 * (round_number + 1))
            saver.kill()
            confirmed += saver.stdout.read().split()
    stored = [row.id for row in saved_work.listed(services.database, tables.scenarios)]
    assert set(confirmed) <= set(stored)
    assert {len(services.scenarios.load(saved_id).plans) for saved_id in stored} == {20}
