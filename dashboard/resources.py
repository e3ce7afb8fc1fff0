"""Folders that a wheel carries inside the package, and a checkout has beside it."""

from pathlib import Path

_PACKAGE = Path(__file__).parent


def _folder(name: str) -> Path:
    packaged = _PACKAGE / f"_{name}"
    return packaged if packaged.is_dir() else _PACKAGE.parent / name


ASSETS, EXAMPLES = _folder("assets"), _folder("examples")
