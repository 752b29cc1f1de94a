"""One fetch of a feed: every reply is checked, then all are stored as one import, or none."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import closing
from datetime import date, timedelta

from db import revisions
from db.clock import now
from db.store import Store, StoreError
from db.writing import Counts
from engine.errors import InputError, quoted
from engine.intake.checking import check_file
from engine.intake.column_mappings import Options
from engine.intake.feeds import switches
from engine.intake.feeds.download import AskedToWait, Downloader, Limits
from engine.intake.feeds.sources import FEEDS, Feed, Request, Window
from engine.intake.feeds.switches import Attempt
from engine.intake.importing import Upload, import_files
from engine.intake.opening import open_file
from engine.progress import Progress, silent

LIMITS = Limits()
_MAX_FILES = 60  # In one import, which bounds memory. The next fetch goes on from there.
_LONGEST_SILENCE = timedelta(7)
_log = logging.getLogger(__name__)


def _has_rows(request: Request, content: bytes) -> bool:
    """Raises InputError unless the reply is what was asked for."""
    if not content.strip():
        raise InputError(f"{request.file}: the reply is empty.")
    if re.search(rb"(?i)<(!doctype html|html|head|body)\b", content[:1000]):
        title = re.search(rb"(?is)<title>(.*?)</title>", content[:20_000])
        called = f" called {quoted(title[1].decode(errors='replace'))}" if title else ""
        raise InputError(f"{request.file}: the reply is a web page{called}, not data.")
    changed = f"{request.file}: the source may have changed its layout."
    try:
        if request.is_daily_file and content.startswith(b"PK"):
            grids = [grid for grids in open_file(request.file, content) for grid in grids]
            if all(len(grid.cells) == 1 < grid.cells.size for grid in grids):
                return False
        parts = check_file(request.file, content, Options())
    except InputError as error:
        # Advice on options is for files, and `changed` has named this one already.
        cause = error.problems[0].without_advice().sentence()
        raise InputError(f"{changed} {cause.removeprefix(request.file).lstrip(':, ')}") from error
    if other := {part.mapping.layout for part in parts} - {request.layout}:
        raise InputError(f"{changed} It reads as {min(other)}, not {request.layout}.")
    for wanted in request.expected:
        held = (p.frame.reindex(columns=list(wanted)) == list(wanted.values()) for p in parts)
        if not any(rows.all(axis=1).any() for rows in held):
            raise InputError(f"{changed} It has no values for {' '.join(wanted.values())}.")
    return True


def _download(
    feed: Feed, window: Window, stopping: threading.Event, progress: Progress
) -> list[Upload]:
    requests = list(feed.requests(window))
    uploads = []
    with closing(Downloader(LIMITS, stopping)) as downloader:
        for index, request in enumerate(requests):
            progress(f"Fetching from {feed.title}", index / len(requests))
            try:
                content = downloader.get(request.url, may_be_absent=request.is_daily_file)
            except AskedToWait as error:
                raise AskedToWait(f"{request.file}: {error}", error.seconds) from error
            except InputError as error:
                raise InputError(f"{request.file}: {error}") from error
            if content is not None and _has_rows(request, content):
                uploads.append(Upload(request.file, content))
            if len(uploads) == _MAX_FILES:
                break
    return uploads


def _import(store: Store, feed: Feed, window: Window, uploads: list[Upload]) -> str:
    if not uploads:
        last = feed.last_date(window.reader)
        if last is None or window.today - last > _LONGEST_SILENCE:
            raise InputError("The source has no file for any of the days asked for.")
        return "Nothing new."
    report = import_files(store, uploads, Options())
    if report.revision is None:
        return "Nothing new."
    counts = sum((part.counts for part in report.parts), Counts())
    more = " There may be more: fetch again." if len(uploads) == _MAX_FILES else ""
    return (
        f"{counts.added:,} rows added and {counts.changed:,} revised, as revision "
        f"{report.revision}.{more}"
    )


def _attempt(
    store: Store, feed: Feed, since: date | None, stopping: threading.Event, progress: Progress
) -> Attempt:
    window = Window(revisions.at(store), now().date(), since)
    not_before = None
    try:
        message = _import(store, feed, window, _download(feed, window, stopping, progress))
        return Attempt(at=now(), succeeded=True, message=message)
    except (InputError, StoreError) as error:
        cause = str(error).rstrip(".")
        if isinstance(error, AskedToWait):
            not_before = now() + timedelta(seconds=error.seconds)
    except Exception as error:  # Recorded too, or the scheduler would ask again at once.
        _log.exception("The feed %s failed", feed.name)
        cause = f"{type(error).__name__}: {error}"
    message = f"{cause}. Nothing was stored."
    return Attempt(at=now(), succeeded=False, message=message, not_before=not_before)


def fetch(
    store: Store, feed: Feed, since: date | None = None, progress: Progress = silent
) -> Attempt:
    """Raises InputError if the feed may not be asked now. A failure counts as an attempt."""
    if not switches.is_on(store, feed):
        raise InputError(
            f"The feed {feed.name} is off. Turn it on from the Data page, or with "
            f"`spreadwatch fetch {feed.name} --on`."
        )
    if since and since > now().date():
        raise InputError(f"{since} is in the future.")
    with switches.turn(store, feed, wait=True):
        last = switches.last_attempt(store, feed)
        if last and last.not_before and last.not_before > now():
            raise InputError(
                f"The source asked for a pause until {last.not_before:%Y-%m-%d %H:%M} UTC."
            )
        attempt = _attempt(store, feed, since, threading.Event(), progress)
        switches.record(store, feed, attempt)
    return attempt


def fetch_due(store: Store, stopping: threading.Event) -> Iterator[tuple[str, Attempt]]:
    def is_due(feed: Feed) -> bool:
        last = switches.last_attempt(store, feed)
        return last is None or last.next_due <= now()

    for feed in FEEDS.values():
        if switches.is_on(store, feed) and is_due(feed):
            with switches.turn(store, feed, wait=False) as is_free:
                if not (is_free and is_due(feed)):
                    continue
                attempt = _attempt(store, feed, None, stopping, silent)
                if stopping.is_set() and not attempt.succeeded:
                    return  # Not the source's fault, so the next scheduler tries at once.
                switches.record(store, feed, attempt)
            yield feed.name, attempt
