"""Run the dashboard under a production server."""

import sys

from dashboard.settings import Settings
from dashboard.store.database import open_database
from engine.cli.shared import note


def run_server(host: str, port: int) -> None:
    settings = Settings.from_environment()
    # A store that cannot be opened should end the command with its cause, not a worker's traceback.
    open_database()
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    note(f"cranplan is starting at http://{address}/")
    if sys.platform == "win32":
        import waitress

        from dashboard.app import create_app

        waitress.serve(create_app(settings).server, listen=address, threads=8)
    else:
        from gunicorn.app.wsgiapp import WSGIApplication

        configuration = "python:dashboard.gunicorn_config"
        sys.argv[1:] = ["--config", configuration, "--bind", address]
        WSGIApplication().run()
