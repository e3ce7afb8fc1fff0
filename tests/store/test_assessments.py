import io

import pytest

import engine
from dashboard.jobs.completion import run_complete_job
from dashboard.jobs.kinds import rank_sites
from dashboard.jobs.scenario_results import ScenarioResults
from dashboard.store import saved_work, tables
from dashboard.store.bundles.merging import merge
from dashboard.store.bundles.reading import Bundle
from dashboard.store.bundles.writing import write_bundle
from dashboard.store.purge import preview, purge
from dashboard.store.result_kinds import ASSESSMENT, RANKING, Result
from engine import Scenario
from engine.studies.session.report import report
from engine.studies.session.workbook import workbook

SMALL = Scenario(user_count=2, rrh_count=2, seed=2**32 - 5)


@pytest.fixture(autouse=True)
def _few_draws(monkeypatch):
    monkeypatch.setattr("engine.studies.assessment.assess.DEFAULT_DRAWS", 10)


def save(services, scenario, **more):
    return services.scenarios.save("A", "", scenario, scenario.problem(), {}, **more)[0]


def test_a_session_assesses_every_member_on_the_baselines_draws(new_services):
    services, elsewhere = new_services(), new_services()
    members = [save(services, SMALL), save(services, SMALL.replace(seed=3, site_seed=SMALL.seed))]
    session_id = services.sessions.save("Both", "", members, members[0])
    job = services.jobs.create("complete", session_id, "", {"session": session_id})
    list(run_complete_job(services, job))
    write_bundle(services.database, file := io.BytesIO())
    merge(elsewhere.database, Bundle(file))
    for store in (services, elsewhere):
        first, second = store.sessions.load(session_id).comparison().entries
        assert first.assessment.to_dict() == engine.assess(SMALL, 10).to_dict()
        assert second.assessment.power_w.tolist() == first.assessment.power_w.tolist()
    assert services.sessions.names_with(members[1]) == ["Both"]


def test_a_session_compares_designs_under_the_baselines_traffic(new_services):
    services, elsewhere = new_services(), new_services()
    baseline = Scenario(rrh_count=2, busy_load=0.2).with_radio("2t")
    larger = baseline.with_radio("4t")
    members = [save(services, each) for each in (baseline, larger, baseline.replace(busy_load=0.1))]
    session_id = services.sessions.save("Radios", "", members, members[0])
    job = services.jobs.create("complete", session_id, "", {"session": session_id})
    list(run_complete_job(services, job))
    write_bundle(services.database, file := io.BytesIO())
    merge(elsewhere.database, Bundle(file))
    comparison = elsewhere.sessions.load(session_id).comparison()
    first, second, third = comparison.entries
    own_mbps = engine.conventional(larger).traffic_mbps.sum()
    assert second.asked.traffic_mbps == pytest.approx(first.asked.traffic_mbps)
    assert own_mbps > first.asked.traffic_mbps
    assert not elsewhere.scenarios.load(members[1]).assessments
    assert "less traffic" in comparison.shortfalls(third)
    assert "Mbit/s of traffic" in report(comparison, "today").decode()
    assert workbook(comparison)[:2] == b"PK"


def test_an_assessment_goes_with_a_copy_and_never_outlives_an_edit(services):
    assessment = Result(ASSESSMENT, (SMALL.seed,), engine.assess(SMALL, 10))
    scenario_id = save(services, SMALL, other_results=[assessment])
    before = services.scenarios.load(scenario_id)
    assert services.scenarios.load(services.scenarios.duplicate(scenario_id)).assessments
    save(services, SMALL.replace(sinr_target_db=9), over=(scenario_id, 1))
    services.scenarios.add_result(before, assessment)
    assert not services.scenarios.load(scenario_id).assessments


def test_a_ranking_is_kept_with_its_scenario_through_a_bundle_until_the_purge(new_services):
    services, elsewhere = new_services(), new_services()
    scenario = SMALL.replace(rrh_count=3, rrhs=[{"number": 2, "enabled": False}])
    scenario_id = save(services, scenario)
    query = f"saved={scenario_id}&{services.query(scenario)}"
    list(rank_sites(services, services.jobs.create("sites", "tab", "", {"query": query})))
    write_bundle(services.database, file := io.BytesIO())
    merge(elsewhere.database, Bundle(file))

    kept, fresh = ScenarioResults(elsewhere, query).complete(RANKING), engine.rank_sites(scenario)
    options = [site.option(scenario) for site in (*kept.additions, *kept.removals)]
    assert options == [*fresh.additions, *fresh.removals]

    saved_work.set_deleted(elsewhere.database, tables.scenarios, [scenario_id], True)
    purge(elsewhere.database, preview(elsewhere.database).keys)
    with elsewhere.database.reading() as connection:
        assert not connection.execute(tables.scenario_results.select()).all()
