"""A store, from a notebook or a script."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd

from dashboard.alert_links import LINKS
from dashboard.runtime.environment import open_store
from db import audit, revisions
from db.store import Store as Database
from engine.errors import InputError
from engine.export.filters import filtered_table
from engine.export.spreadsheets import marked
from engine.intake.column_mappings import Options
from engine.intake.importing import Report, Upload, import_files, read_upload
from engine.intake.profiles import load_profile
from engine.jobs.runner import run_pricing
from spreadwatch import _screens
from spreadwatch._arguments import Day, as_day, as_texts, one_of
from spreadwatch._frames import as_upload

_DECIMAL_MARKS = {"point": ".", "comma": ","}
_DATE_ORDERS = ("dmy", "mdy", "ymd")


class PricingError(Exception):
    """An analytic failed. The others' results are published, as `revision`."""

    def __init__(self, message: str, revision: int) -> None:
        super().__init__(message)
        self.revision = revision


@dataclass(frozen=True)
class ImportResult:
    """What an import did, or in a dry run would do. The counts are of rows."""

    revision: int | None  # None if the store did not change.
    added: int
    changed: int
    unchanged: int
    skipped: int
    notes: tuple[str, ...]  # Such as the rows that are held, and the columns that were not used.


def _result(report: Report) -> ImportResult:
    parts = report.parts
    return ImportResult(
        revision=report.revision,
        added=sum(part.counts.added for part in parts),
        changed=sum(part.counts.changed for part in parts),
        unchanged=sum(part.counts.unchanged for part in parts),
        skipped=sum(part.skipped for part in parts),
        notes=tuple(f"{part.file}: {note}" for part in parts for note in part.notes),
    )


def _by_column(given: Mapping[str, Any] | None) -> dict[str, str]:
    return {name.strip().lower(): str(value) for name, value in (given or {}).items()}


class Store:
    """Quotes and their results. `spreadwatch.open` makes one, and `with` closes it."""

    def __init__(self, url: str | None = None) -> None:
        self._database = open_store() if url is None else Database(url)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        """Give up the connections to the database."""
        self._database.close()

    @property
    def revision(self) -> int:
        """The latest. Every import, edit and pricing run makes one."""
        return revisions.at(self._database).snapshot.revision

    def import_file(
        self,
        *paths: str | PathLike[str],
        table: str | None = None,
        set: Mapping[str, Any] | None = None,
        map: Mapping[str, str] | None = None,
        unit: Mapping[str, str] | None = None,
        profile: str | None = None,
        dry_run: bool = False,
        skip_bad: bool = False,
        decimal: Literal["point", "comma"] | None = None,
        date_order: Literal["dmy", "mdy", "ymd"] | None = None,
        encoding: str | None = None,
    ) -> ImportResult:
        """Import CSV, Excel or zip files, all or none, as one revision.

        The keywords are the options of `spreadwatch import`, with `table` for `--as`. `set`, `map`
        and `unit` give a value, a header and a unit by column. Raises InputError, which names the
        row, the column and the cause, and then stores nothing.
        """
        if not paths:
            raise InputError("Name at least one file.")
        options = Options(
            table=table,
            constants=_by_column(set),
            headers=_by_column(map),
            units=_by_column(unit),
            profile=None if profile is None else load_profile(self._database, profile),
            dry_run=dry_run,
            skip_bad=skip_bad,
            decimal=decimal and _DECIMAL_MARKS[one_of("decimal", decimal, _DECIMAL_MARKS)],
            date_order=date_order and one_of("date_order", date_order, _DATE_ORDERS),
            encoding=encoding,
        )
        return self._import([read_upload(Path(path)) for path in paths], options)

    def import_frame(
        self,
        frame: pd.DataFrame,
        table: str,
        *,
        set: Mapping[str, Any] | None = None,
        unit: Mapping[str, str] | None = None,
        dry_run: bool = False,
        skip_bad: bool = False,
    ) -> ImportResult:
        """Import a frame with an input table's columns. It is checked as a file would be."""
        options = Options(
            table=table,
            constants=_by_column(set),
            units=_by_column(unit),
            decimal=".",
            dry_run=dry_run,
            skip_bad=skip_bad,
        )
        return self._import([as_upload(frame, f"{table} frame")], options)

    def _import(self, uploads: Iterable[Upload], options: Options) -> ImportResult:
        with audit.acting_as(audit.local_user("Python")):
            return _result(import_files(self._database, list(uploads), options))

    def run(self) -> int:
        """Price whatever is stale, and return the revision. Raises PricingError if any fails."""
        report = run_pricing(self._database)
        if failures := [f"{step.analytic}: {step.error}" for step in report.steps if step.error]:
            raise PricingError("\n".join(failures), report.revision)
        return report.revision

    def table(
        self,
        name: str,
        /,
        revision: int | None = None,
        *,
        start: Day | None = None,
        end: Day | None = None,
        **filters: Any,
    ) -> pd.DataFrame:
        """Any input or result table, with the columns of `spreadwatch export`.

        `start` and `end` bound its dates, both included. Each other keyword names a column, and
        gives the value or list of values to keep; None keeps blanks.
        """
        reader = revisions.at(self._database, revision)
        texts = {column: as_texts(wanted) for column, wanted in filters.items()}
        chunks = list(
            filtered_table(
                reader,
                name,
                first=_optional(start),
                last=_optional(end),
                filters=texts,
                links=LINKS,
            )
        )
        rows = pd.concat([chunk for chunk in chunks if len(chunk)] or chunks[:1], ignore_index=True)
        return marked(rows, revisions.holds(reader, simulated=True))

    def monitor(
        self,
        *,
        asof: Day | None = None,
        revision: int | None = None,
        tenor: str = "5Y",
        spread: _screens.Spread = "z",
    ) -> pd.DataFrame:
        """Every instrument's latest spread and its changes, as on the spread monitor.

        `tenor` is that of the CDS, and `spread` that of the bonds. A row with a reason under
        `left_out` counts in no index.
        """
        reader = revisions.published(self._database, revision)
        return _screens.monitor(reader, _optional(asof), tenor, spread)

    def basis(
        self, issuer: str | None = None, *, asof: Day | None = None, revision: int | None = None
    ) -> pd.DataFrame:
        """Each unsecured bond's latest basis: its issuer's CDS spread less its own z-spread."""
        reader = revisions.published(self._database, revision)
        return _screens.basis(reader, _optional(asof), issuer)

    def relative_value(
        self,
        market: str | None = None,
        *,
        asof: Day | None = None,
        revision: int | None = None,
        peers: _screens.Peers | None = None,
        spread: _screens.Spread = "z",
    ) -> pd.DataFrame:
        """Each spread against a curve through its peers', cheapest first, as on Rich or cheap.

        `market` is a kind of bond, or `cds`. Without it and `peers`, the page's defaults apply.
        """
        reader = revisions.published(self._database, revision)
        return _screens.relative_value(reader, _optional(asof), market, peers, spread)


def _optional(day: Day | None) -> date | None:
    return None if day is None else as_day(day)


def open(url: str | None = None) -> Store:
    """Open a store, and create or migrate it as needed.

    `url` is `sqlite:///FILE` or `postgresql://...`. Without it, the store is that of the
    `spreadwatch` command: DATABASE_URL, or else the one in the user's data folder.
    """
    return Store(url)
