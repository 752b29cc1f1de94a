"""A choice of issuers or instruments by country, sector and rating."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.market.arrays import Bools


class Selection(NamedTuple):
    """A field that is left empty admits every value."""

    country: Sequence[str] = ()
    sector: Sequence[str] = ()
    rating: Sequence[str] = ()

    def admits(self, rows: pd.DataFrame) -> Bools:
        """For rows with the columns country, sector and rating."""
        is_admitted = np.ones(len(rows), bool)
        for column, wanted in self._asdict().items():
            if wanted:
                is_admitted &= rows[column].isin(wanted).to_numpy()
        return is_admitted


EVERYONE = Selection()
