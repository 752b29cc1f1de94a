"""The one rule for the contract that stands for an issuer at each rank.

It is the region's standard clause in its usual currency, else the most quoted. Pricing stores
each contract's `preference`, from 0, and everything else goes by that.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.analytics.issuers import country_name
from engine.market.arrays import Ints, days

CONTRACT = ["issuer_id", "currency", "seniority", "clause"]
BENCHMARK_TENOR = "5Y"
COUNTED_DAYS = 14  # Over which quotes are counted.
_ALIVE_DAYS = 7  # A contract keeps its place through a silence this long.
_AS_OFTEN = 0.75  # So that one missing quote does not change the contract.
# Added to a contract's preference. Each outweighs all that is less.
_OTHER_CLAUSE = 1000
_OTHER_CURRENCY = 2000


class Standard(NamedTuple):
    clause: str
    currency: str


_EUROPE = Standard("MM14", "EUR")
_NORTH_AMERICA = Standard("XR14", "USD")
_SOVEREIGN = _ASIA = Standard("CR14", "USD")
_REGIONS = {
    _EUROPE: "AT BE CH CY DE DK ES FI FR GB GG GR IE IS IT JE LI LU MT NL NO PT SE",
    _NORTH_AMERICA: "BM CA US",
    _ASIA: "CN HK ID IN KR MY PH SG TH TW VN",
    Standard("CR14", "JPY"): "JP",
}
_SOVEREIGN_SECTORS = ("government", "sovereign", "sovereigns")


def standard_contract(issuer: Any) -> Standard | None:
    """For a row of `read_issuers`."""
    if issuer["sector"].casefold() in _SOVEREIGN_SECTORS or issuer["issuer"] == issuer["country"]:
        return _SOVEREIGN
    for standard, codes in _REGIONS.items():
        if issuer["country"] in map(country_name, codes.split()):
            return standard
    return None


def _has_clause(clause: str, standard: Standard | None) -> bool:
    """Under the definitions of 2014 or of 2003."""
    return standard is not None and clause in (standard.clause, standard.clause[:2])


def _tie_break(currency: str, clause: str, standard: Standard | None) -> tuple[Any, ...]:
    """An unnamed clause first; then the nearest to the standard, which the currency may suggest."""
    likely = standard or {"EUR": _EUROPE, "USD": _NORTH_AMERICA}.get(currency)
    is_local = likely is not None and currency == likely.currency
    is_older = not clause.endswith("14")
    return clause != "", not _has_clause(clause, likely), not is_local, currency, is_older, clause


def _preferences(rows: pd.DataFrame, standard: Standard | None) -> Ints:
    """For one issuer's quotes at one rank."""
    terms = list(zip(rows["currency"], rows["clause"], strict=True))
    contracts = sorted(set(terms), key=lambda one: _tie_break(one[0], one[1], standard))
    column = np.array([contracts.index(one) for one in terms])
    row = days(rows["date"]) - days(rows["date"]).min()

    def quoted_days(is_counted: Any, window: int) -> np.ndarray:
        is_quoted = np.zeros((row.max() + 1, len(contracts)))
        is_quoted[row[is_counted], column[is_counted]] = 1
        return pd.DataFrame(is_quoted).rolling(window + 1, min_periods=1).sum().to_numpy()

    is_alive = quoted_days(slice(None), _ALIVE_DAYS) > 0
    has_benchmark = quoted_days((rows["tenor"] == BENCHMARK_TENOR).to_numpy(), _ALIVE_DAYS) > 0
    count = np.where(is_alive, quoted_days(slice(None), COUNTED_DAYS), 0)
    is_most_quoted = count >= _AS_OFTEN * count.max(axis=1, keepdims=True)
    is_standard = [
        standard is not None and currency == standard.currency and _has_clause(clause, standard)
        for currency, clause in contracts
    ]
    # The last counts most. The sort is stable, so the tie-break settles the rest.
    merits = np.broadcast_arrays(is_most_quoted, np.array(is_standard), has_benchmark, is_alive)
    order = np.lexsort([~merit for merit in merits])
    return np.asarray(np.argsort(order, axis=1)[row, column])


def preferences(quotes: pd.DataFrame, issuers: pd.DataFrame) -> Ints:
    """For rows of cds_quotes, which must begin COUNTED_DAYS before those that are wanted."""
    found = np.zeros(len(quotes), np.int64)
    contracts = quotes[CONTRACT].drop_duplicates()
    rivals = contracts.loc[contracts.duplicated(["issuer_id", "seniority"]), "issuer_id"]
    places = np.flatnonzero(quotes["issuer_id"].isin(rivals))
    contested = quotes.iloc[places]
    for own in contested.groupby(["issuer_id", "seniority"]).indices.values():
        rows = contested.iloc[own]
        standard = standard_contract(issuers.loc[rows["issuer_id"].iloc[0]])
        found[places[own]] = _preferences(rows, standard)
    return found


def issuer_contracts(
    rows: pd.DataFrame,
    currency: str | None = None,
    *,
    standard: Standard | None = None,
    by_day: bool = True,
) -> pd.DataFrame:
    """Of rows of cds_hazards, those of the first contract of each issuer, rank and day.

    A contract in the given currency comes before any other, and then one with the clause of the
    given standard. Unless `by_day`, the rows have one day for each contract.
    """
    place = rows["preference"].fillna(0)
    if standard:
        has_clause = rows["clause"].map(lambda clause: _has_clause(clause, standard))
        place = place.where(has_clause, place + _OTHER_CLAUSE)
    if currency:
        place = place.where(rows["currency"] == currency, place + _OTHER_CURRENCY)
    by = ["date", "issuer_id", "seniority"] if by_day else ["issuer_id", "seniority"]
    contracts = rows[["date", *CONTRACT]].assign(place=place).drop_duplicates(["date", *CONTRACT])
    # Runs of older versions stored no preference.
    first = contracts.sort_values(["place", "currency", "clause"]).drop_duplicates(by)
    return rows if len(first) == len(contracts) else rows.merge(first.drop(columns="place"))


def contract_label(currency: str, seniority: str, clause: str) -> str:
    rank = "" if seniority == "senior" else seniority.replace("_", " ")
    return " ".join(filter(None, (currency, rank, clause)))
