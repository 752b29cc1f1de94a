import gzip
import threading
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from engine.errors import InputError
from engine.intake.feeds.download import AskedToWait, Downloader, Limits, address
from tests.support.replay import Replay, Reply

URL = "https://source.invalid/file"


class Pauses(threading.Event):
    def __init__(self):
        super().__init__()
        self.seconds = []

    def wait(self, timeout):
        self.seconds.append(timeout)


def get(pauses=None, **limits):
    downloader = Downloader(replace(Limits(), **limits), pauses or Pauses())
    try:
        return downloader.get(URL)
    finally:
        downloader.close()


def test_a_mirror_is_asked_for_the_host_and_path():
    assert address(URL, "") == URL
    assert address(URL, "http://127.0.0.1:1/m/") == "http://127.0.0.1:1/m/source.invalid/file"
    with pytest.raises(InputError, match="FEED_MIRROR"):
        address(URL, "mirror")


def test_the_suite_fails_if_a_feed_would_leave_the_replay_server(replay, monkeypatch):
    other = Replay()
    monkeypatch.setenv("FEED_MIRROR", other.address)
    with pytest.raises(pytest.fail.Exception):
        get()
    other.close()
    assert (other.asked, replay.strays.pop()) == ([], f"{other.address}/source.invalid/file")


def test_neither_a_redirect_nor_a_proxy_leads_away_from_the_mirror(replay, monkeypatch):
    other = Replay()
    for name in ("http_proxy", "all_proxy"):
        monkeypatch.setenv(name, other.address)
    monkeypatch.setenv("no_proxy", "")
    replay.replies["file"] = Reply(status=302, headers={"Location": f"{other.address}/moved"})
    with pytest.raises(InputError, match="not followed"):
        get()
    other.close()
    assert other.asked == []


def test_retries_back_off_and_end(replay):
    replay.replies["file"], pauses = Reply(status=503), Pauses()
    with pytest.raises(InputError, match="503 Service Unavailable, in 4 attempts"):
        get(pauses)
    assert (len(replay.asked), pauses.seconds) == (4, [1, 2, 4])


def test_retry_after_is_honoured_in_seconds_and_as_a_date(replay):
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=50), usegmt=True)
    busy = [Reply(status=429, headers={"Retry-After": text}) for text in ("7", soon, "later")]
    replay.replies["file"], pauses = [*busy, b"data"], Pauses()
    assert get(pauses) == b"data"
    assert pauses.seconds[::2] == [7, 4]
    assert 10 < pauses.seconds[1] <= 50


def test_a_long_pause_is_not_sat_out(replay):
    replay.replies["file"] = Reply(status=429, headers={"Retry-After": "7200"})
    with pytest.raises(AskedToWait) as caught:
        get()
    assert (caught.value.seconds, len(replay.asked)) == (7200, 1)


@pytest.mark.parametrize(
    ("reply", "limits", "cause", "attempts"),
    [
        (Reply(status=400), {}, "400 Bad Request", 1),
        (Reply(status=404), {}, "404 Not Found", 1),
        (Reply(b"half", headers={"Content-Length": 8}), {}, "connection failed", 4),
        (Reply(b"x", delay=5), {"silence_seconds": 0.3, "attempts": 1}, "silent for 0.3 s", 1),
        (Reply(b"x" * 999, delay=0.01), {"reply_seconds": 0.1}, "longer than 0.1 s", 1),
        (Reply(b"x" * 2000), {"reply_bytes": 1000}, "larger than", 1),
        (
            Reply(gzip.compress(bytes(10**5)), headers={"Content-Encoding": "gzip"}),
            {"reply_bytes": 1000},
            "larger than",
            1,
        ),
    ],
)
def test_failures_name_their_cause(replay, reply, limits, cause, attempts):
    replay.replies["file"] = reply
    with pytest.raises(InputError, match=cause):
        get(**limits)
    assert len(replay.asked) == attempts
