"""One deal at a glance: its structure, and each tranche's loss, spread, weight and stress."""

from typing import Any

import numpy as np
import pandas as pd
from dash import html

from dashboard.components import deal_choice
from dashboard.components.charts import axis_title, plain, style
from dashboard.components.controls import Control
from dashboard.components.downturn_scenario import percent, rarity, scenario_controls, times
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column
from dashboard.components.guides import GUIDE
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import choices, results
from dashboard.pages.securitisation.choices import LAWS, Chosen
from dashboard.view import View
from db.schema.deals import DEALS
from engine.analytics.quotes.provenance import source_of
from engine.intake.deal_terms import gaps
from engine.models.securitisation.hierarchy import pool_capital
from engine.published.deals import THESIS_DEALS

_THINNEST_LABELLED = 0.015  # Of the axis.
_TOP = 126  # Per cent: the names stand above the curve.


def _summary(view: View[Chosen]) -> pd.DataFrame:
    return view.cached(lambda: _summarise(view), "deal summary", view.state)


def _summarise(view: View[Chosen]) -> pd.DataFrame:
    deal = deal_choice.chosen(view)
    prices, weights = results.pricing(view, deal), results.capital(view.state, deal)
    return prices.loc[:, :"coupon_spread_bp"].assign(
        risk_weight_pct=weights["risk_weight_pct"],
        approach=weights["approach"],
        binding=weights["binding"],
        el_multiple=results.stress_multiple(view.state, deal),
        status=weights["status"].where(weights["status"] != "ok", prices["status"]),
        **{
            f"_{tab}": deal_choice.link_with_edits(view, deal_choice.PATH, tab=tab)
            for tab in ("losses", "coupons", "capital")
        },
        _ranking=deal_choice.link_with_edits(view, "/systematic", tab="traded"),
    )


def _figures(view: View[Chosen]) -> pd.DataFrame:
    deal, state, rows = deal_choice.chosen(view), view.state, _summary(view)
    expected, unexpected = (part[-1, -1] for part in results.cascade(view, deal)[0])
    law = LAWS[deal.pool["loss_law"]].lower()
    needed = results.total_capital(rows)
    before = pool_capital(deal.capital_pool, state.rule_set, state.bank)
    junior = rows.iloc[-1]
    lost = (junior["detach_pct"] - junior["attach_pct"]) * junior["el_pct"] / 1e4
    share = lost / expected if expected else np.nan
    figures = [
        Figure(
            f"Pool's expected loss in {deal.years} year{'s' * (deal.years > 1)}",
            percent(expected),
            f"Deviation {percent(unexpected)}; {law} law",
        ),
        Figure("Borne by the lowest tranche", number(100 * share, 1, "%"), junior["tranche"]),
        Figure(
            "Capital of all tranches",
            number(100 * needed, 2, "%"),
            "Of the pool" + (f", against {100 * before:.2f}% unsecuritised" if before else ""),
            junior["_capital"],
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
    deal, name = deal_choice.chosen(view), deal_choice.name(view)
    origin = "Built in, from Jobst (2005). He gives no capital inputs, so they are assumed."
    if name not in THESIS_DEALS:
        origin = f"Source: {source_of(view.reader, DEALS, deal=name)}."
    uncovered = ", ".join(gaps(deal.tranches))
    words = (deal.pool["note"], uncovered and f"No tranche covers {uncovered}.", origin)
    return html.Div(
        [
            draw_figures(figures, view),
            html.Div(" ".join(filter(None, words)), className="deal-line"),
        ]
    )


def _draw_structure(rows: pd.DataFrame, view: View[Chosen]) -> Any:
    deal, traces = deal_choice.chosen(view), []
    losses, chance = results.cascade(view, deal)
    for index, one in enumerate(rows.to_dict("records")):
        low, high = np.sqrt([one["attach_pct"] / 100, one["detach_pct"] / 100])
        name = plain(one["tranche"]) + (
            f" ({plain(one['rating'])})" if pd.notna(one["rating"]) else ""
        )
        points = f"{one['attach_pct']:g}–{one['detach_pct']:g}%"
        facts = (
            f"<b>{name}</b> {points}<br>Expected loss {percent(one['el_pct'] / 100)}<br>"
            f"Break-even spread {number(one['par_spread_bp'], 1)} bp<br>"
            f"Risk weight {number(one['risk_weight_pct'], 0)}%"
        )
        traces.append(
            {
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
        )
    name = f"Chance that losses get this far in {deal.years} year{'s' * (deal.years > 1)}"
    curve = results.line(name, chance, 100 * chance, {"color": "#7a8594", "width": 2.5})
    hover = "%{y:.3~g}% beyond %{customdata:.3~g}%<extra></extra>"
    traces.append(results.on_loss_axis(curve, results.LOSS_LEVELS, hover))
    marks = {
        "Pool's expected loss": (losses.expected[-1, -1], "dot"),
        "Pool's capital": (
            pool_capital(deal.capital_pool, view.state.rule_set, view.state.bank),
            "dash",
        ),
    }
    for title, (share, dash) in marks.items():
        if share is not None:
            mark = results.line(title, [0, 0], [0, 100], GUIDE | {"dash": dash, "width": 1.6})
            traces.append(results.on_loss_axis(mark, [share] * 2, "%{customdata:.3~g}%"))
    y = axis_title("Chance, %") | {
        "range": [0, _TOP],
        "tickvals": [0, 25, 50, 75, 100],
        "fixedrange": True,
    }
    x = results.loss_axis("Loss") | {"showgrid": False, "ticks": "outside"}
    return results.deal_chart("structure", traces, view, x=x, y=y, height=270, barmode="overlay")


_COLUMNS = (
    *results.TRANCHE_COLUMNS,
    Column(
        "el_pct", "Expected loss, %", "number", 4, 118, "_losses", "Of the tranche, by maturity"
    ),
    Column("par_spread_bp", "Break-even, bp", "number", 2, 110, "_coupons", "Pays for that loss"),
    Column("coupon_spread_bp", "Pays, bp", "number", 0, 76, hint="Its coupon over a riskless one"),
    Column("risk_weight_pct", "Risk weight, %", "number", 1, 106, "_capital"),
    Column("approach", "Approach", width=84),
    Column("binding", "Set by", width=84, hint="The floor or cap that binds"),
    Column(
        "el_multiple",
        "Stress ×",
        "number",
        1,
        72,
        "_ranking",
        "Expected loss in the scenario over the usual one",
    ),
    results.STATUS,
)


def _draw_summary(rows: pd.DataFrame, _view: View[Chosen]) -> Any:
    return results.tranche_grid("summary", rows, _COLUMNS)


_METHOD = (
    f"{results.MODEL} The break-even spread pays for expected loss and holds no risk premium. The "
    "stress multiple comes from the systematic-risk model, on a one-period pool whose loss has "
    "the same mean and deviation. The risk weight is not a regulatory return."
)
STRUCTURE = Panel(
    "structure",
    "Capital structure",
    "losses climb from the left",
    "Each band is a tranche. The curve's average height across a band is that tranche's expected "
    f"loss. {results.MODEL}",
    _summary,
    _draw_structure,
)
SUMMARY = Panel(
    "summary",
    "Tranches",
    "attachment and detachment in % of the pool",
    _METHOD,
    _summary,
    _draw_summary,
    "table",
)


def _panels(view: View[Chosen]) -> list[Panel]:
    title = deal_choice.name(view) + ", edited" * bool(deal_choice.changes(view))
    figures = Panel("deal", title, "", _METHOD, _figures, _draw_figures, "figures")
    return [figures, STRUCTURE, SUMMARY]


def _controls(view: View[Chosen]) -> list[Control]:
    state = view.state
    return [*choices.bank_controls(state, "rules", "irb"), *scenario_controls(state, "y", "delta")]


TABS = [choices.deal_tab("overview", "Overview", 10, _panels, _controls)]
