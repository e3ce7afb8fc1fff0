"""The options, exit codes and consoles that the commands share."""

import re
import shlex
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from enum import IntEnum, StrEnum
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer
from rich.console import Console

from engine.common.errors import InputError, Remedy, shown
from engine.common.notes import WarningNote, worded
from engine.common.validation import Parameter
from engine.optimise.methods.registry import METHODS, method_named
from engine.optimise.plan import Plan

Step = TypeVar("Step")
_NOTE_EVERY_S = 2.0
_PIPE_COLUMNS = 100


class ExitCode(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3


class Panel(StrEnum):
    """The groups of a command's help, in order. Its own common options come before them all."""

    SCENARIO = "The scenario"
    FILES = "Files to import"
    SOLVER = "The solver"
    READING = "How to read a file, if the guess is wrong"
    TRAFFIC_EXPORT = "How to read a traffic export"


class Image(StrEnum):
    PNG = "png"
    SVG = "svg"
    PDF = "pdf"


ImageType = Annotated[Image, typer.Option("--image-type", help="The file type of the charts.")]
ScenarioFile = Annotated[
    Path | None,
    typer.Argument(
        metavar="[SCENARIO.toml]",
        help="A scenario file. Without one, the default scenario is used.",
        show_default=False,
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Set a parameter, such as user_count=6. It overrides the file. Repeatable.",
        rich_help_panel=Panel.SCENARIO,
    ),
]
BackendName = Annotated[
    str,
    typer.Option(
        "--backend",
        metavar="NAME",
        help="How beamformers are computed: dual, which is fastest, socp or sdp.",
        rich_help_panel=Panel.SOLVER,
    ),
]
TimeLimit = Annotated[
    float,
    typer.Option(
        "--time-limit",
        metavar="SECONDS",
        help="The longest that each method may run.",
        rich_help_panel=Panel.SOLVER,
    ),
]
MethodNames = Annotated[
    str | None,
    typer.Option(
        "--methods", metavar="A,B", help=f"The methods to run, from: {', '.join(METHODS)}."
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        min=1,
        max=256,
        metavar="N",
        help="How many processes to run. The default is one for each core.",
        rich_help_panel=Panel.SOLVER,
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]


def option(metavar: str, text: str, panel: Panel | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


def declared(parameters: Mapping[str, Parameter], name: str) -> Any:
    """An option that is None unless it is given, so that the parameter's own default holds."""
    each = parameters[name]
    default = "" if each.default is None else f" By default, {each.in_words(each.default)}."
    return option("N", f"{each.label}. {each.help}{default}")


def console(*, stderr: bool = False) -> Console:
    """A console that prints users' names as they are, as wide as the terminal if there is one."""
    width = shutil.get_terminal_size(fallback=(_PIPE_COLUMNS, 0)).columns
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def as_flags(remedies: Sequence[Remedy]) -> str:
    words = []
    for option, value, key in remedies:
        words.append(f"--{option.replace('_', '-')}")
        if isinstance(value, str):
            text = f"{key}={value}" if key else value
            # shlex would quote any letter with an accent too.
            words.append(text if re.fullmatch(r"[\w=.,:+-]+", text) else shlex.quote(text))
    return " ".join(words)


def as_line(message: str | InputError) -> str:
    """A note or an error as plain text, with its remedies as flags."""
    text = worded(message, as_flags)
    if isinstance(message, WarningNote):
        return f"Warning: {text[0].lower()}{text[1:]}"
    return f"Error: {text}" if isinstance(message, InputError) else text


def note(*lines: str | InputError) -> None:
    for line in lines:
        with suppress(OSError):  # Its reader may have left.
            print(printable(as_line(line)), file=sys.stderr, flush=True)


def noting(steps: Iterable[Step], describe: Callable[[Step], str]) -> Iterator[Step]:
    """Pass the steps on, and note the latest every few seconds."""
    noted_at = time.monotonic()
    for step in steps:
        if time.monotonic() > noted_at + _NOTE_EVERY_S:
            note(describe(step))
            noted_at = time.monotonic()
        yield step


@contextmanager
def exit_if_a_worker_dies(advice: str = "If memory ran out, use fewer --jobs.") -> Iterator[None]:
    try:
        yield
    except BrokenExecutor:
        note(f"A worker process was killed. {advice}")
        raise typer.Exit(ExitCode.FAILED) from None


def printable(text: str) -> str:
    """Text without the control characters that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def assignment(flag: str, text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{flag} is {shown(text)}; allowed: NAME=VALUE.", flag)
    return name.strip(), value.strip()


def method_names(text: str | None, default: Iterable[str]) -> list[str]:
    names = list(default) if text is None else [name.strip().lower() for name in text.split(",")]
    for name in names:
        method_named(name)
    return list(dict.fromkeys(names))


def exit_for(plans: Sequence[Plan]) -> typer.Exit:
    if any(plan.links is not None for plan in plans):
        return typer.Exit(ExitCode.DONE)
    infeasible = any(plan.status == "infeasible" for plan in plans)
    return typer.Exit(ExitCode.INFEASIBLE if infeasible else ExitCode.FAILED)


def write_file(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    note(f"Wrote {path}.")


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {path}: {error.strerror}.") from None
