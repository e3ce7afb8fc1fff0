"""Bring what formats 1 to 3 hold up to today's, once, as a store or a bundle is opened.

Only this module and the migrations, which change a store's tables, know of earlier formats.
"""

import io
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import make_dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sql

from dashboard.store import attachments, tables
from dashboard.store.analysis_kinds import SCHEDULE
from engine.common.arrays import Floats
from engine.common.errors import InputError
from engine.io.archive import unpack
from engine.optimise.plan import Plan
from engine.optimise.power import POWER_PARTS
from engine.studies.assessment.assessment import Assessment
from engine.studies.sweep.metrics import METRICS

_TRIALS_AT_ONCE = 1000
# A run that format 1 stored lacks the last two.
_OLD_METRICS = (
    "status", "timed_out", "total_power_w", "fronthaul_power_w", "rrh_power_w", "lower_bound_w",
    "gap", "solve_time_s", "convex_solves", "fallback_solves", "theorem_3_w", "feasible",
    "amplifier_power_w", "static_power_w",
)  # fmt: skip
_OldTrials = make_dataclass("Trials", ["numbers", "seconds", "figures"])


class Attachments(NamedTuple):
    """The imported data and the problems that saved work names by digest."""

    fetch: Callable[[str], bytes]
    keep: Callable[[bytes], str]


def changes_to_work(noun: str, work: dict[str, Any], files: Attachments) -> dict[str, Any]:
    """The new values of any columns of a scenario, session, study or analysis.

    work: its row, which has the same JSON under the same names as its item in a bundle.
    """
    changes = {}
    if noun == "analysis" and (day := work.get("result")):
        hours = [{"baseband_power_w": 0.0} | hour for hour in day.get("hours", ())]
        changes["result"] = day | {"hours": hours}
    if noun == "analysis" and (cells := work["request"].get("cells")) and not cells["unit"]:
        # A curve with no unit was in the export's own, and is now in shares of its peak.
        curves = [it and [value / (max(it) or 1.0) for value in it] for it in cells["curves"]]
        changes["request"] = work["request"] | {"cells": cells | {"curves": curves}}
    return changes


def _upgraded_plan(content: bytes) -> bytes:
    """In format 1 all of an RRH's power was its amplifier's. Any other part that is new is 0."""
    values = unpack(content, Plan)
    if "links" not in values or values.keys() >= POWER_PARTS.keys():
        return content
    added = dict.fromkeys(POWER_PARTS, 0.0) | {
        "amplifier_power_w": values["rrh_power_w"],
        "active_rrhs": values["links"].any(axis=0),
    }
    return _archive(**added | values)


def _upgraded_metrics(stored: Floats, runs: int) -> Floats:
    """(runs, METRICS), from all their numbers in a row."""
    columns = stored.reshape(runs, -1 if runs else len(_OLD_METRICS)).T
    old = dict(zip(_OLD_METRICS, columns, strict=False))
    # A run with no plan has NaN for each part of the power.
    added = dict.fromkeys(POWER_PARTS, 0.0 * old["total_power_w"])
    by_name = added | {"amplifier_power_w": old["rrh_power_w"]} | old
    return np.stack([by_name[name] for name in METRICS], axis=-1)


def _archive(**arrays: Any) -> bytes:
    np.savez_compressed(file := io.BytesIO(), allow_pickle=False, **arrays)
    return file.getvalue()


def upgrade_store(connection: sql.Connection) -> None:
    """Its tables are today's already."""
    files = Attachments(
        partial(attachments.fetch_in, connection), partial(attachments.keep_in, connection)
    )
    for noun, table in tables.work_tables().items():
        for row in connection.execute(table.select()).all():
            if changes := changes_to_work(noun, row._asdict(), files):
                connection.execute(table.update().filter_by(id=row.id).values(changes))
    for day in connection.execute(tables.analyses.select().filter_by(status="done")).all():
        with suppress(InputError):
            headline = SCHEDULE.headline(SCHEDULE.result(**day.result))
            connection.execute(
                tables.analyses.update().filter_by(id=day.id), {"headline": headline}
            )
    results = tables.scenario_results
    plans = sql.select(*results.primary_key).filter_by(kind="plan")
    for key in connection.execute(plans).mappings().all():
        content = connection.execute(sql.select(results.c.content).filter_by(**key)).scalar_one()
        # One damaged plan must not keep the whole store from opening.
        with suppress(InputError):
            if (upgraded := _upgraded_plan(content)) is not content:
                connection.execute(results.update().filter_by(**key).values(content=upgraded))
    for study_id, drawn in connection.execute(sql.select(*tables.studies.c["id", "drawn"])).all():
        for first in range(0, drawn, _TRIALS_AT_ONCE):
            _upgrade_trials(connection, study_id, first)


def _upgrade_trials(connection: sql.Connection, study_id: str, first: int) -> None:
    trials = tables.trials
    chosen = (trials.c.study_id == study_id) & trials.c.trial.between(
        first, first + _TRIALS_AT_ONCE - 1
    )
    rows = [row._asdict() for row in connection.execute(trials.select().where(chosen))]
    for row in rows:
        metrics = _upgraded_metrics(np.frombuffer(row["metrics"], "<f8"), len(row["reasons"]))
        row["metrics"] = metrics.astype("<f8").tobytes()
    if rows:
        connection.execute(trials.delete().where(chosen))
        connection.execute(trials.insert(), rows)


def upgrade_manifest(
    manifest: dict[str, Any], file: Callable[[str], bytes], add: Callable[[bytes], str]
) -> None:
    """In place. `file` reads one of the bundle's files by its digest, and `add` adds one."""

    def keep(content: bytes) -> str:
        manifest.setdefault("attachments", []).append(digest := add(content))
        return digest

    manifest["analyses"] = manifest.pop("days", [])
    for day in manifest["analyses"]:
        day.update(kind=SCHEDULE.name, result=day.pop("schedule"))
    for noun, table in tables.work_tables().items():
        for item in manifest.get(table.name, ()):
            item.update(changes_to_work(noun, item, Attachments(file, keep)))
    for scenario in manifest.get("scenarios", ()):
        results = scenario.setdefault("result_files", [])
        # Formats 1 and 2 listed these two kinds apart.
        for plan in scenario.pop("results", ()):
            key = [plan["method"], plan["backend"], plan["time_limit_s"]]
            results.append({"kind": "plan", "key": key, "file": plan["plan"]})
        for digest in scenario.pop("assessments", ()):
            key = [unpack(file(digest), Assessment)["seed"]]
            results.append({"kind": "assessment", "key": key, "file": digest})
        for result in results:
            if result["kind"] == "plan":
                result["file"] = add(_upgraded_plan(file(result["file"])))
    for study in manifest.get("studies", ()):
        arrays = unpack(file(study["trials"]), _OldTrials)
        runs = sum(map(len, json.loads(file(study["reasons"]))))
        metrics = _upgraded_metrics(arrays.pop("figures"), runs)
        study["trials"] = add(_archive(**arrays, metrics=metrics))
