"""An upload that is acknowledged is kept, on disk and in a small Redis alike."""

import io
import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

from dashboard.app import create_app
from dashboard.jobs.cache import UPLOAD_IN_USE_S, UPLOAD_KEPT_S, DiskCache, uploaded
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from engine import InputError
from tests.support.databases import Redis

MIB = 2**20


@pytest.fixture(params=["disk", "redis"])
def settings(request, tmp_path):
    """Either has room for one upload of 9 MiB, and not for two."""
    if request.param == "disk":
        yield Settings(tmp_path, cache_mb=10)
        return
    with Redis(tmp_path, "--maxmemory", "25mb", "--maxmemory-policy", "noeviction") as running:
        yield Settings(tmp_path, redis_url=running.url)
        assert "errorstat_OOM" not in redis.Redis.from_url(running.url).info("errorstats")


@pytest.fixture
def send(settings):
    server = create_app(settings, run_jobs=False).server
    return lambda content, after="": server.test_client().post(
        "/uploads", data=content, query_string={"after": after}
    )


def test_of_three_at_once_one_is_kept_whole_and_the_others_are_refused(settings, send):
    cache, contents = Services(settings).cache, [os.urandom(9 * MIB) for _ in range(3)]
    assert all(cache.put(f"earlier {number}", bytes(MIB)) for number in range(4))
    with ThreadPoolExecutor(3) as pool:
        replies = list(pool.map(send, contents))
        assert sorted(reply.status_code for reply in replies) == [200, 507, 507]
        assert all(cache.put(f"later {number}", bytes(100_000)) for number in range(20))
        for reply, content in zip(replies, contents, strict=True):
            if reply.status_code == 200:
                assert set(pool.map(uploaded, [cache] * 3, [reply.json] * 3)) == {content}
            else:
                assert "no room for it just now" in reply.json["error"]
    assert cache.get("later 19")


def test_an_upload_gives_way_to_its_senders_next_or_once_idle(settings, send, monkeypatch):
    cache, content = Services(settings).cache, bytes(9 * MIB)
    first = send(content).json
    second = send(content, after=first["token"]).json
    assert uploaded(cache, second) == content
    with pytest.raises(InputError, match="Upload it again"):
        uploaded(cache, first)
    assert send(content).status_code == 507
    monkeypatch.setattr(time, "time", lambda now=time.time: now() + UPLOAD_IN_USE_S + 1)
    if settings.redis_url:  # It has its own clock.
        other, name = redis.from_url(settings.redis_url), f"cranplan:cache:upload:{second['token']}"
        other.expire(name, other.ttl(name) - UPLOAD_IN_USE_S)
    assert send(content).status_code == 200
    assert "room for uploads of up to" in send(bytes(18 * MIB)).json["error"]


def test_an_upload_on_disk_expires_and_a_token_is_no_path(tmp_path, monkeypatch):
    cache = DiskCache(Settings(tmp_path))
    cache.put_upload("a" * 32, io.BytesIO(b"x"))
    (tmp_path / "other").write_text("x")
    with pytest.raises(InputError):
        uploaded(cache, {"token": "../other"})
    monkeypatch.setattr(time, "time", lambda now=time.time: now() + UPLOAD_KEPT_S + 1)
    cache.put("result", b"x")
    assert not list((tmp_path / "uploads").iterdir())
