"""Plurals, lists, shortened names and summaries, for any message."""

import re
from collections.abc import Mapping, Sequence
from html import escape

_UNITS = "[kmµ]?W|[kM]Wh|dB[mi]?|k?m|m?s|%|Mbit/s|[MG]Hz"


def counted(number: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"


def listed(names: Sequence[str], most: int = 4) -> str:
    shown = [*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def shortened(name: str, most: int) -> str:
    """Its start, and any short code at its end that tells it from its neighbours."""
    if len(name) <= most:
        return name
    # After a comma come a district and a postcode, of which only a sector's letter is telling.
    code = re.search(r" \w{1,2}$" if "," in name else r"[ _-]\w{1,2}$|\d{1,5}[A-Z]?$", name)
    end = code[0] if code else ""
    return f"{(name.partition(',')[0] or name)[: most - len(end) - 1].rstrip()}…{end}"


def unbroken(text: str) -> str:
    """With each number kept on one line with its unit."""
    return re.sub(rf"(?<=\d) (?=(?:{_UNITS})(?!\w))", "\N{NO-BREAK SPACE}", text)


def notebook_summary(title: str, rows: Mapping[str, str], note: str = "") -> str:
    cells = "".join(
        f'<tr><th style="text-align: left">{escape(label)}</th><td>{escape(text)}</td></tr>'
        for label, text in rows.items()
    )
    return f"<b>{escape(title)}</b><table>{cells}</table><small>{escape(note)}</small>"
