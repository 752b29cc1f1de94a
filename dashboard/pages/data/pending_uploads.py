"""The upload that the address names."""

import re
from dataclasses import dataclass
from typing import Any

from dashboard.components.inputs import last_input
from dashboard.state import Id, State
from dashboard.view import NoData, View, link
from db import revisions, uploads
from db.reading import Reader
from db.store import Store
from db.uploads import Held, HeldFile
from engine.intake.profiles import Shape
from engine.intake.reviews import Choices, Review
from engine.intake.tables import INPUT_TABLES

NATIVE_TABLES = [name for name, table in INPUT_TABLES.items() if table.is_native]
# The engine's messages name the command line's options; the page has settings for the same.
_REMEDIES = (
    (r"give --decimal point or comma", "choose the decimal mark below"),
    (r"give --date-order dmy, mdy or ymd", "choose the date order below"),
    (r"Name the table with --as .*Data page\.", "Map its columns to say what they hold."),
    (r"Use --map COLUMN=HEADER or --set COLUMN=VALUE\.", "Map its columns to say what they hold."),
    (r"Use --set (\w+)=VALUE\.", r"Give the \1 below."),
    (r"If so, give --unit (\w+)=.*", r"Choose the unit of \1 below, even if it is its own."),
    (r"give --unit (\w+)=\w+", r"choose the unit of \1 below"),
    (r"--encoding names another code page", "another code page can be named below"),
    (r"code page, perhaps --encoding", "code page below, perhaps"),
    (r"(?m)^--(?:set|unit) (\w+):", r"The \1 that was given:"),
    (r"leave out --as and --map", "clear the table below"),
    (r"(?m)^--encoding:", "Code page:"),
    (r"`spreadwatch set-unit[^`]*`", "the Names and units tab"),
)


class ImportState(State, frozen=True):
    upload: Id | None = None
    file: Id | None = None
    step: str = ""
    table: str = ""
    shape: Shape | None = None
    sheet: str = ""
    header: Id | None = None


@dataclass(frozen=True)
class Pending:
    held: Held
    files: list[HeldFile]
    review: Review

    def choices(self, position: int) -> Choices:
        return Choices.model_validate_json(self.files[position].choices)

    def link(self, **query: Any) -> str:
        return link("/data", upload=self.held.id, **query)

    def chosen_file(self, wanted: int | None) -> int:
        """By default the first that needs attention."""
        if wanted is not None and wanted < len(self.files):
            return wanted
        return next((i for i, file in enumerate(self.review.files) if file.error), 0)


def read_pending(store: Store, upload: int | None) -> Pending | None:
    if upload is None or not (held := uploads.find(store, upload)):
        return None
    review = Review.model_validate_json(held.review or "{}")
    return Pending(held, uploads.files(store, upload), review)


def pending_of(view: View[ImportState]) -> Pending:
    if not (pending := read_pending(view.reader.store, view.state.upload)):
        raise NoData("There is no such upload.")
    return pending


def latest_inputs(view: View[Any]) -> Reader:
    """Unlike the view's own reader, it sees what is not priced yet."""
    return revisions.at(view.reader.store, last_input(view))


def for_page(message: str) -> str:
    for pattern, remedy in _REMEDIES:
        message = re.sub(pattern, remedy, message)
    return message
