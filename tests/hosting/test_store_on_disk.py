"""The store at a stop, and on a disk that takes no more."""

import json
import resource
import shutil
import signal
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import sqlalchemy as sql

from dashboard.app import create_app
from dashboard.settings import Settings
from dashboard.store.database import Database
from tests.support.client import Client, page_at
from tests.support.commands import cranplan
from tests.support.servers import wait_until
from tests.support.team import PASSWORD, web

BUNDLE = Path(__file__).parents[1] / "formats/2/bundle.zip"


def names_in_a_copy(data_dir):
    copy = shutil.copy(data_dir / "cranplan.sqlite", data_dir.parent / "copy.sqlite")
    with closing(sqlite3.connect(copy)) as connection:
        return [name for (name,) in connection.execute("SELECT name FROM scenarios")]


@contextmanager
def idle_connection(data_dir):
    """As a job's, which never closes. SQLite then leaves its log where it is."""
    with closing(sqlite3.connect(data_dir / "cranplan.sqlite")) as connection:
        connection.execute("SELECT * FROM scenarios").fetchall()
        yield


def test_the_file_alone_holds_everything_once_the_service_has_stopped(tmp_path):
    limits = {"WEB_CONCURRENCY": 17, "CRANPLAN_MEMORY_MB": 512}
    with web(tmp_path, **limits) as server, idle_connection(server.data_dir):
        assert "Web workers: 1, not the 17 asked for (CRANPLAN_MEMORY_MB of 512" in server.log
        server.popen.send_signal(signal.SIGHUP)
        # The old worker may leave before the new one has said anything, or after.
        wait_until(lambda: "Worker exiting" in server.log and server.log.count("Booting") > 1)
        client = Client(server.url, PASSWORD)
        client.headline("seed=1")
        client.save("Kept", "seed=1")
        client.http.close()
        assert server.stop() == []
        assert server.log.count("Booting worker") == 2
        assert names_in_a_copy(server.data_dir) == ["Kept"]


def test_the_file_alone_holds_everything_after_a_command(tmp_path, capsys):
    cranplan(capsys, "migrate")
    with idle_connection(tmp_path / "data"):
        assert cranplan(capsys, "restore", BUNDLE).code == 0
        assert names_in_a_copy(tmp_path / "data")


def test_a_backup_survives_a_mistyped_store_and_is_private(tmp_path, capsys, monkeypatch):
    backup, store = tmp_path / "nightly.zip", tmp_path / "data/cranplan.sqlite"
    store.parent.mkdir(mode=0o755)
    shutil.copy(BUNDLE.with_name("cranplan.sqlite"), store).chmod(0o644)
    assert cranplan(capsys, "backup", backup).code == 0
    assert [file.stat().st_mode & 0o077 for file in (backup, store)] == [0, 0]
    before = backup.read_bytes(), store.read_bytes()
    assert cranplan(capsys, "backup", store).code == 2

    monkeypatch.setenv("CRANPLAN_DATA_DIR", str(mistyped := tmp_path / "dtaa"))
    assert "There is no store" in cranplan(capsys, "backup", backup).err
    assert not mistyped.exists()
    cranplan(capsys, "migrate")
    assert (mistyped / store.name).stat().st_mode & 0o077 == 0
    code, _, err = cranplan(capsys, "backup", backup)
    assert (code, "from the empty store" in err) == (2, True)
    assert (backup.read_bytes(), store.read_bytes()) == before
    assert [cranplan(capsys, "backup", tmp_path / "new.zip").code for _ in range(2)] == [0, 0]


@contextmanager
def no_room(most_bytes):
    """No file of this process may grow past this. A truly full disk would need a mount."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_full_disk_is_named_by_pages_and_by_health(tmp_path):
    client = create_app(Settings(tmp_path), run_jobs=False).server.test_client()
    # A list this long is put in the store.
    query = "rrh_count=60&rrhs=" + json.dumps([{"number": n, "x_m": n} for n in range(1, 60)])
    with no_room(4096):
        health, page = client.get("/healthz"), page_at(client, "/day", query)
        upload = client.post("/uploads", data=bytes(2**20))
    assert (upload.status_code, "could not store" in upload.json["error"]) == (507, True)
    assert (health.status_code, health.json["store"]) == (503, "down")
    assert "disk is full" in health.json["cause"]
    assert "disk is full" in page
    assert client.get("/healthz").status_code == 200
    assert "What can my network save now?" in page_at(client, "/day", query)


@pytest.mark.parametrize(("room", "code"), [(4096, 2), (2**16, 1)], ids=["opening", "writing"])
def test_a_full_disk_is_named_by_a_command(capsys, room, code):
    cranplan(capsys, "migrate")
    with no_room(room):
        outcome = cranplan(capsys, "restore", BUNDLE)
    assert (outcome.code, "disk is full" in outcome.err) == (code, True)
    assert cranplan(capsys, "restore", BUNDLE).code == 0


def test_postgresql_says_why_it_takes_no_writes(tmp_path, postgres):
    database = Database(Settings(tmp_path, database_url=postgres.new_database()))
    database.migrate()
    assert database.fault() == ""
    with pytest.raises(sql.exc.DBAPIError) as full, database.writing() as connection:
        connection.exec_driver_sql("DO $$ BEGIN RAISE disk_full; END $$")
    assert "disk is full" in database.explain(full.value)
    with database.writing() as connection:
        name = database.engine.url.database
        connection.exec_driver_sql(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
    database.close()
    assert "read-only" in database.fault()
    database.close()
