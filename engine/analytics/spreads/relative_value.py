"""Rich or cheap: each spread against a curve through its peers' usable ones."""

from datetime import date

import numpy as np
import pandas as pd

from db.reading import Reader
from engine.analytics.spreads.levels import bond_levels, cds_levels, join_levels, read_bonds
from engine.analytics.spreads.monitor import rated
from engine.market.arrays import floats
from engine.market.tenors import parse_tenor
from engine.models.peer_curves import peer_curve

CDS_TENORS = ("6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
_FAIR_BP = 0.05


def read_points(reader: Reader, market: str, day: date, measure: str) -> pd.DataFrame:
    """A market's instruments on one day, with their spread_bp, years and left_out."""
    if market == "cds":
        tenors = [cds_levels(reader, one, date=day, seniority="senior") for one in CDS_TENORS]
        levels = join_levels(tenors).of_issuer_contracts()
    else:
        levels = bond_levels(reader, read_bonds(reader, kind=market), measure, date=day)
    if not len(levels.instruments):
        return pd.DataFrame()
    points = rated(reader, levels.instruments, day).assign(
        date=pd.Timestamp(day),
        spread_bp=levels.priced[0],
        left_out=pd.Series(levels.left_out[0], dtype=object),
        tenor=levels.instruments["detail"].str.partition(" ")[0],
    )
    if market == "cds":
        return points.assign(years=points["tenor"].map(lambda tenor: parse_tenor(tenor).years))
    return points.assign(years=(points["maturity"] - points["date"]).dt.days / 365)


def against_peers(points: pd.DataFrame, peers: str) -> pd.DataFrame:
    """Adds peers, fitted_bp, residual_bp and verdict, cheapest first. `peers` names a column."""
    # Bonds in different currencies, or on different bases, are never peers.
    apart = [name for name in ("currency", "basis") if points[name].nunique() > 1]
    by = [peers] if (points["market"] == "cds").all() else [peers, *apart]
    groups = [", ".join(terms) for terms in points.assign(all="All")[by].to_numpy()]
    points = points.assign(peers=groups, fitted_bp=np.nan)
    for _, group in points[points["left_out"].isna()].groupby("peers"):
        years = floats(group["years"])
        if curve := peer_curve(years, floats(group["spread_bp"])):
            points.loc[group.index, "fitted_bp"] = curve(years)

    residual = points["spread_bp"] - points["fitted_bp"]
    is_left_out = points["left_out"].notna()
    verdicts = {
        "left out": is_left_out,
        "too few peers": residual.isna(),
        "cheap": residual >= _FAIR_BP,
        "rich": residual <= -_FAIR_BP,
    }
    verdict = np.select(list(verdicts.values()), list(verdicts), "fair")
    points = points.assign(residual_bp=residual, verdict=verdict, is_left_out=is_left_out)
    order = {"is_left_out": True, "residual_bp": False, "name": True, "years": True}
    return points.sort_values(list(order), ascending=list(order.values()))
