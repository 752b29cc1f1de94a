"""How much a downturn multiplies the risk of the stored index tranches."""

from datetime import date
from typing import Literal

import pandas as pd

from db.reading import Reader
from db.schema.tranches import CORRELATIONS, TRANCHE_KEY, TRANCHE_QUOTES
from engine.analytics.assumptions import Assumptions
from engine.analytics.quotes.market_days import last_full_day
from engine.analytics.systematic.multiples import stress_multiples
from engine.analytics.tranches.stored import tranche_name
from engine.analytics.tranches.tranche_market import TrancheMarket
from engine.market.arrays import floats
from engine.models.systematic.downturn import Pool

CorrelationSource = Literal["base", "compound", "assumed"]
_STRIP_KEY = ["date", "index", "maturity"]


def latest_index_tranches(
    reader: Reader, assumptions: Assumptions, asof: date | None
) -> pd.DataFrame | None:
    """The results of each index's last priced day, or None if there are none.

    `attach` and `detach` are on the pool that has survived, and `base_below` is the base
    correlation at the attachment.
    """
    indices = reader.counts(CORRELATIONS, ["index"], last=asof or date.max)[["index"]]
    if indices.empty:
        return None
    days = [last_full_day(reader, CORRELATIONS, asof, index=index) for index in indices["index"]]
    wanted = indices.assign(date=pd.to_datetime(pd.Series(days)))
    dates = wanted["date"].drop_duplicates()
    rows = reader.rows(CORRELATIONS, date=dates).merge(wanted)
    market = TrancheMarket(
        reader, assumptions, reader.rows(TRANCHE_QUOTES, date=dates).merge(wanted)
    )
    quotes = [quote for strip in market.strips() for quote in strip.quotes]
    strikes = market.quotes[list(TRANCHE_KEY)].assign(
        attach=[quote.attach for quote in quotes], detach=[quote.detach for quote in quotes]
    )
    rows = rows.merge(strikes)
    below = rows[[*_STRIP_KEY, "detach_pct", "base"]].drop_duplicates([*_STRIP_KEY, "detach_pct"])
    below = below.rename(columns={"detach_pct": "attach_pct", "base": "base_below"})
    return rows.merge(below, how="left")


def _one_correlation(
    rows: pd.DataFrame, source: CorrelationSource, assumed: float
) -> "pd.Series[float]":
    if source == "assumed":
        return pd.Series(assumed, rows.index)
    if source == "compound":
        return rows["compound_1"].astype(float)
    # The top tranche has no base correlation of its own; any other without one was not fitted.
    is_fitted = rows["base"].notna() | (rows["detach_pct"] == 100)
    return rows[["base_below", "base"]].astype(float).mean(axis=1).where(is_fitted)


def stress_index_tranches(
    rows: pd.DataFrame,
    source: CorrelationSource,
    *,
    assumed_rho: float,
    delta: float,
    scenario: float,
) -> pd.DataFrame:
    """The `stress_multiples` of each of `latest_index_tranches`, as a tranche of a large pool.

    The pool has the index's implied default probability, and one correlation: the mean of the
    base correlations at the tranche's ends, the lower compound root, or that assumed.
    """
    rho = _one_correlation(rows, source, assumed_rho)
    has_pool = rows["default_probability_pct"].between(0, 100, inclusive="neither")
    has_pool &= rows["detach"] > rows["attach"]
    usable = rows[has_pool & rho.notna()]
    pool = Pool(
        pd=floats(usable["default_probability_pct"] / 100),
        recovery=floats(usable["recovery_pct"] / 100),
        rho=rho[usable.index],
        delta=delta,
    )
    multiples = stress_multiples(usable["attach"], usable["detach"], pool, scenario)
    strikes = rows[["tenor", "attach_pct", "detach_pct"]].to_numpy()
    table = rows[_STRIP_KEY].assign(
        tranche=[f"{tenor} {tranche_name(attach, detach)}" for tenor, attach, detach in strikes],
        pool_pd_pct=rows["default_probability_pct"],
        correlation=rho,
        quoted_el_pct=rows["expected_loss_pct"],
    )
    table = table.join(pd.DataFrame(multiples, usable.index))
    status = rows["status"].mask(has_pool & rho.isna(), "no_correlation")
    return table.assign(status=status.mask(table["el_pct"] == 0, "beyond_any_loss"))
