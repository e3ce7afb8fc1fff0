"""Which column holds what, from titles in several languages."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from engine.common.validation import Parameter
from engine.io.readers.title_words import Title, fold, parse_title
from engine.network.attributes import ANTENNA_ATTRIBUTES, ATTRIBUTES, CELL_ATTRIBUTES


class Role(NamedTuple):
    label: str
    titles: Mapping[str, int]
    """Whole titles, in lower case, without accents, spaces or units, and the rank of each."""
    words: frozenset[str] = frozenset()
    """Words that give the role away anywhere in a title, if no whole title matches."""
    with_unit: frozenset[str] = frozenset()
    """Whole titles that count only with a unit: without one, they often mean something else."""

    @property
    def noun(self) -> str:
        return self.label.partition(" (")[0]


def _role(label: str, titles: str, words: str = "", with_unit: str = "") -> Role:
    """A file often has several of the titles, so they stand in order of preference."""
    in_order = dict.fromkeys(fold(f"{titles} {words}").split())
    ranks = {title: rank for rank, title in enumerate(in_order)}
    return Role(label, ranks, word_set(words), word_set(with_unit))


def _per_antenna(label: str, states: str) -> Role:
    stems = [f"{state}{noun}" for state in states.split() for noun in ("", "power")]
    ends = ("perantenna", "wperantenna", "wantenna", "wattsperantenna", "perchain", "wperchain")
    titles = [stem + end for stem in stems for end in ends] + stems[1::2]
    return _role(label, " ".join(titles), with_unit=" ".join(stems[::2]))


_TILTS = (
    "tilt downtilt neigung absenkung inclinación inclinaison inclinazione inclinação pochylenie "
    "наклон уголнаклона 下倾角 下倾 倾角"
)


def _tilts(kinds: str) -> str:
    pairs = ((kind, noun) for kind in kinds.split() for noun in _TILTS.split())
    return " ".join(f"{kind}{noun} {noun}{kind}" for kind, noun in pairs)


def word_set(words: str) -> frozenset[str]:
    return frozenset(fold(words).split())


_NAMES = fold(
    "name sitename cellname stationname username rrhname nom nomdusite nomsite nombre nome naam"
    " navn namn nimi nazwa název название имя наименование isim ad adı"
    " 名称 名前 站名 基站名称 站点名称 이름 국소명 기지국명"
    " standortname bezeichnung label title site standort sitio emplazamiento station user ue rrh"
    " siteid sitecode codesite standortid stationid userid ueid point pointid location"
).split()

# These name a site too, but never a user or a place in a drive test.
_NODE_NAMES = fold(
    "enodebname enbname gnodebname gnbname nodebname nodename btsname bsname nename 基站名 站址名称"
    " 小区名称 小区名 enodeb gnodeb bts enodebid enbid gnodebid gnbid btsid"
).split()

_HUB_NAMES = [
    place + end
    for end in ("name", "", "id", "code")
    for place in (
        "hub",
        "exchange",
        "centraloffice",
        "pop",
        "datacentre",
        "datacenter",
        "candidate",
    )
]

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

# Titles of the id of a base station, within which a cell may have only a short number.
NODE_IDS = (
    *(f"{node}{end}" for node in ("enb", "enodeb", "gnb", "gnodeb", "node") for end in ("id", "")),
    "nodehex", "基站id", "基站编号", "siteid", "site",
)  # fmt: skip

_CAP = (
    "cap powercap maxpower maximumpower power txpower maxtxpower transmitpower pmax ptx pt "
    "outputpower puissance puissancemax leistung sendeleistung maxleistung potencia potência "
    "potenza vermogen moc мощность güç 功率 发射功率 最大发射功率 maximumtransmissionpower "
    "configuredmaxtxpower maxtransmitpower papower rfpower carrierpower totalpower"
)

ROLES = {
    "name": _role("Name", " ".join([*_NAMES, *_NODE_NAMES, *_HUB_NAMES, "id", "code"])),
    "latitude": _role(
        "Latitude",
        "breite geogrbreite geografischebreite geographischebreite nördlichebreite szerokość "
        "szerokośćgeograficzna zeměpisnášířka zemšířka šířka "
        "sitelat gpslat latdd ylat",
        "latitude lat latitud latitudine latitudes breitengrad breedtegraad breddegrad leveysaste "
        "enlem широта 纬度 緯度 위도 lintang lattitude",
    ),
    "longitude": _role(
        "Longitude",
        "länge laenge geogrlänge geografischelänge geographischelänge östlichelänge długość "
        "długośćgeograficzna zeměpisnádélka zemdélka délka sitelon gpslon londd xlong",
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
        "antennaheight antheight centerline centreline centerlineheight centrelineheight radcenter "
        "radiationctr radiationcenter radiationcentre hauteurantenne hba elevationagl altitudeagl "
        "antennacenter antennacentre mountingheight installheight installationheight hagl "
        "rcagl höheübergrund antennenhöhe antennenhoehe montagehöhe antennehoogte alturaantena "
        "высотаподвеса 挂高 heightagl agl height hauteur höhe hoehe altura altezza "
        "hoogte wysokość výška высота yükseklik tinggi 高度 높이 ht hgt mastheight towerheight "
        "masthöhe 站高 transmitteralt txalt",
    ),
    "cap_w": _role("Cap (W)", _CAP),
    "cap_dbm": _role("Cap (dBm)", ""),
    "active_w_per_antenna": _per_antenna("Active per antenna (W)", "active awake static"),
    "sleep_w_per_antenna": _per_antenna("Sleep per antenna (W)", "sleep asleep standby"),
    "idle_w_per_antenna": _per_antenna("Idle per antenna (W)", "idle"),
    "traffic_mbps": _role(
        "Peak traffic (Mbit/s)",
        "",
        with_unit="traffic peaktraffic busyhourtraffic bhtraffic dltraffic trafficdl "
        "downlinktraffic offeredtraffic peakdltraffic busyhourdltraffic",
    ),
    "busy_load": _role(
        "Busy load",
        "busyload busyhourload bhload peakload prbload prbusage prbutil prbutilisation "
        "prbutilization dlprbusage dlprbutil dlprbutilisation dlprbutilization busyloadpct "
        "busyloadpercent",
    ),
    "fronthaul_capacity_mbps": _role(
        "Fronthaul capacity (Mbit/s)", "fronthaulcapacity", with_unit="fronthaul fronthaullimit"
    ),
    "always_on": _role("Always on", "alwayson alwaysawake neversleep neversleeps"),
    "azimuth_deg": _role(
        "Azimuth (°)",
        "azimuth azimut az azi azim azm bearing boresight hauptstrahlrichtung abstrahlrichtung "
        "hoofdstraalrichting straalrichting 方位角 方向角 방위각 direction dir orientation "
        "orientación orientação kierunek richtung richting wedgedirection",
        "azimuth azimuths azimut azimute azymut acimut азимут",
    ),
    "downtilt_deg": _role("Whole tilt (°)", f"{_tilts('total 总')} {_TILTS} tlt 俯仰角"),
    "electrical_tilt_deg": _role(
        "Electrical tilt (°)",
        _tilts(
            "e el ele elec elect electric electrical elektr elektrische électrique eléctrica "
            "eléctrico elétrica elétrico elettrica elettrico elektriksel "
            "elektryczny электрический 电 电子 电调 内置 ret remoteelectrical additionalelectrical"
        )
        + " edt elecdt ret",
    ),
    "mechanical_tilt_deg": _role(
        "Mechanical tilt (°)",
        _tilts(
            "m me mec mech mechanic mechanical mechanische mécanique mecánica mecánico meccanica "
            "meccanico mekanik mechaniczny механический 机械"
        )
        + " mdt mechdt",
    ),
    "digital_tilt_deg": _role("Digital tilt (°)", _tilts("digital beam ssb 数字")),
    "uptilt_deg": _role("Elevation angle (°)", "uptilt elevationangle elevangle"),
    "panel_gain_dbi": _role(
        "Panel gain (dBi)",
        "panelgaindbi antennagain antennagaindbi antennagaindbd antgain gaindbi gaindbd "
        "antennatxg 天线增益",
    ),
    "horizontal_beamwidth_deg": _role(
        "Horizontal width (°)",
        "horizontalbeamwidth beamwidthhorizontal hbeamwidth beamwidthh azimuthbeamwidth "
        "horizontalhpbw hbw hwidth 水平半功率角 水平波瓣角 水平波瓣宽度 "
        "水平波束宽度 beamwidth hpbw öffnungswinkel ângulomeiapotência 半功率角",
    ),
    "vertical_beamwidth_deg": _role(
        "Vertical width (°)",
        "verticalbeamwidth beamwidthvertical vbeamwidth beamwidthv elevationbeamwidth "
        "verticalhpbw vbw vwidth 垂直半功率角 垂直波瓣角 垂直波瓣宽度 垂直波束宽度",
    ),
    "antenna_model": _role(
        "Antenna",
        "antennamodel antmodel 天线型号 antennapattern antenna antennaname antennatype pattern",
    ),
    "cell_id": _role(
        "Cell id",
        f"{' '.join(WHOLE_CELL_IDS)} cellid ci cid 小区id 小区标识 小区号 lcid localcellid "
        "eutrancellfdd eutrancelltdd eutrancell nrcelldu lncel cell cellule zelle celda "
        "transmitter transmitterid txid sectorid sectornumber sector secteur sektor",
    ),
    "cell_name": _role(
        "Cell name",
        "cellname 小区名称 小区名 lncelname sectorname transmittername nomcellule zellname",
    ),
    "pci": _role("PCI", "pci phycellid phyid 物理小区标识 物理小区id 物理小区识别码"),
    "carrier_ghz": _role(
        "Carrier",
        "earfcn earfcndl dlearfcn nrarfcn arfcndl ssbarfcn ssbfrequency 下行频点 下行中心频点 "
        "frequency freq frq fréquence frequenz frequentie frecuencia frequenza частота 频率 "
        "frequência sendefrequenz assignedfrequency bandefréquences pasmo "
        "carrierfrequency centerfrequency centrefrequency 中心频率 频点 arfcn channelnumber "
        "frequencyband freqband band bande banda 频段 频段号 диапазон carrier "
        "bandname operatingband freqbandindicator frequencylayer freqlayer layer",
    ),
    "technology": _role(
        "Technology",
        "technology tech technologie tecnologia 制式 rat radio transtype networktech networkmode "
        "networktype generation system",
    ),
    "radio_id": _role("Radio id", "radioid radiounit radiounitid rruid rru rruname ruid aauid"),
    "antennas": _role(
        "Antennas",
        "txantennas transmitantennas nooftxantennas txports antennaports txrxmode txrx mimo "
        "mimomode 收发类型 antennas",
    ),
    "downlink_share": _role("Downlink share", "downlinkshare dlshare dlratio tdddlratio"),
    "bandwidth_mhz": _role(
        "Bandwidth",
        "下行带宽 bandwidth channelbandwidth channelbw chbw channelwidth bandbreite largeurbande "
        "anchobanda 带宽 bw bwi bandwidthprb bandwidthprbs bandwidthrb bandwidthrbs nprb",
    ),
    "reference_power_dbm": _role(
        "Reference power (dBm)",
        "referencepower referencesignalpower rspower rspwr crspower rsepre rsepreperport epre "
        "sspower ssbpower sspbchblockpower refpower 参考信号功率 rs功率",
        with_unit="reference rs",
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
        "pci cellid cellname",
    ),
    "level": _role(
        "Level",
        "rsrp pathloss pathgain pl loss gain rxlev rxpower level signal "
        "signalstrength pegel niveau nivel",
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
TILT_ROLES = (
    "downtilt_deg", "electrical_tilt_deg", "mechanical_tilt_deg", "digital_tilt_deg", "uptilt_deg",
)  # fmt: skip
ANTENNA_ROLES = tuple(dict.fromkeys((*ANTENNA_ATTRIBUTES, *TILT_ROLES)))
CELL_ROLES = tuple(name for name in CELL_ATTRIBUTES if name in ROLES)
_NAMING_ROLES = {"antenna_model", "cell_id", "cell_name", "radio_id"}
TEXT_ROLES = {"name", "cell", "always_on", "technology", *_NAMING_ROLES}
# A title of one of these may also say whose it is, as "Antenna height" and "LTE band" do.
_QUALIFIED = {
    "latitude", "longitude", "x", "y", "height_m", "cap_w", *ANTENNA_ROLES, *CELL_ROLES,
} - {*_NAMING_ROLES, "antennas"}  # fmt: skip
PLACE_ROLES = ("name", *POSITION_ROLES, *ATTRIBUTE_OF_ROLE)
LEVEL_ROLES = ("name", *POSITION_ROLES, "cell", "level")

WELL_KNOWN_TEXT = re.compile(
    r"(?is)(?:srid=\d+;)? ?((?:multi)?(?:point|linestring|polygon|geometrycollection)[\szm]*\(.*)"
)


def _declared_role(attribute: Parameter) -> Role:
    titles = (parse_title(text).whole for text in (attribute.name, attribute.label))
    return _role(attribute.heading, " ".join(titles))


ROLES |= {r: _declared_role(ATTRIBUTES[r]) for r in ATTRIBUTE_OF_ROLE if r not in ROLES}


def names_outright(role: str, title: Title) -> bool:
    known = ROLES[role]
    return title.whole in known.titles or bool(title.unit and title.whole in known.with_unit)


def candidates(role: str, titles: Iterable[str], side: str = "") -> list[int]:
    """The columns whose titles suggest a role, the likeliest first, whatever their order.

    Where a file has both a transmitter's and a receiver's position, `side` says which is wanted.
    """
    parsed, known = list(map(parse_title, titles)), ROLES[role]

    def forms(title: Title) -> tuple[str, ...]:
        return (title.whole, title.stem, title.core) if role in _QUALIFIED else (title.whole,)

    def rank(index: int) -> tuple[int, int, Title]:
        title, last = parsed[index], len(known.titles)
        return min(known.titles.get(form, last) for form in forms(title)), len(title.words), title

    whole = [index for index, title in enumerate(parsed) if names_outright(role, title)]
    partial = [
        index
        for index, title in enumerate(parsed)
        if known.words.intersection(title.words) or not known.titles.keys().isdisjoint(forms(title))
    ]
    if role not in POSITION_ROLES:
        # A user's height is no mast's.
        if side == "transmitter":
            partial = [index for index in partial if parsed[index].side != "receiver"]
        found = list(dict.fromkeys(sorted(whole, key=rank) + sorted(partial, key=rank)))
        if role == "name" and side == "receiver":
            return [index for index in found if parsed[index].whole not in _NODE_NAMES]
        return found
    found = sorted({*whole, *partial}, key=rank)
    at_transmitter = [index for index in found if parsed[index].side == "transmitter"]
    others = [index for index in found if index not in at_transmitter]
    if at_transmitter and others:
        if not side:
            return found
        found = at_transmitter if side == "transmitter" else others
    return [index for index in found if index in whole] or found
