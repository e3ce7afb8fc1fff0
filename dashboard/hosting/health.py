"""`/healthz`, for load balancers and monitors."""

import flask
from sqlalchemy.exc import SQLAlchemyError

from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.processes import kernels_ready


def register(server: flask.Flask, dispatcher: Dispatcher) -> None:
    @server.get("/healthz")
    def healthz() -> tuple[dict[str, object], int]:
        """503 if the store or the queue is down. Pages still work without a worker."""
        try:
            dispatcher.services.jobs.queued("compare")
            store = True
        except SQLAlchemyError:
            store = False
        queue = not (fault := dispatcher.runner.fault())
        report: dict[str, object] = {
            "store": "ok" if store else "down",
            "queue": "ok" if queue else "down",
            "workers": len(dispatcher.runner.slots()),
            "solver": "ready" if kernels_ready.is_set() else "compiling",
        }
        return report | ({"cause": fault} if fault else {}), 200 if store and queue else 503
