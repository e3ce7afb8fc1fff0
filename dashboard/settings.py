"""What the operator decides, read once from the environment."""

import os
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from platformdirs import user_data_path

from engine.errors import InputError, shown
from engine.study.pool import core_count


@dataclass(frozen=True)
class Settings:
    data_dir: Path
    database_url: str = field(default="", repr=False)
    secret_key: str = field(default="", repr=False)
    max_running_jobs: int = field(default_factory=core_count)
    max_queued_jobs: int = 40
    job_seconds: int = 1800
    job_memory_mb: int = 2048
    cache_mb: int = 512

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> Self:
        limits = {
            name: _whole_number(variable, environment[variable])
            for name in (
                "max_running_jobs",
                "max_queued_jobs",
                "job_seconds",
                "job_memory_mb",
                "cache_mb",
            )
            if environment.get(variable := f"CRANPLAN_{name.upper()}")
        }
        folder = environment.get("CRANPLAN_DATA_DIR") or user_data_path("cranplan")
        return cls(
            data_dir=Path(folder).expanduser().absolute(),
            database_url=environment.get("DATABASE_URL", ""),
            secret_key=environment.get("CRANPLAN_SECRET_KEY", ""),
            **limits,
        )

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


def _whole_number(variable: str, text: str) -> int:
    if not text.strip().isdecimal() or int(text) < 1:
        raise InputError(f"{variable} is {shown(text)}; allowed: a whole number from 1.", variable)
    return int(text)
