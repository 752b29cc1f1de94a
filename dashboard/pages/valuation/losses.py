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
from dashboard.pages.valuation.choices import Among, LastYear
from dashboard.state import Id
from dashboard.view import NoData, View, issuer_link
from db.schema.valuation import IMPLIED_RECOVERIES
from engine.analytics.bonds.panel import BondPanel, read_judged_quotes
from engine.analytics.valuation.economy import Economy
from engine.analytics.valuation.losses import loss_rates, paired_bonds
from engine.analytics.valuation.sampling import as_date

MAX_ISSUERS = 12
METHOD = (
    "A loss rate is the hazard times one less recovery: the one rate over swaps that best reprices "
    "an issuer's plain fixed-coupon bonds of a kind. Both kinds share one default, so "
    "the ratio of their loss rates is (1 − covered recovery) / (1 − senior recovery). Only the "
    "ratio is identified, and only if hazard and recovery are separable and spreads are all "
    "credit: a liquidity premium distorts it. It is blank where the covered rate is negative or "
    "the senior one is under 5 bp."
)


class Banks(Among, LastYear, frozen=True):
    issuer: tuple[Id, ...] = Field((), max_length=MAX_ISSUERS)


class Assumed(Banks, frozen=True):
    senior_recovery: Recovery | None = None


def paired(view: View[Among]) -> pd.DataFrame:
    code = choices.currency(view)
    bonds = view.cached(lambda: paired_bonds(choices.currency_bonds(view)), "paired bonds", code)
    if bonds.empty:
        raise NoData(
            f"No issuer has both covered and senior bonds in {code}, with fixed coupons and no "
            "call.",
            *choices.INPUTS[:3],
        )
    return bonds


def named(view: View[Any], rows: pd.DataFrame) -> pd.DataFrame:
    ids = rows["issuer_id"]
    links = {one: issuer_link(one, tab="recovery") for one in ids.unique()}
    return rows.assign(
        name=ids.map(view.issuers["issuer"]),
        country=ids.map(view.issuers["country"]),
        _href=ids.map(links),
    )


def weekly(view: View[Banks]) -> pd.DataFrame:
    def read() -> pd.DataFrame:
        columns = ["date", "issuer_id", "covered_bp", "senior_bp", "ratio"]
        rows = view.reader.rows(IMPLIED_RECOVERIES, columns, *map(as_date, span), currency=code)
        return named(view, rows).sort_values(["date", "issuer_id"], ignore_index=True)

    span, code = choices.span(view, paired(view)), choices.currency(view)
    return view.cached(read, "weekly losses", code, span)


def on_days(
    view: View[Any], bonds: pd.DataFrame, first: int, last: int
) -> tuple[pd.DataFrame, Economy]:
    economy = Economy(view.reader, view.assumptions, bonds["currency"].iloc[0], first, last)
    quotes = read_judged_quotes(
        view.reader, first=as_date(first), last=as_date(last), isin=bonds["isin"]
    )
    rows = loss_rates(BondPanel(quotes, bonds, economy.book), view.assumptions)
    if rows.empty:
        raise NoData("No issuer has quotes for both covered and senior bonds on the same day.")
    return named(view, rows), economy


def issuers(view: View[Banks]) -> list[int]:
    """Unless some are chosen: three each from the two countries with the most ratios."""
    if view.state.issuer:
        return list(dict.fromkeys(view.state.issuer))
    rows = choices.in_countries(view, weekly(view))
    counts = rows.groupby(["country", "issuer_id"])["ratio"].count().reset_index()
    best = counts.sort_values("ratio", ascending=False, kind="stable").groupby("country")
    best_three = best.head(3 if best.ngroups > 1 else 6)
    countries = best_three.groupby("country")["ratio"].sum().nlargest(2).index
    return sorted(best_three["issuer_id"][best_three["country"].isin(countries)].tolist())


def bonds_of(view: View[Banks], wanted: Sequence[int]) -> pd.DataFrame:
    bonds = paired(view)
    if (bonds := bonds[bonds["issuer_id"].isin(wanted)]).empty:
        raise NoData("No such issuer has both covered and senior bonds quoted in this period.")
    return bonds.reset_index(drop=True)


def daily(view: View[Banks], wanted: Sequence[int]) -> pd.DataFrame:
    bonds = bonds_of(view, wanted)
    span = choices.span(view, bonds)
    key = choices.currency(view), tuple(wanted), span
    return view.cached(lambda: on_days(view, bonds, *span)[0], "daily losses", key)


def senior_recovery(view: View[Assumed]) -> float:
    chosen = view.state.senior_recovery
    return view.assumptions.senior_recovery_pct if chosen is None else chosen


def recovery_control(view: View[Assumed]) -> Control:
    return Control(
        "senior_recovery", "Senior recovery, %", "number", senior_recovery(view), width=120
    )


def bank_controls(view: View[Banks], placeholder: str) -> list[Control]:
    options = {}
    with suppress(NoData):
        names = paired(view).drop_duplicates("issuer_id").sort_values("name")
        options = dict(zip(names["issuer_id"].astype(str), names["name"], strict=True))
    label = f"Issuers, at most {MAX_ISSUERS}"
    return [
        *choices.currency_control(view),
        choices.country_control(view),
        Control("issuer", label, "multi", view.state.issuer, options, placeholder, 190),
        period_control(view),
    ]
