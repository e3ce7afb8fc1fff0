"""What Redis holds: the shared cache, and the registry of workers. Both can be rebuilt."""

import logging
import time
from contextlib import suppress
from typing import Any

from engine.errors import InputError

try:
    import redis
    from redis.backoff import NoBackoff
    from redis.retry import Retry
except ImportError:
    raise InputError('REDIS_URL needs Celery and Redis: pip install ".[hosted]".') from None

_log = logging.getLogger("cranplan")

# Sets a value, then drops the oldest until all fit. One script, so the total stays exact.
_PUT = """
local total = redis.call("INCRBY", KEYS[3], #ARGV[1] - redis.call("STRLEN", KEYS[1]))
redis.call("SET", KEYS[1], ARGV[1])
redis.call("ZADD", KEYS[2], ARGV[2], KEYS[1])
while total > tonumber(ARGV[3]) do
    local oldest = redis.call("ZPOPMIN", KEYS[2])[1]
    if not oldest then return redis.call("SET", KEYS[3], 0) end
    total = redis.call("DECRBY", KEYS[3], redis.call("STRLEN", oldest))
    redis.call("DEL", oldest)
end
"""


def _connect(url: str) -> Any:
    try:
        return redis.Redis.from_url(
            url, socket_connect_timeout=2, socket_timeout=20, retry=Retry(NoBackoff(), 1)
        )
    except ValueError:
        raise InputError("REDIS_URL must start with redis:// or rediss://.", "REDIS_URL") from None


class RedisCache:
    """A `Cache` that bounds itself, whatever Redis's own memory policy is."""

    def __init__(self, url: str, most_bytes: int) -> None:
        self._redis, self._most_bytes = _connect(url), most_bytes

    def get(self, key: str) -> bytes | None:
        with suppress(redis.RedisError):
            return self._redis.get(f"cranplan:cache:{key}")
        return None

    def put(self, key: str, value: bytes) -> None:
        names = f"cranplan:cache:{key}", "cranplan:cache-ages", "cranplan:cache-bytes"
        try:
            self._redis.eval(_PUT, len(names), *names, value, time.time(), self._most_bytes)
        except redis.RedisError as error:
            _log.warning("Cannot write to the cache: %s", error)


class WorkerRegistry:
    """The living workers. Each renews its entry every `EVERY_S`, or the entry expires."""

    EVERY_S = 1.5
    _NAMES = "cranplan:workers"

    def __init__(self, url: str) -> None:
        self._redis = _connect(url)

    def renew(self, worker: str, slots: int) -> None:
        with suppress(redis.RedisError):
            self._redis.set(f"{self._NAMES}:{worker}", slots, ex=round(4 * self.EVERY_S))
            self._redis.sadd(self._NAMES, worker)

    def remove(self, worker: str) -> None:
        with suppress(redis.RedisError):
            self._redis.delete(f"{self._NAMES}:{worker}")

    def read(self) -> dict[str, int] | None:
        """Each living worker's slots, or None if Redis is down."""
        try:
            names = [name.decode() for name in self._redis.smembers(self._NAMES)]
            slots = {name: self._redis.get(f"{self._NAMES}:{name}") for name in names}
            if gone := [name for name, count in slots.items() if count is None]:
                self._redis.srem(self._NAMES, *gone)
        except redis.RedisError:
            return None
        return {name: int(count) for name, count in slots.items() if count}
