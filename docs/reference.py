"""Writes parameters.md and commands.md from the declarations. A test keeps them current."""

import itertools
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from typer.main import get_command

from dashboard.cli import application_for
from engine.common.validation import Parameter
from engine.optimise.methods.registry import METHODS
from engine.scenario.fields.edits import RrhEdit, UserEdit
from engine.scenario.scenario import Scenario

_PARAMETERS = """# Parameters

These names work in a scenario file, with `--set` and `--vary`, in the page's address, and in
`engine.Scenario`. `python docs/reference.py` writes this page."""

_EDITS = """## Single RRHs and users

A scenario file changes one in a `[[rrhs]]` or `[[users]]` table, under its `number`, from 1.
`rrh_count` and `user_count` include the added ones. `x_m` and `y_m` are metres from the centre."""

_OPTIONS = """## Options of the methods

For example, `engine.solve(problem, "mm", options={"theta": 1e-4})`."""

_COMMANDS = """# Commands

`cranplan COMMAND --help` explains each option. `python docs/reference.py` writes this page."""

_SHARED = """## Shared options

A command that plans takes a scenario file, and these options, which override it."""


_HEADERS = ("Name, and any default", "Meaning, and what is allowed")


def _table(headers: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    head, *lines = (f"| {' | '.join(row)} |" for row in (headers, *rows))
    return "\n".join((head, "|---" * (head.count("|") - 1) + "|", *lines))


def _codes(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _row(each: Parameter) -> tuple[str, str]:
    default = f"{each.default:g}" if isinstance(each.default, float) else each.default
    name = each.name if default is None else f"{each.name}={default}"
    allowed = _codes(each.choices) or each.allowed
    if each.least is not None and each.most is not None:
        allowed = f"{each.least:,.10g}…{each.most:,.10g}"
    symbol = f"{each.symbol}: " if each.symbol else ""
    return f"`{name}`", f"{symbol}{each.help} ({allowed})"


def parameters_page() -> str:
    parts = [_PARAMETERS]
    for group, members in itertools.groupby(Scenario.parameters().values(), lambda it: it.group):
        parts += [f"## {group}", _table(_HEADERS, map(_row, members))]
    parts += [_EDITS, f"- An RRH: {_codes(RrhEdit.parameters())}."]
    parts[-1] += f"\n- A user: {_codes(UserEdit.parameters())}."
    takers: dict[tuple[str, str], list[str]] = {}
    for name, method in METHODS.items():
        for option in method.options.parameters().values():
            takers.setdefault(_row(option), []).append(name)
    parts.append(_OPTIONS)
    for names, rows in itertools.groupby(takers, takers.__getitem__):
        parts += [f"### {_codes(names)}", _table(_HEADERS, rows)]
    return "\n\n".join(parts) + "\n"


def commands_page() -> str:
    group: Any = get_command(application_for(""))
    options = [
        (name, each.opts[0], each.rich_help_panel)
        for name, command in group.commands.items()
        for each in command.params
        if each.opts[0].startswith("--") and not each.hidden
    ]
    uses = Counter((flag, panel) for _, flag, panel in options if panel)
    shared = [key for key, count in uses.items() if count > len(group.commands) / 2]
    own = [(name, flag) for name, flag, panel in options if (flag, panel) not in shared]
    commands = (
        (f"`{name}`", command.help.split("\n")[0], _codes(flag for at, flag in own if at == name))
        for name, command in group.commands.items()
    )
    panels = (
        (panel, _codes(flag for flag, _ in members))
        for panel, members in itertools.groupby(shared, lambda key: key[1])
    )
    tables = (
        _table(("Command", "Does", "Its own options"), commands),
        _table(("For", "Options"), panels),
    )
    return f"{_COMMANDS}\n\n{tables[0]}\n\n{_SHARED}\n\n{tables[1]}\n"


PAGES = {"parameters.md": parameters_page, "commands.md": commands_page}

if __name__ == "__main__":
    for file_name, page in PAGES.items():
        Path(__file__).with_name(file_name).write_text(page(), "utf-8")
