"""Bonds quoted as z-spreads, with an exchange's noise."""

import numpy as np
import pandas as pd

DAYS = pd.bdate_range(end="2025-06-11", periods=90)


def bonds(issuer, count, kind="senior"):
    rows = {
        "isin": [f"{issuer.upper()}{number}" for number in range(count)],
        "maturity": [f"{2028 + number % 12}-03-01" for number in range(count)],
    }
    return pd.DataFrame(rows).assign(issuer=issuer, kind=kind, currency="EUR", coupon_pct=3)


def spreads(terms, seed, noise_bp=1.5, days=DAYS):
    """Days by bonds: each issuer wanders by 1 bp a day, and each price has noise of its own."""
    rng = np.random.default_rng(seed)
    issuer, names = pd.factorize(terms["issuer"])
    paths = 80 + rng.normal(0, 1, (len(days), len(names))).cumsum(axis=0)
    noise = noise_bp * rng.standard_t(4, (len(days), len(terms))) / 2**0.5
    return pd.DataFrame(paths[:, issuer] + noise, days.rename("date"), terms["isin"]).round(2)


def quotes(table):
    return table.melt(ignore_index=False, value_name="z_spread_bp").dropna().reset_index()
