"""A column's title as plain words, a unit, and whose it is."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


def fold(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l").replace("ı", "i"))
    return "".join(character for character in decomposed if not unicodedata.combining(character))


_UNIT = re.compile(
    r"(?<![a-z])(?:in |en )?(dbm|dbw|db|[kmg]?hz|[mk]?w|watts?|[kcd]?m|met(?:er|re)s?|ft|feet|"
    r"[kmg]? ?(?:bits?|bytes?|b)(?: per |[ p])?(?:s|sec|second|min|h|hour))$"
)
# Attributes of an antenna in Ericsson's configuration, which counts tenths of a degree.
_ERICSSON_TILT = re.compile(r"^(electr|mechan)icalAntennaTilt$")
_TENTHS = re.compile(r"(?i)(?<![\d.])(0[.,]1|1/10) ?(?=°|deg|度|db|m\b)|\btenths|(?<!\d)x ?10\b")
_OTHER_SPELLINGS = {
    "米": "m", "м": "m", "瓦": "w", "вт": "w", "дбм": "dbm", "мгц": "mhz",
    "度": "deg", "град": "deg", "foot": "ft", "pieds": "ft", "pies": "ft", "pwr": "power",
}  # fmt: skip
_FILLER = fold("deg degree degrees rad radians grad dec decimal dd dms wgs wgs84 84 in").split()
_QUALIFIERS = set(
    fold(
        "of the de du del da di antenna ant antenne antena антенны sector cell transmitter tx "
        "transmit transmissor transmisor "
        "agl sol true north lte nr 4g 5g dl downlink serving actual current"
    ).split()
)
# What stands before a title to say whose position or height it is.
_TRANSMITTER = fold(
    "transmitter basestation antenna station sector enodeb gnodeb tower site cell mast ant enb gnb "
    "rrh tx bts bs 基站 小区 天线 站点 扇区 기지국 안테나"
).split()
_RECEIVER = fold(
    "receiver measurement terminal mobile phone user gps ue rx ms 用户 终端 采样点"
).split()
_PREFIX = re.compile(f"^(?:{'|'.join((*_TRANSMITTER, *_RECEIVER))})+")


class Title(NamedTuple):
    words: tuple[str, ...]
    unit: str
    """In lower case, or empty."""
    in_tenths: bool = False
    """As in "Tilt (0.1°)"."""

    @property
    def whole(self) -> str:
        return "".join(word for word in self.words if word not in _FILLER)

    @property
    def stem(self) -> str:
        """`whole`, less whose it is: "lng" for "Sitelng"."""
        return _PREFIX.sub("", self.whole)

    @property
    def side(self) -> str:
        """transmitter, receiver, or empty if the title does not say."""
        for side, words in (("receiver", _RECEIVER), ("transmitter", _TRANSMITTER)):
            if self.whole.startswith(tuple(words)) or set(words).intersection(self.words):
                return side
        return ""

    @property
    def core(self) -> str:
        """`whole`, less the words that only qualify it: "height" for "Height of antenna AGL"."""
        return "".join(word for word in self.words if word not in (*_FILLER, *_QUALIFIERS))


@lru_cache(maxsize=4096)
def parse_title(text: str) -> Title:
    text, tenths = _TENTHS.subn(" ", _ERICSSON_TILT.sub(r"\g<0> tenths", text[:200]))
    text = re.sub(r"(?i)(?<=elevation)\W*(°|deg)", " angle deg", text.replace("(')", "(ft)"))
    # A unit that opens a bracket goes to the end, where it is looked for: "Height (ft AGL)".
    text = re.sub(r"[(\[](m|ft|feet|dBm|MHz)\b(?!/)(.*)", r"\2 \1", text)
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=dB|[MG]Hz)", " ", text)
    spaced = re.sub(r"(?<=[一-鿿])(?=[A-Za-z])", " ", spaced)
    words = re.findall(r"[^\W_]+", fold(spaced))
    plain = " ".join(_OTHER_SPELLINGS.get(word, word) for word in words)
    plain = re.sub(
        r"\b(d) (b[mwid]?)$|\b([kmg]) (hz)$", lambda m: "".join(filter(None, m.groups())), plain
    )
    plain = re.sub(r"\babove ground( level)?\b", "agl", plain).replace("txpwr", "tx power")
    plain = re.sub(r"\b(ft|feet|m) agl$", r"agl \1", plain)
    plain = re.sub(r"\b(rad ?(ctr|cent[er]+)|(rc|a?cl)(?= (ft|feet|m|agl)\b))", "radcenter", plain)
    plain = re.sub(r"\b([tr])x?(?=(lat|latitude|lon|long|lng|longitude)\b)", r"\1x ", plain)
    plain = re.sub(r"(?<=[a-z])(?=(rsrp|pci)\d*\b)", " ", plain)
    plain = re.sub(r"\bpath (loss|gain)", r"path\1", plain)
    plain = re.sub(r"\bphys(ical)? ?cell ?id(entity)?\b", "pci", plain)
    plain = re.sub(r"\bcell (?:(id)(?:entity)?|(name))\b", r"cell\1\2", plain)
    plain = re.sub(r"\b(rsrp|pci|cellid|pathloss)(?=\d)", r"\1 ", plain)
    plain = re.sub(
        r"\b(lat)(?:itude)? (lon|lng)\w*|\b(lon|lng)\w* (lat)\w*",
        lambda m: "latlon" if m[1] else "lonlat",
        plain,
    )
    plain = re.sub(r"(?<=\w )x y$", "lonlat", plain)
    plain = re.sub(r"\btxw$", "power w", plain)
    # No tilt is in metres.
    plain = re.sub(r"(?<=tilt) m$", " mech", plain)
    unit = _UNIT.search(plain)
    words = plain[: unit.start() if unit else None].split()
    return Title(tuple(words), unit[1] if unit else "", bool(tenths))
