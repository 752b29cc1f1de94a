"""The Unpriced quotes tab: every failure and caveat, with its reason."""

from collections.abc import Iterable
from datetime import date

import pandas as pd

from dashboard.components.controls import Control, as_options
from dashboard.components.explanation_links import cds_items, explanation_link
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import NoData, View, link
from db import runs
from db.frames import each_row
from db.schema.base import Versioned
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS, STATUS_COUNTS
from db.schema.tranches import CORRELATIONS
from engine.analytics.quotes.status_counts import COUNTED, count_statuses
from engine.analytics.spreads.levels import read_bonds
from engine.analytics.statuses import CAVEATS, FAILURES, MEANINGS

_MAX_ROWS = 1000
_NAMES = {
    CDS_HAZARDS.name: "CDS",
    BOND_SPREADS.name: "Bonds over {}s",
    CORRELATIONS.name: "Tranches",
}


class UnpricedState(State, frozen=True):
    status: str | None = None


def _by_day(view: View[UnpricedState]) -> pd.DataFrame:
    def read() -> pd.DataFrame:
        reader, asof = view.reader, view.state.asof
        if runs.is_current(reader, STATUS_COUNTS):
            return reader.rows(STATUS_COUNTS, last=asof)
        # The run is from before these counts were stored.
        return pd.concat([count_statuses(reader, table, None, asof) for table in COUNTED])

    return view.cached(read, "status counts", view.state.asof)


def _counts(view: View[UnpricedState]) -> pd.DataFrame:
    groups = _by_day(view).groupby(["results", "curve", "status"], as_index=False)
    counts = groups.agg(
        rows=("quotes", "sum"), first_date=("date", "min"), last_date=("date", "max")
    )
    kinds = zip(counts.pop("results"), counts.pop("curve"), strict=True)
    counts["quotes"] = [_NAMES[results].format(curve) for results, curve in kinds]
    if counts.empty:
        raise view.nothing("priced quotes", "cds_quotes", "bond_quotes", "tranche_quotes")
    status = counts["status"]
    counts = counts.assign(
        meaning=status.map(MEANINGS),
        _href=[link("/data", tab="unpriced", status=s) for s in status],
    )
    return counts.sort_values(
        "status", key=lambda names: names.map([*FAILURES, *CAVEATS, "ok"].index), kind="stable"
    )


def _latest(view: View[UnpricedState], table: Versioned) -> pd.DataFrame:
    wanted = [view.state.status] if view.state.status else list(FAILURES)
    counts = _by_day(view).sort_values("date", ascending=False)
    counts = counts[(counts["results"] == table.name) & counts["status"].isin(wanted)]
    days = counts["date"][counts["quotes"].cumsum() - counts["quotes"] < _MAX_ROWS].unique()
    return view.reader.latest_rows(table, _MAX_ROWS, date.max, date=days, status=wanted)


def _explained(view: View[UnpricedState], rows: pd.DataFrame, items: Iterable[str]) -> pd.DataFrame:
    links = [
        explanation_link(row.issuer_id, item, asof=row.date) if pd.notna(row.issuer_id) else ""
        for row, item in zip(each_row(rows), items, strict=True)
    ]
    return rows.assign(name=rows["issuer_id"].map(view.issuers["issuer"]), _href=links)


def _cds(view: View[UnpricedState]) -> pd.DataFrame:
    rows = _latest(view, CDS_HAZARDS)
    return _explained(view, rows, cds_items(rows)).assign(
        instrument="CDS " + rows["tenor"] + " " + rows["currency"]
    )


def _bonds(view: View[UnpricedState]) -> pd.DataFrame:
    rows = _latest(view, BOND_SPREADS).merge(
        read_bonds(view.reader)[["isin", "issuer_id"]], how="left"
    )
    return _explained(view, rows, rows["isin"]).assign(
        instrument=rows["isin"] + " over " + rows["curve"] + "s"
    )


def _tranches(view: View[UnpricedState]) -> pd.DataFrame:
    rows = _latest(view, CORRELATIONS).rename(columns={"index": "name"})
    return rows.assign(
        instrument=[
            f"Tranche {row.attach_pct:g}–{row.detach_pct:g}% {row.tenor}" for row in each_row(rows)
        ],
        _href=[
            link("/correlation", index=row.name, tenor=row.tenor, asof=row.date)
            for row in each_row(rows)
        ],
    )


def _quotes(view: View[UnpricedState]) -> pd.DataFrame:
    if not (found := [rows for read in (_cds, _bonds, _tranches) if len(rows := read(view))]):
        raise NoData(
            "No quote has this status." if view.state.status else "No quote has failed to price."
        )
    rows = pd.concat(found, ignore_index=True).sort_values("date", ascending=False, kind="stable")
    return rows.head(_MAX_ROWS).reindex(
        columns=[*(column.field for column in _QUOTE_COLUMNS), "_href"]
    )


_COUNT_COLUMNS = (
    Column("status", "Status", "status", width=140, link="_href"),
    Column("quotes", "Quotes", width=156),
    Column("rows", "Rows", "number", 0),
    Column("last_date", "Latest", "date", width=90),
    Column("meaning", "Meaning", width=576),
)
_QUOTE_COLUMNS = (
    Column("date", "Date", "date"),
    Column("name", "Name", width=200),
    Column("instrument", "Instrument", width=220, link="_href"),
    Column("status", "Status", "status", width=150),
    Column("spread_bp", "CDS quote", "number"),
    Column("feasible_spread_bp", "Nearest feasible", "number"),
)
_METHOD = (
    "Every quote has a result row. A failure leaves its numbers blank; a caveat keeps them. Each "
    "bond quote is priced twice: over swaps and over governments."
)
_PANELS = (
    Panel(
        "statuses",
        "Quotes by status",
        "",
        _METHOD,
        _counts,
        lambda rows, view: grid("statuses", rows, _COUNT_COLUMNS),
        "table",
    ),
    Panel(
        "unpriced",
        "The quotes",
        f"the latest {_MAX_ROWS:,}; spreads in bp",
        _METHOD,
        _quotes,
        lambda rows, view: grid("unpriced", rows, _QUOTE_COLUMNS),
        "table",
    ),
)


def _controls(view: View[UnpricedState]) -> list[Control]:
    return [
        Control(
            "status",
            "Status",
            "optional",
            view.state.status,
            as_options(MEANINGS),
            "Every failure",
            180,
        )
    ]


TABS = [Tab("unpriced", "Unpriced quotes", 20, UnpricedState, lambda view: _PANELS, _controls)]
