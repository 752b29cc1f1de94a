"""A profile says how to read a layout that is not recognised.

Profiles are stored for good. A change to what a stored one means needs a new version, and
`parse_profile` must go on reading the old ones.
"""

import json
import re
from typing import Literal

from pydantic import BaseModel

from db import uploads
from db.store import Store
from engine.errors import InputError, quoted

VERSION = 1
Shape = Literal["long", "wide", "transposed"]
_NAME = re.compile(r"\w[\w .-]{0,58}\w|\w")  # It is also the name of a watched subfolder.


class Mapping(BaseModel, frozen=True, extra="forbid"):
    """How one table is cut from a sheet. The dictionaries' keys are the table's columns."""

    table: str
    shape: Shape = "long"
    sheet: str = ""  # By default, every sheet that has the headers.
    headers: tuple[str, ...] = ()  # As they were when it was made: they find the header row.
    columns: dict[str, str | int] = {}  # A header, or the position from 1 of a column with none.
    constants: dict[str, str] = {}
    units: dict[str, str] = {}
    headings: str = ""  # Wide: what the other headers say, as in "Spread {tenor}".
    cells: str = ""  # Wide and transposed: the column that the cells under them fill.


class Profile(BaseModel, frozen=True, extra="forbid"):
    version: int = VERSION
    mappings: tuple[Mapping, ...]
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    encoding: str | None = None


def parse_profile(name: str, definition: str) -> Profile:
    if json.loads(definition)["version"] > VERSION:
        raise InputError(f"The profile {name} was saved by a newer Spreadwatch; upgrade to use it.")
    return Profile.model_validate_json(definition)


def load_profile(store: Store, name: str) -> Profile:
    saved = uploads.read_profiles(store)
    if name not in saved:
        choices = f"Choose from {', '.join(saved)}" if saved else "Save one on the Data page"
        raise InputError(f"There is no profile {quoted(name)}. {choices}.")
    return parse_profile(name, saved[name])


def save_profile(store: Store, name: str, profile: Profile, *, replace: bool = False) -> None:
    """A fixed quote date is left out: tomorrow's file would overwrite today's."""
    if not _NAME.fullmatch(name):
        raise InputError("A profile's name has up to 60 letters, digits, spaces, dots and hyphens.")
    mappings = [
        mapping.model_copy(
            update={
                "constants": {n: v for n, v in mapping.constants.items() if n != "date" or "{" in v}
            }
        )
        for mapping in profile.mappings
    ]
    definition = profile.model_copy(update={"mappings": tuple(mappings)}).model_dump_json()
    if not uploads.write_profile(store, name, definition, replace=replace):
        raise InputError(f"There is already a profile {quoted(name)}. Choose another name.")
