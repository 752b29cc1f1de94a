"""Break-even coupons against actual ones, and the rated bonds that each tranche resembles."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from dash import html

from dashboard.components import deal_choice
from dashboard.components.charts import axis_title, chart
from dashboard.components.controls import Control, as_options
from dashboard.components.grid import Column
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import choices, results
from dashboard.pages.securitisation.choices import LAWS, Chosen
from dashboard.view import NoData, View
from db.schema.deals import DEFAULT_RATES
from engine.analytics.securitisation.deals import Deal
from engine.market.arrays import floats
from engine.models.securitisation import coupons

_STORED = "the stored default rates"


class Pricing(Chosen, frozen=True):
    compared: str | None = None


def _spreads(view: View[Pricing]) -> pd.DataFrame:
    deal = deal_choice.chosen(view)
    rows, riskless = results.pricing(view, deal), coupons.riskless_coupon(deal.discount)
    for law in LAWS:
        rows[f"{law}_spread_bp"] = np.nan
        with suppress(ValueError):  # No such law has the deal's mean; the Losses tab says so.
            par = coupons.par_coupon(results.expected_losses(view, deal, law), deal.discount)
            rows[f"{law}_spread_bp"] = 1e4 * (par - riskless)
    return rows


def _draw_spreads(rows: pd.DataFrame, view: View[Pricing]) -> Any:
    names = {f"{law}_spread_bp": f"Break-even, {name.lower()}" for law, name in LAWS.items()}
    names |= {"coupon_spread_bp": "Actual coupon", "market_spread_bp": "Market"}
    traces = [
        results.bars(name, list(rows["tranche"]), rows[column], index, " bp")
        for index, (column, name) in enumerate(names.items())
        if rows[column].notna().any()
    ]
    y = results.log_axis("bp")
    if (values := rows[list(names)].max().max()) > 1:
        y["range"] = [-2.3, float(np.log10(values)) + 0.2]
    return results.deal_chart("spreads", traces, view, x={"type": "category"}, y=y, height=280)


def _default_rates(view: View[Pricing], deal: Deal) -> pd.DataFrame:
    """Years by ratings: those that are stored for every year of the deal."""
    rows = view.cached(lambda: view.reader.rows(DEFAULT_RATES), "default rates")
    table = rows.pivot(index="years", columns="rating", values="default_pct")
    return table.reindex(np.arange(1.0, deal.years + 1)).dropna(axis=1) / 100


def _bond_coupons(view: View[Pricing], deal: Deal) -> tuple[dict[str, float], str]:
    if not (rates := _default_rates(view, deal)).empty:
        found = coupons.par_coupon(floats(rates), deal.discount)
        return dict(zip(rates.columns, np.nan_to_num(found, nan=np.inf), strict=True)), _STORED
    if deal.years == coupons.THESIS_YEARS and np.allclose(
        deal.rates, coupons.THESIS_RATE, 0, 1e-12
    ):
        return coupons.THESIS_BOND_COUPONS, "Jobst (2005), table 5"
    raise NoData(
        f"No rating has cumulative default rates for all {deal.years} years. The built-in "
        "benchmarks hold only for seven years at 5%.",
        "default_rates",
    )


def _benchmarks(view: View[Pricing]) -> pd.DataFrame:
    deal = deal_choice.chosen(view)
    bonds, source = _bond_coupons(view, deal)
    rows = results.pricing(view, deal).dropna(subset="par_coupon_pct")
    pairs = [coupons.bracket(coupon / 100, bonds) for coupon in rows["par_coupon_pct"]]
    table = rows[["tranche", "rating", "par_coupon_pct"]].copy()
    table["resembles"] = [
        f"{better} to {worse}"
        if better and worse
        else f"Below {better}"
        if better
        else f"{worse} or better"
        for better, worse in pairs
    ]
    for side, name in enumerate(("better", "worse")):
        table[f"{name}_rating"] = [pair[side] for pair in pairs]
        table[f"{name}_coupon_pct"] = [100 * bonds.get(pair[side] or "", np.nan) for pair in pairs]
    return table.assign(source=source)


def _draw_benchmarks(rows: pd.DataFrame, _view: View[Pricing]) -> Any:
    source = [
        html.Div(f"Bonds from {text}.", className="deal-line") for text in set(rows["source"])
    ]
    return html.Div([results.tranche_grid("benchmarks", rows, _BENCHMARK_COLUMNS), *source])


def _compared(view: View[Pricing]) -> str:
    """By default, the tranche just above the first loss."""
    names = [one["tranche"] for one in deal_choice.chosen(view).tranches]
    return str(view.state.compared if view.state.compared in names else names[-2:][0])


def _shapes(view: View[Pricing]) -> pd.DataFrame:
    deal, name = deal_choice.chosen(view), _compared(view)
    if (rates := _default_rates(view, deal)).empty:
        raise NoData(
            f"This needs bonds' default rates for all {deal.years} years.", "default_rates"
        )
    place = [one["tranche"] for one in deal.tranches].index(name)
    own = results.expected_losses(view, deal)[:, place]
    rating = (rates.iloc[-1] - own[-1]).abs().idxmin()
    bond = rates[rating].where(rates[rating] > 0).to_numpy()
    return pd.DataFrame(
        {
            "year": rates.index,
            "tranche": name,
            "el_pct": 100 * own,
            "nearest_rating": rating,
            "matched_first_pct": 100 * bond * own[0] / bond[0],
            "matched_last_pct": 100 * bond * own[-1] / bond[-1],
        }
    )


def _draw_shapes(rows: pd.DataFrame, view: View[Pricing]) -> Any:
    rating = rows["nearest_rating"].iloc[0]
    names = {
        "el_pct": rows["tranche"].iloc[0],
        "matched_first_pct": f"{rating} bond, matched in year 1",
        "matched_last_pct": f"{rating} bond, at maturity",
    }
    traces = [
        results.line(n, rows["year"], rows[c], i, "%") for i, (c, n) in enumerate(names.items())
    ]
    x = results.year_axis(len(rows))
    return chart("shapes", traces, view, x=x, y=axis_title("Expected loss, %"), height=260)


_COLUMNS = (
    results.TRANCHE_COLUMNS[0],
    Column("par_coupon_pct", "Break-even, %", "number", 4, 106),
    Column("coupon_pct", "Coupon, %", "number", 3, 86),
    Column("coupon_excess_bp", "Excess, bp", "number", 1, 86, hint="Coupon less break-even"),
    Column("price", "Value", "number", 2, 66, hint="Per 100, at its coupon, with no risk premium"),
    *(Column(f"{law}_spread_bp", f"{name}, bp", "number", 2, 128) for law, name in LAWS.items()),
    Column("market_spread_bp", "Market, bp", "number", 1, 86),
    Column("market_excess_bp", "Premium, bp", "number", 1, 96, hint="Market less break-even"),
    results.STATUS,
)
_BENCHMARK_COLUMNS = (
    results.TRANCHE_COLUMNS[0],
    Column("rating", "Rated", width=56),
    Column("resembles", "Resembles", width=100),
    Column("better_coupon_pct", "Better", "number", 3, 62, hint="The better rating's coupon"),
    Column("par_coupon_pct", "Own", "number", 3, 62),
    Column("worse_coupon_pct", "Worse", "number", 3, 62, hint="The worse rating's coupon"),
)
_METHOD = (
    "The break-even coupon prices the tranche at par: coupons accrue on what survives to each "
    "year's end, and what survives to maturity is repaid. Spreads are over the coupon with no "
    f"losses. It holds no risk premium, so it is not a market quote. {results.MODEL}"
)
_BONDS = (
    "Each rating is priced as a tranche is, with its cumulative default rates and no recovery. "
    "The chart rescales the default rates of the rating nearest in final loss. Upper tranches "
    "bend upwards more than bonds do, so a match in the first year understates later losses."
)
_PANELS = (
    Panel("spreads", "What each tranche should pay", "spread", _METHOD, _spreads, _draw_spreads),
    Panel(
        "coupons",
        "Break-even against actual",
        "spreads under both loss laws; the rest under the deal's",
        _METHOD,
        _spreads,
        lambda rows, view: results.tranche_grid("coupons", rows, _COLUMNS),
        "table",
    ),
    Panel(
        "benchmarks",
        "Like which bond",
        "coupons, %",
        _BONDS,
        _benchmarks,
        _draw_benchmarks,
        "table",
        6,
    ),
    Panel("shapes", "A tranche against a bond", "", _BONDS, _shapes, _draw_shapes, columns=6),
)


def _controls(view: View[Pricing]) -> list[Control]:
    try:
        names = [one["tranche"] for one in deal_choice.chosen(view).tranches]
    except NoData:
        return []
    return [Control("compared", "Tranche to compare", "select", _compared(view), as_options(names))]


TABS = [choices.deal_tab("coupons", "Coupons", 30, lambda view: _PANELS, _controls, Pricing)]
