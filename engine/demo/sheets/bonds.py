"""Covered and senior bonds. Each bank keeps a ladder, and replaces a bond when it matures.

The prices are as untidy as an exchange's: noisy, often repeated, and now and then mistyped.
"""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from engine.demo.issuers import BANKS, COUNTRIES
from engine.demo.market import Market, held, spread_at
from engine.demo.rates import YEARS, euro_swap_curves, swap_rates
from engine.market.arrays import NO_DATE, Floats, Ints, dates, floats, ints
from engine.market.bond_schedules import BondTerms, remaining_flows, resolve_schedules
from engine.market.calendars import add_business_days
from engine.market.dates import add_months, next_weekday
from engine.market.day_counts import ACT_ACT_ICMA
from engine.market.isins import check_digit
from engine.models.bond_pricing import dirty_price_from_z_spread, discount_flows

_LADDER = (("covered", 5), ("covered", 7), ("covered", 10), ("senior", 4), ("senior", 7))
# Three frequent issuers have two dozen more.
_FREQUENT = (1, 13, 23)
_LONG_LADDER = tuple(
    (kind, years)
    for kind in ("covered", "covered", "senior")
    for years in (3, 4, 5, 6, 7, 8, 10, 12)
)
_RUNGS = [
    *((bank, *rung) for bank in range(BANKS) for rung in _LADDER),
    *((bank, *rung) for bank in _FREQUENT for rung in _LONG_LADDER),
]
_BANK_OF_RUNG = np.array([bank for bank, _, _ in _RUNGS])
_LAST_QUOTED_DAYS = 60  # Before maturity.
_HALF_SPREAD_BP = {"covered": 0.8, "senior": 1.8}  # A trade is at the bid or at the ask.
# Now and then it is far outside them.
_ODD_LOT_SHARE = 0.004
_ODD_LOT_TIMES = 12
# On these days this bond's price comes as a fraction.
_SLIP_STEPS = (20, 1272)
_SLIP_RUNG = 36


def _isin(number: int) -> str:
    body = f"ZZ{number:09}"  # No country has the code ZZ.
    return f"{body}{check_digit(body)}"


def _issues(market: Market) -> Iterator[dict[str, Any]]:
    swaps = swap_rates(market, "EUR")
    for rung, (bank, kind, years) in enumerate(_RUNGS):
        issuer = market.issuers.loc[bank, "issuer"]
        country = market.issuers.loc[bank, "country"]
        rng = market.rng(f"rung {rung}")
        is_covered = kind == "covered"
        issue = next_weekday(int(market.day[0] - rng.integers(5, 365 * years - 120)))
        for generation in count():
            if issue > market.day[-1]:
                break
            step = np.searchsorted(market.day, issue)
            maturity = add_months(issue, 12 * years, False)
            coupon = np.interp(years, YEARS, swaps[step]) + rng.normal(0, 0.1 if step else 0.7)
            coupon += 0.1 if is_covered else market.five_year_bp[step, bank] / 100
            is_soft = is_covered and country != "DE"
            yield {
                "isin": _isin(100 * (rung + 1) + generation),
                "issuer": issuer,
                "kind": kind,
                "currency": "EUR",
                "coupon_pct": max(round(coupon * 8) / 8, 0.125),
                "issue_date": issue,
                "maturity": maturity,
                "extended_maturity": add_months(maturity, 12, False) if is_soft else NO_DATE,
                "extension_margin_bp": 5.0 * rng.integers(1, 7) if is_soft else np.nan,
                "amount": int(rng.choice([500, 750, 1000, 1250, 1500, 2000])) * 10**6,
                "rating": ("AA" if country == "IT" else "AAA") if is_covered else "",
                "rung": rung,
            }
            issue = next_weekday(maturity)


def _z_spreads_bp(market: Market, bonds: pd.DataFrame, step: Ints, bond: Ints) -> Floats:
    rung = bonds["rung"].to_numpy()[bond]
    bank = _BANK_OF_RUNG[rung]
    years = (bonds["maturity"].to_numpy()[bond] - market.day[step]) / 365
    country = market.issuers["country"].iloc[:BANKS].map(list(COUNTRIES).index).to_numpy()[bank]
    five_year = market.five_year_bp[step, bank]
    # The cover pool shields its bonds from all but a small part of the issuer's risk.
    covered = market.covered_bp[step, country] + 0.06 * (five_year - 60) + 1.3 * (years - 4)
    senior = spread_at(five_year, years) + 8 + market.wander("basis", BANKS, 0.9, 40)[step, bank]
    own = market.wander("bonds", len(_RUNGS), 0.35, 25)[step, rung]
    return floats(
        np.where(bonds["kind"].to_numpy()[bond] == "covered", covered + own, senior + 2 * own)
    )


def _trade_sides(market: Market) -> Floats:
    """Days by rungs: where each trade is struck, in half spreads from the middle."""
    shape = len(market.day), len(_RUNGS)
    side = np.sign(market.rng("bid or ask").random(shape) - 0.5)
    is_odd_lot = market.rng("odd lots").random(shape) < _ODD_LOT_SHARE
    return floats(np.where(is_odd_lot, _ODD_LOT_TIMES * side, side))


def _clean_prices(market: Market, bonds: pd.DataFrame, step: Ints, bond: Ints) -> Floats:
    no = np.zeros(len(bonds), bool)
    terms = BondTerms(
        floats(bonds["coupon_pct"]),
        ints(bonds["maturity"]),
        ints(bonds["issue_date"]),
        *(np.full(len(bonds), value) for value in (NO_DATE, 1, ACT_ACT_ICMA)),
        no,
        no,
    )  # type: ignore[call-arg]
    trade_day = market.day[step]
    settlement = add_business_days(market.day, 2, is_dollar=False)[step]
    flows = remaining_flows(resolve_schedules(terms, int(market.day[0])), bond, settlement)
    discounted = discount_flows(flows, euro_swap_curves(market), step, trade_day, settlement)
    noise_bp = _trade_sides(market)[step, bonds["rung"].to_numpy()[bond]]
    noise_bp *= bonds["kind"].map(_HALF_SPREAD_BP).to_numpy()[bond]
    z_spread = (_z_spreads_bp(market, bonds, step, bond) + noise_bp) / 1e4
    return dirty_price_from_z_spread(discounted, z_spread) - flows.accrued


def _tables(market: Market) -> dict[str, pd.DataFrame]:
    bonds = pd.DataFrame(_issues(market))
    day = market.day[:, None]
    issued = bonds["issue_date"].to_numpy()
    matures = bonds["maturity"].to_numpy()
    is_quoted = (issued <= day) & (day < matures - _LAST_QUOTED_DAYS)
    step, bond = map(ints, np.nonzero(is_quoted))
    price = np.full(is_quoted.shape, np.nan)
    price[step, bond] = _clean_prices(market, bonds, step, bond).round(3)
    # Many bonds do not trade every day, and their price stands still meanwhile.
    chance = market.rng("liquidity").choice(
        [1, 0.75, 0.4, 0.1], len(_RUNGS), p=[0.4, 0.3, 0.2, 0.1]
    )
    chance[_SLIP_RUNG] = 1
    is_traded = (market.rng("trades").random((len(day), len(_RUNGS))) < chance)[:, bonds["rung"]]
    is_traded |= np.cumsum(is_quoted, axis=0) == 1
    price = held(price, is_traded)
    is_slip = np.isin(market.step, _SLIP_STEPS)[:, None] & (bonds["rung"] == _SLIP_RUNG).to_numpy()
    price[is_slip] = (price[is_slip] / 100).round(5)
    quotes = pd.DataFrame(
        {
            "date": market.date[step],
            "isin": pd.Categorical(bonds["isin"])[bond],
            "clean_price": price[step, bond],
            "traded": is_traded[step, bond],
        }
    )
    dated = {name: dates(bonds[name]) for name in ("issue_date", "maturity", "extended_maturity")}
    return {"bonds": bonds.drop(columns="rung").assign(**dated), "bond_quotes": quotes}


SHEETS = [_tables]
