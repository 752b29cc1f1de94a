"""Hazard curves from CDS quotes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from db.schema.market import CDS_QUOTES, CURVES
from db.schema.spreads import CDS_HAZARDS
from engine.analytics.assumptions import Assumptions
from engine.analytics.base import Analytic, Job, Partition, extended
from engine.analytics.curves.curve_book import CURVE_LIFE_DAYS, NO_CURVE, CurveBook
from engine.market.arrays import Floats, Ints, dates, days, floats, group_starts, ints
from engine.market.cds_dates import standard_maturities
from engine.market.curves import Curves
from engine.market.tenors import parse_tenor
from engine.models.cds import OK, STATUSES, CdsQuotes, bootstrap_hazards, flat_hazards
from engine.models.term_structure import is_inverted

INVERSION_BP = 1.0  # Vendors round to this.


def _as_upfronts(quotes: pd.DataFrame, contracts: CdsQuotes, curves: Curves) -> CdsQuotes:
    """A par spread is a coupon with no upfront; a quoted spread is first converted."""
    is_par = quotes["spread_bp"].notna().to_numpy()
    coupon = floats(quotes["spread_bp"].fillna(quotes["coupon_bp"]) / 1e4)
    upfront = np.where(is_par, 0.0, quotes["upfront_pct"] / 100)
    if len(rows := np.flatnonzero(np.isnan(upfront))):
        subset = CdsQuotes._make(column[rows] for column in contracts)
        flat = flat_hazards(subset._replace(coupon=floats(quotes["quoted_bp"] / 1e4)[rows]), curves)
        # A spread that no flat hazard fits becomes an upfront that no curve fits.
        upfront[rows] = np.where(flat.status == OK, flat.clean_upfront(coupon[rows]), 10.0)
    return contracts._replace(coupon=coupon, upfront=upfront)


def price_cds(quotes: pd.DataFrame, book: CurveBook, assumptions: Assumptions) -> pd.DataFrame:
    """Rows of cds_quotes in, rows of cds_hazards out."""
    months = {tenor: parse_tenor(tenor).months for tenor in quotes["tenor"].unique()}
    quotes = quotes.assign(months=quotes["tenor"].map(months))
    names = (
        quotes.groupby(["date", "currency", "issuer_id", "seniority", "clause"]).ngroup().to_numpy()
    )
    order = np.lexsort((quotes["months"], names))
    quotes, start = quotes.iloc[order].reset_index(drop=True), group_starts(names[order])

    trade_day = days(quotes["date"])
    maturity = standard_maturities(trade_day, ints(quotes["months"]))
    curve = book.choose_either(trade_day, quotes["currency"], "swap", "government")
    is_built = book.is_built[curve]
    recovery_pct = quotes["recovery_pct"].fillna(assumptions.recovery_pct(quotes["seniority"]))
    nothing: Floats = np.zeros(len(quotes))
    usable: Ints = np.where(is_built, curve, NO_CURVE)
    contracts = CdsQuotes(trade_day, usable, maturity, nothing, nothing, floats(recovery_pct / 100))
    fit = bootstrap_hazards(start, _as_upfronts(quotes, contracts, book.curves), book.curves)

    is_fitted = (fit.status == OK) & is_built
    status = np.array(STATUSES, object)[fit.status]
    status[is_fitted & (curve == NO_CURVE)] = "assumed_curve"
    status[~is_built] = "bad_curve"
    percent = np.where(is_fitted, 100.0, np.nan)
    spread_bp = floats(quotes["spread_bp"].fillna(pd.Series(100 * percent * fit.par_spread)))
    return quotes[list(CDS_HAZARDS.key)].assign(
        maturity=dates(maturity),
        spread_bp=spread_bp,
        hazard_pct=percent * fit.hazard,
        average_hazard_pct=percent
        * fit.cumulative_hazard
        * 365
        / np.maximum(maturity - trade_day, 1),
        default_probability_pct=percent * fit.default_probability,
        feasible_spread_bp=np.where(is_built & ~is_fitted, 1e4 * fit.par_spread, np.nan),
        recovery_pct=recovery_pct,
        inverted=is_inverted(start, floats(quotes["months"] / 12), spread_bp, INVERSION_BP),
        status=status,
        **book.describe(curve),
    )


def _stale(job: Job) -> Sequence[pd.DataFrame]:
    curves = extended(job.changes(CURVES), CURVE_LIFE_DAYS)
    return job.changes(CDS_QUOTES), job.coverage_during(CDS_QUOTES, curves)


def _price(job: Job, part: Partition) -> pd.DataFrame:
    quotes = job.reader.rows(CDS_QUOTES, None, part.first, part.last, issuer_id=part.subjects)
    return price_cds(
        quotes, CurveBook.covering(job.reader, job.assumptions, quotes), job.assumptions
    )


ANALYTICS = [Analytic("CDS hazard curves", 1, CDS_HAZARDS, _stale, _price, subject_days=12_000)]
