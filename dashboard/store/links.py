"""A scenario as the query of a URL, so that reload, Back and a pasted link all work."""

import json
from functools import lru_cache
from typing import Any
from urllib.parse import parse_qsl, urlencode

from dashboard.store import attachments
from dashboard.store.database import Database
from engine.common.errors import InputError
from engine.scenario.parameters import IMPORTED, RECORDS
from engine.scenario.scenario import Scenario

# Query names that belong to a page, not to its scenario.
PAGE_KEYS = ("saved", "version")
_LONGEST_INLINE = 500
_LISTS = ("rrhs", "users", "site_numbers", *RECORDS)


def to_query(database: Database, scenario: Scenario) -> str:
    """What differs from the defaults. Long data is kept in the store, and named by its digest."""
    values = scenario.model_dump(mode="json", exclude_defaults=True, exclude=set(IMPORTED))
    for name, value in values.items():
        if name in _LISTS:
            values[name] = text = json.dumps(value, separators=(",", ":"))
            if len(text) > _LONGEST_INLINE:
                values[name] = "@" + attachments.keep(database, text.encode())
        elif isinstance(value, float) and value.is_integer():
            values[name] = int(value)
    for name in IMPORTED:
        if data := getattr(scenario, name):
            values[name] = "@" + attachments.keep_imported(database, data)
    return urlencode(values, safe="@:,")


@lru_cache(maxsize=8)
def from_query(database: Database, query: str) -> Scenario:
    return Scenario(**{name: _value(database, name, text) for name, text in _pairs(query).items()})


def salvage(database: Database, query: str) -> tuple[Scenario, list[str]]:
    """The scenario of a link that may be mistyped, and what had to be left out of it."""
    pairs = _pairs(query)
    faults: list[str] = []
    while True:
        try:
            scenario = from_query(database, urlencode(pairs))
            scenario.problem()
            return scenario, faults
        except InputError as error:
            faults.append(str(error))
            if pairs.pop(error.field or "", None) is None or len(faults) > 10:
                return Scenario(), faults


def imported_digests(query: str) -> list[str]:
    return [text for name, text in _pairs(query).items() if name in IMPORTED and name != "patterns"]


def page_values(query: str | None) -> dict[str, str]:
    return {name: text for name, text in parse_qsl((query or "").lstrip("?")) if name in PAGE_KEYS}


def with_page_values(query: str, values: dict[str, str]) -> str:
    return "&".join(filter(None, [urlencode(values), query]))


def _pairs(query: str) -> dict[str, str]:
    return {name: text for name, text in parse_qsl(query.lstrip("?")) if name not in PAGE_KEYS}


def _value(database: Database, name: str, text: str) -> Any:
    if name not in (*_LISTS, *IMPORTED):
        return text
    try:
        if name in IMPORTED:
            return attachments.imported(database, name, text.removeprefix("@"))
        return json.loads(attachments.fetch(database, text[1:]) if text.startswith("@") else text)
    except InputError as error:
        raise InputError(str(error), name) from None
    except (ValueError, RecursionError):
        raise InputError(f"The link's {name} are cut short or mistyped.", name) from None
