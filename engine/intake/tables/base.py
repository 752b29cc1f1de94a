"""What an input table is: its columns, its checks, and how its rows reach the store."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from db.frames import conform
from db.reading import read_rows
from db.schema.base import Versioned
from db.store import Connection
from db.writing import Counts, upsert
from engine.errors import InputError, quoted
from engine.intake.column_mappings import ColumnMapping, Parsed
from engine.intake.fields import Field
from engine.intake.issuer_resolver import IssuerResolver


@dataclass(frozen=True)
class Writer:
    """One sheet's way into the store, inside the import's transaction."""

    connection: Connection
    revision: int
    resolver: IssuerResolver
    mapping: ColumnMapping
    advance: Callable[[int], None]

    def stored(self, table: Versioned, **where: Any) -> pd.DataFrame:
        return read_rows(self.connection, table, self.revision, **where)

    def with_issuer_ids(self, table: Versioned, frame: pd.DataFrame) -> pd.DataFrame:
        if "issuer_id" not in frame:
            frame = frame.assign(issuer_id=self.resolver.ids(frame["issuer"], frame))
        self._refuse_two_spellings(table, frame)
        return frame

    def upsert(self, table: Versioned, frame: pd.DataFrame) -> Counts:
        if "issuer" in frame:
            frame = self.with_issuer_ids(table, frame)
        return upsert(self.connection, table, self.revision, frame, self.advance)

    def _refuse_two_spellings(self, table: Versioned, frame: pd.DataFrame) -> None:
        """Repeated keys that only show once names have become ids."""
        if frame["issuer"].nunique() > frame["issuer_id"].nunique():
            key = list(table.key)
            if len(clashes := frame[frame.duplicated(key, keep=False)].sort_values(key)):
                first = clashes.iloc[0]
                second = clashes.iloc[1]
                raise InputError(
                    f"{self.mapping.grid.at(second['source_row'] - 1)} (issuer): row "
                    f"{first['source_row']} has the same key, since {quoted(first['issuer'])} "
                    f"and {quoted(second['issuer'])} are one issuer."
                )

    def keep_absent_columns(self, table: Versioned, frame: pd.DataFrame) -> pd.DataFrame:
        """A file that lacks a column leaves it as stored; a blank cell clears it."""
        absent = [
            name for name in table.values if name in frame and name not in self.mapping.columns
        ]
        key = list(table.key)
        kept = conform(frame, table.table, key).merge(self.stored(table)[key + absent], how="left")
        return frame.assign(**{name: kept[name].to_numpy() for name in absent})


@dataclass(frozen=True)
class InputTable:
    name: str
    target: Versioned
    fields: Sequence[Field]
    key: Sequence[str]
    order: int = 50  # Within one import, tables that others refer to are written first.
    quotes: Sequence[str] = ()  # A row needs one of these columns.
    blank_is_gap: bool = False
    is_native: bool = True
    check: Callable[[Parsed], None] = lambda parsed: None
    write: Callable[[Writer, pd.DataFrame], Counts] | None = None
