"""The job that reads an uploaded export of counters, which is too long for a request."""

import hashlib
import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any, cast

from dashboard.jobs.cache import uploaded
from dashboard.jobs.services import Services
from dashboard.store import attachments
from dashboard.store.job_records import Job, Progress
from dashboard.store.result_kinds import json_kind
from engine.common.errors import InputError, Remedy
from engine.common.notes import Note, WarningNote, worded
from engine.demand.counters import Counters
from engine.io.profiles import read_day
from engine.io.readers.grids import Grid
from engine.io.readers.hints import Hints
from engine.io.readers.source import Reading, Source
from engine.io.readers.tables import Table
from engine.io.readers.traffic import read_export

_KEPT_ROWS = 4


@dataclass
class ExportRead:
    """What came of one reading: the counters or a question, and what a page shows beside it."""

    digest: str = ""
    """Of the counters, in the store."""
    fault: str = ""
    remedies: tuple[Remedy, ...] = ()
    answers: dict[str, Remedy] = field(default_factory=dict)
    notes: list[tuple[str, bool]] = field(default_factory=list)
    """Each with whether it is a warning."""
    top: list[list[str]] = field(default_factory=list)
    """The header, and the first rows."""
    roles: dict[str, int] = field(default_factory=dict)
    also_used: set[int] = field(default_factory=set)

    def reading(self, name: str, hints: Hints) -> Reading:
        notes: list[str] = [(WarningNote if warns else Note)(text) for text, warns in self.notes]
        reading = Reading(Source(name, b""), hints, notes)
        if self.top:
            header, *rows = self.top
            reading.table = Table(name, header, rows, [], Grid(), self.roles)
            reading.table.also_used = self.also_used
        return reading

    def result(self, services: Services) -> Counters:
        if not self.digest:
            raise InputError(self.fault, None, *self.remedies, answers=self.answers)
        return cast(Counters, attachments.imported(services.database, "counters", self.digest))


_EXPORT_READ = json_kind("export read", ExportRead)


def export_request(upload: dict[str, Any], hints: Hints, *, as_day: bool) -> dict[str, Any]:
    """as_day: whether only the load is wanted, for a day's profile."""
    options = {"columns": hints.columns, "where": hints.where, **hints.given}
    return {
        "token": upload["token"],
        "name": upload["name"][:200],
        "options": options,
        "as_day": as_day,
    }


def subject_of(request: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()


def known_export(services: Services, request: dict[str, Any]) -> ExportRead | None:
    return services.results.known(_EXPORT_READ, subject_of(request))


def run_reading_job(services: Services, job: Job) -> Iterator[Progress]:
    request, shares = job.request, [0.0]
    hints = Hints(**request["options"])
    source = Source(request["name"], uploaded(services.cache, request), hints.sheet, hints.encoding)
    reading, found = Reading(source, hints, on_progress=shares.append), ExportRead()
    with ThreadPoolExecutor(1) as thread:
        work = thread.submit(read_day if request["as_day"] else read_export, reading)
        while wait([work], 0.2).not_done:
            yield Progress(round(90 * shares[-1]), 100)
    try:
        found.digest = attachments.keep_imported(services.database, work.result())
    except InputError as error:
        found = ExportRead("", error.text, error.remedies, dict(error.answers))
    found.notes = [(worded(note), isinstance(note, WarningNote)) for note in reading.notes]
    if table := reading.table:
        found.top = [table.header, *table.rows[:_KEPT_ROWS]]
        found.roles, found.also_used = table.roles, table.also_used
    services.results.put(_EXPORT_READ, subject_of(request), found)
