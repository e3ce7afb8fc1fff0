import dataclasses
import io
import json
import zipfile

import numpy as np
import pytest
import sqlalchemy as sql
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from dashboard.jobs.kinds import KINDS
from dashboard.resources import EXAMPLES
from dashboard.store import attachments, saved_work, tables
from dashboard.store.bundles.manifest import FORMAT
from dashboard.store.bundles.merging import merge
from dashboard.store.bundles.reading import Bundle
from dashboard.store.bundles.writing import write_bundle
from dashboard.store.scenarios import Summary
from dashboard.store.solve_settings import SolveSettings
from engine import InputError, Scenario
from engine.io.archive import pack, unpack_plan
from engine.reports.wording import verdict
from engine.studies.sweep.study import Study
from tests.store.test_scenarios import SITES
from tests.support.commands import cranplan
from tests.support.databases import AWKWARD, save


def fill(services):
    first = save(services, AWKWARD, Scenario(site_list=SITES, user_count=3), ("optimal", "scfa"))
    second = save(services, "Too much", Scenario(sinr_target_db=30))
    saved_work.set_deleted(services.database, tables.scenarios, [save(services, "Old")], True)
    study = Study(scenario=Scenario(user_count=2), varied="csi_nmse", values=[0, 0.1], trials=3)
    study_id = services.studies.start("Errors", "", study)
    list(KINDS["study"].work(services, services.jobs.create("study", study_id, "", {})))
    return services.sessions.save("Meeting", "notes", [first, second], second)


def everything(services):
    running = ("progress_at", "core_seconds")
    with services.database.reading() as connection:
        return {
            name: sorted(
                map(
                    repr,
                    connection.execute(sql.select(*(c for c in table.c if c.name not in running))),
                )
            )
            for name, table in tables.metadata.tables.items()
            if name != "jobs"
        }


def bundled(services, ids=None):
    write_bundle(services.database, file := io.BytesIO(), ids)
    return file.getvalue()


def import_into(services, content):
    return merge(services.database, Bundle(io.BytesIO(content)))


def verify_all(services):
    for deleted in (False, True):
        for row in saved_work.listed(services.database, tables.scenarios, deleted=deleted):
            saved = services.scenarios.load(row.id)
            services.scenarios.verify(saved, engine.solve(saved.problem))


def use_store(monkeypatch, services):
    monkeypatch.setenv("CRANPLAN_DATA_DIR", str(services.settings.data_dir))
    monkeypatch.setenv("DATABASE_URL", services.settings.database_url)


def test_backup_and_restore_carry_the_whole_store(new_services, capsys, monkeypatch, tmp_path):
    source, target = new_services(), new_services()
    fill(source)
    for services, command in ((source, "backup"), (target, "restore"), (target, "restore")):
        use_store(monkeypatch, services)
        assert cranplan(capsys, command, tmp_path / "all.zip").code == 0
    # Storing the source's plans as a bundle's are stored leaves nothing else to differ.
    with source.database.writing() as connection:
        for row in connection.execute(tables.scenario_results.select()).all():
            unverified = pack(dataclasses.replace(unpack_plan(row.content), bound_verified=False))
            connection.execute(
                tables.scenario_results.update()
                .filter_by(content=row.content)
                .values(content=unverified)
            )
    verify_all(target)
    verify_all(source)
    assert everything(target) == everything(source)
    assert cranplan(capsys, "restore", tmp_path / "absent.zip").code == 2
    assert cranplan(capsys, "backup", tmp_path / "absent" / "all.zip").code == 2


def test_a_session_brings_its_scenarios_and_overwrites_nothing(new_services):
    source, target = new_services(), new_services()
    session_id = fill(source)
    content = bundled(source, [session_id])
    assert import_into(target, content) == "Imported 2 scenarios and 1 session."
    verify_all(target)
    here, there = (services.sessions.load(session_id) for services in (source, target))
    assert there.comparison().rows() == here.comparison().rows()

    edited = there.members[0].id
    save(target, "Mine now", Scenario(seed=8), over=(edited, 1))
    assert "beside a different version" in import_into(target, content)
    assert target.scenarios.load(edited).name == "Mine now"
    assert import_into(target, content) == "Imported nothing new. Already here: 3."


def test_no_two_listed_items_share_a_name_and_an_import_counts_the_deleted_apart(new_services):
    source, target = new_services(), new_services()
    fill(source)

    def names():
        return sorted(row.name for row in saved_work.listed(target.database, tables.scenarios))

    first, second = (save(target, "Too much") for _ in range(2))
    for _ in range(2):
        target.scenarios.duplicate(first)
    with pytest.raises(InputError, match="Another scenario has that name"):
        saved_work.rename(target.database, tables.scenarios, second, 1, "Too much", "")
    saved_work.set_deleted(target.database, tables.scenarios, [first], True)
    assert import_into(target, bundled(source)) == (
        "Imported 2 scenarios, 1 deleted scenario, 1 study and 1 session."
    )
    saved_work.set_deleted(target.database, tables.scenarios, [first], False)
    marks = ["", " (2)", " (3)", " (copy)", " (copy) (2)"]
    assert names() == [AWKWARD, *(f"Too much{mark}" for mark in marks)]
    save(source, "Too much")
    assert import_into(target, bundled(source)).startswith("Imported 1 scenario.")
    assert import_into(target, bundled(source)).startswith("Imported nothing new.")
    assert len(set(names())) == 7


def test_a_bundle_carries_a_scenario_s_terrain_and_counters(new_services):
    source, target = new_services(), new_services()
    files = {"sites": EXAMPLES / "sites.csv", "terrain": EXAMPLES / "terrain.asc"}
    hilly = engine.load_scenario(**files, counters=EXAMPLES / "counters.csv", user_count=2)
    saved_id = save(source, "Hills", hilly)
    import_into(target, bundled(source, [saved_id]))
    assert target.scenarios.load(saved_id).scenario == hilly


def rezipped(content, change):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(files.pop("manifest.json"))
    change(manifest, files)
    with zipfile.ZipFile(
        file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        for name, member in {"manifest.json": json.dumps(manifest), **files}.items():
            archive.writestr(name, member)
    return file.getvalue()


def swap_plan(make):
    def change(manifest, files):
        result = manifest["scenarios"][0]["result_files"][0]
        content = make(unpack_plan(files["files/" + result["file"]]))
        result["file"] = attachments.digest_of(content)
        files["files/" + result["file"]] = content

    return change


def pickled(_plan):
    np.savez(file := io.BytesIO(), method=np.array([print], dtype=object))
    return file.getvalue()


DAMAGE = {
    "newer cranplan": lambda manifest, _: manifest.update(format=FORMAT + 1),
    "has no files/": lambda _, files: files.popitem(),
    "has been altered": lambda _, files: files.update(dict.fromkeys(files, b"x")),
    "unpacks to": lambda _, files: files.update(padding=bytes(513 * 2**20)),
    "Some of these are missing": lambda manifest, _: manifest["scenarios"].pop(1),
    "same id": lambda manifest, _: manifest["sessions"].extend(manifest["sessions"]),
    "user_count is 9999": lambda manifest, _: manifest["scenarios"][1]["scenario"].update(
        user_count=9999
    ),
    "do not fit": lambda manifest, _: manifest["scenarios"][1]["scenario"].update(user_count=2),
    "trials do not fit": lambda manifest, _: manifest["studies"][0]["study"].update(trials=2),
    "fails the audit": swap_plan(lambda plan: pack(dataclasses.replace(plan, total_power_w=1.0))),
    "allow_pickle": swap_plan(pickled),
}


def test_a_bad_bundle_is_refused_with_its_cause_and_changes_nothing(new_services):
    source, target = new_services(), new_services()
    fill(source)
    content, before = bundled(source), everything(target)
    bad = {message: rezipped(content, change) for message, change in DAMAGE.items()}
    for message, damaged in {**bad, "cut short": content[:-40]}.items():
        with pytest.raises(InputError, match=message):
            import_into(target, damaged)
    assert everything(target) == before


def leaves(node, path=()):
    """The path to every value in a JSON document."""
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    return [leaf for key in keys for leaf in [(*path, key), *leaves(node[key], (*path, key))]]


@pytest.mark.slow
def test_any_damage_ends_in_input_error_or_a_store_that_opens(new_services):
    source, target = new_services(), new_services()
    fill(source)
    content = bundled(source)

    @settings(max_examples=120)
    @given(
        st.integers(0, 10**6),
        st.sampled_from([None, -1, 1e99, "", "\x00", [], {}, [[]], "a" * 32, b""]),
    )
    def check(place, value):
        def change(manifest, _files):
            *parents, last = (found := leaves(manifest))[place % len(found)]
            for key in parents:
                manifest = manifest[key]
            manifest[last] = value

        flipped = bytearray(content)
        flipped[place % len(content)] ^= 0x55
        try:
            import_into(target, bytes(flipped) if value == b"" else rezipped(content, change))
        except InputError:
            return

    check()
    for row in saved_work.listed(target.database, tables.sessions):
        assert target.sessions.load(row.id).comparison().rows()


@pytest.mark.slow
def test_a_false_proof_in_a_bundle_is_unverified_and_then_corrected(new_services):
    source, target, scenario = new_services(), new_services(), Scenario()
    poor = engine.solve(scenario.problem(), "scfa")
    claimed = dataclasses.replace(poor, method="optimal", status="optimal", gap=0.0)
    claimed = dataclasses.replace(claimed, lower_bound_w=poor.total_power_w)
    plans = {SolveSettings(): claimed}
    saved_id, _ = source.scenarios.save("Boast", "", scenario, scenario.problem(), plans)
    write_bundle(source.database, file := io.BytesIO())
    merge(target.database, Bundle(file))

    def listed_verdict():
        (row,) = saved_work.listed(target.database, tables.scenarios, "summary")
        return verdict(Summary(**row.summary))

    assert listed_verdict() == "Optimal (unverified)"
    job = target.jobs.create("complete", saved_id, "", {"scenario": saved_id})
    next(KINDS["complete"].work(target, job))
    assert listed_verdict() == "At most 11.2 % above the optimum"
    assert (
        target.scenarios.load(saved_id).plans[SolveSettings()].total_power_w == poor.total_power_w
    )
