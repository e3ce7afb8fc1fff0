"""One password for the team, before every route but those in `OPEN_ENDPOINTS`."""

import hashlib
import hmac
import logging
import re
import secrets
from datetime import timedelta
from functools import partial
from typing import Any

import flask
import flask_login
from flask import request
from flask.sessions import SecureCookieSessionInterface
from flask_limiter import Limiter
from flask_limiter.util import get_remote_address

from dashboard.hosting.guards import is_https, plain_text
from dashboard.settings import Settings
from dashboard.store import access
from dashboard.store.database import Database

OPEN_ENDPOINTS = {"healthz", "login", "logout", "bootstrap.static", "_dash_assets.static"}
_FAILURES_PER_PERSON = "5 per minute; 30 per hour"
# A whole team may share the address of its proxy. This limit holds whatever a sender forges.
_FAILURES_PER_ADDRESS = "20 per minute; 100 per hour"

_log = logging.getLogger("cranplan")


class _Cookies(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: flask.Flask) -> bool:
        return is_https()


class _Member(flask_login.UserMixin):
    def __init__(self, token: str) -> None:
        self.id = token


def register(server: flask.Flask, settings: Settings, database: Database) -> None:
    server.session_interface = _Cookies()
    # Browsers send a cookie to every port of its host. A copy of a store has another file or name.
    installation = f"{access.store_id(database)}{database.engine.url.database}".encode()
    server.config.update(
        SESSION_COOKIE_NAME=f"cranplan-{hashlib.sha256(installation).hexdigest()[:8]}",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_PATH=settings.url_prefix or "/",
        SESSION_REFRESH_EACH_REQUEST=False,
        PERMANENT_SESSION_LIFETIME=timedelta(seconds=access.SIGN_IN_S),
    )
    sign_ins = access.SignIns(database, f"{server.secret_key!s}:{settings.password}")
    manager = flask_login.LoginManager(server)
    manager.session_protection = None
    manager.user_loader(lambda token: _Member(token) if sign_ins.is_valid(token) else None)
    # Counting in the store holds the limit across processes and machines.
    options: dict[str, Any] = {"database": database}
    limiter = Limiter(
        get_remote_address, app=server, storage_uri="cranplan://", storage_options=options
    )

    @server.before_request
    def require_login() -> Any:
        if request.endpoint in OPEN_ENDPOINTS or flask_login.current_user.is_authenticated:
            return None
        if request.method != "GET" or request.path.startswith("/_"):
            return plain_text("Sign in first.", 401)
        return flask.redirect(flask.url_for("login", next=request.full_path.rstrip("?")))

    def person() -> str:
        """Who is trying, as far as can be told: by the proxy's word, or else by their browser."""
        forwarded = request.headers.get("X-Forwarded-For", "").rpartition(",")[2].strip()[:45]
        if not forwarded:
            return f"{request.remote_addr} {flask.session.get('browser')}"
        return f"{request.remote_addr} {'' if settings.proxy_hops else forwarded}"

    limit_failures = partial(
        limiter.limit, methods=["POST"], deduct_when=lambda reply: reply.status_code == 401
    )

    @server.route("/login", methods=["GET", "POST"])
    @limit_failures(_FAILURES_PER_PERSON, key_func=person)
    @limit_failures(_FAILURES_PER_ADDRESS)
    def login() -> Any:
        if request.method != "POST":
            flask.session.setdefault("browser", secrets.token_hex(8))
            return flask.render_template("login.html")
        if not hmac.compare_digest(
            request.form.get("password", "").encode(), settings.password.encode()
        ):
            _log.warning("A sign-in from %s failed", request.remote_addr)
            return flask.render_template("login.html", fault="That is not the password."), 401
        _log.info("A sign-in from %s", request.remote_addr)
        flask.session.clear()
        flask.session.permanent = True
        flask_login.login_user(_Member(sign_ins.begin()))
        return flask.redirect(request.script_root + _own_path(request.args.get("next", "")), 303)

    @server.post("/logout")
    def logout() -> Any:
        if flask_login.current_user.is_authenticated:
            sign_ins.end(flask_login.current_user.id)
        flask.session.clear()
        return flask.redirect(flask.url_for("login"), 303)

    @server.errorhandler(429)
    def too_many_attempts(_error: Exception) -> Any:
        return flask.render_template("login.html", fault="Too many attempts. Try again later."), 429


def _own_path(path: str) -> str:
    """`path`, unless a browser could read it as another site's address."""
    return path if re.fullmatch(r"/(?!/)[^\\\x00-\x20\x7f]*", path) else "/"
