"""Fits the fair-value model on a day, from the weeks up to it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from engine.analytics.bonds.eligibility import is_priceable
from engine.analytics.curves.curve_set import NO_CURVE
from engine.analytics.flags import first_flag
from engine.analytics.valuation.economy import DynamicsEstimate, Economy
from engine.analytics.valuation.quotes import ModelQuotes, read_factors
from engine.analytics.valuation.sampling import period_start
from engine.analytics.valuation.variants import STANDARD, VARIANTS, Variant
from engine.market.arrays import NO_DATE, Floats, Ints, dates, days, floats, group_starts, ints
from engine.models.valuation.dynamics import REVERSION_RANGE
from engine.models.valuation.fitting import Fit, fit_pools
from engine.models.valuation.jarrow import TERMS, Claims, Dynamics, loss_terms

WINDOW_WEEKS = 52
MIN_WEEKS = 13
MIN_PEER_QUOTES = 3  # For a constant spread among several bonds, which needs no history.
Pooling = Literal["bond", "issuer", "country"]


def window_start(day: int, weeks: int = WINDOW_WEEKS) -> int:
    """The Monday of the first of so many weeks, the last of which has `day`."""
    return int(period_start(np.array([day]), "week")[0]) - 7 * (weeks - 1)


def pool_names(bonds: pd.DataFrame, pooling: Pooling) -> np.ndarray:
    """Each bond's pool: the bonds that share one set of coefficients."""
    if pooling == "bond":
        return bonds["isin"].to_numpy(object)
    market = bonds["country"].to_numpy(object) + " " + bonds["kind"].to_numpy(object)
    return np.asarray(
        bonds["name"].to_numpy(object) + ", " + market if pooling == "issuer" else market
    )


@dataclass(frozen=True)
class FitSample:
    """The rows that one variant can use."""

    quotes: ModelQuotes
    claims: Claims
    factors: Floats


@dataclass(frozen=True)
class PoolFits:
    """Arrays by pool, for the pools that have rows in the sample."""

    sample: FitSample
    fit: Fit
    weeks: Ints
    status: np.ndarray

    @property
    def first_bond(self) -> Ints:
        return self.sample.quotes.bond[self.fit.start[:-1]]

    @property
    def coefficients(self) -> Floats:
        return np.where((self.status == "ok")[:, None], self.fit.coefficients, np.nan)

    @property
    def negative_loss_share(self) -> Floats:
        """The share of each pool's rows whose fitted loss rate is below zero."""
        loss = loss_terms(self.sample.factors, self.fit.coefficients[self.fit.group]).sum(axis=1)
        return np.where(self.status == "ok", self.fit.mean(floats(loss < 0)), np.nan)


class CalibrationWindow:
    """The first quoted day of each week up to `day`, and that day itself."""

    def __init__(
        self,
        economy: Economy,
        bonds: pd.DataFrame,
        quotes: ModelQuotes,
        weekly: Ints,
        day: int,
        weeks: int = WINDOW_WEEKS,
        index_name: str | None = None,
    ) -> None:
        self.economy = economy
        self.bonds = bonds
        self.day = day
        self.first = window_start(day, weeks)
        self.estimate: DynamicsEstimate = economy.estimate_dynamics(self.first, day, index_name)
        curves = economy.curve_on(ints(np.arange(self.first, day + 1)))
        self.curve = int(np.append(NO_CURVE, curves[curves != NO_CURVE])[-1])
        self.source = int(economy.source[self.curve])
        is_inside = np.isin(quotes.day, [*weekly[(weekly >= self.first) & (weekly < day)], day])
        self._quoted = np.unique(quotes.bond[is_inside])
        is_same_source = economy.source[quotes.curve] == self.source
        self.quotes = quotes.take(is_inside & quotes.is_usable & is_same_source)
        self.dynamics = self.estimate.dynamics or Dynamics(0, 0)
        self._samples: dict[Variant, FitSample] = {}

    @cached_property
    def _claims(self) -> Claims:
        return Claims.of(self.quotes.payments, self.dynamics)

    def variant(self, model: str) -> Variant:
        """Without an equity index the standard model goes on with rates alone."""
        return VARIANTS["rates" if model == STANDARD and not self.estimate.z.name else model]

    def sample(self, variant: Variant) -> FitSample:
        if variant not in self._samples:
            self._samples[variant] = self._sample(variant)
        return self._samples[variant]

    def _sample(self, variant: Variant) -> FitSample:
        factors = read_factors(self.economy, self.bonds, self.quotes, variant, self.estimate.z)
        if (is_known := np.isfinite(factors.sum(axis=1))).all():
            return FitSample(self.quotes, self._claims, factors)
        quotes = self.quotes.take(is_known)
        return FitSample(
            quotes, Claims.of(quotes.payments, self.dynamics), floats(factors[is_known])
        )

    def obstacle(self, variant: Variant) -> str:
        """The status of every pool, if none can be fitted."""
        if self.curve == NO_CURVE:
            return "no_curve"
        if "l1" in variant.terms and self.estimate.dynamics is None:
            return "no_rate_history"
        return "bad_equity_index" if "l2" in variant.terms and self.estimate.is_index_bad else ""

    def solve(self, variant: Variant, pooling: Pooling) -> PoolFits | None:
        """Fits every pool at once. None if there is an obstacle, or no usable quote."""
        sample = self.sample(variant)
        quotes = sample.quotes
        if self.obstacle(variant) or not len(quotes.day):
            return None
        start = group_starts(pd.factorize(pool_names(self.bonds, pooling))[0][quotes.bond])
        fit = fit_pools(sample.claims, sample.factors, quotes.dirty, start, variant.terms)
        weeks = self._count_weeks(quotes.day, fit.group, len(start) - 1)
        is_short = weeks < MIN_WEEKS
        if len(variant.terms) == 1 and pooling != "bond":
            is_short = np.diff(start) < MIN_PEER_QUOTES
        flags = {
            "short_window": is_short,
            "collinear_factors": np.isnan(fit.inverse[:, 0, 0]),
            "fit_unsettled": ~fit.is_converged,
        }
        return PoolFits(sample, fit, weeks, first_flag(flags))

    def _count_weeks(self, day: Ints, group: Ints, groups: int) -> Ints:
        seen = np.zeros((groups, (self.day - self.first) // 7 + 1), bool)
        seen[group, (day - self.first) // 7] = True
        return ints(seen.sum(axis=1))

    def fits(self, model: str, pooling: Pooling, *, in_full: bool = False) -> pd.DataFrame:
        """Rows of fair_values, for each pool with a quoted bond that is still outstanding."""
        variant = self.variant(model)
        names = pool_names(self.bonds, pooling)
        is_live = is_priceable(self.bonds) & (days(self.bonds["maturity"]) > self.day)
        code, pools = pd.factorize(names)
        wanted = np.unique(code[self._quoted[is_live[self._quoted]]])
        quoted_weeks = self._count_weeks(self.quotes.day, code[self.quotes.bond], len(pools))
        unfitted_status = np.where(quoted_weeks < MIN_WEEKS, "short_window", "missing_factor")
        columns: dict[str, Any] = {name: np.full(len(pools), np.nan) for name in TERMS} | {
            "weeks": quoted_weeks.copy(),
            "status": np.full(len(pools), self.obstacle(variant) or unfitted_status, object),
        }
        solved = self.solve(variant, pooling)
        if solved is not None:
            place = code[solved.first_bond]
            is_fitted = solved.status == "ok"
            caveat = self._caveat(model, variant)
            columns["weeks"][place] = solved.weeks
            columns["status"][place] = np.where(is_fitted, caveat, solved.status)
            for name, values in self._statistics(solved, pooling, in_full=in_full).items():
                column = columns.setdefault(name, np.full(len(pools), np.nan))
                column[place] = np.where(is_fitted, values, np.nan)
        rows = {name: values[wanted] for name, values in ({"pool": pools} | columns).items()}
        return pd.DataFrame(rows | {"pooling": pooling} | self._context(variant))

    def _caveat(self, model: str, variant: Variant) -> str:
        has_rates = "l1" in variant.terms
        a = self.dynamics.a
        flags = {
            "rates_only": variant is not VARIANTS[model],
            "extreme_reversion": has_rates and np.isclose(a, REVERSION_RANGE).any(),
            "negative_reversion": has_rates and a < 0,
        }
        return next((name for name, is_set in flags.items() if is_set), "ok")

    def _context(self, variant: Variant) -> dict[str, Any]:
        estimate = self.estimate
        heads = self.economy.book.heads
        has_z = "l2" in variant.terms and len(estimate.z.day) > 0
        a, sigma_r, phi = estimate.dynamics or (np.nan, np.nan, np.nan)
        return {
            "date": dates(self.day),
            "currency": self.economy.currency,
            "a": a,
            "sigma_r": sigma_r,
            "sigma_m": estimate.sigma_m if has_z else np.nan,
            "phi": phi if has_z else np.nan,
            "z": estimate.z.value[-1] if has_z else np.nan,
            "z_start": dates(estimate.z.day[0] if has_z else NO_DATE),
            "equity_index": estimate.z.name if "l2" in variant.terms and estimate.z.name else None,
            "curve": heads["kind"].get(self.curve),
            "curve_name": heads["name"].get(self.curve),
        }

    @np.errstate(all="ignore")
    def _statistics(self, solved: PoolFits, pooling: Pooling, *, in_full: bool) -> dict[str, Any]:
        fit = solved.fit
        sample = solved.sample
        quotes = sample.quotes
        last = fit.start[1:] - 1
        fair = quotes.dirty - fit.residual
        # A pool without a fit is given its market prices, or the solver would search in vain.
        cheap = quotes.z_spread - quotes.spreads(np.where(np.isnan(fair), quotes.dirty, fair))
        is_today = (quotes.day[last] == self.day) & (pooling == "bond")
        found: dict[str, Any] = {
            "fair_price": np.where(is_today, (fair - quotes.accrued)[last], np.nan),
            "cheap_bp": np.where(is_today, 1e4 * cheap[last], np.nan),
            "bonds": np.bincount(fit.group[group_starts(quotes.bond)[:-1]]),
            "price_rmse": fit.rmse,
            "spread_rmse_bp": 1e4 * np.sqrt(fit.mean(cheap**2)),
            "negative_share": solved.negative_loss_share,
        }
        by_term = {"": fit.coefficients[:, fit.terms], "_error": fit.robust_errors(quotes.bond)}
        if in_full:
            by_term["_classical"] = fit.classical_errors()
            r2 = fit.r2(quotes.dirty, fit.residual)
            slopes = fit.is_used.sum(axis=1) - 1
            constant = fit_pools(sample.claims, sample.factors, quotes.dirty, fit.start, ["l0"])
            found |= {
                "observations": np.diff(fit.start),
                "r2": r2,
                "f": np.where(slopes > 0, r2 / slopes / ((1 - r2) / fit.freedom), np.nan),
                "spread_r2": fit.r2(quotes.z_spread, cheap),
                "constant_rmse": constant.rmse,
            }
            if len(fit.terms) > 1:
                pair = fit.inverse[:, :2, :2]
                found["l0_l1_correlation"] = pair[:, 0, 1] / np.sqrt(pair[:, 0, 0] * pair[:, 1, 1])
        for suffix, values in by_term.items():
            for k, term in enumerate(fit.terms):
                found[TERMS[term] + suffix] = np.where(fit.is_used[:, k], values[:, k], np.nan)
        return found
