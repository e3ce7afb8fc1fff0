"""An export in delimited text: its top as cells, and its rows streamed through pandas."""

import gzip
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, Any

import pandas as pd

from engine.common.errors import InputError, question
from engine.io.readers.delimited import read_delimited
from engine.io.readers.grids import GZIP, MARKUP, OLD_OFFICE, ZIP, Grid, members, refusing_damage
from engine.io.readers.hints import ENCODING
from engine.io.readers.source import Reading, Source
from engine.io.readers.tables import Table
from engine.io.text import decode, encoding_of

MAX_BYTES, MAX_ROWS = 2**30, 10_000_000
_TOP_BYTES, _CHUNK_ROWS = 2**19, 100_000


class TextFile:
    """It may be gzipped, or the one table of a zip."""

    def __init__(self, source: Source) -> None:
        self._source = source
        with self._opened() as (file, _packed, size):
            self.start: bytes = file.read(_TOP_BYTES)
        # The rows are reckoned from the first, so that a refusal need not wait for the last.
        body = self.start.partition(b"\n")[2]
        self.row_count = size * body.count(b"\n") // max(len(self.start) // 2, len(body), 1)
        if size > MAX_BYTES or self.row_count > 1.2 * MAX_ROWS:
            raise _too_large(source, f"{size / 2**20:,.0f} MiB")

    def top(self) -> Grid | None:
        """None if it is not delimited text."""
        source, lines, notes = self._source, self.start, list[str]()
        if lines.startswith((ZIP, OLD_OFFICE)):
            return None
        # A character that was cut in two would mislead the detector.
        if (is_cut := len(lines) == _TOP_BYTES) and b"\0" not in lines[:100]:
            lines = lines[: max(lines.rfind(b"\n"), lines.rfind(b"\r")) + 1]
        self._encoding = encoding_of(lines, source.encoding)
        if MARKUP.match(text := decode(source.name, lines, notes, source.encoding)):
            return None
        grid = read_delimited(source.name, text.rpartition("\n")[0] if is_cut else text)
        return replace(grid, notes=notes) if grid.rows else None

    def chunks(
        self, reading: Reading, top: Table, texts: list[int], numbers: list[int], mark: str
    ) -> Iterator[pd.DataFrame]:
        """These columns of all rows, which are numbered as a spreadsheet would show them."""
        name, size, columns = top.name, self._source.size, range(1 + max([*texts, *numbers]))
        with self._opened() as (file, packed, _size):
            text = io.TextIOWrapper(file, self._encoding)
            try:
                for _ in range(top.numbers[0] - 1):
                    text.readline()
                for part in pd.read_csv(
                    text, sep=top.grid.separator, decimal=mark, chunksize=_CHUNK_ROWS,
                    low_memory=False, names=columns, index_col=False,
                    usecols=sorted({*texts, *numbers}), dtype=dict.fromkeys(texts, "category"),
                    skip_blank_lines=False, skipinitialspace=True, keep_default_na=False,
                    na_values={column: ["", "NIL", "/0", "-"] for column in numbers},
                ):  # fmt: skip
                    if part.index[-1] >= MAX_ROWS or file.tell() > MAX_BYTES:
                        raise _too_large(self._source, f"over {part.index[0]:,} rows")
                    reading.on_progress(packed.tell() / size)
                    yield part.set_axis(part.index + top.numbers[0])
            except UnicodeDecodeError as error:
                fault = f"{name} starts as {error.encoding}, but is not so throughout."
                raise question(f"{fault} Give its encoding.", ENCODING.remedy("NAME")) from None
            except pd.errors.ParserError as error:
                cause = str(error).strip().rpartition("error: ")[2]
                raise InputError(f"{name}: {cause}. Is a quotation mark never closed?") from None

    @contextmanager
    def _opened(self) -> Iterator[tuple[Any, IO[bytes], int]]:
        """Its content, the file that holds that, and the content's size."""
        size = self._source.size
        with refusing_damage(self._source.name), self._source.open() as packed:
            file: Any = packed
            start = packed.read(4)
            if start.startswith(GZIP):
                # A gzip ends with its unpacked size, unless it was cut short.
                packed.seek(max(size - 4, 0))
                stated = int.from_bytes(packed.read(4), "little")
                file, size = gzip.GzipFile(fileobj=packed), stated if stated < 100 * size else size
            elif start == ZIP:
                archive = zipfile.ZipFile(packed)
                if len(tables := members(archive, "csv|tsv")) == 1:
                    file, size = archive.open(tables[0]), archive.getinfo(tables[0]).file_size
            packed.seek(0)
            yield file, packed, size


def _too_large(source: Source, size: str) -> InputError:
    return InputError(
        f"{source.name} has {size}; allowed: up to {MAX_BYTES >> 20:,} MiB and {MAX_ROWS:,} rows. "
        "Export fewer days, cells or counters, or give several shorter files."
    )
