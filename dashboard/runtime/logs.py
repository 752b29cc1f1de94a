"""Logs: lines for a person at a terminal, JSON for anything else. Secrets are struck out."""

import logging.config
import os
import re
import sys
import time
from datetime import UTC, datetime
from typing import Any
from urllib.parse import unquote

import orjson

_SECRET_NAMES = re.compile(r"SECRET|PASSWORD|TOKEN|_KEY$|^NOTIFY_URLS$")
_URL_PASSWORD = re.compile(r"(://[^/\s:@]*:)([^/\s]+)@")
_TOKEN = re.compile(r"sw_[\w-]{43}")
_SHORTEST_SECRET = 6  # Anything shorter would strike out ordinary words.
_LEVELS = {
    "engine": "INFO",
    "dashboard": "INFO",
    "gunicorn.error": "INFO",
    "gunicorn.access": "ERROR",  # It logs whole addresses; log_request does not.
    "waitress.queue": "ERROR",
}


def _secrets() -> list[str]:
    found = []
    for name, value in os.environ.items():
        if _SECRET_NAMES.search(name):
            found += [value, *re.split(r"[\s,]+", value)]
        found += [unquote(password) for _, password in _URL_PASSWORD.findall(value)]
    return sorted((text for text in found if len(text) >= _SHORTEST_SECRET), key=len, reverse=True)


class Lines(logging.Formatter):
    def __init__(self) -> None:
        super().__init__()
        self._secrets = _secrets()
        self._is_json = not sys.stderr.isatty()

    def _struck_out(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return _TOKEN.sub("***", _URL_PASSWORD.sub(r"\1***@", text))

    def format(self, record: logging.LogRecord) -> str:
        message = self._struck_out(super().format(record))
        if not self._is_json:
            return f"{time.strftime('%H:%M:%S', time.localtime(record.created))} {message}"
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "message": message.encode(errors="replace").decode(),
        }
        return orjson.dumps(entry | getattr(record, "fields", {})).decode()


def logging_settings() -> dict[str, Any]:
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"lines": {"()": Lines}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "lines"}},
        "root": {"level": "WARNING", "handlers": ["stderr"]},
        "loggers": {
            name: {"level": level, "handlers": [], "propagate": True}
            for name, level in _LEVELS.items()
        },
    }


def start_logging() -> None:
    logging.config.dictConfig(logging_settings())
    logging.captureWarnings(True)
