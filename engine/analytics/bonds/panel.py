"""Bond quotes joined to their terms, as cash flows and dirty prices."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import BOND_QUOTES, BONDS
from db.schema.spreads import BOND_SPREADS
from engine.analytics.assumptions import read_assumptions
from engine.analytics.bonds.eligibility import unsupported_terms
from engine.analytics.curves.curve_set import NO_CURVE, CurveSet
from engine.analytics.flags import first_flag
from engine.analytics.quotes.sources import preferred
from engine.analytics.quotes.usable import REASONS
from engine.market.arrays import Floats, Ints, days, floats, ints
from engine.market.bond_schedules import (
    BondTerms,
    remaining_flows,
    resolve_floating_legs,
    resolve_schedules,
)
from engine.market.calendars import add_business_days
from engine.market.day_counts import DAY_COUNTS
from engine.models import bond_pricing as pricing

CURVE_KINDS = ("swap", "government")
SHORT_MATURITY_YEARS = 0.25
_MIN_YIELD = -0.2  # A yield outside these is extreme.
_MAX_YIELD = 1.0
_WHEN_ISSUED_DAYS = 31  # A bond quoted this soon before its issue settles on issue.


def read_terms(reader: Reader, **where: object) -> pd.DataFrame:
    """The bonds table, with blanks filled by each currency's conventions."""
    bonds = reader.rows(BONDS, None, None, None, **where).sort_values("isin", ignore_index=True)
    return with_conventions(bonds)


def with_conventions(bonds: pd.DataFrame) -> pd.DataFrame:
    is_dollar = bonds["currency"] == "USD"
    is_corporate_dollar = is_dollar & (bonds["kind"] != "government")
    pays_at_month_end = bonds["first_coupon"].isna() | bonds["first_coupon"].dt.is_month_end
    defaults = {
        "frequency": np.where(is_dollar, 2.0, 1.0),
        "day_count": np.where(is_corporate_dollar, "30/360", "ACT/ACT"),
        "end_of_month": (is_dollar & pays_at_month_end).astype(float),
        "settlement_days": np.where(is_dollar, 1.0, 2.0),
        "coupon_type": "fixed",
        "redemption": "bullet",
    }
    filled = {
        name: bonds[name].where(bonds[name].notna(), value) for name, value in defaults.items()
    }
    bonds = bonds.drop(columns="confirmed").rename(columns={"held": "terms_held"})
    return bonds.assign(**filled).astype({"issuer_id": "int64"})


def read_quotes(reader: Reader, **where: Any) -> pd.DataFrame:
    """Rows of bond_quotes: for each bond and day, the one that is priced."""
    return preferred(reader, reader.rows(BOND_QUOTES, **where), ["date", "isin"])


def read_judged_quotes(reader: Reader, **where: Any) -> pd.DataFrame:
    """With the reason for which pricing left each out, against each kind of curve."""
    quotes = read_quotes(reader, **where)
    columns = ["date", "isin", "curve", "left_out"]
    judged = reader.rows(BOND_SPREADS, columns, left_out=list(REASONS), **where)
    for kind in CURVE_KINDS:
        own = judged.loc[judged["curve"] == kind, ["date", "isin", "left_out"]]
        quotes = quotes.merge(own.rename(columns={"left_out": f"left_out_{kind}"}), how="left")
    return quotes


def life_end(bonds: pd.DataFrame) -> "pd.Series[Any]":
    """Each bond's maturity, or the day on which it was called or bought back."""
    return bonds["redeemed"].fillna(bonds["maturity"])


def _terms(bonds: pd.DataFrame) -> BondTerms:
    return BondTerms(
        coupon=floats(bonds["coupon_pct"]),
        maturity=days(bonds["maturity"]),
        issue_date=days(bonds["issue_date"]),
        first_coupon=days(bonds["first_coupon"]),
        frequency=ints(bonds["frequency"]),
        day_count=ints(bonds["day_count"].map(DAY_COUNTS)),
        end_of_month=np.array(bonds["end_of_month"] == 1),
        is_dollar=np.array(bonds["currency"] == "USD"),
    )


class BondPanel:
    """Bond quotes with their cash flows, prices, yields, and a curve of each kind.

    `failure` has an entry for every quote; all else describes the priceable ones, `rows`.
    """

    def __init__(self, quotes: pd.DataFrame, bonds: pd.DataFrame, curve_set: CurveSet) -> None:
        self.curve_set = curve_set
        joined = quotes.merge(bonds.assign(bond=np.arange(len(bonds))), on="isin", how="left")
        trade_day = days(joined["date"])
        issue = days(joined["issue_date"])
        lag = ints(joined["settlement_days"].fillna(0))
        settlement = np.maximum(
            add_business_days(trade_day, lag, joined["currency"] == "USD"), issue
        )
        failures: dict[str, Any] = {
            "unknown_bond": joined["bond"].isna(),
            **unsupported_terms(joined),
            "redeemed": joined["date"] >= joined["redeemed"],
            "matured": settlement >= days(joined["maturity"]),
            "not_issued": issue > trade_day + _WHEN_ISSUED_DAYS,
        }
        self.failure = first_flag(failures, "")
        self.is_priceable = self.failure == ""
        self.rows = joined[self.is_priceable].reset_index(drop=True)
        self.trade_day = trade_day[self.is_priceable]
        self.settlement = settlement[self.is_priceable]
        self.years = (days(self.rows["maturity"]) - self.settlement) / 365
        self.frequency, self._bond = ints(self.rows["frequency"]), ints(self.rows["bond"])

        terms = _terms(bonds)
        earliest = int(self.settlement.min(initial=10**6))
        self._legs = resolve_floating_legs(terms, earliest)
        self.flows = remaining_flows(
            resolve_schedules(terms, earliest), self._bond, self.settlement
        )
        self.curve = self._choose_curves()
        self.clean, self.is_from_spread = self._clean_prices()
        self.dirty = self.clean + self.flows.accrued
        self.bond_yield = pricing.yield_from_dirty_price(self.flows, self.frequency, self.dirty)
        self.is_extreme = (self.bond_yield < _MIN_YIELD) | (self.bond_yield > _MAX_YIELD)

    def _choose_curves(self) -> dict[str, Ints]:
        """A monthly curve stands in only where there is no fresh one of either kind."""
        curve_set = self.curve_set
        day = self.trade_day
        currency = self.rows["currency"]
        fresh = {kind: curve_set.choose(day, currency, kind) for kind in CURVE_KINDS}
        has_none = (fresh["swap"] == NO_CURVE) & (fresh["government"] == NO_CURVE)
        chosen = {}
        for kind, curve in fresh.items():
            curve[has_none] = curve_set.choose(
                day[has_none], currency[has_none], kind, monthly=True
            )
            chosen[kind] = curve_set.whole_at(curve, day, self.years)
        return chosen

    def left_out(self, curve: Ints) -> np.ndarray:
        """The stored reasons against these curves, for quotes from `read_judged_quotes`."""
        is_swap = self.curve_set.describe(curve)["curve"] == "swap"
        return np.asarray(
            np.where(is_swap, self.rows["left_out_swap"], self.rows["left_out_government"])
        )

    def curve_either(self, first: str, second: str) -> Ints:
        return np.where(self.curve[first] != NO_CURVE, self.curve[first], self.curve[second])

    def discounted(self, curve: Ints) -> pricing.Discounted:
        """Values are NaN where there is no curve."""
        flows = pricing.discount_flows(
            self.flows, self.curve_set.curves, curve, self.trade_day, self.settlement
        )
        is_usable = (curve != NO_CURVE) & self.curve_set.is_built[curve]
        flows.value[np.repeat(~is_usable, np.diff(flows.start))] = np.nan
        return flows

    def annuity(self, curve: Ints) -> Floats:
        return pricing.floating_annuity(
            self._legs, self._bond, self.curve_set.curves, curve, self.trade_day, self.settlement
        )

    def _clean_prices(self) -> tuple[Floats, np.ndarray]:
        """From the first quote given of: price, bid and ask, yield, z-spread, asset swap."""
        rows = self.rows
        clean = floats(rows["clean_price"].fillna((rows["bid"] + rows["ask"]) / 2))

        def fill(dirty: Floats) -> None:
            is_open = np.isnan(clean) & (dirty > 0) & np.isfinite(dirty)
            clean[is_open] = (dirty - self.flows.accrued)[is_open]

        if np.isnan(clean).any():
            fill(
                pricing.dirty_price_from_yield(
                    self.flows, self.frequency, floats(rows["yield_pct"] / 100)
                )
            )
        is_from_spread = np.isnan(clean) & rows["yield_pct"].isna().to_numpy()
        if is_from_spread.any():
            curve = self.curve_either("swap", "government")
            discounted = self.discounted(curve)
            asw = floats(rows["asw_bp"] / 1e4)
            fill(pricing.dirty_price_from_z_spread(discounted, floats(rows["z_spread_bp"] / 1e4)))
            riskless = pricing.riskless_price(discounted)
            fill(pricing.dirty_price_from_asset_swap(riskless, asw, self.annuity(curve)))
        return clean, is_from_spread


def read_panel(reader: Reader, wanted: Sequence[date], **which_bonds: Any) -> BondPanel:
    """The judged quotes of some bonds on scattered days, for pricing them again."""
    bonds = read_terms(reader, **which_bonds)
    quotes = read_judged_quotes(reader, date=wanted, isin=bonds["isin"])
    currencies = bonds["currency"].unique()
    curve_set = CurveSet.for_days(reader, read_assumptions(reader), wanted, currencies)
    return BondPanel(quotes, bonds, curve_set)
