"""Scenario data too long for a URL, kept under its digest so that a link can name it."""

import hashlib
import zlib

import sqlalchemy as sql

from dashboard.store.database import Database
from dashboard.store.tables import attachments
from engine.errors import InputError


def digest_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def keep(database: Database, text: str) -> str:
    with database.writing() as connection:
        return keep_in(connection, text)


def keep_in(connection: sql.Connection, text: str) -> str:
    digest = digest_of(text)
    if not connection.scalar(
        sql.select(attachments.c.digest).where(attachments.c.digest == digest)
    ):
        content = zlib.compress(text.encode(), 1)
        connection.execute(attachments.insert().values(digest=digest, content=content))
    return digest


def fetch(database: Database, digest: str) -> str:
    with database.reading() as connection:
        content = digest.isalnum() and connection.scalar(
            sql.select(attachments.c.content).where(attachments.c.digest == digest)
        )
    if not content:
        raise InputError("The link names imported data that this installation does not have.")
    return zlib.decompress(content).decode()
