"""Stored forecast bands, beside the lines of the History tab."""

from typing import Any

import pandas as pd
from dash import dcc

from dashboard.components.forecast_band import band_trace
from dashboard.components.spread_lines import draw_lines, instrument_name
from dashboard.view import View
from db.frames import each_row
from engine.alerts.moves import TENOR, read_moves
from engine.market.instruments import source_of


def with_bands(view: View[Any], lines: pd.DataFrame, chosen: pd.DataFrame) -> pd.DataFrame:
    """For the chosen rows of the board. Only z-spreads and five-year CDS are scored."""
    names = lines["name"].unique()
    items: dict[str, str] = {}
    for row in each_row(chosen):
        kind, label = "bond" if row.isin else row.market, instrument_name(row)
        if {"bond": view.state.spread == "z", "cds": view.state.tenor == TENOR}.get(kind, True):
            own = (
                name for name in names if name == label or name.startswith(f"{label} ({row.isin},")
            )
            items |= dict.fromkeys(own, f"{kind}:{row.subject}")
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
