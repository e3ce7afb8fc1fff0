"""The WSGI application, for any server: `dashboard.wsgi:create()`."""

from flask import Flask

from dashboard.app import create_app


def create() -> Flask:
    server: Flask = create_app().server
    return server
