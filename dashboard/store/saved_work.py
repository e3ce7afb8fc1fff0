"""What all saved work shares: a name, notes, a version, and a deletion that can be undone."""

import itertools
import re
import time
import unicodedata
from collections.abc import Iterable
from typing import Any

import sqlalchemy as sql

from dashboard.store.database import Database
from dashboard.store.tables import new_id, work_tables
from engine.common.errors import InputError

MAX_NAME_LENGTH = 120
MAX_NOTES_LENGTH = 10_000


class Conflict(InputError):
    """Somebody else changed or deleted the thing since it was opened."""


class Missing(InputError):
    """The store never had the thing, or it has been purged."""


def described(name: Any, notes: Any) -> dict[str, str]:
    """A name and notes as they are stored: within their limits, and free of control characters."""
    clean_name, clean_notes = " ".join(_printable(name).split()), _printable(notes).strip()
    if not clean_name:
        raise InputError("The name is empty. Please give one.", "name")
    for field, text, most in (
        ("name", clean_name, MAX_NAME_LENGTH),
        ("notes", clean_notes, MAX_NOTES_LENGTH),
    ):
        if len(text) > most:
            raise InputError(f"{len(text):,} characters in the {field}; allowed: {most:,}.", field)
    return {"name": clean_name, "notes": clean_notes}


def _printable(text: Any) -> str:
    composed = unicodedata.normalize("NFC", "" if text is None else str(text))
    return re.sub("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]", "", composed)


def copy_name(name: str) -> str:
    return _with_mark(name, "copy")


def _with_mark(name: str, mark: object) -> str:
    suffix = f" ({mark})"
    return name[: MAX_NAME_LENGTH - len(suffix)] + suffix


def distinct_name(connection: sql.Connection, table: sql.Table, name: str) -> str:
    """With a number, if an item that is listed has it already."""
    is_alike = table.c.name.startswith(name[: MAX_NAME_LENGTH - 20], autoescape=True)
    query = sql.select(table.c.name).where(is_alike, table.c.deleted_at.is_(None))
    taken = set(connection.scalars(query))
    numbered = (_with_mark(name, number) for number in itertools.count(2))
    return next(each for each in itertools.chain([name], numbered) if each not in taken)


def is_named(row: sql.Row[Any], name: str) -> bool:
    """Whether it has this name, or what `distinct_name` made of it."""
    number = re.search(r" \((\d+)\)$", row.name)
    return row.name in (name, number and _with_mark(name, number[1]))


def insert(connection: sql.Connection, table: sql.Table, **values: Any) -> str:
    now, name = time.time(), distinct_name(connection, table, values["name"])
    fresh = {"id": new_id(), "version": 1, "created_at": now, "updated_at": now, "deleted_at": None}
    connection.execute(table.insert().values({**values, **fresh, "name": name}))
    return str(fresh["id"])


def update(
    connection: sql.Connection, table: sql.Table, item_id: str, version: int, **values: Any
) -> None:
    """Change a row, unless it is no longer at the `version` that its editor saw."""
    row = find(connection, table, item_id)
    if row.deleted_at is not None:
        raise Conflict(f"“{row.name}” has been deleted since you opened it.")
    if row.version != version:
        raise Conflict(f"Somebody has changed “{row.name}” since you opened it.")
    if (name := values["name"]) != row.name and distinct_name(connection, table, name) != name:
        raise InputError(f"Another {table.info['noun']} has that name.", "name")
    changes = {**values, "version": version + 1, "updated_at": time.time()}
    connection.execute(table.update().where(table.c.id == item_id).values(changes))


def find(connection: sql.Connection, table: sql.Table, item_id: Any) -> sql.Row[Any]:
    row = _is_id(item_id) and connection.execute(table.select().filter_by(id=item_id)).first()
    if not row:
        raise Missing(f"The link names none of this installation's {table.name}.", "saved")
    return row


def table_of(database: Database, item_id: Any) -> sql.Table:
    with database.reading() as connection:
        for table in work_tables().values() if _is_id(item_id) else ():
            if connection.scalar(sql.select(table.c.id).filter_by(id=item_id)):
                return table
    raise Missing("This installation has no such saved work.", "saved")


def _is_id(item_id: Any) -> bool:
    return bool(re.fullmatch("[0-9a-f]{24}", str(item_id)))


def row_of(database: Database, table: sql.Table, item_id: Any) -> sql.Row[Any]:
    with database.reading() as connection:
        return find(connection, table, item_id)


def rename(
    database: Database, table: sql.Table, item_id: str, version: int, name: Any, notes: Any
) -> None:
    with database.writing() as connection:
        update(connection, table, item_id, version, **described(name, notes))


def set_deleted(database: Database, table: sql.Table, ids: Iterable[str], deleted: bool) -> None:
    with database.writing() as connection:
        set_deleted_in(connection, table, ids, deleted)


def set_deleted_in(
    connection: sql.Connection, table: sql.Table, ids: Iterable[str], deleted: bool
) -> None:
    is_listed = table.c.deleted_at.is_(None)
    is_chosen = table.c.id.in_(list(ids)) & (is_listed if deleted else ~is_listed)
    for item_id, name in connection.execute(
        sql.select(*table.c["id", "name"]).where(is_chosen)
    ).all():
        changes = (
            {"deleted_at": time.time()}
            if deleted
            else {"deleted_at": None, "name": distinct_name(connection, table, name)}
        )
        connection.execute(table.update().filter_by(id=item_id).values(changes))


def listed(
    database: Database, table: sql.Table, *columns: str, deleted: bool = False
) -> list[sql.Row[Any]]:
    """The latest change first."""
    names = ("id", "name", "notes", "version", "updated_at", *columns)
    wanted = table.c.deleted_at.is_not(None) if deleted else table.c.deleted_at.is_(None)
    query = sql.select(*(table.c[name] for name in names)).where(wanted)
    with database.reading() as connection:
        return list(connection.execute(query.order_by(table.c.updated_at.desc())))
