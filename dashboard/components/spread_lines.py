"""Spread histories, as tables of date, name and spread_bp, and their chart."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from dash import dcc

from dashboard.components.charts import (
    LEFT_OUT_COLOUR,
    Trace,
    history_chart,
    history_line,
    iso,
    plain,
    rounded,
)
from dashboard.components.filters import MARKET_NAMES
from dashboard.view import NoData, View
from db.frames import each_row
from engine.analytics.issuers import GRADE_NAMES
from engine.analytics.quotes.usable import REASONS
from engine.analytics.spreads.histories import instrument_histories
from engine.analytics.spreads.index_levels import index_histories
from engine.analytics.spreads.levels import (
    Levels,
)
from engine.market.arrays import dates

_MAX_GREY_POINTS = 1000
_LEGEND_PLACES = {name: place for place, name in enumerate([*MARKET_NAMES.values(), *GRADE_NAMES])}
_INDEX_COLUMNS = [
    "date",
    "name",
    "spread_bp",
    "mean_bp",
    "members",
    "_href",
    "median_bp",
    "usable",
    "left_out",
]
INDEX_METHOD = (
    "Each index ends at its members' unweighted mean, and moves only as the members present on "
    "both of two successive days moved. So it does not jump when a bond is issued, a name is "
    "downgraded or a quote stops. Bond indices are linked by differences and CDS indices by "
    "ratios, and never across a change of curve or source. Only usable quotes count, and an issuer "
    "counts once in a CDS index. A member without one keeps its last for five weekdays; the median "
    "is that of the day's own."
)


def index_lines(
    view: View[Any],
    markets: Sequence[str],
    grouping: str,
    first: date,
    last: date,
    *,
    level: str = "linked",
) -> pd.DataFrame:
    """Those of `index_histories`, named, in the order of the markets or the ratings."""
    histories = index_histories(view.reader, markets, grouping, first, last, level)
    if not histories:
        raise NoData("There is no index for this market and period.")
    if grouping == "all":
        histories = [one.assign(name=MARKET_NAMES[one["market"].iloc[0]]) for one in histories]
    histories.sort(key=lambda one: _LEGEND_PLACES.get(one["name"].iloc[0], len(_LEGEND_PLACES)))
    return pd.concat(histories, ignore_index=True).assign(_href="")[_INDEX_COLUMNS]


def as_lines(levels: Levels, names: Sequence[str], hrefs: Sequence[str]) -> pd.DataFrame:
    """With the spreads that are left out, but for the held: one would flatten the chart."""
    shown = np.where(levels.left_out == "held", np.nan, levels.priced)
    lines = [
        pd.DataFrame(
            {"date": dates(levels.day), "name": name, "spread_bp": spread, "_href": href}
        ).assign(left_out=pd.Series(reason, dtype=object))[~np.isnan(spread)]
        for name, href, spread, reason in zip(names, hrefs, shown.T, levels.left_out.T, strict=True)
    ]
    if not lines:
        raise NoData("There are no quotes in this period.")
    joined: pd.DataFrame = pd.concat(lines, ignore_index=True)
    return joined


def instrument_name(row: Any) -> str:
    kind = "" if row.market in ("series", "curve") else MARKET_NAMES[row.market]
    return " ".join(filter(None, (row.name, kind if kind.isupper() else kind.lower(), row.detail)))


def instrument_lines(
    view: View[Any],
    chosen: pd.DataFrame,
    first: date,
    last: date,
    tenor: str = "5Y",
    measure: str = "z",
) -> pd.DataFrame:
    levels = instrument_histories(view.reader, chosen, tenor, measure, first, last)
    shown = levels.instruments
    names = pd.Series([instrument_name(row) for row in each_row(shown)], dtype=object)
    is_twin = names.duplicated(keep=False)
    names = names.where(~is_twin, names + " (" + shown["isin"] + ", " + shown["basis"] + ")")
    hrefs = shown["subject"].map(dict(chosen[["subject", "_explain"]].to_numpy()))
    return as_lines(levels, names.tolist(), hrefs.tolist())


def _is_left_out(lines: pd.DataFrame) -> Any:
    """An index's `left_out` is a count, and views pinned by older versions have none."""
    return lines["left_out"].isin(REASONS) if "left_out" in lines else np.zeros(len(lines), bool)


def usable_spreads(lines: pd.DataFrame) -> "pd.Series[float]":
    return lines["spread_bp"].mask(_is_left_out(lines))


def left_out_trace(lines: pd.DataFrame) -> list[Trace]:
    """Grey points, thinned if they are many. Beside usable spreads they wait in the legend."""
    rows = lines[_is_left_out(lines)]
    if rows.empty:
        return []
    is_needed = len(rows) > len(lines) / 2
    rows = rows.iloc[:: len(rows) // _MAX_GREY_POINTS + 1]
    trace = {
        "name": "Left out",
        "x": iso(rows["date"]),
        "y": rounded(rows["spread_bp"], 3),
        "text": [plain(f"{row.name}: {row.left_out.replace('_', ' ')}") for row in each_row(rows)],
        "mode": "markers",
        "marker": {"color": LEFT_OUT_COLOUR, "size": 4},
        "hovertemplate": "%{text}<br>%{y:,.1f} bp<extra></extra>",
        "visible": True if is_needed else "legendonly",
    }
    return [trace]


def draw_lines(key: str, lines: pd.DataFrame, view: View[Any], height: int = 420) -> dcc.Graph:
    traces = [
        history_line(
            str(name),
            line["date"],
            usable_spreads(line),
            index,
            " bp",
            meta={"href": line["_href"].iloc[0], "dated": True},
        )
        for index, (name, line) in enumerate(lines.groupby("name", sort=False))
    ]
    return history_chart(key, [*traces, *left_out_trace(lines)], view, "bp", height=height)
