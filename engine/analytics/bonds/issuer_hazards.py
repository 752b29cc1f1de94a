"""One hazard for all of an issuer's bonds of a kind on a day, and one for each maturity bucket."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import BONDS
from db.schema.spreads import BOND_SPREADS, ISSUER_HAZARDS
from engine.analytics.assumptions import Assumptions, read_assumptions
from engine.analytics.base import Analytic, Job, Partition
from engine.analytics.bonds.panel import (
    BondPanel,
    read_judged_quotes,
    read_panel,
    read_terms,
)
from engine.analytics.curves.curve_set import NO_CURVE, CurveSet
from engine.analytics.flags import first_flag
from engine.market.arrays import floats, group_starts, ints
from engine.market.curve_ages import CURVE_REACH_DAYS
from engine.market.ranks import CREDIT_KINDS
from engine.models.bond_hazards import CONVENTIONS, pooled_hazards
from engine.models.term_structure import is_inverted

HAZARD_COLUMNS = {
    "market": "hazard_pct",
    "treasury": "hazard_treasury_pct",
    "face": "hazard_face_pct",
}
# Each bucket's name in years, and the longest remaining life in it.
BUCKETS = {1: 1.5, 2: 2.5, 3: 4.0, 5: 6.0, 7: 8.5, 10: 15.0, 20: 25.0, 30: np.inf}
POOLED_STATUSES = ("ok", "negative_hazard", "no_solution")  # Of rows with a usable quote.
INVERSION_BP = 5.0  # Of loss rate: bond prices are noisier than CDS quotes.
_ISSUER_DAY = ["date", "issuer_id", "kind", "currency"]


def pool(
    panel: BondPanel, keys: Mapping[str, np.ndarray], assumptions: Assumptions
) -> pd.DataFrame:
    """Least-squares hazards for each group of the panel's usable rows with equal keys.

    They are measured against governments, or against swaps where there is no such curve.
    """
    curve = panel.curve_either("government", "swap")
    recovery_pct = floats(assumptions.recovery_pct(panel.rows["kind"]))
    rows = pd.DataFrame(keys).assign(
        recovery_pct=recovery_pct, curve=panel.curve_set.describe(curve)["curve"]
    )
    is_priced = (curve != NO_CURVE) & panel.curve_set.is_built[curve] & ~np.isnan(panel.dirty)
    is_usable = is_priced & pd.isna(panel.left_out(curve)) & ~panel.is_extreme
    unused = rows[is_priced & ~is_usable].groupby(list(keys)).size().rename("bonds_left_out")
    rows = rows[is_usable]
    group = rows.groupby(list(keys)).ngroup().sort_values(kind="stable")
    start = group_starts(group)
    row = ints(group.index)
    pooled: pd.DataFrame = (
        rows.loc[row[start[:-1]]].assign(bonds=np.diff(start)).reset_index(drop=True)
    )
    discounted = panel.discounted(curve)
    for name, convention in CONVENTIONS.items():
        fit = pooled_hazards(
            start,
            row,
            discounted,
            panel.curve_set.curves,
            panel.dirty,
            recovery_pct / 100,
            convention,
        )
        pooled[HAZARD_COLUMNS[name]] = 100 * fit.hazard
        if name == "market":
            pooled["price_rmse"] = fit.price_rmse
    pooled = pooled.merge(unused.reset_index(), how="outer")
    pooled = pooled.fillna({"bonds": 0, "bonds_left_out": 0})
    flags = {
        "left_out": pooled["bonds"] == 0,
        "no_solution": pooled["hazard_pct"].isna(),
        "negative_hazard": pooled["hazard_pct"] < 0,
    }
    return pooled.assign(status=first_flag(flags))


def price_issuers(panel: BondPanel, assumptions: Assumptions) -> pd.DataFrame:
    """Rows of issuer_hazards. Bonds that cannot be pooled have their reason in bond_spreads."""
    keys = {name: panel.rows[name].to_numpy() for name in _ISSUER_DAY}
    bucket = np.array(list(BUCKETS))[np.searchsorted(list(BUCKETS.values()), panel.years)]
    by_bucket = pool(panel, keys | {"years": bucket}, assumptions)
    by_bucket = by_bucket[by_bucket["bonds"] > 0]
    start = group_starts(*(by_bucket[name] for name in _ISSUER_DAY))
    loss_bp = floats(by_bucket["hazard_pct"] * (100 - by_bucket["recovery_pct"]))
    inverted = is_inverted(start, floats(by_bucket["years"]), loss_bp, INVERSION_BP)
    tenor = by_bucket["years"].map({years: f"{years}Y" for years in BUCKETS})
    whole = pool(panel, keys, assumptions).assign(tenor="all", inverted=False)
    whole.loc[whole["bonds"] > 0, "inverted"] = inverted[start[:-1]]
    parts = [whole, by_bucket.assign(tenor=tenor, inverted=inverted)]
    return pd.concat(parts, ignore_index=True).sort_values(["date", "issuer_id"], kind="stable")


def assumptions_at(reader: Reader, recovery_pct: float | None) -> Assumptions:
    """The stored ones, but with this recovery for every kind of debt, if it is given."""
    stored = read_assumptions(reader)
    if recovery_pct is None:
        return stored
    names = [name for name in Assumptions.model_fields if name.endswith("recovery_pct")]
    return stored.model_copy(update=dict.fromkeys(names, recovery_pct))


def read_issuer_hazards(
    reader: Reader,
    days: Sequence[date],
    issuer_ids: Sequence[int],
    kind: str,
    tenor: str | None,
    recovery_pct: float | None = None,
) -> pd.DataFrame:
    """Rows of issuer_hazards: as stored, or priced again if a recovery is given."""
    if recovery_pct is None:
        return reader.rows(ISSUER_HAZARDS, date=days, issuer_id=issuer_ids, kind=kind, tenor=tenor)
    panel = read_panel(reader, days, issuer_id=issuer_ids, kind=kind)
    priced = price_issuers(panel, assumptions_at(reader, recovery_pct))
    return priced[priced["tenor"] == tenor] if tenor else priced


def _stale(job: Job) -> Sequence[pd.DataFrame]:
    # Every version of the terms: a bond may have moved from one issuer to another.
    owners = job.reader.versions(BONDS)[["isin", "issuer_id"]].drop_duplicates()
    changed = [job.changes(BOND_SPREADS), job.coverage(BOND_SPREADS, job.changes(BONDS)["subject"])]
    spans = pd.concat(changed).merge(owners, left_on="subject", right_on="isin")
    return [spans.assign(subject=spans["issuer_id"].astype("int64"))]


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    bonds = read_terms(job.reader, issuer_id=part.subjects, kind=CREDIT_KINDS)
    quotes = read_judged_quotes(job.reader, first=part.first, last=part.last, isin=bonds["isin"])
    dated = quotes[["date", "isin"]].merge(bonds[["isin", "currency"]])
    curve_set = CurveSet.covering(job.reader, job.assumptions, dated, CURVE_REACH_DAYS)
    panel = BondPanel(quotes, bonds, curve_set)
    return price_issuers(panel, job.assumptions)


ANALYTICS = [
    Analytic(
        "Issuer hazards",
        version=2,
        table=ISSUER_HAZARDS,
        stale=_stale,
        compute=_compute,
        reads=(BOND_SPREADS,),
        subject_days=12_000,
    )
]
