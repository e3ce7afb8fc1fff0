"""A bounded cache of results, and of uploads that wait to be read.

No result in it is the only copy, so any failure counts as a miss. An upload cannot be worked out
again: it is refused unless there is room, and nothing displaces it while it is in use.
"""

import logging
import os
import re
import shutil
import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple, Protocol

import diskcache

from dashboard.settings import Settings
from engine.common.errors import InputError

_log = logging.getLogger("cranplan")

UPLOAD_IN_USE_S = 600
"""For this long after it was last read, nothing displaces an upload."""
UPLOAD_KEPT_S = 3600


class NoRoom(Exception):
    """An upload was not kept. The message says why, for its sender."""

    @classmethod
    def too_large(cls, most_bytes: float) -> "NoRoom":
        return cls(f"This server has room for uploads of up to {most_bytes / 2**20:,.1f} MiB.")

    @classmethod
    def taken(cls) -> "NoRoom":
        minutes = UPLOAD_IN_USE_S // 60
        return cls(f"The server has no room for it just now. Try again in {minutes} minutes.")


class Cache(Protocol):
    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, value: bytes) -> bool:
        """Whether it was kept."""

    def put_upload(self, token: str, content: IO[bytes], previous: str = "") -> None:
        """Keep it whole, or raise `NoRoom`. Its sender's `previous` one makes way, if need be."""

    def get_upload(self, token: str) -> bytes | None: ...


class _BytesOnly(diskcache.Disk):
    """diskcache unpickles whatever it finds. This refuses to."""

    def fetch(self, mode: int, filename: str, value: Any, read: bool) -> Any:
        if mode == diskcache.core.MODE_PICKLE:
            return None
        return super().fetch(mode, filename, value, read)

    def get(self, key: Any, raw: bool) -> Any:
        return super().get(key, raw) if raw else None


class _Upload(NamedTuple):
    idle_s: float
    size: int
    path: Path


class DiskCache:
    """A `Cache` in a private folder, which it rebuilds if that is deleted or damaged."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._folder = settings.data_dir / "cache"
        self._uploads = settings.data_dir / "uploads"
        self._most_bytes = settings.cache_mb * 2**20
        self._opened: tuple[int, diskcache.Cache] | None = None
        self._last_fault = ""

    def get(self, key: str) -> bytes | None:
        value = self._attempt(lambda cache: cache.get(key))
        return value if isinstance(value, bytes) else None

    def put(self, key: str, value: bytes) -> bool:
        self._drop_expired_uploads()
        fits = len(value) < self._most_bytes
        return fits and bool(self._attempt(lambda cache: cache.set(key, value)))

    def put_upload(self, token: str, content: IO[bytes], previous: str = "") -> None:
        """diskcache cannot spare an entry, so each upload is a file, dated by its last use."""
        if (size := content.seek(0, os.SEEK_END)) > self._most_bytes:
            raise NoRoom.too_large(self._most_bytes)
        path = self._uploads / token
        # Opening it this way rebuilds it if it is damaged.
        self._attempt(len)
        try:
            self._uploads.mkdir(mode=0o700, exist_ok=True)
            # The cache's transaction serves as a lock among the web processes.
            with self._open().transact(retry=True):
                self._make_room_for_upload(size, previous)
                with path.open("wb") as file:
                    file.truncate(size)
            with path.open("r+b") as file:
                content.seek(0)
                shutil.copyfileobj(content, file)
        except (OSError, sqlite3.Error) as error:
            path.unlink(missing_ok=True)
            cause = getattr(error, "strerror", error)
            raise NoRoom(f"The server's disk could not store the upload: {cause}.") from None

    def get_upload(self, token: str) -> bytes | None:
        with suppress(OSError):
            os.utime(self._uploads / token)
            return (self._uploads / token).read_bytes()
        return None

    def _make_room_for_upload(self, size: int, previous: str) -> None:
        self._drop_expired_uploads()
        uploads = self._uploads_by_age()
        spare = [it for it in uploads if it.idle_s >= UPLOAD_IN_USE_S or it.path.name == previous]
        needed = size + sum(each.size for each in uploads) - self._most_bytes
        if needed > sum(each.size for each in spare):
            raise NoRoom.taken()
        while needed > 0:
            needed -= spare[-1].size
            spare.pop().path.unlink(missing_ok=True)

    def _drop_expired_uploads(self) -> None:
        for upload in self._uploads_by_age():
            if upload.idle_s > UPLOAD_KEPT_S:
                with suppress(OSError):
                    upload.path.unlink()

    def _uploads_by_age(self) -> list[_Upload]:
        uploads = []
        for path in self._uploads.glob("*"):
            with suppress(OSError):
                status = path.stat()
                uploads.append(_Upload(time.time() - status.st_mtime, status.st_size, path))
        return sorted(uploads)

    def _attempt(self, action: Callable[[diskcache.Cache], Any]) -> Any:
        for _ in range(2):
            try:
                return action(self._open())
            except diskcache.Timeout:
                return None
            except (sqlite3.Error, OSError) as error:
                self._opened = None
                if "locked" not in str(error):
                    if str(error) != self._last_fault:  # A full disk fails every attempt.
                        _log.warning("Rebuilding the cache: %s", error)
                    self._last_fault = str(error)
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
                size_limit=self._most_bytes,
            )
            opened = self._opened = (index.stat().st_ino, cache)
        return opened[1]


def uploaded(cache: Cache, upload: dict[str, Any]) -> bytes:
    token = str(upload["token"])
    content = cache.get_upload(token) if re.fullmatch("[0-9a-f]{32}", token) else None
    if content is None:
        raise InputError("The server no longer has that file. Upload it again.")
    return content
