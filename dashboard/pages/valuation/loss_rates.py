"""Issuers' covered and senior loss rates: the stored weekly ones, and daily ones for a few."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import pandas as pd
from pydantic import Field

from dashboard.components.controls import Control
from dashboard.components.filters import period_control
from dashboard.components.repricing import Recovery
from dashboard.pages.valuation import choices
from dashboard.pages.valuation.choices import LastYearState, MarketState
from dashboard.state import Id
from dashboard.view import NoData, View, issuer_link
from engine.analytics.valuation.economy import Economy
from engine.analytics.valuation.implied_recoveries import read_weekly_loss_rates
from engine.analytics.valuation.loss_rates import daily_loss_rates, paired_bonds
from engine.analytics.valuation.recovery_summaries import best_quoted_issuers

MAX_ISSUERS = 12
METHOD = (
    "A loss rate is the hazard times one less recovery: the one rate over swaps that best reprices "
    "an issuer's plain fixed-coupon bonds of a kind. Both kinds share one default, so "
    "the ratio of their loss rates is (1 − covered recovery) / (1 − senior recovery). Only the "
    "ratio is identified, and only if hazard and recovery are separable and spreads are all "
    "credit: a liquidity premium distorts it. It is blank where the covered rate is negative or "
    "the senior one is under 5 bp."
)


class IssuersState(MarketState, LastYearState, frozen=True):
    issuer: tuple[Id, ...] = Field((), max_length=MAX_ISSUERS)


class RecoveryState(IssuersState, frozen=True):
    senior_recovery: Recovery | None = None


def paired(view: View[MarketState]) -> pd.DataFrame:
    code = choices.currency(view)
    bonds = view.cached(lambda: paired_bonds(choices.currency_bonds(view)), "paired bonds", code)
    if bonds.empty:
        raise NoData(
            f"No issuer has both covered and senior bonds in {code}, with fixed coupons and no "
            "call.",
            "bonds",
            "bond_quotes",
            "curves",
        )
    return bonds


def with_issuer_names(view: View[Any], rows: pd.DataFrame) -> pd.DataFrame:
    ids = rows["issuer_id"]
    links = {one: issuer_link(one, tab="recovery") for one in ids.unique()}
    return rows.assign(
        name=ids.map(view.issuers["issuer"]),
        country=ids.map(view.issuers["country"]),
        _href=ids.map(links),
    )


def weekly(view: View[IssuersState]) -> pd.DataFrame:
    first, last = choices.span(view, paired(view))
    currency = choices.currency(view)
    return view.cached(
        lambda: with_issuer_names(view, read_weekly_loss_rates(view.reader, currency, first, last)),
        "weekly losses",
        (currency, first, last),
    )


def on_days(
    view: View[Any], bonds: pd.DataFrame, first: int, last: int
) -> tuple[pd.DataFrame, Economy]:
    """The daily loss rates, and the market data that they were priced on."""
    economy = Economy(view.reader, view.assumptions, bonds["currency"].iloc[0], first, last)
    rows = daily_loss_rates(economy, bonds)
    if rows.empty:
        raise NoData("No issuer has quotes for both covered and senior bonds on the same day.")
    return with_issuer_names(view, rows), economy


def issuers(view: View[IssuersState]) -> list[int]:
    """The chosen issuers, or else the best quoted."""
    if view.state.issuer:
        return list(dict.fromkeys(view.state.issuer))
    return best_quoted_issuers(choices.in_countries(view, weekly(view)))


def bonds_of(view: View[IssuersState], wanted: Sequence[int]) -> pd.DataFrame:
    bonds = paired(view)
    bonds = bonds[bonds["issuer_id"].isin(wanted)]
    if bonds.empty:
        raise NoData("No such issuer has both covered and senior bonds quoted in this period.")
    return bonds.reset_index(drop=True)


def daily(view: View[IssuersState], wanted: Sequence[int]) -> pd.DataFrame:
    bonds = bonds_of(view, wanted)
    span = choices.span(view, bonds)
    key = choices.currency(view), tuple(wanted), span
    return view.cached(lambda: on_days(view, bonds, *span)[0], "daily losses", key)


def senior_recovery(view: View[RecoveryState]) -> float:
    chosen = view.state.senior_recovery
    return view.assumptions.senior_recovery_pct if chosen is None else chosen


def recovery_control(view: View[RecoveryState]) -> Control:
    return Control(
        "senior_recovery", "Senior recovery, %", "number", senior_recovery(view), width=120
    )


def issuer_controls(view: View[IssuersState], placeholder: str) -> list[Control]:
    options = {}
    with suppress(NoData):
        names = paired(view).drop_duplicates("issuer_id").sort_values("name")
        options = dict(zip(names["issuer_id"].astype(str), names["name"], strict=True))
    label = f"Issuers, at most {MAX_ISSUERS}"
    return [
        *choices.currency_control(view),
        choices.country_control(view),
        Control(
            "issuer",
            label,
            "multi",
            value=view.state.issuer,
            options=options,
            placeholder=placeholder,
            width=190,
        ),
        period_control(view),
    ]
