"""A loopback server in place of the public sources, and the guard that keeps feeds on it."""

import threading
import time
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pytest

from engine.intake.feeds.download import Downloader


@dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    delay: float = 0  # Before each byte of the body.


class Replay:
    """`replies` maps part of an address to a body, a Reply, or a list whose last one repeats."""

    def __init__(self):
        self.replies, self.asked, self.strays = {}, [], []
        replay = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                reply = replay._answer(unquote(self.path))
                self.send_response(reply.status)
                for name, value in ({"Content-Length": len(reply.body)} | reply.headers).items():
                    self.send_header(name, str(value))
                self.end_headers()
                size = 1 if reply.delay else len(reply.body) + 1
                for begin in range(0, len(reply.body), size):
                    time.sleep(reply.delay)
                    self.wfile.write(reply.body[begin : begin + size])

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *_: None  # Clients hang up on purpose.
        self.address = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def _answer(self, path):
        self.asked.append(path)
        found = next((one for part, one in self.replies.items() if part in path), Reply(status=404))
        if isinstance(found, list):
            found = found.pop(0) if len(found) > 1 else found[0]
        return Reply(found) if isinstance(found, bytes) else found

    def close(self):
        self._server.shutdown()
        self._server.server_close()


@pytest.fixture(scope="session", autouse=True)
def _guarded_replay():
    """For the whole session, commands included: they inherit FEED_MIRROR."""
    replay, opened = Replay(), Downloader.open

    def open_on_loopback(downloader, url):
        if not url.startswith(f"{replay.address}/"):
            replay.strays.append(url)
            pytest.fail(f"A feed tried to reach {url}")
        return opened(downloader, url)

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FEED_MIRROR", replay.address)
        patch.setattr(Downloader, "open", open_on_loopback)
        yield replay
    replay.close()


@pytest.fixture(autouse=True)
def replay(_guarded_replay):
    _guarded_replay.replies, _guarded_replay.asked, _guarded_replay.strays = {}, [], []
    yield _guarded_replay
    assert _guarded_replay.strays == []  # Also those of other threads.
