"""Rolling next-day forecasts of tranche quotes, each made only from what was known that day."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import ISSUERS, SERIES, SERIES_INFO
from db.schema.tranches import INDEX_MEMBERS
from engine.analytics.tranches.tranche_market import Strip
from engine.intake.issuer_resolver import name_key
from engine.market.arrays import Floats, floats
from engine.models.tranches import forecasts
from engine.models.tranches.calibration import Quote
from engine.models.tranches.pricing import Pricer

MIXED, FIXED, ASSETS, NO_CHANGE = "Mixed effects", "Fixed effects", "Asset correlation", "No change"
SHARE_ROLE, RETURN_DAYS = "share", 250
_LONGEST_STEP_DAYS = 5  # Easter.


class History(NamedTuple):
    """Days on which every tranche of the latest structure is calibrated."""

    date: pd.DatetimeIndex
    tranches: list[tuple[float, float]]
    rho: Floats
    follows: np.ndarray  # Whether a day follows the one before it, with no gap or roll.


def history(rows: pd.DataFrame) -> History:
    """From rows of correlations with one maturity a day."""
    quoted = pd.DatetimeIndex(rows["date"].unique()).sort_values()
    rows = rows[rows["base"].notna() & (rows["status"] != "overlapping")]
    latest = rows[rows["date"] == rows["date"].max()].sort_values("detach_pct")
    tranches, top = [], 0.0
    for attach, detach in zip(latest["attach_pct"], latest["detach_pct"], strict=True):
        if attach == top:
            tranches.append((attach, top := detach))
    panel = rows.pivot(index="date", columns=["attach_pct", "detach_pct"], values="base")
    panel = panel[tranches].dropna().sort_index()
    date, maturity = pd.DatetimeIndex(panel.index), rows.groupby("date")["maturity"].first()
    days = date.to_numpy().astype("datetime64[D]")
    steps = np.diff(days).astype(int)
    # A single missing weekday is taken for a holiday, unless it was quoted and could not be fitted.
    is_next = (np.busday_count(days[:-1], days[1:]) <= 2) & (steps <= _LONGEST_STEP_DAYS)
    is_next |= (steps == _LONGEST_STEP_DAYS) & (date.day_of_week[1:] == 1)
    is_next &= np.diff(quoted.get_indexer(date)) == 1
    is_next &= np.abs(np.diff(maturity[date].to_numpy())) <= np.timedelta64(7, "D")
    return History(date, tranches, floats(panel), np.append(False, is_next)[: len(date)])


def origins(past: History, window: int, most: int) -> list[int]:
    """The last day, and before it the latest days whose next day can be scored."""
    ready = np.flatnonzero(past.follows.cumsum() >= window).tolist()
    return [t for t in ready[:-1] if past.follows[t + 1]][-most:] + ready[-1:]


def share_returns(reader: Reader, index: str, last: Any) -> pd.DataFrame:
    """Daily log returns of the members' shares, or of all shares if there is no member list."""
    names = reader.rows(SERIES_INFO, role=SHARE_ROLE)["name"].tolist()
    if len(members := reader.rows(INDEX_MEMBERS, index=index)):
        issuers = reader.rows(ISSUERS, issuer_id=members["issuer_id"])
        labels = ";".join([*issuers["issuer"], *issuers["aliases"].dropna()]).split(";")
        known = set(map(name_key, labels))
        names = [name for name in names if name_key(name) in known]
    prices = reader.rows(SERIES, None, None, last, name=names)
    prices = prices[prices["value"] > 0].pivot(index="date", columns="name", values="value")
    return prices.sort_index().apply(np.log).diff().iloc[1:]


def _asset_correlation(returns: pd.DataFrame, day: pd.Timestamp) -> float:
    end = int(returns.index.searchsorted(day, "right")) if len(returns) else 0
    if end < RETURN_DAYS or (day - returns.index[end - 1]).days > _LONGEST_STEP_DAYS:
        return np.nan
    recent = returns.to_numpy()[end - RETURN_DAYS : end]
    recent = recent[:, np.isnan(recent).mean(axis=0) < 0.1]
    recent = recent[~np.isnan(recent).any(axis=1)]
    recent = recent[:, np.ptp(recent, axis=0) > 0] if len(recent) > 2 else recent[:, :0]
    return forecasts.asset_correlation(recent) if recent.shape[1] > 1 else np.nan


def _quotes(strip: Strip, past: History) -> list[Quote]:
    strikes = ((row.attach_pct, row.detach_pct) for row in strip.rows)
    known = dict(zip(strikes, strip.quotes, strict=True))
    return [known[tranche] for tranche in past.tranches]


def _levels(pricer: Pricer, quotes: Sequence[Quote], rho: Sequence[float]) -> Floats:
    pairs = zip(quotes, [rho[0], *rho], rho, strict=False)
    return floats([q.level_of(pricer.tranche(q.attach, q.detach, a, d)) for q, a, d in pairs])


def _middle_ninety(draws: Floats) -> Floats:
    """As np.quantile, which is slower than sorting."""
    place = (len(draws) - 1) * np.array([0.05, 0.95])
    ordered, below = np.sort(draws.T), place.astype(int)
    low, high = ordered[:, below], ordered[:, below + 1]
    return floats((low + (place - below) * (high - low)).T)


def forecast(
    past: History,
    strips: dict[pd.Timestamp, Strip],
    returns: pd.DataFrame,
    days: Sequence[int],
    window: int,
    *,
    is_conditional: bool,
) -> pd.DataFrame:
    """A row for each day, model and tranche. Conditional ones use the next day's index level."""
    z, linked, rows = forecasts.to_scores(past.rho), np.flatnonzero(past.follows), []
    date = list(past.date)
    for t in days:
        made, outcome = strips[date[t]], strips[date[t + 1]] if t + 1 < len(date) else None
        market = outcome if outcome and is_conditional else made
        actual = _quotes(outcome, past) if outcome else None
        # The next day's coupon and form of quote are terms of the contract, not news.
        quotes = [
            own._replace(upfront=terms.upfront, coupon=terms.coupon)
            for own, terms in zip(_quotes(market, past), actual or _quotes(made, past), strict=True)
        ]
        unit = np.where([quote.is_running for quote in quotes], 1e4, 100.0)
        pairs = linked[linked <= t][-window:]
        rng = np.random.default_rng(date[t].toordinal())
        normals = rng.standard_normal((forecasts.DRAWS // 2, len(quotes) + 1))
        fits = {
            m: forecasts.fit_panel(z[pairs - 1], z[pairs], is_mixed=m == MIXED)
            for m in (MIXED, FIXED)
        }
        found: dict[str, dict[str, Any]] = {}
        if fitted := {model: fit for model, fit in fits.items() if fit}:
            draws = [fit.draws(z[t], np.vstack([normals, -normals])) for fit in fitted.values()]
            priced = forecasts.price_draws(market.pricer, quotes, np.vstack(draws))
            levels, spreads = (np.split(one, len(fitted)) for one in priced)
            for (model, fit), level, spread in zip(fitted.items(), levels, spreads, strict=True):
                low, high = unit * _middle_ninety(level)
                found[model] = {"forecast": unit * level.mean(axis=0), "low": low, "high": high}
                found[model] |= {"beta": fit.beta, "common_share": fit.common_share}
                found[model]["negative_pct"] = 100 * (spread < 0).mean(axis=0)
                found[model]["base"] = forecasts.to_correlations(fit.median(z[t]))
        flat = np.full(len(quotes), _asset_correlation(returns, date[t]))
        for model, rho in ((ASSETS, flat), (NO_CHANGE, past.rho[t])):
            if rho[0] >= 0:
                found[model] = {"forecast": unit * _levels(market.pricer, quotes, rho.tolist())}
        for i, (attach, detach) in enumerate(past.tranches):
            head = {
                "made_on": made.date,
                "date": outcome.date if outcome else pd.NaT,
                "attach_pct": attach,
                "detach_pct": detach,
                "unit": "bp" if quotes[i].is_running else "% upfront",
                "actual": unit[i] * actual[i].level if actual else np.nan,
            }
            rows += [
                head
                | {"model": model}
                | {n: v[i] if isinstance(v, np.ndarray) else v for n, v in values.items()}
                for model, values in found.items()
            ]
    table = pd.DataFrame(rows)
    optional = ["low", "high", "beta", "common_share", "negative_pct", "base"]
    return table.reindex(columns=[*table.columns.drop(optional, errors="ignore"), *optional])


def scores(rows: pd.DataFrame) -> pd.DataFrame:
    """For each tranche and model. Errors are relative to no change on the same days."""
    rows, found = rows.dropna(subset="actual"), []
    for (attach, detach, unit), tranche in rows.groupby(["attach_pct", "detach_pct", "unit"]):
        naive = tranche[tranche["model"] == NO_CHANGE].set_index("date")["forecast"]
        is_near_zero = unit != "bp" and tranche["actual"].abs().min() < 1
        tranche = tranche.assign(naive=tranche["date"].map(naive))
        numbers = floats(tranche[["actual", "forecast", "naive", "low", "high"]])
        codes, models = pd.factorize(tranche["model"])
        for code, model in enumerate(models):
            actual, forecast, unchanged, low, high = numbers[codes == code].T
            score = forecasts.score(forecast, actual)
            bar = np.sqrt(np.mean((unchanged - actual) ** 2))
            covered = np.nan if np.isnan(low).any() else np.mean((low <= actual) & (actual <= high))
            found.append(
                {
                    "attach_pct": attach,
                    "detach_pct": detach,
                    "model": model,
                    "days": len(actual),
                    "relative_error_pct": np.nan if is_near_zero else 100 * score.relative_error,
                    "error": score.absolute_error,
                    "unit": unit,
                    "against_no_change": score.absolute_error / bar if bar > 1e-6 else np.nan,
                    "covered_pct": 100 * covered,
                    "intercept": score.intercept,
                    "slope": score.slope,
                    "p_unbiased": score.p_unbiased,
                }
            )
    return pd.DataFrame(found)
