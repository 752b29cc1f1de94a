"""The tab that counts how often the unusual-move rule fires, against how often it should."""

from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field

from dashboard.alert_links import band_url
from dashboard.components.alert_items import require_search
from dashboard.components.charts import COLOURS, axis_title, chart, iso, rounded
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.filters import MARKET_NAMES, Period, period_control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.spread_board import latest_date
from dashboard.page import Tab
from dashboard.view import NoData, View
from engine.alerts.backtest import (
    Backtest,
    Coverage,
    expected_of_all_moves,
    instrument_tests,
    overall_coverage,
    run_backtest,
    uncalibrated_rate,
)
from engine.alerts.moves import describe
from engine.alerts.rules import false_alarm_rate_pct


class BacktestState(Period, frozen=True):
    period: Literal["3M", "1Y", "3Y", "All"] = "1Y"
    rate: Annotated[float, Field(ge=0.01, le=20)] | None = None


def _rate(view: View[BacktestState]) -> float:
    return view.state.rate or false_alarm_rate_pct(view.reader)


def _backtest(view: View[BacktestState]) -> Backtest:
    def run() -> Backtest:
        first, last = view.state.span(latest_date(view))
        backtest = run_backtest(view.reader, first, last, _rate(view))
        if backtest is None:
            require_search(view)
            raise NoData("No move in this period has a score. That takes 50 earlier moves.")
        return backtest

    return view.cached(run, "backtest", view.state)


def _coverage_figures(total: Coverage, rate_pct: float) -> list[Figure]:
    p_value = f"p-value {total.p_value:.3f}, all together"
    of_instruments = f"of {total.instruments:,} instruments"
    return [
        Figure("Flagged", f"{total.alerts:,}", f"of {total.moves:,} calibrated moves"),
        Figure("Expected by chance", number(total.expected), f"at {rate_pct:g}% of moves"),
        Figure("Rate", number(total.rate_pct, 2, "%"), f"against {rate_pct:g}%"),
        Figure("Kupiec's ratio", number(total.likelihood_ratio, 2), p_value),
        Figure("Fail it at 5%", f"{total.instruments_rejected:,}", of_instruments),
    ]


def _headline(view: View[BacktestState]) -> pd.DataFrame:
    backtest = _backtest(view)
    total = overall_coverage(backtest)
    figures = _coverage_figures(total, backtest.rate_pct) if total else []
    if early := uncalibrated_rate(backtest):
        share = number(early.rate_pct, 2, "%")
        note = f"of {early.moves:,} early moves"
        figures.append(Figure("Flagged while uncalibrated", share, note))
    return figure_table(figures)


def _draw_months(rows: pd.DataFrame, view: View[BacktestState]) -> Any:
    common = {"x": iso(rows["month"]), "hovertemplate": "%{y:,.1~f} in %{x|%B %Y}"}
    bars = [
        {"name": name, "type": "bar", "y": rounded(rows[column]), "marker": {"color": colour}}
        for name, column, colour in (
            ("Flagged", "alerts", COLOURS[0]),
            ("Flagged, uncalibrated", "uncalibrated_alerts", COLOURS[8]),
        )
    ]
    expected = expected_of_all_moves(rows, _rate(view))
    line = {"name": "Expected by chance", "y": rounded(expected), "line": {"color": COLOURS[3]}}
    traces = [trace | common for trace in (*bars, line)]
    y = axis_title("moves a month") | {"fixedrange": True}
    return chart("months", traces, view, x={"type": "date"}, y=y, height=240, barmode="stack")


def _instruments(view: View[BacktestState]) -> pd.DataFrame:
    rows = instrument_tests(_backtest(view))
    rows = rows.assign(
        instrument=describe(view.reader, rows["item"])["label"].to_numpy(),
        market=rows["market"].map(MARKET_NAMES),
        _href=rows["item"].map(band_url),
    )
    columns = [column.field for column in _COLUMNS]
    return rows.sort_values(["p_value", "instrument"])[[*columns, "_href"]]


_COLUMNS = (
    Column("instrument", "Instrument", width=330, link="_href"),
    Column("market", "Market"),
    Column("moves", "Moves", "number", 0),
    Column("alerts", "Flagged", "number", 0),
    Column("expected", "Expected", "number"),
    Column("rate_pct", "Rate, %", "number", 2),
    Column("kupiec", "Kupiec", "number", 2),
    Column("p_value", "p-value", "p", 3),
    Column("uncalibrated_alerts", "Uncalibrated", "number", 0, hint="Flagged, and not tested"),
)
_PANELS = (
    Panel(
        "backtest",
        "Does the rule fire as often as it should?",
        units="",
        method=(
            "Every stored score is judged again at this rate. Kupiec's likelihood ratio tests the "
            "count against it, and is chi-squared with one degree of freedom. It takes moves to be "
            "independent, so across instruments, which move together, it rejects too readily."
        ),
        data=_headline,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "months",
        "Flagged moves by month",
        units="",
        method=(
            "A stressed month has more than chance would give, and the months after it fewer, "
            "since its scores are then in the pool."
        ),
        data=lambda view: _backtest(view).by_month,
        draw=_draw_months,
    ),
    Panel(
        "by-instrument",
        "By instrument",
        units="the least plausible count first",
        method=(
            "By chance alone, about one p-value in twenty is under 0.05. With few expected alerts "
            "the test is rough."
        ),
        data=_instruments,
        draw=lambda rows, view: grid("by-instrument", rows, _COLUMNS, visible_rows=10),
        kind="table",
    ),
)


def _controls(view: View[BacktestState]) -> list[Control]:
    rate = Control(
        name="rate",
        label="False alarms, % of moves",
        kind="number",
        value=view.state.rate,
        placeholder=f"{false_alarm_rate_pct(view.reader):g}",
        width=160,
    )
    return [rate, period_control(view)]


TABS = [
    Tab(
        "backtest",
        "How often by chance?",
        order=30,
        state=BacktestState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
