"""A backtest's errors, summarised by variant, by bond and by country. RMSEs are in % of price."""

import math
from typing import Any

import numpy as np
import pandas as pd

from engine.analytics.spreads.levels import bond_labels
from engine.analytics.valuation.accuracy import finite_median, rmse
from engine.analytics.valuation.backtest import Backtest
from engine.analytics.valuation.variants import REPORTED_TERMS, VARIANTS
from engine.market.arrays import days
from engine.models.valuation.regressions import diebold_mariano

_NORMAL_5_PCT = 1.96


def rank_variants(test: Backtest, benchmark: str) -> pd.DataFrame:
    """Every variant against the benchmark, on the days that both price; least error first.

    `better` and `worse` count the bonds for which Diebold and Mariano's test is significant at 5%.
    """
    rows = [
        {"model": variant.label, "variant": key} | _against(test, key, benchmark)
        for key, variant in VARIANTS.items()
    ]
    return pd.DataFrame(rows).sort_values("median_rmse_pct", kind="stable")


def _against(test: Backtest, model: str, benchmark: str) -> dict[str, Any]:
    if model not in test.results:
        return {"status": "missing_factor"}
    errors = test.results[model].errors
    benchmark_errors = test.results[benchmark].errors
    is_common = np.isfinite(errors) & np.isfinite(benchmark_errors)
    own_rmse = rmse(np.where(is_common, errors, np.nan))
    benchmark_rmse = rmse(np.where(is_common, benchmark_errors, np.nan))
    bonds = int(np.isfinite(own_rmse).sum())
    row = {
        "status": "ok",
        "bonds": bonds,
        "median_rmse_pct": finite_median(own_rmse),
        "against_rmse_pct": finite_median(benchmark_rmse),
        "negative_loss_pct": 100 * pd.Series(test.results[model].negative_share).mean(),
    }
    if model == benchmark or not bonds:
        return row
    statistic = diebold_mariano(errors, benchmark_errors)
    return row | {
        "wins_pct": 100 * (own_rmse < benchmark_rmse).sum() / bonds,
        "median_dm": finite_median(statistic),
        "better": (statistic < -_NORMAL_5_PCT).sum(),
        "worse": (statistic > _NORMAL_5_PCT).sum(),
    }


def errors_by_bond(test: Backtest, model: str, benchmark: str) -> pd.DataFrame:
    """The bonds that the model prices, worst first, with the test against the benchmark."""
    errors = test.results[model].errors
    benchmark_errors = test.results[benchmark].errors
    statistic = diebold_mariano(errors, benchmark_errors)
    rows = test.bonds[["issuer_id", "name", "isin", "country", "coupon_pct", "amount"]].assign(
        bond=bond_labels(test.bonds),
        years=(days(test.bonds["maturity"]) - test.origin) / 365,
        rmse_pct=rmse(errors),
        against_rmse_pct=rmse(benchmark_errors),
        dm=statistic,
        p_value=[math.erfc(abs(value) / math.sqrt(2)) for value in statistic],
        **{f"rmse_{key}_pct": rmse(result.errors) for key, result in test.results.items()},
    )
    return rows.dropna(subset="rmse_pct").sort_values("rmse_pct", ascending=False)


def coefficients_by_country(test: Backtest, model: str) -> pd.DataFrame:
    """The mean over each country's bonds, in the units of REPORTED_TERMS."""
    result = test.results[model]
    scales = [term.scale for term in REPORTED_TERMS.values()]
    scaled = pd.DataFrame(result.coefficients * scales, columns=list(REPORTED_TERMS))
    rows = scaled[list(VARIANTS[model].terms)].assign(
        rmse_pct=rmse(result.errors), negative_loss_pct=100 * result.negative_share
    )
    countries = rows.groupby(test.bonds["country"])
    return countries.mean().assign(bonds=countries["l0"].count()).reset_index()
