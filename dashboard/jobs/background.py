"""The manager of Dash's background callbacks, over the table of jobs.

A callback's body runs in the request. It sees that a job exists, and returns a `Ticket`. The
browser holds the ticket, signed, and sends it with each poll. So the manager keeps no state: any
web process can answer, and following survives a restart of any service.

Dash's own diskcache manager would cap nothing, pickle its results, lose them on a reload, and fork
a threaded server.
"""

import base64
import hashlib
import json
import secrets
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import flask
from dash._utils import to_json
from dash.background_callback.managers import BaseBackgroundCallbackManager
from sqlalchemy.exc import DBAPIError

from engine.jit.refusal import NotCompiled

# What the page has drawn, as digests. A reply sets this header, and the next poll returns it.
DRAWN_HEADER = "X-Drawn"


class Ticket(NamedTuple):
    """What a callback's body returns."""

    subject: dict[str, Any]
    """All that the polls need to know, as JSON data. A poll carries no `State`."""
    cancels: str = ""
    """The owner of the jobs that this page may cancel, if it may."""


class Look(NamedTuple):
    """What one poll finds."""

    working: bool
    """Whether to poll again."""
    progress: Sequence[Any] = ()
    """A value for each of the callback's `progress` outputs."""
    steps: Any = None
    """How far the work has come. The results are drawn again only when this changes."""
    draw: Callable[[], Mapping[str, Any]] = dict
    """The results so far, as values by "id.property". Dash fires no callback for a component that
    arrives in this way, so if one needs that, also set a store among its inputs."""


class Followed(NamedTuple):
    """How one background callback answers its polls and its Cancel."""

    look: Callable[[dict[str, Any]], Look]
    refused: Callable[[str], Look]
    cancel: Callable[[str], None]


class JobManager(BaseBackgroundCallbackManager):
    def __init__(self, describe: Callable[[Exception], str]) -> None:
        """describe: logs an error, and words it for the page."""
        self.followed: dict[str, Followed] = {}
        self._describe = describe
        super().__init__(cache_by=None)

    def make_job_fn(self, fn: Any, progress: bool, key: str | None = None) -> None:
        """Bodies run in the request, so there is nothing to hand to a worker."""

    def build_cache_key(self, fn: Any, args: Any, *_: Any, **__: Any) -> str:
        """Run the body. Dash would call one that raises again and again, so no error leaves."""
        name, nonce, cancels = fn.__name__, secrets.token_hex(4), ""
        try:
            subject, cancels = fn(*args)
            content = {"subject": subject}
        except Exception as error:
            content = {"refusal": self._failure(error)}
        flask.g.job_handle = f"{name}:{cancels.encode().hex()}:{nonce}"
        packed = zlib.compress(json.dumps({"name": name, "nonce": nonce, **content}).encode())
        return base64.urlsafe_b64encode(packed).decode()

    def call_job_fn(self, key: str, job_fn: Any, args: Any, context: Any) -> str:
        return flask.g.job_handle

    def get_progress(self, key: str) -> list[Any] | None:
        """Dash asks this first in each poll, so it does the poll's work."""
        ticket = json.loads(zlib.decompress(base64.urlsafe_b64decode(key)))
        followed = self.followed[ticket["name"]]
        try:
            if "refusal" in ticket:
                return _answer(followed.refused(ticket["refusal"]), ticket["nonce"])
            return _answer(followed.look(ticket["subject"]), ticket["nonce"])
        except Exception as error:
            return _answer(followed.refused(self._failure(error)), ticket["nonce"])

    def get_result(self, key: str, job: str | None) -> Any:
        return self.UNDEFINED if self.job_running(job) else True

    def job_running(self, job: str | None) -> bool:
        return flask.g.get("working", False)

    def get_updated_props(self, key: str | None) -> dict[str, Any]:
        return flask.g.get("changed_props", {})

    def terminate_job(self, job: str) -> None:
        """Dash also calls this when a callback fires again, which must leave the job running."""
        name, owner, _ = job.split(":")
        if owner and "cancelJob" in flask.request.args:
            self.followed[name].cancel(bytes.fromhex(owner).decode())

    def _failure(self, error: Exception) -> str:
        """The error in words. If it will pass, the page is told to send the request again."""
        text = self._describe(error)
        if isinstance(error, DBAPIError | NotCompiled):
            retry = flask.Response(text, 503, {"Retry-After": "1"}, mimetype="text/plain")
            flask.after_this_request(lambda _: retry)
        return text


def _answer(look: Look, nonce: str) -> list[Any] | None:
    """Leave for Dash only what the page lacks, and return the progress if that has changed."""
    drawn = _drawn()

    def is_new(name: str, value: Any) -> bool:
        digest = hashlib.sha256(to_json(value).encode()).hexdigest()[:10]
        before, drawn[name] = drawn.get(name), digest
        return digest != before

    props = look.draw() if is_new("steps", [nonce, look.steps]) else {}
    flask.g.changed_props = {name: value for name, value in props.items() if is_new(name, value)}
    flask.g.working = look.working
    progress = list(look.progress) if is_new("progress", [nonce, look.progress]) else None

    @flask.after_this_request
    def note_drawn(response: flask.Response) -> flask.Response:
        response.headers[DRAWN_HEADER] = ",".join(map("=".join, drawn.items()))
        return response

    return progress


def _drawn() -> dict[str, str]:
    pairs = (pair.partition("=") for pair in flask.request.headers.get(DRAWN_HEADER, "").split(","))
    return {name: digest for name, _, digest in pairs if digest}
