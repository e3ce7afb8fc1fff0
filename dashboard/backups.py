"""`cranplan backup`, `restore`, `purge` and `migrate`."""

import math
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from engine.cli.printing import say
from engine.cli.shared import ExitCode, note
from engine.common.errors import InputError
from engine.common.phrases import counted, listed

if TYPE_CHECKING:
    from dashboard.store.database import Database

BundleFile = Annotated[Path, typer.Argument(metavar="FILE.zip", show_default=False)]


@contextmanager
def _store() -> Iterator["Database"]:
    # The store is imported inside each function, since the other commands start sooner without it.
    from sqlalchemy.exc import DBAPIError

    from dashboard.store.database import open_database

    with closing(open_database()) as database:
        try:
            yield database
        except DBAPIError as error:
            note(f"Error: {database.explain(error)}")
            raise typer.Exit(ExitCode.FAILED) from None


def backup_command(file: BundleFile) -> None:
    """Write the whole store to one file. The service may keep running."""
    from dashboard.store.bundles.writing import write_bundle

    # An earlier backup of the same name stays whole until this one is.
    draft = file.parent / f"{file.name}.{os.getpid()}.part"
    try:
        with _store() as database, draft.open("wb") as target:
            manifest = write_bundle(database, target)
            target.flush()
            os.fsync(target.fileno())
        draft.replace(file)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)
    counts = [len(getattr(manifest, name)) for name in ("scenarios", "sessions", "studies", "days")]
    nouns = ["scenario", "session", "study"]
    if manifest.days:
        nouns.append("schedule")
    note(f"Wrote {listed(list(map(counted, counts, nouns)))} to {file}.")


def restore_command(file: BundleFile) -> None:
    """Add a backup or a bundle to the store. Nothing already there is overwritten."""
    from dashboard.store.bundles.merging import merge
    from dashboard.store.bundles.reading import Bundle

    try:
        source = file.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    with source:
        # A store's own backup must come back however large the store has grown.
        bundle = Bundle(source, max_unpacked_bytes=math.inf)
        with _store() as database:
            note(merge(database, bundle))


def purge_command(
    yes: Annotated[
        bool,
        typer.Option(
            "--yes", help=("Really remove the items. Without this, they are only listed.")
        ),
    ] = False,
) -> None:
    """Remove deleted work and unused data for good."""
    from dashboard.store import purge

    with _store() as database:
        found = purge.preview(database)
        if yes:
            found = purge.purge(database, found.keys)
    heading = "Removed:" if yes else "With --yes, this would remove:"
    say(heading if found.keys else "Nothing to remove.", *found.lines(), *found.cautions())


def migrate_command() -> None:
    """Bring the store up to this release. The dashboard also does so when it starts."""
    with _store() as database:
        note(f"The store at {database.engine.url} is up to date.")
