"""How much a downturn multiplies the expected loss of a deal's tranches.

The downturn model has one period, so a deal stands in it as the large pool without recovery whose
loss has the mean and standard deviation of the deal's loss at maturity.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.analytics.securitisation.deals import Deal, DealForm, read_deal
from engine.analytics.systematic.multiples import stress_multiples
from engine.market.arrays import Floats, floats
from engine.models.systematic.downturn import Pool

_TERMS = ["attach_pct", "detach_pct", "pool_pd_pct", "correlation"]


def expected_loss_multiples(deal: Deal, delta: float, score: float) -> Floats:
    """Each tranche's expected loss in the scenario over its usual one; NaN if loss is certain.

    `delta` is the economy's share of the pool's risk, and `score` its state in standard deviations.
    """
    law = deal.single_period_law()
    if law is None:
        return np.full(len(deal.tranches), np.nan)
    attach, detach = deal.strikes
    pool = Pool(law.mean, 0.0, law.rho, delta)
    return stress_multiples(attach, detach, pool, score)["el_multiple"]


def _tranche_rows(form: DealForm) -> list[dict[str, Any]]:
    deal, _ = read_deal(form)
    if deal is None:
        return [{"tranche": "", "status": "bad_deal"}]
    pool: dict[str, Any] = {"status": "certain_loss"}
    if law := deal.single_period_law():
        pool = {"pool_pd_pct": 100 * law.mean, "correlation": law.rho, "status": "ok"}
    return [
        {
            "tranche": f"{one['tranche']} {one['attach_pct']:g}–{one['detach_pct']:g}%",
            "attach_pct": one["attach_pct"],
            "detach_pct": one["detach_pct"],
            **pool,
        }
        for one in deal.tranches
    ]


def single_period_tranches(deals: Mapping[str, DealForm]) -> list[dict[str, Any]]:
    """A row for each tranche, with its one-period pool. `index` is the deal's name."""
    return [{"index": name, **row} for name, form in deals.items() for row in _tranche_rows(form)]


def stressed_tranches(rows: list[dict[str, Any]], delta: float, score: float) -> pd.DataFrame:
    """The rows of `single_period_tranches`, with the columns of `stress_multiples`."""
    table = pd.DataFrame(rows, columns=["index", "tranche", *_TERMS, "status"])
    usable = table[table["status"] == "ok"]
    if len(usable):
        attach, detach, mean, rho = floats(usable[_TERMS] / [100, 100, 100, 1]).T
        multiples = stress_multiples(attach, detach, Pool(mean, 0.0, rho, delta), score)
        table = table.join(pd.DataFrame(multiples, index=usable.index))
        has_no_multiple = table["el_multiple"].isna() & (table["status"] == "ok")
        table.loc[has_no_multiple, "status"] = "certain_loss"
    return table.drop(columns=["attach_pct", "detach_pct"]).assign(probabilities="real-world")
