"""No address, however mangled, gives a 500 or "Something went wrong".

The routes, the pages, and the names that each route reads from its query are found from the
application itself, so a new one is covered without a line here.
"""

import json
import logging
import random
import re
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote, urlencode

import pytest
import sqlalchemy as sql
from werkzeug.datastructures import ImmutableMultiDict

import engine
from dashboard.app import create_app
from dashboard.jobs.services import Services
from dashboard.pages import shell
from dashboard.pages.scenarios.transfer import bundle_address
from dashboard.settings import Settings
from dashboard.store import links, tables
from dashboard.store.bundles.merging import merge
from dashboard.store.bundles.reading import Bundle
from dashboard.store.solve_settings import SolveSettings
from engine.maps.coverage import LAYERS
from tests.support.client import page_at

TRIES = 15
FORMATS = Path(__file__).parents[1] / "formats"
SMALL = "user_count=2"
ODD = [
    "", " ", "0", "1", "-1", "3", "0.5", "1e-320", "1e308", "-1e308", "nan", "inf", "9" * 5000, "²",
    "٣", "true", "null", "\x00", "\r\nA: b", "é𝔁", "%", "../x", "@", "@" + "0" * 32, "0" * 24, "[]",
    "{}", "[[]]", "[{}]", "[null]", "[0]", "[1,1]", '"\\ud800"', '[{"number":1e999}]', "[" * 3000,
    '[{"number":1,"name":"\\ud800"}]', '[{"number":99,"x_m":0,"y_m":0}]', "[[[],{},[]]]",
    '[["sca","dual",null]]', f'[["sca","dual",{10**400}]]', "toml", "zip",
]  # fmt: skip
# Values that get past a route's first checks. A name that is not here is given odd values only.
USUAL = {
    "scenario": [SMALL, SMALL, f"{SMALL}&sinr_target_db=40"],
    "layer": [*LAYERS, "none"],
    "asleep": ["0111", "1111", "0000"],
    "method": ["sca"],
    "backend": ["dual"],
    "time_limit_s": ["10"],
    "solves": [json.dumps([["sca", "dual", 10]])],
    "averaging": ["per_point", "common"],
}
_VARIABLE = re.compile(r"<(?:[^:>]+:)?([^>]+)>")


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    """With the saved work of the newest format, and a result in the cache."""
    settings = Settings(tmp_path_factory.mktemp("data"))
    server, services = create_app(settings, run_jobs=False).server, Services(settings)
    with max(FORMATS.glob("*/bundle.zip")).open("rb") as file:
        merge(services.database, Bundle(file))
    services.results.plan(services.resolve(SMALL), SolveSettings("sca", "dual", 10.0))
    services.jobs.create("sites", "somebody", "", {"query": SMALL})
    with services.database.reading() as connection:
        with_ids = [table for table in tables.metadata.sorted_tables if "id" in table.c]
        ids = [str(it) for table in with_ids for it in connection.scalars(sql.select(table.c.id))]
        digests = list(connection.scalars(sql.select(tables.attachments.c.digest)))
    with server.test_request_context():
        ids.append(bundle_address(services, ids[:1]).rpartition("/")[2])
    names_read = set()

    class Recording(ImmutableMultiDict):
        def __getitem__(self, name):
            names_read.add(name)
            return super().__getitem__(name)

        def __contains__(self, name):
            names_read.add(name)
            return super().__contains__(name)

    server.request_class = type(
        "Request", (server.request_class,), {"parameter_storage_class": Recording}
    )
    return SimpleNamespace(
        server=server, client=server.test_client(), ids=ids, digests=digests, names_read=names_read
    )


@pytest.fixture
def errors():
    """What the application logs as an error."""
    logged, handler = [], logging.Handler(logging.ERROR)
    handler.emit = logged.append
    logging.getLogger("cranplan").addHandler(handler)
    yield logged
    logging.getLogger("cranplan").removeHandler(handler)


def mangled_scenario(chance, app):
    names = [*engine.Scenario.model_fields, *links.PAGE_KEYS, "self", "no_such_name"]
    values = {}
    for name in chance.sample(names, chance.randint(1, 2)):
        stored = [*app.ids, *(f"@{digest}" for digest in app.digests)]
        values[name] = chance.choice(stored if chance.random() < 0.15 else ODD)
    return f"{SMALL}&{urlencode(values)}"


def path_of(rule, values):
    return _VARIABLE.sub(lambda found: quote(values[found[1]], safe=""), rule.rule)


def working_values(app, rule, method):
    """For each variable of the path: what the route names as allowed, or else the ids it takes."""
    names = _VARIABLE.findall(rule.rule)
    values, found = dict.fromkeys(names, "x"), {}

    def answer(name, value):
        path = path_of(rule, {**values, name: value})
        return app.client.open(path, method=method, query_string={"scenario": SMALL})

    # A route may check its variables in any order.
    for name in names * 2:
        refusal = answer(name, "probe")
        if refusal.status_code != 400 or name in found:
            continue
        if allowed := re.search(r"'probe'.*Allowed: (.*)\.$", refusal.text):
            found[name] = allowed[1].split(", ")
        elif ids := [it for it in app.ids if answer(name, it).data != refusal.data]:
            found[name] = ids
        values[name] = found.get(name, ["x"])[0]
    return {name: found.get(name, ["csv", "x"]) for name in names}


def addresses(app, rule, method):
    """Random mixtures, which show the names that the route reads; then each odd value alone."""
    app.names_read.clear()
    chance, choices = random.Random(rule.rule), working_values(app, rule, method)
    for _ in range(TRIES):
        values = {name: chance.choice(good) for name, good in choices.items()}
        query = {}
        for name in sorted(app.names_read):
            if chance.random() < 0.2:
                query[name] = (
                    mangled_scenario(chance, app) if name == "scenario" else chance.choice(ODD)
                )
            elif name in USUAL:
                query[name] = chance.choice(USUAL[name])
        yield f"{path_of(rule, values)}?{urlencode(query)}"
    query = {name: USUAL[name][0] for name in sorted(app.names_read & USUAL.keys())}
    for odd in ODD:
        values = {name: chance.choice(good) for name, good in choices.items()}
        for name in sorted(app.names_read):
            yield f"{path_of(rule, values)}?{urlencode({**query, name: odd})}"
        for name in values:
            yield f"{path_of(rule, {**values, name: odd})}?{urlencode(query)}"


def test_no_route_gives_a_500(app, monkeypatch):
    # Drawing the pictures would take nearly all the time, and has tests of its own.
    monkeypatch.setattr("engine.reports.images.image", lambda *_: b"")
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig", lambda _, file, **__: file.write(b"<svg/>")
    )
    failures, served = [], set()
    for rule in app.server.url_map.iter_rules():
        for method in sorted(rule.methods - {"HEAD", "OPTIONS"}):
            tried = set()
            for address in addresses(app, rule, method):
                if address in tried:
                    continue
                tried.add(address)
                status = app.client.open(address, method=method, buffered=True).status_code
                if status >= 500:
                    failures.append(f"{method} {address[:200]}")
                elif status == 200:
                    served.add(rule.rule)
    assert failures == []
    # Otherwise only the first refusal of each route would have been tried.
    assert len([rule for rule in served if rule.startswith("/downloads/")]) >= 8


def test_no_poll_of_a_job_gives_a_500(app):
    specs = app.client.get("/_dash-dependencies").json
    spec = next(each for each in specs if each.get("background"))
    name, _, field = spec["output"].partition(".")
    body = {**spec, "outputs": {"id": name, "property": field}, "changedPropIds": []}
    for part in ("inputs", "state"):
        body[part] = [{**each, "value": None} for each in spec[part]]
    app.names_read.clear()
    app.client.post("/_dash-update-component", json=body)
    names, chance = sorted(app.names_read), random.Random(0)
    assert names
    for _ in range(60):
        query = {name: chance.choice(ODD) for name in names if chance.random() < 0.6}
        reply = app.client.post("/_dash-update-component", json=body, query_string=query)
        assert reply.status_code < 500, query
    for stale in ({"output": "gone.data"}, {}, []):
        assert app.client.post("/_dash-update-component", json=stale).status_code == 400


def test_no_page_fails_to_open(app, errors):
    for name in shell._PAGES:
        chance = random.Random(name)
        for item in [""] * 8 + [*app.ids, *chance.sample(ODD, 3)]:
            query = mangled_scenario(chance, app)
            page_at(app.client, f"/{name}/{quote(item)}", query)
            assert not errors, f"/{name}/{item[:30]}?{query[:200]}"


@pytest.mark.parametrize("path", ["/", "/day", "/studies"])
def test_a_page_says_what_it_leaves_out_of_a_link(app, path):
    page = page_at(app.client, path, "user_count=3&csi_nmse=7&sed=1&saved=gone")
    assert page.count("Left out of the link") == 3
    assert "Did you mean 'seed'?" in page and "Allowed:" not in page
    assert "user_count=3" in page
    assert "Left out" not in page_at(app.client, path, "user_count=3")


@pytest.mark.parametrize(
    ("query", "cause"),
    [("asleep=1111", "Every RRH is asleep"), ("asleep=01x0", "0 or 1"), ("above=high", "above")],
)
def test_a_map_is_refused_with_the_cause(app, query, cause):
    reply = app.client.get(f"/downloads/coverage.tif?scenario=user_count%3D2&{query}")
    assert (reply.status_code, cause in reply.text) == (400, True)
