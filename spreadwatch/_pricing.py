"""One CDS curve, bond or tranche, without a store. The figures are those that a run stores."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from db.frames import conform
from db.schema.base import Versioned
from db.schema.market import BOND_QUOTES, BONDS, CDS_QUOTES, CURVES
from engine.analytics.assumptions import Assumptions
from engine.analytics.bonds.panel import with_conventions
from engine.analytics.bonds.spreads import price_bonds
from engine.analytics.cds.hazards import price_cds
from engine.analytics.curves.curve_set import CurveSet
from engine.errors import InputError
from engine.intake.checking import check_file
from engine.intake.column_mappings import Options
from engine.market.arrays import days
from engine.models.tranches import pricing as tranches
from spreadwatch._arguments import Day, as_day
from spreadwatch._frames import as_upload

Rates = float | Mapping[str, float]
RateBasis = Literal["zero_continuous", "zero_annual", "par"]

_ISIN = "XS0000000009"  # The engine joins a quote to its terms by this.
_GIVEN_CURVE = 1  # Its number in a CurveSet that has no other.
_MAX_TRANCHE_DAYS = 30 * 366
_CDS_RESULTS = (
    "tenor maturity spread_bp hazard_pct average_hazard_pct default_probability_pct "
    "feasible_spread_bp status"
)
_BOND_RESULTS = (
    "clean_price accrued yield_pct duration z_spread_bp i_spread_bp asw_bp hazard_pct "
    "recovery_pct status"
)


def _checked(table: Versioned, **columns: Any) -> pd.DataFrame:
    """Rows as they would be stored, once they have passed an import's checks on their values."""
    given = {name: value for name, value in columns.items() if value is not None}
    frame = pd.DataFrame(given, index=None if "tenor" in given else [0])
    [checked] = check_file(*as_upload(frame, table.name), Options(table=table.name, decimal="."))
    rows = checked.frame.assign(issuer_id=1, held=None)
    return conform(rows, table.table, list(table.columns))


def _swap_curve(day: Day, currency: str, rates_pct: Rates, basis: RateBasis) -> CurveSet:
    rates = dict(rates_pct) if isinstance(rates_pct, Mapping | pd.Series) else {"50Y": rates_pct}
    points = _checked(
        CURVES,
        date=as_day(day),
        currency=currency,
        kind="swap",
        tenor=list(rates),
        rate_pct=list(rates.values()),
        basis=basis,
    )
    return CurveSet(points, Assumptions())


def cds_curve(
    date: Day,
    spreads_bp: Mapping[str, float],
    *,
    rates_pct: Rates,
    rate_basis: RateBasis = "zero_continuous",
    recovery_pct: float = 40,
    currency: str = "EUR",
) -> pd.DataFrame:
    """Bootstrap a hazard curve from par spreads by tenor, under the ISDA standard model.

    `rates_pct` is the swap curve: one flat rate, or a rate for each tenor. Returns a row for each
    tenor, with the columns of `cds_hazards`. A spread that no hazard fits has blank results and
    says why in `status`.

    >>> curve = cds_curve("2025-06-11", {"1Y": 60, "5Y": 120}, rates_pct=2)
    >>> curve["maturity"].astype(str).tolist()
    ['2026-06-20', '2030-06-20']
    """
    spreads = dict(spreads_bp)
    quotes = _checked(
        CDS_QUOTES,
        date=as_day(date),
        issuer="Issuer",
        currency=currency,
        tenor=list(spreads),
        spread_bp=list(spreads.values()),
        recovery_pct=f"{recovery_pct}%",
    )
    rows = price_cds(quotes, _swap_curve(date, currency, rates_pct, rate_basis), Assumptions())
    return rows[_CDS_RESULTS.split()]


def price_bond(
    date: Day,
    *,
    maturity: Day,
    coupon_pct: float,
    rates_pct: Rates,
    rate_basis: RateBasis = "zero_continuous",
    clean_price: float | None = None,
    yield_pct: float | None = None,
    z_spread_bp: float | None = None,
    asw_bp: float | None = None,
    currency: str = "EUR",
    kind: str = "senior",
    issue_date: Day | None = None,
    first_coupon: Day | None = None,
    frequency: int | None = None,
    day_count: str | None = None,
    settlement_days: int | None = None,
) -> pd.Series:
    """A fixed-rate bond's price, yield, spreads and implied hazard, from any one quote.

    Give one of `clean_price`, `yield_pct`, `z_spread_bp` and `asw_bp`. `date` is the trade date,
    and `rates_pct` the swap curve: one flat rate, or a rate for each tenor. The terms are those of
    the `bonds` table, and default to the currency's conventions. The results are named as in
    `bond_spreads`.

    >>> bond = price_bond(
    ...     "2025-06-11", maturity="2030-06-13", coupon_pct=3, clean_price=100, rates_pct=2
    ... )
    >>> print(round(bond["yield_pct"], 6))
    3.0
    """
    quote = {
        "clean_price": clean_price,
        "yield_pct": yield_pct,
        "z_spread_bp": z_spread_bp,
        "asw_bp": asw_bp,
    }
    if sum(value is not None for value in quote.values()) != 1:
        raise InputError(f"Give exactly one of {', '.join(quote)}.")
    terms = _checked(
        BONDS,
        isin=_ISIN,
        issuer="Issuer",
        kind=kind,
        currency=currency,
        coupon_pct=coupon_pct,
        maturity=as_day(maturity),
        issue_date=None if issue_date is None else as_day(issue_date),
        first_coupon=None if first_coupon is None else as_day(first_coupon),
        frequency=frequency,
        day_count=day_count,
        settlement_days=settlement_days,
    )
    rows = price_bonds(
        _checked(BOND_QUOTES, date=as_day(date), isin=_ISIN, **quote),
        with_conventions(terms),
        _swap_curve(date, currency, rates_pct, rate_basis),
        Assumptions(),
    )
    return rows[rows["curve"] == "swap"][_BOND_RESULTS.split()].iloc[0].rename(None)


def price_tranche(
    date: Day,
    *,
    maturity: Day,
    index_bp: float,
    attach_pct: float,
    detach_pct: float,
    correlation: float | tuple[float, float],
    rates_pct: Rates,
    rate_basis: RateBasis = "zero_continuous",
    running_bp: float = 100,
    names: int = tranches.USUAL_NAMES,
    recovery_pct: float = 40,
    currency: str = "EUR",
) -> pd.Series:
    """An index tranche in the one-factor Gaussian copula, on equal names that reprice the index.

    `correlation` is one compound correlation, or the base correlations at the attachment and the
    detachment, as decimals. Returns `upfront_pct`, which the protection buyer pays beside
    `running_bp`; `par_spread_bp`; the `annuity` in years; and `expected_loss_pct` at maturity.

    >>> whole = price_tranche(
    ...     "2025-06-11", maturity="2030-06-20", index_bp=60, attach_pct=0, detach_pct=100,
    ...     correlation=0.3, rates_pct=2,
    ... )
    >>> print(round(whole["par_spread_bp"], 6))
    60.0
    """
    trade_day, maturity_day = days([as_day(date), as_day(maturity)]).tolist()
    at_attach, at_detach = np.broadcast_to(np.asarray(correlation, float), 2).tolist()
    requirements = {
        "maturity must be after the date, by at most 30 years": (
            0 < maturity_day - trade_day <= _MAX_TRANCHE_DAYS
        ),
        "attach_pct must be below detach_pct, and both from 0 to 100": (
            0 <= attach_pct < detach_pct <= 100
        ),
        "correlation must be from 0 to below 1": 0 <= at_attach < 1 and 0 <= at_detach < 1,
        "recovery_pct must be from 0 to below 100": 0 <= recovery_pct < 100,
        "names must be a whole number from 1 to 1,000": names in range(1, 1001),
        "index_bp must be positive, and running_bp not negative": (
            index_bp > 0 and running_bp >= 0
        ),
    }
    for requirement, is_met in requirements.items():
        if not is_met:
            raise InputError(f"{requirement}.")

    curves = _swap_curve(date, currency, rates_pct, rate_basis)
    if not curves.is_built[_GIVEN_CURVE]:
        raise InputError("No discount curve can be built from rates_pct.")
    schedule = tranches.imm_schedule(trade_day, maturity_day, curves.curves, _GIVEN_CURVE)
    pool = tranches.equal_names(int(names), recovery_pct / 100)
    fitted = tranches.fit_index(pool, schedule, index_bp / 1e4)
    if fitted is None:
        raise InputError(f"No hazard reprices an index at {index_bp:g} bp.")
    pricer = tranches.unscaled_pricer(fitted[0], schedule)
    attach = attach_pct / 100
    detach = detach_pct / 100
    legs = pricer.tranche(attach, detach, at_attach, at_detach)
    loss = pricer.pool.tranche_loss(attach, detach, at_detach, at_attach)
    return pd.Series(
        {
            "upfront_pct": 100 * legs.upfront(running_bp / 1e4),
            "par_spread_bp": 1e4 * legs.par_spread,
            "annuity": legs.annuity,
            "expected_loss_pct": 100 * loss[-1],
        }
    )
