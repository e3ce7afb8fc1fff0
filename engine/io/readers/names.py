"""Names from a file, made fit to show."""

import re
import unicodedata

from engine.scenario.edits import MAX_NAME_LENGTH


def clean_name(text: str) -> str:
    name = unicodedata.normalize("NFC", text[: 4 * MAX_NAME_LENGTH])
    if not name.isprintable():
        name = re.sub("\x1b\\[[0-9;]*m", "", name)  # A terminal's colours.
        name = re.sub("[\x00-\x1f\x7f\ud800-\udfff]", " ", name)
    return " ".join(name.split())[:MAX_NAME_LENGTH]
