"""Bundles and scenario files, in and out."""

import io
import secrets
from pathlib import PurePosixPath
from typing import Any

import dash
import flask
from dash import Input

from dashboard.components.basics import href
from dashboard.components.files import bundle_download
from dashboard.components.notices import go_to, notify
from dashboard.jobs.cache import uploaded
from dashboard.jobs.services import Services
from dashboard.pages.scenarios import lists
from dashboard.store.bundles.merging import merge
from dashboard.store.bundles.reading import Bundle
from engine.common.errors import InputError
from engine.io.scenario_file import parse_scenario


def bundle_address(services: Services, ids: list[str]) -> str:
    """The choice waits in the cache, since a thousand ids would not fit in a URL."""
    token = secrets.token_hex(16)
    services.cache.put(f"choice:{token}", " ".join(ids).encode())
    return href(f"/downloads/bundles/{token}")


def register(app: dash.Dash, services: Services) -> None:
    @app.server.get("/downloads/bundles/<token>")
    def download_bundle(token: str) -> flask.Response:
        if not (choice := services.cache.get(f"choice:{token}")):
            raise InputError("This export has expired. Please export again.")
        return bundle_download(
            "saved work.cranplan.zip", services.database, choice.decode().split()
        )

    @app.callback(Input("import-upload", "data"), prevent_initial_call=True)
    def import_file(upload: dict[str, Any]) -> None:
        content = uploaded(services.cache, upload)
        if PurePosixPath(upload["name"]).suffix.lower() == ".toml":
            go_to(f"/?{services.query(parse_scenario(upload['name'], content))}")
        else:
            notify(merge(services.database, Bundle(io.BytesIO(content))), "success")
            lists.refresh()
