"""The watched folder's files that wait, whole or in part, until they are mended."""

from datetime import date
from typing import Any

import pandas as pd

from db import revisions, uploads
from db.reading import Reader, read_rows
from db.schema.alerts import WAITING_FILES
from db.schema.base import TABLES
from db.store import Store
from db.uploads import WAITING, Held
from db.writing import supersede
from engine.intake.issuer_resolver import IssuerResolver
from engine.intake.reviews import Part, Review


def _review(held: Held) -> Review:
    return Review.model_validate_json(held.review or "{}")


def _is_stored_since(reader: Reader, part: Part, key: dict[str, str], revision: int) -> bool:
    """Whether a later import brought the row that was skipped."""
    table = TABLES[part.table]
    where = dict[str, Any](key)
    with reader.store.reading() as connection:
        if "issuer" in where:
            resolver = IssuerResolver(connection, reader.snapshot.inputs)
            where["issuer_id"] = resolver.id_of(where.pop("issuer"))
        if set(where) != set(table.key):
            return False
        if table.is_dated:
            where["date"] = date.fromisoformat(where["date"])
        rows = read_rows(connection, table, reader.snapshot.inputs, ["written_in"], **where)
    return bool((rows["written_in"] > revision).any())


def _is_mended(reader: Reader, held: Held) -> bool:
    """By a later version of the file, or by other imports of all its skipped rows.

    A file that is overwritten each day mends an earlier one only if it covers the same dates.
    """
    name = uploads.files(reader.store, held.id)[0].name
    dates = {day for part in _review(held).parts for day in part.dates.split(" to ") if day}
    for later in uploads.later_from_folder(reader.store, held.id, name):
        spans = [part.dates.split(" to ") for part in _review(later).parts]
        covers = all(any(span[0] <= day <= span[-1] for span in spans) for day in dates)
        if later.state in ("imported", "partial") and covers:
            return True
    return held.state == "partial" and all(
        len(part.bad_rows) == part.counts["skipped"]
        and all(_is_stored_since(reader, part, key, held.revision or 0) for key in part.bad_rows)
        for part in _review(held).parts
    )


def _problem(store: Store, held: Held) -> dict[str, Any]:
    review = _review(held)
    return {
        "upload": held.id,
        "noticed": pd.Timestamp(date.today()),
        "file": uploads.files(store, held.id)[0].name,
        "cause": review.first_problem,
        "rows_waiting": review.skipped if held.state == "partial" else 0,
    }


def record_waiting_files(store: Store) -> None:
    """Clears those that are mended, and stores the rest for the next run to raise."""
    with store.lock("folder", wait=True):
        _record(store)


def _record(store: Store) -> None:
    reader = revisions.at(store)
    waiting = {}
    for upload in uploads.in_states(store, WAITING):
        if (held := uploads.find(store, upload)) and held.origin == "folder":
            if _is_mended(reader, held):
                uploads.move(store, upload, WAITING, "mended")
            else:
                waiting[upload] = held
    known = set(reader.rows(WAITING_FILES, ["upload"])["upload"])
    if known == set(waiting):
        return
    new = pd.DataFrame([_problem(store, held) for held in waiting.values() if held.id not in known])
    with store.writing() as connection:
        revision = revisions.begin(connection, "edit", f"Files that wait: {len(waiting):,}")
        stored = read_rows(connection, WAITING_FILES, revision, ["upload", "written_in"])
        supersede(connection, WAITING_FILES, revision, stored[~stored["upload"].isin(waiting)], new)
