"""One issuer's bonds: their terms, latest spreads, and the effect of an extension."""

from collections.abc import Iterable
from datetime import date

import pandas as pd

from db.reading import Reader
from db.schema.spreads import BOND_SPREADS
from engine.analytics.bonds.panel import read_terms
from engine.analytics.quotes.market_days import issuers_day, latest_day
from engine.analytics.spreads.levels import bond_labels


def read_issuer_bonds(reader: Reader, issuer_id: int) -> pd.DataFrame:
    """The terms of each bond, with its label, such as "3% Jun 2029", in `bond`."""
    terms = read_terms(reader, issuer_id=issuer_id)
    return terms.assign(bond=pd.Series(bond_labels(terms), dtype=object))


def last_bond_day(reader: Reader, isins: Iterable[str], asof: date | None) -> date | None:
    """The latest day of one issuer's bonds. No stray quote sets it."""
    last_dates = reader.last_dates(BOND_SPREADS, isins, asof or date.max)
    return issuers_day(last_dates.values(), latest_day(reader, asof))
