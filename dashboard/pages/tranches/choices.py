"""Which index, tenor and day a view shows, and the cached steps that several tabs share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date

import pandas as pd

from dashboard.components.controls import Control, as_options
from dashboard.components.figures import number
from dashboard.state import State, Tenor
from dashboard.view import NoData, View
from engine.analytics.statuses import MEANINGS
from engine.analytics.tranches import stored
from engine.analytics.tranches.bespoke import NoPool
from engine.analytics.tranches.calibrated import (
    BaseFits,
    CalibratedStrip,
    CopulaModel,
    NotCalibrated,
    PricingError,
    calibrated_strip,
    fit_base_correlations,
)
from engine.analytics.tranches.stored import IndexTenor
from engine.analytics.tranches.tranche_market import Strip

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
    model: CopulaModel = "standard"


def _index_tenors(view: View[IndexState]) -> pd.DataFrame:
    asof = view.state.asof
    return view.cached(lambda: stored.index_tenors(view.reader, asof), "index tenors", asof)


def index(view: View[IndexState]) -> str:
    return view.state.index or view.cached(
        lambda: next(iter(_index_tenors(view)["index"]), ""), "first index", view.state.asof
    )


def _tenors(view: View[IndexState]) -> pd.DataFrame:
    known = _index_tenors(view)
    return known[known["index"] == index(view)]


def tenor(view: View[IndexState]) -> str:
    key = "first tenor", index(view), view.state.asof
    return view.state.tenor or view.cached(lambda: next(iter(_tenors(view)["tenor"]), "5Y"), key)


def index_controls(view: View[IndexState]) -> list[Control]:
    indices = as_options(sorted(set(_index_tenors(view)["index"])))
    tenors = as_options(_tenors(view).sort_values("years")["tenor"])
    return [
        Control("index", "Index", "select", value=index(view), options=indices, width=190),
        Control("tenor", "Tenor", "select", value=tenor(view), options=tenors, width=80),
    ]


def model_controls(view: View[ModelState]) -> list[Control]:
    return [
        *index_controls(view),
        Control("model", "Model", "segments", value=view.state.model, options=MODELS),
    ]


def contract(view: View[IndexState]) -> IndexTenor:
    return IndexTenor(index(view), tenor(view))


def chosen_tranche(wanted: str | None, names: Sequence[str]) -> str:
    """By default the first mezzanine, whose price is humped in the correlation."""
    if wanted and wanted in names:
        return wanted
    return names[min(1, len(names) - 1)]


def latest_day_or_none(view: View[IndexState]) -> date | None:
    chosen = contract(view)
    asof = view.state.asof
    return view.cached(
        lambda: stored.latest_day(view.reader, chosen, asof), "latest tranche day", chosen, asof
    )


def no_quotes(view: View[IndexState]) -> NoData:
    which = f"{index(view)} {tenor(view)} " if index(view) else ""
    return view.nothing(f"{which}tranche quotes", "tranche_quotes", "index_members")


def latest_day(view: View[IndexState]) -> date:
    day = latest_day_or_none(view)
    if day is None:
        raise no_quotes(view)
    return day


def latest_correlations(view: View[IndexState]) -> pd.DataFrame:
    return stored.read_correlations(view.reader, contract(view), [latest_day(view)])


def strips(view: View[IndexState], days: Sequence[date]) -> list[Strip]:
    return stored.read_strips(view.reader, view.assumptions, contract(view), days)


def latest_strip(view: View[IndexState]) -> Strip:
    (strip,) = strips(view, [latest_day(view)])
    if strip.failure:
        raise NoData(f"{strip.date:%Y-%m-%d} is not priced. {MEANINGS[strip.failure]}")
    return strip


def base_fits(view: View[ModelState], strip: Strip) -> BaseFits:
    model = view.state.model
    key = index(view), strip.date, strip.maturity, model
    return view.cached(lambda: fit_base_correlations(strip, model), "base fits", key)


def calibrated(view: View[ModelState], strip: Strip) -> CalibratedStrip:
    with pricing_errors_as_no_data():
        return calibrated_strip(strip, view.state.model, base_fits(view, strip))


@contextmanager
def pricing_errors_as_no_data() -> Iterator[None]:
    try:
        yield
    except NotCalibrated as error:
        raise NoData(f"{error} The Skew tab says why.") from error
    except NoPool as error:
        spread = number(error.spread_bp, 1)
        raise NoData(f"No pool has an index spread of {spread} bp.") from error
    except PricingError as error:
        raise NoData(str(error)) from error
