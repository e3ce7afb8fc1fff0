"""The `cranplan` entry point: the engine's commands, and those of the service."""

import pkgutil
import sys
from contextlib import nullcontext
from typing import Annotated

import typer

from dashboard.loading import loading
from engine.cli.running import Command, Group, printing_last
from engine.common.errors import InputError
from engine.version import __version__

# Each is imported only when it is wanted, since the whole engine takes over a second to load.
_COMMANDS = {
    "Planning": {
        "serve": "dashboard.serving:serve_command",
        "solve": "engine.cli.solve:solve_command",
        "compare": "engine.cli.compare:compare_command",
        "assess": "engine.cli.assess:assess_command",
        "conventional": "engine.cli.conventional:conventional_command",
        "schedule": "engine.cli.schedule:schedule_command",
        "energy": "engine.cli.energy:energy_command",
        "centralise": "engine.cli.centralise:centralise_command",
        "sites": "engine.cli.sites:sites_command",
        "coverage": "engine.cli.coverage:coverage_command",
        "calibrate": "engine.cli.calibrate:calibrate_command",
        "inspect": "engine.cli.inspect_file:inspect_command",
    },
    "Research": {
        "study": "engine.cli.study:study_command",
        "reproduce": "engine.cli.reproduce:reproduce_command",
    },
    "Running a service": {
        "worker": "dashboard.serving:worker_command",
        "compile": "dashboard.serving:compile_command",
        "backup": "dashboard.backups:backup_command",
        "restore": "dashboard.backups:restore_command",
        "purge": "dashboard.backups:purge_command",
        "migrate": "dashboard.backups:migrate_command",
    },
}
NAMES = [name for members in _COMMANDS.values() for name in members]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cranplan {__version__}")
        raise typer.Exit


def _describe(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Plan a downlink Cloud RAN cluster: the links and beamformers of least total power."""


def application_for(first_word: str) -> typer.Typer:
    """With all the commands only if they must be listed: for help, or after a mistyped name."""
    wanted = [first_word] if first_word in (*NAMES, "--version") else NAMES
    application = typer.Typer(
        cls=Group,
        callback=_describe,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for title, members in _COMMANDS.items():
        for name in filter(wanted.__contains__, members):
            command = pkgutil.resolve_name(members[name])
            application.command(name, cls=Command, rich_help_panel=title)(command)
    return application


def main(arguments: list[str] | None = None) -> None:
    is_own_process = arguments is None
    arguments = sys.argv[1:] if arguments is None else arguments
    first_word = arguments[0] if arguments else ""
    with nullcontext() if first_word in ("serve", "worker") else printing_last():
        try:
            with loading() if is_own_process else nullcontext():
                application = application_for(first_word)
            application(arguments, prog_name="cranplan")
        except InputError as error:
            from engine.cli.shared import ExitCode, note

            note(error)
            sys.exit(ExitCode.BAD_INPUT)
