"""Plurals, lists, shortened names and summaries, for any message."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from html import escape
from itertools import takewhile
from string import digits

# Parts an RRH's name from the id that follows it.
ID_MARK = " · "
_UNITS = "[kmµ]?W|[kM]Wh|dB[mi]?|k?m|m?s|%|[MG]bit/s|[MG]Hz|t|kg"


def counted(number: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if re.search("[^aeiou]y$", noun) else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"


def listed(names: Sequence[str], most: int = 4) -> str:
    shown = [*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def shortened(name: str, most: int) -> str:
    """Its start, and any id or short code at its end that tells it from its neighbours."""
    if len(name) <= most:
        return name
    start, marked, identity = name.rpartition(ID_MARK)
    if marked:
        # An id is of use only in full, so it may pass the width.
        room = most - len(identity) - 2
        return f"{start.partition(',')[0][:room].rstrip()}… {identity}" if room > 2 else identity
    # After a comma come a district and a postcode, of which only a sector's letter is telling.
    code = re.search(r" \w{1,2}$" if "," in name else r"[ _-]\w{1,2}$|\d{1,5}[A-Z]?$", name)
    end = code[0] if code else ""
    return f"{(name.partition(',')[0] or name)[: most - len(end) - 1].rstrip()}…{end}"


def site_name(sector_names: Sequence[str]) -> str:
    """The start that the names of a site's sectors share, and never a part of an id."""
    if len(sector_names) == 1:
        return sector_names[0]
    names = [name.partition(ID_MARK)[0] for name in sector_names]
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    start = "".join(letters[0] for letters in alike)
    if any(name[len(start) :][:1].isdigit() for name in names):
        start = start.rstrip(digits)
    return start.rstrip(" ,(-_/·") or f"{sector_names[0]} +{len(names) - 1}"


def distinct_labels(names: Sequence[str], most: int) -> list[str]:
    """Each name shortened. Those that would then be alike are numbered by their place in line."""
    labels = [shortened(name, most) for name in names]
    counts = Counter(labels)
    return [
        label if counts[label] == 1 else f"{shortened(name, most - 3)} #{number}"
        for number, (name, label) in enumerate(zip(names, labels, strict=True), start=1)
    ]


def in_currency(amount: str, currency: str) -> str:
    """A symbol stands before the amount, and a code such as CHF after it. ¤ stands for any."""
    return f"{amount} {currency}" if currency[-1:].isalpha() else f"{currency or '¤'}{amount}"


def unbroken(text: str) -> str:
    """With each number kept on one line with its unit, and with α if it is a value of that."""
    text = text.replace("α = ", "α\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    return re.sub(rf"(?<=\d) (?=(?:{_UNITS})(?!\w))", "\N{NO-BREAK SPACE}", text)


def notebook_summary(title: str, rows: Mapping[str, str], note: str = "") -> str:
    cells = "".join(
        f'<tr><th style="text-align: left">{escape(label)}</th><td>{escape(text)}</td></tr>'
        for label, text in rows.items()
    )
    return f"<b>{escape(title)}</b><table>{cells}</table><small>{escape(note)}</small>"
