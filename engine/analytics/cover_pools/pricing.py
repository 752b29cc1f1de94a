"""Programmes on one day: the issuer's hazard and the bonds' spread, then the model's prices."""

from collections import defaultdict
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from db.frames import each_row
from db.reading import Reader
from db.schema.market import BONDS
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS, ISSUER_HAZARDS
from engine.analytics.assumptions import Assumptions
from engine.analytics.cds.contracts import contract_label, issuer_contracts
from engine.analytics.cover_pools.reports import DEFAULTS, with_assumptions
from engine.analytics.curves.curve_set import NO_CURVE, CurveSet
from engine.analytics.flags import name_caveats
from engine.market.arrays import Floats, days, floats, ints
from engine.market.curves import log_discounts
from engine.models.cover_pools.analytic import Analytic
from engine.models.cover_pools.programme import QUARTER, Programme, attachment_of
from engine.models.cover_pools.questions import needed_over_collateralisation
from engine.models.cover_pools.simulation import Paths

QUOTE_LIFE_DAYS = 10
PATHS = 4096
_OLD_REPORT_DAYS = 200
_USUAL_YEARS = 5.0
_MAX_YEARS = 30.0


class PricedProgramme(NamedTuple):
    row: "pd.Series[Any]"
    terms: Programme


class PricedProgrammes(NamedTuple):
    rows: pd.DataFrame  # The reports, with their assumptions, market data and results.
    terms: list[Programme]  # Without an issuer's hazard, the issuer never defaults.

    def at(self, position: int) -> PricedProgramme:
        return PricedProgramme(self.rows.iloc[position], self.terms[position])


def _latest(rows: pd.DataFrame, by: list[str]) -> dict[int, list[Any]]:
    """Each issuer's rows, of each group's last date."""
    found = defaultdict(list)
    for row in each_row(rows[rows["date"] == rows.groupby(by)["date"].transform("max")]):
        found[int(row.issuer_id)].append(row)
    return found


def _read_cds(reader: Reader, issuers: set[int], first: date, last: date) -> dict[int, list[Any]]:
    """The usable points of each senior contract's last curve, by maturity."""
    contract = ["issuer_id", "currency", "clause"]
    columns = ["date", *contract, "maturity", "default_probability_pct", "left_out", "preference"]
    cds = reader.rows(CDS_HAZARDS, columns, first, last, issuer_id=issuers, seniority="senior")
    is_usable = (cds["default_probability_pct"] < 100) & cds.pop("left_out").isna()
    return _latest(cds[is_usable].sort_values("maturity"), contract)


def _read_senior_hazards(
    reader: Reader, issuers: set[int], first: date, last: date
) -> dict[int, list[Any]]:
    """The last hazard of each issuer's senior bonds in each currency, unless it is negative."""
    columns = ["date", "issuer_id", "currency", "hazard_pct"]
    rows = reader.rows(
        ISSUER_HAZARDS, columns, first, last, issuer_id=issuers, kind="senior", tenor="all"
    )
    return _latest(rows[rows["hazard_pct"] >= 0], ["issuer_id", "currency"])


def _read_covered_spreads(
    reader: Reader, issuers: set[int], first: date, last: date
) -> dict[int, list[Any]]:
    """Each covered bond's last usable z-spread over each kind of curve, by maturity."""
    terms = ["isin", "issuer_id", "currency", "maturity"]
    bonds = reader.rows(BONDS, terms, issuer_id=issuers, kind="covered")
    columns = ["date", "isin", "curve", "z_spread_bp", "status", "left_out"]
    spreads = reader.rows(BOND_SPREADS, columns, first, last, isin=bonds["isin"])
    is_usable = ~spreads["status"].isin(["short_maturity", "extreme_yield"])
    is_usable &= spreads.pop("left_out").isna()
    spreads = spreads[is_usable].dropna().merge(bonds).sort_values(["maturity", "isin"])
    return _latest(spreads, ["isin", "curve"])


class _IssuerQuotes:
    """What the market said of these issuers in the QUOTE_LIFE_DAYS up to a day."""

    def __init__(self, reader: Reader, day: date, issuers: set[int]) -> None:
        first = day - timedelta(QUOTE_LIFE_DAYS)
        self.cds = _read_cds(reader, issuers, first, day)
        self.senior = _read_senior_hazards(reader, issuers, first, day)
        self.covered = _read_covered_spreads(reader, issuers, first, day)

    def _contract(self, issuer: int, currency: str) -> list[Any]:
        """The latest curve of the issuer's contract, by maturity."""
        if not self.cds[issuer]:
            return []
        rows = pd.DataFrame(self.cds[issuer]).drop(columns="Index").assign(seniority="senior")
        return each_row(issuer_contracts(rows, currency, by_day=False))

    def hazard(self, issuer: int, currency: str, quarters: int) -> tuple[Floats, str]:
        """By quarter, and its source. The pool's own currency is preferred."""
        if curve := self._contract(issuer, currency):
            best = curve[0]
            years = [0.0, *((row.maturity - row.date).days / 365 for row in curve)]
            total = [0.0, *(-np.log1p(-row.default_probability_pct / 100) for row in curve)]
            last = (total[-1] - total[-2]) / (years[-1] - years[-2])
            ends = QUARTER * np.arange(quarters + 1)
            reached = np.interp(ends, years, total) + last * np.maximum(ends - years[-1], 0)
            source = f"CDS {contract_label(best.currency, 'senior', best.clause)}"
            return floats(np.diff(reached) / QUARTER), source
        if rows := self.senior[issuer]:
            best = max(rows, key=lambda row: (row.currency == currency, row.date, row.currency))
            return floats([best.hazard_pct / 100]), f"Senior bonds {best.currency}"
        return floats([0.0]), ""

    def spread(self, issuer: int, currency: str, years: float) -> tuple[float, str | None]:
        """At this maturity, between the covered bonds on either side; and its curve."""
        for curve in ("government", "swap"):
            rows = [r for r in self.covered[issuer] if (r.currency, r.curve) == (currency, curve)]
            if rows:
                lives = [(row.maturity - row.date).days / 365 for row in rows]
                return float(np.interp(years, lives, [row.z_spread_bp for row in rows])), curve
        return np.nan, None


def _programme(report: Any, issuer_hazard: Floats, discount: Floats) -> Programme:
    """The model's terms: a pool of equal assets, as assumed, under the reported OC."""
    assumed = {
        name: default if pd.isna(getattr(report, name)) else getattr(report, name)
        for name, default in DEFAULTS.items()
    }
    severity = 1 - assumed["asset_recovery_pct"] / 100
    hazard = floats([[assumed["asset_spread_bp"] / 1e4 / severity]])
    return Programme(
        count=ints([assumed["exposures"]]),
        loss=floats([severity / assumed["exposures"]]),
        hazard=hazard,
        trigger=hazard * assumed["trigger_multiple"],
        issuer=issuer_hazard,
        replacements=int(assumed["replacements"]),
        correlation=assumed["asset_correlation"],
        attachment=attachment_of(report.oc_pct / 100),
        discount=discount,
        spares=None if pd.isna(report.spares) else int(report.spares),
        spare_cost=assumed["spare_cost"],
    )


def _prices(terms: Programme, target_bp: float | None, *, has_issuer: bool) -> dict[str, float]:
    spreads = dict.fromkeys(("fair", "fair_stderr", "approximate", "issuer_failed"), np.nan)
    paths = Paths(terms, PATHS)
    if terms.attachment >= 0:
        model = Analytic(terms)
        spreads["issuer_failed"] = model.abandoned_spread(terms.attachment)
        if has_issuer:
            spreads["fair"], spreads["fair_stderr"] = paths.estimate()
            spreads["approximate"] = model.spread()
    needed_oc_pct = np.nan
    if has_issuer and target_bp:
        needed_oc_pct = 100 * needed_over_collateralisation(paths, target_bp / 1e4)
    in_bp = {f"{name}_bp": 1e4 * spread for name, spread in spreads.items()}
    return in_bp | {"needed_oc_pct": needed_oc_pct}


def value_reports(
    reader: Reader,
    assumptions: Assumptions,
    reports: pd.DataFrame,
    day: date,
    target_bp: float | None = None,
) -> PricedProgrammes:
    """One report for each programme, with the market and the assumptions of this day."""
    rows = with_assumptions(reader, reports, day)
    life = rows["bond_life_years"]
    quarters = (life.fillna(_USUAL_YEARS) / QUARTER).round().clip(1, _MAX_YEARS / QUARTER)
    rows["years"] = quarters * QUARTER
    market = _IssuerQuotes(reader, day, set(rows["issuer_id"]))
    book = CurveSet.for_days(reader, assumptions, [day], set(rows["currency"]))
    curve = book.choose_either(days([day] * len(rows)), rows["currency"], "swap", "government")
    curve = np.where(book.is_built[curve], curve, NO_CURVE)
    results = []
    programmes = []
    for row, own_curve in zip(each_row(rows), curve, strict=True):
        ends = QUARTER * floats(np.arange(1, round(row.years / QUARTER) + 1))
        discount = np.exp(log_discounts(book.curves, np.full(len(ends), own_curve), ends))
        hazard, source = market.hazard(row.issuer_id, row.currency, len(ends))
        programmes.append(_programme(row, hazard, discount))
        spread, over = market.spread(row.issuer_id, row.currency, row.years)
        results.append(
            {"issuer_hazard_pct": 100 * hazard.mean() if source else np.nan}
            | {"hazard_source": source or None, "market_bp": spread, "curve": over}
            | _prices(programmes[-1], target_bp, has_issuer=bool(source))
        )
    rows = rows.join(pd.DataFrame(results))
    flags = {
        "under_collateralised": rows["oc_pct"] < 0,
        "no_issuer_hazard": rows["hazard_source"].isna(),
        "lost_at_once": rows["fair_bp"].isna()
        & rows["hazard_source"].notna()
        & (rows["oc_pct"] >= 0),
        "oc_mismatch": (rows["oc_pct"] - rows["stated_oc_pct"]).abs() > 1,
        "old_report": rows["date"] < pd.Timestamp(day - timedelta(_OLD_REPORT_DAYS)),
        "no_market_spread": rows["market_bp"].isna(),
        "assumed_curve": curve == NO_CURVE,
        "shared_bonds": rows.duplicated(["issuer_id", "currency"], keep=False),
        "assumed_life": ~(life <= _MAX_YEARS),
    }
    minor = {"mortgage_pool": rows["pool_type"] == "mortgage"}
    return PricedProgrammes(rows.assign(**name_caveats(flags, minor)), programmes)


def compare_with_market(
    reader: Reader, assumptions: Assumptions, reports: pd.DataFrame, day: date, target_bp: float
) -> PricedProgrammes:
    """`value_reports`, with two more columns.

    `excess_bp` is the market's spread less the fair one. `shortfall_mn` is the assets to add for
    the fair spread to reach the target; below zero, those to spare.
    """
    rows, terms = value_reports(reader, assumptions, reports, day, target_bp)
    rows = rows.assign(
        excess_bp=rows["market_bp"] - rows["fair_bp"],
        shortfall_mn=(rows["needed_oc_pct"] - rows["oc_pct"]) / 100 * rows["covered_bonds_mn"],
    )
    return PricedProgrammes(rows, terms)
