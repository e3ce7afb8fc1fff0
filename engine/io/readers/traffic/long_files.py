"""Delimited text that is too long to hold as cells, streamed through pandas."""

import gzip
import io
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

import pandas as pd

from engine.common.errors import InputError, question
from engine.io.archive import ZIP_DAMAGE
from engine.io.readers.delimited import read_delimited
from engine.io.readers.grids import Grid, members
from engine.io.readers.hints import ENCODING
from engine.io.readers.source import Reading, Source
from engine.io.readers.tables import Table
from engine.io.text import checked_encoding, decode, encoding_of

MAX_BYTES, MAX_ROWS = 2**30, 10_000_000
_TOP_BYTES, _CHUNK_ROWS = 2**19, 100_000


@contextmanager
def unpacking(source: Source) -> Iterator[tuple[Any, IO[bytes]]]:
    """The content of a gzip or of a zip of one table, or else the file's own. Then the file."""
    try:
        with ExitStack() as stack:
            packed = stack.enter_context(source.open())
            file: Any = packed
            start, size = packed.read(4), source.size
            packed.seek(max(size - 4, 0))
            end = packed.read(4)
            packed.seek(0)
            if start.startswith(b"\x1f\x8b"):
                # A gzip ends with its unpacked size, unless it was cut short.
                size = stated if (stated := int.from_bytes(end, "little")) < 100 * size else size
                file = stack.enter_context(gzip.open(packed))
            elif start == b"PK\x03\x04":
                archive = stack.enter_context(zipfile.ZipFile(packed))
                packed.seek(0)
                if len(tables := members(archive, "csv|tsv")) == 1:
                    size = archive.getinfo(tables[0]).file_size
                    file = stack.enter_context(archive.open(tables[0]))
            # The rows are reckoned from the first, so that a refusal need not wait for the last.
            row_count = size * file.read(_TOP_BYTES).count(b"\n") // _TOP_BYTES
            file.seek(0)
            if size > MAX_BYTES or row_count > 1.2 * MAX_ROWS:
                raise _too_large(source, f"{size / 2**20:,.0f} MiB")
            yield file, packed
    except InputError:
        raise
    except UnicodeDecodeError as error:
        text = f"{source.name} starts as {error.encoding}, but is not so throughout."
        raise question(f"{text} Give its encoding.", ENCODING.remedy("NAME")) from None
    except pd.errors.ParserError as error:
        cause = str(error).strip().rpartition("error: ")[2]
        raise InputError(f"{source.name}: {cause}. Is a quotation mark never closed?") from None
    except ZIP_DAMAGE as error:
        raise InputError(f"{source.name} is damaged or cut short: {error}.") from None


def top_of(source: Source) -> Grid | None:
    """The first rows. None for a short file, or one that is not delimited text."""
    start = _start(source)
    if len(start) < _TOP_BYTES or start.lstrip().startswith(
        (b"PK", b"\xd0\xcf", b"{", b"<", b"[{")
    ):
        return None
    text = start.decode(_encoding(source), "ignore").rpartition("\n")[0]
    return read_delimited(source.name, decode(source.name, text.encode(), []))


def chunks(
    reading: Reading, top: Table, texts: list[int], numbers: list[int], mark: str
) -> Iterator[pd.DataFrame]:
    """These columns of all rows, which are numbered as a spreadsheet would show them."""
    source = reading.source
    with unpacking(source) as (file, packed):
        size = source.size
        text = io.TextIOWrapper(file, _encoding(source))
        for _ in range(top.numbers[0] - 1):
            text.readline()
        parts = pd.read_csv(
            text, sep=top.grid.separator, decimal=mark, chunksize=_CHUNK_ROWS, low_memory=False,
            names=range(len(top.header)), index_col=False, usecols=sorted({*texts, *numbers}),
            dtype=dict.fromkeys(texts, "category"), skip_blank_lines=False, skipinitialspace=True,
            keep_default_na=False, na_values={column: ["", "NIL", "/0", "-"] for column in numbers},
        )  # fmt: skip
        for part in parts:
            if part.index[-1] >= MAX_ROWS or file.tell() > MAX_BYTES:
                raise _too_large(source, f"over {part.index[0]:,} rows")
            reading.on_progress(packed.tell() / size)
            yield part.set_axis(part.index + top.numbers[0])


def _too_large(source: Source, size: str) -> InputError:
    return InputError(
        f"{source.name} has {size}; allowed: up to {MAX_BYTES >> 20:,} MiB and {MAX_ROWS:,} rows. "
        "Export fewer days, cells or counters, or give several shorter files."
    )


def _start(source: Source) -> bytes:
    with unpacking(source) as (file, _packed):
        return bytes(file.read(_TOP_BYTES))


def _encoding(source: Source) -> str:
    # A character that was cut in two would mislead the detector.
    start = _start(source)
    lines = start if b"\0" in start[:100] else start.rpartition(b"\n")[0]
    return encoding_of(lines, checked_encoding(source.encoding))
