"""Summaries of errors that have gaps."""

import math

import numpy as np

from engine.market.arrays import Floats


@np.errstate(all="ignore")
def rmse(errors: Floats, axis: int = 0) -> Floats:
    """The root mean square of the known errors along an axis; NaN where there is none."""
    return np.asarray(np.sqrt(np.nansum(errors**2, axis) / np.isfinite(errors).sum(axis)), float)


def finite_median(values: Floats) -> float:
    """NaN if no value is finite."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else math.nan
