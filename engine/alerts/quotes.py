"""The spreads that are scored, an instrument at a time. The measures are the monitor's."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import BONDS
from engine.alerts.moves import BASES, SOURCES, TENOR
from engine.analytics.bonds.panel import SHORT_MATURITY_YEARS
from engine.analytics.spreads.levels import BOND_MEASURES, spread_series
from engine.market.arrays import days, group_starts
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
    """On each day the first measure that there is, until three months before maturity."""
    parts, wanted, isins = [], None, terms["isin"]
    for basis, (curve, column, _) in enumerate(BOND_MEASURES["z"]):
        columns = ["date", "isin", column, "clean_price"]
        rows = reader.rows(SOURCES["bond"], columns, *span, curve=curve, isin=isins)
        rows = rows.set_axis(["date", "isin", "spread", "quote"], axis="columns")
        parts.append((rows if wanted is None else rows.merge(wanted)).assign(basis=basis))
        wanted = parts[-1].loc[parts[-1]["spread"].isna(), ["date", "isin"]]
        if not len(isins := wanted["isin"].drop_duplicates()):
            break
    rows = pd.concat(parts, ignore_index=True)
    code, known = pd.factorize(rows["isin"].to_numpy())
    maturity = days(terms.set_index("isin")["maturity"].reindex(known))[code]
    return rows[maturity - days(rows["date"]) >= 365 * SHORT_MATURITY_YEARS]


def _rows(reader: Reader, kind: str, subjects: Sequence[str], span: _Span) -> pd.DataFrame:
    where: dict[str, Any] = {"currency": subjects}
    if kind == "cds":
        where = {"issuer_id": list(map(int, subjects)), "tenor": TENOR}
    elif kind == "series":
        where = {"name": sorted({*subjects} & {*spread_series(reader)})}
    columns = ["date", *_KEYS[kind], "value" if kind == "series" else "spread_bp"]
    rows = reader.rows(SOURCES[kind], columns, *span, **where)
    return rows.rename(columns={columns[-1]: "spread"}).assign(quote=np.nan, basis=len(BASES) - 1)


def read_quotes(reader: Reader, sources: Sequence[str], first: date | None) -> dict[str, Contracts]:
    """For sources of one kind."""
    kind, subjects = sources[0].partition(":")[0], [one.partition(":")[2] for one in sources]
    span = first or reader.first_date(SOURCES[kind]), reader.last_date(SOURCES[kind])
    if kind == "bond":
        terms = reader.rows(BONDS, ["isin", "issuer_id", "kind", "maturity"], isin=subjects)
        rows = _bond_rows(reader, terms, span)
        owners = {isin: (int(issuer), market) for isin, issuer, market, _ in terms.to_numpy()}
    else:
        rows = _rows(reader, kind, subjects, span)
    keys, spread = [rows[name].to_numpy() for name in _KEYS[kind]], rows["spread"].to_numpy()
    day, codes = days(rows["date"]), [pd.factorize(key)[0] for key in keys]
    order = np.lexsort((day, *codes))
    order = order[np.isfinite(spread[order])]
    quote = rows["quote"].to_numpy()
    quote = np.where(np.isnan(quote), spread, quote)
    whole = Quotes(day[order], spread[order], quote[order], rows["basis"].to_numpy()[order])
    found: dict[str, Contracts] = {}
    for begin, end in pairwise(group_starts(*(code[order] for code in codes)).tolist()):
        head, *contract = (key[order[begin]] for key in keys)
        who = owners[head] if kind == "bond" else (int(head) if kind == "cds" else 0, kind)
        found.setdefault(f"{kind}:{head}", {})[":".join(contract)] = (
            who,
            whole.part(slice(begin, end)),
        )
    return found
