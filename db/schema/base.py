"""Tables whose rows are never overwritten."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
    }
)

Columns = Mapping[str, type[sa.types.TypeEngine[Any]]]
SOURCE_COLUMNS = ("source_id", "source_row", "source_column")


@dataclass(frozen=True, eq=False)
class Versioned:
    """A row holds from `written_in` until `replaced_in`.

    These count revisions in an input table, and pricing runs in a result table.
    """

    table: sa.Table
    key: tuple[str, ...]
    values: tuple[str, ...]
    subject: str  # The key column by which changes are logged and histories are read.
    is_result: bool
    is_internal: bool = False  # It repeats other tables in a faster form, and is not exported.
    has_histories: bool = False

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def columns(self) -> tuple[str, ...]:
        return self.key + self.values

    @property
    def is_dated(self) -> bool:
        return self.key[0] == "date"


TABLES: dict[str, Versioned] = {}


def public_tables() -> list[str]:
    return sorted(name for name, table in TABLES.items() if not table.is_internal)


def versioned(
    name: str,
    key: Columns,
    values: Columns,
    *,
    subject: str,
    is_result: bool = False,
    is_internal: bool = False,
    has_histories: bool = False,
) -> Versioned:
    """has_histories adds an index for reading one subject, which doubles the time to write."""
    sources = () if is_result else SOURCE_COLUMNS
    table = sa.Table(
        name,
        metadata,
        *(sa.Column(column, kind, primary_key=True) for column, kind in key.items()),
        sa.Column("written_in", sa.Integer, primary_key=True),
        sa.Column("replaced_in", sa.Integer),
        *(sa.Column(column, kind) for column, kind in values.items()),
        *(sa.Column(column, sa.Integer) for column in sources),
        sqlite_with_rowid=False,  # Rows of one date then lie together.
    )
    TABLES[name] = Versioned(
        table,
        key=tuple(key),
        values=tuple(values),
        subject=subject,
        is_result=is_result,
        is_internal=is_internal,
        has_histories=has_histories,
    )
    if has_histories:
        sa.Index(None, table.c[subject], table.c.date)
    return TABLES[name]
