"""Writes parameters.md from the declarations. A test holds the two together."""

import itertools
from collections.abc import Iterable
from pathlib import Path

from engine.common.validation import Parameter
from engine.optimise.methods.registry import METHODS
from engine.optimise.problem import MAX_TOTAL_ANTENNAS
from engine.scenario.edits import RrhEdit, UserEdit
from engine.scenario.scenario import Scenario

_INTRODUCTION = f"""# Parameters

These names work in a scenario file, with `--set` and `--vary`, in the page's address, and as
arguments of `engine.Scenario`. A cluster may have {MAX_TOTAL_ANTENNAS:,} antennas in all.
`python docs/parameters.py` writes this page."""

_EDITS = """## Single RRHs and users

A scenario file changes one RRH or user in a `[[rrhs]]` or `[[users]]` table. `rrh_count` and
`user_count` include the added ones, and leave out the removed."""

_OPTIONS = """## Options of the methods

For example, `engine.solve(problem, "mm", options={"theta": 1e-4})`."""


def _table(parameters: Iterable[Parameter]) -> str:
    rows = ["| Name | Default | Allowed | Meaning |", "|---|---|---|---|"]
    for each in parameters:
        default = (
            f"{each.default:g}" if isinstance(each.default, float) else str(each.default).lower()
        )
        default = {"none": "unset", "pydanticundefined": "required"}.get(default, default)
        label = f"{each.label} {each.symbol}".strip()
        choices = (f"`{choice}` ({name})" for choice, name in each.choice_names.items())
        allowed = ", ".join(choices) or each.allowed
        rows.append(f"| `{each.name}` | {default} | {allowed} | {label}: {each.help} |")
    return "\n".join(rows)


def page() -> str:
    parts = [_INTRODUCTION]
    for group, members in itertools.groupby(
        Scenario.parameters().values(), lambda each: each.group
    ):
        parts += [f"## {group}", _table(members)]
    parts += [_EDITS, _table((RrhEdit.parameters() | UserEdit.parameters()).values()), _OPTIONS]
    for options in dict.fromkeys(method.options for method in METHODS.values()):
        if options.parameters():
            names = (f"`{name}`" for name, method in METHODS.items() if method.options is options)
            parts += [f"### {', '.join(names)}", _table(options.parameters().values())]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), "utf-8")
