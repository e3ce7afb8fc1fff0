import io

import pytest
import sqlalchemy as sql

from dashboard.store import purge, saved_work, tables
from dashboard.store.bundles.reading import Bundle
from dashboard.store.bundles.writing import write_bundle
from engine import InputError, Scenario
from tests.store.test_scenarios import SITES
from tests.support.databases import save


def test_a_purge_removes_what_it_listed_and_nothing_in_use(services):
    database, listed = services.database, Scenario(site_list=SITES, user_count=3)
    names = ("Kept", "Compared", "Gone", "Later")
    kept, compared, gone, later = (
        save(services, name, listed.replace(seed=seed)) for seed, name in enumerate(names)
    )
    session = services.sessions.save("Meeting", "", [kept, compared], kept)
    shown = services.query(Scenario(site_list=SITES.model_copy(update={"source": "on a page"})))
    services.jobs.create("assess", "tab", "", {"query": shown})
    saved_work.set_deleted(database, tables.scenarios, [compared, gone], True)

    found = purge.preview(database)
    assert (found.names["scenario"], found.spared) == ({gone: "Gone"}, ["Compared"])
    assert len(found.attachment_bytes) == 1
    saved_work.set_deleted(database, tables.scenarios, [later], True)
    assert purge.purge(database, found.keys).keys == found.keys

    with pytest.raises(InputError):
        services.scenarios.load(gone)
    write_bundle(database, file := io.BytesIO())
    assert {each.name for each in Bundle(file).manifest.scenarios} == {"Kept", "Compared", "Later"}
    assert len(services.sessions.load(session).members) == 2
    assert services.scenario(shown).site_list.source == "on a page"


def test_purged_data_is_kept_again_when_it_is_imported_again(services):
    services.query(scenario := Scenario(site_list=SITES))
    assert purge.purge(services.database, purge.preview(services.database).keys).attachment_bytes
    services.query(scenario)
    with services.database.reading() as connection:
        assert connection.scalar(sql.select(sql.func.count(tables.attachments.c.digest))) == 1
