"""The bond that the view names, and its fit."""

from typing import Any

import pandas as pd

from dashboard.pages.valuation import choices, fair_values
from dashboard.pages.valuation.choices import ModelState
from dashboard.view import NoData, View
from engine.analytics.statuses import MEANINGS
from engine.analytics.valuation.bond_fit import BondFit, fit_bond, pool_members
from engine.analytics.valuation.sampling import as_date


class BondState(ModelState, frozen=True):
    bond: str | None = None


def chosen_bond(view: View[BondState]) -> "pd.Series[Any]":
    """The bond's row among the valued ones; unless one is named, the cheapest with a fit."""
    return choices.once_per_tab(view, _choose)


def _choose(view: View[BondState]) -> "pd.Series[Any]":
    rows = fair_values.market_values(view).table
    has_history = (rows["status"] != "pool_mark") & rows["is_traded"] & rows["cheap_bp"].notna()
    rows = rows.assign(_first=has_history).sort_values(["_first", "cheap_bp"], ascending=False)
    if view.state.bond is None:
        return choices.in_countries(view, rows).iloc[0]
    rows = rows[rows["isin"] == view.state.bond]
    if rows.empty:
        raise NoData("This market has no such bond outstanding on that day.")
    return rows.iloc[0]


def _fit(view: View[BondState]) -> BondFit:
    row = chosen_bond(view)
    settings = fair_values.fit_settings(view)
    bonds, pooling = pool_members(
        fair_values.market_values(view).bonds, row["pool"], settings.pooling
    )
    fit = None
    if len(bonds):
        fit = fit_bond(
            fair_values.fitting_window(view, bonds), row["isin"], settings.model, pooling
        )
    if fit is None:
        day = as_date(fair_values.valuation_days(view).fit_day)
        raise NoData(f"{row['name']} {row['bond']} has no fit on {day}. {MEANINGS[row['status']]}")
    return fit


def chosen_fit(view: View[BondState]) -> BondFit:
    return choices.once_per_tab(view, _fit)
