"""The view's fair values and fits, cached for the tabs that share them."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from dashboard.components.controls import Control
from dashboard.pages.valuation import choices
from dashboard.pages.valuation.choices import POOLINGS, WINDOWS, ModelState
from dashboard.view import NoData, View, issuer_link, link
from engine.analytics.valuation import bond_values
from engine.analytics.valuation.bond_values import BondValues, FitSettings, ValuationDays
from engine.analytics.valuation.calibration import (
    CalibrationWindow,
    window_start,
)
from engine.analytics.valuation.economy import Economy
from engine.analytics.valuation.sampling import as_date, first_quoted_days
from engine.analytics.valuation.variants import STANDARD, VARIANTS

_REFITS = {"scheduled": "Schedule", "today": "The day"}
METHOD = (
    "Jarrow's model discounts each payment at the short rate r plus a loss rate l0 + l1·r + l2·Z, "
    "where Z is the equity index's cumulative standardised excess return. The coefficients are "
    "fitted to dirty prices on the first quoted day of January, March and so on, from one day a "
    "week of the window, and then frozen; the day's own curve and index give the fair price. The "
    "gap is the market z-spread less the fair one. The score is the part of it beyond both zero "
    "and the market's median gap, over the fit's typical error. Variants add yesterday's German or "
    "local spread, or a liquidity factor."
)


def valuation_days(view: View[ModelState]) -> ValuationDays:
    state = view.state

    def find() -> ValuationDays:
        bonds = choices.currency_bonds(view)
        return bond_values.valuation_days(
            view.reader,
            bonds,
            choices.last_quoted(view, bonds),
            equity_index=state.equity,
            refit_today=state.refit == "today",
        )

    key = choices.currency(view), state.asof, state.equity, state.refit
    return view.cached(find, "valuation days", key)


def _market_bonds(view: View[ModelState]) -> pd.DataFrame:
    """Of the chosen currency and kind, in every country."""
    bonds = choices.currency_bonds(view)
    return bonds[bonds["kind"] == choices.kind(view)].reset_index(drop=True)


def stored_fits(view: View[ModelState]) -> pd.DataFrame:
    key = choices.currency(view), choices.kind(view), view.state.asof, view.state.equity
    return view.cached(
        lambda: bond_values.stored_fits_of(valuation_days(view), _market_bonds(view)),
        "stored fits",
        key,
    )


def fit_settings(view: View[ModelState]) -> FitSettings:
    """Until there is history for more, each issuer's constant spread is all that can be fitted."""
    state = view.state
    settings = FitSettings(
        model=state.model or STANDARD,
        pooling=state.pooling or "bond",
        weeks=WINDOWS[state.window],
        equity_index=state.equity or None,
        refit_today=state.refit == "today",
    )
    with suppress(NoData):
        if not state.model and not settings.refit_today and stored_fits(view)["l0"].isna().all():
            return replace(settings, model="constant", pooling=state.pooling or "issuer")
    return settings


def model_controls(view: View[ModelState]) -> list[Control]:
    settings = fit_settings(view)
    models = {key: variant.label for key, variant in VARIANTS.items()}
    return [
        Control(
            "model",
            "Loss rate moves with",
            "select",
            value=settings.model,
            options=models,
            width=225,
        ),
        Control(
            "pooling", "One fit for each", "segments", value=settings.pooling, options=POOLINGS
        ),
        Control("refit", "Fitted on", "segments", value=view.state.refit, options=_REFITS),
        *choices.window_controls(view),
    ]


def _economy(view: View[ModelState], weeks: int) -> Economy:
    when = valuation_days(view)
    currency = choices.currency(view)
    first = window_start(when.fit_day, weeks)
    return view.once(
        lambda: Economy(view.reader, view.assumptions, currency, first, when.day),
        "economy",
        (currency, first, when.day),
    )


def fitting_window(view: View[ModelState], bonds: pd.DataFrame) -> CalibrationWindow:
    settings = fit_settings(view)
    economy = _economy(view, settings.weeks)
    fit_day = valuation_days(view).fit_day
    isins = choices.currency_bonds(view)["isin"]
    weekly = view.cached(
        lambda: first_quoted_days(view.reader, isins, economy.first, fit_day, "week"),
        "weekly days",
        (economy.currency, economy.first, fit_day),
    )
    return bond_values.fitting_window(economy, bonds, weekly, fit_day, settings)


def fit_link(view: View[ModelState], isin: str) -> str:
    kept = view.state.model_dump(
        include={"model", "pooling", "window", "equity", "refit"}, exclude_defaults=True
    )
    where = {"currency": choices.currency(view), "kind": choices.kind(view)}
    return link("/valuation", tab="fit", bond=isin, **where, **kept)


def _value(view: View[ModelState]) -> BondValues:
    settings = fit_settings(view)
    bonds = _market_bonds(view)
    if settings.is_stored:
        economy = _economy(view, bond_values.MARKING_WEEKS)
        fits = stored_fits(view)
    else:
        window = fitting_window(view, bonds)
        economy = window.economy
        fits = bond_values.fit_with_stand_ins(window, settings)
    values = bond_values.value_bonds(economy, bonds, fits, settings)
    if values is None:
        raise NoData(
            "No such bond with a fixed coupon was quoted by "
            f"{as_date(valuation_days(view).fit_day)}, the day of the fit, and is still "
            "outstanding.",
            "bonds",
            "bond_quotes",
        )
    template = fit_link(view, "ISIN")
    table = values.table.assign(
        _href=[issuer_link(issuer, tab="valuation") for issuer in values.table["issuer_id"]],
        _fit=[template.replace("bond=ISIN", f"bond={isin}", 1) for isin in values.table["isin"]],
    )
    return replace(values, table=table.rename(columns={"issuer_id": "_issuer"}))


def market_values(view: View[ModelState]) -> BondValues:
    """Of the chosen market in every country, with links to each bond's issuer and fit."""
    state = view.state
    market = choices.currency(view), choices.kind(view)
    choice = state.model, state.pooling, state.window, state.equity, state.refit, state.asof
    return view.cached(lambda: _value(view), "bond values", market, choice)
