"""What the operator decides, read once from the environment."""

import os
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from platformdirs import user_data_path

from engine.errors import InputError, shown
from engine.study.pool import core_count

_LIMITS = ("max_running_jobs", "max_queued_jobs", "job_seconds", "job_memory_mb", "cache_mb")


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

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> Self:
        def read(name: str, pattern: str = ".*", allowed: str = "") -> str:
            text = environment.get(variable := f"CRANPLAN_{name.upper()}", "").strip()
            if text and not re.fullmatch(pattern, text, re.IGNORECASE | re.DOTALL):
                raise InputError(f"{variable} is {shown(text)}; allowed: {allowed}.", variable)
            return text

        limits: dict[str, Any] = {
            name: int(text)
            for name in _LIMITS
            if (text := read(name, "[1-9][0-9]{0,8}", "a whole number from 1"))
        }
        prefix = read("url_prefix", r"[a-z0-9_./-]+", "a path such as /cranplan").strip("/")
        opted_in = read("allow_no_login", "yes|true|1|no|false|0", "yes or no").lower()
        tiles = read("tile_url", r"https?://[\w.:-]+/\S*\{z\}\S*", "a URL with {z}, {x} and {y}")
        return cls(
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
            **limits,
        )

    @property
    def tile_origin(self) -> str:
        return "/".join(self.tile_url.split("/")[:3])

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
