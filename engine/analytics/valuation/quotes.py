"""Quotes as the fair-value model takes them: payments, dirty prices and factors."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from db.frames import DATE
from engine.analytics.bonds.panel import SHORT_MATURITY_YEARS, BondPanel, read_judged_quotes
from engine.analytics.curves.curve_set import NO_CURVE
from engine.analytics.flags import first_flag
from engine.analytics.valuation.economy import LEADER, DailySeries, Economy
from engine.analytics.valuation.variants import Variant
from engine.market.arrays import Bools, Floats, Ints, dates, days, floats, ints
from engine.models.bond_pricing import z_spread_from_dirty_price
from engine.models.valuation.jarrow import Payments, factor_rows


@dataclass(frozen=True)
class ModelQuotes:
    """In order of bond and then day. `bond` is a row of the terms that they were read for."""

    payments: Payments
    bond: Ints
    day: Ints
    curve: Ints
    dirty: Floats  # NaN where there is no quote.
    accrued: Floats
    z_spread: Floats
    years: Floats
    is_usable: Bools  # Whether the model is fitted to it.
    flaw: np.ndarray  # Why not, as a status.

    def take(self, wanted: Bools) -> "ModelQuotes":
        rows = ints(np.flatnonzero(wanted))
        if len(rows) == len(wanted):
            return self
        arrays = (getattr(self, one.name)[rows] for one in fields(self)[1:])
        return ModelQuotes(self.payments.take(rows), *arrays)

    def spreads(self, dirty: Floats) -> Floats:
        """The z-spreads, as decimals, that these dirty prices would have."""
        return z_spread_from_dirty_price(self.payments.discounted, floats(dirty))


def read_model_quotes(
    economy: Economy, bonds: pd.DataFrame, wanted: Ints | Sequence[int], *, every_bond: bool = False
) -> ModelQuotes:
    """On the wanted days. With every_bond, one that is outstanding but unquoted has rows too."""
    day = dates(ints(wanted))
    rows = read_judged_quotes(economy.reader, date=day.tolist(), isin=bonds["isin"])
    if every_bond:
        cells = bonds.merge(pd.DataFrame({"date": day.astype(DATE)}), how="cross")
        issued = cells.loc[~(cells["issue_date"] > cells["date"]), ["date", "isin"]]
        rows = rows.merge(issued, how="outer")
    order = np.lexsort((days(rows["date"]), pd.Index(bonds["isin"]).get_indexer(rows["isin"])))
    panel = BondPanel(rows.iloc[order], bonds, economy.book)
    curve = economy.curve_on(panel.trade_day)
    discounted = panel.discounted(curve)
    z_spread = z_spread_from_dirty_price(discounted, panel.dirty)
    reason = panel.left_out(curve)
    flaws = {
        "no_curve": curve == NO_CURVE,
        "unquoted": np.isnan(panel.dirty),
        "no_solution": np.isnan(z_spread),
        "held": reason == "held",
        "extreme_yield": panel.is_extreme,
        "stale_quote": reason == "stale",
        "short_maturity": panel.years < SHORT_MATURITY_YEARS,
        "left_out": pd.notna(reason),
    }
    flaw = first_flag(flaws)
    return ModelQuotes(
        payments=Payments.of(panel.flows.amount, discounted),
        bond=ints(panel.rows["bond"]),
        day=panel.trade_day,
        curve=curve,
        dirty=panel.dirty,
        accrued=panel.flows.accrued,
        z_spread=z_spread,
        years=panel.years,
        is_usable=flaw == "ok",
        flaw=flaw,
    )


def lead_series(economy: Economy, variant: Variant) -> DailySeries:
    """The first stored measure of the German spread that the variant accepts."""
    return next(
        (economy.leads[key] for key in variant.leads if key in economy.leads), DailySeries()
    )


def read_factors(
    economy: Economy, bonds: pd.DataFrame, quotes: ModelQuotes, variant: Variant, z: DailySeries
) -> Floats:
    """Zero for a factor that the variant lacks, and NaN where the store lacks one that it has."""
    shock, lead, local = np.zeros((3, len(quotes.day)))
    if "l2" in variant.terms:
        shock = z.on(quotes.day)
    if "l3" in variant.terms:
        lead = lead_series(economy, variant).before(quotes.day)
    if "l4" in variant.terms:
        markets = list(zip(bonds["country"], bonds["kind"], strict=True))
        for market in set(markets) - {(LEADER, "covered")}:  # Whose own spread is the lead.
            is_own = np.array([one == market for one in markets])[quotes.bond]
            local[is_own] = economy.country_spreads.get(market, DailySeries()).before(
                quotes.day[is_own]
            )
    return factor_rows(economy.short_rate[quotes.curve], shock, lead, local)
