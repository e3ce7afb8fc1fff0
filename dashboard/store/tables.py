"""The schema. A change here needs a migration; a test holds the two together."""

import secrets

from sqlalchemy import (
    JSON,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
)

metadata = MetaData()


def new_id() -> str:
    """Unguessable, and unique across installations."""
    return secrets.token_hex(12)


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


def _work_in_parts(name: str, noun: str, *columns: Column) -> Table:
    """Saved work that jobs share out, as `parts.py` describes. The noun is their kind."""
    return _saved_work(
        name,
        noun,
        Column("status", String(12), nullable=False),
        Column("error", Text, nullable=False),
        # When it was started or resumed, or a part last ended.
        Column("progress_at", Double, nullable=False),
        *columns,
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
    # Ids of scenarios, or of analyses of one kind. The baseline is first.
    Column("members", JSON, nullable=False),
    Column("methods", JSON, nullable=False),
)

studies = _work_in_parts(
    "studies",
    "study",
    Column("scenario", JSON, nullable=False),
    # The other fields of its `Study`.
    Column("study", JSON, nullable=False),
    Column("drawn", Integer, nullable=False),
    Column("finished", Integer, nullable=False),
    Column("counted", Integer, nullable=False),
    Column("core_seconds", Double, nullable=False),
)

trials = Table(
    "trials",
    metadata,
    Column("study_id", String(24), ForeignKey("studies.id"), primary_key=True),
    Column("trial", Integer, primary_key=True),
    # Little-endian doubles, as `Trial.metrics`.
    Column("metrics", LargeBinary, nullable=False),
    Column("reasons", JSON, nullable=False),
    Column("seconds", Double, nullable=False),
)

analyses = _work_in_parts(
    "analyses",
    "analysis",
    # One of those that `analysis_kinds.py` declares, with its request, and its result once made.
    Column("kind", String(24), nullable=False),
    Column("scenario", JSON, nullable=False),
    Column("request", JSON, nullable=False),
    Column("result", JSON(none_as_null=True)),
    # What the list shows, so that it opens no result.
    Column("headline", Text, nullable=False),
)

# Of unfinished work of any kind.
parts = Table(
    "parts",
    metadata,
    Column("work_id", String(24), primary_key=True),
    Column("name", Text, primary_key=True),
    # The lowest is wanted first.
    Column("position", Integer, nullable=False),
    # Of the job that claimed it last, or empty.
    Column("job_id", String(24), nullable=False),
    Column("result", JSON(none_as_null=True)),
)

keys = Table(
    "keys",
    metadata,
    Column("name", String(24), primary_key=True),
    Column("secret", Text, nullable=False),
)

# Sign-ins, and counts of failed attempts at one.
counters = Table(
    "counters",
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
