"""Small archives that unpack to far more than the limits: how soon each is refused, and why."""

import io
import resource
import time
import zipfile
from collections.abc import Iterator

import openpyxl

from benchmarks.common import in_new_process, print_table
from engine import InputError
from engine.io.kinds import KINDS
from engine.io.readers.source import Reading, Source


def _zipped(members: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def _workbook(rows: int, columns: int) -> bytes:
    openpyxl.Workbook().save(empty := io.BytesIO())
    with zipfile.ZipFile(empty) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    cells = (b"<row>" + b"<c><v>1</v></c>" * columns + b"</row>") * rows
    sheet = b"<worksheet><sheetData>" + cells + b"</sheetData></worksheet>"
    return _zipped(members | {"xl/worksheets/sheet1.xml": sheet})


def _files() -> Iterator[tuple[str, bytes]]:
    features = b'{"type":"FeatureCollection","features":[' + b"{}," * 70_000_000 + b"{}]}"
    yield "Zipped GeoJSON of 70 million empty objects", _zipped({"sites.geojson": features})
    tags = b"<kml>" + b"<a/>" * 50_000_000 + b"</kml>"
    yield "KMZ of 50 million empty tags", _zipped({"doc.kml": tags})
    mark = b"<Placemark><Point><coordinates>1,1</coordinates></Point></Placemark>"
    marks = b"<kml>" + mark * 1_400_000 + b"</kml>"
    yield "KMZ of 1.4 million placemarks", _zipped({"doc.kml": marks})
    yield "Workbook of 26 million cells", _workbook(260_000, 100)


def refusal(content: bytes) -> tuple[str, float, float]:
    """The message, the seconds, and the peak MB of the parser's process."""
    started = time.perf_counter()
    try:
        KINDS["sites"].read(Reading(Source("sites", content)))
    except InputError as error:
        parser_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        return str(error), time.perf_counter() - started, parser_mb
    raise AssertionError("The file was read.")


def run() -> None:
    rows = []
    for name, content in _files():
        (message, seconds, parser_mb), reader_mb = in_new_process(refusal, content)
        figures = f"{len(content) / 1e3:.0f}", f"{seconds:.1f}", f"{reader_mb:.0f}"
        rows.append([name, *figures, f"{parser_mb:.0f}", message])
    print_table(["File", "KB", "Seconds", "Reader, MB", "Parser, MB", "Message"], rows)
