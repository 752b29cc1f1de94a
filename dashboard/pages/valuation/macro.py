"""The Loss drivers tab: which factors move expected loss, and do they move all banks alike?"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column
from dashboard.components.heatmap import heatmap
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.valuation import choices, losses
from dashboard.pages.valuation.choices import STATUS, shared, table_panel
from dashboard.pages.valuation.losses import Banks
from dashboard.view import NoData, View
from engine.analytics.valuation import macro
from engine.analytics.valuation.drivers import MIN_DAYS, macro_factors
from engine.analytics.valuation.macro import CONSTANT, Estimate
from engine.market.arrays import days, ints
from engine.models.inference import chi_squared_p
from engine.models.valuation.regressions import wald_equal

_FACTORS = ("inflation", "equity", "level", "slope", "volatility")
_STALE_BP = -50  # Per point of rates. Prices that never move at all give −100.
_METHOD = (
    "Each daily change in a loss rate, or in the ratio, is regressed on a constant and the changes "
    "in the series with the roles inflation, equity and volatility, the 6-year swap rate (level) "
    "and 10 less 1 years (slope). As a system of seemingly unrelated regressions it uses the days "
    "that all equations share. Days on which the set of bonds changed are left out. A factor that "
    "matters for only one kind of bond reads as a driver of recovery."
)


class MacroState(Banks, frozen=True):
    of: Literal["losses", "ratio"] = "losses"
    fitted: Literal["system", "apart"] = "system"
    option: tuple[Literal["orthogonal", "quadratic"], ...] = ()


@dataclass(frozen=True)
class Regressions:
    equations: pd.DataFrame
    terms: list[str]
    estimates: list[Estimate]
    days: int
    missing: list[str]


def _regress(view: View[MacroState]) -> Regressions:
    state, bonds = view.state, losses.bonds_of(view, losses.issuers(view))
    rows, economy = losses.on_days(view, bonds, *choices.span(view, bonds))
    day = np.unique(days(rows["date"]))
    factors = macro_factors(economy, day)
    changes = macro.loss_changes(rows, day[factors.is_known], of_ratio=state.of == "ratio")
    terms = macro.regressors(
        factors, orthogonal="orthogonal" in state.option, quadratic="quadratic" in state.option
    )
    estimates = macro.estimate(changes, terms, jointly=state.fitted == "system")
    if not any(one.system for one in estimates):
        raise NoData(
            f"The equations have {max((one.days for one in estimates), default=0)} daily changes "
            f"to fit on, and need {MIN_DAYS} and ten more than there are terms and equations. "
            "Choose a longer period or fewer issuers, or fit them apart."
        )
    missing = [name for name in _FACTORS if name not in terms]
    equations = losses.named(view, changes.equations)
    return Regressions(equations, list(terms), estimates, len(changes.values), missing)


@np.errstate(all="ignore")
def _coefficients(view: View[MacroState]) -> pd.DataFrame:
    found, rows = shared(view, _regress), []
    equations = found.equations[["name", "kind", "_href"]].to_dict("records")
    for one in found.estimates:
        for place, equation in enumerate(one.equations):
            common: dict[Any, Any] = equations[equation] | {"days": one.days}
            if (system := one.system) is None:
                rows.append(common | {"status": "few_changes"})
                continue
            t = system.coefficient[:, place] / system.error[:, place]
            for k, term in enumerate(found.terms):
                value = system.coefficient[k, place]
                is_stale = term == "level" and common["kind"] != "ratio" and value < _STALE_BP
                status = "collinear" if np.isnan(value) else "stale_prices" if is_stale else "ok"
                fit = {"coefficient": value, "t": t[k], "adjusted_r2": system.adjusted_r2[place]}
                rows.append(common | {"term": term} | fit | {"status": status})
    return pd.DataFrame(rows)


def _draw(rows: pd.DataFrame, view: View[MacroState]) -> Any:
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


def _groups(equations: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    for kind, own in equations.groupby("kind"):
        countries = list(own.groupby("country")) if own["country"].nunique() > 1 else []
        for among, group in [("All", own), *countries]:
            if len(group) > 1:
                yield str(kind), str(among), group


def _wald(view: View[MacroState]) -> pd.DataFrame:
    found = shared(view, _regress)
    system = found.estimates[0].system
    if view.state.fitted == "apart" or system is None:
        raise NoData("Equations that are fitted apart cannot be compared: fit them as a system.")
    tests = [
        (kind, term, among, len(group) - 1, wald_equal(system, k, ints(group.index)))
        for kind, among, group in _groups(found.equations)
        for k, term in enumerate(found.terms)
        if term in _FACTORS
    ]
    if not tests:
        raise NoData("This needs two issuers or more.")
    rows = pd.DataFrame(tests, columns=["kind", "term", "among", "df", "chi2"])
    p_value, is_blank = chi_squared_p(rows["chi2"], rows["df"]), rows["chi2"].isna()
    return rows.assign(
        p_value=p_value,
        verdict=np.select([is_blank, p_value < 0.05], ["", "differ"], "alike"),
        status=np.where(is_blank, "singular", "ok"),
    )


def _figures(view: View[MacroState]) -> pd.DataFrame:
    found, rows = shared(view, _regress), _coefficients(view)
    fits = rows.drop_duplicates(["name", "kind"])
    figures = [
        Figure(
            f"Explained: {kind}",
            number(100 * own["adjusted_r2"].median(), 0, "%"),
            f"Median adjusted R² of {len(own)} issuers",
        )
        for kind, own in fits.groupby("kind")
    ]
    used = f"{fits['days'].min()}" + f" to {fits['days'].max()}" * int(fits["days"].nunique() > 1)
    stale = int((rows["status"] == "stale_prices").sum())
    return figure_table(
        [
            *figures,
            Figure("Daily changes used", used, f"Of {found.days}"),
            Figure("Signs of stale prices", str(stale), "Equations that mirror rates"),
            Figure("Factors missing", str(len(found.missing)), ", ".join(found.missing)),
        ]
    )


_PANELS = (
    Panel(
        "macro-figures", "What moves expected loss", "", _METHOD, _figures, draw_figures, "figures"
    ),
    Panel(
        "macro-t",
        "Which factors matter",
        "t-statistics; beyond ±2 is significant",
        _METHOD,
        _coefficients,
        _draw,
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


def _controls(view: View[MacroState]) -> list[Control]:
    state = view.state
    options = {"orthogonal": "Inflation net of rates", "quadratic": "Squares and products"}
    return [
        *losses.bank_controls(view, "The six best quoted"),
        Control(
            "of", "Changes in", "segments", state.of, {"losses": "Loss rates", "ratio": "Ratio"}
        ),
        Control(
            "fitted", "Fitted", "segments", state.fitted, {"system": "Together", "apart": "Apart"}
        ),
        Control("option", "Options", "multi", state.option, options, "None"),
    ]


TABS = [Tab("macro", "Loss drivers", 70, MacroState, lambda view: _PANELS, _controls)]
