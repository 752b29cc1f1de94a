"""What the store holds besides the panel, on the panel's own dates. Nothing is carried forward."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from db.reading import BLANK, Reader
from db.schema.market import CURVES, SERIES, SERIES_INFO
from engine.analytics.systematic.weekly import SERIES_PANEL, names_and_indices
from engine.market.arrays import NO_DATE, Floats, Ints, dates, days, floats

RATE_SERIES = "Rate series"
_TENORS = ("2Y", "5Y", "10Y")
_RATE_TENOR = re.compile(r"(?:DGS|GDBR|USGG)(\d+)(?:YR)?\b|(?<![\d.])(\d+)[ -]?Y", re.IGNORECASE)
_HOME_VOLATILITY = {"EUR": r"V2X|VSTOXX", "USD": r"VIX"}
_ROLES = ("volatility", "equity", "fx", "rate", "return_factor")
_REALISED_DAYS = 21
_PER_CENT = {"bp": 0.01, "decimal": 100.0}

LevelsBySource = dict[str, Floats]


@dataclass(frozen=True)
class FactorSources:
    """Levels by week. The candidates for each factor are in order of preference."""

    indices: LevelsBySource
    volatilities: LevelsBySource
    rates: LevelsBySource  # Weeks by (2, 5, 10 years), in percent.
    markets: LevelsBySource  # Prices of equities and currencies, for which up means risk appetite.
    returns: LevelsBySource  # The value of holding each return factor.
    swap_curves: tuple[str, ...] = ()  # Those of the rates that are.


class _RateCurve(NamedTuple):
    name: str
    kind: str
    rates: Floats


def _on_days(day: Ints, values: "pd.Series[float]") -> Floats:
    place = pd.Index(days(values.index)).get_indexer(pd.Index(day))
    return floats(np.append(values.to_numpy(float), np.nan)[place])


def _curves(reader: Reader, day: Ints, currency: str | None) -> Iterator[_RateCurve]:
    wanted = dates(day[day != NO_DATE]).tolist()
    points = reader.rows(CURVES, date=wanted, tenor=_TENORS, currency=currency, held=BLANK)
    groups = points[points["kind"] != "covered"].groupby(["kind", "currency", "name"])
    # Governments first; and for series, which have no currency, dollars first.
    for (kind, code, name), own in sorted(groups, key=lambda g: (g[0][0], g[0][1] != "USD")):
        rate = own.set_index("date")
        columns = [_on_days(day, rate.loc[rate["tenor"] == tenor, "rate_pct"]) for tenor in _TENORS]
        yield _RateCurve(f"{code} {kind} curve {name}".strip(), str(kind), np.column_stack(columns))


def read_sources(reader: Reader, panel: str, day: Ints) -> FactorSources:
    """Every series and curve that a factor could be built from. Series are found by their role."""
    info = reader.rows(SERIES_INFO).set_index("name").sort_index()
    known = dates(day[day != NO_DATE]).tolist()

    def with_role(*roles: str) -> list[str]:
        return list(info.index[info["role"].isin(roles)])

    indices = names_and_indices(reader)[1]
    span = known[0] - timedelta(3 * _REALISED_DAYS), known[-1]
    rows = reader.rows(SERIES, None, *span, name=[*indices, *with_role(*_ROLES)], held=BLANK)
    dated = rows.sort_values("date").set_index("date")

    def daily(name: str) -> "pd.Series[float]":
        return dated.loc[dated["name"] == name, "value"]

    def in_percent(name: str) -> "pd.Series[float]":
        return daily(name) * _PER_CENT.get(info["unit"][name], 1.0)

    home = _HOME_VOLATILITY.get(panel, _HOME_VOLATILITY["USD"])
    implied = sorted(with_role("volatility"), key=lambda name: not re.match(home, name))
    volatilities = {name: _on_days(day, daily(name)) for name in implied}
    for name in with_role("equity"):
        returns = daily(name).where(lambda price: price > 0).transform(np.log).diff()
        realised = 100 * np.sqrt(252) * returns.rolling(_REALISED_DAYS).std()
        volatilities[f"Realised volatility of {name}"] = _on_days(day, realised)

    curves = list(_curves(reader, day, None if panel == SERIES_PANEL else panel))
    rates = {curve.name: curve.rates for curve in curves}
    by_tenor = np.full((len(day), len(_TENORS)), np.nan)
    for name in with_role("rate"):
        match = _RATE_TENOR.search(name)
        if match and (tenor := f"{match[1] or match[2]}Y") in _TENORS:
            column = by_tenor[:, _TENORS.index(tenor)]
            values = _on_days(day, in_percent(name))
            if np.isfinite(values).sum() > np.isfinite(column).sum():
                column[:] = values
    if np.isfinite(by_tenor).any():
        rates[RATE_SERIES] = by_tenor
    return FactorSources(
        indices={name: _on_days(day, daily(name)) for name in indices},
        volatilities=volatilities,
        rates=rates,
        markets={name: _on_days(day, daily(name)) for name in with_role("equity", "fx")},
        returns={
            name: _on_days(day, (1 + in_percent(name) / 100).cumprod())
            for name in with_role("return_factor")
        },
        swap_curves=tuple(curve.name for curve in curves if curve.kind == "swap"),
    )
