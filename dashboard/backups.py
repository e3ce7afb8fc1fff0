"""`cranplan backup`, `restore`, `purge` and `migrate`."""

import math
import os
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer
from sqlalchemy.exc import DBAPIError

from dashboard.store import purge
from dashboard.store.bundles.manifest import MANIFEST, in_words
from dashboard.store.bundles.merging import merge
from dashboard.store.bundles.reading import Bundle
from dashboard.store.bundles.writing import write_bundle
from dashboard.store.database import Database, open_database
from engine.cli.printing import say
from engine.cli.shared import ExitCode, note
from engine.common.errors import InputError

BundleFile = Annotated[Path, typer.Argument(metavar="FILE.zip", show_default=False)]


@contextmanager
def _store(*, must_exist: bool = False) -> Iterator[Database]:
    with closing(open_database(must_exist=must_exist)) as database:
        try:
            yield database
        except DBAPIError as error:
            note(f"Error: {database.explain(error)}")
            raise typer.Exit(ExitCode.FAILED) from None


def backup_command(out: BundleFile) -> None:
    """Write the whole store to one file. The service may keep running."""
    try:
        # An earlier backup of the same name stays whole until this one is.
        with (
            _store(must_exist=True) as database,
            tempfile.TemporaryDirectory(prefix=".backup-", dir=out.parent) as folder,
        ):
            (draft := Path(folder, "draft")).touch(mode=0o600)
            with draft.open("wb") as target:
                manifest = write_bundle(database, target)
                target.flush()
                os.fsync(target.fileno())
            if not manifest.items() and _holds_work(out):
                raise InputError(
                    f"Will not replace {out}, which holds work, from the empty store at "
                    f"{database.engine.url}. Check CRANPLAN_DATA_DIR and DATABASE_URL."
                )
            draft.replace(out)
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}.") from None
    note(f"Wrote {in_words(manifest.items()) or 'no saved work'} to {out}.")


def _holds_work(backup: Path) -> bool:
    with suppress(OSError, KeyError, zipfile.BadZipFile), zipfile.ZipFile(backup) as archive:
        return b'"id"' in archive.read(MANIFEST)
    return False


def restore_command(file: BundleFile) -> None:
    """Add a backup or a bundle to the store. Nothing already there is overwritten."""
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
        typer.Option("--yes", help="Really remove the items. Without this, they are only listed."),
    ] = False,
) -> None:
    """Remove deleted work and unused data for good."""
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
