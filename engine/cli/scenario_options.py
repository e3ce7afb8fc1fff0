"""The options with which a command builds its scenario from files and settings."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from engine.cli import shared
from engine.cli.shared import Panel
from engine.common.errors import InputError, Remedy, unknown_name
from engine.io.kinds import KINDS, InputKind
from engine.io.loading import load_scenario
from engine.io.profiles import for_counters
from engine.io.readers.columns import ROLES
from engine.io.readers.hints import OPTIONS, Option
from engine.scenario.fields.mistakes import is_count, refuse_misplaced
from engine.scenario.scenario import Scenario
from engine.scenario.starting.radios import RADIOS


def _option(flag: str, metavar: str, text: str, panel: Panel = Panel.READING) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)


Columns = Annotated[
    list[str] | None,
    _option(
        "--column",
        "ROLE=TITLE",
        "Say which column has a role, by its title, its number or none. Write users.ROLE to "
        f"mean one file only. The roles are: {', '.join(ROLES)}.",
    ),
]
Where = Annotated[
    list[str] | None,
    _option(
        "--where",
        "TITLE=VALUE",
        "Keep only the rows with this value. Write users.TITLE for the list of users. Repeatable.",
    ),
]


def parse_columns(texts: list[str] | None) -> dict[str, str]:
    return dict(shared.assignment("--column", text) for text in texts or ())


def parse_where(texts: list[str] | None) -> dict[str, list[str]]:
    """Several values for one title keep the rows that have any of them."""
    filters: dict[str, list[str]] = {}
    for title, value in (shared.assignment("--where", text) for text in texts or ()):
        filters.setdefault(title, []).append(value)
    return filters


def build_scenario(
    scenario_file: shared.ScenarioFile = None,
    settings: shared.Settings = None,
    columns: Columns = None,
    radio: Annotated[
        str | None,
        _option(
            "--radio",
            "NAME",
            f"Take the cap and power figures of a radio: {', '.join(RADIOS)}. Or give your own,"
            " in watts: asleep=72,idle=132,full=433,cap=40.",
            Panel.SCENARIO,
        ),
    ] = None,
    where: Where = None,
    pick: Annotated[
        list[str] | None,
        _option(
            "--pick",
            "NAME",
            "Put this site in the cluster, by name or number. Repeatable.",
            Panel.SCENARIO,
        ),
    ] = None,
    fit: Annotated[
        bool,
        _option("--fit", "", "Choose starting values that suit the imported data.", Panel.SCENARIO),
    ] = False,
    typical: Annotated[
        bool,
        _option(
            "--typical",
            "",
            "Guess a live network's traffic, neighbours and radios.",
            Panel.SCENARIO,
        ),
    ] = False,
    **declared: Any,
) -> Scenario:
    """Flags override the file, and the file the defaults."""
    changes: dict[str, Any] = dict(shared.assignment("--set", text) for text in settings or ())
    labels = Scenario.labels()
    for name in changes.keys() - {*labels, "format"}:
        if name in KINDS and not is_count(changes[name]):
            message = f"{name} is a file to import, and not a parameter."
            raise InputError(message, name, Remedy(name, changes[name]))
        refuse_misplaced({name: changes[name]}, labels)
        raise unknown_name("name", name, labels, labels)
    return load_scenario(
        scenario_file,
        column=parse_columns(columns), where=parse_where(where), pick=pick or (), radio=radio,
        fit=fit, on_note=shared.note, typical=typical, **(declared | changes),
    )  # fmt: skip


def _file_option(kind: InputKind) -> inspect.Parameter:
    paths: Any = list[Path] if kind.join else Path
    text = f"{kind.help} Repeatable." if kind.join else kind.help
    annotation = Annotated[paths | None, _option(f"--{kind.name}", "FILE", text, Panel.FILES)]
    return inspect.Parameter(
        kind.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _reading_option(option: Option) -> inspect.Parameter:
    metavar = "|".join(option.choices) or ("" if option.is_switch else "TEXT")
    text = f"{option.help} For example: {option.example}" if option.example else option.help
    flag = _option(f"--{option.name.replace('_', '-')}", metavar, text)
    form: Any = bool if option.is_switch else str | None
    default = False if option.is_switch else None
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=Annotated[form, flag],
    )


def _reading_options() -> list[inspect.Parameter]:
    return [_reading_option(option) for option in OPTIONS.values() if option.kinds]


def _place_in_help(option: inspect.Parameter) -> int:
    """Typer shows its panels in the order in which their options come."""
    declared = get_args(option.annotation)[1:]
    panel = getattr(declared[0], "rich_help_panel", None) if declared else None
    return list(Panel).index(panel) if panel in list(Panel) else -1


def takes_scenario(command: Callable[..., None], **fixed: Any) -> Callable[..., None]:
    """Give a command the options of `build_scenario`, in place of its first parameter."""
    *options, _declared = inspect.signature(build_scenario).parameters.values()
    files = map(_file_option, KINDS.values())
    common = {each.name: each for each in (*files, *options, *_reading_options())}
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def with_options(**options: Any) -> None:
        given = {name: options.pop(name) for name in common}
        given = for_counters(given, given["counters"], options.get("profile"))
        command(build_scenario(**given, **fixed), **options)

    return _with_parameters(with_options, [*own, *common.values()])


def takes_live_scenario(command: Callable[..., None]) -> Callable[..., None]:
    """As `takes_scenario`, with a list's typical and fitted values."""
    return takes_scenario(command, live=True)


def takes_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command every declared option of the readers, in place of its `**` parameter."""
    *own, _declared = inspect.signature(command).parameters.values()
    return _with_parameters(command, [*own, *_reading_options()])


def _with_parameters(command: Any, parameters: list[inspect.Parameter]) -> Any:
    in_order = sorted(parameters, key=_place_in_help)
    merged = [each.replace(kind=each.KEYWORD_ONLY) for each in in_order]
    command.__signature__ = inspect.Signature(merged)
    command.__annotations__ = {each.name: each.annotation for each in merged}
    return command
