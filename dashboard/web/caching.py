"""The cache of page data: in this process, and in Redis for all of them if there is one."""

import logging
import pickle
import sys
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import flask
from flask_caching import Cache
from flask_caching.backends.base import BaseCache

from dashboard.runtime.environment import Environment
from engine.errors import InputError
from engine.jobs.signing import Signer

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_LOCAL_BYTES = 24_000_000
_LIFE_SECONDS = 86_400
_PATIENCE_SECONDS = 0.5
_REST_SECONDS = 15
_log = logging.getLogger(__name__)


class _Redis:
    """After a failure it is left alone for a while, so that pages do not each wait for it."""

    def __init__(self, url: str, secret: str) -> None:
        from redis import Redis

        waits = dict.fromkeys(("socket_timeout", "socket_connect_timeout"), _PATIENCE_SECONDS)
        try:
            self._client = Redis.from_url(url, **waits)
        except ValueError as error:
            raise InputError(
                "REDIS_URL must look like redis://host:port or rediss://..."
            ) from error
        self._signer = Signer(secret)
        self._next_try = 0.0

    def _ask(self, question: Callable[[], Any]) -> Any:
        from redis import RedisError

        if time.monotonic() >= self._next_try:
            try:
                return question()
            except (RedisError, OSError) as error:
                _log.warning("Redis does not answer, so pages are slower: %s", error)
                self._next_try = time.monotonic() + _REST_SECONDS
        return None

    def answers(self) -> bool:
        return bool(self._ask(self._client.ping))

    def get(self, key: str) -> bytes | None:
        signed = self._ask(lambda: self._client.get(f"spreadwatch:{key}"))
        return self._signer.verify(signed, key) if signed else None

    def set(self, key: str, value: bytes) -> None:
        signed = self._signer.sign(value, key)
        self._ask(lambda: self._client.set(f"spreadwatch:{key}", signed, ex=_LIFE_SECONDS))


class LayeredCache(BaseCache):
    """Bounded in bytes. Values are pickled and compressed, so no two readers share one."""

    def __init__(self, shared: _Redis | None = None) -> None:
        super().__init__()
        self.shared = shared
        self._lock = threading.Lock()
        self._size = 0
        self._recent: OrderedDict[str, bytes] = OrderedDict()

    @classmethod
    def factory(cls, app: Any, config: Any, args: Any, kwargs: Any) -> "LayeredCache":
        return cls(config["CACHE_SHARED"])

    def _keep(self, key: str, value: bytes) -> None:
        with self._lock:
            self._size += len(value) - len(self._recent.pop(key, b""))
            self._recent[key] = value
            while self._size > _LOCAL_BYTES and len(self._recent) > 1:
                self._size -= len(self._recent.popitem(last=False)[1])

    def get(self, key: str) -> Any:
        if not (value := self._recent.get(key) or (self.shared and self.shared.get(key))):
            return None
        self._keep(key, value)
        return pickle.loads(zstd.decompress(value))

    def set(self, key: str, value: Any, timeout: Any = None) -> bool:
        packed = zstd.compress(pickle.dumps(value, pickle.HIGHEST_PROTOCOL), 1)
        self._keep(key, packed)
        if self.shared:
            self.shared.set(key, packed)
        return True

    def clear(self) -> bool:
        with self._lock:
            self._recent = OrderedDict()
            self._size = 0
        return True


def create_cache(server: flask.Flask, environment: Environment, secret: str) -> Cache:
    url = environment.redis_url
    shared = _Redis(url.get_secret_value(), secret) if url else None
    return Cache(server, config={"CACHE_TYPE": f"{__name__}.LayeredCache", "CACHE_SHARED": shared})
