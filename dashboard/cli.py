"""The `cranplan` entry point: the engine's commands, and those of the service."""

import sys
from typing import Annotated, Any

import typer

from dashboard.backups import backup_command, migrate_command, purge_command, restore_command
from dashboard.logs import configure_logging
from dashboard.settings import Settings
from engine.cli.assess import assess_command
from engine.cli.calibrate import calibrate_command
from engine.cli.compare import compare_command
from engine.cli.conventional import conventional_command
from engine.cli.coverage import coverage_command
from engine.cli.inspect_file import inspect_command
from engine.cli.reproduce import reproduce_command
from engine.cli.schedule import schedule_command
from engine.cli.shared import ExitCode, note
from engine.cli.sites import sites_command
from engine.cli.solve import solve_command
from engine.cli.streams import tolerant_streams
from engine.cli.study import study_command
from engine.common.errors import InputError
from engine.jit.cache import cache_root
from engine.version import __version__
from engine.warmup import prepare_all

commands = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cranplan {__version__}")
        raise typer.Exit


@commands.callback()
def _describe(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Plan a downlink Cloud RAN cluster: the links and beamformers of least total power."""


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(envvar="PORT", min=1, max=65535, help="The port.")] = 8050,
) -> None:
    """Start the dashboard."""
    from dashboard.serving import run_server  # The other commands need no web stack.

    run_server(host, port)


def worker() -> None:
    """Run the jobs of a dashboard that has REDIS_URL set."""
    settings = Settings.from_environment()
    if not settings.redis_url:
        raise InputError("A worker needs REDIS_URL. Without it, the dashboard runs its own jobs.")
    from dashboard.jobs.celery_runner import run_worker

    configure_logging()
    if not run_worker(settings):
        note("Error: The worker met a fault and has ended. The log above has the cause.")
        raise typer.Exit(ExitCode.FAILED)


def compile_command() -> None:
    """Compile the solver now, as when building an image, so that no start has to."""
    prepare_all()
    note(f"The solver is compiled, in {cache_root()}.")


_GROUPS: dict[str, dict[str, Any]] = {
    "Planning": {
        "serve": serve,
        "solve": solve_command,
        "compare": compare_command,
        "assess": assess_command,
        "conventional": conventional_command,
        "schedule": schedule_command,
        "sites": sites_command,
        "coverage": coverage_command,
        "calibrate": calibrate_command,
        "inspect": inspect_command,
    },
    "Research": {
        "study": study_command,
        "reproduce": reproduce_command,
    },
    "Running a service": {
        "worker": worker,
        "compile": compile_command,
        "backup": backup_command,
        "restore": restore_command,
        "purge": purge_command,
        "migrate": migrate_command,
    },
}
for _title, _members in _GROUPS.items():
    for _name, _command in _members.items():
        commands.command(_name, rich_help_panel=_title)(_command)


def main(arguments: list[str] | None = None) -> None:
    with tolerant_streams():
        try:
            commands(arguments, prog_name="cranplan")
        except InputError as error:
            note(error)
            sys.exit(ExitCode.BAD_INPUT)
