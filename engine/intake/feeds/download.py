"""HTTP with time-outs, a size cap and bounded retries."""

import os
import threading
import time
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

from engine.errors import InputError, quoted

_ABSENT = (403, 404)  # Amazon S3 answers 403 for a file that is not there.
_PASSING = (408, 429, 500, 502, 503, 504)
_LONGEST_HOLD_SECONDS = 7 * 86_400


@dataclass(frozen=True)
class Limits:
    silence_seconds: float = 30
    reply_seconds: float = 120
    reply_bytes: int = 50_000_000
    attempts: int = 4
    first_pause_seconds: float = 1  # It doubles.
    longest_pause_seconds: float = 60


class AskedToWait(InputError):
    def __init__(self, message: str, seconds: float) -> None:
        super().__init__(message)
        self.seconds = seconds


class _TransientError(Exception):
    """A failure that another attempt may not meet."""

    def __init__(self, cause: str, seconds: float = 0) -> None:
        super().__init__(cause)
        self.seconds = seconds


def address(url: str, mirror: str) -> str:
    """With a mirror, https://host/path is asked for as MIRROR/host/path."""
    if mirror and not mirror.startswith(("http://", "https://")):
        raise InputError("FEED_MIRROR must begin with http:// or https://.")
    return f"{mirror.rstrip('/')}/{url.removeprefix('https://')}" if mirror else url


def _retry_after(text: str) -> float:
    try:
        seconds = (
            int(text)
            if text.isdigit()
            else (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
        )
    except (TypeError, ValueError, OverflowError):
        return 0
    return min(max(seconds, 0), _LONGEST_HOLD_SECONDS)


class Downloader:
    def __init__(self, limits: Limits, stopping: threading.Event) -> None:
        self._limits = limits
        self._stopping = stopping
        self._mirror = os.environ.get("FEED_MIRROR", "").strip()
        self._client = httpx.Client(
            timeout=limits.silence_seconds,
            headers={"User-Agent": "Spreadwatch"},
            follow_redirects=False,
            trust_env=not self._mirror,  # A mirror stands in for any proxy.
        )

    def close(self) -> None:
        self._client.close()

    def get(self, url: str, *, may_be_absent: bool = False) -> bytes | None:
        """None if the file is absent and may be. Raises InputError with the cause."""
        limits = self._limits
        attempt = 0
        while not self._stopping.is_set():
            try:
                return self._once(address(url, self._mirror), may_be_absent)
            except _TransientError as failure:
                attempt += 1
                if attempt == limits.attempts or failure.seconds > limits.longest_pause_seconds:
                    if failure.seconds:
                        message = f"{failure}, and asks for a pause of {failure.seconds:,.0f} s."
                        raise AskedToWait(message, failure.seconds) from failure
                    raise InputError(f"{failure}, in {attempt} attempts.") from failure
                backoff = limits.first_pause_seconds * 2 ** (attempt - 1)
                self._stopping.wait(max(failure.seconds, backoff))
        raise InputError("stopped, since Spreadwatch is shutting down.")

    def open(self, url: str) -> AbstractContextManager[httpx.Response]:
        """The one place where a feed reaches the network."""
        return self._client.stream("GET", url)

    def _once(self, url: str, may_be_absent: bool) -> bytes | None:
        try:
            with self.open(url) as reply:
                status = reply.status_code
                answer = f"the source answered {status} {httpx.codes.get_reason_phrase(status)}"
                if may_be_absent and status in _ABSENT:
                    return None
                if status in _PASSING:
                    raise _TransientError(
                        answer, _retry_after(reply.headers.get("Retry-After", ""))
                    )
                if "Location" in reply.headers and status != 200:
                    place = quoted(reply.headers["Location"])
                    raise InputError(f"{answer}; its redirect to {place} is not followed.")
                if status != 200:
                    raise InputError(f"{answer}.")
                return self._body(reply)
        except httpx.TimeoutException as error:
            seconds = self._limits.silence_seconds
            raise _TransientError(f"the source was silent for {seconds:g} s") from error
        except httpx.HTTPError as error:
            raise _TransientError(f"the connection failed ({error})") from error
        except httpx.InvalidURL as error:
            raise InputError(f"FEED_MIRROR is not an address ({error}).") from error

    def _body(self, reply: httpx.Response) -> bytes:
        limits = self._limits
        body = bytearray()
        deadline = time.monotonic() + limits.reply_seconds
        for chunk in reply.iter_bytes():
            body += chunk
            if len(body) > limits.reply_bytes:
                raise InputError(f"the reply is larger than {limits.reply_bytes / 1e6:g} MB.")
            if time.monotonic() > deadline:
                raise InputError(f"the reply took longer than {limits.reply_seconds:g} s.")
        return bytes(body)
