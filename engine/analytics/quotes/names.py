"""What the store calls its issuers and series."""

import pandas as pd

from db.reading import Reader
from db.schema.market import ISSUERS, SERIES_INFO


def issuer_names(reader: Reader) -> "pd.Series[str]":
    """By issuer_id, in alphabetical order."""
    return reader.rows(ISSUERS).set_index("issuer_id")["issuer"].sort_values()


def series_units(reader: Reader) -> pd.DataFrame:
    """Each series' name, unit and role. Those without a unit come first."""
    return reader.rows(SERIES_INFO).sort_values(["unit", "name"], na_position="first")


def series_without_unit(reader: Reader) -> list[str]:
    series = series_units(reader)
    return sorted(series.loc[series["unit"].isna(), "name"])
