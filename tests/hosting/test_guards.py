import re
import shutil
import subprocess
import threading
from contextlib import contextmanager
from dataclasses import replace

import pytest
import requests
from werkzeug.serving import make_server

from dashboard.app import create_app
from dashboard.hosting.exposure import check_exposure
from dashboard.settings import Settings
from engine import InputError
from tests.support.commands import cranplan
from tests.support.servers import environment, free_port, status_of
from tests.support.team import PASSWORD, PROCFILE, nginx

OPEN = {
    "/healthz",
    "/login",
    "/logout",
    "/assets/<path:filename>",
    "/bootstrap/static/<path:filename>",
}


@pytest.fixture
def serve(tmp_path):
    return lambda **settings: create_app(Settings(tmp_path, **settings), run_jobs=False).server


@contextmanager
def listening(application):
    server = make_server("127.0.0.1", 0, application, threaded=True)
    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    try:
        yield f"http://127.0.0.1:{server.port}"
    finally:
        server.shutdown()


def sign_in(client, password=PASSWORD, **options):
    return client.post("/login", data={"password": password}, **options)


def test_no_route_is_open_without_login_but_those_named(serve):
    server = serve(password=PASSWORD)
    client, reached = server.test_client(), set()
    for rule in server.url_map.iter_rules():
        for method in rule.methods:
            reply = client.open(re.sub("<[^>]+>", "x", rule.rule), method=method)
            if reply.status_code != 401 and not reply.headers.get("Location", "").startswith(
                "/login"
            ):
                reached.add(rule.rule)
    assert reached == OPEN
    assert len(list(server.url_map.iter_rules())) > 15
    for path in ("/assets/../dashboard/app.py", "/assets/%2e%2e/Procfile"):
        assert client.get(path, follow_redirects=True).status_code == 404


def test_sign_in_and_out(serve):
    server = serve(password=PASSWORD)
    client = server.test_client()
    assert client.get("/?seed=3").location == "/login?next=/?seed%3D3"
    assert sign_in(client, "wrong").status_code == 401
    reply = sign_in(client, query_string={"next": "/?seed=3"})
    assert reply.location == "/?seed=3"
    assert all(flag in reply.headers["Set-Cookie"] for flag in ("HttpOnly", "SameSite=Lax"))
    assert client.get("/_dash-layout").status_code == 200

    cookie = client.get_cookie(server.config["SESSION_COOKIE_NAME"])

    def with_copied_cookie(target):
        (other := target.test_client()).set_cookie(cookie.key, cookie.value)
        return other.get("/_dash-layout").status_code

    assert with_copied_cookie(serve(password=PASSWORD)) == 200
    assert with_copied_cookie(serve(password="a new one")) == 401
    assert [client.post("/logout").location for _ in range(2)] == ["/login"] * 2
    assert with_copied_cookie(server) == 401


def test_two_installations_on_one_host_keep_their_own_sign_ins(tmp_path):
    """The second is a copy of the first, as a trial of an upgrade would be."""
    jar = requests.Session()
    jar.trust_env = False
    settings = Settings(tmp_path / "live", password=PASSWORD)
    live = create_app(settings, run_jobs=False).server
    shutil.copytree(settings.data_dir, tmp_path / "trial")
    trial = create_app(replace(settings, data_dir=tmp_path / "trial"), run_jobs=False).server
    with listening(live) as first, listening(trial) as second:
        for url in (first, second):
            jar.post(f"{url}/login", {"password": PASSWORD})
        assert [jar.get(f"{url}/_dash-layout").status_code for url in (first, second)] == [200] * 2


def test_without_a_login_nothing_is_served_through_a_proxy(serve, tmp_path):
    for allowed, status in ((False, 403), (True, 200)):
        server = serve(allow_no_login=allowed)
        with listening(server) as direct, nginx(tmp_path, direct) as proxied:
            assert (status_of(direct), status_of(proxied)) == (200, status)
        for header in ("Forwarded", "Via", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP"):
            assert server.test_client().get("/", headers={header: "x"}).status_code == status


@pytest.mark.parametrize("names_client", [True, False])
def test_behind_a_proxy_wrong_passwords_lock_out_only_their_sender(serve, names_client):
    server = serve(password=PASSWORD)

    def attempts(person, *passwords):
        headers = {"X-Forwarded-For": f"192.0.2.{person}"} if names_client else {}
        (client := server.test_client()).get("/login")
        return [sign_in(client, each, headers=headers).status_code for each in passwords]

    assert attempts(0, *["guess"] * 30, PASSWORD) == [401] * 5 + [429] * 26
    assert attempts(1, PASSWORD) == [303]
    # Whoever passes for many people is stopped too.
    assert [attempts(person, "guess")[0] for person in range(2, 19)] == [401] * 15 + [429] * 2


def test_a_host_whose_disk_is_wiped_needs_a_database(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("DYNO", "web.1")
    for command in ("serve", "migrate", "worker"):
        code, _, err = cranplan(capsys, command)
        assert (code, "Set DATABASE_URL" in err) == (2, True)
    assert not (tmp_path / "data").exists()
    assert Settings.from_environment({"DYNO": "web.1", "DATABASE_URL": "postgresql://"})


@pytest.mark.parametrize(
    "target", ["//other.test", "https://other.test", "/\\other.test", "/\t/other.test"]
)
def test_sign_in_never_leads_to_another_site(serve, target):
    assert (
        sign_in(serve(password=PASSWORD).test_client(), query_string={"next": target}).location
        == "/"
    )


def test_attempts_are_limited_across_processes_and_by_true_address(serve):
    clients = [serve(password=PASSWORD, proxy_hops=1).test_client() for _ in range(2)]

    def attempt(number, password, address):
        headers = {"X-Forwarded-For": f"192.0.2.{number}, {address}"}
        return sign_in(clients[number % 2], password, headers=headers).status_code

    assert [attempt(n, "guess", "192.0.2.100") for n in range(7)] == [401] * 5 + [429] * 2
    assert attempt(0, PASSWORD, "192.0.2.100") == 429
    assert {attempt(n, PASSWORD, "192.0.2.101") for n in range(8)} == {303}


@pytest.mark.parametrize("password", ["", PASSWORD])
@pytest.mark.parametrize(
    "headers",
    [{"Origin": "https://other.test"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}],
)
def test_requests_from_other_sites_are_refused(serve, password, headers):
    client = serve(password=password).test_client()
    sign_in(client)
    assert client.post("/uploads", data=b"x", headers=headers).status_code == 403
    assert (
        client.post("/uploads", data=b"x", headers={"Origin": "http://localhost"}).status_code
        == 200
    )


def test_headers_and_cookies_behind_an_https_proxy(serve):
    client = serve(password=PASSWORD, url_prefix="/tools/ran").test_client()
    reply = sign_in(client, headers={"X-Forwarded-Proto": "https"})
    assert all(part in reply.headers["Set-Cookie"] for part in ("Secure", "Path=/tools/ran"))
    assert reply.location == "/tools/ran/"
    assert reply.headers["Strict-Transport-Security"]
    assert reply.headers["X-Content-Type-Options"] == "nosniff"
    assert "frame-ancestors 'none'" in reply.headers["Content-Security-Policy"]
    assert "unsafe" not in re.search("script-src[^;]*", reply.headers["Content-Security-Policy"])[0]
    assert client.get("/healthz").status_code == client.get("/tools/ran/healthz").status_code == 200


def test_without_a_login_foreign_hosts_and_clients_are_refused(serve):
    def status(host, client_address="127.0.0.1", **settings):
        client = serve(**settings).test_client()
        return client.get(
            "/", headers={"Host": host}, environ_base={"REMOTE_ADDR": client_address}
        ).status_code

    assert status("localhost:8050") == status("[::1]:8050") == 200
    assert (
        status("other.test")
        == status("127.0.0.1.other.test")
        == status("localhost", "192.0.2.1")
        == 403
    )
    assert status("192.0.2.9", "192.0.2.1", allow_no_login=True) == 200
    assert status("ran.test", "192.0.2.1", allow_no_login=True) == 403
    assert (
        status("RAN.test:80", "192.0.2.1", allow_no_login=True, allowed_hosts=("ran.test",)) == 200
    )


def test_listening_beyond_loopback_needs_a_password_or_the_operators_word(capsys, tmp_path):
    code, _, err = cranplan(capsys, "serve", "--host", "0.0.0.0")
    assert (code, "CRANPLAN_ALLOW_NO_LOGIN" in err) == (2, True)
    variables = environment(CRANPLAN_DATA_DIR=tmp_path, PORT=free_port())
    refused = subprocess.run(
        PROCFILE["web"], env=variables, capture_output=True, text=True, timeout=120
    )
    assert (refused.returncode, "CRANPLAN_PASSWORD" in refused.stderr) == (2, True)
    check_exposure(Settings(tmp_path, allow_no_login=True), ["0.0.0.0"])
    assert "wipe their disk" in capsys.readouterr().err
    check_exposure(Settings(tmp_path, password="x", database_url="postgresql://"), ["0.0.0.0"])
    assert not capsys.readouterr().err


def test_oversized_and_malformed_requests(serve):
    client = serve().test_client()
    for path, size in (("/_dash-update-component", 9 * 2**20), ("/uploads", 201 * 2**20)):
        reply = client.post(
            path, content_type="application/json", environ_overrides={"CONTENT_LENGTH": str(size)}
        )
        assert reply.status_code == 413
    for query, message in (
        ("user_count=100000", "1 to 1,000"),
        ("site_list=/etc/passwd", "does not have"),
    ):
        reply = client.get("/downloads/plan.json", query_string={"scenario": query})
        assert (reply.status_code, reply.mimetype, message in reply.text) == (
            400,
            "text/plain",
            True,
        )
    for depth in (900, 100_000):
        for body in ("[" * depth + "]" * depth, '{"output":' * depth + "1" + "}" * depth):
            reply = client.post(
                "/_dash-update-component", data=body, content_type="application/json"
            )
            assert reply.status_code == 400
    assert "Traceback" not in client.post("/_dash-update-component", json={"output": "x"}).text


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("CRANPLAN_JOB_SECONDS", "soon"),
        ("CRANPLAN_URL_PREFIX", "/a b"),
        ("CRANPLAN_ALLOW_NO_LOGIN", "maybe"),
    ],
)
def test_a_bad_setting_is_named(variable, value):
    with pytest.raises(InputError, match=variable):
        Settings.from_environment({variable: value})


def test_a_worker_needs_redis(capsys):
    assert "REDIS_URL" in cranplan(capsys, "worker").err


@pytest.mark.parametrize("weakened", ["", "W/"], ids=["direct", "compressing proxy"])
def test_a_browser_keeps_the_chart_library_but_no_data(serve, weakened):
    client = serve().test_client()
    assert client.get("/").headers["Cache-Control"] == "no-store"
    assert client.get("/_dash-layout").headers["Cache-Control"] == "no-store"

    library = "/_dash-component-suites/plotly/package_data/plotly.min.js"
    first = client.get(library)
    again = client.get(library, headers={"If-None-Match": weakened + first.headers["ETag"]})
    assert (first.status_code, again.status_code, again.data) == (200, 304, b"")
    assert first.headers["Cache-Control"] == again.headers["Cache-Control"] == "no-cache"
    assert client.get(library, headers={"If-None-Match": '"older"'}).data == first.data
