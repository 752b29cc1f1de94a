"""The usable spreads that are scored, an instrument at a time. The measures are the monitor's."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import BONDS
from engine.alerts.moves import BASES, SOURCES, TENOR
from engine.analytics.quotes.market_days import spread_series
from engine.analytics.spreads.levels import BOND_MEASURES
from engine.analytics.spreads.pivots import origins
from engine.market.arrays import days, group_starts
from engine.market.instruments import split_item
from engine.models.surveillance.tracks import Quotes

Contracts = dict[str, tuple[tuple[int, str], Quotes]]  # Each one's issuer and market, and quotes.
_Span = tuple[date | None, date | None]
_KEYS = {
    "cds": ["issuer_id", "currency", "seniority", "clause"],
    "bond": ["isin"],
    "series": ["name"],
    "curve": ["currency", "name", "tenor"],
}


def _bond_rows(reader: Reader, terms: pd.DataFrame, span: _Span) -> pd.DataFrame:
    """On each day the first measure that there is."""
    parts = []
    wanted = None
    isins = terms["isin"]
    for basis, (curve, column, _) in enumerate(BOND_MEASURES["z"]):
        columns = ["date", "isin", column, "clean_price", "left_out", "source", "curve_name"]
        rows = reader.rows(SOURCES["bond"], columns, *span, curve=curve, isin=isins)
        rows = rows.rename(columns={column: "spread", "clean_price": "quote"})
        parts.append((rows if wanted is None else rows.merge(wanted)).assign(basis=basis))
        wanted = parts[-1].loc[parts[-1]["spread"].isna(), ["date", "isin"]]
        if not len(isins := wanted["isin"].drop_duplicates()):
            break
    return pd.concat(parts, ignore_index=True)


def _rows(reader: Reader, kind: str, subjects: Sequence[str], span: _Span) -> pd.DataFrame:
    columns = ["date", *_KEYS[kind], "spread_bp"]
    if kind == "cds":
        columns += ["left_out", "source"]
        issuers = list(map(int, subjects))
        rows = reader.rows(SOURCES[kind], columns, *span, issuer_id=issuers, tenor=TENOR)
    elif kind == "series":
        # A stale one is no move either way, so only the held need be told.
        names = sorted({*subjects} & {*spread_series(reader)})
        rows = reader.rows(SOURCES[kind], ["date", "name", "value", "held"], *span, name=names)
        rows = rows.rename(columns={"value": "spread_bp", "held": "left_out"})
    else:
        rows = reader.rows(SOURCES[kind], [*columns, "curve_name"], *span, currency=subjects)
        rows = rows.assign(left_out=None)
    return rows.rename(columns={"spread_bp": "spread"}).assign(quote=np.nan, basis=len(BASES) - 1)


def read_quotes(reader: Reader, sources: Sequence[str], first: date | None) -> dict[str, Contracts]:
    """For sources of one kind."""
    kind, _ = split_item(sources[0])
    subjects = [split_item(source)[1] for source in sources]
    span = first or reader.first_date(SOURCES[kind]), reader.last_date(SOURCES[kind])
    if kind == "bond":
        terms = reader.rows(BONDS, ["isin", "issuer_id", "kind"], isin=subjects)
        rows = _bond_rows(reader, terms, span)
        owners = {isin: (int(issuer), market) for isin, issuer, market in terms.to_numpy()}
    else:
        rows = _rows(reader, kind, subjects, span)
    rows = rows[rows["left_out"].isna()]
    basis = rows["basis"].to_numpy() + len(BASES) * origins(rows)  # A switch is not a move.
    keys = [rows[name].to_numpy() for name in _KEYS[kind]]
    spread = rows["spread"].to_numpy()
    day = days(rows["date"])
    codes = [pd.factorize(key)[0] for key in keys]
    order = np.lexsort((day, *codes))
    order = order[np.isfinite(spread[order])]
    quote = rows["quote"].to_numpy()
    quote = np.where(np.isnan(quote), spread, quote)
    whole = Quotes(day[order], spread[order], quote[order], basis[order])
    found: dict[str, Contracts] = {}
    for begin, end in pairwise(group_starts(*(code[order] for code in codes)).tolist()):
        head, *contract = (key[order[begin]] for key in keys)
        who = owners[head] if kind == "bond" else (int(head) if kind == "cds" else 0, kind)
        found.setdefault(f"{kind}:{head}", {})[":".join(contract)] = (
            who,
            whole.part(slice(begin, end)),
        )
    return found
