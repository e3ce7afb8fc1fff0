import json

import engine
from dashboard.app import create_app
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from dashboard.store.solve_settings import SolveSettings
from tests.support.databases import save

STARTS = {"html": b"<!", "xlsx": b"PK", "zip": b"PK", "csv": b"\xef\xbb\xbf", "pdf": b"%PDF"}


def test_each_download_has_the_type_that_it_names(tmp_path):

    client = create_app(Settings(tmp_path), run_jobs=False).server.test_client()
    services, scenario = Services(Settings(tmp_path)), engine.Scenario(user_count=2)
    members = [save(services, name, scenario.replace(seed=n)) for n, name in enumerate("AB")]
    session = services.sessions.save("Two seeds", "", members, members[0])
    query = services.query(scenario)
    services.results.plan(services.resolve(query), SolveSettings())
    asked = {"scenario": query, "solves": json.dumps([SolveSettings()])}
    for path, kinds in (
        (f"sessions/{session}", ("html", "xlsx", "csv", "zip")),
        ("comparison", ("csv", "pdf")),
        ("plan", ("csv",)),
    ):
        for kind in kinds:
            reply = client.get(f"/downloads/{path}.{kind}", query_string=asked)
            assert reply.data.startswith(STARTS[kind])
        refusal = client.get(f"/downloads/{path}.doc", query_string=asked)
        assert (refusal.status_code, "Unknown file type 'doc'" in refusal.text) == (400, True)
