"""Works through the uploads in the store: checks each, and imports it once it is confirmed."""

import logging
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from db import activities, audit, uploads
from db.activities import Activity
from db.store import Connection, Store
from db.uploads import WORKING, Held, HeldFile
from engine.errors import InputError
from engine.intake.checking import Checked, check_file
from engine.intake.importing import Imported, store_checked
from engine.intake.layouts.mapped import fits
from engine.intake.opening import open_file
from engine.intake.profiles import parse_profile
from engine.intake.reviews import Choices, FileReview, Review, alterations, describe
from engine.jobs.scheduler import HEARTBEAT
from engine.progress import Progress

_MAX_ATTEMPTS = 2
_SMALL_BYTES = 500_000
_log = logging.getLogger(__name__)


def take_uploads(store: Store) -> None:
    """One worker at a time, so an upload that is under way when the lock is won was dropped."""
    if not uploads.in_states(store, WORKING):
        return
    with store.lock("uploads", wait=False) as is_won:
        while is_won and (waiting := uploads.in_states(store, WORKING)):
            if held := uploads.find(store, waiting[0]):
                with audit.acting_as(held.confirmed_by or f"({held.origin})"):
                    _take(store, held)


def process_now(store: Store, upload: int, patience: float = 0.0) -> None:
    """Work in this process, unless the upload is large and a scheduler is there to take it."""
    is_small = sum(file.size for file in uploads.files(store, upload)) < _SMALL_BYTES
    if is_small or HEARTBEAT not in activities.current(store):
        worker = threading.Thread(target=take_uploads, args=(store,), daemon=True)
        worker.start()
        worker.join(patience)


def _take(store: Store, held: Held) -> None:
    last = 0.0
    last_message = ""

    def progress(message: str, fraction: float) -> None:
        nonlocal last, last_message
        if time.monotonic() - last > 0.3 or message != last_message:
            last_message = message
            last = time.monotonic()
            uploads.report_progress(store, Activity(message, fraction))

    if not uploads.move(store, held.id, [held.state], held.state, attempts=held.attempts + 1):
        return
    review = Review()
    revision = None
    chosen: dict[int, str] = {}
    try:
        if held.attempts >= _MAX_ATTEMPTS:
            raise InputError("Work on these files stopped twice, perhaps for lack of memory.")
        revision = _work(store, held, review, chosen, progress)
    except InputError as error:
        review.refuse(error)
    except Exception:
        _log.exception("The upload %d failed", held.id)
        review.refuse(InputError("These files could not be read. The server's log has the cause."))
    finally:
        uploads.report_progress(store, None)
    is_refused = review.error or any(file.error for file in review.files)
    state = "refused" if is_refused else "ready" if held.state == "checking" else "imported"
    is_unattended = held.origin == "folder" and not held.confirmed_by
    if state == "imported" and is_unattended and review.skipped:
        state = "partial"
    text = review.model_dump_json()
    uploads.move(store, held.id, [held.state], state, chosen, review=text, revision=revision)
    if state in uploads.WAITING and held.origin == "folder":
        _log.warning("A file in the watched folder waits: %s", review.first_problem)


def _work(
    store: Store, held: Held, review: Review, chosen: dict[int, str], progress: Progress
) -> int | None:
    """Fills in the review, and the choices of the files to which a saved profile is applied."""
    files = uploads.files(store, held.id)
    is_trial = held.state == "checking"
    found: list[tuple[FileReview, Checked]] = []
    for file in files:
        progress(f"Reading {file.name}", 0.35 * file.position / len(files))
        review.files.append(own := FileReview())
        content = uploads.content(store, held.id, file.position)
        try:
            checked = _check(store, file, content, chosen if is_trial else None)
            found += [(own, one) for one in checked]
        except InputError as error:
            own.refuse(error)
        del content  # Storing the rows needs the memory.
    found.sort(key=lambda pair: pair[1].table.order)  # The order of the report's parts.

    def note_alterations(connection: Connection, revision: int, parts: Sequence[Imported]) -> None:
        pairs = zip(found, parts, strict=True)
        for table in dict.fromkeys(one.table.target for (_, one), p in pairs if p.counts.changed):
            review.altered += alterations(connection, table, revision)

    parts: Sequence[Imported | None] = [None] * len(found)
    try:
        if any(own.error for own in review.files):
            return None
        report = store_checked(
            store,
            [one for _, one in found],
            ", ".join(file.name for file in files),
            lambda message, done: progress(
                "Comparing with the store" if is_trial else message, done
            ),
            dry_run=is_trial,
            inspect=note_alterations,
        )
        parts = report.parts
        review.new_issuers = report.new_issuers
        return report.revision
    finally:
        for (own, one), part in zip(found, parts, strict=True):
            own.parts.append(describe(one, part))


def _check(
    store: Store, file: HeldFile, content: bytes, chosen: dict[int, str] | None
) -> list[Checked]:
    choices = Choices.model_validate_json(file.choices)
    try:
        return check_file(file.name, content, choices.options)
    except InputError:
        # Only once, and only where a person will see the result before it is stored.
        if chosen is None or choices != Choices() or not (fit := _fitting(store, file, content)):
            raise
    chosen[file.position] = fit.model_dump_json()
    return check_file(file.name, content, fit.options)


def _fitting(store: Store, file: HeldFile, content: bytes) -> Choices | None:
    """The one saved profile that was made on a file with these headers."""
    fitting = []
    grids = {}
    for name, definition in uploads.read_profiles(store).items():
        with suppress(InputError):
            profile = parse_profile(name, definition)
            if profile.encoding not in grids:
                grids[profile.encoding] = next(open_file(file.name, content, profile.encoding))
            sheets = grids[profile.encoding]
            if all(any(fits(grid, mapping) for grid in sheets) for mapping in profile.mappings):
                fitting.append(Choices(profile=profile, profile_name=name))
    return fitting[0] if len(fitting) == 1 else None
