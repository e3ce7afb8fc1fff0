"""Where compiled kernels are kept, and the digests of source code that keep caches current."""

import ast
import hashlib
import os
import tempfile
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).parents[1]


@cache
def engine_digest() -> str:
    """A digest of every source file of the engine, for caches of its results."""
    return _digest(_PACKAGE.rglob("*.py"))


@cache
def module_digest(module: str) -> str:
    """A digest of an engine module and of all that it imports from the engine, at any depth.

    numba itself watches only a kernel's own file, and would keep a stale copy of its callees.
    """
    files: set[Path] = set()
    waiting = [_source_file(module)]
    while waiting:
        if (file := waiting.pop()) and file not in files:
            files.add(file)
            waiting.extend(_imported_files(file))
    return _digest(files)


def _digest(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for file in sorted(files):
        digest.update(file.relative_to(_PACKAGE).as_posix().encode() + file.read_bytes())
    return digest.hexdigest()[:16]


def _source_file(module: str) -> Path | None:
    """None for a name that is not a module of the engine."""
    root, *parts = module.split(".")
    path = _PACKAGE.joinpath(*parts)
    file = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    return file if root == _PACKAGE.name and file.is_file() else None


@cache
def _imported_files(file: Path) -> list[Path | None]:
    package = ".".join(file.parent.relative_to(_PACKAGE.parent).parts)
    files = []
    for node in _statements(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            files += [_source_file(alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            # Each name is a module of that package, or else something defined in `base`.
            files += [_source_file(f"{base}.{a.name}") or _source_file(base) for a in node.names]
    return files


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, but several times faster, since no expression can hold an import."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


@cache
def cache_root() -> Path:
    """The first writable of: NUMBA_CACHE_DIR, the package, the user's cache, a temporary folder."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    folders = [Path(chosen)] if chosen else []
    for folder in (*folders, _PACKAGE / "__pycache__", user_cache_path("cranplan")):
        try:
            (folder / "kernels").mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder / "kernels").close()
        except OSError:
            continue
        return folder / "kernels"
    (folder := Path(tempfile.mkdtemp(prefix="cranplan-")) / "kernels").mkdir()
    return folder
