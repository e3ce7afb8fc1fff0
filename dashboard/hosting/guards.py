"""What every request must pass, and what every response carries."""

import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlsplit

import dash
import flask
from dash.exceptions import DependencyException
from flask import request
from sqlalchemy.exc import DBAPIError
from werkzeug.middleware.proxy_fix import ProxyFix

from dashboard.hosting.exposure import NEEDS_LOGIN, address_of, is_loopback
from dashboard.settings import Settings
from dashboard.store.database import Database
from engine.common.errors import InputError
from engine.jit.refusal import NotCompiled

MAX_REQUEST_BYTES = 8 * 2**20
_PROXY_HEADERS = re.compile("forwarded|via|x-forwarded-.*|x-real-ip", re.IGNORECASE)


def is_https() -> bool:
    """A forged header can only make its sender's own cookie stricter, so any proxy is believed."""
    return request.is_secure or request.headers.get("X-Forwarded-Proto", "").startswith("https")


def plain_text(text: str, status: int) -> flask.Response:
    return flask.Response(text, status, content_type="text/plain; charset=utf-8")


def register(server: flask.Flask, settings: Settings, database: Database) -> None:
    """Call this before Dash is attached, so that these checks come before its own hooks."""
    server.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    application, hops = _under_prefix(server.wsgi_app, settings.url_prefix), settings.proxy_hops
    server.wsgi_app = ProxyFix(application, x_for=hops, x_proto=hops, x_host=hops)  # type: ignore[method-assign]

    @server.before_request
    def refuse_strangers() -> flask.Response | None:
        if fault := _host_fault(settings):
            return plain_text(fault, 403)
        if request.method not in ("GET", "HEAD", "OPTIONS") and _is_cross_site():
            return plain_text("Refused: the request came from another site.", 403)
        return None

    @server.errorhandler(InputError)
    def bad_input(error: InputError) -> flask.Response:
        return plain_text(str(error), 400)

    @server.errorhandler(RecursionError)
    def too_deep(_error: RecursionError) -> flask.Response:
        return plain_text("The request is nested too deeply.", 400)

    @server.errorhandler(DependencyException)
    def no_such_library(_error: DependencyException) -> flask.Response:
        return plain_text("There is no such file.", 404)

    @server.errorhandler(NotCompiled)
    def not_yet(error: NotCompiled) -> flask.Response:
        response = plain_text(str(error), 503)
        response.headers["Retry-After"] = "30"
        return response

    @server.errorhandler(DBAPIError)
    def store_is_down(error: DBAPIError) -> flask.Response:
        return plain_text(database.explain(error), 503)


def refuse_unknown_callbacks(app: dash.Dash) -> None:
    """A tab that was open through an upgrade asks for these, and Dash would answer 500."""

    @app.server.before_request
    def refuse() -> flask.Response | None:
        if request.path != "/_dash-update-component" or request.method != "POST":
            return None
        body = request.get_json()
        if isinstance(body, dict) and str(body.get("output")) in app.callback_map:
            return None
        return plain_text("This page is from another release. Reload it.", 400)


def add_headers(server: flask.Flask, script_hashes: Iterable[str], image_origin: str) -> None:
    policy = "; ".join(
        [
            "default-src 'self'",
            f"script-src 'self' {' '.join(script_hashes)}",
            # Plotly and the grid write their styles into the page.
            "style-src 'self' 'unsafe-inline'",
            f"img-src 'self' data: blob: {image_origin}",
            "font-src 'self' data:",
            "object-src 'none'",
            "base-uri 'none'",
            "form-action 'self'",
            "frame-ancestors 'none'",
        ]
    )

    @server.after_request
    def add(response: flask.Response) -> flask.Response:
        response.headers.update(
            {
                "Content-Security-Policy": policy,
                "Cross-Origin-Opener-Policy": "same-origin",
                "Referrer-Policy": "strict-origin-when-cross-origin",
                "X-Content-Type-Options": "nosniff",
                "X-Frame-Options": "DENY",
            }
        )
        _set_caching(response)
        if is_https():
            response.headers["Strict-Transport-Security"] = "max-age=31536000"
        return response


def _set_caching(response: flask.Response) -> None:
    """Browsers keep no data. They do keep libraries, such as Plotly's 5 MB, and ask if changed."""
    is_library = request.path.startswith("/_dash-component-suites/")
    if is_library and response.status_code in (200, 304):
        response.headers.setdefault("Cache-Control", "no-cache")
        # Dash itself does not know its tag once a compressing proxy has made it weak.
        response.make_conditional(request)
    else:
        response.headers.setdefault("Cache-Control", "no-store")


def _under_prefix(application: Any, prefix: str) -> Any:
    """Serve at `prefix`, whether or not the proxy strips it."""

    def serve(environ: dict[str, Any], start_response: Any) -> Any:
        path = environ.get("PATH_INFO", "")
        if f"{path}/".startswith(f"{prefix}/"):
            environ["PATH_INFO"] = path.removeprefix(prefix) or "/"
        environ["SCRIPT_NAME"] = prefix
        return application(environ, start_response)

    return serve if prefix else application


def _host_fault(settings: Settings) -> str | None:
    """Without a login, a web page could reach this service by pointing its own name at loopback."""
    if settings.password:
        return None
    is_local = is_loopback(request.remote_addr or "localhost") and not _is_forwarded()
    if not (is_local or settings.allow_no_login):
        return NEEDS_LOGIN
    try:
        host = urlsplit(f"//{request.host}").hostname or ""
    except ValueError:
        host = ""
    # An address, unlike a name, cannot be pointed elsewhere.
    by_address = settings.allow_no_login and address_of(host)
    if is_loopback(host) or by_address or host in settings.allowed_hosts:
        return None
    return "Refused: this host name is not in CRANPLAN_ALLOWED_HOSTS."


def _is_forwarded() -> bool:
    """By default nginx adds no header, but it speaks HTTP/1.0, which no browser does."""
    if request.endpoint == "healthz":  # So do many monitors, and it tells nothing of anyone's work.
        return False
    names = request.headers.keys()
    is_old = request.environ.get("SERVER_PROTOCOL") == "HTTP/1.0"
    return is_old or any(map(_PROXY_HEADERS.fullmatch, names))


def _is_cross_site() -> bool:
    """Browsers say where a request comes from, and a page cannot forge that."""
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("Origin")
    own = (request.host, request.headers.get("X-Forwarded-Host"))
    return origin is not None and origin.partition("://")[2] not in own
