"""Remove deleted work, and data that nothing refers to, for good."""

import json
import re
from typing import NamedTuple

import sqlalchemy as sql

from dashboard.store import tables
from dashboard.store.database import Database
from engine.common.phrases import counted, listed


class Purge(NamedTuple):
    names: dict[str, dict[str, str]]
    """By kind of work, and then by id."""
    attachment_bytes: dict[str, int]
    """By digest."""
    spared: list[str]
    """The names of deleted items that a session still compares."""

    @property
    def keys(self) -> set[str]:
        return {*self.attachment_bytes, *(key for each in self.names.values() for key in each)}

    def lines(self) -> list[str]:
        lines = [
            f"{counted(len(names), noun)}: {listed([f'“{name}”' for name in names.values()], 20)}"
            for noun, names in self.names.items()
        ]
        if sizes := list(self.attachment_bytes.values()):
            lines.append(
                f"{counted(len(sizes), 'unused attachment')}, {sum(sizes) / 1024:,.0f} KiB"
            )
        return lines

    def cautions(self) -> list[str]:
        spared = listed([f"“{name}”" for name in self.spared], 20) if self.spared else ""
        return [
            *([f"Kept, since a session compares them: {spared}."] if spared else []),
            *(
                ["A link to an unsaved scenario that nobody opened in a week may lose its data."]
                if self.attachment_bytes
                else []
            ),
        ]


def preview(database: Database) -> Purge:
    with database.reading() as connection:
        return _unused(connection)


def purge(database: Database, agreed: set[str]) -> Purge:
    """Remove those of a preview's `keys` that are still unused, and return them."""
    with database.writing() as connection:
        found = _unused(connection, agreed)
        ids = [item_id for names in found.names.values() for item_id in names]
        columns = [tables.jobs.c.owner, tables.parts.c.work_id]
        for table in tables.work_tables().values():
            columns += [*tables.references_to(table), table.c.id]
        for column in columns:
            connection.execute(column.table.delete().where(column.in_(ids)))
        for digest in found.attachment_bytes:
            connection.execute(tables.attachments.delete().filter_by(digest=digest))
    return found


def _unused(connection: sql.Connection, agreed: set[str] | None = None) -> Purge:
    def may_go(key: str) -> bool:
        return agreed is None or key in agreed

    work = tables.work_tables()
    rows = {noun: connection.execute(table.select()).all() for noun, table in work.items()}
    gone = {row.id for each in rows.values() for row in each if row.deleted_at and may_go(row.id)}
    compared = {member for row in rows["session"] if row.id not in gone for member in row.members}
    spared = [row.name for each in rows.values() for row in each if row.id in gone & compared]
    gone -= compared
    # Showing a scenario starts a job, so the week's jobs name the data of unsaved ones.
    in_use = [*connection.execute(sql.select(tables.jobs.c.request))]
    in_use += [row for each in rows.values() for row in each if row.id not in gone]
    named = {word for row in in_use for word in re.findall("[0-9a-f]{32}", json.dumps(list(row)))}
    digest, content = tables.attachments.c
    sizes = connection.execute(sql.select(digest, sql.func.length(content)))
    names: dict[str, dict[str, str]] = {}
    for noun, each in rows.items():
        for row in each:
            if row.id in gone:
                names.setdefault(getattr(row, "kind", noun), {})[row.id] = row.name
    return Purge(
        names,
        {key: size for key, size in sizes if key not in named and may_go(key)},
        spared,
    )
