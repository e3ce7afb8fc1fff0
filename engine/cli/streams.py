"""Standard output and error that cannot stop a command before it has written its files.

A stream may be in a legacy code page, as when redirected on Windows; its reader may have left, as
`head` does; or its disk may be full.
"""

import codecs
import errno
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from engine.cli.shared import ExitCode, note

_IN_ASCII = {
    "−": "-", "–": "-", "—": "-", "×": "x", "±": "+/-", "≤": "<=", "≥": ">=", "≈": "~", "→": "->",
    "·": ".", "°": " deg", "µ": "u", "σ": "sigma", "Δ": "Delta", "“": '"', "”": '"', "’": "'",
    "ı": "i", "ł": "l", "Ł": "L", "ø": "o", "Ø": "O", "ß": "ss",
}  # fmt: skip
# Windows reports a closed pipe as an invalid argument.
_READER_LEFT = (errno.EPIPE, errno.EINVAL)


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    """A look-alike, the letter without its accent, or else an escape, which keeps names apart."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    escape = character.encode("ascii", "backslashreplace")
    return _IN_ASCII.get(character) or (bare or escape).decode(), error.start + 1


codecs.register_error("cranplan.in_ascii", _in_ascii)


class _TolerantStream:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._surviving_failure():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._surviving_failure():
            self._stream.flush()

    @contextmanager
    def _surviving_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = error
            # What is still buffered would fail again when Python exits.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def tolerant_streams() -> Iterator[None]:
    """If the results could not be printed, the command still finishes, and only then fails."""
    if sys.stdout is None or sys.stderr is None:
        yield
        return
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="cranplan.in_ascii")
    out, err = _TolerantStream(sys.stdout), _TolerantStream(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield
        finally:
            out.flush()
            if out.failure and out.failure.errno not in _READER_LEFT:
                note(f"Error: Cannot print the results: {out.failure.strerror}.")
                sys.exit(ExitCode.FAILED)
