"""The tab that counts how often the unusual-move rule fires, against how often it should."""

from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from dashboard.components.alert_items import latest, rate_pct, require_search
from dashboard.components.charts import COLOURS, axis_title, chart, iso, rounded
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.filters import MARKET_NAMES, Period, period_control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.view import NoData, View
from engine.alerts.moves import JUDGED, describe, read_moves
from engine.alerts.watch import band_view
from engine.market.arrays import dates
from engine.models.surveillance.backtest import kupiec
from engine.models.surveillance.scores import judged_by_rank


class BacktestState(Period, frozen=True):
    period: Literal["3M", "1Y", "3Y", "All"] = "1Y"
    rate: Annotated[float, Field(ge=0.01, le=20)] | None = None


def _rate(view: View[BacktestState]) -> float:
    return view.state.rate or float(rate_pct(view).value[-1])


def _count(view: View[BacktestState]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By instrument, and by month."""
    moves, rate = read_moves(view.reader, JUDGED, *view.state.span(latest(view))), _rate(view)
    is_scored, is_unusual = ~np.isnan(moves["score"]), moves.unusual(rate)
    if not is_scored.any():
        require_search(view)
        raise NoData("No move in this period has a score. That takes 50 earlier moves.")
    is_ranked = judged_by_rank(moves["pool"], rate / 100) > 0
    flags = {
        "moves": is_ranked,
        "alerts": is_ranked & is_unusual,
        "uncalibrated_moves": is_scored & ~is_ranked,
        "uncalibrated_alerts": is_unusual & ~is_ranked,
    }
    day, place = moves.calendar
    months, month = np.unique(dates(day).astype("datetime64[M]"), return_inverse=True)

    def totals(code: np.ndarray, rows: pd.DataFrame) -> pd.DataFrame:
        counts = {n: np.bincount(code[on], minlength=len(rows)) for n, on in flags.items()}
        rows = rows.assign(**counts, expected=counts["moves"] * rate / 100)
        return rows[rows["moves"] + rows["uncalibrated_moves"] > 0]

    return (
        totals(moves.instrument, moves.instruments[["item", "market"]]),
        totals(month[place], pd.DataFrame({"month": dates(months).astype("datetime64[s]")})),
    )


def _counts(view: View[BacktestState]) -> tuple[pd.DataFrame, pd.DataFrame]:
    return view.cached(lambda: _count(view), "backtest", view.state)


def _headline(view: View[BacktestState]) -> pd.DataFrame:
    total, rate = _counts(view)[1].drop(columns="month").sum(), _rate(view)
    figures = []
    if moves := int(total["moves"]):
        [ratio], [p_value] = kupiec([total["alerts"]], [moves], rate / 100)
        own = _counts(view)[0].query("moves > 0")
        rejected = (kupiec(own["alerts"], own["moves"], rate / 100)[1] < 0.05).sum()
        figures += [
            Figure("Flagged", f"{total['alerts']:,.0f}", f"of {moves:,} calibrated moves"),
            Figure("Expected by chance", number(total["expected"]), f"at {rate:g}% of moves"),
            Figure("Rate", number(100 * total["alerts"] / moves, 2, "%"), f"against {rate:g}%"),
            Figure("Kupiec's ratio", number(ratio, 2), f"p-value {p_value:.3f}, all together"),
            Figure("Fail it at 5%", f"{rejected:,}", f"of {len(own):,} instruments"),
        ]
    if early := int(total["uncalibrated_moves"]):
        share = number(100 * total["uncalibrated_alerts"] / early, 2, "%")
        figures.append(Figure("Flagged while uncalibrated", share, f"of {early:,} early moves"))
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
    expected = (rows["moves"] + rows["uncalibrated_moves"]) * _rate(view) / 100
    line = {"name": "Expected by chance", "y": rounded(expected), "line": {"color": COLOURS[3]}}
    traces = [trace | common for trace in (*bars, line)]
    y = axis_title("moves a month") | {"fixedrange": True}
    return chart("months", traces, view, x={"type": "date"}, y=y, height=240, barmode="stack")


def _instruments(view: View[BacktestState]) -> pd.DataFrame:
    rows = _counts(view)[0]
    tested = rows["moves"].where(rows["moves"] > 0)
    ratio, p_value = kupiec(rows["alerts"], tested, _rate(view) / 100)
    rows = rows.assign(
        instrument=describe(view.reader, rows["item"])["label"].to_numpy(),
        market=rows["market"].map(MARKET_NAMES),
        rate_pct=100 * rows["alerts"] / tested,
        kupiec=ratio,
        p_value=p_value,
        _href=rows["item"].map(band_view),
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
        "",
        "Every stored score is judged again at this rate. Kupiec's likelihood ratio tests the "
        "count against it, and is chi-squared with one degree of freedom. It takes moves to be "
        "independent, so across instruments, which move together, it rejects too readily.",
        _headline,
        draw_figures,
        "figures",
    ),
    Panel(
        "months",
        "Flagged moves by month",
        "",
        "A stressed month has more than chance would give, and the months after it fewer, since "
        "its scores are then in the pool.",
        lambda view: _counts(view)[1],
        _draw_months,
    ),
    Panel(
        "by-instrument",
        "By instrument",
        "the least plausible count first",
        "By chance alone, about one p-value in twenty is under 0.05. With few expected alerts the "
        "test is rough.",
        _instruments,
        lambda rows, view: grid("by-instrument", rows, _COLUMNS, visible_rows=10),
        "table",
    ),
)


def _controls(view: View[BacktestState]) -> list[Control]:
    usual = f"{rate_pct(view).value[-1]:g}"
    rate = Control("rate", "False alarms, % of moves", "number", view.state.rate, {}, usual, 160)
    return [rate, period_control(view)]


TABS = [Tab("backtest", "How often by chance?", 30, BacktestState, lambda view: _PANELS, _controls)]
