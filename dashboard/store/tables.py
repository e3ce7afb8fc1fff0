"""The schema. A change here needs a migration; a test holds the two together."""

import secrets

from sqlalchemy import JSON, Column, Double, Index, LargeBinary, MetaData, String, Table, Text

metadata = MetaData()


def new_id() -> str:
    """Unguessable, and unique across installations."""
    return secrets.token_hex(12)


# Times are seconds since 1970, UTC.

attachments = Table(
    "attachments",
    metadata,
    Column("digest", String(32), primary_key=True),
    Column("content", LargeBinary, nullable=False),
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
