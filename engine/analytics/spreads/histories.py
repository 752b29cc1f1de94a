"""The spreads of chosen instruments through time."""

from datetime import date
from typing import Any

import pandas as pd

from db.reading import Reader
from db.schema.market import SERIES
from engine.analytics.cds.contracts import BENCHMARK_TENOR
from engine.analytics.quotes.provenance import source_of
from engine.analytics.spreads.levels import (
    Levels,
    bond_levels,
    cds_levels,
    curve_levels,
    join_levels,
    read_bonds,
    series_levels,
)


def instrument_histories(
    reader: Reader, chosen: pd.DataFrame, tenor: str, measure: str, first: date, last: date
) -> Levels:
    """For some rows of the monitor."""
    span: dict[str, Any] = {"first": first, "last": last}
    market = chosen["market"]
    bonds = read_bonds(reader, isin=chosen.loc[chosen["isin"] != "", "isin"])
    levels = join_levels(
        [
            cds_levels(reader, tenor, issuer_id=chosen.loc[market == "cds", "issuer_id"], **span),
            bond_levels(reader, bonds, measure, with_quotes=False, **span),
            series_levels(reader, chosen.loc[market == "series", "subject"].tolist(), **span),
            curve_levels(reader, tenor=chosen.loc[market == "curve", "detail"], **span),
        ]
    )
    return levels.only(levels.instruments["subject"].isin(chosen["subject"]))


def issuer_histories(reader: Reader, issuer_id: int, first: date, last: date) -> Levels:
    """Each of its five-year CDS contracts, and the z-spread of each of its bonds."""
    bonds = read_bonds(reader, issuer_id=issuer_id)
    return join_levels(
        [
            cds_levels(reader, BENCHMARK_TENOR, issuer_id=issuer_id, first=first, last=last),
            bond_levels(reader, bonds, "z", with_quotes=False, first=first, last=last),
        ]
    )


def series_source(reader: Reader, name: str, day: date) -> str:
    """The file and row that a series' value came from."""
    return source_of(reader, SERIES, date=day, name=name)
