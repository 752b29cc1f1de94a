import threading
from datetime import timedelta

import pytest

from dashboard.alert_links import LINKS
from db import clock, notifications
from engine.alerts import notifying
from tests.support.surveillance import DAYS, calm, series, watch, with_a_jump

ODD_NAME = "<b>A&B</b> <!channel>"


def notify(desk):
    return dict(notifying.notify(desk.store, threading.Event(), LINKS))


def later(monkeypatch, **time):
    monkeypatch.setattr(notifying, "now", lambda: clock.now() + timedelta(**time))


def test_a_failure_is_retried_and_nothing_is_repeated(desk, sinks, monkeypatch):
    monkeypatch.setenv("PUBLIC_URL", "https://watch.example.test/")
    revision = with_a_jump(desk, [ODD_NAME], make=series)
    sinks.hook_is_down = True
    assert notify(desk) == {"sent": 1, "waiting": 1}
    sinks.hook_is_down = False
    assert notify(desk) == {}
    later(monkeypatch, minutes=2)
    assert [notify(desk), notify(desk)] == [{"sent": 1}, {}]
    watch(desk, series(ODD_NAME, [calm(0)[-1] * 1.21], DAYS[-1:]))  # Much the same again.
    assert notify(desk) == {}

    [mail], [post] = sinks.mails, sinks.posts
    assert mail["Subject"] == post["title"] == f"[high] Unusual move: {ODD_NAME}, 2025-06-11"
    assert post["message"].startswith(f"{ODD_NAME} widened")
    assert "As it stood: https://watch.example.test/alerts?tab=band" in post["message"]
    assert post["message"].endswith(f"&asof=2025-06-11&revision={revision}")
    assert not any("<b>" in p.get_content() for p in mail.walk() if "html" in p.get_content_type())
    assert "secret" not in notifications.read_latest(desk.store, 9).to_csv()


def test_a_market_wide_day_is_one_message_and_a_dead_sender_is_not_repeated(
    desk, sinks, monkeypatch
):
    with_a_jump(desk, "ABCDE", "FG", make=series)
    send = notifying._send

    def die(*message):
        send(*message)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(notifying, "_send", die)
        with pytest.raises(KeyboardInterrupt):
            notify(desk)
    watch(desk, series("F", [900], DAYS[-1:]))
    assert notify(desk) == {"sent": 1}
    assert (len(sinks.mails), len(sinks.posts)) == (1, 1)
    assert "5 of 7 issuers moved that way. 5 issuers moved unusually" in sinks.posts[0]["message"]
    assert sorted(desk.panel("/alerts?tab=sent", "sent")["state"]) == ["sent", "unconfirmed"]


def test_it_gives_up_in_the_end_and_says_why(desk, monkeypatch):
    monkeypatch.setenv("NOTIFY_URLS", "not-an-address")
    with_a_jump(desk, make=series)
    outcomes = []
    for day in range(9):
        later(monkeypatch, days=day)
        outcomes += notify(desk)
    assert outcomes == ["waiting"] * 6 + ["failed"]
    assert "cannot read" in desk.panel("/alerts?tab=sent", "sent")["outcome"].item()
    assert notifications.retry_failed(desk.store) == 1
