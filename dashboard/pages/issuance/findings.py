"""The tabs on what stands out in the statistics, and on every figure behind them."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field

from dashboard.components.controls import Control
from dashboard.components.figures import number
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.issuance.library import (
    FREQUENCIES,
    Library,
    choose,
    label,
    library_controls,
    market_label,
    newest,
    picker,
    statistics,
    unit_label,
)
from dashboard.pages.issuance.splits import NOT_STATED, impairment_rates, split, totals
from dashboard.view import NoData, View, link
from db.frames import each_row
from db.schema.public import MARKET_STATISTICS
from engine.intake.tables.statistics import excesses

Threshold = Annotated[float, Field(ge=0, le=1e6)]
_WATCHED = ("issuance", "outstanding", "impairments", "new_ratings", "holdings")
_ROUNDING_BN = 0.0025  # Four figures, each rounded to a million.


class AlertState(Library, frozen=True):
    frequency: Literal["year", "quarter", "month"] = "year"
    growth: Threshold = 50
    shift: Threshold = 15
    rate: Threshold = 2


class FigureState(Library, frozen=True):
    market: str | None = None


def _alert(first: Any, at: Any, rule: str, finding: str, value: float) -> dict[str, Any]:
    """`first` is any row of the series, and `at` the row that stands out."""
    is_impaired = first.measure == "impairments"
    place = {"market": first.market, "vintage": first.edition, "frequency": first.frequency}
    place |= {"tab": "quality"} if is_impaired else {"measure": first.measure}
    if rule == "Mix shift":
        place |= {"by": first.dimension, "show": "share"}
    if first.measure == "holdings":
        place = {"tab": "purchases"}
    return {
        "period": at.period,
        "market": market_label(first.market),
        "rule": rule,
        "finding": finding,
        "value": value,
        "qualifier": at.qualifier,
        "edition": first.edition,
        "origin": first.origin,
        "_href": link("/issuance", origin=first.origin, **place),
    }


def _moves(rows: pd.DataFrame, state: AlertState) -> Iterator[dict[str, Any]]:
    by = ["market", "measure", "dimension"]
    series = dict(iter(rows.groupby(["market", "measure", "edition"])))
    for _, own in newest(rows, by).groupby(by):
        first = each_row(own.head(1))[0]
        whole = series[first.market, first.measure, first.edition]
        units = whole.loc[whole["unit"] != "percent", "unit"].value_counts().index.tolist()
        if first.dimension == "total":
            for row in (row for unit in units for row in each_row(totals(own, unit))):
                if abs(row.growth_pct) >= state.growth:
                    finding = (
                        f"{label(first.measure)} {number(row.growth_pct, 1, '%', signed=True)}, "
                        f"to {row.value:,.{0 if row.unit == 'count' else 1}f}"
                    ) + ("" if row.unit == "count" else f" {unit_label(row.unit)}")
                    yield _alert(first, row, "Growth", finding, row.growth_pct)
            continue
        parts = split(whole, first.dimension, next(iter(units), "count"))
        parts = parts[parts["category"] != NOT_STATED]
        moved = parts.groupby("category")[["step", "share_pct"]].diff()
        parts = parts.assign(shift=moved["share_pct"].where(moved["step"] == 1))
        for row in each_row(parts[parts["shift"].abs() >= state.shift]):
            finding = (
                f"{label(row.category)}: {row.share_pct - row.shift:.1f}% to "
                f"{row.share_pct:.1f}% of {label(first.measure).lower()}"
            )
            yield _alert(first, row, "Mix shift", finding, row.shift)


def _alerts(view: View[AlertState]) -> pd.DataFrame:
    rows, state = statistics(view), view.state
    is_watched = rows["measure"].isin(_WATCHED) & (rows["frequency"] == state.frequency)
    found = list(_moves(rows[is_watched], state))
    quality = rows[rows["measure"].isin(["impairments", "ratings_outstanding"])]
    for _, own in newest(quality, ["market"]).groupby("market"):
        found += [
            _alert(row, row, "Impairment rate", f"{row.rate_pct:.2f}% of ratings", row.rate_pct)
            for row in each_row(impairment_rates(own))
            if row.rate_pct >= state.rate and state.frequency == "year"
        ]
    if not found:
        raise NoData("Nothing at this frequency reaches these thresholds.")
    return pd.DataFrame(found).sort_values(["period", "market"], ascending=[False, True])


def _breaks(rows: pd.DataFrame) -> Iterator[str]:
    """Months in which holdings did not move by purchases and amortisation."""
    rows = rows[(rows["frequency"] == "month") & (rows["dimension"] == "total")]
    measures = ["holdings", "net_purchases", "amortisation"]
    for (market, edition, unit), own in rows.groupby(["market", "edition", "unit"]):
        wide = own.pivot(index=["step", "period"], columns="measure", values="value")
        wide = wide.reindex(columns=measures).reset_index()
        gap = wide["holdings"].diff() - wide["net_purchases"] - wide["amortisation"]
        for row in each_row(wide.assign(gap=gap)[wide["step"].diff() == 1]):
            if abs(row.gap) > _ROUNDING_BN:
                yield (
                    f"{market_label(str(market))}: holdings in {row.period} differ from the "
                    f"month's flows by {number(row.gap, 3)} {unit_label(str(unit))} ({edition})"
                )


def _checks(view: View[AlertState]) -> pd.DataFrame:
    rows = statistics(view)
    if not (found := [*map(label, excesses(rows)), *_breaks(rows)]):
        raise NoData("No split exceeds its total, and holdings agree with their flows.")
    return pd.DataFrame({"finding": found, "origin": rows["origin"].iloc[0]})


_ALERT_COLUMNS = (
    Column("period", "Period"),
    Column("market", "Market", width=190, link="_href"),
    Column("rule", "Rule", width=110),
    Column("finding", "Finding", width=360),
    Column("qualifier", "Stated as", width=80),
    Column("edition", "Provider and vintage", width=140),
)
_ALERT_PANELS = (
    Panel(
        "statistic-alerts",
        "What stands out",
        "against the period just before; latest first",
        "Growth and shares are compared with the year, quarter or month just before, in either "
        "direction, within the newest vintage that has the split. The inbox's alerts compare with "
        "the same period a year earlier instead. The thresholds are part of this page's address.",
        _alerts,
        lambda rows, view: grid("statistic-alerts", rows, _ALERT_COLUMNS),
        "table",
    ),
    Panel(
        "statistic-checks",
        "Figures that do not add up",
        "",
        "Parts may exceed their total by 1% for rounding, and categories noted as overlapping are "
        "left out. Holdings should move by net purchases and amortisation, within 2.5 million.",
        _checks,
        lambda rows, view: grid("statistic-checks", rows, [Column("finding", "Finding")]),
        "table",
    ),
)


def _alert_controls(view: View[AlertState]) -> list[Control]:
    (first, last), state = library_controls(view), view.state
    return [
        *first,
        Control("frequency", "Frequency", "segments", state.frequency, FREQUENCIES),
        Control("growth", "Growth, %", "number", state.growth),
        Control("shift", "Mix shift, points", "number", state.shift),
        Control("rate", "Impairment rate, %", "number", state.rate),
        *last,
    ]


def _markets(view: View[FigureState]) -> dict[str, str]:
    return {m: market_label(m) for m in statistics(view)["market"].value_counts().index}


def _figures(view: View[FigureState]) -> pd.DataFrame:
    rows = statistics(view)
    rows = rows[rows["market"] == choose(view.state.market, _markets(view))]
    if rows.empty:
        raise view.nothing("statistics", "market_statistics")
    return rows.iloc[::-1][[*MARKET_STATISTICS.columns, "origin"]].assign(_period=rows["period"])


def _draw_figures(rows: pd.DataFrame, _view: View[FigureState]) -> Any:
    columns = (
        Column("measure", "Measure", width=110),
        Column("dimension", "Split", width=96),
        Column("category", "Category", width=170),
        Column("_period", "Period", width=104),
        Column("value", "Value", "number", 3, 96),
        Column("unit", "Unit", width=70),
        Column("qualifier", "Stated as", width=100),
        Column("provider", "Provider", width=130),
        Column("vintage", "Vintage", width=74),
        Column("source", "Source", width=230),
        Column("note", "Note", width=360),
    )
    shown = rows.assign(
        **{name: rows[name].map(label) for name in ("measure", "dimension", "category")},
        unit=rows["unit"].map(unit_label),
        qualifier=rows["qualifier"].where(rows["status"] == "ok", rows["qualifier"] + ", suspect"),
    )
    return grid("figures", shown, columns, visible_rows=22)


def _figure_controls(view: View[FigureState]) -> list[Control]:
    (first, last), markets = library_controls(view), _markets(view)
    chosen = choose(view.state.market, markets)
    options = dict(sorted(markets.items(), key=lambda item: item[1]))
    return [*first, *picker("market", "Market", chosen, options, 220), *last]


_FIGURES = Panel(
    "figures",
    "Every figure of this market",
    "as its source states it; frequencies and splits overlap, so do not add them up",
    "Including figures that span several years, which no chart shows.",
    _figures,
    _draw_figures,
    "table",
)

TABS = [
    Tab("alerts", "What stands out", 70, AlertState, lambda view: _ALERT_PANELS, _alert_controls),
    Tab("figures", "All figures", 80, FigureState, lambda view: [_FIGURES], _figure_controls),
]
