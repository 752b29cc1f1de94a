"""The tabs on one market's size and mix, and on what is outstanding."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.figures import Figure, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.issuance.bars import draw_headline, stacked_bars
from dashboard.pages.issuance.labels import MARKS, label, market_label, unit_label
from dashboard.pages.issuance.selection import (
    SPLIT_METHOD,
    Selection,
    SeriesState,
    select,
    show_control,
)
from dashboard.pages.issuance.statistics import choose, credited, picker, suspect_control
from dashboard.view import View, link
from engine.analytics.issuance.impairments import latest_impairment_rate
from engine.analytics.issuance.markets import (
    SIZE_MEASURES,
    SizeSummary,
    latest_outstanding,
    latest_totals,
    summarise_size,
)
from engine.analytics.issuance.splits import category_mix, concentration_by_period

_View = View[SeriesState]
_SERIES = ["market", "measure", "unit"]
_GROWTH_METHOD = (
    "Growth is on the year, quarter or month just before, whereas the inbox's alerts compare with "
    "the same period a year earlier. It needs a positive base. Peak and trough are the "
    "highest and lowest figures stated, which in a series with gaps may not be the true ones. "
    "Compound growth runs from the first figure to the last. The impairment rate is a year's "
    "impairments over the ratings outstanding in its January. ≈, > and < are the source's own "
    "about, over and under."
)


def _amount(row: "pd.Series[Any]") -> str:
    is_count = row["unit"] == "count"
    unit = "" if is_count else f" {unit_label(row['unit'])}"
    return MARKS[row["qualifier"]] + number(row["value"], 0 if is_count else 1, unit)


def _beside(chosen: Selection) -> list[Figure]:
    """The latest amount outstanding and impairment rate, each from its own edition."""
    market = chosen.chosen["market"]
    figures = []
    stock = latest_outstanding(chosen.all_rows, market, chosen.chosen["unit"])
    if stock is not None and chosen.chosen["measure"] != "outstanding":
        note = f"{stock['period']}; {stock['edition']}"
        figures.append(Figure("Outstanding", _amount(stock), note))
    rate = latest_impairment_rate(chosen.all_rows, market)
    if rate is not None:
        note = f"{rate['period']}; {market_label(rate['market'])}; {rate['edition']}"
        href = link("/issuance", tab="quality", origin=rate["origin"], market=rate["market"])
        figures.append(Figure("Impairment rate", number(rate["rate_pct"], 2, "%"), note, href))
    return figures


def _totals(view: _View) -> pd.DataFrame:
    series = select(view, *SIZE_MEASURES).totals()
    if series.empty:
        raise view.nothing("totals of this market", "market_statistics")
    return series


def _growth_note(size: SizeSummary) -> str:
    if abs(size.streak) > 1:
        return f"{abs(size.streak)} {'rises' if size.streak > 0 else 'falls'} in a row"
    if size.streak:
        return "on the period before"
    return "no figure for the period before" if pd.isna(size.last["growth_pct"]) else "unchanged"


def _headline(view: _View) -> pd.DataFrame:
    size = summarise_size(_totals(view))
    last = size.last
    low = f"low {_amount(size.trough)} in {size.trough['period']}"
    figures = [
        Figure(f"{label(last['measure'])}, {last['period']}", _amount(last), last["edition"]),
        Figure("Growth", number(last["growth_pct"], 1, "%", signed=True), _growth_note(size)),
        Figure(
            "From the stated peak" if size.has_gaps else "From the peak",
            number(last["from_peak_pct"], 1, "%"),
            f"{_amount(size.peak)} in {size.peak['period']}",
        ),
        Figure(
            "Compound growth",
            number(size.compound_growth_pct, 1, "%", signed=True),
            f"a year since {size.first['period']}; {low}",
        ),
        *_beside(select(view, *SIZE_MEASURES)),
    ]
    return figure_table(figures).assign(origin=last["origin"])


def _dimension(view: _View) -> str:
    return choose(view.state.by, [*select(view, *SIZE_MEASURES).dimensions, "total"])


def split_panel(
    key: str, title: str, chosen: Selection, dimension: str, columns: int, order: Sequence[str] = ()
) -> Panel:
    def draw(parts: pd.DataFrame, view: _View) -> Any:
        names = order or chosen.categories(dimension)
        if view.state.show == "share" or parts["value"].isna().all():
            return stacked_bars(key, parts, view, "% of the total", "share_pct", order=names)
        # A bar without a total behind it would otherwise be read as the market's size.
        tops = parts[parts["total"].isna()].groupby("period")["value"].sum(min_count=1).dropna()
        marks = {
            "x": tops.index.tolist(),
            "y": tops.tolist(),
            "mode": "text",
            "text": "part",
            "textposition": "top center",
            "textfont": {"size": 10, "color": "#868e96"},
            "showlegend": False,
            "hoverinfo": "skip",
        }
        return stacked_bars(
            key, parts, view, chosen.unit, over=[marks] if len(tops) else [], order=names
        )

    return Panel(
        key,
        title,
        units=chosen.caption,
        method=SPLIT_METHOD,
        data=lambda view: chosen.split(dimension),
        draw=draw,
        columns=columns,
    )


def _periods(view: _View) -> pd.DataFrame:
    chosen = select(view, *SIZE_MEASURES)
    whole = _totals(view)
    concentration = concentration_by_period(chosen.split(_dimension(view)))
    columns = ["period", "value", "unit", "qualifier", "growth_pct", "from_peak_pct", "status"]
    table = whole[columns].assign(concentration=whole["period"].map(concentration).astype(float))
    return credited(table.iloc[::-1], chosen.rows)


def _draw_periods(rows: pd.DataFrame, _view: _View) -> Any:
    columns = [
        Column("period", "Period", width=76),
        Column(
            "value", "Total", "number", digits=0 if rows["unit"].iloc[0] == "count" else 3, width=86
        ),
        Column("growth_pct", "Growth, %", "number", width=88),
        Column("from_peak_pct", "From peak, %", "number", width=104),
        Column(
            "concentration",
            "Concentration",
            "number",
            digits=2,
            width=108,
            hint="Sum of squared shares",
        ),
    ]
    remark = rows["qualifier"].where(rows["status"] == "ok", "suspect").replace("exact", "")
    if (remark != "").any():
        columns.insert(2, Column("remark", "Stated as", width=80))
    return grid("periods", rows.assign(remark=remark), columns, visible_rows=12)


def _mix(view: _View) -> pd.DataFrame:
    chosen = select(view, *SIZE_MEASURES)
    mix = category_mix(chosen.split(_dimension(view)), chosen.chosen["measure"])
    return mix.sort_values(["_step", "share_pct"], ascending=False)


_MIX_COLUMNS = (
    Column("category", "Category", width=185),
    Column("period", "Latest", width=68),
    Column("value", "Amount", "number", digits=3, width=78),
    Column("share_pct", "Share, %", "number", width=76),
    Column("overall_share_pct", "All periods, %", "number", width=102),
)


def _every_market(view: _View) -> pd.DataFrame:
    last = latest_totals(select(view, *SIZE_MEASURES).all_rows)
    if last.empty:
        raise view.nothing("market totals", "market_statistics")
    links = [
        link("/issuance", origin=origin, market=market, measure=measure, unit=unit)
        for origin, market, measure, unit in last[["origin", *_SERIES]].to_numpy()
    ]
    columns = ["period", "value", "qualifier", "growth_pct", "from_peak_pct", "edition", "origin"]
    names = last[_SERIES].assign(
        market=last["market"].map(market_label),
        measure=last["measure"].map(label),
        unit=last["unit"].map(unit_label),
    )
    return pd.concat([names, last[columns]], axis=1).assign(_href=links)


_MARKET_COLUMNS = (
    Column("market", "Market", width=200, link="_href"),
    Column("measure", "Measure", width=100),
    Column("period", "Period"),
    Column("value", "Amount", "number", width=90),
    Column("unit", "Unit"),
    Column("qualifier", "Stated as", width=80),
    Column("growth_pct", "Growth, %", "number"),
    Column("from_peak_pct", "From peak, %", "number"),
    Column("edition", "Provider and vintage", width=150),
)


def _market_panels(view: _View) -> list[Panel]:
    chosen = select(view, *SIZE_MEASURES)
    dimension = _dimension(view)
    by = "The total" if dimension == "total" else f"By {label(dimension).lower()}"
    return [
        Panel(
            "size-headline",
            chosen.title,
            units=f"{chosen.caption}; growth is on the period just before",
            method=_GROWTH_METHOD,
            data=_headline,
            draw=draw_headline,
            kind="figures",
        ),
        split_panel("size", by, chosen, dimension, 12),
        Panel(
            "periods",
            "Totals",
            units=chosen.unit,
            method=(
                f"{_GROWTH_METHOD} Concentration is the sum of squared shares, for complete splits."
            ),
            data=_periods,
            draw=_draw_periods,
            kind="table",
            columns=6,
        ),
        Panel(
            "mix",
            "The mix",
            units=chosen.unit,
            method=(
                "Each category's latest figure. Its share of all periods is its summed amount over "
                "the summed total of the periods in which it is stated; a stock has none."
            ),
            data=_mix,
            draw=lambda rows, view: grid("mix", rows, _MIX_COLUMNS, visible_rows=12),
            kind="table",
            columns=6,
        ),
        Panel(
            "markets",
            "Every market",
            units="markets may overlap, so they are not added up",
            method=(
                "The latest figure of the newest vintage, at the longest frequency that it reports."
            ),
            data=_every_market,
            draw=lambda rows, view: grid("markets", rows, _MARKET_COLUMNS),
            kind="table",
        ),
    ]


def _market_controls(view: _View) -> list[Control]:
    chosen = select(view, *SIZE_MEASURES)
    splits = {name: label(name) for name in (*chosen.dimensions, "total")}
    return [
        *chosen.controls(view, *SIZE_MEASURES),
        *picker("by", "Split by", _dimension(view), splits, 125),
        show_control(view),
        *suspect_control(view, *SIZE_MEASURES),
    ]


def _stock_panels(view: _View) -> list[Panel]:
    chosen = select(view, "outstanding")
    return [
        split_panel(f"stock-{index}", f"{chosen.title} by {label(name).lower()}", chosen, name, 12)
        for index, name in enumerate(chosen.dimensions[:6])
    ] or [split_panel("stock-0", chosen.title, chosen, "total", 12)]


def _stock_controls(view: _View) -> list[Control]:
    controls = select(view, "outstanding").controls(view, "outstanding")
    return [*controls, show_control(view), *suspect_control(view, "outstanding")]


TABS = [
    Tab(
        "markets",
        "Size and mix",
        order=10,
        state=SeriesState,
        panels=_market_panels,
        controls=_market_controls,
    ),
    Tab(
        "outstanding",
        "Outstanding",
        order=30,
        state=SeriesState,
        panels=_stock_panels,
        controls=_stock_controls,
    ),
]
