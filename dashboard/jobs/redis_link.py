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

from dashboard.settings import Settings
from engine.errors import InputError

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

# Drops the oldest until the total is within ARGV[1]. A full Redis allows this, since its first
# write frees memory. An entry that has expired counts until its turn comes.
_TRIM = """
local total = tonumber(redis.call("GET", KEYS[3]) or 0)
while total > tonumber(ARGV[1]) do
    local oldest = redis.call("ZPOPMIN", KEYS[1])[1]
    if not oldest then return redis.call("DEL", KEYS[2], KEYS[3]) end
    local size = redis.call("HGET", KEYS[2], oldest) or redis.call("STRLEN", oldest)
    redis.call("DEL", oldest)
    redis.call("HDEL", KEYS[2], oldest)
    total = redis.call("DECRBY", KEYS[3], size)
end
"""
# One script, so that the total stays exact.
_COUNT = """
redis.call("INCRBY", KEYS[3], ARGV[2] - (redis.call("HGET", KEYS[2], ARGV[1]) or 0))
redis.call("HSET", KEYS[2], ARGV[1], ARGV[2])
redis.call("ZADD", KEYS[1], ARGV[3], ARGV[1])
"""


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

    def _with_room(self, write: Callable[[], object]) -> bool:
        """Try a write, and while Redis is full, again with less and less in the cache."""
        for share in (0.5, 0.5, 0.0, None):
            try:
                write()
                self._fault = ""
                return True
            except redis.RedisError as error:
                if "maxmemory" not in str(error) or share is None:
                    self._report(error)
                    break
                with suppress(redis.RedisError):
                    self._trim(share * int(self._redis.get(_ACCOUNTS[2]) or 0))
        return False

    def _trim(self, most_bytes: float) -> None:
        self._redis.eval(_TRIM, len(_ACCOUNTS), *_ACCOUNTS, int(most_bytes))

    def _report(self, error: Exception) -> None:
        if (fault := cause(error)) != self._fault:
            _log.warning("%s (%s)", fault, error)
        self._fault = fault


class RedisCache(_Link):
    """A `Cache` that stays within what Redis has, whatever Redis's own policy is."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._asked_bytes, self._most_bytes = settings.cache_mb * 2**20, 0.0

    def get(self, key: str) -> bytes | None:
        with suppress(redis.RedisError):
            return self._redis.get(f"cranplan:cache:{key}")
        return None

    def put(self, key: str, value: bytes, kept_s: int | None = None) -> bool:
        name, size = f"cranplan:cache:{key}", len(value) + _BYTES_PER_ENTRY
        if size > (most_bytes := self._limit()):
            _log.warning("The cache of %d MiB cannot keep %d MiB.", most_bytes >> 20, size >> 20)
            return False

        def write() -> None:
            with self._redis.pipeline(transaction=False) as steps:
                steps.eval(_TRIM, len(_ACCOUNTS), *_ACCOUNTS, most_bytes - size)
                steps.eval(_COUNT, len(_ACCOUNTS), *_ACCOUNTS, name, size, time.time())
                steps.set(name, value, ex=kept_s or _KEPT_S).execute()

        return self._with_room(write)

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

    def renew(self, worker: str, slots: int) -> bool:
        def write() -> None:
            self._redis.set(f"{self._NAMES}:{worker}", slots, ex=round(4 * self.EVERY_S))
            self._redis.sadd(self._NAMES, worker)

        return self._with_room(write)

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
        self._with_room(lambda: self._redis.set("cranplan:probe", 1, ex=60))
        return self._fault
