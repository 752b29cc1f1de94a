"""The programmes as of the view's date, which all tabs share."""

from datetime import date
from typing import Any

import pandas as pd
from pydantic import Field

from dashboard.components.controls import Control
from dashboard.state import State
from dashboard.view import View, link
from db.schema.cover_pools import COVER_POOLS
from engine.analytics.cover_pools.reports import PROGRAMME, read_reports
from engine.analytics.cover_pools.valuing import PATHS, Valued, value_reports
from engine.market.ranks import BOND_KINDS

METHOD = (
    "After Kenyon (2009): the bonds are the top tranche of the pool, and the issuer replaces bad "
    "assets until it runs out of replacements or defaults. The fair spread is an exact simulation "
    f"of {PATHS:,} paths, shown beside the analytic approximation. Only over-collateralisation "
    "(OC) and the bonds' life are reported, and only the issuer's hazard is from the market: the "
    "pool's risk is assumed. The market also pays for liquidity, which the model leaves out."
)

_MARKETS = (*BOND_KINDS, "cds")


class Target(State, frozen=True):
    target: float = Field(10.0, ge=0.01, le=10_000)


def target_control(view: View[Target]) -> Control:
    return Control("target", "Target spread, bp", "number", view.state.target)


def valuation_date(view: View[Any]) -> date:
    latest = max(
        filter(None, (view.last_date(COVER_POOLS), view.market_day(_MARKETS))), default=None
    )
    if not (latest and view.last_date(COVER_POOLS)):
        raise view.nothing("cover pool reports", "cover_pools")
    return latest


def latest_reports(view: View[Any]) -> pd.DataFrame:
    def read() -> pd.DataFrame:
        rows = read_reports(view.reader, None, view.state.asof)
        rows = rows.drop_duplicates(PROGRAMME, keep="last")
        keys = [f"{issuer}:{name}" for issuer, name in rows[PROGRAMME].to_numpy()]
        return rows.assign(
            issuer=rows["issuer_id"].map(view.issuers["issuer"]),
            _key=keys,
            _href=[link("/cover-pools", tab="programme", programme=key) for key in keys],
        ).sort_values(["issuer", "programme"], ignore_index=True)

    return view.cached(read, "cover pool reports", view.state.asof)


def valued(view: View[Target], issuer: int | None = None) -> Valued:
    """With the market's excess, and the assets that the target needs."""
    day, target = valuation_date(view), view.state.target

    def compute() -> Valued:
        reports = latest_reports(view)
        reports = reports if issuer is None else reports[reports["issuer_id"] == issuer]
        rows, programmes = value_reports(view.reader, view.assumptions, reports, day, target)
        rows = rows.assign(
            excess_bp=rows["market_bp"] - rows["fair_bp"],
            shortfall_mn=(rows["needed_oc_pct"] - rows["oc_pct"]) / 100 * rows["covered_bonds_mn"],
        )
        return Valued(rows, programmes)

    return view.cached(compute, "cover pools", day, target, issuer)
