"""Read a file's bytes, and decode them however they were saved."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from engine.common.errors import InputError, Remedy, shown
from engine.common.notes import Note

MAX_FILE_BYTES = 200 * 2**20

# Unicode, and Windows' code pages for the languages whose titles are known. With more to choose
# from, a short list's few names are misjudged more often.
_DETECTED = (
    "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32",
    "cp1252", "cp1250", "cp1251", "cp1254", "gb18030", "big5", "cp932", "cp949",
)  # fmt: skip
_CHARACTER_SETS = r"utf-(8|16|32)|ascii|cp\d|iso|latin|mac|koi|gb|big5|euc|shift|johab|tis|kz"
_NEEDS_ROWS = "Import the table that it shows, as CSV or a workbook."
_IMAGES = rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP|BM....\0\0\0\0|....ftyphei"
_NOT_TEXT = {
    rb"%PDF-": f"a PDF. {_NEEDS_ROWS}",
    _IMAGES: f"an image. {_NEEDS_ROWS}",
    rb"\0\0\x27\x0a": "one part of a Shapefile. Import a zip of it with its .shx, .dbf and .prj.",
    rb"(?i)!table": "one part of a MapInfo table. Import a zip of it with its .dat, .map and .id.",
    rb"Rar!|7z\xbc\xaf": "a RAR or 7z archive. Unpack it, or pack it as a zip.",
    rb"PAR1": "a Parquet file. Save it as CSV.",
}


def read_bytes(path: str | Path) -> bytes:
    try:
        with Path(path).open("rb") as file:
            # The size on disk is 0 for a pipe, so the read is bounded too.
            size = Path(path).stat().st_size
            content = file.read(MAX_FILE_BYTES + 1) if size <= MAX_FILE_BYTES else b""
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if (size := max(size, len(content))) > MAX_FILE_BYTES:
        allowed = f"allowed: up to {MAX_FILE_BYTES >> 20} MiB"
        raise InputError(f"{path} has {size / 2**20:,.0f} MiB; {allowed}.")
    return content


def checked_encoding(name: str | None) -> str | None:
    """Python's own name for a character set, or None if none is given."""
    if not (name or "").strip():
        return None
    with suppress(LookupError, ValueError):
        found = codecs.lookup(str(name).strip()).name
        if re.match(_CHARACTER_SETS, found):
            return found
    raise InputError(
        f"encoding is {shown(name)}; allowed: a character set, such as utf-8, cp1252, cp949, "
        "gb18030 or shift_jis.",
        "encoding",
    )


def encoding_of(content: bytes, encoding: str | None = None) -> str:
    """A byte-order mark knows better than `encoding`, which may be meant for another file."""
    import chardet

    encoding = checked_encoding(encoding)
    if encoding and not content.startswith((codecs.BOM_UTF8, codecs.BOM_LE, codecs.BOM_BE)):
        return encoding
    found = chardet.detect(content, max_bytes=MAX_FILE_BYTES, include_encodings=_DETECTED)
    # `content` may be only the start of a file.
    return codecs.lookup(found["encoding"] or "ascii").name.replace("ascii", "utf-8")


def decode(name: str, content: bytes, notes: list[str], encoding: str | None = None) -> str:
    """The text, with plain line ends. An encoding that had to be guessed is added to `notes`."""
    for signature, kind in _NOT_TEXT.items():
        if re.match(signature, content[:16], re.DOTALL):
            raise InputError(f"{name} is {kind}")
    used, remedy = encoding_of(content, encoding), Remedy("encoding", "NAME")
    try:
        text = content.decode(used)
    except UnicodeDecodeError as error:
        fault = f"{name} is not text, or is damaged: byte {error.start:,} is not {used}"
        raise InputError(f"{fault}. If it is in another encoding, say so.", None, remedy) from None
    if not (encoding or used.startswith("utf")):
        guess = f"The file is not UTF-8, so it was read as {used}."
        notes.append(Note(f"{guess} If names look wrong, give its encoding.", remedy))
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    # Fixed-width exports pad the odd field with a zero byte; binary files are full of them.
    if text.count("\x00") > 0.02 * len(text) + 2:
        raise InputError(f"{name} is not a text file.")
    text = text.replace("\x00", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
