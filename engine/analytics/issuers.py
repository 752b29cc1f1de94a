"""Who is who: issuers' countries, sectors and ratings, as of a date."""

from datetime import date
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pycountry

from db.reading import Reader
from db.schema.market import ISSUERS, RATINGS
from engine.market.arrays import Ints, days
from engine.market.ratings import GRADES, rating_rank

UNKNOWN = "Unknown"
GRADE_NAMES = np.array([*GRADES, "Unrated"], object)
UNRATED = len(GRADES)


@cache
def country_name(text: str | None) -> str:
    """One spelling for a country, however it was imported: DE and DEU are Germany."""
    if not isinstance(text, str):
        return UNKNOWN
    try:
        country = pycountry.countries.lookup("GB" if text.upper() == "UK" else text)
    except LookupError:
        return text
    return str(getattr(country, "common_name", country.name))


def read_issuers(reader: Reader) -> pd.DataFrame:
    """Indexed by id, with no blank country or sector."""

    def read() -> pd.DataFrame:
        issuers = reader.rows(ISSUERS).set_index("issuer_id")
        return issuers.assign(
            country=issuers["country"].map(country_name), sector=issuers["sector"].fillna(UNKNOWN)
        )

    return reader.remember("issuers by id", read)


@lru_cache(maxsize=1024)
def _rank(rating: Any) -> int:
    rank = rating_rank(rating) if isinstance(rating, str) else None
    return UNRATED if rank is None else rank


def _history(undated: "pd.Series[Any]", dated: pd.DataFrame, by: str, on: Ints) -> Ints:
    """Days by subjects. Of the agencies' latest ratings, the lowest counts."""
    grades = np.tile(np.array([_rank(rating) for rating in undated], np.int64), (len(on), 1))
    dated = dated[dated[by].isin(undated.index)].sort_values("date")
    dated = dated[dated["rating"] != dated.groupby([by, "agency"])["rating"].shift()]
    standing: dict[Any, dict[str, int]] = {}
    for subject, agency, rating, day in zip(
        dated[by], dated["agency"], dated["rating"], days(dated["date"]), strict=True
    ):
        standing.setdefault(subject, {})[agency] = _rank(rating)
        lowest = max((r for r in standing[subject].values() if r != UNRATED), default=UNRATED)
        grades[np.searchsorted(on, day) :, undated.index.get_loc(subject)] = lowest
    return grades


def grades(reader: Reader, instruments: pd.DataFrame, on: Ints) -> Ints:
    """Rising days by instruments, as indices into GRADE_NAMES.

    Instruments have issuer_id, market, isin and own_rating. A senior bond without a rating
    of its own takes its issuer's; a covered or subordinated bond does not.
    """
    dated = reader.rows(RATINGS, last=pd.Timestamp(int(on[-1]), unit="D"))
    issuers = reader.rows(ISSUERS, ["issuer_id", "rating"]).set_index("issuer_id")["rating"]
    by_issuer = np.column_stack(
        [_history(issuers, dated, "issuer_id", on), np.full(len(on), UNRATED)]
    )
    inherited = by_issuer[:, issuers.index.get_indexer(pd.Index(instruments["issuer_id"]))]
    bonds = instruments.drop_duplicates("isin").set_index("isin")["own_rating"]
    own = _history(bonds, dated[dated["isin"] != ""], "isin", on)
    own = own[:, bonds.index.get_indexer(pd.Index(instruments["isin"]))]
    inherits = instruments["market"].isin(["cds", "senior", "government"]).to_numpy()
    return np.where((own == UNRATED) & inherits, inherited, own)


def issuer_grades(reader: Reader, issuers: pd.DataFrame, day: date) -> "pd.Series[str]":
    dated = reader.rows(RATINGS, last=day)
    ranks = _history(issuers["rating"], dated, "issuer_id", days([day]))[0]
    return pd.Series(GRADE_NAMES[ranks], issuers.index)
