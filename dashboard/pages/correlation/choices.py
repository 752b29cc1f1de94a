"""Which index, tenor and day a view shows, and the pricer behind them."""

from collections.abc import Sequence
from datetime import date
from typing import Any, Literal

import pandas as pd

from dashboard.components.controls import Control, as_options
from dashboard.state import State, Tenor
from dashboard.view import NoData, View
from db.schema.tranches import CORRELATIONS, TRANCHE_QUOTES
from engine.analytics.statuses import MEANINGS
from engine.analytics.tranches.tranche_market import Strip, TrancheMarket
from engine.market.tenors import parse_tenor
from engine.models.tranches.calibration import BaseFit, base_correlations
from engine.models.tranches.pricing import Pricer, thesis_pricer

MODELS = {"standard": "Standard", "stochastic": "Stochastic recovery", "textbook": "Large pool"}
MODEL_METHOD = (
    "Standard is the one-factor Gaussian copula with fixed recoveries, on the index's members "
    "where they are stored and on equal names otherwise, scaled to reprice the index. Under "
    "stochastic recovery the deepest defaults recover nothing, which reaches senior quotes that "
    "fixed recovery cannot. Large pool is the thesis mode of Löhr (2013): the credit triangle, a "
    "2% rate, equal quarters and no accrual; it runs up to five points higher."
)


class IndexState(State, frozen=True):
    index: str | None = None
    tenor: Tenor | None = None


class ModelState(IndexState, frozen=True):
    model: Literal["standard", "stochastic", "textbook"] = "standard"


def _catalogue(view: View[IndexState]) -> pd.DataFrame:
    """Indices and tenors: the most recent first, then the most quoted, then the nearest to 5Y."""

    def read() -> pd.DataFrame:
        found = view.reader.counts(CORRELATIONS, ["index", "tenor"], last=view.state.asof)
        years = [parse_tenor(tenor).years for tenor in found["tenor"]]
        found = found.assign(years=years, off=[abs(one - 5) for one in years])
        order = ["last_date", "off", "rows", "index"]
        return found.sort_values(order, ascending=[False, True, False, True])

    return view.cached(read, "tranche catalogue", view.state.asof)


def index(view: View[IndexState]) -> str:
    return view.state.index or view.cached(
        lambda: next(iter(_catalogue(view)["index"]), ""), "first index", view.state.asof
    )


def _tenors(view: View[IndexState]) -> pd.DataFrame:
    known = _catalogue(view)
    return known[known["index"] == index(view)]


def tenor(view: View[IndexState]) -> str:
    key = "first tenor", index(view), view.state.asof
    return view.state.tenor or view.cached(lambda: next(iter(_tenors(view)["tenor"]), "5Y"), key)


def index_controls(view: View[IndexState]) -> list[Control]:
    indices = as_options(sorted(set(_catalogue(view)["index"])))
    tenors = as_options(_tenors(view).sort_values("years")["tenor"])
    return [
        Control("index", "Index", "select", index(view), indices, width=190),
        Control("tenor", "Tenor", "select", tenor(view), tenors, width=80),
    ]


def model_controls(view: View[ModelState]) -> list[Control]:
    return [*index_controls(view), Control("model", "Model", "segments", view.state.model, MODELS)]


def where(view: View[IndexState]) -> dict[str, Any]:
    return {"index": index(view), "tenor": tenor(view)}


def latest_day(view: View[IndexState]) -> date:
    if day := view.last_full_day(CORRELATIONS, **where(view)):
        return day
    which = f"{index(view)} {tenor(view)} " if index(view) else ""
    raise view.nothing(f"{which}tranche quotes", "tranche_quotes", "index_members")


def tranche_name(attach_pct: float, detach_pct: float) -> str:
    return f"{attach_pct:g}–{detach_pct:g}%"


def on_the_run(rows: pd.DataFrame) -> pd.DataFrame:
    """Where two maturities share a tenor, the later. In order, and with the tranches named."""
    latest = rows.groupby(["date", "tenor"])["maturity"].transform("max")
    rows = rows[rows["maturity"] == latest]
    rows = rows.sort_values(["date", "maturity", "attach_pct", "detach_pct"], ignore_index=True)
    return rows.assign(tranche=list(map(tranche_name, rows["attach_pct"], rows["detach_pct"])))


def results(view: View[IndexState], days: Sequence[date]) -> pd.DataFrame:
    return on_the_run(view.reader.rows(CORRELATIONS, date=days, **where(view)))


def strips(view: View[IndexState], days: Sequence[date]) -> list[Strip]:
    """One for each day, rebuilt from the inputs that the stored results were priced on."""
    quotes = view.reader.rows(TRANCHE_QUOTES, date=days, index=index(view))
    every = TrancheMarket(view.reader, view.assumptions, quotes).strips()
    return list({strip.date: strip for strip in every if strip.tenor == tenor(view)}.values())


def model_pricer(strip: Strip, model: str) -> Pricer:
    if model == "textbook":
        return thesis_pricer(strip.spread, round(4 * parse_tenor(strip.tenor).years))
    return strip.pricer.with_stochastic_recovery() if model == "stochastic" else strip.pricer


def base_fits(view: View[IndexState], strip: Strip, model: str) -> list[BaseFit]:
    return view.cached(
        lambda: base_correlations(model_pricer(strip, model), strip.quotes),
        *("base fits", index(view), strip.date, strip.maturity, model),
    )


def latest_strip(view: View[IndexState]) -> Strip:
    (strip,) = strips(view, [latest_day(view)])
    if strip.failure:
        raise NoData(f"{strip.date:%Y-%m-%d} is not priced. {MEANINGS[strip.failure]}")
    return strip
