"""Which column holds what, from titles in several languages."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from engine.scenario.attributes import ANTENNA_ATTRIBUTES, ATTRIBUTES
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
    return Role(label, *(frozenset(fold(text).split()) for text in texts))


def _per_antenna(label: str, states: str) -> Role:
    stems = [f"{state}{noun}" for state in states.split() for noun in ("", "power")]
    ends = ("perantenna", "wperantenna", "wantenna", "wattsperantenna", "perchain", "wperchain")
    titles = [stem + end for stem in stems for end in ends] + stems[1::2]
    return _role(label, " ".join(titles), with_unit=" ".join(stems[::2]))


_TILTS = "tilt downtilt neigung inclinación inclinaison inclinazione inclinação наклон"


def _tilts(kinds: str) -> str:
    pairs = ((kind, noun) for kind in kinds.split() for noun in _TILTS.split())
    return " ".join(f"{kind}{noun} {noun}{kind}" for kind, noun in pairs)


def fold(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l").replace("ı", "i"))
    return "".join(character for character in decomposed if not unicodedata.combining(character))


# In order of preference, since a list often has several.
_NAMES = fold(
    "name sitename cellname stationname username rrhname nom nomdusite nomsite nombre nome naam"
    " navn namn nimi nazwa název название имя наименование isim ad adı"
    " 名称 名前 站名 基站名称 站点名称 이름 국소명 기지국명"
    " standortname bezeichnung label title site standort sitio emplazamiento station user ue rrh"
    " siteid sitecode codesite standortid stationid userid ueid point pointid location id code"
).split()

# Titles of an id that no two cells share.
WHOLE_CELL_IDS = (
    "eci", "ecellid", "nci", "ecgi", "ncgi", "cgi", "rawcellid", "globalcellid", "longcellid",
    "fullcellid", "cellindex",
)  # fmt: skip
# A sector's number recurs at every site, and a site has several cells, so those come last.
_CELLS = fold(
    f"{' '.join(WHOLE_CELL_IDS)} cellid ci cid pci cell cellname 小区名称 cellule zelle celda "
    "rrh tx bs site siteid sector"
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
        " wysokość высота yükseklik 挂高 高度 站高 높이 ht hgt transmitteralt txalt",
    ),
    "cap_w": _role("Cap (W)", _CAP),
    "cap_dbm": _role("Cap (dBm)", ""),
    "active_w_per_antenna": _per_antenna("Active per antenna (W)", "active awake static"),
    "sleep_w_per_antenna": _per_antenna("Sleep per antenna (W)", "sleep asleep standby"),
    "fronthaul_capacity_mbps": _role(
        "Fronthaul capacity (Mbit/s)", "fronthaulcapacity", with_unit="fronthaul fronthaullimit"
    ),
    "always_on": _role("Always on", "alwayson alwaysawake neversleep neversleeps"),
    "azimuth_deg": _role(
        "Azimuth (°)",
        "az azi azm dir bearing direction orientation boresight hauptstrahlrichtung richtung "
        "azimute 方位角 方向角 방위각",
        "azimuth azimut azymut acimut азимут",
    ),
    "downtilt_deg": _role(
        "Whole tilt (°)", f"{_TILTS} {_tilts('total')} tlt 下倾 下倾角 总下倾角 俯仰角"
    ),
    "electrical_tilt_deg": _role(
        "Electrical tilt (°)",
        _tilts(
            "e el ele elec elect electric electrical elektr elektrische électrique eléctrica "
            "eléctrico elétrica elétrico elettrica elettrico elektriksel "
            "elektryczny электрический"
        )
        + " edt ret 电子下倾角 电下倾角 电子下倾 电下倾 电子倾角",
    ),
    "mechanical_tilt_deg": _role(
        "Mechanical tilt (°)",
        _tilts(
            "m me mec mech mechanic mechanical mechanische mécanique mecánica mecánico meccanica "
            "meccanico mekanik mechaniczny механический"
        )
        + " mdt 机械下倾角 机械下倾 机械倾角",
    ),
    "panel_gain_dbi": _role(
        "Panel gain (dBi)",
        "panelgaindbi antennagain antennagaindbi antennagaindbd antgain gaindbi gaindbd "
        "antennatxg 天线增益",
    ),
    "horizontal_beamwidth_deg": _role(
        "Horizontal width (°)", "horizontalbeamwidth hbeamwidth beamwidth hbw antennahbw hwidth"
    ),
    "vertical_beamwidth_deg": _role(
        "Vertical width (°)", "verticalbeamwidth vbeamwidth vbw antennavbw vwidth"
    ),
    "antenna_model": _role(
        "Antenna",
        "antenna antennamodel antennatype antennaname antennapattern antmodel pattern 天线型号",
    ),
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
        "pci cellid",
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
_PREFIXED = (
    "latitude",
    "longitude",
    "x",
    "y",
    "height_m",
    "azimuth_deg",
    "downtilt_deg",
    "electrical_tilt_deg",
    "mechanical_tilt_deg",
)
ANTENNA_ROLES = (*ANTENNA_ATTRIBUTES, "mechanical_tilt_deg")
PLACE_ROLES = ("name", *POSITION_ROLES, *ATTRIBUTE_OF_ROLE)
LEVEL_ROLES = ("name", *POSITION_ROLES, "cell", "level")

_UNIT = re.compile(
    r"(?<![a-z])(?:in |en )?(dbm|dbw|db|[kmg]?hz|[mk]?w|watts?|[kmg]?(?:bit|b)["
    r" /p]?s|k?m|met(?:er|re)s?|ft|feet)$"
)
_FILLER = fold("deg degree degrees rad radians grad dec decimal dd dms wgs wgs84 84 in").split()
# What stands before a title to say whose position or height it is.
_TRANSMITTER = fold(
    "transmitter basestation antenna station sector enodeb gnodeb tower site cell mast ant enb gnb "
    "rrh tx bs 基站 小区 天线 站点 扇区 기지국 안테나"
).split()
_RECEIVER = fold(
    "receiver measurement terminal mobile phone user gps ue rx ms 用户 终端 采样点"
).split()
_PREFIX = re.compile(f"^(?:{'|'.join((*_TRANSMITTER, *_RECEIVER))})+")
# A column that no role took is worth a note if its title has one of these.
_TELLING = re.compile(
    fold(
        r"height|^(site|ant)?alt(itude)?$|elevation|hauteur|höhe|高|power|pwr|eirp|^erp|txw|leistung|"
        r"puissance|功率|azimut|bearing|azi$|tilt|tlt$|angle|角|倾|inclin|neigung|наклон|gain"
    )
)


class Title(NamedTuple):
    words: tuple[str, ...]
    unit: str
    """In lower case, or empty."""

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
    def looks_like_height_power_or_angle(self) -> bool:
        return bool(_TELLING.search(self.whole))


@lru_cache(maxsize=4096)
def parse_title(text: str) -> Title:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=dB)", " ", text[:200])
    spaced = re.sub(r"(?<=[一-鿿])(?=[A-Za-z])", " ", spaced)
    plain = " ".join(re.findall(r"[^\W_]+", fold(spaced)))
    plain = re.sub(r"\bpath (loss|gain)", r"path\1", plain)
    plain = re.sub(r"\bphys(ical)? ?cell ?id(entity)?\b", "pci", plain)
    plain = re.sub(r"\bcell id(entity)?\b", "cellid", plain)
    plain = re.sub(r"\b(rsrp|pci|cellid|pathloss)(?=\d)", r"\1 ", plain)
    plain = re.sub(
        r"\b(lat)(?:itude)? (lon|lng)\w*|\b(lon|lng)\w* (lat)\w*",
        lambda m: "latlon" if m[1] else "lonlat",
        plain,
    )
    plain = re.sub(r"(?<=\w )x y$", "lonlat", plain)
    # No tilt is in metres.
    plain = re.sub(r"(?<=tilt) m$", " mech", plain)
    unit = _UNIT.search(plain)
    return Title(tuple(plain[: unit.start() if unit else None].split()), unit[1] if unit else "")


def _declared_role(attribute: Parameter) -> Role:
    titles = (parse_title(text).whole for text in (attribute.name, attribute.label))
    return Role(attribute.heading, frozenset(titles))


ROLES |= {r: _declared_role(ATTRIBUTES[r]) for r in ATTRIBUTE_OF_ROLE if r not in ROLES}


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units below the header."""
    return not parse_title(cell).whole.removesuffix("n").removesuffix("e")


def candidates(role: str, titles: Iterable[str], side: str = "") -> list[int]:
    """The columns that could play a role. Whole matches shut out the others.

    Where a file has both a transmitter's and a receiver's position, `side` says which is wanted.
    """
    parsed, known = list(map(parse_title, titles)), ROLES[role]
    whole = [
        index
        for index, title in enumerate(parsed)
        if title.whole in known.titles or (title.unit and title.whole in known.with_unit)
    ]
    if order := {"name": _NAMES, "cell": _CELLS}.get(role):
        whole.sort(key=lambda index: order.index(parsed[index].whole))
    partial = [
        index
        for index, title in enumerate(parsed)
        if known.words.intersection(title.words)
        or (role in _PREFIXED and title.stem in known.titles)
    ]
    if role not in POSITION_ROLES:
        # A user's height is no mast's.
        return whole or [
            i for i in partial if not (side == "transmitter" and parsed[i].side == "receiver")
        ]
    found = sorted({*whole, *partial})
    at_transmitter = [index for index in found if parsed[index].side == "transmitter"]
    others = [index for index in found if index not in at_transmitter]
    if at_transmitter and others:
        if not side:
            return found
        found = at_transmitter if side == "transmitter" else others
    return [index for index in found if index in whole] or found
