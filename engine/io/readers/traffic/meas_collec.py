"""The XML in which 3GPP TS 32.435 delivers counters: a file for each period, often zipped."""

import io
import re
from collections.abc import Iterator
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError, iterparse

import pandas as pd

from engine.common.errors import InputError
from engine.io.readers import grids
from engine.io.readers.source import Reading

# TS 28.532 has the same form under other names.
_ROOT = re.compile(b"meas(Collec|Data)File")


def read_meas_collec(reading: Reading, start: bytes) -> pd.DataFrame | None:
    """A row for each object and period, and a column for each counter. None for any other file."""
    rows, value_count = list[dict[str, Any]](), 0
    for name, content in _documents(reading, start):
        if _ROOT.search(content[:4096]):
            for row in _rows(name, io.BytesIO(content)):
                rows.append(row)
                grids.check_table_size(name, len(rows), value_count := value_count + len(row))
    return pd.DataFrame(rows, range(1, len(rows) + 1)) if rows else None


def _documents(reading: Reading, start: bytes) -> Iterator[tuple[str, bytes]]:
    name = reading.source.name
    if not start.startswith(grids.ZIP):
        if _ROOT.search(start[:4096]):
            yield name, grids.gunzipped(name, reading.source.content)
    elif not grids.is_workbook(name, reading.source.content):
        with grids.opened_zip(name, reading.source.content) as archive:
            names = grids.members(archive, r"xml(\.gz)?")
            for done, content in enumerate(grids.unpacked_tables(name, archive, names)):
                yield names[done], grids.gunzipped(names[done], content)
                reading.on_progress((done + 1) / len(names))


def _rows(name: str, file: IO[bytes]) -> Iterator[dict[str, Any]]:
    site = ""
    try:
        for _, element in iterparse(file):
            if element.tag.endswith(("managedElement", "measEntity")):
                site = element.get("userLabel") or element.get("localDn", "").rpartition("=")[2]
            elif element.tag.endswith("measInfo"):
                yield from ({"Site": site, **row} for row in _of_period(element))
                element.clear()
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{name} is damaged or cut short: {error}.") from None


def _of_period(info: Element) -> Iterator[dict[str, Any]]:
    """Counters and results are either numbered elements, or one list of each."""
    period = next((each.attrib for each in info.iterfind("{*}granPeriod")), {})
    when = {"End time": period.get("endTime"), "Granularity": period.get("duration")}
    numbered = {each.get("p"): (each.text or "").strip() for each in info.iterfind("{*}measType")}
    in_order = info.findtext("{*}measTypes", "").split()
    for value in info.iterfind("{*}measValue"):
        results = dict(zip(in_order, value.findtext("{*}measResults", "").split(), strict=False))
        results |= {numbered[each.get("p")]: each.text or "" for each in value.iterfind("{*}r")}
        is_suspect = value.findtext("{*}suspect", "").strip() in ("true", "1")
        name = value.get("measObjLdn", "")
        whose = {"Cell": name} if "cel" in name.lower() else {"Radio unit": name}
        yield when | whose | (dict.fromkeys(results, "suspect") if is_suspect else results)
