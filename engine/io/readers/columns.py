"""Which column holds what, from titles in several languages."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from engine.scenario.attributes import ATTRIBUTES
from engine.validation import Parameter


class Role(NamedTuple):
    label: str
    titles: frozenset[str]
    """Whole titles, in lower case, without accents, spaces or units."""
    words: frozenset[str] = frozenset()
    """Words that give the role away anywhere in a title, if no whole title matches."""
    with_unit: frozenset[str] = frozenset()
    """Whole titles that count only with a unit: without one, they often mean something else."""


def _role(label: str, titles: str, words: str = "", with_unit: str = "") -> Role:
    texts = (f"{titles} {words}", words, with_unit)
    return Role(label, *(frozenset(_fold(text).split()) for text in texts))


def _per_antenna(label: str, states: str) -> Role:
    stems = [f"{state}{noun}" for state in states.split() for noun in ("", "power")]
    ends = ("perantenna", "wperantenna", "wantenna", "wattsperantenna", "perchain", "wperchain")
    titles = [stem + end for stem in stems for end in ends] + stems[1::2]
    return _role(label, " ".join(titles), with_unit=" ".join(stems[::2]))


def _fold(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l").replace("ı", "i"))
    return "".join(character for character in decomposed if not unicodedata.combining(character))


# In order of preference, since a list often has several.
_NAMES = _fold(
    "name sitename cellname stationname username rrhname nom nomdusite nomsite nombre nome naam"
    " navn namn nimi nazwa název название имя наименование isim ad adı 名称 名前 站名 基站名称 이름"
    " standortname bezeichnung label title site standort sitio emplazamiento station user ue rrh"
    " siteid sitecode codesite standortid stationid userid ueid point pointid location id code"
).split()

# A sector's number recurs at every site, and a site has several cells, so those come last.
_CELLS = _fold(
    "eci ecellid nci cellid ci pci cell cellname cellule zelle celda rrh tx bs site siteid sector"
).split()

_CAP = (
    "cap powercap maxpower maximumpower power txpower maxtxpower transmitpower pmax ptx pt "
    "outputpower puissance puissancemax leistung sendeleistung maxleistung potencia potência "
    "potenza vermogen moc мощность güç 功率"
)

ROLES = {
    "name": _role("Name", " ".join(_NAMES)),
    "latitude": _role(
        "Latitude",
        "breite geogrbreite geografischebreite geographischebreite nördlichebreite szerokość "
        "szerokośćgeograficzna zeměpisnášířka šířka sitelat gpslat latdd ylat",
        "latitude lat latitud latitudine latitudes breitengrad breedtegraad breddegrad leveysaste "
        "enlem широта 纬度 緯度 위도 lintang lattitude",
    ),
    "longitude": _role(
        "Longitude",
        "länge laenge geogrlänge geografischelänge geographischelänge östlichelänge długość "
        "długośćgeograficzna zeměpisnádélka délka sitelon gpslon londd xlong",
        "longitude lon long lng longitud longitudine längengrad laengengrad lengtegraad lengdegrad "
        "pituusaste boylam долгота 经度 経度 經度 경도 bujur longtitude",
    ),
    "position": _role(
        "Both, latitude first",
        "geopoint geopoint2d position location geolocation gps point geometry geom thegeom "
        "geoshape wkt posición posizione ubicación standort koordinater",
        "coordinates coordinate coords coord coordonnées koordinaten coordenadas coördinaten "
        "координаты latlon latlng latlong",
    ),
    "position_lon_first": _role("Both, longitude first", "", "lonlat lnglat longlat"),
    "x": _role(
        "x, east", "east ost rechtswert ostwert xcoord coordx utme posx xpos", "x easting eastings"
    ),
    "y": _role(
        "y, north",
        "north nord hochwert nordwert ycoord coordy utmn posy ypos",
        "y northing northings",
    ),
    "height_m": _role(
        "Height (m)",
        "height antennaheight antheight mastheight towerheight heightagl agl hauteur hauteurantenne"
        " antennenhöhe antennenhoehe masthöhe höhe hoehe altura alturaantena altezza hoogte"
        " wysokość высота yükseklik 挂高 高度",
    ),
    "cap_w": _role("Cap (W)", _CAP),
    "cap_dbm": _role("Cap (dBm)", ""),
    "active_w_per_antenna": _per_antenna("Active per antenna (W)", "active awake static"),
    "sleep_w_per_antenna": _per_antenna("Sleep per antenna (W)", "sleep asleep standby"),
    "fronthaul_capacity_mbps": _role(
        "Fronthaul capacity (Mbit/s)", "fronthaulcapacity", with_unit="fronthaul fronthaullimit"
    ),
    "always_on": _role("Always on", "alwayson alwaysawake neversleep neversleeps"),
    "target_db": _role(
        "Target (dB)",
        "sinr sinrtarget targetsinr minsinr requiredsinr target qos cible ziel objetivo",
    ),
    "rate_mbps": _role(
        "Rate (Mbit/s)",
        "rate datarate bitrate targetrate ratetarget minrate throughput demand débit datenrate"
        " tasa",
    ),
    "cell": _role(
        "Cell",
        " ".join(_CELLS),
        "pci",
    ),
    "level": _role(
        "Level",
        "pl loss gain level signal rxlev rxpower pegel niveau nivel",
        "rsrp pathloss pathgain",
    ),
}
# The attribute that each role fills. One with no role above gets one, known by its name and label.
ATTRIBUTE_OF_ROLE = {
    "cap_w": "max_power_w",
    "cap_dbm": "max_power_w",
    "target_db": "sinr_target_db",
}
ATTRIBUTE_OF_ROLE |= {name: name for name in ATTRIBUTES if name not in ATTRIBUTE_OF_ROLE.values()}
POSITION_ROLES = ("latitude", "longitude", "position", "position_lon_first", "x", "y")
PLACE_ROLES = ("name", *POSITION_ROLES, *ATTRIBUTE_OF_ROLE)
LEVEL_ROLES = ("name", *POSITION_ROLES, "cell", "level")

_UNIT = re.compile(
    r"(?<![a-z])(?:in |en )?(dbm|dbw|db|[mk]?w|watts?|[kmg]?(?:bit|b)["
    r" /p]?s|k?m|met(?:er|re)s?|ft|feet)$"
)
_FILLER = _fold("deg degree degrees grad dec decimal dd dms wgs wgs84 84 in").split()


class Title(NamedTuple):
    words: tuple[str, ...]
    unit: str
    """In lower case, or empty."""

    @property
    def whole(self) -> str:
        return "".join(word for word in self.words if word not in _FILLER)


@lru_cache(maxsize=4096)
def parse_title(text: str) -> Title:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=dB)", " ", text[:200])
    plain = " ".join(re.findall(r"[^\W_]+", _fold(spaced)))
    plain = re.sub(r"\bpath (loss|gain)", r"path\1", plain)
    plain = re.sub(
        r"\b(lat)(?:itude)? (lon|lng)\w*|\b(lon|lng)\w* (lat)\w*",
        lambda m: "latlon" if m[1] else "lonlat",
        plain,
    )
    plain = re.sub(r"(?<=\w )x y$", "lonlat", plain)
    unit = _UNIT.search(plain)
    return Title(tuple(plain[: unit.start() if unit else None].split()), unit[1] if unit else "")


def _declared_role(attribute: Parameter) -> Role:
    titles = (parse_title(text).whole for text in (attribute.name, attribute.label))
    return Role(attribute.heading, frozenset(titles))


ROLES |= {r: _declared_role(ATTRIBUTES[r]) for r in ATTRIBUTE_OF_ROLE if r not in ROLES}


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units below the header."""
    return not parse_title(cell).whole.removesuffix("n").removesuffix("e")


def candidates(role: str, titles: Iterable[str]) -> list[int]:
    """The columns that could play a role. Whole matches shut out partial ones."""
    parsed, known = list(map(parse_title, titles)), ROLES[role]
    whole = [
        index
        for index, title in enumerate(parsed)
        if title.whole in known.titles or (title.unit and title.whole in known.with_unit)
    ]
    if order := {"name": _NAMES, "cell": _CELLS}.get(role):
        whole.sort(key=lambda index: order.index(parsed[index].whole))
    return whole or [
        index for index, title in enumerate(parsed) if known.words.intersection(title.words)
    ]
