"""A folder whose new and changed files are imported. Nothing in it is moved or written."""

import hashlib
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from db import uploads
from db.store import Store
from engine.errors import InputError
from engine.intake import limits
from engine.intake.archives import is_litter
from engine.intake.profiles import load_profile
from engine.intake.reviews import Choices, Review
from engine.jobs.uploads import take_uploads
from engine.jobs.waiting_files import record_waiting_files

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".zip", ".xml", ".json")
_TICK_SECONDS = 0.25
_LOOK_SECONDS = 10
_log = logging.getLogger(__name__)


class Watcher:
    def __init__(self, store: Store, folder: Path, *, skip_bad: bool = True) -> None:
        self._skip_bad = skip_bad
        self._store = store
        self._folder = folder
        self._seen: dict[Path, tuple[int, int]] = {}
        self._taken: dict[Path, tuple[int, int]] = {}

    def look(self) -> None:
        """A file is taken once two looks find it the same: by then it has been written."""
        before = self._seen
        self._seen = dict(self._files())
        settled = [p for p, s in self._seen.items() if before.get(p) == s != self._taken.get(p)]
        with self._store.lock("folder", wait=True):
            for path in sorted(settled, key=lambda path: (self._seen[path][0], path)):
                try:
                    self._take(path)
                    self._taken[path] = self._seen[path]
                except OSError as error:
                    _log.warning("Cannot read %s: %s", path, error.strerror)

    def _files(self) -> Iterator[tuple[Path, tuple[int, int]]]:
        subfolders = (self._folder / name for name in uploads.read_profiles(self._store))
        for folder in (self._folder, *filter(Path.is_dir, subfolders)):
            for path in folder.iterdir():
                if path.suffix.lower() in _SUFFIXES and not is_litter(path.name) and path.is_file():
                    status = path.stat()
                    yield path, (status.st_mtime_ns, status.st_size)

    def _take(self, path: Path) -> None:
        name = path.relative_to(self._folder).as_posix().encode(errors="replace").decode()
        content = b""
        choices = Choices(skip_bad=self._skip_bad)
        review = Review()
        try:
            limits.check_size(name, path.stat().st_size)
            content = path.read_bytes()
            if path.parent != self._folder:
                profile = load_profile(self._store, path.parent.name)
                choices = Choices(
                    profile=profile, profile_name=path.parent.name, skip_bad=self._skip_bad
                )
        except InputError as error:
            review.refuse(error)
        if uploads.last_from_folder(self._store, name) == hashlib.sha256(content).hexdigest():
            return
        sent = [(name, content, choices.model_dump_json())]
        state = "refused" if review.error else "importing"
        upload = uploads.add(self._store, "folder", state, sent)
        if review.error:
            uploads.move(
                self._store, upload, ["refused"], "refused", review=review.model_dump_json()
            )


@contextmanager
def taking_files(store: Store, folder: Path | None, *, skip_bad: bool = True) -> Iterator[None]:
    """Take uploads, and the folder's files, for as long as the block runs."""
    stopping = threading.Event()
    watcher = Watcher(store, folder, skip_bad=skip_bad) if folder else None

    def work() -> None:
        next_look = 0.0
        while not stopping.wait(_TICK_SECONDS):
            try:
                if is_due := time.monotonic() >= next_look:
                    next_look = time.monotonic() + _LOOK_SECONDS
                if watcher and is_due:
                    watcher.look()
                take_uploads(store)
                if is_due:
                    record_waiting_files(store)
            except Exception as error:  # A share or the store may be away for a while.
                _log.warning("Cannot take in files: %s", error)

    threading.Thread(target=work, daemon=True).start()
    try:
        yield
    finally:
        stopping.set()
