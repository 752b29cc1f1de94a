"""The programmes as of the view's date, which all tabs share."""

from datetime import date
from typing import Any

import pandas as pd
from pydantic import Field

from dashboard.components.controls import Control
from dashboard.state import State
from dashboard.view import View, link
from engine.analytics.cover_pools import reports
from engine.analytics.cover_pools.pricing import PATHS, PricedProgrammes, compare_with_market
from engine.analytics.cover_pools.reports import PROGRAMME

METHOD = (
    "After Kenyon (2009): the bonds are the top tranche of the pool, and the issuer replaces bad "
    "assets until it runs out of replacements or defaults. The fair spread is an exact simulation "
    f"of {PATHS:,} paths, shown beside the analytic approximation. Only over-collateralisation "
    "(OC) and the bonds' life are reported, and only the issuer's hazard is from the market: the "
    "pool's risk is assumed. The market also pays for liquidity, which the model leaves out."
)


class TargetState(State, frozen=True):
    target: float = Field(10.0, ge=0.01, le=10_000)


def target_control(view: View[TargetState]) -> Control:
    return Control("target", "Target spread, bp", "number", view.state.target)


def valuation_date(view: View[Any]) -> date:
    asof = view.state.asof
    day = view.cached(lambda: reports.valuation_date(view.reader, asof), "cover pool date", asof)
    if day is None:
        raise view.nothing("cover pool reports", "cover_pools")
    return day


def latest_reports(view: View[Any]) -> pd.DataFrame:
    """With each issuer's name, and each programme's key in the URL and link."""

    def read() -> pd.DataFrame:
        rows = reports.latest_reports(view.reader, view.state.asof)
        keys = [f"{issuer}:{name}" for issuer, name in rows[PROGRAMME].to_numpy()]
        return rows.assign(
            issuer=rows["issuer_id"].map(view.issuers["issuer"]),
            _key=keys,
            _href=[link("/cover-pools", tab="programme", programme=key) for key in keys],
        ).sort_values(["issuer", "programme"], ignore_index=True)

    return view.cached(read, "cover pool reports", view.state.asof)


def priced_programmes(view: View[TargetState], issuer: int | None = None) -> PricedProgrammes:
    """One issuer's, or all."""
    day = valuation_date(view)
    target = view.state.target

    def compute() -> PricedProgrammes:
        rows = latest_reports(view)
        if issuer is not None:
            rows = rows[rows["issuer_id"] == issuer]
        return compare_with_market(view.reader, view.assumptions, rows, day, target)

    return view.cached(compute, "cover pools", day, target, issuer)
