"""Of the quotes that several sources give for one instrument and day, the one that is priced."""

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.base import Versioned
from db.schema.market import BOND_QUOTES, CDS_QUOTES, CURVES, QUOTE_SOURCES, SERIES
from engine.analytics.assumptions import listed_names, read_assumptions
from engine.market.arrays import Floats, floats

_FIGURES = {
    BOND_QUOTES: ("clean_price", "mid", "yield_pct", "z_spread_bp", "asw_bp"),
    CDS_QUOTES: ("spread_bp", "upfront_pct", "quoted_bp"),
    CURVES: ("rate_pct",),
    SERIES: ("value",),
}


def figure_columns(table: Versioned) -> list[str]:
    """Those that `quoted_figure` needs."""
    return [
        one for name in _FIGURES[table] for one in (("bid", "ask") if name == "mid" else [name])
    ]


def quoted_figure(table: Versioned, rows: pd.DataFrame) -> Floats:
    """The figure that is priced, in whichever unit it was given."""
    if table is BOND_QUOTES:
        rows = rows.assign(mid=(rows["bid"] + rows["ask"]) / 2)
    figure = np.full(len(rows), np.nan)
    for name in _FIGURES[table]:
        figure = np.where(np.isnan(figure), rows[name], figure)
    return floats(figure)


def preferred(reader: Reader, rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """For each key, the row of the first source.

    Those in source_order come first, then the unnamed one, then the rest as they were first seen.
    """
    known = reader.rows(QUOTE_SOURCES)
    if known.empty:
        return rows
    listed = listed_names(read_assumptions(reader).source_order)
    places = {"": len(listed)}
    for name, position in zip(known["source"], known["position"], strict=True):
        is_listed = name.casefold() in listed
        places[name] = listed.index(name.casefold()) if is_listed else len(listed) + 1 + position
    ordered = rows.assign(place=rows["source"].map(places)).sort_values(["place", "source"])
    return rows.loc[ordered.drop_duplicates(key).index.sort_values()].reset_index(drop=True)
