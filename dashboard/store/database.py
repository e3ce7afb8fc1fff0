"""The connection to SQLite or PostgreSQL, and the migrations that run at start."""

import errno
import logging
import math
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sql

from dashboard.settings import Settings
from engine.common.errors import InputError

_log = logging.getLogger("cranplan")

_WRITE_LOCK = 0x6372616E
_CHECKPOINT_WAIT_MS = 3000
_LEAST_FREE_BYTES = 2**20
_PROBE_EVERY_S = 30.0

_NOT_ANSWERING = "The store is not answering. Try again shortly."
_DISK_FULL = "The store's disk is full, so nothing new can be saved until space is freed."
_READ_ONLY = "The store is read-only, so nothing new can be saved."
_DAMAGED = "The store is damaged. Restore a backup into an empty one."
# By SQLite's primary result code, or by PostgreSQL's SQLSTATE.
_CAUSES: dict[int | str, str] = {
    sqlite3.SQLITE_FULL: _DISK_FULL,
    sqlite3.SQLITE_READONLY: _READ_ONLY,
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
    "53100": _DISK_FULL,
    "25006": f"{_READ_ONLY} Some hosts make it so when its disk is nearly full.",
    "XX001": _DAMAGED,
}


class Database:
    def __init__(self, settings: Settings, connections: int = 1) -> None:
        url = _url(settings)
        self.is_embedded = url.get_backend_name() == "sqlite"
        waiting = {"timeout": 30} if self.is_embedded else {"connect_timeout": 5}
        pool = {} if self.is_embedded else {"pool_size": connections, "max_overflow": 0}
        try:
            # A ping before each use lets the service outlive a restart of the database.
            self.engine = sql.create_engine(url, pool_pre_ping=True, connect_args=waiting, **pool)
        except ImportError:
            raise InputError('PostgreSQL needs its driver: pip install ".[hosted]".') from None
        if self.is_embedded:
            sql.event.listen(self.engine, "connect", _configure_sqlite)
        self._file = Path(url.database or "") if self.is_embedded else None
        self._next_probe_at = -math.inf

    @contextmanager
    def reading(self) -> Iterator[sql.Connection]:
        """A transaction that sees one moment of the store."""
        with self.engine.connect() as connection:
            if self.is_embedded:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sql.Connection]:
        """A transaction, kept whole or not at all. Writers take turns, on either database."""
        with self.engine.begin() as connection:
            if self.is_embedded:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                # A machine that vanishes mid-write must not hold the lock until TCP gives up.
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '45s'")
                connection.execute(sql.select(sql.func.pg_advisory_xact_lock(_WRITE_LOCK)))
            yield connection

    def migrate(self, *, must_exist: bool = False) -> None:
        # Jobs start sooner without these imports.
        from alembic import command, config, util
        from alembic.migration import MigrationContext

        from dashboard.store.upgrades import upgrade_store

        missing = InputError(
            f"There is no store at {self.engine.url}. Check CRANPLAN_DATA_DIR and DATABASE_URL."
        )
        if self._file:
            if must_exist and not self._file.exists():
                raise missing
            _make_private(self._file)
        alembic = config.Config()
        folder = Path(__file__).parent / "migrations"
        alembic.set_main_option("script_location", str(folder).replace("%", "%%"))
        try:
            with self.writing() as connection:
                revision = MigrationContext.configure(connection).get_current_revision()
                if must_exist and revision is None:
                    raise missing
                alembic.attributes["connection"] = connection
                command.upgrade(alembic, "head")
                if revision in ("0001", "0002", "0003"):
                    upgrade_store(connection)
        except util.CommandError:
            raise InputError(
                "The store was written by a newer cranplan: upgrade to open it."
            ) from None
        except sql.exc.DBAPIError as error:
            cause = self._known_cause(error) or error.orig
            raise InputError(f"Cannot open the store at {self.engine.url}: {cause}") from None

    def close(self) -> None:
        """Leave no connection open, and a SQLite store whole in its one file.

        SQLite moves its write-ahead log into the file only if the very last connection closes in
        good order, which those of jobs and of background threads do not.
        """
        if self._file and self._file.is_file():
            try:
                with self.engine.connect() as connection:
                    # A process that holds this up is still running, and will close in its turn.
                    connection.exec_driver_sql(f"PRAGMA busy_timeout = {_CHECKPOINT_WAIT_MS}")
                    connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
            except sql.exc.DBAPIError as error:
                cause = self._known_cause(error) or error.orig
                _log.warning("Keep %s-wal with the store: it holds work. %s", self._file, cause)
        self.engine.dispose()

    def explain(self, error: sql.exc.DBAPIError) -> str:
        """Log a failure, and return its cause in words that name no address or path."""
        _log.warning("The store failed: %s", error.orig)
        self._next_probe_at = -math.inf
        return self._known_cause(error) or _NOT_ANSWERING

    def fault(self) -> str:
        """Why the store would not take a write, or nothing."""
        try:
            with self.reading() as connection:
                connection.exec_driver_sql("SELECT 1 FROM alembic_version")
        except sql.exc.DBAPIError as error:
            return self.explain(error)
        return self._disk_fault() if self.is_embedded else self._postgres_fault()

    def _known_cause(self, error: sql.exc.DBAPIError) -> str:
        if not self.is_embedded:
            return _CAUSES.get(getattr(error.orig, "sqlstate", ""), "")
        # SQLite reports some writes to a full disk as mere errors of input and output.
        primary_code = getattr(error.orig, "sqlite_errorcode", 0) & 0xFF
        return _CAUSES.get(primary_code) or self._disk_fault()

    def _disk_fault(self) -> str:
        """Unlike the disk's free space, a trial write also finds a quota."""
        try:
            with tempfile.TemporaryFile(dir=self._file and self._file.parent) as trial:
                trial.write(bytes(_LEAST_FREE_BYTES))
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                return _DISK_FULL
            return f"The store's folder cannot be written to: {error.strerror}."
        return ""

    def _postgres_fault(self) -> str:
        """PostgreSQL does not tell its free space, but a new table needs some of it."""
        # Each trial leaves dead rows in the catalogue, so a success is believed for a while.
        if time.monotonic() < self._next_probe_at:
            return ""
        trial = "CREATE TEMPORARY TABLE trial AS SELECT generate_series(1, 5000)"
        try:
            with self.engine.connect() as connection:  # It is never committed.
                connection.exec_driver_sql(trial)
        except sql.exc.DBAPIError as error:
            # A role that may make no temporary tables can still save work.
            if cause := self._known_cause(error):
                return cause
        self._next_probe_at = time.monotonic() + _PROBE_EVERY_S
        return ""


def open_database(*, must_exist: bool = False) -> Database:
    """The store that the environment names, migrated. Its user closes it."""
    database = Database(Settings.from_environment())
    database.migrate(must_exist=must_exist)
    return database


def _url(settings: Settings) -> sql.URL:
    if not settings.database_url:
        return sql.URL.create("sqlite", database=str(settings.data_dir / "cranplan.sqlite"))
    try:
        url = sql.make_url(settings.database_url)
    except (sql.exc.ArgumentError, ValueError):
        url = sql.URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise InputError("DATABASE_URL must start with postgresql:// or sqlite://.", "DATABASE_URL")
    return url


def _make_private(file: Path) -> None:
    """Create the file if need be. SQLite gives its later logs the permissions of this file."""
    try:
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not file.exists():
            file.touch(mode=0o600)
    except OSError as error:
        raise InputError(
            f"Cannot use the data folder {file.parent}: {error.strerror}. Set CRANPLAN_DATA_DIR."
        ) from None
    for ending in ("", "-wal", "-shm"):
        with suppress(OSError):
            (part := Path(f"{file}{ending}")).chmod(part.stat().st_mode & 0o700)


def _configure_sqlite(connection: sqlite3.Connection, _record: Any) -> None:
    # The driver's own BEGIN would come too late for reads and for changes to the schema.
    connection.isolation_level = None
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA synchronous = FULL")
    for attempts_left in range(100, -1, -1):
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            # This statement ignores the busy timeout, and workers open a new store together.
            if "locked" not in str(error) or not attempts_left:
                raise
            time.sleep(0.05)
