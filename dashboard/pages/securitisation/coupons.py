"""Break-even coupons against actual ones, and the rated bonds that each tranche resembles."""

from typing import Any

import numpy as np
import pandas as pd
from dash import html

from dashboard.components import deal_choice
from dashboard.components.charts import axis_title, chart
from dashboard.components.controls import Control, as_options
from dashboard.components.grid import Column
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import choices, drawing, results
from dashboard.pages.securitisation.choices import LAWS, Chosen
from dashboard.view import NoData, View
from engine.analytics.securitisation import benchmarks
from engine.analytics.securitisation.coupons import break_even_spreads_bp, tranche_coupons


class Coupons(Chosen, frozen=True):
    compared: str | None = None


def _spreads(view: View[Coupons]) -> pd.DataFrame:
    deal = deal_choice.chosen(view)
    rows = tranche_coupons(deal, results.own_losses(view, deal))
    by_law = results.losses_by_law(view, deal, LAWS)
    for law in LAWS:
        spreads = break_even_spreads_bp(deal, by_law[law]) if law in by_law else np.nan
        rows[f"{law}_spread_bp"] = spreads
    return rows


def _draw_spreads(rows: pd.DataFrame, view: View[Coupons]) -> Any:
    names = {f"{law}_spread_bp": f"Break-even, {name.lower()}" for law, name in LAWS.items()}
    names |= {"coupon_spread_bp": "Actual coupon", "market_spread_bp": "Market"}
    traces = [
        drawing.bars(name, list(rows["tranche"]), rows[column], index, " bp")
        for index, (column, name) in enumerate(names.items())
        if rows[column].notna().any()
    ]
    y = drawing.log_axis("bp")
    highest = rows[list(names)].max().max()
    if highest > 1:
        y["range"] = [-2.3, float(np.log10(highest)) + 0.2]
    return drawing.deal_chart("spreads", traces, view, x={"type": "category"}, y=y, height=280)


def _default_rates(view: View[Coupons], years: int) -> pd.DataFrame:
    return view.cached(
        lambda: benchmarks.read_default_rates(view.reader, years), "default rates", years
    )


def _benchmarks(view: View[Coupons]) -> pd.DataFrame:
    deal = deal_choice.chosen(view)
    bonds = benchmarks.bond_coupons(deal, _default_rates(view, deal.years))
    if bonds is None:
        raise NoData(
            f"No rating has cumulative default rates for all {deal.years} years. The built-in "
            "benchmarks hold only for seven years at 5%.",
            "default_rates",
        )
    return benchmarks.resembling_ratings(deal, results.own_losses(view, deal), bonds)


def _draw_benchmarks(rows: pd.DataFrame, _view: View[Coupons]) -> Any:
    source = [
        html.Div(f"Bonds from {text}.", className="deal-line") for text in set(rows["source"])
    ]
    return html.Div([drawing.tranche_grid("benchmarks", rows, _BENCHMARK_COLUMNS), *source])


def _compared(view: View[Coupons]) -> str:
    """By default, the tranche just above the first loss."""
    names = deal_choice.chosen(view).tranche_names
    return str(view.state.compared if view.state.compared in names else names[-2:][0])


def _shapes(view: View[Coupons]) -> pd.DataFrame:
    deal = deal_choice.chosen(view)
    rates = _default_rates(view, deal.years)
    if rates.empty:
        raise NoData(
            f"This needs bonds' default rates for all {deal.years} years.", "default_rates"
        )
    losses = results.own_losses(view, deal)
    return benchmarks.tranche_against_bond(deal, losses, rates, _compared(view))


def _draw_shapes(rows: pd.DataFrame, view: View[Coupons]) -> Any:
    rating = rows["nearest_rating"].iloc[0]
    names = {
        "el_pct": rows["tranche"].iloc[0],
        "matched_first_pct": f"{rating} bond, matched in year 1",
        "matched_last_pct": f"{rating} bond, at maturity",
    }
    traces = [
        drawing.line(name, rows["year"], rows[column], index, "%")
        for index, (column, name) in enumerate(names.items())
    ]
    x = drawing.year_axis(len(rows))
    return chart("shapes", traces, view, x=x, y=axis_title("Expected loss, %"), height=260)


_COLUMNS = (
    drawing.TRANCHE,
    Column("par_coupon_pct", "Break-even, %", "number", digits=4, width=106),
    Column("coupon_pct", "Coupon, %", "number", digits=3, width=86),
    Column(
        "coupon_excess_bp",
        "Excess, bp",
        "number",
        digits=1,
        width=86,
        hint="Coupon less break-even",
    ),
    Column(
        "price",
        "Value",
        "number",
        digits=2,
        width=66,
        hint="Per 100, at its coupon, with no risk premium",
    ),
    *(
        Column(f"{law}_spread_bp", f"{name}, bp", "number", digits=2, width=128)
        for law, name in LAWS.items()
    ),
    Column("market_spread_bp", "Market, bp", "number", digits=1, width=86),
    Column(
        "market_excess_bp",
        "Premium, bp",
        "number",
        digits=1,
        width=96,
        hint="Market less break-even",
    ),
    drawing.STATUS,
)
_BENCHMARK_COLUMNS = (
    drawing.TRANCHE,
    Column("rating", "Rated", width=56),
    Column("resembles", "Resembles", width=100),
    Column(
        "better_coupon_pct",
        "Better",
        "number",
        digits=3,
        width=62,
        hint="The better rating's coupon",
    ),
    Column("par_coupon_pct", "Own", "number", digits=3, width=62),
    Column(
        "worse_coupon_pct", "Worse", "number", digits=3, width=62, hint="The worse rating's coupon"
    ),
)
_METHOD = (
    "The break-even coupon prices the tranche at par: coupons accrue on what survives to each "
    "year's end, and what survives to maturity is repaid. Spreads are over the coupon with no "
    f"losses. It holds no risk premium, so it is not a market quote. {drawing.MODEL}"
)
_BONDS = (
    "Each rating is priced as a tranche is, with its cumulative default rates and no recovery. "
    "The chart rescales the default rates of the rating nearest in final loss. Upper tranches "
    "bend upwards more than bonds do, so a match in the first year understates later losses."
)
_PANELS = (
    Panel(
        "spreads",
        "What each tranche should pay",
        units="spread",
        method=_METHOD,
        data=_spreads,
        draw=_draw_spreads,
    ),
    Panel(
        "coupons",
        "Break-even against actual",
        units="spreads under both loss laws; the rest under the deal's",
        method=_METHOD,
        data=_spreads,
        draw=lambda rows, view: drawing.tranche_grid("coupons", rows, _COLUMNS),
        kind="table",
    ),
    Panel(
        "benchmarks",
        "Like which bond",
        units="coupons, %",
        method=_BONDS,
        data=_benchmarks,
        draw=_draw_benchmarks,
        kind="table",
        columns=6,
    ),
    Panel(
        "shapes",
        "A tranche against a bond",
        units="",
        method=_BONDS,
        data=_shapes,
        draw=_draw_shapes,
        columns=6,
    ),
)


def _controls(view: View[Coupons]) -> list[Control]:
    try:
        names = deal_choice.chosen(view).tranche_names
    except NoData:
        return []
    return [
        Control(
            "compared",
            "Tranche to compare",
            "select",
            value=_compared(view),
            options=as_options(names),
        )
    ]


TABS = [
    choices.deal_tab(
        "coupons",
        title="Coupons",
        order=30,
        panels=lambda view: _PANELS,
        controls=_controls,
        state=Coupons,
    )
]
