"""A programme's assumptions, typed in and not imported. The table's own fields check them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from db import revisions
from db.frames import DATE as DATE_TYPE
from db.schema.cover_pools import COVER_ASSUMPTIONS, COVER_POOLS
from db.store import Store
from engine.errors import InputError, quoted
from engine.intake.cells import Dialect, is_blank, is_gap
from engine.intake.edits import edit
from engine.intake.fields import DATE, Field
from engine.intake.tables.cover_pools import ASSUMPTIONS


class FieldError(ValueError):
    """A typed value that its field does not take."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(f"{field}: {cause}")
        self.field = field
        self.cause = cause


def set_assumptions(
    store: Store, issuer_id: int, programme: str, *, valid_from: str, typed: Mapping[str, str]
) -> int | None:
    """Stores the texts, by field name; a blank or absent one leaves the default in force.

    Returns the new revision, or None if nothing changed. Raises FieldError for the first bad text.
    """
    key: dict[str, Any] = {"issuer_id": issuer_id, "programme": programme}
    if not revisions.at(store).last_date(COVER_POOLS, **key):
        raise InputError("There is no such programme. Reload the page.")
    day = _read(DATE, valid_from)
    values = {field.name: _read(field, typed.get(field.name, "")) for field in ASSUMPTIONS}
    row = pd.DataFrame([values], dtype=float).assign(date=pd.Series([day], dtype=DATE_TYPE), **key)
    description = f"Set assumptions for the {programme} pool of issuer {issuer_id}"
    return edit(store, COVER_ASSUMPTIONS, row, description)


def _read(field: Field, text: str) -> Any:
    if is_blank(text) or is_gap(text):
        if field.required:
            raise FieldError(field.name, "a value is missing")
        return field.default
    try:
        return field.kind.read(text, Dialect(decimal="."))
    except ValueError as error:
        raise FieldError(field.name, f"{quoted(text)} {error}") from error
