import io

import pytest

import engine
from dashboard.jobs.kinds import complete
from dashboard.store.bundles.merging import merge
from dashboard.store.bundles.reading import Bundle
from dashboard.store.bundles.writing import write_bundle
from engine import Scenario

SMALL = Scenario(user_count=2, rrh_count=2, seed=2**32 - 5)


@pytest.fixture(autouse=True)
def _few_draws(monkeypatch):
    monkeypatch.setattr("engine.assessment.assess.DEFAULT_DRAWS", 10)


def save(services, scenario, **more):
    return services.scenarios.save("A", "", scenario, scenario.problem(), {}, **more)[0]


def test_a_session_assesses_every_member_on_the_baselines_draws(new_services):
    services, elsewhere = new_services(), new_services()
    members = [save(services, SMALL), save(services, SMALL.replace(seed=3, site_seed=SMALL.seed))]
    session_id = services.sessions.save("Both", "", members, members[0])
    job = services.jobs.create("complete", session_id, "", {"session": session_id})
    list(complete(services, job))
    write_bundle(services.database, file := io.BytesIO())
    merge(elsewhere.database, Bundle(file))
    for store in (services, elsewhere):
        first, second = store.sessions.load(session_id).comparison().entries
        assert first.assessment.to_dict() == engine.assess(SMALL, 10).to_dict()
        assert second.assessment.power_w.tolist() == first.assessment.power_w.tolist()
    assert services.sessions.names_with(members[1]) == ["Both"]


def test_an_assessment_goes_with_a_copy_and_never_outlives_an_edit(services):
    scenario_id = save(services, SMALL, assessed=[assessment := engine.assess(SMALL, 10)])
    before = services.scenarios.load(scenario_id)
    assert services.scenarios.load(services.scenarios.duplicate(scenario_id)).assessments
    save(services, SMALL.replace(sinr_target_db=9), over=(scenario_id, 1))
    services.scenarios.add_assessment(before, assessment)
    assert not services.scenarios.load(scenario_id).assessments
