"""The upload that the address names."""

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
from engine.intake.reviews import Choices, FileReview, Review
from engine.intake.tables import INPUT_TABLES

NATIVE_TABLES = [name for name, table in INPUT_TABLES.items() if table.is_native]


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

    def file_review(self, position: int) -> FileReview:
        """An empty one if the work stopped before this file."""
        reviews = self.review.files
        return reviews[position] if position < len(reviews) else FileReview()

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
