"""Market statistics: a boom, a bust in the demo's crisis, and the impairments that follow."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from engine.demo.market import CRISIS_DAY, Market
from engine.market.arrays import Floats, floats
from engine.market.periods import Period

_YEARS_BEFORE = 8
_Splits = dict[str, dict[str, tuple[float, float]]]  # Each weight in calm, and in the bust.
_ABS: _Splits = {
    "collateral": {
        "auto": (38, 55),
        "credit_cards": (22, 10),
        "equipment": (9, 12),
        "student_loans": (11, 6),
        "other": (20, 17),
    }
}
_MBS: _Splits = {"type": {"rmbs": (82, 94), "cmbs": (18, 6)}}
_CDO: _Splits = {
    "collateral": {
        "high_yield_loans": (42, 74),
        "structured_finance": (44, 8),
        "investment_grade_bonds": (14, 18),
    },
    "type": {"cash_flow_hybrid": (78, 90), "synthetic_funded": (15, 4), "market_value": (7, 6)},
    "purpose": {"arbitrage": (85, 45), "balance_sheet": (15, 55)},
    "currency": {"USD": (74, 55), "EUR": (22, 41), "other": (4, 4)},
}
_CDO_STOCK: _Splits = {
    "type": {"cash_flow_hybrid": (55, 48), "synthetic_funded": (6, 3), "unknown": (39, 49)},
    "purpose": {"arbitrage": (54, 40), "balance_sheet": (6, 3), "unknown": (40, 57)},
}
_IMPAIRED: _Splits = {
    "sector": {
        "us_rmbs_hel": (45, 72),
        "global_cdo": (20, 20),
        "us_cmbs": (15, 6),
        "other": (20, 2),
    },
    "original_rating": {"investment_grade": (45, 88), "sub_investment_grade": (55, 12)},
}
_RATED: _Splits = {
    "sector": {
        "us_rmbs_hel": (58, 60),
        "global_cdo": (13, 13),
        "us_cmbs": (10, 9),
        "other": (19, 18),
    },
    "current_rating": {"investment_grade": (91, 55), "sub_investment_grade": (9, 45)},
}
# A calm quarter's issuance in USD bn, how deep the bust cuts it, and its splits.
_MARKETS: dict[tuple[str, str], tuple[float, float, _Splits]] = {
    ("us", "abs"): (55, 0.8, _ABS),
    ("europe", "abs"): (18, 0.6, _ABS),
    ("us", "mbs"): (330, 0.5, _MBS),
    ("europe", "mbs"): (45, 0.9, _MBS),
    ("global", "cdo"): (40, 2.2, _CDO),
    ("us", "corporate_bond"): (260, 0.3, {}),
}
_Row = tuple[Any, ...]


def _bust(market: Market, quarters: int) -> Floats:
    """From 0 to 1, by quarter."""
    crisis = 4 * _YEARS_BEFORE + (market.date[0].item().month - 1) // 3 + CRISIS_DAY / 63
    since = np.arange(quarters) - crisis
    return floats(np.clip((since + 1) / 2, 0, 1) * np.exp(-np.maximum(since - 3, 0) / 7))


def _shared_out(market: Market, stream: str, total: Floats, splits: _Splits) -> pd.DataFrame:
    """Quarters by (dimension, category). Each dimension adds up to the whole-numbered total."""
    bust = _bust(market, len(total))[:, None]
    columns = {("total", "all"): total}
    for dimension, weights in splits.items():
        calm, stressed = np.array(list(weights.values())).T
        noise = market.rng(f"{stream} {dimension}").lognormal(0, 0.1, (len(total), len(calm)))
        running = np.cumsum((calm + bust * (stressed - calm)) * noise, axis=1)
        parts = np.diff((running / running[:, -1:] * total[:, None]).round(), axis=1, prepend=0)
        columns |= {(dimension, name): parts[:, i] for i, name in enumerate(weights)}
    return pd.DataFrame(columns)


def _rows(head: _Row, table: pd.DataFrame, first: int, months: int, every: int) -> Iterator[_Row]:
    for (dimension, category), values in table.to_dict("list").items():  # type: ignore[misc]
        for step, value in enumerate(values):
            yield *head, dimension, category, Period(first + step * every, months), value  # type: ignore[has-type]


def _securitisation(market: Market, first: int, quarters: int) -> Iterator[_Row]:
    bust = _bust(market, quarters)
    year = np.arange(quarters) // 4
    trend = np.exp(0.06 * np.minimum(np.arange(quarters) / 4 - _YEARS_BEFORE, 2))
    for (region, product), (size, depth, splits) in _MARKETS.items():
        name = f"{region} {product}"
        noise = market.rng(f"{name} issuance").lognormal(0, 0.12, quarters)
        millions = (1000 * size * trend * np.exp(-depth * bust) * noise).round()
        flows = _shared_out(market, name, millions, splits)
        yield from _rows(("issuance", region, product, "usd_mn"), flows, first, 3, 3)
        yearly = flows.groupby(year).sum()
        yield from _rows(("issuance", region, product, "usd_mn"), yearly, first, 12, 12)
        stock = 20 * pd.Series(millions).ewm(alpha=0.05, adjust=False).mean().round().to_numpy()
        stocks = _shared_out(
            market, f"{name} stock", stock, _CDO_STOCK if splits is _CDO else splits
        )
        yield from _rows(("outstanding", region, product, "usd_mn"), stocks[3::4], first, 12, 12)
    head = ("global", "structured_finance", "count")
    rated = _shared_out(market, "rated", (60_000 * trend).round(), _RATED)
    yield from _rows(("ratings_outstanding", *head), rated[::4], first, 1, 12)
    rate = (0.0005 + 0.022 * bust**2) * market.rng("impaired").lognormal(0, 0.2, quarters)
    impaired = _shared_out(market, "impaired", (60_000 * trend * rate).round(), _IMPAIRED)
    yield from _rows(("impairments", *head), impaired.groupby(year).sum(), first, 12, 12)


def _purchases(market: Market, first: int, quarters: int) -> Iterator[_Row]:
    support = np.repeat(_bust(market, quarters), 3)
    for product, size in (("covered_bond", 6_000), ("abs", 700)):
        noise = market.rng(f"{product} purchases").normal(0, 0.15, len(support))
        bought = (size * (0.15 + support + noise)).round()
        for measure, values in (
            ("net_purchases", bought),
            ("holdings", 9 * size + bought.cumsum()),
        ):
            table = pd.DataFrame({("total", "all"): values})
            yield from _rows((measure, "eurosystem", product, "eur_mn"), table, first, 1, 1)


def _tables(market: Market) -> dict[str, pd.DataFrame]:
    first_year = market.date[0].item().year - _YEARS_BEFORE
    first = 12 * first_year
    quarters = 4 * (market.date[-1].item().year + 1 - first_year)
    columns = ["measure", "region", "product", "unit", "dimension", "category", "period", "value"]
    made = [*_securitisation(market, first, quarters), *_purchases(market, first, quarters)]
    rows = pd.DataFrame(made, columns=columns)
    # A figure comes out on the first business day after its period.
    ends = np.array([period.last_day for period in rows["period"]], "datetime64[D]")
    step = np.searchsorted(market.date, ends, "right")
    is_out = step < len(market.date)
    rows = rows[is_out].assign(date=market.date[step[is_out]], provider="Demo")
    return {"market_statistics": rows.assign(period=rows["period"].map(str))}


SHEETS = [_tables]
