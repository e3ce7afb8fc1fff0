"""The WSGI application, for any server: `dashboard.wsgi:create()`."""

import atexit

from flask import Flask

from dashboard.app import create_app
from dashboard.settings import Settings
from dashboard.store.database import Database


def create() -> Flask:
    settings = Settings.from_environment()
    server: Flask = create_app(settings).server
    atexit.register(Database(settings).close)
    return server
