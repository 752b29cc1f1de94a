"""Stored forecast bands, beside the lines of the History tab."""

from typing import Any

import pandas as pd
from dash import dcc

from dashboard.components.forecast_band import band_trace
from dashboard.components.spread_lines import draw_lines, instrument_name
from dashboard.view import View
from db.frames import each_row
from engine.alerts.moves import TENOR, read_moves
from engine.market.instruments import BondId, source_of


def _scored_item(view: View[Any], row: Any) -> str | None:
    """The item of a row of the board. Of bonds and CDS, only z-spreads and five years have one."""
    if row.isin:
        return BondId(row.isin).item if view.state.spread == "z" else None
    if row.market == "cds" and view.state.tenor != TENOR:
        return None
    return f"{row.market}:{row.subject}"  # The other markets are named as their kinds are.


def with_bands(view: View[Any], lines: pd.DataFrame, chosen: pd.DataFrame) -> pd.DataFrame:
    """Adds low_bp and high_bp to the lines of the chosen rows of the board."""
    items: dict[str, str] = {}  # By the name of a line.
    names = lines["name"].unique()
    for row in each_row(chosen):
        if item := _scored_item(view, row):
            label = instrument_name(row)
            for name in names:
                if name == label or name.startswith(f"{label} ({row.isin},"):
                    items[name] = item
    span = lines["date"].min().date(), lines["date"].max().date()
    sources = {source_of(item) for item in items.values()}
    bands = read_moves(view.reader, ["low_bp", "high_bp"], *span, source=sources).frame()
    bands = bands[["date", "item", "low_bp", "high_bp"]].astype({"item": object})
    lines = lines.assign(item=lines["name"].map(items).astype(object))
    return lines.merge(bands, on=["date", "item"], how="left").drop(columns="item")


def draw_with_bands(lines: pd.DataFrame, view: View[Any]) -> dcc.Graph:
    graph: Any = draw_lines("history", lines, view)
    by_name = lines.groupby("name", sort=False) if "low_bp" in lines else ()
    traces = graph.figure["data"]
    for index, (name, line) in enumerate(by_name):
        if line["low_bp"].notna().any():
            together = {"legendgroup": str(index)}
            traces[index] |= together
            traces.append(
                band_trace(str(name), line, index, showlegend=False, zorder=-1, **together)
            )
    drawn: dcc.Graph = graph
    return drawn
