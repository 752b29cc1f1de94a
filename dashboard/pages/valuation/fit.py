"""The Inside a fit tab: the coefficients behind one bond's fair value, and how well they do."""

from contextlib import suppress
from typing import Any, Literal

import numpy as np
import pandas as pd

from dashboard.components.charts import (
    axis_title,
    chart,
    date_axis,
    history_line,
    iso,
    rounded,
    style,
)
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_facts, draw_figures, figure_table, number
from dashboard.components.grid import Column
from dashboard.components.guides import guide
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.valuation import choices, ranking
from dashboard.pages.valuation.choices import table_panel
from dashboard.pages.valuation.chosen_bond import BondState, chosen_bond, chosen_fit
from dashboard.pages.valuation.fair_values import METHOD, market_values, valuation_days
from dashboard.view import NoData, View
from engine.analytics.statuses import MEANINGS
from engine.analytics.valuation.bond_fit import (
    LOSS_TERMS,
    coefficient_intervals,
    implied_hazard_pct,
)
from engine.analytics.valuation.fair_values import parameter_history
from engine.analytics.valuation.sampling import as_date
from engine.analytics.valuation.variants import REPORTED_TERMS, Term

# The label and scale of each parameter whose history can be drawn.
_HISTORIES = {
    **{
        name: (f"{term.label}, {term.unit}", term.scale)
        for name, term in REPORTED_TERMS.items()
        if name in ("l0", "l1", "l2")
    },
    "a": ("Mean reversion", 1),
    "sigma_r": ("Rate volatility, bp", 1e4),
    "sigma_m": ("Equity volatility, %", 100),
    "phi": ("Rate-equity correlation", 1),
}


class FitState(BondState, frozen=True):
    parameter: Literal["l0", "l1", "l2", "a", "sigma_r", "sigma_m", "phi"] = "l1"


def _figures(view: View[FitState]) -> pd.DataFrame:
    found = chosen_fit(view)
    fit = found.statistics
    today = found.daily.iloc[-1]
    hazard_pct, recovery_pct = implied_hazard_pct(
        today["loss_bp"], choices.kind(view), view.assumptions
    )
    hazard = f"A hazard of {number(hazard_pct, 2, '%')} at {recovery_pct:g}% recovery"
    simulated = f"Simulated, to ± {number(found.floor_cost_error, 4)}"
    return figure_table(
        [
            Figure(
                "Fair price",
                number(today["fair_price"], 3),
                f"Market {number(today['market_price'], 3)}",
            ),
            Figure(
                "With the loss rate floored at zero",
                number(found.floored_price, 3),
                simulated if found.floor_cost else "No simulated path goes below",
            ),
            Figure(
                "Loss rate today",
                number(today["loss_bp"], 1, " bp"),
                "Negative, so it implies no hazard" if today["loss_bp"] < 0 else hazard,
            ),
            Figure(
                "Price error in the window",
                number(fit["price_rmse"], 3, " points"),
                f"A constant spread's: {number(fit['constant_rmse'], 3)}",
            ),
            Figure(
                "R² of spreads", number(fit["spread_r2"], 2), f"Of prices: {number(fit['r2'], 3)}"
            ),
        ]
    )


def daily(view: View[BondState]) -> pd.DataFrame:
    return chosen_fit(view).daily


def _lines(key: str, names: dict[str, str], unit: str) -> Any:
    def draw(rows: pd.DataFrame, view: View[BondState]) -> Any:
        traces = [
            history_line(label, rows["date"], rows[name], index, f" {unit}")
            for index, (name, label) in enumerate(names.items())
            if index == 0 or rows[name].fillna(0).any()
        ]
        shape = guide("x", str(as_date(valuation_days(view).fit_day)))
        return chart(
            key, traces, view, x=date_axis(traces), y=axis_title(unit), shapes=[shape], height=280
        )

    return draw


draw_spreads = _lines("fit-spreads", {"market_bp": "Market", "fair_bp": "Fair"}, "bp")


def _coefficients(view: View[FitState]) -> pd.DataFrame:
    rows = coefficient_intervals(chosen_fit(view).statistics)
    terms = [REPORTED_TERMS[name] for name in rows["term"]]
    return rows.assign(
        term=[f"{name}: {REPORTED_TERMS[name].label}" for name in rows["term"]],
        unit=[term.unit for term in terms],
        sign=list(map(_sign_check, rows["estimate"], terms)),
    )


def _sign_check(estimate: float, term: Term) -> str:
    if not term.expected_sign:
        return ""
    sign = "Positive" if estimate > 0 else "Negative"
    return f"{sign}, {'as in' if term.expected_sign * estimate > 0 else 'against'} theory"


def _facts(view: View[FitState]) -> pd.DataFrame:
    found = chosen_fit(view)
    fit = found.statistics
    curve = found.curve
    weeks = "week" if fit["weeks"] == 1 else "weeks"
    facts = {
        "Fitted to": f"{fit['pool']}: {fit['observations']:,.0f} prices in {fit['weeks']:.0f} "
        f"{weeks} up to {fit['date']:%Y-%m-%d}",
        "Riskless curve": f"{fit['curve_name']} {fit['curve']}",
        "Negative loss rates": f"{fit['negative_share']:.0%} of those bond-days",
    }
    if pd.notna(fit["l1"]):
        facts |= {
            "Rates": f"Mean reversion {number(fit['a'], 3)}, volatility "
            f"{number(1e4 * fit['sigma_r'], 0)} bp a year",
            "Correlation of l0 and l1": f"{number(fit['l0_l1_correlation'], 3)}; near −1, only "
            "their joint effect is well known",
            "F-statistic of prices": f"{number(fit['f'], 0)}; mostly the riskless curve's doing",
        }
    if pd.notna(fit["z_start"]):
        facts["Equities"] = (
            f"{fit['equity_index']}: volatility {fit['sigma_m']:.1%}, correlation with rates "
            f"{number(fit['phi'], 2)}; Z is 0 on {fit['z_start']:%Y-%m-%d}"
        )
    if pd.notna(fit["g0"]):
        facts["Liquidity"] = "For one bond g0 and l0 nearly offset: read neither on its own."
    negative = curve[curve["forward_bp"] < 0] if len(curve) else curve
    if len(negative):
        facts["Warning"] = (
            f"The forward spread is negative from {negative['years'].iloc[0]:.1f} years, before "
            "maturity."
        )
    if fit["status"] != "ok":
        facts["Status"] = MEANINGS[fit["status"]]
    return pd.DataFrame(facts.items(), columns=["item", "value"])


def _curve(view: View[FitState]) -> pd.DataFrame:
    found = chosen_fit(view)
    if found.curve.empty:
        raise NoData(MEANINGS[found.daily["status"].iloc[-1]])
    return found.curve


def _draw_curve(rows: pd.DataFrame, view: View[FitState]) -> Any:
    traces = [
        {"name": label, "x": rounded(rows["years"]), "y": rounded(rows[name], 2), "line": style(i)}
        for i, (name, label) in enumerate({"zero_bp": "Zero", "forward_bp": "Forward"}.items())
    ]
    return chart("fit-curve", traces, view, x=axis_title("Years"), y=axis_title("bp"), height=280)


def _z(view: View[FitState]) -> pd.DataFrame:
    if pd.isna(chosen_fit(view).statistics["z_start"]):
        raise NoData("This fit has no equity term.")
    return daily(view)[["date", "z"]]


def _history(view: View[FitState]) -> pd.DataFrame:
    fit = chosen_fit(view).statistics
    name = view.state.parameter
    pool = fit["pool"] if fit["pooling"] == "country" else chosen_bond(view)["isin"]
    rows = parameter_history(
        view.reader, name, currency=fit["currency"], pool=pool, last=fit["date"]
    )
    if rows.empty:
        raise NoData("No stored fit has this parameter.")
    return rows


def _draw_history(rows: pd.DataFrame, view: View[FitState]) -> Any:
    name = view.state.parameter
    label, scale = _HISTORIES[name]
    errors = rounded(1.96 * scale * rows.get(f"{name}_error", np.nan * rows[name]))
    trace = {
        "x": iso(rows["date"]),
        "y": rounded(scale * rows[name]),
        "mode": "lines+markers",
        "line": style(0),
        "error_y": {"array": errors, "thickness": 1, "width": 0},
    }
    y = axis_title(label)
    return chart(
        "fit-history", [trace], view, x=date_axis([trace]), y=y, height=280, showlegend=False
    )


_LOSS_LINES = dict(
    zip(
        ("loss_bp", *LOSS_TERMS),
        ("Loss rate", "Constant", "Rates", "Equities", "German", "Local"),
        strict=True,
    )
)
FROZEN_METHOD = "The dotted line is the day of the fit: later days are out of sample. " + METHOD


def _panels(view: View[FitState]) -> list[Panel]:
    title = "Fair value"
    with suppress(NoData):
        title = "{name} {bond}".format_map(chosen_bond(view))
    prices = _lines("fit-prices", {"market_price": "Market", "fair_price": "Fair"}, "per 100")
    return [
        Panel(
            "fit-figures",
            title,
            units="",
            method=METHOD,
            data=_figures,
            draw=draw_figures,
            kind="figures",
        ),
        Panel(
            "fit-spreads",
            "Z-spread",
            units="bp; fitted at the dotted line",
            method=FROZEN_METHOD,
            data=daily,
            draw=draw_spreads,
            columns=6,
        ),
        Panel(
            "fit-prices",
            "Clean price",
            units="per 100",
            method=FROZEN_METHOD,
            data=daily,
            draw=prices,
            columns=6,
        ),
        table_panel(
            "fit-coefficients",
            "Coefficients of the loss rate",
            "with 95% intervals",
            "Pricing errors persist, so the intervals use errors clustered by bond, or for one "
            "bond Newey and West's, with Student's t. Signs are checked, not imposed.",
            _coefficients,
            Column("term", "Term", width=160),
            Column("estimate", "Estimate", "number", 3),
            Column("low", "95% from", "number", 3),
            Column("high", "95% to", "number", 3),
            Column("error", "Robust error", "number", digits=3, width=104),
            Column("classical_error", "Classical error", "number", digits=3, width=116),
            Column("unit", "Unit", width=160),
            Column("sign", "Sign", width=180),
        ),
        Panel(
            "fit-facts",
            "What it rests on",
            units="",
            method=METHOD,
            data=_facts,
            draw=draw_facts,
            kind="table",
        ),
        Panel(
            "fit-loss",
            "The loss rate, in parts",
            units="bp",
            method=FROZEN_METHOD,
            data=daily,
            draw=_lines("fit-loss", _LOSS_LINES, "bp"),
            columns=6,
        ),
        Panel(
            "fit-curve",
            "The model's spread curve",
            units="bp",
            method=(
                "The spreads of zero-coupon bonds with these coefficients, up to this bond's "
                "maturity."
            ),
            data=_curve,
            draw=_draw_curve,
            columns=6,
        ),
        Panel(
            "fit-z",
            "Equity shock Z",
            units="",
            method=FROZEN_METHOD,
            data=_z,
            draw=_lines("fit-z", {"z": "Z"}, "Z"),
            columns=6,
        ),
        Panel(
            "fit-history",
            "Fit by fit",
            units="standard model",
            method=(
                "The stored fits of rates and equities over a year, with 1.96 robust errors either "
                "side. Z starts again at zero in each window, which moves l0."
            ),
            data=_history,
            draw=_draw_history,
            columns=6,
        ),
    ]


def _controls(view: View[FitState]) -> list[Control]:
    options = {}
    isin = view.state.bond
    with suppress(NoData):
        rows = choices.in_countries(view, market_values(view).table).sort_values(
            ["name", "maturity"]
        )
        options = dict(zip(rows["isin"], rows["name"] + " " + rows["bond"], strict=True))
        isin = chosen_bond(view)["isin"]
    histories = {name: label.partition(",")[0] for name, (label, _) in _HISTORIES.items()}
    return [
        Control("bond", "Bond", "select", value=isin, options=options, width=280),
        *ranking.controls(view),
        Control("parameter", "Fit by fit", "select", value=view.state.parameter, options=histories),
    ]


TABS = [Tab("fit", "Inside a fit", order=30, state=FitState, panels=_panels, controls=_controls)]
