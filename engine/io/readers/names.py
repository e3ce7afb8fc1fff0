"""Names from a file, made fit to show."""

import re
import unicodedata

from engine.scenario.fields.edits import MAX_NAME_LENGTH


def clean_name(text: str) -> str:
    name = unicodedata.normalize("NFC", text[: 4 * MAX_NAME_LENGTH])
    if not name.isprintable():
        name = re.sub("\x1b\\[[0-9;]*m", "", name)  # A terminal's colours.
        name = re.sub("[\x00-\x1f\x7f\ud800-\udfff]", " ", name)
    return " ".join(name.split())[:MAX_NAME_LENGTH]


def clean_names(texts: list[str]) -> list[str]:
    """`clean_name` of each. Most columns are clean already, which can be seen at once."""
    whole = f" {' '.join(filter(None, texts))} "
    is_clean = whole.isprintable() and "  " not in whole and unicodedata.is_normalized("NFC", whole)
    if is_clean and max(map(len, texts), default=0) <= MAX_NAME_LENGTH:
        return texts
    return list(map(clean_name, texts))
