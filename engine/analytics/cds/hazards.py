"""Hazard curves from CDS quotes."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import CDS_QUOTES, CURVES, ISSUERS
from db.schema.spreads import CDS_HAZARDS, MARKET_DAYS
from engine.analytics.assumptions import Assumptions, read_assumptions
from engine.analytics.base import Analytic, Job, Partition, extended
from engine.analytics.cds.contracts import COUNTED_DAYS, preferences
from engine.analytics.curves.curve_set import NO_CURVE, CurveSet
from engine.analytics.issuers import read_issuers
from engine.analytics.quotes.market_days import RATES, changed_moving_days, moving_days
from engine.analytics.quotes.sources import preferred, quoted_figure
from engine.analytics.quotes.usable import left_out, stale_reach_days, stands_still
from engine.market.arrays import Ints, dates, days, floats, group_starts, ints
from engine.market.cds_dates import standard_maturities
from engine.market.curve_ages import CURVE_LIFE_DAYS
from engine.market.curves import Curves
from engine.market.tenors import parse_tenor
from engine.models.cds import OK, STATUSES, CdsQuotes, bootstrap_hazards, flat_hazards
from engine.models.term_structure import is_inverted

INVERSION_BP = 1.0  # Vendors round to this.
_MOVING = ("cds", RATES)  # A quote's peers and its curve.


def _as_upfronts(quotes: pd.DataFrame, contracts: CdsQuotes, curves: Curves) -> CdsQuotes:
    """A par spread is a coupon with no upfront; a quoted spread is first converted."""
    is_par = quotes["spread_bp"].notna().to_numpy()
    coupon = floats(quotes["spread_bp"].fillna(quotes["coupon_bp"]) / 1e4)
    upfront = np.where(is_par, 0.0, quotes["upfront_pct"] / 100)
    rows = np.flatnonzero(np.isnan(upfront))
    if len(rows):
        subset = CdsQuotes._make(column[rows] for column in contracts)
        flat = flat_hazards(subset._replace(coupon=floats(quotes["quoted_bp"] / 1e4)[rows]), curves)
        # A spread that no flat hazard fits becomes an upfront that no curve fits.
        upfront[rows] = np.where(flat.status == OK, flat.clean_upfront(coupon[rows]), 10.0)
    return contracts._replace(coupon=coupon, upfront=upfront)


def price_cds(quotes: pd.DataFrame, curve_set: CurveSet, assumptions: Assumptions) -> pd.DataFrame:
    """Rows of cds_quotes in, rows of cds_hazards out, with one for each source.

    A curve is one source's. A held quote is priced alone, so that it bends no other tenor.
    """
    months = {tenor: parse_tenor(tenor).months for tenor in quotes["tenor"].unique()}
    quotes = quotes.assign(months=quotes["tenor"].map(months))
    quotes["alone"] = quotes["months"].where(quotes["held"].notna(), 0)
    curve_key = ["date", "currency", "issuer_id", "seniority", "clause", "source", "alone"]
    group = quotes.groupby(curve_key).ngroup().to_numpy()
    order = np.lexsort((quotes["months"], group))
    quotes = quotes.iloc[order].reset_index(drop=True)
    start = group_starts(group[order])

    trade_day = days(quotes["date"])
    maturity = standard_maturities(trade_day, ints(quotes["months"]))
    curve = curve_set.choose_either(trade_day, quotes["currency"], "swap", "government")
    is_built = curve_set.is_built[curve]
    recovery_pct = quotes["recovery_pct"].fillna(assumptions.recovery_pct(quotes["seniority"]))
    contracts = CdsQuotes(
        trade_day=trade_day,
        curve=np.where(is_built, curve, NO_CURVE),
        maturity=maturity,
        coupon=np.zeros(len(quotes)),
        upfront=np.zeros(len(quotes)),
        recovery=floats(recovery_pct / 100),
    )
    fit = bootstrap_hazards(
        start, _as_upfronts(quotes, contracts, curve_set.curves), curve_set.curves
    )

    is_fitted = (fit.status == OK) & is_built
    status = np.array(STATUSES, object)[fit.status]
    status[is_fitted & (curve == NO_CURVE)] = "assumed_curve"
    status[is_fitted & quotes["held"].notna().to_numpy()] = "held"
    status[~is_built] = "bad_curve"
    percent = np.where(is_fitted, 100.0, np.nan)  # Also blanks whatever was not fitted.
    days_left = np.maximum(maturity - trade_day, 1)
    spread_bp = floats(quotes["spread_bp"].fillna(pd.Series(100 * percent * fit.par_spread)))
    return quotes[[*CDS_HAZARDS.key, "source"]].assign(
        maturity=dates(maturity),
        spread_bp=spread_bp,
        hazard_pct=percent * fit.hazard,
        average_hazard_pct=percent * fit.cumulative_hazard * 365 / days_left,
        default_probability_pct=percent * fit.default_probability,
        feasible_spread_bp=np.where(is_built & ~is_fitted, 1e4 * fit.par_spread, np.nan),
        recovery_pct=recovery_pct,
        inverted=is_inverted(start, floats(quotes["months"] / 12), spread_bp, INVERSION_BP),
        status=status,
        **curve_set.describe(curve),
    )


def reprice_cds(
    reader: Reader,
    wanted: Sequence[date],
    issuer_ids: Sequence[int],
    tenor: str | None,
    recovery_pct: float,
) -> pd.DataFrame:
    """Rows of cds_hazards at another recovery. Each quote stays as usable as it was stored."""
    assumptions = read_assumptions(reader)
    quotes = reader.rows(CDS_QUOTES, date=wanted, issuer_id=issuer_ids)
    curve_set = CurveSet.for_days(reader, assumptions, wanted, quotes["currency"].unique())
    priced = price_cds(quotes.assign(recovery_pct=recovery_pct), curve_set, assumptions)
    judged = [*CDS_HAZARDS.key, "source", "left_out", "preference"]
    stored = reader.rows(CDS_HAZARDS, judged, date=wanted, issuer_id=issuer_ids, tenor=tenor)
    return priced.merge(stored.fillna({"source": ""}).astype({"source": object}))


def _reach_days(assumptions: Assumptions) -> int:
    """Over how many days a quote can change what is said of another."""
    return max(stale_reach_days(assumptions.stale_weekdays), COUNTED_DAYS)


def _stale(job: Job) -> Sequence[pd.DataFrame]:
    quotes = job.changes(CDS_QUOTES)
    reach = _reach_days(job.assumptions)
    if job.since is None:
        return [quotes]  # Which is all of them.
    later = extended(quotes, reach)
    last = job.reader.last_date(CDS_QUOTES) or date.min
    return [
        quotes,
        later[later["first_date"] <= pd.Timestamp(last)],
        job.coverage(CDS_QUOTES, job.changes(ISSUERS)["subject"]),
        job.coverage_during(CDS_QUOTES, extended(job.changes(CURVES), CURVE_LIFE_DAYS)),
        job.coverage_during(CDS_QUOTES, extended(changed_moving_days(job, _MOVING), reach)),
    ]


def _judged(job: Job, quotes: pd.DataFrame, moving: Ints) -> pd.DataFrame:
    """The key and source of each quote that is priced, with its preference and `left_out`."""
    key = list(CDS_HAZARDS.key)
    quotes = preferred(job.reader, quotes, key)
    is_stale = stands_still(
        line=ints(quotes.groupby(key[1:], sort=False).ngroup()),
        day=days(quotes["date"]),
        figure=quoted_figure(CDS_QUOTES, quotes),
        moving=moving,
        weekdays=job.assumptions.stale_weekdays,
    )
    return quotes[[*key, "source"]].assign(
        preference=preferences(quotes, read_issuers(job.reader)),
        left_out=left_out(held=quotes["held"].notna(), stale=is_stale),
    )


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    reader = job.reader
    first = part.first - timedelta(_reach_days(job.assumptions))
    quotes = reader.rows(CDS_QUOTES, None, first, part.last, issuer_id=part.subjects)
    judged = _judged(job, quotes, moving_days(reader, _MOVING, first, part.last))
    due = quotes[quotes["date"] >= pd.Timestamp(part.first)]
    priced = price_cds(due, CurveSet.covering(reader, job.assumptions, due), job.assumptions)
    rows = priced.merge(judged)
    rows.loc[rows["left_out"].isna() & rows["spread_bp"].isna(), "left_out"] = "unpriced"
    return rows


ANALYTICS = [
    Analytic(
        "CDS hazard curves",
        version=2,
        table=CDS_HAZARDS,
        stale=_stale,
        compute=_compute,
        reads=(MARKET_DAYS,),
        subject_days=12_000,
    )
]
