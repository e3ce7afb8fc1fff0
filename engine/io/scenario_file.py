"""Scenario files: TOML, format 1."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from engine.common.errors import InputError, shown
from engine.io.text import decode
from engine.scenario.scenario import Scenario, check_is_scenario

FORMAT = 1


def parse_scenario(name: str, content: bytes) -> Scenario:
    # Text copied from a web page has no-break spaces, which TOML refuses outside a string.
    text = re.sub(
        r"(?m)^[^\"'\n]*", lambda start: start[0].replace("\xa0", " "), decode(name, content, [])
    )
    try:
        return scenario_from_dict(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from None
    except InputError as error:
        raise InputError(f"{name}: {error.text}", error.field, *error.remedies) from None


def scenario_from_dict(data: Mapping[str, Any]) -> Scenario:
    """The scenario that `Scenario.to_dict` wrote."""
    if not isinstance(data, Mapping):
        raise InputError(f"The scenario is {shown(data)}; allowed: a table of names and values.")
    version = data.get("format", FORMAT)
    if version != FORMAT:
        newer = isinstance(version, int) and version > FORMAT
        advice = " It was written by a newer cranplan: upgrade to open it." if newer else ""
        raise InputError(f"format is {shown(version)}; allowed: {FORMAT}.{advice}", "format")
    return Scenario(**data)


def scenario_to_toml(scenario: Scenario) -> str:
    return tomli_w.dumps(_without_none(scenario.to_dict()))


def save_scenario(scenario: Scenario, path: str | Path) -> None:
    """Write a scenario file, with any imported data inside, for `load_scenario` or a command.

    >>> import engine, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     engine.save_scenario(engine.Scenario(user_count=3), f"{folder}/city.toml")
    ...     engine.load_scenario(f"{folder}/city.toml").user_count
    3
    """
    check_is_scenario(scenario)
    try:
        Path(path).write_bytes(scenario_to_toml(scenario).encode())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.", "path") from None


def _without_none(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_none(entry) for name, entry in value.items()}
    if isinstance(value, list):
        return list(map(_without_none, value))
    return "" if value is None else value
