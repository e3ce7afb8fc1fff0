"""Write a new folder of stored work in today's format, when that format is released.

    python -m tests.formats.write tests/formats/4

It holds a store, its backup, a scenario file, and what `contents` then reads of them.
"""

import dataclasses
import json
import shutil
import sys
import tempfile
from pathlib import Path

from pydantic_core import to_jsonable_python

import engine
from dashboard.jobs.kinds import KINDS
from dashboard.jobs.services import Services
from dashboard.resources import EXAMPLES
from dashboard.settings import Settings
from dashboard.store import saved_work, tables
from dashboard.store.analysis_kinds import ANALYSIS_KINDS, CASE, ENERGY, SCHEDULE
from dashboard.store.bundles.writing import write_bundle
from dashboard.store.result_kinds import RANKING
from engine.demand.counters import Counters
from engine.operate.centralise.request import case_request
from engine.operate.energy.check import EnergyRequest
from engine.operate.schedule.request import DayRequest, day_request
from engine.studies.sweep.metrics import METRICS
from engine.studies.sweep.study import Study
from tests.support import networks
from tests.support.databases import AWKWARD, save

PAPER = engine.Scenario(user_count=3, rrh_count=2, antennas_per_rrh=4).with_radio("micro")


def imported():
    """A scenario with each kind of data that can go together."""
    files = {"sites": "sites.csv", "terrain": "terrain.asc", "pattern": "pattern.msi"}
    files |= {"measured": "drive.csv", "counters": "counters.csv"}
    paths = {kind: EXAMPLES / name for kind, name in files.items()}
    return engine.load_scenario(**paths, rrh_count=3, fit=True, typical=True, on_note=str)


def metered():
    """Two sites on two carriers, with two days of counters and of meters."""
    town = networks.imported(networks.cell_list(2, 1, {1617: 1, 3350: 1}, 400, 1))
    cells = engine.conventional(town).cells
    load = 0.2 * networks.counted_loads(len(cells), days=2)
    series = {"block_use": (load, "share"), "energy": (130 + 300 * load, "w")}
    series = {name: networks.series_of(cells, *each) for name, each in series.items()}
    return town.replace(counters=Counters(source="two days.csv", **series))


def analyses(live):
    """At least one of each kind."""
    town = metered()
    return [
        (SCHEDULE, PAPER, DayRequest(loads=[0.4] * 8 + [1.0] * 16, serve=0.98)),
        (SCHEDULE, live, DayRequest(loads=[0.2] * 8 + [1.0] * 16, only="conventional")),
        (SCHEDULE, town, day_request(town, only="conventional")),
        (ENERGY, town, EnergyRequest()),
        (CASE, town, case_request(town)),
    ]


def fill(services, live):
    def run(kind, owner, **request):
        job = services.jobs.create(kind, owner, "", request)
        list(KINDS[kind].work(services, job))
        services.jobs.update(job.id, status="done")

    members = [
        save(services, AWKWARD, PAPER, ("optimal", "ilr"), notes="Two\nlines"),
        save(services, "Infeasible", PAPER.replace(sinr_target_db=45)),
    ]
    run("complete", "", session=services.sessions.save("Meeting", "", members, members[0]))
    run("sites", "", query=f"{services.query(PAPER)}&saved={members[0]}&version=1")
    save(services, "Live", live)
    saved_work.set_deleted(services.database, tables.scenarios, [save(services, "Gone")], True)
    study = Study(scenario=PAPER, varied="sinr_target_db", values=[0, 40], trials=3)
    run("study", services.studies.start("Targets", "", study))
    wanted = analyses(live)
    assert {kind.name for kind, _, _ in wanted} == ANALYSIS_KINDS.keys()
    for kind, scenario, request in wanted:
        run("analysis", services.analyses.start(kind, kind.name, scenario, request))


def contents(services):
    """By id, as JSON data. A later format may add to it, but not change it."""

    def ids(table):
        lists = (saved_work.listed(services.database, table, deleted=it) for it in (False, True))
        return [row.id for rows in lists for row in rows]

    def described(saved, **more):
        return {"name": saved.name, "notes": saved.notes, "deleted": saved.deleted, **more}

    found = {}
    for saved in map(services.scenarios.load, ids(tables.scenarios)):
        found[saved.id] = described(
            saved,
            scenario=saved.scenario.to_dict(),
            fingerprint=saved.problem.fingerprint,
            totals_w={key.method: plan.total_power_w for key, plan in saved.plans.items()},
            assessments=[dataclasses.asdict(each) for each in saved.assessments.values()],
            ranking=saved.result(RANKING, ()),
        )
    for saved in map(services.sessions.load, ids(tables.sessions)):
        found[saved.id] = described(saved, members=[member.id for member in saved.members])
    for saved in map(services.studies.load, ids(tables.studies)):
        metrics = dict(zip(METRICS, services.studies.metrics(saved).T, strict=True))
        found[saved.id] = described(saved, study=saved.study, metrics=metrics)
    for saved in map(services.analyses.load, ids(tables.analyses)):
        found[saved.id] = described(saved, request=saved.request, result=saved.result)
    # JSON's own parser would give back a NaN that equals nothing.
    plain = to_jsonable_python(found, fallback=lambda array: array.tolist())
    return json.loads(json.dumps(plain), parse_constant=str)


def write(folder):
    folder.mkdir()
    with tempfile.TemporaryDirectory() as data:
        services, live = Services(Settings(Path(data))), imported()
        services.database.migrate()
        fill(services, live)
        with (folder / "bundle.zip").open("wb") as file:
            write_bundle(services.database, file)
        items = contents(services)
        services.database.close()
        shutil.copyfile(Path(data, "cranplan.sqlite"), folder / "cranplan.sqlite")
    engine.save_scenario(live, folder / "scenario.toml")
    expected = {"items": items, "scenario_file": to_jsonable_python(live.to_dict())}
    (folder / "expected.json").write_text(json.dumps(expected), "utf-8")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
