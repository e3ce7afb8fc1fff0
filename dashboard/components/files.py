"""Files to and from the browser.

An upload goes straight to `/uploads` and waits in the cache, since `dcc.Upload` would send it
through every callback as base64, and says nothing about a file that is too large.
"""

import io
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath
from typing import Any

import flask
from dash import dcc, html

from dashboard.components.basics import button, icon
from dashboard.jobs.cache import Cache, NoRoom, uploaded
from dashboard.store.bundles.writing import write_bundle
from dashboard.store.database import Database
from engine.common.errors import InputError
from engine.io.readers.source import Source
from engine.io.text import MAX_FILE_BYTES

_MOST_SMALL_BYTES = 2**20


def download(name: str, content: bytes | Iterator[str]) -> flask.Response:
    """`name` may be a user's text: what a file system or a header would act on is replaced."""
    safe = PurePosixPath(re.sub(r'[\x00-\x1f\x7f<>:"/\\|?*]', "_", name))
    file_name = (safe.stem.strip(" .=+-@")[:80] or "cranplan") + safe.suffix
    described = flask.send_file(io.BytesIO(), as_attachment=True, download_name=file_name)
    headers = {key: described.headers[key] for key in ("Content-Type", "Content-Disposition")}
    return flask.Response(content, headers=headers)


def bundle_download(name: str, database: Database, ids: Sequence[str]) -> flask.Response:
    write_bundle(database, file := io.BytesIO(), ids)
    return download(name, file.getvalue())


def uploader(store: str, *content: Any) -> html.Div:
    """A place to pick or drop a file. The `dcc.Store` named `store` gets its name and token."""
    marks = {"data-upload": store, "data-most-bytes": MAX_FILE_BYTES}
    return html.Div([dcc.Upload(list(content)), dcc.Store(store)], className="uploader", **marks)


def upload_button(store: str, label: str, hint: Any) -> html.Div:
    pick = uploader(store, button([icon("upload"), label]))
    return html.Div([pick, html.Small(hint)], className="stacked")


def small_upload(cache: Cache, upload: dict[str, Any]) -> Source:
    """A short table, which a callback may read without a job."""
    if len(content := uploaded(cache, upload)) > _MOST_SMALL_BYTES:
        raise InputError(f"{upload['name']} is too large; allowed here: up to 1 MiB.")
    return Source(str(upload["name"]), content)


def register_uploads(server: flask.Flask, cache: Cache) -> None:
    @server.post("/uploads")
    def upload() -> tuple[dict[str, str], int]:
        flask.request.max_content_length = MAX_FILE_BYTES
        # A tab works on one file at a time, so its last one need not keep this one out.
        previous = flask.request.args.get("after", "")
        try:
            # By way of the disk, so that neither memory nor the cache waits on a slow sender.
            with tempfile.SpooledTemporaryFile(2**20) as file:
                shutil.copyfileobj(flask.request.stream, file)
                cache.put_upload(token := secrets.token_hex(16), file, previous)
        except NoRoom as refusal:
            return {"error": str(refusal)}, 507
        except OSError as error:
            return {"error": f"The server could not store the upload: {error.strerror}."}, 507
        return {"token": token}, 200
