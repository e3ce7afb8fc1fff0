"""The reader of counters and traffic exports. pandas is loaded only when one is read."""

from contextlib import suppress

from engine.common.errors import InputError
from engine.demand.counters import QUANTITIES, Counters
from engine.io.readers.array_files import holds_arrays
from engine.io.readers.hints import Hints
from engine.io.readers.source import Reading, Source
from engine.io.readers.tables import has_header
from engine.io.readers.traffic import titles
from engine.io.readers.traffic.options import COLUMNS


def read_export(reading: Reading, *, load_only: bool = False) -> Counters:
    """load_only: whether only a mean day is wanted, so that nothing else is read or asked."""
    from engine.io.readers.traffic.reader import read

    return read(reading, load_only)


def lacking_options(source: Source, hints: Hints) -> set[str]:
    """Those that name a column that the export does not have."""
    from engine.io.readers.traffic import choosing
    from engine.io.readers.traffic.export import open_export

    export = open_export(reading := Reading(source, hints, lacking={}))
    for role in COLUMNS:
        choosing.named(reading, export, role)
    return set(reading.lacking or ())


def holds_counters(source: Source) -> bool:
    """Whether a file has times and something that was counted, and neither places nor levels."""
    from engine.io.readers.traffic.export import open_export

    with suppress(InputError), source.open() as file:
        if holds_arrays(file.read(4096)):
            return False
        top = open_export(Reading(source)).top
        roles = set(map(titles.role_of, top.header))
        is_list = top.grid.roles or (has_header(top.grid) and not roles >= {"energy", "block_use"})
        return bool(
            not is_list and roles & {"time", "date"} and roles & {*QUANTITIES, "other load"}
        )
    return False
