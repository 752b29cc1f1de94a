"""A currency, equity style returns, and issuers' accounts and trading depth."""

import numpy as np
import pandas as pd

from engine.demo.market import Market

_STYLES = ("market", "size", "value")
_REPORT_DAYS = 63


def _series(market: Market) -> pd.DataFrame:
    stress = market.stress[:, None]
    euro = 1.15 * np.exp(market.wander("euro", 1, 0.004, 400) - 0.08 * stress)
    returns = market.shocks("styles", len(_STYLES)) * [0.7, 0.45, 0.5]
    returns -= np.diff(stress, axis=0, prepend=stress[:1]) * [40, 6, 10]
    series = [
        ("Demo euro in dollars", euro[:, 0], "USD", "fx"),
        *(
            (f"Demo {name}", returns[:, i], "pct", "return_factor")
            for i, name in enumerate(_STYLES)
        ),
    ]
    return pd.concat(
        pd.DataFrame(
            {"date": market.date, "name": name, "value": value.round(4), "unit": unit, "role": role}
        )
        for name, value, unit, role in series
    )


def _metrics(market: Market) -> pd.DataFrame:
    """Quarterly. Equity loses value as the spread widens, and wide names are quoted by fewer."""
    names = market.issuers[market.issuers["has_cds"]]
    rng = market.rng("accounts")
    spread = market.five_year_bp[:, names.index]
    first = spread[0] / 80
    reports = spread[::_REPORT_DAYS] / spread[0]
    size = 2e10 * first**-0.6 * rng.lognormal(0, 0.7, len(names))
    debt = (
        size * first**0.5 * np.where(names["is_bank"], 5, 0.5) * rng.lognormal(0, 0.4, len(names))
    )
    depth = 7 * first**-0.15 * rng.lognormal(0, 0.3, len(names))
    return pd.DataFrame(
        {
            "date": np.repeat(market.date[::_REPORT_DAYS], len(names)),
            "issuer": np.tile(names["issuer"], len(reports)),
            "market_cap": (size * reports**-0.45).round(-6).ravel(),
            "book_debt": np.tile(debt.round(-6), len(reports)),
            "depth": (depth * reports**-0.1).round(1).ravel(),
        }
    )


def _tables(market: Market) -> dict[str, pd.DataFrame]:
    return {"factor_series": _series(market), "issuer_metrics": _metrics(market)}


SHEETS = [_tables]
