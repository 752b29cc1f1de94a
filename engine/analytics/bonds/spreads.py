"""Yields, spreads and hazards of each bond on each day, against swaps and against governments."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from db.schema.market import BOND_QUOTES, BONDS, CURVES
from db.schema.spreads import BOND_SPREADS
from engine.analytics.assumptions import Assumptions
from engine.analytics.base import Analytic, Job, Partition, extended
from engine.analytics.bonds.panel import SHORT_MATURITY_YEARS, BondPanel, read_terms
from engine.analytics.curves.curve_book import CURVE_LIFE_DAYS, NO_CURVE, CurveBook
from engine.analytics.flags import name_caveats
from engine.market.arrays import floats
from engine.market.curves import par_rates
from engine.models import bond_pricing as pricing
from engine.models.bond_hazards import FACE, TREASURY, hazard_from_dirty_price


def _against(panel: BondPanel, kind: str, assumptions: Assumptions) -> pd.DataFrame:
    rows, curve, curves, dirty = panel.rows, panel.curve[kind], panel.book.curves, panel.dirty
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
    treasury, face = (
        hazard_from_dirty_price(discounted, curves, dirty, recovery, c) for c in (TREASURY, FACE)
    )
    spreads = {"z_spread_bp": 1e4 * z_spread, "asw_bp": np.full(len(rows), np.nan)}
    if kind == "swap":
        spreads["asw_bp"] = 1e4 * pricing.asset_swap_spread(riskless, dirty, panel.annuity(curve))
        # The spread that set the price is shown as quoted; without a curve, any quoted one is.
        for name, is_source in (("z_spread_bp", True), ("asw_bp", rows["z_spread_bp"].isna())):
            is_shown = rows[name].notna() & ((panel.is_from_spread & is_source) | ~is_priced)
            spreads[name] = np.where(is_shown, rows[name], spreads[name])
    has_curve = curve != NO_CURVE
    flags = {
        "no_curve": ~has_curve,
        "bad_curve": ~panel.book.is_built[curve],
        "no_solution": has_curve & panel.book.is_built[curve] & ~is_priced,
        "extreme_yield": panel.is_extreme,
        "to_maturity": rows["redemption"].isin(["callable", "putable"]),
        "pass_through": rows["redemption"] == "pass_through",
        "assumed_curve": is_priced & panel.is_from_spread & (panel.curve["swap"] == NO_CURVE),
        "stale_quote": rows["traded"] == 0,
        "short_maturity": panel.years < SHORT_MATURITY_YEARS,
        "negative_hazard": z_spread < -1e-12,
    }
    minor = {
        "no_treasury_hazard": is_priced & np.isnan(treasury),
        "no_face_hazard": is_priced & np.isnan(face),
    }
    keys: pd.DataFrame = rows[["date", "isin"]]
    return keys.assign(
        **(panel.book.describe(curve) | {"curve": kind}),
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
        **spreads,
        **name_caveats(flags, minor),
    )


def price_bonds(
    quotes: pd.DataFrame, bonds: pd.DataFrame, book: CurveBook, assumptions: Assumptions
) -> pd.DataFrame:
    """Rows of bond_quotes in, rows of bond_spreads out."""
    panel = BondPanel(quotes, bonds, book)
    failed = quotes[["date", "isin"]].assign(status=panel.failure)[~panel.is_priceable]
    parts: list[pd.DataFrame] = [
        part
        for kind in panel.curve
        for part in (_against(panel, kind, assumptions), failed.assign(curve=kind))
    ]
    return pd.concat(parts, ignore_index=True).sort_values(["date", "isin"], kind="stable")


def stale_bond_days(job: Job) -> pd.DataFrame:
    if job.since is None:
        return job.changes(BOND_QUOTES)  # Which is all of them.
    curves = job.changes(CURVES)
    in_currency = job.reader.rows(BONDS, ["isin"], currency=curves["subject"].unique())["isin"]
    on_new_curves = job.coverage_during(BOND_QUOTES, extended(curves, CURVE_LIFE_DAYS))
    return pd.concat(
        [
            job.changes(BOND_QUOTES),
            job.coverage(BOND_QUOTES, job.changes(BONDS)["subject"]),
            on_new_curves[on_new_curves["subject"].isin(in_currency)],
        ]
    )


def read_bond_inputs(
    job: Job, part: Partition, bonds: pd.DataFrame, isins: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame, CurveBook]:
    quotes = job.reader.rows(BOND_QUOTES, None, part.first, part.last, isin=isins)
    dated = quotes[["date", "isin"]].merge(bonds[["isin", "currency"]])
    return quotes, bonds, CurveBook.covering(job.reader, job.assumptions, dated)


def _price(job: Job, part: Partition) -> pd.DataFrame:
    bonds = read_terms(job.reader, isin=part.subjects)
    return price_bonds(*read_bond_inputs(job, part, bonds, part.subjects), job.assumptions)


ANALYTICS = [
    Analytic(
        "Bond spreads",
        1,
        BOND_SPREADS,
        lambda job: [stale_bond_days(job)],
        _price,
        subject_days=40_000,
    )
]
