"""A scenario's parameters, imports and edits, by label."""

from typing import Any

from engine.phrases import listed
from engine.scenario.edits import Edit
from engine.scenario.parameters import IMPORTED, unused_parameters
from engine.scenario.scenario import Scenario


def assumptions(scenario: Scenario) -> dict[str, str]:
    """Each parameter, import and edit that has an effect, by label."""
    idle = {scenario.parameters()[name].label for name in unused_parameters(scenario)}
    return {
        label: text
        for label, (value, text) in labelled_values(scenario).items()
        if value is not None and label not in idle
    }


def labelled_values(scenario: Scenario) -> dict[str, tuple[Any, str]]:
    """A value to compare and a text to show, under each label."""
    described: dict[str, tuple[Any, str]] = {}
    for name, parameter in scenario.parameters().items():
        value = getattr(scenario, name)
        described[parameter.label] = (value, parameter.in_words(value))
    for field in IMPORTED:
        if data := getattr(scenario, field):
            described[field.replace("_", " ").capitalize()] = (data, str(data))
    if picked := scenario.site_numbers:
        described["Sites picked"] = (picked, listed(list(map(str, picked)), 12))
    for noun, edits in (("RRH", scenario.rrhs), ("User", scenario.users)):
        described.update({f"{noun} {edit.number}": (edit, _edit_text(edit)) for edit in edits})
    return described


def _edit_text(edit: Edit) -> str:
    if edit.removed:
        return "removed"
    parts, declared = [], edit.parameters()
    for name, value in edit.model_dump(exclude_defaults=True, exclude={"number"}).items():
        if isinstance(value, float):
            parts.append(f"{declared[name].label.lower()} {value:g} {declared[name].unit}".strip())
        elif name == "always_on":
            parts.append("always on" if value else "may sleep")
        elif name == "antenna_model":
            parts.append(f"antenna {value}")
        else:
            parts.insert(0, {"added": "added", "enabled": "off"}.get(name, f"named {value}"))
    return ", ".join(parts)
