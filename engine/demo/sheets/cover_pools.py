"""A dozen programmes' reports. The sliding bank runs its cushion down."""

import numpy as np
import pandas as pd

from engine.demo.issuers import BANKS, COUNTRIES, SLIDING_BANK
from engine.demo.market import SLIDE_DAY, SLIDE_DAYS, Market
from engine.market.arrays import dates
from engine.market.calendars import add_business_days

_QUARTERLY_FROM = 900  # Half-yearly before this day, which keeps the first run short.


def _tables(market: Market) -> dict[str, pd.DataFrame]:
    # A country's first bank has CDS, and its third only senior bonds.
    banks = market.issuers[:BANKS]
    place = banks.groupby("country").cumcount()
    is_large = banks["country"].isin(list(COUNTRIES)[:4])
    banks = banks[(place == 0) | ((place == 2) & is_large)]
    count = len(banks)
    rng = market.rng("cover pools")
    following = dates(add_business_days(market.day, 1, is_dollar=False))
    quarter, next_quarter = (pd.DatetimeIndex(one).quarter for one in (market.date, following))
    is_due = (quarter % 2 == 0) | (market.step >= _QUARTERLY_FROM)
    step = market.step[((quarter != next_quarter) & is_due) | (market.step == 0)]

    is_public = np.arange(count) % 4 == 1
    is_sliding = (banks["issuer"] == SLIDING_BANK).to_numpy()
    oc = np.where(is_sliding, 16, rng.uniform(6, 24, count))
    oc = oc * np.exp(market.wander("cushions", count, 0.006, 250)[step])
    oc *= 1 - 0.72 * is_sliding * np.clip((step[:, None] - SLIDE_DAY + 30) / SLIDE_DAYS, 0, 1)
    bonds = (
        rng.uniform(3e3, 3e4, count) * np.exp(market.wander("pools", count, 0.003, 400)[step])
    ).round()
    assets = (bonds * (1 + oc / 100)).round()
    substitute = (assets * rng.uniform(0.01, 0.06, count)).round()
    loans = assets - substitute
    homes = rng.uniform(0.7, 1, count)
    mortgages = np.where(is_public, np.nan, loans)
    risk = banks["country"].map({code: one[2] for code, one in COUNTRIES.items()}).to_numpy(float)
    kind = np.where(is_public, "public", "mortgage")
    columns = {
        "date": market.date[step, None],
        "issuer": banks["issuer"].to_numpy(),
        "programme": kind,
        "pool_type": kind,
        "cover_assets_mn": assets,
        "covered_bonds_mn": bonds,
        "required_oc_pct": np.where(banks["country"].isin(["DE", "AT", "FI"]), 2, 5),
        "mortgage_mn": mortgages,
        "public_mn": np.where(is_public, loans, np.nan),
        "substitute_mn": substitute,
        "residential_mn": (mortgages * homes).round(),
        "commercial_mn": mortgages - (mortgages * homes).round(),
        "asset_life_years": rng.uniform(6, 11, count).round(1),
        "bond_life_years": rng.uniform(3.5, 5.5, count).round(1),
        "npl_pct": (0.2 + risk / 25 * np.exp(market.stress[step, None]) + 0 * mortgages).round(2),
        "ltv_pct": (rng.uniform(48, 66, count) + 0 * mortgages).round(1),
    }
    reports = pd.DataFrame(
        {n: np.broadcast_to(v, assets.shape).ravel() for n, v in columns.items()}
    )
    assumptions = reports.loc[: count - 1, ["date", "issuer", "programme"]].assign(
        asset_spread_bp=np.where(is_public, 70, 100) + 3 * risk,
        asset_correlation=np.where(is_public, 0.5, 0.4),
    )
    return {"cover_pools": reports, "cover_pool_assumptions": assumptions}


SHEETS = [_tables]
