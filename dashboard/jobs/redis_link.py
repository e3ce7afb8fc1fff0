"""What Redis holds: the shared cache, and the registry of workers. Both can be rebuilt."""

import logging
import re
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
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

_ACCOUNTS = "cranplan:cache-ages", "cranplan:cache-sizes", "cranplan:cache-bytes"
# The rest is for Redis itself, the queues, and a value on its way in.
_SHARE_OF_MEMORY = 0.4
_BYTES_PER_ENTRY = 400
_KEPT_S = 7 * 86_400
# Uploads leave some of the cache to results, without which no job could finish.
_SHARE_FOR_UPLOADS = 0.95
_WRITING_S = 60
# Redis copies a value to send it, and the copy counts towards its limit.
_READ_AT_ONCE_BYTES = 2**18

# An entry's score in KEYS[1] is the time from which it may be dropped, and ARGV[1] is now. A full
# Redis allows `trim`, since its first write frees memory. An entry that has expired counts until
# its turn comes.
_ACCOUNTING = """
local function drop(name)
    local size = redis.call("HGET", KEYS[2], name) or redis.call("STRLEN", name)
    redis.call("DEL", name)
    if redis.call("ZREM", KEYS[1], name) == 1 then
        redis.call("HDEL", KEYS[2], name)
        redis.call("DECRBY", KEYS[3], size)
    end
end
local function trim(most)
    while tonumber(redis.call("GET", KEYS[3]) or 0) > most do
        if redis.call("ZCARD", KEYS[1]) == 0 then return redis.call("DEL", KEYS[2], KEYS[3]) end
        local oldest = redis.call("ZRANGEBYSCORE", KEYS[1], "-inf", ARGV[1], "LIMIT", 0, 1)[1]
        if not oldest then return end
        drop(oldest)
    end
end
"""
_TRIM = _ACCOUNTING + "trim(tonumber(ARGV[2]))"
_DROP = _ACCOUNTING + "drop(ARGV[2])"
# One script, so that two writers are never promised the same room. Returns whether there is any.
_RESERVE = (
    _ACCOUNTING
    + """
local name, held_until = ARGV[2], ARGV[3]
local size, most_held, most = tonumber(ARGV[4]), tonumber(ARGV[5]), tonumber(ARGV[6])
local held = size
for _, other in ipairs(redis.call("ZRANGEBYSCORE", KEYS[1], "(" .. ARGV[1], "+inf")) do
    held = held + (redis.call("HGET", KEYS[2], other) or 0)
end
if held > most_held then return 0 end
trim(most - size)
redis.call("INCRBY", KEYS[3], size - (redis.call("HGET", KEYS[2], name) or 0))
redis.call("HSET", KEYS[2], name, size)
redis.call("ZADD", KEYS[1], held_until, name)
return 1
"""
)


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
        return "Redis is full, and has no cached results left to drop."
    if isinstance(error, redis.AuthenticationError):
        return "Redis refused the password."
    if isinstance(error, redis.ResponseError):
        return f"Redis refused a command: {text[:120]}"
    return "The job queue, Redis, is not answering."


class _Link:
    def __init__(self, settings: Settings) -> None:
        self._redis, self._fault = connect(settings), ""

    def _with_room(self, write: Callable[[], object]) -> str:
        """Try a write, and while Redis is full, again with less and less in the cache.

        Returns why it failed, or nothing.
        """
        for share in (0.5, 0.5, 0.0, None):
            try:
                write()
                break
            except redis.RedisError as error:
                if "maxmemory" not in str(error) or share is None:
                    return self._report(error)
                with suppress(redis.RedisError):
                    self._run(_TRIM, int(share * int(self._redis.get(_ACCOUNTS[2]) or 0)))
        self._fault = ""
        return ""

    def _run(self, script: str, *arguments: object) -> Any:
        return self._redis.eval(script, len(_ACCOUNTS), *_ACCOUNTS, time.time(), *arguments)

    def _report(self, error: Exception) -> str:
        if (fault := cause(error)) != self._fault:
            _log.warning("%s (%s)", fault, error)
        self._fault = fault
        return fault


def _upload_name(token: str) -> str:
    return f"cranplan:cache:upload:{token}"


class RedisCache(_Link):
    """A `Cache` that stays within what Redis has, whatever Redis's own policy is."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._asked_bytes, self._most_bytes = settings.cache_mb * 2**20, 0.0

    def get(self, key: str) -> bytes | None:
        with suppress(redis.RedisError):
            return self._redis.get(f"cranplan:cache:{key}")
        return None

    def put(self, key: str, value: bytes) -> bool:
        try:
            self._keep(f"cranplan:cache:{key}", value, self._limit(), 0, _KEPT_S)
        except NoRoom:
            if not self._fault:
                _log.warning("The cache has no room for a result of %d KiB.", len(value) >> 10)
            return False
        return True

    def put_upload(self, token: str, content: bytes) -> None:
        most_bytes = int(_SHARE_FOR_UPLOADS * self._limit())
        self._keep(_upload_name(token), content, most_bytes, UPLOAD_IN_USE_S, UPLOAD_KEPT_S)

    def get_upload(self, token: str) -> bytes | None:
        name = _upload_name(token)
        with suppress(redis.RedisError):
            if not self._redis.expire(name, UPLOAD_KEPT_S):
                return None
            with suppress(redis.ResponseError):  # A full Redis can still be read.
                self._hold(name, UPLOAD_IN_USE_S)
            size = self._redis.strlen(name)
            content = b"".join(
                self._redis.getrange(name, start, start + _READ_AT_ONCE_BYTES - 1)
                for start in range(0, size, _READ_AT_ONCE_BYTES)
            )
            # It never changes, so if it is still there, all of it was read.
            return content if self._redis.exists(name) else None
        return None

    def release_upload(self, token: str) -> None:
        with suppress(redis.RedisError):
            self._hold(_upload_name(token), 0)

    def _keep(self, name: str, value: bytes, most_held: int, held_s: int, kept_s: int) -> None:
        """Reserve room before sending: values on their way in can fill Redis by themselves.

        `most_held` limits the bytes of this and all other entries that may not yet be dropped.
        """
        if (size := len(value) + _BYTES_PER_ENTRY) > most_held:
            raise NoRoom.too_large(most_held)

        def write() -> None:
            until = time.time() + max(held_s, _WRITING_S)
            if not self._run(_RESERVE, name, until, size, most_held, self._limit()):
                raise NoRoom.taken()
            try:
                self._redis.set(name, value, ex=kept_s)
                self._hold(name, held_s)
            except redis.RedisError:
                self._run(_DROP, name)
                raise

        if fault := self._with_room(write):
            raise NoRoom(fault)

    def _hold(self, name: str, seconds: int) -> None:
        self._redis.zadd(_ACCOUNTS[0], {name: time.time() + seconds}, xx=True)

    def _limit(self) -> int:
        if not self._most_bytes:
            # Some hosts hide this. A write that does not fit then makes room by itself.
            with suppress(redis.RedisError):
                offered = _SHARE_OF_MEMORY * self._redis.info("memory").get("maxmemory", 0)
                self._most_bytes = min(offered or self._asked_bytes, self._asked_bytes)
        return int(self._most_bytes or self._asked_bytes)


class WorkerRegistry(_Link):
    """The living workers. Each renews its entry every `EVERY_S`, or the entry expires."""

    EVERY_S = 1.5
    _NAMES = "cranplan:workers"

    def renew(self, worker: str, slots: int) -> None:
        def write() -> None:
            self._redis.set(f"{self._NAMES}:{worker}", slots, ex=round(4 * self.EVERY_S))
            self._redis.sadd(self._NAMES, worker)

        self._with_room(write)

    def remove(self, worker: str) -> None:
        with suppress(redis.RedisError):
            self._redis.delete(f"{self._NAMES}:{worker}")

    def read(self) -> dict[str, int]:
        """Each living worker's slots. Empty if Redis is down."""
        try:
            names = [name.decode() for name in self._redis.smembers(self._NAMES)]
            slots = {name: self._redis.get(f"{self._NAMES}:{name}") for name in names}
            if gone := [name for name, count in slots.items() if count is None]:
                self._redis.srem(self._NAMES, *gone)
        except redis.RedisError as error:
            self._report(error)
            return {}
        return {name: int(count) for name, count in slots.items() if count}

    def fault(self) -> str:
        """Why Redis takes no writes even after making room, or nothing."""
        return self._with_room(lambda: self._redis.set("cranplan:probe", 1, ex=60))
