"""The figures that both the overview and the monitor show, so that they cannot differ."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import pandas as pd

from dashboard.components.figures import Figure, number
from dashboard.components.filters import MARKET_NAMES
from dashboard.view import View, link
from db.frames import each_row
from db.schema.spreads import SPREAD_INDICES


def days_change(change_bp: float, on: pd.Timestamp, day: date) -> str:
    if on.date() != day:
        return f"as of {on:%Y-%m-%d}"
    return "" if pd.isna(change_bp) else f"{number(change_bp, 1, ' bp', signed=True)} on the day"


def index_figures(view: View[Any], day: date, markets: Sequence[str]) -> list[Figure]:
    """For those of the markets that have a recent index."""
    rows = view.reader.rows(SPREAD_INDICES, None, day - timedelta(35), day, grouping="all")
    latest = {row.market: row for row in each_row(rows.sort_values("date"))}
    figures = []
    for market in filter(latest.__contains__, markets):
        row = latest[market]
        notes = [days_change(row.matched_bp - row.matched_before_bp, row.date, day)]
        if pd.notna(row.median_bp):
            notes.append(f"median {number(row.median_bp, 1, ' bp')}")
            notes.append(f"{row.usable:,.0f} usable, {row.left_out:,.0f} left out")
        figure = Figure(
            label=f"{MARKET_NAMES[market]} index",
            value=number(row.mean_bp, 1, " bp"),
            note="\n".join(filter(None, notes)),
            href=link("/spreads", tab="indices", index=market),
        )
        figures.append(figure)
    return figures


def stale_figure(rows: pd.DataFrame) -> Figure:
    """For rows of the monitor."""
    stale = int((rows["left_out"] == "stale").sum())
    others = int(rows["left_out"].notna().sum()) - stale
    note = f"of {len(rows):,}" + (f"; {others:,} more are left out" if others else "")
    return Figure("Stale quotes", f"{stale:,}", note, link("/data", tab="quality", finding="stale"))
