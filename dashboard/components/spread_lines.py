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
from db.schema.spreads import SPREAD_INDICES
from engine.analytics.issuers import GRADE_NAMES
from engine.analytics.quotes.usable import REASONS
from engine.analytics.spreads.levels import (
    Levels,
    bond_levels,
    cds_levels,
    curve_levels,
    join_levels,
    read_bonds,
    series_levels,
)
from engine.market.arrays import dates, floats
from engine.models.spread_indices import chain_linked

_MAX_GREY_POINTS = 1000
_COUNTED = ["median_bp", "usable", "left_out"]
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
    columns = ["date", "market", "name", "members", "mean_bp", "matched_bp", "matched_before_bp"]
    columns += _COUNTED
    market: Any = markets[0] if len(markets) == 1 else markets  # A single text is not fetched.
    rows = view.reader.rows(SPREAD_INDICES, columns, first, last, market=market, grouping=grouping)
    if rows.empty:
        raise NoData("There is no index for this market and period.")
    lines = []
    for (market, name), days in rows.sort_values("date").groupby(["market", "name"]):
        mean, matched, before = (
            floats(days[c]) for c in ("mean_bp", "matched_bp", "matched_before_bp")
        )
        linked = chain_linked(mean, matched, before, proportional=market == "cds")
        spread = {"linked": linked, "mean": mean, "median": floats(days["median_bp"])}[level]
        label = MARKET_NAMES[str(market)] if grouping == "all" else str(name)
        lines.append(
            days[["date"]]
            .assign(name=label, spread_bp=spread, mean_bp=mean, members=days["members"], _href="")
            .join(days[_COUNTED])
        )
    order = [*MARKET_NAMES.values(), *GRADE_NAMES]
    lines.sort(
        key=lambda line: (
            order.index(name) if (name := line["name"].iloc[0]) in order else len(order)
        )
    )
    return pd.concat(lines, ignore_index=True)


def read_instruments(
    view: View[Any], chosen: pd.DataFrame, tenor: str, measure: str, **where: Any
) -> Levels:
    """The history of some rows of the board."""
    reader, market = view.reader, chosen["market"]
    bonds = read_bonds(reader, isin=chosen.loc[chosen["isin"] != "", "isin"])
    levels = join_levels(
        [
            cds_levels(reader, tenor, issuer_id=chosen.loc[market == "cds", "issuer_id"], **where),
            bond_levels(reader, bonds, measure, with_quotes=False, **where),
            series_levels(reader, chosen.loc[market == "series", "subject"].tolist(), **where),
            curve_levels(reader, tenor=chosen.loc[market == "curve", "detail"], **where),
        ]
    )
    return levels.only(levels.instruments["subject"].isin(chosen["subject"]))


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
    levels = read_instruments(view, chosen, tenor, measure, first=first, last=last)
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
    if (rows := lines[_is_left_out(lines)]).empty:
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
