"""A scenario's parameters, imports and edits, by label."""

from typing import Any

from engine.common.phrases import in_currency, listed
from engine.network.attributes import CELL_ATTRIBUTES
from engine.scenario.fields.edits import Edit
from engine.scenario.layout import Layout, lay_out_rrhs
from engine.scenario.parameters import IMPORTED, unused_parameters
from engine.scenario.scenario import Scenario
from engine.scenario.starting.typical import origins_of

_MARKS = {"user": "yours", "file": "from a file", "measured": "measured", "guess": "guess"}
_TITLES = {"user": "Yours", "file": "From files", "measured": "Measured", "guess": "Guessed"}


def assumptions(scenario: Scenario, currency: str = "") -> dict[str, str]:
    """Each parameter, import and edit that has an effect, by label, and whose each parameter is."""
    declared = scenario.parameters()
    unused = {declared[name].label for name in unused_parameters(scenario)}
    described = {
        label: text
        for label, (value, text) in labelled_values(scenario, currency=currency).items()
        if value is not None and label not in unused
    }
    layout = lay_out_rrhs(scenario)
    for name, origin in origins_of(scenario, layout).items():
        label = declared[name].label
        own = name not in CELL_ATTRIBUTES and all(name in rrh.own for rrh in layout.rrhs)
        own |= origin == "measured"
        described[label] = f"{'each RRH’s own' if own else described[label]} ({_MARKS[origin]})"
    return described


def origins_in_words(scenario: Scenario) -> list[str]:
    """Sentences that name the parameters which are the user's, a file's and guesses."""
    origins = origins_of(scenario, lay_out_rrhs(scenario))
    return [
        f"{title}: {', '.join(names)}."
        for origin, title in _TITLES.items()
        if (names := [name for name in origins if origins[name] == origin])
    ]


def labelled_values(
    scenario: Scenario, layout: Layout | None = None, currency: str = ""
) -> dict[str, tuple[Any, str]]:
    """A value to compare and a text to show, under each label."""
    described: dict[str, tuple[Any, str]] = {}
    for name, parameter in scenario.parameters().items():
        value = getattr(scenario, name)
        text = parameter.in_words(value)
        if parameter.unit.startswith("/"):
            text = in_currency(f"{value:.10g}", currency) + parameter.unit
        described[parameter.label] = (value, text)
    for field in IMPORTED:
        if data := getattr(scenario, field):
            described[field.replace("_", " ").capitalize()] = (data, str(data))
    if layout and scenario.site_list:
        # With a list, the radius is no parameter, and follows the cluster's size.
        radius_m = round(layout.radius_m)
        described["Radius of the users' area"] = (radius_m, f"{radius_m:,} m")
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
