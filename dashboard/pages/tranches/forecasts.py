"""The Tomorrow tab: where the next quotes should lie, and how well that has worked."""

from typing import Any, Literal

import pandas as pd

from dashboard.components.charts import Trace, axis_title, chart, history_line, iso, rounded, style
from dashboard.components.controls import Control, as_options
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.tranches import choices
from dashboard.view import NoData, View
from engine.analytics.tranches.forecast_scores import score_forecasts, track_record
from engine.analytics.tranches.forecasts import (
    FIXED,
    MIXED,
    SkewPanel,
    forecast_days,
    forecast_path,
    next_day_quotes,
    read_skew_panel,
    rolling_forecasts,
)
from engine.analytics.tranches.stored import tranche_name, with_tranche_names

_EFFECTS = {"mixed": MIXED, "fixed": FIXED}
_LEVELS = {"known": "Last known", "actual": "Next day's"}


class ForecastState(choices.IndexState, frozen=True):
    effects: Literal["mixed", "fixed"] = "mixed"
    window: Literal["40", "50", "60"] = "60"
    scored: Literal["20", "60", "120", "250"] = "60"
    index_level: Literal["known", "actual"] = "known"
    tranche: str | None = None


def _skew_panel(view: View[ForecastState]) -> SkewPanel:
    last = choices.latest_day(view)
    contract = choices.contract(view)
    panel = view.cached(
        lambda: read_skew_panel(view.reader, contract, last), "skew panel", contract, last
    )
    if panel is None:
        raise NoData("No strike has been calibrated.")
    return panel


def _tranche_names(view: View[ForecastState]) -> list[str]:
    return [tranche_name(attach, detach) for attach, detach in _skew_panel(view).tranches]


def _controls(view: View[ForecastState]) -> list[Control]:
    state = view.state
    try:
        names = _tranche_names(view)
    except NoData:
        return choices.index_controls(view)
    chosen = choices.chosen_tranche(state.tranche, names)
    return [
        *choices.index_controls(view),
        Control("tranche", "Tranche", "select", value=chosen, options=as_options(names), width=100),
        Control(
            "effects",
            "Effects",
            "segments",
            value=state.effects,
            options={"mixed": "Mixed", "fixed": "Fixed"},
        ),
        Control(
            "window",
            "Window, days",
            "segments",
            value=state.window,
            options=as_options(("40", "50", "60")),
        ),
        Control(
            "scored",
            "Days scored",
            "select",
            value=state.scored,
            options=as_options(("20", "60", "120", "250")),
            width=80,
        ),
        Control("index_level", "Index level", "segments", value=state.index_level, options=_LEVELS),
    ]


def _forecasts(view: View[ForecastState]) -> pd.DataFrame:
    state = view.state
    contract = choices.contract(view)
    panel = _skew_panel(view)
    window = int(state.window)
    days = forecast_days(panel, window, max_days=int(state.scored))
    if not days:
        raise NoData(
            f"A forecast needs {window} day-to-day changes of a complete skew; there are "
            f"{panel.follows.sum()}. Changes across a gap or an index roll do not count."
        )

    def compute() -> pd.DataFrame:
        return rolling_forecasts(
            view.reader,
            view.assumptions,
            contract,
            panel,
            days,
            window=window,
            is_conditional=state.index_level == "actual",
        )

    key = contract, panel.date[-1], window, state.scored, state.index_level
    return view.cached(compute, "tranche forecasts", key)


def _tomorrow(view: View[ForecastState]) -> pd.DataFrame:
    quotes = next_day_quotes(_forecasts(view), _EFFECTS[view.state.effects])
    if quotes.empty:
        raise NoData("The correlations have not moved in the window, so no model can be fitted.")
    return quotes


def _scores(view: View[ForecastState]) -> pd.DataFrame:
    return view.cached(lambda: score_forecasts(_forecasts(view)), "forecast scores", view.state)


def _score_table(view: View[ForecastState]) -> pd.DataFrame:
    scores = _scores(view)
    if scores.empty:
        raise NoData("No forecast has met its outcome yet.")
    return with_tranche_names(scores).assign(index_level=_LEVELS[view.state.index_level])


def _verdict(view: View[ForecastState]) -> pd.DataFrame:
    last = _tomorrow(view).iloc[0]
    explosive = "explosive: distrust this" if last["beta"] >= 1 else "of a shock is left next day"
    figures = [
        Figure("Persistence", number(last["beta"], 3), explosive),
        Figure("Market-wide share", number(100 * last["common_share"], 0, "%"), "of a day's shock"),
    ]
    record = track_record(_scores(view), last["model"])
    if record:
        given = "given next day's index" if view.state.index_level == "actual" else "out of sample"
        figures += [
            Figure(
                "Beats no change on",
                f"{record.wins} of {record.tranches} tranches",
                f"error × {number(record.mean_error, 2)}, {given}",
            ),
            Figure(
                "90% bands held",
                number(record.covered_pct, 0, "%"),
                f"of {record.days} days, {given}",
            ),
            Figure(
                "Error of share-based correlation",
                number(record.asset_benchmark_error, 1, "×"),
                "that of assuming no change"
                if record.has_asset_benchmark
                else "needs 250 days of share prices",
            ),
        ]
    return figure_table(figures)


def _path(view: View[ForecastState]) -> pd.DataFrame:
    model = _tomorrow(view)["model"].iloc[0]
    tranche = choices.chosen_tranche(view.state.tranche, _tranche_names(view))
    return forecast_path(_forecasts(view), model, tranche)


def _draw_fan(rows: pd.DataFrame, view: View[ForecastState]) -> Any:
    def line(name: str, column: str, **look: Any) -> Trace:
        points = {"x": iso(rows["date"]), "y": rounded(rows[column]), "hovertemplate": "%{y:,.2f}"}
        return {"name": name, "mode": "lines"} | points | look

    edge = {"width": 0, "color": style(0)["color"]}
    traces = [
        line("5%", "low", line=edge, showlegend=False),
        line("5–95%", "high", line=edge, fill="tonexty", fillcolor="rgba(0,114,178,0.2)"),
        line("Forecast", "forecast", line=style(0)),
        line("Actual", "actual", line=style(3), mode="markers", marker={"size": 5}),
    ]
    y = axis_title(f"{rows['tranche'].iloc[0]}, {rows['unit'].iloc[0]}")
    return chart(
        "fan", traces, view, x={"type": "date", "fixedrange": True}, y=y, hovermode="x unified"
    )


def _draw_scatter(rows: pd.DataFrame, view: View[ForecastState]) -> Any:
    ends = rounded([rows["forecast"].min(), rows["forecast"].max()])
    traces = [
        {
            "name": "Perfect",
            "x": ends,
            "y": ends,
            "mode": "lines",
            "line": style(8),
            "hoverinfo": "skip",
        },
        {
            "name": rows["tranche"].iloc[0],
            "x": rounded(rows["forecast"]),
            "y": rounded(rows["actual"]),
            "text": iso(rows["date"]),
            "mode": "markers",
            "line": style(0),
            "hovertemplate": "%{y:,.2f} against %{x:,.2f} on %{text}",
        },
    ]
    x, y = (axis_title(f"{name}, {rows['unit'].iloc[0]}") for name in ("Forecast", "Actual"))
    return chart("forecast-scatter", traces, view, x=x, y=y)


def _draw_rolling(rows: pd.DataFrame, view: View[ForecastState]) -> Any:
    lines = {"beta": "Persistence", "common_share": "Market-wide share"}
    traces = [
        history_line(name, rows["made_on"], rows[column], place, "")
        for place, (column, name) in enumerate(lines.items())
    ]
    x = {"type": "date", "fixedrange": True}
    return chart("rolling-fit", traces, view, x=x, y=axis_title("Share of a shock"))


_NEXT_DAY_COLUMNS = (
    Column("tranche", "Tranche"),
    Column("made_on", "Made on", "date"),
    Column("unit", "Unit", width=100),
    Column("latest", "Latest", "number", 2),
    Column("forecast", "Forecast", "number", 2),
    Column("low", "5%", "number", 2),
    Column("high", "95%", "number", 2),
    Column("base_pct", "Base correlation", "number", 2),
    Column("negative_pct", "Negative draws, %", "number", 1, hint="Draws with a negative spread"),
)
_SCORE_COLUMNS = (
    Column("tranche", "Tranche", width=86),
    Column("model", "Model", width=135),
    Column("days", "Days", "number", digits=0, width=66),
    Column(
        "relative_error_pct",
        "Error, %",
        "number",
        digits=2,
        width=86,
        hint="Blank for upfronts near zero",
    ),
    Column(
        "error", "In units", "number", digits=2, width=84, hint="In bp, or in points of upfront"
    ),
    Column(
        "against_no_change",
        "Over no change",
        "number",
        digits=3,
        width=124,
        hint="Below 1 beats no change",
    ),
    Column("covered_pct", "In band, %", "number", digits=0, width=100, hint="90 is right"),
    Column("intercept", "Intercept", "number", digits=2, width=92),
    Column("slope", "Slope", "number", digits=2, width=72),
    Column(
        "p_unbiased", "p of no bias", "p", digits=3, width=106, hint="For intercept 0 and slope 1"
    ),
)
_METHOD = (
    "The normal score of each base correlation follows an autoregression with an intercept for "
    "each strike. Mixed effects add a daily shock that all strikes share, fitted by REML. 1,000 "
    "draws are priced at the last known index level, so the band leaves out the index's own move; "
    "choose the next day's level to score the correlation forecast alone, with hindsight."
)
_SCORING = (
    "Each forecast uses only earlier days. Errors are root mean squares. Asset correlation prices "
    "every tranche at the mean pairwise correlation of 250 daily returns of the members' shares "
    "(series with the role share; all of them if the index has no member list). Intercept and "
    "slope regress the outcome on the forecast."
)
_PANELS = (
    Panel(
        "forecast-verdict",
        "How far to trust it",
        units="",
        method=_METHOD,
        data=_verdict,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "tomorrow",
        "Next day's quotes",
        units="if the index does not move",
        method=_METHOD,
        data=_tomorrow,
        draw=lambda rows, view: grid("tomorrow", rows, _NEXT_DAY_COLUMNS),
        kind="table",
    ),
    Panel(
        "fan",
        "Forecasts and outcomes",
        units="one day ahead",
        method=_METHOD,
        data=_path,
        draw=_draw_fan,
    ),
    Panel(
        "forecast-scores",
        "Scores",
        units="root mean square errors",
        method=_SCORING,
        data=_score_table,
        draw=lambda rows, view: grid("forecast-scores", rows, _SCORE_COLUMNS, visible_rows=20),
        kind="table",
    ),
    Panel(
        "forecast-scatter",
        "Actual on forecast",
        units="",
        method=_SCORING,
        data=_path,
        draw=_draw_scatter,
        columns=6,
    ),
    Panel(
        "rolling-fit",
        "Rolling fit",
        units="",
        method=_METHOD,
        data=_path,
        draw=_draw_rolling,
        columns=6,
    ),
)

TABS = [
    Tab(
        "forecasts",
        "Tomorrow",
        order=60,
        state=ForecastState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
