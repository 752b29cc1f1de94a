"""How many rows each subject has, and from when to when: from the change log where it suffices."""

from datetime import date

import pandas as pd
import sqlalchemy as sa

from db.frames import fetch
from db.reading import Reader
from db.schema.base import Versioned
from db.schema.ledger import changes

_TOTALS = {"rows": "sum", "first_date": "min", "last_date": "max"}


def subject_counts(reader: Reader, table: Versioned, last: date | None) -> pd.DataFrame:
    """The same as reader.counts(table, [table.subject], last=last), for an input table."""
    log = changes.c
    end = last or date.max
    is_seen = sa.and_(
        log.table_name == table.name,
        log.written_in <= reader.snapshot.stamp(table),
        log.first_date <= end,
    )
    # The log cannot say which days are left once rows were taken away, or before a day in a span.
    is_unclear = sa.or_(log.rows.is_(None), log.rows < 0, log.last_date > end)
    first_date = sa.func.min(log.first_date)
    last_date = sa.func.max(log.last_date)
    totals = sa.select(
        log.subject,
        sa.func.sum(log.rows).label("rows"),
        first_date.label("first_date"),
        last_date.label("last_date"),
    ).group_by(log.subject)
    parts = []
    with reader.store.reading() as connection:
        span = connection.execute(sa.select(first_date, last_date).where(is_seen, is_unclear)).one()
        if span[0] is not None:
            begin = span[0].replace(day=1)
            stop = (span[1] + pd.offsets.MonthEnd(0)).date()
            parts.append(reader.counts(table, [table.subject], begin, min(stop, end)))
            totals = totals.where(~log.first_date.between(begin, stop))
        logged = fetch(connection, totals.where(is_seen))
    subject = logged.pop("subject").astype(table.table.c[table.subject].type.python_type)
    counts = pd.concat([*parts, logged.assign(**{table.subject: subject})])
    return counts.groupby(table.subject).agg(_TOTALS).reset_index()
