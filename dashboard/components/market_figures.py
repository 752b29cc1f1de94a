"""The figures that both the overview and the monitor show, so that they cannot differ."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import pandas as pd

from dashboard.components.figures import Figure, number
from dashboard.components.filters import MARKET_NAMES
from dashboard.view import View, link
from db.frames import each_row
from engine.analytics.spreads.headlines import count_left_out
from engine.analytics.spreads.index_levels import latest_indices


def days_change(change_bp: float, on: pd.Timestamp, day: date) -> str:
    if on.date() != day:
        return f"as of {on:%Y-%m-%d}"
    return "" if pd.isna(change_bp) else f"{number(change_bp, 1, ' bp', signed=True)} on the day"


def index_figures(view: View[Any], day: date, markets: Sequence[str]) -> list[Figure]:
    """For those of the markets that have a recent index."""
    latest = {row.market: row for row in each_row(latest_indices(view.reader, day))}
    figures = []
    for market in markets:
        if market not in latest:
            continue
        row = latest[market]
        notes = [days_change(row.change_bp, row.date, day)]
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
    stale, others = count_left_out(rows)
    note = f"of {len(rows):,}" + (f"; {others:,} more are left out" if others else "")
    return Figure("Stale quotes", f"{stale:,}", note, link("/data", tab="quality", finding="stale"))
