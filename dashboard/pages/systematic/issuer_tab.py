"""The issuer's exposure to the market: its betas, their history, and their part in its spread."""

from dataclasses import replace
from typing import Any

import pandas as pd

from dashboard.components import issuer as subject
from dashboard.components.charts import (
    COLOURS,
    axis_title,
    chart,
    history_chart,
    history_line,
    iso,
    plain,
    rounded,
)
from dashboard.components.downturn_scenario import significant, times
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.systematic import study
from dashboard.pages.systematic.exposures import FIRST_PASS, ROLLING
from dashboard.pages.systematic.premia import SPLIT
from dashboard.pages.systematic.study import ExposureState
from dashboard.view import NoData, View, link
from engine.analytics.statuses import MEANINGS
from engine.analytics.systematic.betas import Betas, name_betas, rolling_name_beta
from engine.analytics.systematic.market_betas import WINDOW_WEEKS
from engine.analytics.systematic.premia import split_spreads
from engine.analytics.systematic.stored_betas import issuer_beta_history, issuer_panels


def _among_peers(view: View[ExposureState]) -> View[ExposureState]:
    """The view on the panel of one of the issuer's own currencies."""
    issuer = subject.issuer_id(view)
    currencies = view.cached(lambda: issuer_panels(view.reader, issuer), "issuer panels", issuer)
    panel = view.state.panel if view.state.panel in currencies else next(iter(currencies), "none")
    return replace(view, state=view.state.model_copy(update={"panel": panel}))


def _quoted(view: View[ExposureState]) -> View[ExposureState]:
    if not subject.cds_date(view):
        raise view.nothing("CDS quotes for this issuer", "cds_quotes")
    return _among_peers(view)


def _issuer_row(view: View[ExposureState], names: pd.DataFrame) -> "pd.Series[Any]":
    rows = names[names["issuer_id"] == subject.issuer_id(view)]
    if rows.empty:
        raise NoData(f"This issuer is not among the period's senior {view.state.tenor} CDS.")
    status = rows["status"].iloc[0]
    if status in ("short_history", "collinear_factors", "no_controls"):
        raise NoData(MEANINGS[status])
    return rows.iloc[0]


def _figures(view: View[ExposureState]) -> pd.DataFrame:
    view = _quoted(view)
    ranking = study.ranking(view).dropna(subset="beta")
    own = _issuer_row(view, study.ranking(view))
    rank = list(ranking.index).index(own.name) + 1
    everyone = link("/systematic", **view.state.model_dump(exclude_defaults=True))
    figures = [
        Figure(
            "Beta to the market alone",
            number(own["beta"], 2),
            f"its weeks within {study.sample(view).span}",
        ),
        Figure("Its peers' median", number(own["peer_beta"], 2), f"Class {own['peers']}"),
        Figure("Against its peers", times(own["multiple"]), f"t = {number(own['excess_t'])}"),
        Figure("Rank", f"{rank} of {len(ranking)}", "Most exposed for its rating first", everyone),
    ]
    if own["status"] != "ok":
        figures.append(Figure("Status", own["status"], MEANINGS[own["status"]]))
    return figure_table(figures)


def _betas_and_row(view: View[ExposureState]) -> tuple[Betas, Any]:
    betas = study.betas(_quoted(view))
    return betas, _issuer_row(view, betas.names).name


def _betas(view: View[ExposureState]) -> pd.DataFrame:
    betas, row = _betas_and_row(view)
    return name_betas(betas, row)


def _rolling(view: View[ExposureState]) -> pd.DataFrame:
    betas, row = _betas_and_row(view)
    with study.not_estimable_as_no_data():
        return rolling_name_beta(betas, row, view.state.factor)


def _draw_rolling(rows: pd.DataFrame, view: View[ExposureState]) -> Any:
    def line(name: str, errors: float, **style: Any) -> dict[str, Any]:
        values = significant(rows["beta"] + errors * rows["error"])
        return {"name": name, "x": iso(rows["date"]), "y": values, "mode": "lines", **style}

    edge = {"width": 0, "color": COLOURS[0]}
    traces = [
        line("Low", -1.96, line=edge),
        line("High", 1.96, line=edge, fill="tonexty", fillcolor="rgba(0,114,178,0.15)"),
        line("Beta", 0, line={"color": COLOURS[0], "width": 1.6}),
    ]
    y = axis_title(f"Beta to {view.state.factor}")
    return chart("rolling-beta", traces, view, y=y, showlegend=False, hovermode="x unified")


def _stored(view: View[ExposureState]) -> pd.DataFrame:
    state = view.state
    panel = study.panel(_quoted(view))
    issuer = subject.issuer_id(view)
    rows = issuer_beta_history(view.reader, panel, issuer, state.since, state.last_day)
    if rows["beta"].isna().all():
        raise NoData(MEANINGS[rows["status"].iloc[-1] if len(rows) else "short_history"])
    return rows


def _draw_stored(rows: pd.DataFrame, view: View[ExposureState]) -> Any:
    names = {"beta": "In bp", "elasticity": "In logs"}
    traces = [history_line(names[n], rows["date"], rows[n], i, "") for i, n in enumerate(names)]
    return history_chart("market-beta", traces, view, "Beta")


def _parts(view: View[ExposureState]) -> pd.DataFrame:
    own = _issuer_row(view, split_spreads(study.cross_section(_quoted(view))))
    parts = [
        (str(name).removeprefix("part "), value)
        for name, value in own.items()
        if str(name).startswith("part ")
    ]
    return pd.DataFrame(parts, columns=["part", "value"])


def _draw_parts(rows: pd.DataFrame, view: View[ExposureState]) -> Any:
    values = [*rows["value"], rows["value"].sum()]
    trace = {
        "type": "waterfall",
        "x": [*map(plain, rows["part"]), "Mean spread"],
        "y": rounded(values, 2),
        "measure": ["relative"] * len(rows) + ["total"],
        "text": [number(value) for value in values],
        "textposition": "outside",
        "textfont": {"color": "#868e96"},
        "cliponaxis": False,
        "hoverinfo": "x+text",
        "connector": {"line": {"color": "#888888", "width": 0.5}},
        "increasing": {"marker": {"color": COLOURS[3]}},
        "decreasing": {"marker": {"color": COLOURS[0]}},
        "totals": {"marker": {"color": "#888888"}},
    }
    y = axis_title(view.state.spread_unit)
    return chart("parts", [trace], view, y=y, showlegend=False, height=280)


_COLUMNS = (
    Column("factor", "Factor", width=100),
    Column("beta", "Beta", "number", 3),
    Column("low", "95% from", "number", digits=3, width=85),
    Column("high", "95% to", "number", 3),
    Column("class_median", "Class median", "number", digits=3, width=105),
    Column("unit", "Per", width=120),
    Column("source", "Source, or why it is missing", width=440),
)
_PANELS = (
    Panel(
        "exposure",
        "Exposure for its rating",
        units="",
        method=FIRST_PASS,
        data=_figures,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "betas",
        "Betas to all factors together",
        units="with Newey-West intervals",
        method=FIRST_PASS,
        data=_betas,
        draw=lambda rows, view: grid("betas", rows, _COLUMNS),
        kind="table",
    ),
    Panel(
        "market-beta",
        "To the market alone",
        units="trailing year",
        method=ROLLING,
        data=_stored,
        draw=_draw_stored,
        columns=6,
    ),
    Panel(
        "rolling-beta",
        "Among all factors",
        units="trailing year",
        method=(
            f"The regression on all factors over the trailing {WINDOW_WEEKS} weeks, with the "
            "chosen factor's 95% OLS interval."
        ),
        data=_rolling,
        draw=_draw_rolling,
        columns=6,
    ),
    Panel(
        "parts", "Its mean spread, in parts", units="", method=SPLIT, data=_parts, draw=_draw_parts
    ),
)
_CONTROLS = ("tenor", "since", "until", "part", "scale", "factor", "index", "without", "option")

ISSUER_TABS = [
    Tab(
        "betas",
        "Market exposure",
        order=40,
        state=ExposureState,
        panels=lambda view: _PANELS,
        controls=lambda view: study.study_controls(_among_peers(view), *_CONTROLS),
    )
]
