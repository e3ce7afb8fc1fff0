"""A bounded cache of bytes. Nothing in it is the only copy, so any failure counts as a miss."""

import logging
import shutil
import sqlite3
from collections.abc import Callable
from typing import Any, Protocol

import diskcache

from dashboard.settings import Settings

_log = logging.getLogger("cranplan")


class Cache(Protocol):
    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, value: bytes, kept_s: int | None = None) -> bool:
        """Whether it was kept."""


class _BytesOnly(diskcache.Disk):
    """diskcache unpickles whatever it finds. This refuses to."""

    def fetch(self, mode: int, filename: str, value: Any, read: bool) -> Any:
        if mode == diskcache.core.MODE_PICKLE:
            return None
        return super().fetch(mode, filename, value, read)

    def get(self, key: Any, raw: bool) -> Any:
        return super().get(key, raw) if raw else None


class DiskCache:
    """A `Cache` in a private folder, which it rebuilds if that is deleted or damaged."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._folder = settings.data_dir / "cache"
        self._opened: tuple[int, diskcache.Cache] | None = None

    def get(self, key: str) -> bytes | None:
        value = self._attempt(lambda cache: cache.get(key))
        return value if isinstance(value, bytes) else None

    def put(self, key: str, value: bytes, kept_s: int | None = None) -> bool:
        fits = len(value) < self._settings.cache_mb * 2**20
        return fits and bool(self._attempt(lambda cache: cache.set(key, value, kept_s)))

    def _attempt(self, action: Callable[[diskcache.Cache], Any]) -> Any:
        for _ in range(2):
            try:
                return action(self._open())
            except diskcache.Timeout:
                return None
            except (sqlite3.Error, OSError) as error:
                self._opened = None
                if "locked" not in str(error):
                    _log.warning("Rebuilding the cache: %s", error)
                    shutil.rmtree(self._folder, ignore_errors=True)
        return None

    def _open(self) -> diskcache.Cache:
        """The cache that is on disk now. A handle on a deleted one would hide new results."""
        index = self._folder / diskcache.core.DBNAME
        opened = self._opened
        if opened is None or not index.exists() or index.stat().st_ino != opened[0]:
            cache = diskcache.Cache(
                str(self._settings.private_folder("cache")),
                timeout=5,
                disk=_BytesOnly,
                size_limit=self._settings.cache_mb * 2**20,
            )
            opened = self._opened = (index.stat().st_ino, cache)
        return opened[1]
