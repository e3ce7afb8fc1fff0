"""Say what was meant, when a scenario is given something that belongs elsewhere."""

import re
from collections.abc import Container, Mapping
from numbers import Real
from pathlib import PurePath
from typing import Any

from engine.common.errors import InputError, Remedy, shown

_LOADING_OPTIONS = ("radio", "typical", "fit", "pick", "crs")
_SOLVING_OPTIONS = ("method", "backend", "time_limit_s")
# The parameter that counts each kind of place.
COUNTS = {"users": "user_count", "rrhs": "rrh_count", "sites": "rrh_count"}


def refuse_misplaced(values: Mapping[str, Any], parameters: Container[str]) -> None:
    """Raise for the first of a scenario's arguments that is an option, a count or a file."""
    for name, value in values.items():
        if name in parameters:
            continue
        if name in _LOADING_OPTIONS:
            example = value if isinstance(value, str) and name not in ("typical", "fit") else True
            raise InputError(
                f"{name} is not a parameter of a scenario. Give it as an option of "
                "engine.load_scenario or of the command.",
                name,
                Remedy(name, example),
            )
        if name in _SOLVING_OPTIONS:
            raise InputError(
                f"{name} is not a parameter of a scenario. Give it as an option of engine.solve "
                "or of the command.",
                name,
            )
        if name in COUNTS and is_count(value):
            raise count_meant(name, value)
        if _is_file_name(value):
            raise InputError(
                f"{name} is the file {shown(str(value))}, but a scenario's parameters read no "
                "files. Import it with engine.load_scenario, or with a flag such as --sites.",
                name,
            )


def is_count(value: object) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number or (isinstance(value, str | PurePath) and str(value).isdecimal())


def count_meant(name: str, value: object) -> InputError:
    return InputError(f"{name} is for a list. Did you mean {COUNTS[name]}={value}?", name)


def _is_file_name(value: object) -> bool:
    if isinstance(value, str):
        return re.search(r"\w\.[A-Za-z]{3,7}$", value[-10:]) is not None
    return isinstance(value, PurePath)
