"""The Unpriced quotes tab: every failure and caveat, with its reason."""

from collections.abc import Iterable

import pandas as pd

from dashboard.components.controls import Control, as_options
from dashboard.components.explanation_links import cds_items, explanation_link
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import NoData, View, link
from db.frames import each_row
from engine.analytics.quotes.unpriced import daily_status_counts, latest_with_status, status_totals
from engine.analytics.statuses import CAVEATS, FAILURES, MEANINGS

_MAX_ROWS = 1000
_NAMES = {"cds_hazards": "CDS", "bond_spreads": "Bonds over {}s", "correlations": "Tranches"}


class UnpricedState(State, frozen=True):
    status: str | None = None


def _by_day(view: View[UnpricedState]) -> pd.DataFrame:
    asof = view.state.asof
    return view.cached(lambda: daily_status_counts(view.reader, asof), "status counts", asof)


def _counts(view: View[UnpricedState]) -> pd.DataFrame:
    counts = status_totals(_by_day(view))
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


def _explained(view: View[UnpricedState], rows: pd.DataFrame, items: Iterable[str]) -> pd.DataFrame:
    links = [
        explanation_link(row.issuer_id, item, asof=row.date) if pd.notna(row.issuer_id) else ""
        for row, item in zip(each_row(rows), items, strict=True)
    ]
    return rows.assign(name=rows["issuer_id"].map(view.issuers["issuer"]), _href=links)


def _cds(view: View[UnpricedState], rows: pd.DataFrame) -> pd.DataFrame:
    return _explained(view, rows, cds_items(rows)).assign(
        instrument="CDS " + rows["tenor"] + " " + rows["currency"]
    )


def _bonds(view: View[UnpricedState], rows: pd.DataFrame) -> pd.DataFrame:
    return _explained(view, rows, rows["isin"]).assign(
        instrument=rows["isin"] + " over " + rows["curve"] + "s"
    )


def _tranches(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.rename(columns={"index": "name"})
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
    statuses = [view.state.status] if view.state.status else list(FAILURES)
    latest = latest_with_status(view.reader, _by_day(view), statuses, _MAX_ROWS)
    parts = (_cds(view, latest.cds), _bonds(view, latest.bonds), _tranches(latest.tranches))
    found = [rows for rows in parts if len(rows)]
    if not found:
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
        units="",
        method=_METHOD,
        data=_counts,
        draw=lambda rows, view: grid("statuses", rows, _COUNT_COLUMNS),
        kind="table",
    ),
    Panel(
        "unpriced",
        "The quotes",
        units=f"the latest {_MAX_ROWS:,}; spreads in bp",
        method=_METHOD,
        data=_quotes,
        draw=lambda rows, view: grid("unpriced", rows, _QUOTE_COLUMNS),
        kind="table",
    ),
)


def _controls(view: View[UnpricedState]) -> list[Control]:
    return [
        Control(
            "status",
            "Status",
            "optional",
            value=view.state.status,
            options=as_options(MEANINGS),
            placeholder="Every failure",
            width=180,
        )
    ]


TABS = [
    Tab(
        "unpriced",
        "Unpriced quotes",
        order=20,
        state=UnpricedState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
