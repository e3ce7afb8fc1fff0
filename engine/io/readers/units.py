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
    "s|secs?|se[ck][ou]nd(?:en?|e?s)?|segundos?|秒|с": 1.0,
    "mins?|minut(?:e[sn]?|os?)|分钟?|мин": 60.0,
    "h|hrs?|hour(?:s|ly)?|std|stunden?|heures?|horas?|小时|ч": 3600.0,
    "days?": 86_400.0,
}
_BASES = {
    "bits?|比特|бит": ("bit", 1.0),
    "bytes?|octets?|字节|b|(?<=[kmg])o|байт|б": ("bit", 8.0),
    r"(?:w|watts?|вт)[-.·* ]?(?:h|hours?|ч)|瓦时": ("J", 3600.0),
    "j|joules?": ("J", 1.0),
    "w|watts?|вт|瓦": ("W", 1.0),
}
_SHARES = {
    "%|per ?cent(?:age)?|pct|prozent": 1e-2,
    "‰|p(?:er|ro) ?mill?e?": 1e-3,
    "share|fraction|0 ?- ?1": 1.0,
}
_PREFIXES = {"": 0, "kilo|[kк千]": 1, "mega|[mм兆]": 2, "giga|[gг]": 3, "tera|[tт]": 4}
_FACTOR = r"1(?:[, ]?0)+|1024|0[.,]0*1|1e[-+]?\d\d?|10\^-?\d\d?|thousands?|millions?"
_PER = "per|pro|par|por|each"
_UNIT = re.compile(
    rf"(?:[x×*] ?)?(?:(?P<factor>{_FACTOR}) ?(?:of |[x×*] ?)?)?"
    rf"(?:(?P<share>{'|'.join(_SHARES)})|(?P<time>{'|'.join(_TIMES)})|"
    rf"(?:(?P<prefix>{'|'.join(filter(None, _PREFIXES))})(?P<binary>i)?[ -]?)?"
    rf"(?P<base>{'|'.join(_BASES)})(?:(?: ?/ ?| (?:{_PER}|an?) |p| (?=[sh]))"
    rf"(?P<count>\d\d?)? ?(?P<per>{'|'.join(_TIMES)}))?)",
    re.IGNORECASE,
)
# Outside brackets, a letter such as the B of "Cell B" is no unit.
_IN_A_TITLE = re.compile(rf"(?i)(?<![a-zа-я0-9])(?:{_UNIT.pattern})(?![a-zа-я0-9])")
_CHANGES_IT = re.compile(
    rf"(?i)(?:\b(?:{_PER})\b|/) ?(?![cz]el|sector|site|period|interval|rop|dl|tti)"
    rf"(?:\d+ ?)?[^\W\d]|[x×*] ?\d|\b(?:{_FACTOR})\)|\bthousand|\bmillion"
)


def parse_unit(text: str) -> Unit | None:
    """None unless all of the text is a unit."""
    if not (found := _UNIT.fullmatch(text := " ".join(text[:80].split()))):
        return None
    factor = re.sub("^0,", "0.", (found["factor"] or "1").lower()).replace("10^", "1e")
    size = {"t": 1e3, "m": 1e6}.get(factor[0]) or float(re.sub("[, ]", "", factor))
    if found["share"]:
        return Unit("share", size * _of(_SHARES, found["share"]), text)
    if found["time"]:
        return Unit("s", size * _of(_TIMES, found["time"]), text)
    prefix, base, per = found["prefix"] or "", found["base"], found["per"]
    measure, base_size = _of(_BASES, base, "k")
    size *= (1024.0 if found["binary"] else 1e3) ** _of(_PREFIXES, prefix)
    if prefix == "m" and measure != "bit":
        size *= 1e-9
    seconds = float(found["count"] or 1) * _of(_TIMES, per) if per else 0.0
    if (base == "b" and (seconds == 1.0 or prefix == "k")) or (per and found[0].endswith("BPS")):
        base_size = 1.0
    elif base == "b" and not prefix.islower():
        # People write Gb for gigabytes as often as for gigabits.
        return Unit(text=text)
    if not per:
        return Unit(measure, size * base_size, text)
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
