"""`/healthz`, for load balancers and monitors."""

import flask

from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.kinds import KINDS
from dashboard.jobs.processes import kernels_ready
from engine.common.phrases import counted


def register(server: flask.Flask, dispatcher: Dispatcher) -> None:
    services = dispatcher.services

    @server.get("/healthz")
    def healthz() -> tuple[dict[str, object], int]:
        """503 if the store or the queue is down.

        Without a worker the queue is only stalled: pages still work, so they should get traffic.
        """
        store_fault, queue_fault = services.database.fault(), dispatcher.runner.fault()
        workers = len(dispatcher.runner.slots())
        causes = list(filter(None, [store_fault, queue_fault]))
        status = 503 if causes else 200
        report: dict[str, object] = {
            "store": "down" if store_fault else "ok",
            "queue": "down" if queue_fault else "ok",
            "workers": workers,
            "solver": "ready" if kernels_ready.is_set() else "compiling",
        }
        lacks_worker = services.settings.redis_url and not workers and not causes
        if lacks_worker and (waiting := sum(map(services.jobs.queued, KINDS))):
            report["queue"] = "stalled"
            causes.append(f"{counted(waiting, 'job')} waiting. {dispatcher.runner.absence}")
        if causes:
            report["cause"] = " ".join(causes)
        return report, status
