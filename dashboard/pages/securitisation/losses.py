"""Each tranche's loss year by year, its leverage, and how much the tail's shape matters."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from dashboard.components import deal_choice
from dashboard.components.charts import plain, rounded
from dashboard.components.controls import Control
from dashboard.components.downturn_scenario import percent
from dashboard.components.figures import to_digits
from dashboard.components.grid import Column, grid
from dashboard.components.guides import GUIDE, guide
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import choices, drawing, results
from dashboard.pages.securitisation.choices import LAWS, Chosen
from dashboard.view import NoData, View
from engine.analytics.securitisation.deals import Deal
from engine.analytics.securitisation.losses import (
    MIN_PATHS_HIT,
    loss_model,
    losses_by_year,
    simulated_losses_by_year,
    tail_curves,
)

_MEASURES = {
    "el_pct": "Expected loss, %",
    "ul_pct": "Unexpected loss, %",
    "yearly_el_pct": "The year's expected loss, %",
    "share_pct": "Share of the pool's loss, %",
    "el_leverage": "Leverage of expected loss",
    "ul_leverage": "Leverage of unexpected loss",
    "uncertainty": "Unexpected over expected loss",
}
_ENGINES = {"convolution": "Convolution", "simulation": "Simulation"}


class Losses(Chosen, frozen=True):
    law: Literal["own", "normal_inverse", "extreme_value"] = "own"
    engine: Literal["convolution", "simulation"] = "convolution"
    show: Literal[
        "el_pct",
        "ul_pct",
        "yearly_el_pct",
        "share_pct",
        "el_leverage",
        "ul_leverage",
        "uncertainty",
    ] = "el_pct"


def _by_year(view: View[Losses], deal: Deal) -> pd.DataFrame:
    try:
        model = loss_model(deal, None if view.state.law == "own" else view.state.law)
    except ValueError as error:
        raise NoData(f"This deal cannot be shown so: {error}.") from error
    if view.state.engine == "simulation":
        return simulated_losses_by_year(deal, model)
    return losses_by_year(deal, results.cached_losses(view, model))


def _table(view: View[Losses]) -> pd.DataFrame:
    deal = deal_choice.chosen(view)
    state = view.state
    return view.cached(lambda: _by_year(view, deal), "losses", deal, state.law, state.engine)


def _matrix(rows: pd.DataFrame, column: str) -> tuple[list[str], Any]:
    """The tranches, and a row of years for each."""
    names = list(rows.loc[rows["year"] == 1, "tranche"])
    return names, rows[column].to_numpy().reshape(-1, len(names)).T


def _draw_terms(rows: pd.DataFrame, view: View[Losses]) -> Any:
    names, values = _matrix(rows, view.state.show)
    years = np.arange(1, values.shape[1] + 1)
    traces = [
        drawing.line(name, years, own, index if index < len(names) - 1 else GUIDE)
        for index, (name, own) in enumerate(zip(names, values, strict=True))
    ]
    x = drawing.year_axis(len(years))
    return drawing.deal_chart(
        "terms", traces, view, x=x, y=drawing.log_axis(_MEASURES[view.state.show])
    )


def _cell_label(value: float, status: str) -> str:
    if np.isnan(value):
        return ""
    star = "*" if status == "few_paths" and value < 100 else ""
    return to_digits(value, 3) + star


def _draw_map(rows: pd.DataFrame, view: View[Losses]) -> Any:
    names, values = _matrix(rows, view.state.show)
    _, statuses = _matrix(rows, "status")
    labels = [
        list(map(_cell_label, own_values, own_statuses))
        for own_values, own_statuses in zip(values, statuses, strict=True)
    ]
    trace = {
        "type": "heatmap",
        "x": list(range(1, values.shape[1] + 1)),
        "y": list(range(len(names))),
        "z": rounded(np.log10(np.where(values > 0, values, np.nan)), 3),
        "text": labels,
        "texttemplate": "%{text}" if values.shape[1] <= 12 else "",
        "textfont": {"size": 11},
        "hovertemplate": "Year %{x}: %{text}<extra></extra>",
        "colorscale": [[0, "#fbf7d0"], [0.6, "#fbae4f"], [1, "#c93f5a"]],
        "showscale": False,
        "xgap": 1,
        "ygap": 1,
    }
    fixed = {"showgrid": False, "zeroline": False, "fixedrange": True}
    y = {"tickvals": trace["y"], "ticktext": list(map(plain, names)), "autorange": "reversed"}
    x = drawing.year_axis(values.shape[1])
    return drawing.deal_chart("loss-map", [trace], view, x=fixed | x, y=fixed | y)


def _tails(view: View[Losses]) -> pd.DataFrame:
    return tail_curves(results.losses_by_law(view, deal_choice.chosen(view), LAWS).values())


def _draw_tails(rows: pd.DataFrame, view: View[Losses]) -> Any:
    deal = deal_choice.chosen(view)
    traces = []
    for _, own in rows.groupby(["law", "years"], sort=False):
        law, years, mean, sd = own[["law", "years", "mean_pct", "sd_pct"]].iloc[0]
        name = f"{LAWS[law]}, {years}Y: {percent(mean / 100)} ± {percent(sd / 100)}"
        trace = drawing.line(name, own["loss_pct"], own["exceedance_pct"], list(LAWS).index(law))
        trace["line"] |= {"dash": "solid" if years == deal.years else "dot"}
        hover = "%{y:.3~g}% beyond %{customdata:.3~g}%"
        traces.append(drawing.on_loss_axis(trace, own["loss_pct"] / 100, hover))
    if rows["law"].nunique() < len(LAWS):
        name = "No extreme-value law with this beta and s has the deal's mean"
        traces.append(drawing.line(name, [np.nan], [np.nan], GUIDE))
    y = drawing.log_axis("Chance of a greater loss, %") | {"range": [-5, 2.05]}
    edges = [guide("x", edge**0.5) for edge in np.unique(deal.strikes) if 0 < edge < 1]
    x = drawing.loss_axis("Loss") | {"showgrid": False, "ticks": "outside"}
    return drawing.deal_chart("tails", traces, view, x=x, y=y, shapes=edges)


def _draw_table(rows: pd.DataFrame, _view: View[Losses]) -> Any:
    columns = [
        Column("year", "Year", "number", digits=0, width=56),
        drawing.TRANCHE,
        Column("el_pct", "Expected", "number", digits=5, width=84),
        Column("standard_error_pct", "Std. error", "number", digits=5, width=84),
        Column("ul_pct", "Unexpected", "number", digits=4, width=92, hint="One standard deviation"),
        Column("yearly_el_pct", "In the year", "number", digits=5, width=88),
        Column(
            "share_pct", "Share", "number", digits=2, width=64, hint="Of the pool's expected loss"
        ),
        Column("el_leverage", "EL leverage", "number", digits=3, width=92),
        Column("ul_leverage", "UL leverage", "number", digits=3, width=92),
        Column("uncertainty", "UL / EL", "number", digits=2, width=72),
        Column("paths_hit", "Paths hit", "number", digits=0, width=84),
        drawing.STATUS,
    ]
    latest_first = rows.sort_values("year", ascending=False, kind="stable")
    return grid("losses", latest_first, [c for c in columns if c.field in rows], visible_rows=14)


_METHOD = (
    f"{drawing.MODEL} Losses are cumulative and per unit of the tranche. Unexpected loss is a "
    "standard deviation, not a quantile. Leverage is the tranche's figure over the pool's. "
    "Convolution has no noise. Simulation draws up to a million seeded paths, and a star marks a "
    f"figure that under {MIN_PATHS_HIT} of them reach."
)
_TAILS = (
    "The normal-inverse law is Vasicek's; the extreme-value law is a smoothed generalised Pareto. "
    "A law whose own terms the deal leaves blank is matched to the other: the normal-inverse in "
    "mean and deviation, and the extreme-value in its mean alone. The legend gives both moments."
)


def _panels(view: View[Losses]) -> list[Panel]:
    units = _MEASURES[view.state.show].lower()
    return [
        Panel(
            "terms",
            "Term structure",
            units="",
            method=_METHOD,
            data=_table,
            draw=_draw_terms,
            columns=6,
        ),
        Panel("loss-map", "By year", units, method=_METHOD, data=_table, draw=_draw_map, columns=6),
        Panel(
            "tails",
            "The two loss laws",
            units="dotted verticals are the tranches' boundaries",
            method=_TAILS,
            data=_tails,
            draw=_draw_tails,
        ),
        Panel(
            "losses",
            "Every year and tranche",
            units="losses in % of the tranche",
            method=_METHOD,
            data=_table,
            draw=_draw_table,
            kind="table",
        ),
    ]


def _controls(view: View[Losses]) -> list[Control]:
    state = view.state
    return [
        Control("show", "Show", "select", value=state.show, options=_MEASURES, width=220),
        Control(
            "law", "Loss law", "segments", value=state.law, options={"own": "The deal's", **LAWS}
        ),
        Control("engine", "Computed by", "segments", value=state.engine, options=_ENGINES),
    ]


TABS = [
    choices.deal_tab(
        "losses", title="Losses", order=20, panels=_panels, controls=_controls, state=Losses
    )
]
