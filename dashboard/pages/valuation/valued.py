"""Every bond's fair value on the day shown: the latest fit, with that day's curve and index."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.controls import Control
from dashboard.pages.valuation import choices
from dashboard.pages.valuation.choices import POOLINGS, WINDOWS, Modelled
from dashboard.view import NoData, View, issuer_link, link
from db.schema.market import SERIES
from db.schema.valuation import FAIR_VALUES
from engine.analytics.bonds.eligibility import is_priceable, unsupported_status
from engine.analytics.spreads.levels import bond_labels
from engine.analytics.valuation.calibration import (
    WINDOW_WEEKS,
    Pooling,
    Window,
    pool_names,
    window_start,
)
from engine.analytics.valuation.economy import Economy
from engine.analytics.valuation.fair_values import REFIT, STORED_POOLINGS
from engine.analytics.valuation.marks import Marks, mark
from engine.analytics.valuation.quotes import read_quotes
from engine.analytics.valuation.sampling import as_date, first_quoted_days, period_start
from engine.analytics.valuation.variants import STANDARD, VARIANTS
from engine.market.arrays import days
from engine.market.curve_ages import CURVE_LIFE_DAYS

_MARKING_WEEKS = 5  # Enough to find the close on which a stored fit's Z was taken.
_REFITS = {"scheduled": "Schedule", "today": "The day"}
_MIN_FOR_A_MARKET = 5
METHOD = (
    "Jarrow's model discounts each payment at the short rate r plus a loss rate l0 + l1·r + l2·Z, "
    "where Z is the equity index's cumulative standardised excess return. The coefficients are "
    "fitted to dirty prices on the first quoted day of January, March and so on, from one day a "
    "week of the window, and then frozen; the day's own curve and index give the fair price. The "
    "gap is the market z-spread less the fair one. The score is the part of it beyond both zero "
    "and the market's median gap, over the fit's typical error. Variants add yesterday's German or "
    "local spread, or a liquidity factor."
)


@dataclass(frozen=True)
class Basis:
    """The days of a valuation, and the standard model's stored fit."""

    day: int
    fit_day: int
    stored: pd.DataFrame
    waits_for: str = ""  # The index whose missing close holds the day back.


@dataclass(frozen=True)
class Valued:
    basis: Basis
    bonds: pd.DataFrame
    marks: Marks
    table: pd.DataFrame


def _basis_on(view: View[Modelled], day: int, waits_for: str = "") -> Basis:
    first = int(period_start(np.array([day]), REFIT)[0])
    isins, code = choices.currency_bonds(view)["isin"], choices.currency(view)
    fit_day = int(first_quoted_days(view.reader, isins, first, day, REFIT)[0])
    stored = view.reader.rows(FAIR_VALUES, date=as_date(fit_day), currency=code)
    return Basis(day, day if view.state.refit == "today" else fit_day, stored, waits_for)


def basis(view: View[Modelled]) -> Basis:
    def find() -> Basis:
        bonds = choices.currency_bonds(view)
        found = _basis_on(view, choices.last_quoted(view, bonds))
        name = view.state.equity or next(iter(found.stored["equity_index"].dropna()), None)
        day = as_date(found.day)
        close = view.reader.last_date(SERIES, day, name=name) if name else None
        if close and 0 < (day - close).days <= CURVE_LIFE_DAYS:
            with suppress(NoData):
                return _basis_on(view, choices.last_quoted(view, bonds, close), str(name))
        return found

    state = view.state
    key = choices.currency(view), state.asof, state.equity, state.refit
    return view.cached(find, "valuation basis", key)


def standard_fits(view: View[Modelled]) -> pd.DataFrame:
    """The stored rows for the chosen market's bonds and countries."""

    def find() -> pd.DataFrame:
        bonds, stored = choices.currency_bonds(view), basis(view).stored
        bonds = bonds[bonds["kind"] == kind]
        return stored[stored["pool"].isin([*bonds["isin"], *pool_names(bonds, "country")])]

    kind, state = choices.kind(view), view.state
    key = choices.currency(view), kind, state.asof, state.equity
    return view.cached(find, "standard fits", key)


def method(view: View[Modelled]) -> tuple[str, Pooling]:
    """Until there is history for more, each issuer's constant spread is all that can be fitted."""
    model = view.state.model or STANDARD
    with suppress(NoData):
        if (
            not view.state.model
            and view.state.refit == "scheduled"
            and standard_fits(view)["l0"].isna().all()
        ):
            return "constant", view.state.pooling or "issuer"
    return model, view.state.pooling or "bond"


def model_controls(view: View[Modelled]) -> list[Control]:
    model, pooling = method(view)
    models = {key: variant.label for key, variant in VARIANTS.items()}
    return [
        Control("model", "Loss rate moves with", "select", model, models, width=225),
        Control("pooling", "One fit for each", "segments", pooling, POOLINGS),
        Control("refit", "Fitted on", "segments", view.state.refit, _REFITS),
        *choices.window_controls(view),
    ]


def economy(view: View[Modelled], weeks: int | None = None) -> Economy:
    found = basis(view)
    first = window_start(found.fit_day, weeks or WINDOWS[view.state.window])
    span = choices.currency(view), first, found.day
    return view.once(lambda: Economy(view.reader, view.assumptions, *span), "economy", span)


def window(view: View[Modelled], market: Economy, bonds: pd.DataFrame) -> Window:
    day, isins = basis(view).fit_day, choices.currency_bonds(view)["isin"]
    weekly = view.cached(
        lambda: first_quoted_days(view.reader, isins, market.first, day, "week"),
        *("weekly days", market.currency, market.first, day),
    )
    quotes = read_quotes(market, bonds, np.union1d(weekly, [day]))
    state = view.state
    return Window(market, bonds, quotes, weekly, day, WINDOWS[state.window], state.equity)


def fit_link(view: View[Modelled], isin: str) -> str:
    kept = view.state.model_dump(
        include={"model", "pooling", "window", "equity", "refit"}, exclude_defaults=True
    )
    where = {"currency": choices.currency(view), "kind": choices.kind(view)}
    return link("/valuation", tab="fit", bond=isin, **where, **kept)


def _unpriced(bonds: pd.DataFrame, day: int) -> pd.DataFrame:
    left = bonds[~is_priceable(bonds) & (days(bonds["maturity"]) > day)]
    status = unsupported_status(left)
    names = ["issuer_id", "name", "isin", "kind", "country", "coupon_pct", "maturity"]
    return left[names].assign(status=status, is_traded=False, date=pd.Timestamp(day, unit="D"))


def _value(view: View[Modelled]) -> Valued:
    found, (model, pooling), state = basis(view), method(view), view.state
    bonds = choices.currency_bonds(view)
    bonds = bonds[bonds["kind"] == choices.kind(view)].reset_index(drop=True)
    is_stored = (model, WINDOWS[state.window]) == (STANDARD, WINDOW_WEEKS) and not state.equity
    if is_stored and state.refit == "scheduled" and pooling in STORED_POOLINGS:
        market, fits = economy(view, _MARKING_WEEKS), standard_fits(view)
    else:
        market = economy(view)
        fitted = window(view, market, bonds)
        levels: dict[Pooling, Any] = dict.fromkeys((pooling, "country"))
        fits = pd.concat([fitted.fits(model, level) for level in levels], ignore_index=True)
    quotes = read_quotes(market, bonds, [found.day], every_bond=True)
    if fits.empty or not len(quotes.day):
        raise NoData(
            f"No such bond with a fixed coupon was quoted by {as_date(found.fit_day)}, the day of "
            "the fit, and is still outstanding.",
            *choices.INPUTS[:2],
        )
    marks = mark(market, bonds, quotes, fits, model, pooling)
    table = pd.concat([marks.table(bonds), _unpriced(bonds, found.day)], ignore_index=True)
    table.insert(2, "bond", bond_labels(table))
    fit, gaps = fit_link(view, "ISIN"), table["cheap_bp"][table["is_traded"]].dropna()
    # A miss that the whole market shares is the model's, and singles out no bond.
    common = gaps.median() if len(gaps) >= _MIN_FOR_A_MARKET else 0.0
    error = table["typical_error_bp"].where(table["typical_error_bp"] > 1e-6)
    table = table.assign(
        market_gap_bp=common,
        score=(table["cheap_bp"] - table["cheap_bp"].clip(*sorted((0, common)))) / error,
        _href=[issuer_link(one, tab="valuation") for one in table["issuer_id"]],
        _fit=[fit.replace("bond=ISIN", f"bond={isin}", 1) for isin in table["isin"]],
    )
    return Valued(found, bonds, marks, table.rename(columns={"issuer_id": "_issuer"}))


def valued(view: View[Modelled]) -> Valued:
    state = view.state
    choice = state.model, state.pooling, state.window, state.equity, state.refit, state.asof
    return view.cached(
        lambda: _value(view), "valued", choices.currency(view), choices.kind(view), choice
    )
