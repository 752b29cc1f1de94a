"""The dashboard's main tables, with the columns that are promised."""

from datetime import date
from typing import Literal, get_args

import pandas as pd

from db import revisions
from db.reading import Reader
from engine.analytics.bonds.basis import read_basis
from engine.analytics.issuers import read_issuers
from engine.analytics.spreads.monitor import largest_moves_first, read_monitor
from engine.analytics.spreads.relative_value import read_relative_value
from engine.errors import InputError, quoted
from engine.export.spreadsheets import marked
from engine.market.ranks import BOND_KINDS
from engine.market.tenors import parse_tenor
from spreadwatch._arguments import one_of

Spread = Literal["z", "asw", "i", "government"]
Peers = Literal["country", "rating", "sector", "name", "all"]

_MONITOR = (
    "name market detail isin basis country sector rating spread_bp change_1d_bp change_1w_bp "
    "change_1m_bp percentile_1y last_quote weekdays_unchanged left_out"
)
_BASIS = (
    "issuer date isin bond currency seniority maturity contract cds_bp z_spread_bp basis_bp "
    "status left_out"
)
_RELATIVE_VALUE = (
    "date name detail isin peers years spread_bp fitted_bp residual_bp verdict left_out"
)


def _promised(reader: Reader, rows: pd.DataFrame, columns: str) -> pd.DataFrame:
    """An empty table has the columns too."""
    names = columns.split()
    rows = rows[names].reset_index(drop=True) if len(rows) else pd.DataFrame(columns=names)
    return marked(rows, revisions.holds(reader, simulated=True))


def monitor(reader: Reader, asof: date | None, tenor: str, spread: Spread) -> pd.DataFrame:
    try:
        label = str(parse_tenor(tenor))
    except ValueError as error:
        raise InputError(f"{quoted(tenor)} is not a tenor such as 5Y.") from error
    rows = read_monitor(reader, asof, label, one_of("spread", spread, get_args(Spread)))
    return _promised(reader, largest_moves_first(rows) if len(rows) else rows, _MONITOR)


def basis(reader: Reader, asof: date | None, issuer: str | None) -> pd.DataFrame:
    issuer_id = None
    if issuer is not None:
        names = read_issuers(reader)["issuer"]
        ids = names.index[names == issuer]
        if ids.empty:
            raise InputError(f"There is no issuer {quoted(issuer)}. The issuers table lists them.")
        issuer_id = int(ids[0])
    return _promised(reader, read_basis(reader, asof, issuer_id), _BASIS)


def relative_value(
    reader: Reader, asof: date | None, market: str | None, peers: Peers | None, spread: Spread
) -> pd.DataFrame:
    rows = read_relative_value(
        reader,
        asof,
        market=market and one_of("market", market, (*BOND_KINDS, "cds")),
        peers=peers and one_of("peers", peers, get_args(Peers)),
        measure=one_of("spread", spread, get_args(Spread)),
    )
    return _promised(reader, rows, _RELATIVE_VALUE)
