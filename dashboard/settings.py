"""What the operator decides, read once from the environment."""

import os
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from platformdirs import user_data_path

from engine.common.errors import InputError, shown
from engine.jit.machine import core_count, memory_mb

_LIMITS = (
    "max_running_jobs", "max_queued_jobs", "job_seconds", "job_memory_mb", "cache_mb", "memory_mb",
    "database_connections",
)  # fmt: skip
_YES_OR_NO = "yes|true|1|no|false|0", "yes or no"
# What the service needs at rest, and then for each web worker or job slot, with room to work.
_BASE_MB, _PROCESS_MB = 300, 200
_USUAL_WEB_WORKERS = 2
# With one, a slow request would hold up all the others in its worker.
_LEAST_CONNECTIONS_PER_WEB_WORKER = 2
_OPENSTREETMAP = "© OpenStreetMap contributors", "https://www.openstreetmap.org/copyright"


@dataclass(frozen=True)
class Settings:
    """Each field but the two URLs of services comes from CRANPLAN_ and its name in capitals."""

    data_dir: Path
    database_url: str = field(default="", repr=False)
    redis_url: str = field(default="", repr=False)
    password: str = field(default="", repr=False)
    secret_key: str = field(default="", repr=False)
    allow_no_login: bool = False
    allowed_hosts: tuple[str, ...] = ()
    url_prefix: str = ""
    proxy_hops: int = 0
    tile_url: str = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
    max_running_jobs: int = field(default_factory=core_count)
    max_queued_jobs: int = 40
    job_seconds: int = 3600
    job_memory_mb: int = 2048
    cache_mb: int = 512
    memory_mb: int = field(default_factory=memory_mb)
    web_workers: int = 1
    """WEB_CONCURRENCY, or fewer if that many would not fit."""
    database_connections: int = 16
    redis_ca: str = ""
    redis_verify: bool = True
    tile_credit: str = ""
    tile_credit_url: str = ""

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> Self:
        def read(name: str, pattern: str = ".*", allowed: str = "") -> str:
            text = environment.get(variable := f"CRANPLAN_{name.upper()}", "").strip()
            if text and not re.fullmatch(pattern, text, re.IGNORECASE | re.DOTALL):
                raise InputError(f"{variable} is {shown(text)}; allowed: {allowed}.", variable)
            return text

        if environment.get("DYNO") and not environment.get("DATABASE_URL"):
            raise InputError(
                "DYNO is set, so this machine's disk is wiped at each restart, and all saved work "
                "with it. Set DATABASE_URL to a PostgreSQL database.",
                "DATABASE_URL",
            )
        limits: dict[str, Any] = {
            name: int(text)
            for name in _LIMITS
            if (text := read(name, "[1-9][0-9]{0,8}", "a whole number from 1"))
        }
        prefix = read("url_prefix", r"[a-z0-9_./-]+", "a path such as /cranplan").strip("/")
        opted_in = read("allow_no_login", *_YES_OR_NO).lower()
        processes = _processes_in(megabytes := limits.setdefault("memory_mb", memory_mb()))
        limits.setdefault("max_running_jobs", processes)
        limits.setdefault("job_memory_mb", min(cls.job_memory_mb, megabytes))
        asked = environment.get("WEB_CONCURRENCY", "").strip()
        tiles = read("tile_url", r"https?://[\w.:-]+/\S*\{z\}\S*", "a URL with {z}, {x} and {y}")
        settings = cls(
            data_dir=Path(read("data_dir") or user_data_path("cranplan")).expanduser().absolute(),
            database_url=environment.get("DATABASE_URL", ""),
            redis_url=environment.get("REDIS_URL", ""),
            password=environment.get("CRANPLAN_PASSWORD", ""),
            secret_key=read("secret_key"),
            allow_no_login=opted_in in ("yes", "true", "1"),
            allowed_hosts=tuple(read("allowed_hosts").lower().replace(",", " ").split()),
            url_prefix=f"/{prefix}" if prefix else "",
            proxy_hops=int(read("proxy_hops", "[0-9]", "0 to 9") or 0),
            tile_url=tiles or cls.tile_url,
            redis_ca=read("redis_ca"),
            redis_verify=read("redis_verify", *_YES_OR_NO).lower() not in ("no", "false", "0"),
            tile_credit=read("tile_credit"),
            tile_credit_url=read("tile_credit_url", r"https?://[^\s\"'<>]+", "a web address"),
            **limits,
        )
        return settings.with_web_workers(int(asked) if asked.isdecimal() else 0)

    def with_web_workers(self, asked: int) -> Self:
        """As many as were asked for and fit. Zero asks for the usual number.

        Some hosts set WEB_CONCURRENCY by themselves, for applications far smaller than this one.
        """
        wanted = asked or min(core_count(), _USUAL_WEB_WORKERS)
        return replace(self, web_workers=min(wanted, *self.web_worker_limits().values()))

    def web_worker_limits(self) -> dict[str, int]:
        """The most web workers that each setting allows."""
        by_memory = (self.memory_mb - _BASE_MB) // _PROCESS_MB
        if not self.redis_url:
            # Jobs run on this machine too, so further web workers get only what those leave.
            by_memory = max(by_memory - self.max_running_jobs, min(by_memory, _USUAL_WEB_WORKERS))
        by_connections = self._connections_for_pages // _LEAST_CONNECTIONS_PER_WEB_WORKER
        return {
            f"CRANPLAN_MEMORY_MB of {self.memory_mb}": max(by_memory, 1),
            f"CRANPLAN_DATABASE_CONNECTIONS of {self.database_connections}": max(by_connections, 1),
        }

    @property
    def tile_origin(self) -> str:
        return "/".join(self.tile_url.split("/")[:3])

    @property
    def tile_attribution(self) -> tuple[str, str]:
        """The text, and the address of the licence if one is known."""
        host = self.tile_origin.partition("://")[2]
        text, url = _OPENSTREETMAP if host.endswith("openstreetmap.org") else (f"Map: {host}", "")
        return self.tile_credit or text, self.tile_credit_url or url

    @property
    def _connections_for_pages(self) -> int:
        """Half, however many web workers there are: a job worker's machine cannot know that."""
        return max(self.database_connections // 2, 1)

    @property
    def connections_per_web_worker(self) -> int:
        return max(self._connections_for_pages // self.web_workers, 1)

    def most_jobs(self, job_workers: int) -> int:
        """Of all kinds, on all machines. Each job takes a connection, as does each job worker."""
        return max(self.database_connections - self._connections_for_pages - job_workers, 1)

    def private_folder(self, *names: str) -> Path:
        """The data folder, or one in it, made if need be and closed to other users."""
        folder = self.data_dir.joinpath(*names)
        try:
            self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder.mkdir(mode=0o700, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot use the data folder {folder}: {error.strerror}. Set CRANPLAN_DATA_DIR."
            ) from None
        return folder

    def signing_key(self) -> str:
        """The operator's key, or one that is made once and is the same in every process."""
        if self.secret_key:
            return self.secret_key
        path = self.private_folder() / "secret-key"
        if not path.exists():
            draft = path.with_suffix(f".{secrets.token_hex(8)}")
            draft.touch(mode=0o600)
            draft.write_text(secrets.token_hex(32))
            try:
                # Unlike a rename, a link fails if another process got there first.
                path.hardlink_to(draft)
            except OSError:
                if not path.exists():
                    draft.replace(path)
            draft.unlink(missing_ok=True)
        return path.read_text()


def _processes_in(megabytes: int) -> int:
    return max(min(core_count(), (megabytes - _BASE_MB) // _PROCESS_MB), 1)
