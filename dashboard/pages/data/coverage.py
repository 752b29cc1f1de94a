"""The Coverage tab: what each table holds, and what has stopped arriving."""

from datetime import date

import numpy as np
import pandas as pd

from dashboard.components.grid import Column, grid
from dashboard.components.inputs import last_input
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.data.pending_uploads import latest_inputs
from dashboard.state import State
from dashboard.view import NoData, View, issuer_link
from db.coverage import subject_counts
from db.reading import Reader
from db.schema.base import Versioned
from db.schema.market import BONDS, CURVES, ISSUERS, RATINGS
from engine.intake.tables import INPUT_TABLES
from engine.market.arrays import days
from engine.models.spread_moves import weekdays_between

_TABLES = list(dict.fromkeys(table.target for table in INPUT_TABLES.values() if table.is_native))
_LATE_WEEKDAYS, _MAX_ROWS = 5, 2000


def _weekdays(first: "pd.Series[pd.Timestamp]", last: date) -> np.ndarray:
    return np.maximum(weekdays_between(days(first), int(days([last])[0])), 0)


def _lines_of(reader: Reader, table: Versioned, asof: date | None) -> pd.DataFrame:
    by = ["currency", "kind", "name"] if table is CURVES else [table.subject]
    lines = (
        reader.counts(table, by, last=asof)
        if table is CURVES
        else subject_counts(reader, table, asof)
    )
    if by == ["issuer_id"]:
        names = reader.rows(ISSUERS).set_index("issuer_id")["issuer"]
        links = [issuer_link(one) if one else "" for one in lines["issuer_id"]]
        lines = lines.assign(subject=lines["issuer_id"].map(names), _href=links)
    else:
        keys = lines[by].to_numpy()
        lines = lines.assign(subject=[" ".join(map(str, key)).strip() for key in keys], _href="")
    if lines.empty:
        return lines
    last = lines["last_date"].max().date()
    # Ratings come when they come, a quarterly line is not late after a week, and bonds mature.
    pace = (
        _weekdays(lines["first_date"], last) - _weekdays(lines["last_date"], last)
    ) / np.maximum(lines["rows"] - 1, 1)
    behind = _weekdays(lines["last_date"], last)
    is_late = (behind > np.maximum(_LATE_WEEKDAYS, 2 * pace)) & (table is not RATINGS)
    if by == ["isin"]:
        bonds = reader.rows(BONDS, ["isin", "issuer_id", "maturity"])
        terms = bonds.merge(reader.rows(ISSUERS, ["issuer_id", "issuer"])).set_index("isin")
        terms = terms.reindex(lines["isin"]).set_axis(lines.index)
        is_late &= ~(terms["maturity"].to_numpy() <= np.datetime64(last))
        named = zip(terms["issuer"].fillna(""), lines["isin"], strict=True)
        lines = lines.assign(
            subject=[" ".join(parts).strip() for parts in named],
            _href=[issuer_link(one, tab="bonds") if one > 0 else "" for one in terms["issuer_id"]],
        )
    return lines.assign(table=table.name, behind=behind, is_late=is_late)


def _lines(view: View[State]) -> dict[str, pd.DataFrame]:
    reader, asof = latest_inputs(view), view.state.asof
    return view.cached(
        lambda: {t.name: _lines_of(reader, t, asof) for t in _TABLES if t.is_dated},
        *("coverage", reader.snapshot.inputs, asof),
    )


def _moment(view: View[State]) -> object:
    return last_input(view), date.today()


def _tables(view: View[State]) -> pd.DataFrame:
    dated, rows = _lines(view), []
    for table in _TABLES:
        row: dict[str, object] = {"table": table.name, "rows": 0}
        if not table.is_dated:
            subjects = latest_inputs(view).rows(table, [table.subject])[table.subject]
            row |= {"rows": len(subjects), "subjects": subjects.nunique() or None}
        elif len(lines := dated[table.name]):
            row |= {
                "rows": lines["rows"].sum(),
                "subjects": len(lines),
                "first_date": lines["first_date"].min(),
                "last_date": lines["last_date"].max(),
                "age": _weekdays(lines["last_date"], view.state.asof or date.today()).min(),
                "stopped": lines["is_late"].sum(),
            }
        rows.append(row)
    frame = pd.DataFrame(rows).reindex(columns=[column.field for column in _TABLE_COLUMNS])
    if not frame["rows"].any():
        raise view.nothing("imports", *(table.name for table in _TABLES))
    return frame.sort_values("rows", ascending=False, kind="stable")


def _stopped(view: View[State]) -> pd.DataFrame:
    late = [lines[lines["is_late"]] for lines in _lines(view).values() if len(lines)]
    if not any(map(len, late)):
        raise NoData("Nothing has stopped while the rest of its table went on.")
    rows = pd.concat(late).sort_values("behind", kind="stable").head(_MAX_ROWS)
    return rows[[*(column.field for column in _STOPPED_COLUMNS), "_href"]]


_TABLE_COLUMNS = (
    Column("table", "Table", width=150),
    Column("rows", "Rows", "number", 0),
    Column("subjects", "Subjects", "number", 0, hint="Issuers, bonds, curves or series"),
    Column("first_date", "From", "date"),
    Column("last_date", "To", "date"),
    Column("age", "Weekdays old", "number", 0, hint="On the as-of date, or today"),
    Column("stopped", "Stopped", "number", 0, hint="Subjects listed below"),
)
_STOPPED_COLUMNS = (
    Column("table", "Table", width=110),
    Column("subject", "Subject", width=300, link="_href"),
    Column("rows", "Rows", "number", 0),
    Column("first_date", "From", "date"),
    Column("last_date", "To", "date"),
    Column("behind", "Weekdays behind", "number", 0),
)
_PANELS = (
    Panel(
        "coverage",
        "What the store holds",
        "",
        "Every input table up to the as-of date, including imports that are not priced yet.",
        _tables,
        lambda rows, view: grid("coverage", rows, _TABLE_COLUMNS),
        "table",
        is_live=True,
        changes_with=_moment,
    ),
    Panel(
        "stopped",
        "What has stopped arriving",
        "the most recent first",
        f"Subjects that are over {_LATE_WEEKDAYS} weekdays behind the rest of their table, and "
        "over twice their own usual interval. Matured bonds and ratings are not listed.",
        _stopped,
        lambda rows, view: grid("stopped", rows, _STOPPED_COLUMNS),
        "table",
        is_live=True,
        changes_with=_moment,
    ),
)

TABS = [Tab("coverage", "Coverage", 12, State, lambda view: _PANELS)]
