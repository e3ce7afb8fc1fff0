"""Data too long for a URL or too large to repeat, kept once under its digest."""

import hashlib
import json
import re
import zlib
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import sqlalchemy as sql

from dashboard.store.database import Database
from dashboard.store.tables import attachments
from engine.common.errors import InputError
from engine.common.validation import ValidatedModel
from engine.io.archive import unpack_problem
from engine.io.scenario_file import scenario_from_dict
from engine.optimise.problem import Problem
from engine.scenario.parameters import IMPORTED
from engine.scenario.scenario import Scenario


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def keep(database: Database, content: bytes) -> str:
    with database.reading() as connection:
        if _is_kept(connection, digest := digest_of(content)):
            return digest
    with database.writing() as connection:
        return keep_in(connection, content)


def keep_in(connection: sql.Connection, content: bytes) -> str:
    if not _is_kept(connection, digest := digest_of(content)):
        packed = zlib.compress(content, 1)
        connection.execute(attachments.insert().values(digest=digest, content=packed))
    return digest


def _is_kept(connection: sql.Connection, digest: str) -> bool:
    query = sql.select(attachments.c.digest).where(attachments.c.digest == digest)
    return connection.scalar(query) is not None


def fetch(database: Database, digest: str) -> bytes:
    with database.reading() as connection:
        return fetch_in(connection, digest)


def fetch_in(connection: sql.Connection, digest: str) -> bytes:
    query = sql.select(attachments.c.content).where(attachments.c.digest == digest)
    packed = re.fullmatch("[0-9a-f]{32}", digest) and connection.scalar(query)
    if not packed:
        raise InputError("The link names imported data that this installation does not have.")
    return zlib.decompress(packed)


def keep_imported(database: Database, data: ValidatedModel) -> str:
    # The store is asked each time, since a purge may have removed it.
    with database.reading() as connection:
        if _is_kept(connection, digest := _digest_of_imported(data)):
            return digest
    return keep(database, _as_json(data))


@lru_cache(maxsize=8)
def _digest_of_imported(data: ValidatedModel) -> str:
    return digest_of(_as_json(data))


def _as_json(data: ValidatedModel) -> bytes:
    return data.model_dump_json(exclude_defaults=True).encode()


@lru_cache(maxsize=8)
def imported(database: Database, field: str, digest: str) -> ValidatedModel:
    return parse_imported(field, fetch(database, digest))


def parse_imported(field: str, content: bytes) -> ValidatedModel:
    try:
        values = dict(json.loads(content))
    except (RecursionError, TypeError, ValueError):
        raise InputError(f"The data of {field} is damaged.", field) from None
    return IMPORTED[field](**values)


@lru_cache(maxsize=32)
def problem(database: Database, digest: str) -> Problem:
    return unpack_problem(fetch(database, digest))


def stored_form(database: Database, scenario: Scenario) -> dict[str, Any]:
    """`Scenario.to_dict`, with imported data kept apart and named by its digest."""
    data = {field: value for field in IMPORTED if (value := getattr(scenario, field))}
    bare = scenario.model_copy(update=dict.fromkeys(data))
    return {
        **bare.to_dict(),
        **{name: keep_imported(database, value) for name, value in data.items()},
    }


def scenario_of(database: Database, stored: dict[str, Any]) -> Scenario:
    return from_stored_form(stored, partial(imported, database))


def from_stored_form(
    stored: dict[str, Any], load: Callable[[str, str], ValidatedModel]
) -> Scenario:
    """`load` takes a field's name and a digest."""
    data = {field: load(field, stored[field]) for field in IMPORTED if field in stored}
    return scenario_from_dict({**stored, **data})
