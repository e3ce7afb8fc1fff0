"""The connection to SQLite or PostgreSQL, and the migrations that run at start."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sql

from dashboard.settings import Settings
from engine.errors import InputError

_WRITE_LOCK = 0x6372616E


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

    def migrate(self) -> None:
        from alembic import command, config, util  # Jobs start sooner without this import.

        alembic = config.Config()
        folder = Path(__file__).parent / "migrations"
        alembic.set_main_option("script_location", str(folder).replace("%", "%%"))
        try:
            with self.writing() as connection:
                alembic.attributes["connection"] = connection
                command.upgrade(alembic, "head")
        except util.CommandError:
            raise InputError(
                "The store was written by a newer cranplan: upgrade to open it."
            ) from None
        except sql.exc.DBAPIError as error:
            raise InputError(f"Cannot open the store at {self.engine.url}: {error.orig}") from None


def open_database() -> Database:
    """The store that the environment names, migrated, and with no connection left open."""
    database = Database(Settings.from_environment())
    database.migrate()
    database.engine.dispose()
    return database


def _url(settings: Settings) -> sql.URL:
    if not settings.database_url:
        return sql.URL.create("sqlite", database=str(settings.private_folder() / "cranplan.sqlite"))
    try:
        url = sql.make_url(settings.database_url)
    except (sql.exc.ArgumentError, ValueError):
        url = sql.URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise InputError("DATABASE_URL must start with postgresql:// or sqlite://.", "DATABASE_URL")
    return url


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
