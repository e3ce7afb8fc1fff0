"""What holds for every command: it overwrites no store or input, and printing costs no file."""

import codecs
import errno
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from anyascii import anyascii
from typer.core import TyperCommand, TyperGroup

from engine.common.errors import InputError


class _PlainFlags(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        """Typer's help would put <bool> beside each flag."""
        parameters = super().get_params(ctx)
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class Group(TyperGroup, _PlainFlags):
    pass


class Command(_PlainFlags):
    """The file that a command writes is its parameter `out`."""

    def invoke(self, ctx: Any) -> Any:
        others = dict(ctx.params)
        if out := others.pop("out", None):
            _check_output(Path(out), others.values())
        return super().invoke(ctx)


def _check_output(out: Path, arguments: Iterable[Any]) -> None:
    # A file that is missing or cannot be read has its own error, once it is used.
    for argument in arguments:
        for value in argument if isinstance(argument, list | tuple) else [argument]:
            with suppress(OSError):
                if isinstance(value, str | Path) and out.is_file() and out.samefile(value):
                    raise InputError(f"Will not write {out}: this command reads that file.", "out")
    with suppress(OSError):
        store = Path(re.sub("-(wal|shm|journal)$", "", os.path.realpath(out)))
        with store.open("rb") if store.is_file() else io.BytesIO() as file:
            if file.read(16) == b"SQLite format 3\0":
                raise InputError(f"Will not write {out}: that would destroy a store.", "out")


@contextmanager
def printing_last() -> Iterator[None]:
    """Hold back what is printed to a pipe, which may close, or to a disk, which may be full."""
    codecs.register_error("anyascii", _look_alike)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="anyascii")
    held = io.StringIO()
    try:
        with redirect_stdout(sys.stdout if sys.stdout and sys.stdout.isatty() else held):
            yield
    finally:
        _print(sys.stderr, "")
        error = _print(sys.stdout, held.getvalue())
        # Windows reports a closed pipe as an invalid argument.
        if error and error.errno not in (errno.EPIPE, errno.EINVAL):
            _print(sys.stderr, f"Error: Cannot print the results: {error.strerror}.\n")
            sys.exit(1)


def _look_alike(error: Any) -> tuple[str, int]:
    return anyascii(error.object[error.start : error.end]), error.end


def _print(stream: Any, text: str) -> OSError | None:
    try:
        print(text, end="", file=stream, flush=True)
    except OSError as error:
        # What is still buffered would fail again when Python exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return error
    return None
