"""Rates at fixed maturities through time, from one stored curve."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from db.reading import BLANK, Reader
from db.schema.market import CURVES
from engine.market.tenors import parse_tenor


def rate_histories(
    reader: Reader, currency: str, years: Sequence[float], first: date, last: date
) -> tuple[str, pd.DataFrame]:
    """The curve's name, and its quoted rates in percent by date and maturity.

    It is the swap curve, else the government curve, of the last day. A maturity between two of
    that day's tenors is interpolated; one outside them is left out.
    """
    for kind in ("swap", "government"):
        if day := reader.last_date(CURVES, last, currency=currency, kind=kind):
            break
    else:
        return "", pd.DataFrame()
    points = reader.rows(CURVES, ["name", "tenor"], day, day, currency=currency, kind=kind)
    name = points["name"].min()
    tenors = sorted(points.loc[points["name"] == name, "tenor"], key=lambda t: parse_tenor(t).years)
    knots = [parse_tenor(tenor).years for tenor in tenors]
    shares = pd.DataFrame(
        [np.interp(years, knots, one, left=0, right=0) for one in np.eye(len(knots))],
        tenors,
        [*years],
    )
    used = list(shares.index[shares.any(axis=1)])
    where = {"currency": currency, "kind": kind, "name": name, "tenor": used}
    rows = reader.rows(CURVES, ["date", "tenor", "rate_pct"], first, last, held=BLANK, **where)
    quoted = rows.pivot(index="date", columns="tenor", values="rate_pct").reindex(columns=used)
    rates = {
        maturity: quoted[share.index[share > 0]].astype(float) @ share[share > 0]
        for maturity, share in shares.items()
        if share.any()
    }
    return f"{currency} {kind}", pd.DataFrame(rates)
