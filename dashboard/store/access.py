"""What all web processes must agree on to guard the service: the key, sign-ins and attempts."""

import hmac
import secrets
import time
from typing import Any

import sqlalchemy as sql
from limits.storage import Storage

from dashboard.settings import Settings
from dashboard.store.database import Database
from dashboard.store.tables import counters, keys

SIGN_IN_S = 14 * 86_400


def signing_key(settings: Settings, database: Database) -> str:
    """Web processes on several machines share no folder, so their key is made in the database."""
    if settings.secret_key or database.is_embedded:
        return settings.signing_key()
    return _made_once(database, "signing")


def store_id(database: Database) -> str:
    """The same for all processes that share the store, by whatever address. It is no secret."""
    return _made_once(database, "store")


def _made_once(database: Database, name: str) -> str:
    with database.writing() as connection:
        key = connection.scalar(sql.select(keys.c.secret).where(keys.c.name == name))
        if key is None:
            key = secrets.token_hex(32)
            connection.execute(keys.insert().values(name=name, secret=key))
    return str(key)


class ExpiringCounters(Storage):
    """Counters that expire, as the storage of flask-limiter's "cranplan://"."""

    STORAGE_SCHEME = ["cranplan"]  # noqa: RUF012

    def __init__(self, uri: str | None = None, *, database: Database, **options: Any) -> None:
        super().__init__(uri, **options)
        self._database = database

    @property
    def base_exceptions(self) -> type[Exception]:
        return sql.exc.SQLAlchemyError

    def incr(self, key: str, expiry: int, amount: int = 1) -> int:
        with self._database.writing() as connection:
            connection.execute(counters.delete().where(counters.c.expires_at <= time.time()))
            raised = (
                counters.update()
                .where(counters.c.name == key)
                .values(tally=counters.c.tally + amount)
            )
            if tally := connection.scalar(raised.returning(counters.c.tally)):
                return int(tally)
            connection.execute(
                counters.insert().values(name=key, tally=amount, expires_at=time.time() + expiry)
            )
        return amount

    def get(self, key: str) -> int:
        return int(self._read(key, counters.c.tally) or 0)

    def get_expiry(self, key: str) -> float:
        return float(self._read(key, counters.c.expires_at) or time.time())

    def check(self) -> bool:
        return self.get("") == 0

    def reset(self) -> int:
        with self._database.writing() as connection:
            return connection.execute(counters.delete()).rowcount

    def clear(self, key: str) -> None:
        with self._database.writing() as connection:
            connection.execute(counters.delete().where(counters.c.name == key))

    def _read(self, key: str, column: sql.ColumnElement[Any]) -> Any:
        query = sql.select(column).where(
            counters.c.name == key, counters.c.expires_at > time.time()
        )
        with self._database.reading() as connection:
            return connection.scalar(query)


class SignIns:
    """A cookie counts only while its token is on record, so signing out ends a copied one too.

    The record is a digest under `secret`, which holds the password: a new password ends them all.
    """

    def __init__(self, database: Database, secret: str) -> None:
        self._counters, self._secret = ExpiringCounters(database=database), secret.encode()

    def begin(self) -> str:
        self._counters.incr(self._name(token := secrets.token_hex(24)), SIGN_IN_S)
        return token

    def is_valid(self, token: str) -> bool:
        return self._counters.get(self._name(token)) > 0

    def end(self, token: str) -> None:
        self._counters.clear(self._name(token))

    def _name(self, token: str) -> str:
        return "sign-in/" + hmac.new(self._secret, token.encode(), "sha256").hexdigest()
