"""The schema. A change here needs a migration; a test holds the two together.

A column with a `key` keeps its stored name, and the code calls it by the key.
"""

import secrets
from typing import Any

from sqlalchemy import (
    JSON,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Row,
    String,
    Table,
    Text,
)

metadata = MetaData()


def new_id() -> str:
    """Unguessable, and unique across installations."""
    return secrets.token_hex(12)


def by_key(table: Table, row: Row[Any]) -> dict[str, Any]:
    """A whole row of `table`, as the values that would insert it."""
    return dict(zip(table.c.keys(), row, strict=True))


def work_tables() -> dict[str, Table]:
    """The tables of what people name and save, by the noun for one row."""
    return {table.info["noun"]: table for table in metadata.tables.values() if table.info}


def references_to(table: Table) -> list[Column]:
    """The columns by which other tables' rows belong to a row of this one."""
    columns = (column for other in metadata.tables.values() for column in other.c)
    return [column for column in columns if column.references(table.c.id)]


def _saved_work(name: str, noun: str, *columns: Column) -> Table:
    """Times are seconds since 1970, UTC. A deleted row stays, so that it can be brought back."""
    return Table(
        name,
        metadata,
        Column("id", String(24), primary_key=True),
        Column("name", Text, nullable=False),
        Column("notes", Text, nullable=False),
        Column("version", Integer, nullable=False),
        Column("created_at", Double, nullable=False),
        Column("updated_at", Double, nullable=False),
        Column("deleted_at", Double),
        *columns,
        info={"noun": noun},
    )


attachments = Table(
    "attachments",
    metadata,
    Column("digest", String(32), primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

scenarios = _saved_work(
    "scenarios",
    "scenario",
    # As `Scenario.to_dict`, with each piece of imported data replaced by its attachment's digest.
    Column("scenario", JSON, nullable=False),
    Column("problem", String(32), ForeignKey("attachments.digest"), nullable=False),
    # What the list shows, so that it opens no plan.
    Column("summary", JSON, nullable=False),
)

# Of the kinds that `result_kinds.py` declares.
scenario_results = Table(
    "scenario_results",
    metadata,
    Column("scenario_id", String(24), ForeignKey("scenarios.id"), primary_key=True),
    Column("kind", String(24), primary_key=True),
    Column("key", String(200), primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

sessions = _saved_work(
    "sessions",
    "session",
    # Scenario ids, the baseline first.
    Column("members", JSON, nullable=False),
    Column("methods", JSON, nullable=False),
)

studies = _saved_work(
    "studies",
    "study",
    Column("scenario", JSON, nullable=False),
    # The other fields of its `Study`.
    Column("study", JSON, nullable=False),
    Column("status", String(12), nullable=False),
    Column("error", Text, nullable=False),
    Column("starter", String(64), key="owner", nullable=False),
    Column("drawn", Integer, nullable=False),
    Column("finished", Integer, nullable=False),
    Column("counted", Integer, nullable=False),
    Column("core_seconds", Double, nullable=False),
    Column("progress_at", Double, nullable=False),
)

days = _saved_work(
    "days",
    "schedule",
    Column("scenario", JSON, nullable=False),
    # A `DayRequest`, and its `Schedule` once a job has made one.
    Column("request", JSON, nullable=False),
    Column("schedule", JSON(none_as_null=True)),
)

# The parts of an unfinished day, as `schedule.work` names them. A job claims one by its row.
day_parts = Table(
    "day_parts",
    metadata,
    Column("day_id", String(24), ForeignKey("days.id"), primary_key=True),
    Column("name", String(200), primary_key=True),
    Column("job_id", String(24), nullable=False),
    Column("result", JSON(none_as_null=True)),
)

trials = Table(
    "trials",
    metadata,
    Column("study_id", String(24), ForeignKey("studies.id"), primary_key=True),
    Column("trial", Integer, primary_key=True),
    # Little-endian doubles, as `Trial.metrics`.
    Column("figures", LargeBinary, key="metrics", nullable=False),
    Column("reasons", JSON, nullable=False),
    Column("seconds", Double, nullable=False),
)

claims = Table(
    "claims",
    metadata,
    Column("study_id", String(24), ForeignKey("studies.id"), primary_key=True),
    Column("trial", Integer, primary_key=True),
    Column("job_id", String(24), nullable=False),
)

keys = Table(
    "keys",
    metadata,
    Column("name", String(24), primary_key=True),
    Column("secret", Text, nullable=False),
)

# Sign-ins, and counts of failed attempts at one.
counters = Table(
    "passes",
    metadata,
    Column("name", Text, primary_key=True),
    Column("tally", Integer, nullable=False),
    Column("expires_at", Double, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", String(24), primary_key=True),
    Column("kind", String(24), nullable=False),
    Column("owner", String(64), nullable=False),
    Column("subject", String(64), nullable=False),
    Column("request", JSON, nullable=False),
    Column("status", String(12), nullable=False),
    Column("worker", String(64), nullable=False),
    Column("progress", JSON, nullable=False),
    Column("error", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("heartbeat_at", Double, nullable=False),
    Index("jobs_by_owner", "owner", "kind"),
    Index("jobs_by_status", "status"),
)
