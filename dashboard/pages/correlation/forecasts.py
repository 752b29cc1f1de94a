"""The Tomorrow tab: where the next quotes should lie, and how well that has worked."""

from typing import Any, Literal

import pandas as pd

from dashboard.components.charts import Trace, axis_title, chart, history_line, iso, rounded, style
from dashboard.components.controls import Control, as_options
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.correlation import choices
from dashboard.view import NoData, View
from db.schema.tranches import CORRELATIONS, TRANCHE_KEY
from engine.analytics.tranches import forecasts as tranche_forecasts
from engine.analytics.tranches.forecasts import ASSETS, FIXED, MIXED, NO_CHANGE, History

_EFFECTS = {"mixed": MIXED, "fixed": FIXED}
_LEVELS = {"known": "Last known", "actual": "Next day's"}


class ForecastState(choices.IndexState, frozen=True):
    effects: Literal["mixed", "fixed"] = "mixed"
    window: Literal["40", "50", "60"] = "60"
    scored: Literal["20", "60", "120", "250"] = "60"
    index_level: Literal["known", "actual"] = "known"
    tranche: str | None = None


def _history(view: View[ForecastState]) -> History:
    last, where = choices.latest_day(view), choices.where(view)

    def read() -> History:
        rows = view.reader.rows(
            CORRELATIONS, [*TRANCHE_KEY, "tenor", "base", "status"], None, last, **where
        )
        if rows["base"].isna().all():
            raise NoData("No strike has been calibrated.")
        return tranche_forecasts.history(choices.on_the_run(rows))

    return view.cached(read, "correlation panel", last, where)


def _tranche(view: View[ForecastState]) -> tuple[str, list[str]]:
    names = [choices.tranche_name(*strikes) for strikes in _history(view).tranches]
    chosen = view.state.tranche
    return chosen if chosen and chosen in names else names[min(1, len(names) - 1)], names


def _controls(view: View[ForecastState]) -> list[Control]:
    state = view.state
    try:
        chosen, names = _tranche(view)
    except NoData:
        return choices.index_controls(view)
    return [
        *choices.index_controls(view),
        Control("tranche", "Tranche", "select", chosen, as_options(names), width=100),
        Control(
            "effects", "Effects", "segments", state.effects, {"mixed": "Mixed", "fixed": "Fixed"}
        ),
        Control("window", "Window, days", "segments", state.window, as_options(("40", "50", "60"))),
        Control(
            "scored",
            "Days scored",
            "select",
            state.scored,
            as_options(("20", "60", "120", "250")),
            width=80,
        ),
        Control("index_level", "Index level", "segments", state.index_level, _LEVELS),
    ]


def _forecasts(view: View[ForecastState]) -> pd.DataFrame:
    state, past, window = view.state, _history(view), int(view.state.window)
    if not (days := tranche_forecasts.origins(past, window, int(state.scored))):
        raise NoData(
            f"A forecast needs {window} day-to-day changes of a complete skew; there are "
            f"{past.follows.sum()}. Changes across a gap or an index roll do not count."
        )

    def compute() -> pd.DataFrame:
        strips = choices.strips(view, [day.date() for day in past.date[days[0] :]])
        returns = tranche_forecasts.share_returns(view.reader, choices.index(view), past.date[-1])
        rows = tranche_forecasts.forecast(
            past,
            {strip.date: strip for strip in strips},
            returns,
            days,
            window,
            is_conditional=state.index_level == "actual",
        )
        return _named(rows)

    key = choices.where(view), past.date[-1], window, state.scored, state.index_level
    return view.cached(compute, "tranche forecasts", key)


def _named(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(
        tranche=list(map(choices.tranche_name, rows["attach_pct"], rows["detach_pct"]))
    )


def _own(view: View[ForecastState]) -> pd.DataFrame:
    rows = _forecasts(view)
    own = rows[rows["model"] == _EFFECTS[view.state.effects]]
    if own.empty or own["date"].notna().all():
        raise NoData("The correlations have not moved in the window, so no model can be fitted.")
    return own


def _tomorrow(view: View[ForecastState]) -> pd.DataFrame:
    rows, own = _forecasts(view), _own(view)
    latest = rows[rows["date"].isna() & (rows["model"] == NO_CHANGE)].set_index("tranche")
    own = own[own["date"].isna()].drop(columns=["date", "actual"])
    return own.assign(latest=own["tranche"].map(latest["forecast"]), base_pct=100 * own.pop("base"))


def _record(view: View[ForecastState]) -> pd.DataFrame:
    return view.cached(lambda: tranche_forecasts.scores(_forecasts(view)), "record", view.state)


def _scores(view: View[ForecastState]) -> pd.DataFrame:
    if (table := _record(view)).empty:
        raise NoData("No forecast has met its outcome yet.")
    return _named(table).assign(index_level=_LEVELS[view.state.index_level])


def _verdict(view: View[ForecastState]) -> pd.DataFrame:
    last, table = _tomorrow(view).iloc[0], _record(view)
    explosive = "explosive: distrust this" if last["beta"] >= 1 else "of a shock is left next day"
    figures = [
        Figure("Persistence", number(last["beta"], 3), explosive),
        Figure("Market-wide share", number(100 * last["common_share"], 0, "%"), "of a day's shock"),
    ]
    if len(table) and len(own := table[table["model"] == last["model"]]):
        given = "given next day's index" if view.state.index_level == "actual" else "out of sample"
        wins = f"{(own['against_no_change'] < 1).sum()} of {len(own)} tranches"
        ratio = f"error × {number(own['against_no_change'].mean(), 2)}, {given}"
        assets = table.loc[table["model"] == ASSETS, "against_no_change"]
        note = "that of assuming no change" if len(assets) else "needs 250 days of share prices"
        figures += [
            Figure("Beats no change on", wins, ratio),
            Figure(
                "90% bands held",
                number(own["covered_pct"].mean(), 0, "%"),
                f"of {own['days'].max()} days, {given}",
            ),
            Figure("Error of share-based correlation", number(assets.mean(), 1, "×"), note),
        ]
    return figure_table(figures)


def _path(view: View[ForecastState]) -> pd.DataFrame:
    own = _own(view)
    own = own[own["tranche"] == _tranche(view)[0]]
    own = own[own["unit"] == own["unit"].iloc[-1]]
    dated: pd.DataFrame = own.fillna({"date": own["made_on"].max() + pd.offsets.BDay()})
    return dated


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


_NEXT = (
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
_SCORES = (
    Column("tranche", "Tranche", width=86),
    Column("model", "Model", width=135),
    Column("days", "Days", "number", 0, 66),
    Column("relative_error_pct", "Error, %", "number", 2, 86, hint="Blank for upfronts near zero"),
    Column("error", "In units", "number", 2, 84, hint="In bp, or in points of upfront"),
    Column("against_no_change", "Over no change", "number", 3, 124, hint="Below 1 beats no change"),
    Column("covered_pct", "In band, %", "number", 0, 100, hint="90 is right"),
    Column("intercept", "Intercept", "number", 2, 92),
    Column("slope", "Slope", "number", 2, 72),
    Column("p_unbiased", "p of no bias", "p", 3, 106, hint="For intercept 0 and slope 1"),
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
        "forecast-verdict", "How far to trust it", "", _METHOD, _verdict, draw_figures, "figures"
    ),
    Panel(
        "tomorrow",
        "Next day's quotes",
        "if the index does not move",
        _METHOD,
        _tomorrow,
        lambda rows, view: grid("tomorrow", rows, _NEXT),
        "table",
    ),
    Panel("fan", "Forecasts and outcomes", "one day ahead", _METHOD, _path, _draw_fan),
    Panel(
        "forecast-scores",
        "Scores",
        "root mean square errors",
        _SCORING,
        _scores,
        lambda rows, view: grid("forecast-scores", rows, _SCORES, visible_rows=20),
        "table",
    ),
    Panel("forecast-scatter", "Actual on forecast", "", _SCORING, _path, _draw_scatter, columns=6),
    Panel("rolling-fit", "Rolling fit", "", _METHOD, _path, _draw_rolling, columns=6),
)

TABS = [Tab("forecasts", "Tomorrow", 60, ForecastState, lambda view: _PANELS, _controls)]
