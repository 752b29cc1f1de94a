"""Three invented securitisations, and invented default rates to compare their tranches with."""

from typing import Any

import numpy as np
import pandas as pd

from engine.demo.market import Market

_TRANCHE_COLUMNS = ["tranche", "attach_pct", "detach_pct", "rating", "coupon_pct"]
_RATE_PCT = 2.5
_DEALS: dict[str, tuple[dict[str, Any], list[Any]]] = {
    "Demo Kestrel SME CLO": (
        {"years": 6, "notional": 6e8, "loss_pct": "0.9 1.1 1.3 1.3 1.2 1.1", "rho": "0.14"}
        | {"beta": 85, "s": 25, "pool_rw_pct": 85, "arrears_pct": 1.5}
        | {"k_irb_pct": 7.5, "lgd_pct": 42, "names": 380},
        [
            ("A", 27, 100, "AAA", 3.55),
            ("B", 20, 27, "AA", 4.1),
            ("C", 15.5, 20, "A", 4.7),
            ("D", 12, 15.5, "BBB-", 5.9),
            ("E", 9, 12, "BB-", 8.4),
            ("Equity", 0, 9, None, 27),
        ],
    ),
    "Demo Aubrelle RMBS": (
        {"years": 10, "notional": 1.2e9, "loss_pct": "0.09", "rho": "0.15", "beta": 8, "s": 2.5}
        | {"pool_rw_pct": 35, "arrears_pct": 0.6, "sts": "yes", "retail_share_pct": 100}
        | {"k_irb_pct": 1.6, "lgd_pct": 15},
        [
            ("A", 7, 100, "AAA", 2.98),
            ("B", 4, 7, "AA-", 3.4),
            ("C", 2.5, 4, "BBB+", 3.95),
            ("D", 1.5, 2.5, "BB", 5.3),
            ("Z", 0, 1.5, None, 14),
        ],
    ),
    "Demo Halvern Auto ABS": (
        {"years": 4, "notional": 7.5e8, "loss_law": "extreme_value", "beta": 34, "s": 10}
        | {"loss_pct": "0.45 0.7 0.65 0.4", "rho": "0.12", "pool_rw_pct": 75, "arrears_pct": 0.8}
        | {"sts": "yes", "auto_or_lease": "yes", "retail_share_pct": 100},
        [
            ("A", 11, 100, "Aaa", 3.0),
            ("B", 7, 11, "A1", 3.45),
            ("C", 4.5, 7, "Baa3", 4.3),
            ("Reserve", 0, 4.5, None, 23),
        ],
    ),
}
# The default intensity in the first year, and how fast it grows with the horizon.
_RATINGS = {
    "AAA": (2e-5, 1.9),
    "AA": (1.2e-4, 1.7),
    "A": (4e-4, 1.55),
    "BBB": (1.7e-3, 1.35),
    "BB": (9e-3, 1.25),
    "B": (0.038, 1.05),
    "CCC": (0.2, 0.7),
}


def _tables(_market: Market) -> dict[str, pd.DataFrame]:
    deals = pd.concat(
        pd.DataFrame(tranches, columns=_TRANCHE_COLUMNS).assign(deal=name, **pool)
        for name, (pool, tranches) in _DEALS.items()
    )
    quoted = (90 * (deals["coupon_pct"] - _RATE_PCT)).round().where(deals["rating"].notna())
    rates = [
        (rating, years, round(-100 * np.expm1(-first * years**growth), 4))
        for rating, (first, growth) in _RATINGS.items()
        for years in range(1, 11)
    ]
    return {
        "deals": deals.assign(rate_pct=_RATE_PCT, market_spread_bp=quoted),
        "default_rates": pd.DataFrame(rates, columns=["rating", "years", "default_pct"]),
    }


SHEETS = [_tables]
