"""Read a file's bytes, and decode them however they were saved."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from engine.common.errors import InputError, Remedy, shown
from engine.common.notes import Note

MAX_FILE_BYTES = 200 * 2**20

_STRAY = re.compile("[\udc80-\udcff]")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHARACTER_SETS = r"utf-(8|16|32)|ascii|cp\d|iso|latin|mac|koi|gb|big5|euc|shift|johab|tis|kz"
# A title that nearly every list has settles the encoding, where a few names would not.
_LATITUDE_IN = {"cp949": "위도", "gb18030": "纬度", "cp932": "緯度", "cp950": "緯度"}
_NEEDS_ROWS = "Import the table that it shows, as CSV or a workbook."
_IMAGES = rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP|BM....\0\0\0\0|....ftyphei"
_NOT_TEXT = {
    rb"%PDF-": f"a PDF. {_NEEDS_ROWS}",
    _IMAGES: f"an image. {_NEEDS_ROWS}",
    rb"\0\0\x27\x0a": "one part of a Shapefile. Import a zip of it with its .shx, .dbf and .prj.",
    rb"Rar!|7z\xbc\xaf": "a RAR or 7z archive. Unpack it, or pack it as a zip.",
    rb"PAR1": "a Parquet file. Save it as CSV.",
}


def read_bytes(path: str | Path) -> bytes:
    try:
        with Path(path).open("rb") as file:
            # The size on disk is 0 for a pipe, so the read is bounded too.
            check_file_size(str(path), Path(path).stat().st_size)
            content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    check_file_size(str(path), len(content))
    return content


def check_file_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} has {size / 2**20:,.0f} MiB; allowed: up to {MAX_FILE_BYTES >> 20} MiB."
        )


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


def decode(name: str, content: bytes, notes: list[str], encoding: str | None = None) -> str:
    """The text, with plain line ends. An encoding that had to be guessed is added to `notes`."""
    for signature, kind in _NOT_TEXT.items():
        if re.match(signature, content[:16], re.DOTALL):
            raise InputError(f"{name} is {kind}")
    # A byte-order mark knows better than a setting, which may be meant for another file.
    encoding = _marked_encoding(content) or (None if content[:3] == codecs.BOM_UTF8 else encoding)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            fault = f"byte {error.start} is not {encoding}"
            raise InputError(f"{name} is damaged, or in another encoding: {fault}.") from None
        text = _decode_legacy(content, notes)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    # Fixed-width exports pad the odd field with a zero byte; binary files are full of them.
    if text.count("\x00") > 0.02 * len(text) + 2:
        raise InputError(f"{name} is not a text file.")
    text = text.replace("\x00", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode_legacy(content: bytes, notes: list[str]) -> str:
    if encoding := _declared_encoding(content):
        return content.decode(encoding, errors="replace")
    text = content.decode("utf-8", errors="surrogateescape")
    stray = len(_STRAY.findall(text))
    if len(re.findall("[^\x00-\x7f]", text)) > 3 * stray:
        notes.append(f"The file is UTF-8 but for {stray:,} bytes, read as cp1252. Check its names.")
        return _STRAY.sub(
            lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text
        )
    encoding = _legacy_encoding(content)
    notes.append(
        Note(
            f"The file is not UTF-8, so it was read as {encoding}. If names look wrong, give its "
            "encoding.",
            Remedy("encoding", "NAME"),
        )
    )
    return content.decode(encoding, errors="replace")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Mostly Latin text in UTF-16 has a zero in every other byte.
    even, odd = content[:2000:2], content[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _declared_encoding(content: bytes) -> str | None:
    """The legacy encoding that an XML declaration names."""
    legacy = rb"(?:iso|windows|cp|latin|shift|gb|euc|koi|big)[\w-]*"
    found = re.match(rb"\s*<\?xml[^>]*encoding=.(%s)" % legacy, content[:200], re.IGNORECASE)
    try:
        return codecs.lookup(found[1].decode()).name if found else None
    except LookupError:
        return None


def _legacy_encoding(content: bytes) -> str:
    """Windows-1252 if accented letters stand alone, as in Western words; else a best guess."""
    from charset_normalizer import from_bytes

    for encoding, word in _LATITUDE_IN.items():
        if word.encode(encoding) in content[:4000]:
            return encoding
    lines = [line for line in content[: 2**20].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:2000])
    high = [byte > 127 for byte in sample]
    in_runs = sum(a and b and c for a, b, c in zip(high, high[1:], high[2:], strict=False))
    if in_runs <= 0.1 * sum(high):
        return "cp1252"
    # A few names are too little for a detector. Cyrillic letters all lie from 0xC0 up.
    if sum(high) < 200 and min(byte for byte in sample if byte > 127) >= 0xA1:
        return "gb18030" if re.search(rb"[\xa1-\xa7\xa9-\xb7\xb9-\xbf]", sample) else "cp1251"
    best = from_bytes(sample).best()
    return best.encoding if best else "cp1252"
