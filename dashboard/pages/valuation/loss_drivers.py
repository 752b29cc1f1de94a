"""The Loss drivers tab: which factors move expected loss, and do they move all banks alike?"""

from typing import Any, Literal

import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column
from dashboard.components.heatmap import heatmap
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.valuation import choices, loss_rates
from dashboard.pages.valuation.choices import STATUS, once_per_tab, table_panel
from dashboard.pages.valuation.loss_rates import IssuersState
from dashboard.view import NoData, View
from engine.analytics.valuation.drivers import MIN_DAYS
from engine.analytics.valuation.loss_drivers import (
    CONSTANT,
    LossRegressions,
    coefficient_table,
    regress_loss_changes,
    wald_tests,
)

_METHOD = (
    "Each daily change in a loss rate, or in the ratio, is regressed on a constant and the changes "
    "in the series with the roles inflation, equity and volatility, the 6-year swap rate (level) "
    "and 10 less 1 years (slope). As a system of seemingly unrelated regressions it uses the days "
    "that its equations share, and does without any that would leave too few. Days on which the "
    "set of usable bonds changed are left out. A factor that matters for only one kind of bond "
    "reads as a driver of recovery."
)


class LossDriverState(IssuersState, frozen=True):
    of: Literal["losses", "ratio"] = "losses"
    fitted: Literal["system", "apart"] = "system"
    option: tuple[Literal["orthogonal", "quadratic"], ...] = ()


def _regress(view: View[LossDriverState]) -> LossRegressions:
    state = view.state
    bonds = loss_rates.bonds_of(view, loss_rates.issuers(view))
    rows, economy = loss_rates.on_days(view, bonds, *choices.span(view, bonds))
    found = regress_loss_changes(
        economy,
        rows,
        of_ratio=state.of == "ratio",
        jointly=state.fitted == "system",
        orthogonal="orthogonal" in state.option,
        quadratic="quadratic" in state.option,
    )
    if not any(estimate.system for estimate in found.estimates):
        most_days = max((estimate.days for estimate in found.estimates), default=0)
        raise NoData(
            f"The equations have {most_days} daily changes "
            f"to fit on, and need {MIN_DAYS} and ten more than there are terms and equations. "
            "Choose a longer period or fewer issuers, or fit them apart."
        )
    return found


def _coefficients(view: View[LossDriverState]) -> pd.DataFrame:
    rows = coefficient_table(once_per_tab(view, _regress))
    results = rows.columns.drop(["issuer_id", "kind"])
    return loss_rates.with_issuer_names(view, rows)[["name", "kind", "_href", *results]]


def _draw(rows: pd.DataFrame, view: View[LossDriverState]) -> Any:
    rows = rows[rows["term"].notna() & (rows["term"] != CONSTANT)]
    cells = rows.assign(
        row=rows["name"] + ", " + rows["kind"],
        column=rows["term"].str.capitalize(),
        value=rows["t"],
    )
    if cells.empty:
        raise NoData("The store has none of the factors.")
    columns = list(dict.fromkeys(cells["column"]))
    return heatmap("macro-t", cells, columns, view, unit="t", is_change=True, marks={})


def _wald(view: View[LossDriverState]) -> pd.DataFrame:
    found = once_per_tab(view, _regress)
    if view.state.fitted == "apart":
        raise NoData("Equations that are fitted apart cannot be compared: fit them as a system.")
    rows = wald_tests(found, view.issuers["country"])
    if rows.empty:
        raise NoData("This needs two issuers or more.")
    return rows


def _figures(view: View[LossDriverState]) -> pd.DataFrame:
    found = once_per_tab(view, _regress)
    rows = _coefficients(view)
    fits = rows[rows["status"] != "few_changes"].drop_duplicates(["name", "kind"])
    figures = [
        Figure(
            f"Explained: {kind}",
            number(100 * own["adjusted_r2"].median(), 0, "%"),
            f"Median adjusted R² of {len(own)} issuers",
        )
        for kind, own in fits.groupby("kind")
    ]
    used = str(fits["days"].min())
    if fits["days"].nunique() > 1:
        used += f" to {fits['days'].max()}"
    stale = int((rows["status"] == "stale_prices").sum())
    return figure_table(
        [
            *figures,
            Figure("Daily changes used", used, f"Of {found.days}"),
            Figure("Signs of stale prices", str(stale), "Equations that mirror rates"),
            Figure(
                "Factors missing", str(len(found.missing_factors)), ", ".join(found.missing_factors)
            ),
        ]
    )


_PANELS = (
    Panel(
        "macro-figures",
        "What moves expected loss",
        units="",
        method=_METHOD,
        data=_figures,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "macro-t",
        "Which factors matter",
        units="t-statistics; beyond ±2 is significant",
        method=_METHOD,
        data=_coefficients,
        draw=_draw,
    ),
    table_panel(
        "wald",
        "Do they move all banks alike?",
        "Wald tests of equal coefficients",
        "Chi-squared tests, at 5%, that a factor has one coefficient for all the issuers, and for "
        "those of each country, allowing for the correlation of their residuals.",
        _wald,
        Column("kind", "Bonds", width=90),
        Column("term", "Factor", width=100),
        Column("among", "Among", width=120),
        Column("df", "Contrasts", "number", 0),
        Column("chi2", "Chi-squared", "number", 2),
        Column("p_value", "p", "p", 3),
        Column("verdict", "Verdict", width=90),
        STATUS,
    ),
    table_panel(
        "macro-coefficients",
        "Coefficients",
        "bp of loss rate, or ratio, per point",
        _METHOD,
        _coefficients,
        Column("name", "Issuer", width=190, link="_href"),
        Column("kind", "Bonds", width=90),
        Column("term", "Term", width=150),
        Column("coefficient", "Coefficient", "number", 4),
        Column("t", "t", "number"),
        Column("adjusted_r2", "Adjusted R²", "number", 2),
        Column("days", "Days", "number", 0),
        STATUS,
    ),
)


def _controls(view: View[LossDriverState]) -> list[Control]:
    state = view.state
    options = {"orthogonal": "Inflation net of rates", "quadratic": "Squares and products"}
    return [
        *loss_rates.issuer_controls(view, "The six best quoted"),
        Control(
            "of",
            "Changes in",
            "segments",
            value=state.of,
            options={"losses": "Loss rates", "ratio": "Ratio"},
        ),
        Control(
            "fitted",
            "Fitted",
            "segments",
            value=state.fitted,
            options={"system": "Together", "apart": "Apart"},
        ),
        Control(
            "option", "Options", "multi", value=state.option, options=options, placeholder="None"
        ),
    ]


TABS = [
    Tab(
        "macro",
        "Loss drivers",
        order=70,
        state=LossDriverState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
