import pickle
import random

from redis import Redis

from dashboard.web.app import create_app
from tests.support.redis import redis_server


def remembered(app, value):
    return app.server.extensions["site"].visit("/data").view.cached(lambda: value, "key")


def test_processes_share_results_through_redis_and_do_without_it(store, monkeypatch):
    with redis_server() as url:
        monkeypatch.setenv("REDIS_URL", url)
        first, second, third, fourth = (create_app(store) for _ in range(4))
        assert (remembered(first, 1), remembered(second, 2)) == (1, 1)
        assert first.server.test_client().get("/healthz").json["cache"] == "ok"

        redis = Redis.from_url(url)
        [key] = redis.keys()
        redis.set(key, redis.get(key)[:32] + pickle.dumps(("forged",)))
        assert remembered(third, 3) == 3
    assert remembered(fourth, 4) == 4
    reply = first.server.test_client().get("/healthz")
    assert (reply.status_code, reply.json["cache"]) == (200, "unreachable")


def test_a_process_keeps_a_bounded_amount(desk, monkeypatch):
    monkeypatch.setattr("dashboard.web.caching._LOCAL_BYTES", 2500)
    cache = create_app(desk.store).server.extensions["site"].cache
    for key in "abc":
        cache.set(key, random.Random(key).randbytes(1000))
        cache.get("a")
    assert [key for key in "abc" if cache.get(key)] == ["a", "c"]
