"""One deal at a glance: its structure, and each tranche's loss, spread, weight and stress."""

from typing import Any

import numpy as np
import pandas as pd
from dash import html

from dashboard.components import deal_choice
from dashboard.components.charts import Trace, axis_title, plain, style
from dashboard.components.controls import Control
from dashboard.components.downturn_scenario import percent, rarity, scenario_controls, times
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column
from dashboard.components.guides import GUIDE
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import choices, drawing, results
from dashboard.pages.securitisation.choices import LAWS, Chosen
from dashboard.view import View
from engine.analytics.securitisation.capital import deal_capital, unsecuritised_capital
from engine.analytics.securitisation.deals import Deal, deal_source
from engine.analytics.securitisation.losses import LOSS_LEVELS
from engine.analytics.securitisation.summary import deal_summary
from engine.intake.deal_terms import gaps
from engine.published.deals import THESIS_DEALS

_THINNEST_LABELLED = 0.015  # Of the axis.
_TOP = 126  # Per cent: the names stand above the curve.


def _summary(view: View[Chosen]) -> pd.DataFrame:
    return view.cached(lambda: _summarise(view), "deal summary", view.state)


def _summarise(view: View[Chosen]) -> pd.DataFrame:
    state = view.state
    deal = deal_choice.chosen(view)
    losses = results.own_losses(view, deal)
    rows = deal_summary(deal, losses, state.capital_basis, delta=state.delta, score=state.score)
    for tab in ("losses", "coupons", "capital"):
        rows[f"_{tab}"] = deal_choice.link_with_edits(view, deal_choice.PATH, tab=tab)
    return rows.assign(_ranking=deal_choice.link_with_edits(view, "/systematic", tab="traded"))


def _life(deal: Deal) -> str:
    return "1 year" if deal.years == 1 else f"{deal.years} years"


def _figures(view: View[Chosen]) -> pd.DataFrame:
    state = view.state
    deal = deal_choice.chosen(view)
    rows = _summary(view)
    losses = results.own_losses(view, deal)
    capital = deal_capital(deal, state.capital_basis)
    law = LAWS[deal.pool["loss_law"]].lower()
    lowest = rows.iloc[-1]
    against = "Of the pool"
    if capital.unsecuritised:
        against += f", against {100 * capital.unsecuritised:.2f}% unsecuritised"
    figures = [
        Figure(
            f"Pool's expected loss in {_life(deal)}",
            percent(losses.pool_expected),
            f"Deviation {percent(losses.pool_unexpected)}; {law} law",
        ),
        Figure(
            "Borne by the lowest tranche",
            number(100 * losses.lowest_tranche_share, 1, "%"),
            lowest["tranche"],
        ),
        Figure(
            "Capital of all tranches",
            number(100 * capital.all_tranches, 2, "%"),
            against,
            lowest["_capital"],
        ),
    ]
    if rows["el_multiple"].notna().any():
        worst = rows.sort_values("el_multiple", ascending=False).iloc[0]
        kind = "boom" if state.score > 0 else "downturn"
        note = f"{worst['tranche']}, in a {kind} of {rarity(state.score)}"
        note += f"; the economy is {state.delta:.0%} of its risk"
        figures.append(
            Figure("Highest stress multiple", times(worst["el_multiple"]), note, worst["_ranking"])
        )
    return figure_table(figures)


def _draw_figures(figures: pd.DataFrame, view: View[Chosen]) -> Any:
    deal = deal_choice.chosen(view)
    name = deal_choice.name(view)
    origin = "Built in, from Jobst (2005). He gives no capital inputs, so they are assumed."
    if name not in THESIS_DEALS:
        origin = f"Source: {deal_source(view.reader, name)}."
    uncovered = ", ".join(gaps(deal.tranches))
    words = (deal.pool["note"], uncovered and f"No tranche covers {uncovered}.", origin)
    return html.Div(
        [
            draw_figures(figures, view),
            html.Div(" ".join(filter(None, words)), className="deal-line"),
        ]
    )


def _band(tranche: dict[Any, Any], index: int) -> Trace:
    low, high = np.sqrt([tranche["attach_pct"] / 100, tranche["detach_pct"] / 100])
    name = plain(tranche["tranche"])
    if pd.notna(tranche["rating"]):
        name += f" ({plain(tranche['rating'])})"
    points = f"{tranche['attach_pct']:g}–{tranche['detach_pct']:g}%"
    facts = (
        f"<b>{name}</b> {points}<br>Expected loss {percent(tranche['el_pct'] / 100)}<br>"
        f"Break-even spread {number(tranche['par_spread_bp'], 1)} bp<br>"
        f"Risk weight {number(tranche['risk_weight_pct'], 0)}%"
    )
    return {
        "type": "bar",
        "x": [(low + high) / 2],
        "y": [_TOP],
        "width": [high - low],
        "marker": {"color": style(index)["color"], "opacity": 0.3, "line": {"width": 0}},
        "text": [f"<b>{name}</b><br>{points}" if high - low > _THINNEST_LABELLED else ""],
        "textposition": "inside",
        "textangle": 0,
        "hovertext": [facts],
        "hoverinfo": "text",
        "showlegend": False,
    }


def _upright(title: str, share: float, dash: str) -> Trace:
    line = drawing.line(title, [0, 0], [0, 100], GUIDE | {"dash": dash, "width": 1.6})
    return drawing.on_loss_axis(line, [share, share], "%{customdata:.3~g}%")


def _draw_structure(rows: pd.DataFrame, view: View[Chosen]) -> Any:
    deal = deal_choice.chosen(view)
    losses = results.own_losses(view, deal)
    traces = [_band(tranche, index) for index, tranche in enumerate(rows.to_dict("records"))]
    name = f"Chance that losses get this far in {_life(deal)}"
    look = {"color": "#7a8594", "width": 2.5}
    curve = drawing.line(name, LOSS_LEVELS, 100 * losses.exceedance, look)
    hover = "%{y:.3~g}% beyond %{customdata:.3~g}%<extra></extra>"
    traces.append(drawing.on_loss_axis(curve, LOSS_LEVELS, hover))
    traces.append(_upright("Pool's expected loss", losses.pool_expected, "dot"))
    pool_capital = unsecuritised_capital(deal, view.state.capital_basis)
    if pool_capital is not None:
        traces.append(_upright("Pool's capital", pool_capital, "dash"))
    y = axis_title("Chance, %") | {
        "range": [0, _TOP],
        "tickvals": [0, 25, 50, 75, 100],
        "fixedrange": True,
    }
    x = drawing.loss_axis("Loss") | {"showgrid": False, "ticks": "outside"}
    return drawing.deal_chart("structure", traces, view, x=x, y=y, height=270, barmode="overlay")


_COLUMNS = (
    drawing.TRANCHE,
    Column("attach_pct", "Attach", "number", digits=2, width=62),
    Column("detach_pct", "Detach", "number", digits=2, width=64),
    drawing.RATING,
    Column(
        "el_pct",
        "Expected loss, %",
        "number",
        digits=4,
        width=118,
        link="_losses",
        hint="Of the tranche, by maturity",
    ),
    Column(
        "par_spread_bp",
        "Break-even, bp",
        "number",
        digits=2,
        width=110,
        link="_coupons",
        hint="Pays for that loss",
    ),
    Column(
        "coupon_spread_bp",
        "Pays, bp",
        "number",
        digits=0,
        width=76,
        hint="Its coupon over a riskless one",
    ),
    Column("risk_weight_pct", "Risk weight, %", "number", digits=1, width=106, link="_capital"),
    Column("approach", "Approach", width=84),
    Column("binding", "Set by", width=84, hint="The floor or cap that binds"),
    Column(
        "el_multiple",
        "Stress ×",
        "number",
        digits=1,
        width=72,
        link="_ranking",
        hint="Expected loss in the scenario over the usual one",
    ),
    drawing.STATUS,
)


def _draw_summary(rows: pd.DataFrame, _view: View[Chosen]) -> Any:
    return drawing.tranche_grid("summary", rows, _COLUMNS)


_METHOD = (
    f"{drawing.MODEL} The break-even spread pays for expected loss and holds no risk premium. The "
    "stress multiple comes from the systematic-risk model, on a one-period pool whose loss has "
    "the same mean and deviation. The risk weight is not a regulatory return."
)
STRUCTURE = Panel(
    "structure",
    "Capital structure",
    units="losses climb from the left",
    method=(
        "Each band is a tranche. The curve's average height across a band is that tranche's "
        f"expected loss. {drawing.MODEL}"
    ),
    data=_summary,
    draw=_draw_structure,
)
SUMMARY = Panel(
    "summary",
    "Tranches",
    units="attachment and detachment in % of the pool",
    method=_METHOD,
    data=_summary,
    draw=_draw_summary,
    kind="table",
)


def _panels(view: View[Chosen]) -> list[Panel]:
    title = deal_choice.name(view)
    if deal_choice.changes(view):
        title += ", edited"
    figures = Panel(
        "deal", title, units="", method=_METHOD, data=_figures, draw=_draw_figures, kind="figures"
    )
    return [figures, STRUCTURE, SUMMARY]


def _controls(view: View[Chosen]) -> list[Control]:
    state = view.state
    return [*choices.bank_controls(state, "rules", "irb"), *scenario_controls(state, "y", "delta")]


TABS = [choices.deal_tab("overview", "Overview", 10, _panels, _controls)]
