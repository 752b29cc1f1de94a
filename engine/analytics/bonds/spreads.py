"""Yields, spreads and hazards of each bond on each day, against swaps and against governments."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from db.schema.market import BOND_QUOTES, BONDS, CURVES
from db.schema.spreads import BOND_SPREADS, MARKET_DAYS
from engine.analytics.assumptions import Assumptions
from engine.analytics.base import SPAN, Analytic, Job, Partition, extended
from engine.analytics.bonds.eligibility import UNSUPPORTED_TERMS, has_option
from engine.analytics.bonds.history import judge_history, reach_days
from engine.analytics.bonds.panel import (
    CURVE_KINDS,
    SHORT_MATURITY_YEARS,
    BondPanel,
    read_quotes,
    read_terms,
)
from engine.analytics.curves.curve_set import NO_CURVE, CurveSet
from engine.analytics.flags import name_caveats
from engine.analytics.quotes.market_days import RATES, changed_moving_days, moving_days
from engine.analytics.quotes.usable import left_out
from engine.market.arrays import Bools, Ints, floats
from engine.market.curve_ages import CURVE_REACH_DAYS
from engine.market.curves import par_rates
from engine.market.ranks import BOND_KINDS
from engine.models import bond_pricing as pricing
from engine.models.bond_hazards import FACE, TREASURY, hazard_from_dirty_price

_MOVING = (*BOND_KINDS, RATES)  # A bond's peers and its curve.


def _is_on_old_curve(panel: BondPanel, kind: str) -> Bools:
    """A quoted spread owes nothing to the age of the curve over which it is quoted."""

    def is_old(curve: Ints) -> Bools:
        return np.asarray((curve != NO_CURVE) & (panel.curve_set.day[curve] < panel.trade_day))

    curve = panel.curve[kind]
    quoted_over = panel.curve_either("swap", "government")
    is_converted = (curve != NO_CURVE) & (curve != quoted_over)
    from_spread = is_converted & (is_old(curve) | is_old(quoted_over))
    return np.where(panel.is_from_spread, from_spread, is_old(curve))


def _against(
    panel: BondPanel, kind: str, history: pd.DataFrame, assumptions: Assumptions
) -> pd.DataFrame:
    """Rows of bond_spreads against one kind of curve. The first flag that applies is the status."""
    rows = panel.rows
    curve = panel.curve[kind]
    curves = panel.curve_set.curves
    dirty = panel.dirty
    discounted = panel.discounted(curve)
    riskless = pricing.riskless_price(discounted)
    recovery_pct = floats(assumptions.recovery_pct(rows["kind"]))
    recovery = recovery_pct / 100
    z_spread = pricing.z_spread_from_dirty_price(discounted, dirty)
    is_priced = ~np.isnan(z_spread)
    par_rate = par_rates(curves, curve, panel.years + discounted.settlement_time)
    i_spread = np.where(
        is_priced, pricing.annual_yield(panel.bond_yield, panel.frequency) - par_rate, np.nan
    )
    treasury = hazard_from_dirty_price(discounted, curves, dirty, recovery, TREASURY)
    face = hazard_from_dirty_price(discounted, curves, dirty, recovery, FACE)
    spreads = {"z_spread_bp": 1e4 * z_spread, "asw_bp": np.full(len(rows), np.nan)}
    if kind == "swap":
        spreads["asw_bp"] = 1e4 * pricing.asset_swap_spread(riskless, dirty, panel.annuity(curve))
        # The spread that set the price is shown as quoted; without a curve, any quoted one is.
        for name, is_source in (("z_spread_bp", True), ("asw_bp", rows["z_spread_bp"].isna())):
            is_shown = rows[name].notna() & ((panel.is_from_spread & is_source) | ~is_priced)
            spreads[name] = np.where(is_shown, rows[name], spreads[name])
    has_curve = curve != NO_CURVE
    is_held = rows["held"].notna() | rows["terms_held"].notna()
    is_on_old_curve = _is_on_old_curve(panel, kind)
    flags = {
        "no_curve": ~has_curve,
        "bad_curve": ~panel.curve_set.is_built[curve],
        "no_solution": has_curve & panel.curve_set.is_built[curve] & ~is_priced,
        "held": is_held,
        "extreme_yield": panel.is_extreme,
        "to_maturity": has_option(rows),
        "check_terms": history["has_odd_terms"],
        "pass_through": rows["redemption"] == "pass_through",
        "assumed_curve": is_priced & panel.is_from_spread & (panel.curve["swap"] == NO_CURVE),
        "old_curve": is_on_old_curve,
        "stale_quote": history["is_stale"],
        "short_maturity": panel.years < SHORT_MATURITY_YEARS,
        "negative_hazard": z_spread < -1e-12,
    }
    minor = {
        "no_treasury_hazard": is_priced & np.isnan(treasury),
        "no_face_hazard": is_priced & np.isnan(face),
    }
    keys: pd.DataFrame = rows[["date", "isin", "source"]]
    return keys.assign(
        **(panel.curve_set.describe(curve) | {"curve": kind}),
        clean_price=panel.clean,
        accrued=panel.flows.accrued,
        yield_pct=100 * panel.bond_yield,
        duration=pricing.modified_duration(panel.flows, panel.frequency, panel.bond_yield, dirty),
        i_spread_bp=1e4 * i_spread,
        replica_spread_bp=1e4 * pricing.replica_spread(panel.flows, dirty, riskless),
        hazard_pct=100 * z_spread / (1 - recovery),
        hazard_treasury_pct=100 * treasury,
        hazard_face_pct=100 * face,
        recovery_pct=recovery_pct,
        left_out=left_out(
            held=is_held,
            stale=history["is_stale"],
            short=panel.years < assumptions.short_years,
            terms=has_option(rows) | history["has_odd_terms"],
            old_curve=is_on_old_curve,
        ),
        **spreads,
        **name_caveats(flags, minor),
    )


def _results(
    quotes: pd.DataFrame, panel: BondPanel, history: pd.DataFrame, assumptions: Assumptions
) -> pd.DataFrame:
    """Rows of bond_spreads, for the quotes that the panel was made of."""
    priced = [_against(panel, kind, history, assumptions) for kind in CURVE_KINDS]
    has_spread = [rows[["z_spread_bp", "asw_bp"]].notna().any(axis=1) for rows in priced]
    # Against a curve that gives no spread, a quote is as usable as against the other.
    shared = priced[0]["left_out"].where(has_spread[0], priced[1]["left_out"])
    shared = shared.mask(shared.isna() & ~has_spread[0] & ~has_spread[1], "unpriced")
    for rows, is_priced in zip(priced, has_spread, strict=True):
        rows["left_out"] = rows["left_out"].where(is_priced, shared)
    reason = left_out(
        held=quotes["held"].notna(),
        stale=False,
        terms=np.isin(panel.failure, list(UNSUPPORTED_TERMS)),
        unpriced=True,
    )
    failed = quotes[["date", "isin", "source"]].assign(status=panel.failure, left_out=reason)
    unpriced = [failed[~panel.is_priceable].assign(curve=kind) for kind in CURVE_KINDS]
    rows = pd.concat([*priced, *unpriced], ignore_index=True)
    reached: pd.DataFrame = rows.sort_values(["date", "isin"], kind="stable")
    return reached


def price_bonds(
    quotes: pd.DataFrame, bonds: pd.DataFrame, curves: CurveSet, assumptions: Assumptions
) -> pd.DataFrame:
    """Rows of bond_spreads for quotes without a history, so none is found stale or off curve."""
    panel = BondPanel(quotes, bonds, curves)
    history = pd.DataFrame({"is_stale": False, "has_odd_terms": False}, panel.rows.index)
    return _results(quotes, panel, history, assumptions)


def _with_siblings(job: Job, spans: pd.DataFrame) -> pd.DataFrame:
    """The same spans for each bond of the same issuer, under any version of the terms."""
    owners = job.reader.versions(BONDS)[["isin", "issuer_id"]].drop_duplicates()
    by_issuer = spans.merge(owners, left_on="subject", right_on="isin")
    by_issuer = by_issuer[["issuer_id", "first_date", "last_date"]].drop_duplicates()
    return pd.concat([spans, by_issuer.merge(owners).rename(columns={"isin": "subject"})])[SPAN]


def _stale(job: Job) -> Sequence[pd.DataFrame]:
    quotes = job.changes(BOND_QUOTES)
    if job.since is None:
        return [quotes]  # Which is all of them.
    curves = job.changes(CURVES)
    in_currency = job.reader.rows(BONDS, ["isin"], currency=curves["subject"].unique())["isin"]
    on_new_curves = job.coverage_during(BOND_QUOTES, extended(curves, CURVE_REACH_DAYS))
    changed = [
        quotes,
        job.coverage(BOND_QUOTES, job.changes(BONDS)["subject"]),
        on_new_curves[on_new_curves["subject"].isin(in_currency)],
        job.coverage_during(BOND_QUOTES, changed_moving_days(job, _MOVING)),
    ]
    reached = extended(_with_siblings(job, pd.concat(changed)), reach_days(job.assumptions))
    last = job.reader.last_date(BOND_QUOTES) or date.min
    return [quotes, reached[reached["first_date"] <= pd.Timestamp(last)]]


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    reader = job.reader
    first = part.first - timedelta(reach_days(job.assumptions))
    issuers = reader.rows(BONDS, ["issuer_id"], isin=part.subjects)["issuer_id"].unique()
    bonds = read_terms(reader, issuer_id=issuers.astype(int))
    isins = sorted({*bonds["isin"], *part.subjects})
    quotes = read_quotes(reader, first=first, last=part.last, isin=isins)
    dated = quotes[["date", "isin"]].merge(bonds[["isin", "currency"]])
    curve_set = CurveSet.covering(reader, job.assumptions, dated, CURVE_REACH_DAYS)

    is_due = (quotes["date"] >= pd.Timestamp(part.first)) & quotes["isin"].isin(part.subjects)
    due = quotes[is_due].reset_index(drop=True)
    panel = BondPanel(due, bonds, curve_set)
    context = BondPanel(quotes[~is_due], bonds, curve_set)
    moving = moving_days(reader, _MOVING, first, part.last)
    history = judge_history(panel, context, moving, job.assumptions)
    return _results(due, panel, history, job.assumptions)


ANALYTICS = [
    Analytic(
        "Bond spreads",
        version=2,
        table=BOND_SPREADS,
        stale=_stale,
        compute=_compute,
        reads=(MARKET_DAYS,),
        subject_days=40_000,
    )
]
