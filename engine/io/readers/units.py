"""One grammar for the units of counters: a factor, a prefix, a base, and an optional time."""

import re
from typing import NamedTuple, TypeVar

Value = TypeVar("Value")


class Unit(NamedTuple):
    measure: str = ""
    """bit, bit/s, share, s, J or W. Empty if it is not known."""
    size: float = 1.0
    """In that measure."""
    text: str = ""


_TIMES = {
    "ms|millisec(?:ond)?s?": 1e-3,
    "s|secs?|seconds?|秒": 1.0,
    "mins?|minutes?|分钟?": 60.0,
    "h|hrs?|hours?|小时": 3600.0,
    "days?": 86_400.0,
}
_BASES = {
    "bits?|比特": ("bit", 1.0),
    "bytes?|octets?|字节|b|(?<=[kmgt])o": ("bit", 8.0),
    r"w[.·]?h|watt ?hours?": ("J", 3600.0),
    "j|joules?": ("J", 1.0),
    "w|watts?": ("W", 1.0),
}
_SHARES = {"%|per ?cent(?:age)?|pct": 1e-2, "‰|per ?mill?e?": 1e-3, "share|fraction|0 ?- ?1": 1.0}
_FACTOR = r"1(?:[, ]?0)+|1024|0\.0*1|1e[-+]?\d\d?|10\^-?\d\d?|thousands?|millions?"
_UNIT = re.compile(
    rf"(?:[x×*] ?)?(?:(?P<factor>{_FACTOR}) ?(?:of |[x×*] ?)?)?"
    rf"(?:(?P<share>{'|'.join(_SHARES)})|(?P<time>{'|'.join(_TIMES)})|"
    rf"(?P<prefix>kilo|mega|giga|tera|[kmgt])?(?P<binary>i)?(?P<base>{'|'.join(_BASES)})"
    rf"(?:(?: ?/ ?| per |p| (?=s))(?P<count>\d\d?)? ?(?P<per>{'|'.join(_TIMES)}))?)",
    re.IGNORECASE,
)
# Outside brackets, a letter such as the B of "Cell B" is no unit.
_IN_A_TITLE = re.compile(rf"(?<![a-z0-9])(?:{_UNIT.pattern})(?![a-z0-9])", re.IGNORECASE)
_CHANGES_IT = re.compile(
    r"(?i)(?:\bper\b|/) ?(?!cell|sector|site|period|interval|rop|dl|tti)(?:\d+ ?)?[^\W\d]|"
    rf"[x×*] ?\d|\b(?:{_FACTOR})\)|\bthousand|\bmillion"
)


def parse_unit(text: str) -> Unit | None:
    """None unless all of the text is a unit."""
    if not (found := _UNIT.fullmatch(text := " ".join(text[:80].split()))):
        return None
    factor = re.sub("[, ]", "", (found["factor"] or "1").lower()).replace("10^", "1e")
    size = {"t": 1e3, "m": 1e6}.get(factor[0]) or float(factor)
    if found["share"]:
        return Unit("share", size * _of(_SHARES, found["share"]), text)
    if found["time"]:
        return Unit("s", size * _of(_TIMES, found["time"]), text)
    prefix, base, per = found["prefix"] or "", found["base"], found["per"]
    measure, base_size = _of(_BASES, base, "k")
    size *= (1024.0 if found["binary"] else 1e3) ** ("_kmgt".index(prefix[:1].lower() or "_"))
    if prefix == "m" and measure != "bit":
        size *= 1e-9
    if (base == "b" and (per or prefix == "k")) or (per and found[0].endswith("BPS")):
        base_size = 1.0
    elif base == "b" and not prefix.islower():
        # People write Gb for gigabytes as often as for gigabits.
        return Unit(text=text)
    if not per:
        return Unit(measure, size * base_size, text)
    seconds = float(found["count"] or 1) * _of(_TIMES, per)
    rate = {"bit": "bit/s", "J": "W"}.get(measure)
    return Unit(rate, size * base_size / seconds, text) if rate and seconds else None


def unit_in_title(title: str) -> Unit | None:
    """A unit with no measure if the title states none. None if it says more than is understood."""
    title = re.sub(r"_|(?<=[a-z]{2})(?=[KMGTk](?:i?[Bb]|Wh?)|Bytes|Bits|Per|Sec)", " ", title[:200])
    for inside in reversed(re.findall(r"[(\[（]([^()\[\]（）]*)", title)):
        bare = re.sub(r"(?i)^in |\W*\b(?:dl|downlink|avg|mean|sum)\b\W*", "", inside)
        if (unit := parse_unit(bare)) or _stated(inside):
            return None if _CHANGES_IT.search(title.replace(inside, "")) else unit
    if not (found := _stated(title)):
        return Unit()
    if _CHANGES_IT.search(title[: found.start()] + title[found.end() :]):
        return None
    # Where every letter is small, kb may as well have been kB.
    return Unit(text="kb") if found[0] == "kb" and title.islower() else parse_unit(found[0])


def _stated(text: str) -> re.Match[str] | None:
    found = [
        each
        for each in _IN_A_TITLE.finditer(text)
        if each[0] in "%‰" or (len(each[0]) > 1 and not each["time"] and each[0] != "0-1")
    ]
    return found[-1] if found else None


def _of(table: dict[str, Value], text: str, before: str = "") -> Value:
    patterns = (each for each in table if re.fullmatch(f"(?i){before}(?:{each})", before + text))
    return table[next(patterns)]
