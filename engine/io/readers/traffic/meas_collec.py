"""The XML in which 3GPP TS 32.435 delivers counters: a file for each period, often zipped."""

import io
from collections.abc import Iterator
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError, iterparse

import pandas as pd

from engine.common.errors import InputError
from engine.io.readers.grids import (
    check_table_size,
    gunzipped,
    members,
    opened_zip,
    unpacked_tables,
)
from engine.io.readers.source import Reading
from engine.io.readers.traffic.long_files import unpacking


def read_meas_collec(reading: Reading) -> pd.DataFrame | None:
    """A row for each object and period, and a column for each counter. None for any other file."""
    rows, value_count = list[dict[str, Any]](), 0
    for name, content in _documents(reading):
        if b"measCollecFile" in content[:4096]:
            for row in _rows(name, io.BytesIO(content)):
                rows.append(row)
                check_table_size(name, len(rows), value_count := value_count + len(row))
    return pd.DataFrame(rows, range(1, len(rows) + 1)) if rows else None


def _documents(reading: Reading) -> Iterator[tuple[str, bytes]]:
    source = reading.source
    with unpacking(source) as (file, _packed):
        start = file.read(4096)
    if b"measCollecFile" in start and not start.startswith(b"PK"):
        yield source.name, _plain(source.name, source.content)
    elif start.startswith(b"PK\x03\x04"):
        with opened_zip(source.name, source.content) as archive:
            is_workbook = {"[Content_Types].xml", "content.xml"} & set(archive.namelist())
            names = [] if is_workbook else members(archive, r"xml(\.gz)?")
            for done, content in enumerate(unpacked_tables(source.name, archive, names)):
                yield names[done], _plain(names[done], content)
                reading.on_progress((done + 1) / len(names))


def _plain(name: str, content: bytes) -> bytes:
    return gunzipped(name, content) if content.startswith(b"\x1f\x8b") else content


def _rows(name: str, file: IO[bytes]) -> Iterator[dict[str, Any]]:
    site = ""
    try:
        for _, element in iterparse(file):
            if element.tag.endswith("managedElement"):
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
