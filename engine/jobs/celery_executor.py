"""Pricing on Celery workers. They only read the store; the run's leader writes what they return.

So a lost worker loses nothing: the leader prices that partition itself.
"""

import base64
import io
import logging
import os
import pickle
import signal
import threading
import time
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from db.store import Store
from engine.analytics.base import Analytic, Job, Partition
from engine.jobs.signing import Signer, shared_secret

_TASK = "spreadwatch.price"
_QUEUE = "spreadwatch"
_AHEAD = 4
_MAX_LOSSES = 3
_BEAT_SECONDS = 1
_SILENCE_SECONDS = 6
_LIFE_SECONDS = 120
_log = logging.getLogger(__name__)


def broker_url() -> str:
    return os.environ.get("CELERY_BROKER_URL", "").strip()


def _celery() -> Any:
    from celery import Celery

    url = broker_url()
    app = Celery(
        broker=url, backend=url if url.startswith("redis") else "rpc://", set_as_current=False
    )
    quick = {"max_retries": 1, "socket_timeout": 10, "socket_connect_timeout": 2}
    app.conf.update(
        task_default_queue=_QUEUE,
        task_acks_late=True,
        worker_prefetch_multiplier=1,  # So a busy worker holds no task back from an idle one.
        task_publish_retry=False,
        result_expires=_LIFE_SECONDS,
        result_backend_transport_options={"retry_policy": {"max_retries": 1}},
        redis_socket_connect_timeout=2,
        redis_socket_timeout=10,
        broker_transport_options=quick,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_remote_control=False,
    )
    return app


def _wrap(store: Store, value: object, purpose: str) -> str:
    """The store goes by reference: its address holds a password."""

    class Pickler(pickle.Pickler):
        def persistent_id(self, obj: object) -> str | None:
            return "store" if isinstance(obj, Store) else None

    Pickler(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    signed = Signer(shared_secret(store)).sign(zlib.compress(buffer.getvalue(), 1), purpose)
    return base64.b64encode(signed).decode()


def _unwrap(store: Store, text: str, purpose: str) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, pid: object) -> Store:
            return store

    if (content := Signer(shared_secret(store)).verify(base64.b64decode(text), purpose)) is None:
        raise ValueError("The message is from another store, or another version of Spreadwatch.")
    return Unpickler(io.BytesIO(zlib.decompress(content))).load()


def work_for_broker(store: Store) -> None:
    """Until SIGTERM."""
    from celery.signals import setup_logging, worker_ready
    from celery.worker import state

    app = _celery()
    setup_logging.connect(lambda **_: None, weak=False)  # Any listener makes it leave ours alone.

    def ready(**_: object) -> None:
        # As Celery's own handler does, but without a line of plain text in the log.
        signal.signal(signal.SIGTERM, lambda *_: setattr(state, "should_stop", 0))
        _log.info("Taking partitions from the broker")

    worker_ready.connect(ready)

    def price(task: Any, order: str) -> str:
        task_id = task.request.id
        done = threading.Event()
        backend = task.backend
        request = task.request

        def beat() -> None:
            with suppress(Exception):
                while not done.is_set():
                    backend.store_result(task_id, time.time(), "PRICING", request=request)
                    done.wait(_BEAT_SECONDS)

        pricing, job, part = _unwrap(store, order, task_id)
        _log.info("Pricing %s to %s", part.first, part.last)
        (heart := threading.Thread(target=beat, daemon=True)).start()
        try:
            return _wrap(store, pricing(job, part), f"result {task_id}")
        finally:
            done.set()
            heart.join()

    app.task(name=_TASK, bind=True, shared=False)(price)
    options = dict.fromkeys(("without_mingle", "without_gossip", "without_heartbeat"), True)
    app.Worker(pool="solo", concurrency=1, quiet=True, redirect_stdouts=False, **options).start()


class CeleryExecutor:
    """For one run. After a few losses in a row it stops asking the broker."""

    def __init__(self) -> None:
        self._app = _celery()
        self._losses = 0

    def close(self) -> None:
        self._app.close()

    def compute(
        self, analytic: Analytic, job: Job, parts: Sequence[Partition]
    ) -> Iterator[pd.DataFrame]:
        ahead: deque[Any] = deque()
        for index, part in enumerate(parts):
            unsent = parts[index + len(ahead) : index + _AHEAD]
            ahead.extend(self._send(analytic, job, later) for later in unsent)
            frame = self._receive(job.reader.store, ahead.popleft())
            yield analytic.compute(job, part) if frame is None else frame

    def _lost(self, cause: object) -> None:
        self._losses += 1
        _log.warning("A partition is priced here instead of on a worker: %s", cause)

    def _send(self, analytic: Analytic, job: Job, part: Partition) -> Any:
        if self._losses >= _MAX_LOSSES:
            return None
        task_id = os.urandom(16).hex()
        order = _wrap(job.reader.store, (analytic.compute, job, part), task_id)
        try:
            return self._app.send_task(_TASK, [order], task_id=task_id, expires=_LIFE_SECONDS)
        except Exception as error:  # Each kind of broker fails in its own way.
            self._lost(error)
            return None

    def _receive(self, store: Store, pending: Any) -> pd.DataFrame | None:
        if pending is None or self._losses >= _MAX_LOSSES:
            return None
        try:
            frame: pd.DataFrame = _unwrap(store, _outcome(pending), f"result {pending.id}")
        except Exception as error:
            self._lost(error)
            return None
        self._losses = 0
        return frame


def _outcome(pending: Any) -> str:
    last_beat = None
    heard_at = time.monotonic()
    while not pending.ready():
        if (beat := pending.info) != last_beat:
            last_beat = beat
            heard_at = time.monotonic()
        if time.monotonic() - heard_at > _SILENCE_SECONDS:
            raise TimeoutError("its worker is silent" if beat else "no worker took it")
        time.sleep(0.05)
    text: str = pending.get(disable_sync_subtasks=False)  # This process may be a worker too.
    with suppress(NotImplementedError):  # Only some backends keep results.
        pending.forget()
    return text
