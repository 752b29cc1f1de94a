"""One day's strip of tranches, calibrated under a choice of copula model."""

from dataclasses import dataclass
from typing import Literal

from engine.analytics.tranches.tranche_market import Strip
from engine.market.tenors import parse_tenor
from engine.models.tranches.calibration import BaseFit, base_correlations
from engine.models.tranches.loss_curve import LossCurve, loss_curve
from engine.models.tranches.pricing import Pricer, thesis_pricer

CopulaModel = Literal["standard", "stochastic", "textbook"]
BaseFits = list[BaseFit]


class PricingError(Exception):
    """A tranche cannot be priced as asked; the message says why."""


class NotCalibrated(PricingError):
    """No strike of the strip has a base correlation."""


def model_pricer(model: CopulaModel, standard: Pricer, index_spread: float, tenor: str) -> Pricer:
    """The standard model's pricer, or what another model puts in its place."""
    if model == "textbook":
        return thesis_pricer(index_spread, quarters=round(4 * parse_tenor(tenor).years))
    if model == "stochastic":
        return standard.with_stochastic_recovery()
    return standard


def fit_base_correlations(strip: Strip, model: CopulaModel) -> BaseFits:
    """A fit for each tranche. It can be slow, and unlike a strip it can be cached."""
    pricer = model_pricer(model, strip.pricer, strip.spread, strip.tenor)
    return base_correlations(pricer, strip.quotes)


@dataclass(frozen=True)
class CalibratedStrip:
    strip: Strip
    model: CopulaModel
    pricer: Pricer
    curve: LossCurve
    fits: BaseFits


def calibrated_strip(strip: Strip, model: CopulaModel, fits: BaseFits) -> CalibratedStrip:
    """The strip with the base loss curve that the `fit_base_correlations` of this model give."""
    pricer = model_pricer(model, strip.pricer, strip.spread, strip.tenor)
    curve = loss_curve(pricer, strip.quotes, fits)
    if curve is None:
        raise NotCalibrated("No strike is calibrated on this day.")
    return CalibratedStrip(strip, model, pricer, curve, fits)
