"""Make days one kind of analysis, and keep the parts of all work in one table. Format 4.

What the rows hold is upgraded after this, by `dashboard/store/upgrades.py`.
"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "parts",
        sa.Column("work_id", sa.String(length=24), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("job_id", sa.String(length=24), nullable=False),
        sa.Column("result", sa.JSON(none_as_null=True), nullable=True),
        sa.PrimaryKeyConstraint("work_id", "name"),
    )
    op.execute(
        "INSERT INTO parts SELECT study_id, CAST(trial AS TEXT), trial, '', NULL FROM claims"
    )
    op.drop_table("claims")
    # An unfinished day starts afresh, since this release plans it under other rules.
    op.drop_table("day_parts")
    op.add_column("days", sa.Column("status", sa.String(12), nullable=False, server_default="done"))
    op.add_column("days", sa.Column("error", sa.Text(), nullable=False, server_default=""))
    op.add_column("days", sa.Column("progress_at", sa.Double(), nullable=False, server_default="0"))
    under_way = "id IN (SELECT owner FROM jobs WHERE status IN ('queued', 'running'))"
    # Format 2 wrote a missing schedule as JSON's null.
    op.execute("UPDATE days SET schedule = NULL WHERE CAST(schedule AS TEXT) = 'null'")
    op.execute("UPDATE days SET status = 'cancelled' WHERE schedule IS NULL")
    op.execute(f"UPDATE days SET status = 'running' WHERE schedule IS NULL AND {under_way}")
    op.add_column(
        "days", sa.Column("kind", sa.String(24), nullable=False, server_default="schedule")
    )
    op.add_column("days", sa.Column("headline", sa.Text(), nullable=False, server_default=""))
    op.execute("ALTER TABLE days RENAME COLUMN schedule TO result")
    op.rename_table("days", "analyses")
    op.execute(
        "UPDATE studies SET status = 'cancelled' "
        "WHERE status = 'running' AND deleted_at IS NOT NULL"
    )
    op.execute("DELETE FROM jobs WHERE kind IN ('day', 'study')")
    op.execute("UPDATE jobs SET progress = '{}'")
    op.execute("ALTER TABLE studies DROP COLUMN starter")
    op.execute("ALTER TABLE trials RENAME COLUMN figures TO metrics")
    op.rename_table("passes", "counters")
