"""What Redis holds: the shared cache, and the registry of workers. Both can be rebuilt."""

import logging
import os
import re
import ssl
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from dashboard.jobs.cache import UPLOAD_IN_USE_S, UPLOAD_KEPT_S, NoRoom
from dashboard.settings import Settings
from engine.common.errors import InputError

try:
    import redis
    from redis.backoff import NoBackoff
    from redis.retry import Retry
except ImportError:
    raise InputError('REDIS_URL needs Celery and Redis: pip install ".[hosted]".') from None

_log = logging.getLogger("cranplan")

# How long an entry is kept, in seconds, by the share of Redis that is in use once it is in. So what
# lasts long never fills Redis, and a flood soon drains. The last of the room is for the queues.
_RESULT_LIFE_S = {0.25: 86_400, 0.5: 600, 0.85: 60}
_UPLOAD_LIFE_S = {0.25: UPLOAD_KEPT_S, 0.7: UPLOAD_IN_USE_S}
_WRITING_S = 60
# Redis copies a value to take or send it, and the copy counts towards its limit.
_AT_ONCE_BYTES = 2**18


def tls_options(settings: Settings) -> dict[str, Any]:
    """For the cache and for Celery alike. Options in the URL come first, as they do for redis."""
    parts = urlsplit(settings.redis_url)
    if parts.scheme != "rediss":
        return {}
    options: dict[str, Any] = {k: v for k, v in parse_qsl(parts.query) if k.startswith("ssl_")}
    asked = options.get("ssl_cert_reqs", "required" if settings.redis_verify else "none")
    verify = not asked.lower().endswith("none")
    by_name = options.get("ssl_check_hostname", "true").lower() not in ("false", "no", "0")
    options["ssl_cert_reqs"] = ssl.CERT_REQUIRED if verify else ssl.CERT_NONE
    options["ssl_check_hostname"] = verify and by_name
    if "-----BEGIN" in settings.redis_ca:
        options["ssl_ca_data"] = settings.redis_ca
    elif settings.redis_ca:
        if not Path(settings.redis_ca).is_file():
            raise InputError("CRANPLAN_REDIS_CA is neither a file nor a certificate in PEM.")
        options["ssl_ca_certs"] = settings.redis_ca
    return options


def without_tls_options(url: str) -> str:
    kept = [pair for pair in parse_qsl(urlsplit(url).query) if not pair[0].startswith("ssl_")]
    return "?".join(filter(None, [url.partition("?")[0], urlencode(kept)]))


def connect(settings: Settings) -> Any:
    options = {"socket_connect_timeout": 2, "socket_timeout": 20, **tls_options(settings)}
    try:
        url = without_tls_options(settings.redis_url)
        return redis.Redis.from_url(url, retry=Retry(NoBackoff(), 1), **options)
    except ValueError:
        raise InputError("REDIS_URL must start with redis:// or rediss://.", "REDIS_URL") from None


def cause(error: BaseException) -> str:
    """A sentence that names no address or password."""
    text = str(error)
    if found := re.search(r"certificate verify failed: ([A-Za-z -]+)", text):
        return (
            f"Redis's certificate is not trusted: {found[1].strip()}. Set CRANPLAN_REDIS_CA to its "
            "authority, or CRANPLAN_REDIS_VERIFY to no."
        )
    if "maxmemory" in text:
        return "Redis is full."
    if isinstance(error, redis.AuthenticationError):
        return "Redis refused the password."
    if isinstance(error, redis.ResponseError):
        return f"Redis refused a command: {text[:120]}"
    return "The job queue, Redis, is not answering."


class _Link:
    def __init__(self, settings: Settings) -> None:
        self._redis, self._fault = connect(settings), ""

    def _attempt(self, action: Callable[[], object]) -> str:
        """Returns why it failed, or nothing."""
        try:
            action()
        except redis.RedisError as error:
            return self._report(error)
        self._fault = ""
        return ""

    def _report(self, error: Exception) -> str:
        if (fault := cause(error)) != self._fault:
            _log.warning("%s (%s)", fault, error)
        self._fault = fault
        return fault


def _upload_name(token: str) -> str:
    return f"cranplan:cache:upload:{token}"


def _life_s(lives_s: Mapping[float, int], share: float) -> int:
    """0 if there is no room."""
    return next((life_s for most, life_s in lives_s.items() if share <= most), 0)


class RedisCache(_Link):
    """A `Cache` whose entries expire, and which refuses what would fill Redis."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._asked_bytes = settings.cache_mb * 2**20

    def get(self, key: str) -> bytes | None:
        with suppress(redis.RedisError):
            return self._redis.get(f"cranplan:cache:{key}")
        return None

    def put(self, key: str, value: bytes) -> bool:
        try:
            used, room = self._memory_bytes()
            if life_s := _life_s(_RESULT_LIFE_S, (used + len(value)) / room):
                return bool(self._redis.set(f"cranplan:cache:{key}", value, ex=life_s))
            _log.warning("Redis has no room for a result of %d KiB.", len(value) >> 10)
        except redis.RedisError as error:
            self._report(error)
        return False

    def put_upload(self, token: str, content: IO[bytes], previous: str = "") -> None:
        size = content.seek(0, os.SEEK_END)
        content.seek(0)

        def write() -> None:
            # One at a time, so that no two are promised the same room.
            with self._redis.lock("cranplan:uploading", _WRITING_S, blocking_timeout=_WRITING_S):
                used, room = self._memory_bytes()
                if size > (most_bytes := max(_UPLOAD_LIFE_S) * room):
                    raise NoRoom.too_large(most_bytes)
                if (needed := used + size) > most_bytes:
                    needed -= self._redis.memory_usage(_upload_name(previous)) or 0
                    if needed > most_bytes:
                        raise NoRoom.taken()
                    self._redis.delete(_upload_name(previous))
                life_s = _life_s(_UPLOAD_LIFE_S, needed / room)
                self._redis.set(_upload_name(token), b"", ex=life_s)
                while piece := content.read(_AT_ONCE_BYTES):
                    self._redis.append(_upload_name(token), piece)

        if fault := self._attempt(write):
            raise NoRoom(fault)

    def get_upload(self, token: str) -> bytes | None:
        name = _upload_name(token)
        with suppress(redis.RedisError):
            self._redis.expire(name, max(self._redis.ttl(name), UPLOAD_IN_USE_S))
            content = b"".join(
                self._redis.getrange(name, start, start + _AT_ONCE_BYTES - 1)
                for start in range(0, self._redis.strlen(name), _AT_ONCE_BYTES)
            )
            # It never changes, so if it is still there, all of it was read.
            return content if self._redis.exists(name) else None
        return None

    def _memory_bytes(self) -> tuple[int, int]:
        """What Redis uses, and what it may use."""
        memory = self._redis.info("memory")
        return memory["used_memory"], memory.get("maxmemory") or self._asked_bytes


class WorkerRegistry(_Link):
    """The living workers and the stores that they serve. Each entry expires unless renewed."""

    EVERY_S = 1.5
    _LIFE_S = round(4 * EVERY_S)
    _NAMES, _WEB_STORE = "cranplan:workers", "cranplan:web-store"

    def renew(self, worker: str, slots: int, store: str) -> None:
        def write() -> None:
            self._redis.set(f"{self._NAMES}:{worker}", f"{slots} {store}", ex=self._LIFE_S)
            self._redis.sadd(self._NAMES, worker)

        self._attempt(write)

    def remove(self, worker: str) -> None:
        with suppress(redis.RedisError):
            self._redis.delete(f"{self._NAMES}:{worker}")

    def read(self) -> dict[str, tuple[int, str]]:
        """Each living worker's slots and store. Empty if Redis is down."""
        try:
            names = [name.decode() for name in self._redis.smembers(self._NAMES)]
            entries = {name: self._redis.get(f"{self._NAMES}:{name}") for name in names}
            if gone := [name for name, entry in entries.items() if entry is None]:
                self._redis.srem(self._NAMES, *gone)
        except redis.RedisError as error:
            self._report(error)
            return {}
        words = {name: entry.decode().partition(" ") for name, entry in entries.items() if entry}
        return {name: (int(slots), store) for name, (slots, _, store) in words.items()}

    def announce_web_store(self, store: str) -> None:
        self._attempt(lambda: self._redis.set(self._WEB_STORE, store, ex=self._LIFE_S))

    def web_has_another_store(self, store: str) -> bool:
        with suppress(redis.RedisError):
            return self._redis.get(self._WEB_STORE) not in (None, store.encode())
        return False

    def fault(self) -> str:
        """Why Redis takes no writes, or nothing."""
        return self._attempt(lambda: self._redis.set("cranplan:probe", 1, ex=60))
