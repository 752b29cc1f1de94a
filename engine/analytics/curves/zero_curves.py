"""The zero curves that pricing uses, and a smooth fit to each, which it does not."""

from datetime import date

import numpy as np
import pandas as pd

from db.reading import Reader
from db.runs import read_changes
from db.schema.market import CURVES
from engine.analytics.assumptions import read_assumptions
from engine.analytics.curves.curve_set import CurveSet
from engine.analytics.quotes.market_days import last_full_day
from engine.market.arrays import floats, ints
from engine.market.nelson_siegel import Fit, fit_curves

_PARAMETERS = ["level", "slope", "hump", "decay", "second_hump", "second_decay"]


def curve_currencies(reader: Reader) -> list[str]:
    return sorted(set(read_changes(reader, CURVES)["subject"]))


def latest_zero_curves(reader: Reader, asof: date | None, currency: str) -> pd.DataFrame | None:
    """The knots of each recent curve on its last day; None if the currency has no curve.

    `curve` names its kind, source and day. Zero rates are continuously compounded.
    """
    day = last_full_day(reader, CURVES, asof, currency=currency)
    if day is None:
        return None
    wanted = pd.DataFrame({"date": [pd.Timestamp(day)], "currency": currency})
    knots = CurveSet.covering(reader, read_assumptions(reader), wanted).knots()
    knots = knots[knots["date"] == knots.groupby(["kind", "name"])["date"].transform("max")]
    names = (knots["kind"].str.title() + " " + knots["name"]).str.strip()
    knots = knots.assign(curve=names + ", " + knots["date"].dt.strftime("%Y-%m-%d"))
    return knots[["curve", "tenor", "rate_pct", "basis", "years", "zero_pct", "discount_factor"]]


def fit_zero_curve(knots: pd.DataFrame, *, svensson: bool) -> Fit | None:
    """Svensson's or Nelson and Siegel's form, by least squares through one curve's zero rates.

    None if the curve could not be built, or has too few points.
    """
    years = floats(knots["years"])
    zero_pct = floats(knots["zero_pct"])
    if np.isnan(zero_pct).any():
        return None
    return fit_curves(ints([0, len(years)]), years, zero_pct, svensson=svensson)[0]


def fitted_parameters(knots: pd.DataFrame, *, svensson: bool) -> pd.DataFrame:
    """A row for each curve of `latest_zero_curves`, with the error of its fit."""
    rows = []
    for name, own in knots.groupby("curve", sort=False):
        row = {"curve": name, "points": len(own)}
        if fit := fit_zero_curve(own, svensson=svensson):
            row |= fit.curve._asdict() | {"rmse_bp": 100 * fit.rmse}
        rows.append(row)
    table = pd.DataFrame(rows).reindex(columns=["curve", "points", *_PARAMETERS, "rmse_bp"])
    return table if svensson else table.assign(second_hump=np.nan, second_decay=np.nan)
