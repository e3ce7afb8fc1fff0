"""What a column of counters holds, by its title alone."""

import re
from functools import lru_cache

from engine.io.readers.title_words import fold
from engine.io.readers.units import Unit, parse_unit, unit_in_title

_WORDS = {
    "quality": r"setup|drop\w*|dr|succ\w*|sr|fail\w*|loss|lost|errors?|latency|delay|sinr|cqi|"
    r"rsrp|rssi|"
    r"noise|r?bler|downtime|temperature|efficiency|att|attempts?|resets|reselections|cpu|cce|"
    r"pdcch|memory|掉线|掉话|成功率",
    "user's rate": r"(user|ue|ip|scheduled)(?! plane) ?(\w+ ){0,2}(throughput|thp\w*|thr|tput)|"
    r"(throughput|thp|tput) (\w+ ){0,2}per (user|ue)",
    "available": r"avail\w*|uptime|verfugbar\w*|disponibili\w+|доступность|可用",
    "sleep": r"a?sleep\w*|shut ?down|dormant|es ?mode\d*|(dur\w*|time) energy ?saving|"
    r"(energy ?saving|power ?saving|es|cell off|carrier off) (dur\w*|time)|time off|"
    r"switch(ed)? ?off|stand ?by|abschalt\w*|schlaf\w*|veille|apagado|休眠|关断",
    "off": r"(energy|power) ?saving|es|off",
    "no sleep": r"symbol|micro|mimo|channel|count|num|number|times|opp|enabled|符号|次数",
    "energy": r"energy|energie|consumption|(avg|average|mean|consumed) ?power|verbrauch|consumo|"
    r"consommation|能耗|耗电|电量|功耗",
    "no energy": r"saving|saved|tx|transmit\w*|radiated|output|rs|reference|dl|downlink|rated|"
    r"nominal|configured|reactive",
    "blocks": r"\w*prbs?|rbs?|resource blocks?|block use",
    "use": r"usage|util\w*|occupancy|auslastung|load|利用率",
    "count": r"used|number|num|count|nb|anzahl|占用数",
    "volume": r"volume|vol|traffic|data|payload|internet|demand|^(dl|down(link|load)?)$|"
    r"verkehr|trafic|trafico|трафик|流量|字节数",
    "throughput": r"throughput|thr|thp\w*|thrp\w*|tput",
    "carried": r"traffic|volume|total|aggregated?|carried|offered",
    "other load": r"users?|rrc conn\w*|ues?|erl\w*|volte|voice|last|charge|carga|话务量",
    "uplink": r"ul\w{0,3}|uplink|upload|montant|上行",
    "downlink": r"dl\w{0,3}|downlink|download|descendant|下行",
    "service": r"vo ?(lte|nr)|qci\d*|5qi",
    "extreme": r"min|minimum|max|maximum|peak|percentile|p\d\d|std|forecast|predicted",
    "variant": r"mean|avg|average|median|in|out|actual|qci\d*|5qi",
    "end": r"end|ending|endtime|stop|^(to|until|bis)$|ende|endzeit|fin|окончания|结束",
    "utc": r"utc|gmt",
    "cell": r"\w*cell?\w*|zelle|eci|nci|e?cgi|小区",
    "total": r"total|sum|summe|gesamt|[合总]计",
}
_TIME = r"hours?|hr|h|time|timestamp|epoch|ts|zeit|stunde|uhrzeit|heure|hora|ora|saat|время|час"
_DATE = r"date|day|weekday|dayofweek|dow|week|month|year|tag|datum|jour|fecha|dia|дата|日期"
_ID = r"(id|identity|name|code|no|nr|number|index|l?dn|key|名称?|标识|编号)"
# Whole titles, with no spaces. The first that matches says what a column of labels holds.
_LABELS = {
    "zone": r"(time)?zone|tz|(utc|gmt|tz|timezone)offset|zeitzone|时区",
    "period": r"(gran(ularity)?|rop|meas(urement)?|report(ing)?|collection|period)?"
    r"(granularity|period[eo]?|duration|dauer|interval|rop|slot|粒度|周期)"
    rf"(length|{_ID})?(min|s|sec)?",
    "time": r"(period|interval|start|begin|end|result|local|utc|date|unix)*"
    rf"({_TIME}|.*(时间|時間|小时))"
    r"(id|ofday|ending|utc|gmt|ms)?|(period|interval|rop)?(start|begin|end)",
    "minute": r"min|minutes?|minuto",
    "date": rf"({_DATE})(id|type|name)?",
    "cell": rf".*(cell?|sector|secteur|sektor|zelle|celda|cellule|小区)(fdd|tdd|du|cu)?{_ID}*|"
    r".*(e?cgi)|eci|nci|ci|cid|lcrid",
    "radio": rf"(.*(rru|rrh|aau|radiounit)|(viavi)?ru|radio){_ID}*",
    "site": rf".*(site|station|bts|[eg]nb|nodeb?|erbs|managedelement|基站)(du|function)?{_ID}*|"
    rf"(bs|ne){_ID}*",
    "carrier": rf".*(layer|carrier|band|arfcn|freq(uency)?|tech(nology)?|rat|频段|频点)(dl)?{_ID}?",
    "part": rf".*(qci|5qi|service|country|plmn|mnc|slice|nssai|bearer|app|direction){_ID}?",
    "kpi": rf"(kpi|counter|metric|indicator|measure(ment)?){_ID}?",
    "unit": r"units?|uom",
    "object": rf".*(id|name|dn|object)|mo|{_ID}",
}
# Counters whose names state no unit, though their makers do.
KNOWN_UNITS = {
    "block use": "share",
    "rru prb tot dl": "%",
    "e utran avg prb usage per tti dl": "%",
    "pee energy": "kWh",
    "pee avg power": "W",
    "pm pdcp vol dl drb": "kbit",
    "pm consumed energy": "Wh",
    "pm cell sleep time": "s",
    "l cell unavail dur energy saving": "s",
}
OBJECTS = ("cell", "radio", "site")
DOWNLINK = re.compile(r"(?i)dl?|down(link|load)?|下行")
TOTAL = re.compile(
    r"(?i)(total|sum|summary|average|mean)\b.*|(.* )?(sub)?total|all( \w+)?|(whole )?network|\*|"
    r"overall|aggregated?|gesamt|summe|tous|todos|totale|итого|всего|[合总]计"
)


@lru_cache(maxsize=4096)
def words(title: str) -> str:
    """In lower case, with spaces between. Counters run theirs together, as in PRBUsageDL."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", title[:200])
    return " ".join(re.findall(r"[a-z0-9]+|[^\W_a-z0-9]+", fold(spaced)))


def says(title: str, *kinds: str) -> bool:
    """Whether it has a word of any of these kinds."""
    pattern = "|".join(_WORDS[kind] for kind in kinds)
    return bool(re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", words(title)))


def stated_unit(title: str) -> Unit | None:
    """As `unit_in_title`."""
    unit = unit_in_title(title)
    if unit != Unit():
        return unit
    # A short unit, as in sleep_s or power_w, counts only at the end of a title that calls for one.
    ending = re.search(r"(?:sleep|shutdown|off|power|consumption|energy)\b.* (\w+)$", words(title))
    return parse_unit(KNOWN_UNITS.get(words(title)) or (ending[1] if ending else "")) or unit


@lru_cache(maxsize=4096)
def role_of(title: str) -> str:
    """A quantity of `Counters`, "other load", a key of `_LABELS`, another kind, or nothing."""
    measure = (stated_unit(title) or Unit("bit")).measure
    if measure == "s" and says(title, "off") and not says(title, "no sleep"):
        return "asleep"
    if says(title, "quality", "user's rate"):
        return "quality"
    is_capacity = says(title, "blocks") and says(title, "total") and not says(title, "use", "count")
    if says(title, "available") or (is_capacity and not measure):
        return "blocks available" if says(title, "blocks") else "available"
    if says(title, "sleep") and not says(title, "no sleep"):
        return "asleep"
    if says(title, "energy") or measure in ("J", "W"):
        return "" if says(title, "no energy") else "energy"
    if says(title, "other load") or (says(title, "throughput") and measure != "bit"):
        return "other load"
    if says(title, "blocks") or (says(title, "use") and not measure.startswith("bit")):
        return "block_use"
    bare = words(re.sub(r"[(\[].*| (?i:minutes|min|s|seconds)$", "", title)).replace(" ", "")
    label = next((name for name, form in _LABELS.items() if re.fullmatch(form, bare)), "")
    is_volume = measure.startswith("bit") or says(title, "volume")
    return "volume" if is_volume and label != "object" else label


def is_label(title: str) -> bool:
    """Whether its values are names or times, even where they are numbers."""
    return role_of(title) in _LABELS


def is_blank(title: str) -> bool:
    return bool(re.fullmatch(r"column \d+|values?|wert|valeur|valor|0|", words(title)))


def is_load(title: str) -> bool:
    return role_of(title) in ("volume", "block_use", "other load")


def name_cells(titles: list[str]) -> bool:
    """Whether these title a column for each cell: codes, or one load at several places."""
    shared = set.intersection(*(set(words(title).split()) for title in titles))
    own = [" ".join(word for word in words(it).split() if word not in shared) for it in titles]
    if any(is_load(each) or says(each, "uplink", "downlink", "extreme", "variant") for each in own):
        return False
    is_coded = all(re.search(r"\d|^\w\w?$", each) for each in own) and "column" not in shared
    is_shared = is_load(" ".join(sorted(shared))) or shared & {"cell", "site", "sector"}
    return len(titles) > 1 and all(own) and bool(is_coded or is_shared)


def names_in(title: str) -> tuple[str, ...]:
    """Of a cell or a meter that has a column to itself, as in "Energy North (kWh)"."""
    bare = re.sub(r"\s*[(\[].*", "", title)
    own = " ".join(word for word in bare.split() if not (is_load(word) or says(word, "energy")))
    return tuple(dict.fromkeys(filter(None, (own.strip(" -:"), bare, title))))
