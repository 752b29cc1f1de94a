import json
import logging
import sys

from dashboard.runtime.logs import Lines


def test_a_line_is_json_without_secrets(monkeypatch):
    monkeypatch.setenv("SECRET_KEY", "the-cookie-key")
    monkeypatch.setenv("DATABASE_URL", "postgres://desk:data%2Fbase@db/x")
    monkeypatch.setenv("NOTIFY_URLS", "slack://hook-one, json://hook-two")
    try:
        raise ValueError(f"the-cookie-key data/base json://hook-two redis://:other@x sw_{'a' * 43}")
    except ValueError:
        record = logging.LogRecord("x", logging.ERROR, "", 0, "two\nlines", (), sys.exc_info())
    [line] = Lines().format(record).splitlines()
    assert json.loads(line)["message"].endswith("ValueError: *** *** *** redis://:***@x ***")
