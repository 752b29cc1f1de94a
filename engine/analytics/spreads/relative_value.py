"""Rich or cheap: each spread against a curve through its peers' usable ones."""

from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd

from db.reading import BLANK, Reader
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS
from engine.analytics.issuers import GRADE_NAMES, UNRATED
from engine.analytics.spreads.levels import bond_levels, cds_levels, join_levels, read_bonds
from engine.analytics.spreads.markets import last_result_day, stored_markets
from engine.analytics.spreads.monitor import rated
from engine.analytics.spreads.selection import EVERYONE, Selection
from engine.market.arrays import floats
from engine.market.tenors import parse_tenor
from engine.models.peer_curves import peer_curve

CDS_TENORS = ("6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
_FAIR_BP = 0.05  # A smaller residual rounds to zero.
RELATIVE_VALUE_COLUMNS = [
    "date",
    "name",
    "detail",
    "isin",
    "peers",
    "years",
    "spread_bp",
    "fitted_bp",
    "residual_bp",
    "verdict",
    "left_out",
]


def comparable_markets(stored: Iterable[str]) -> list[str]:
    """Of a store's markets, those that are offered, with the default first."""
    return [market for market in stored if market != "series"] or ["covered"]


def last_usable_day(reader: Reader, asof: date | None, market: str) -> date | None:
    """The market's latest with a usable quote, since today's curve may not be in yet.

    If no quote is usable, it is the latest with any.
    """
    if market == "cds":
        table = CDS_HAZARDS
        where = {}
    else:
        table = BOND_SPREADS
        where = {"isin": read_bonds(reader, kind=market)["isin"]}
    usable = last_result_day(reader, asof, market, table, left_out=BLANK, **where)
    return usable or last_result_day(reader, asof, market, table, **where)


def default_peers(market: str, points: pd.DataFrame) -> str:
    """The column by which rows of `read_points` are grouped, unless one is chosen."""
    if market in ("covered", "government"):
        return "country"
    if len(points) and (points["rating"] == GRADE_NAMES[UNRATED]).all():
        return "name"  # Unrated issuers are not each other's peers.
    return "rating"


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
    """Adds peers, fitted_bp, residual_bp and verdict, cheapest first. `peers` names a column.

    residual = spread − the peers' curve at the same maturity; positive is cheap
    """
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


def read_relative_value(
    reader: Reader,
    asof: date | None = None,
    market: str | None = None,
    peers: str | None = None,
    measure: str = "z",
    selection: Selection = EVERYONE,
) -> pd.DataFrame:
    """RELATIVE_VALUE_COLUMNS on the market's last usable day up to `asof`, cheapest first.

    `market` is a kind of bond or "cds". `peers` is "country", "rating", "sector", "name" or
    "all". `measure` is a key of BOND_MEASURES. Curves are fitted to the selection alone.
    """
    market = market or comparable_markets(stored_markets(reader))[0]
    day = last_usable_day(reader, asof, market)
    points = read_points(reader, market, day, measure) if day else pd.DataFrame()
    if points.empty or not selection.admits(points).any():
        return pd.DataFrame(columns=RELATIVE_VALUE_COLUMNS)
    peers = peers or default_peers(market, points)
    valued = against_peers(points[selection.admits(points)], peers)
    return valued[RELATIVE_VALUE_COLUMNS].reset_index(drop=True)
