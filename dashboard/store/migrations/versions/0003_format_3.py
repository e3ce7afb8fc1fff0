"""Keep a scenario's results of every kind in one table, and its summary as numbers. Format 3."""

import io
import json
import math
import zipfile
import zlib
from typing import Any

import numpy as np
import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

# The plans that a summary describes, the preferred one last.
_HEADLINE_KEYS = (("optimal", "dual", 0.25), ("optimal", "dual", 10.0))
_STANDING = (
    "method", "status", "total_power_w", "static_power_w", "lower_bound_w", "gap", "bound_verified",
)  # fmt: skip


def upgrade() -> None:
    scenario_results = op.create_table(
        "scenario_results",
        sa.Column("scenario_id", sa.String(length=24), nullable=False),
        sa.Column("kind", sa.String(length=24), nullable=False),
        sa.Column("key", sa.String(length=200), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["scenario_id"], ["scenarios.id"]),
        sa.PrimaryKeyConstraint("scenario_id", "kind", "key"),
    )
    op.create_table(
        "day_parts",
        sa.Column("day_id", sa.String(length=24), nullable=False),
        sa.Column("name", sa.String(length=200), nullable=False),
        sa.Column("job_id", sa.String(length=24), nullable=False),
        sa.Column("result", sa.JSON(none_as_null=True), nullable=True),
        sa.ForeignKeyConstraint(["day_id"], ["days.id"]),
        sa.PrimaryKeyConstraint("day_id", "name"),
    )
    connection = op.get_bind()
    scenarios = sa.table("scenarios", sa.column("id"), sa.column("summary", sa.JSON))

    def rows_of(scenario_id: str, table: str, columns: str) -> list[Any]:
        query = sa.text(f"SELECT {columns} FROM {table} WHERE scenario_id = :id")
        return list(connection.execute(query, {"id": scenario_id}))

    def move(scenario_id: str, kind: str, key: Any, content: bytes) -> None:
        row = {"scenario_id": scenario_id, "kind": kind, "key": json.dumps(key)}
        connection.execute(scenario_results.insert().values(**row, content=bytes(content)))

    for scenario_id, summary in connection.execute(scenarios.select()).all():
        solved = rows_of(scenario_id, "results", "method, backend, time_limit_s, plan")
        plans = {(method, backend, float(limit)): plan for method, backend, limit, plan in solved}
        for key, plan in plans.items():
            move(scenario_id, "plan", key, plan)
        for seed, assessment in rows_of(scenario_id, "assessments", "seed, assessment"):
            move(scenario_id, "assessment", [float(seed)], assessment)
        numbers = {"shape": summary["shape"]}
        for key in filter(plans.__contains__, _HEADLINE_KEYS):
            numbers = {"shape": summary["shape"], **_standing(plans[key])}
        connection.execute(scenarios.update().filter_by(id=scenario_id).values(summary=numbers))
    op.drop_table("results")
    op.drop_table("assessments")
    # It held results, which are now in the cache alone.
    op.execute("UPDATE jobs SET progress = '{}'")


def _standing(packed_plan: bytes) -> dict[str, Any]:
    try:
        with np.load(io.BytesIO(packed_plan), allow_pickle=False) as plan:
            figures = {name: plan[name].item() for name in _STANDING if name in plan}
    except (EOFError, OSError, ValueError, zipfile.BadZipFile, zlib.error):
        return {}  # One damaged plan must not keep the whole store from opening.
    # An infeasible plan's bound is infinite, which PostgreSQL's JSON refuses.
    return {name: value for name, value in figures.items() if value != math.inf}
