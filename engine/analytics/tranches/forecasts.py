"""Rolling next-day forecasts of tranche quotes, each made only from what was known that day."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import ISSUERS, SERIES, SERIES_INFO
from db.schema.tranches import INDEX_MEMBERS
from engine.analytics.assumptions import Assumptions
from engine.analytics.tranches import stored
from engine.analytics.tranches.tranche_market import Strip, quote_scale
from engine.intake.issuer_resolver import name_key
from engine.market.arrays import Floats, floats
from engine.models.tranches import forecasts
from engine.models.tranches.calibration import Quote
from engine.models.tranches.pricing import Pricer

MIXED = "Mixed effects"
FIXED = "Fixed effects"
ASSETS = "Asset correlation"
NO_CHANGE = "No change"
SHARE_ROLE = "share"
RETURN_DAYS = 250
_LONGEST_STEP_DAYS = 5  # Easter.

_Columns = dict[str, Floats]  # Each has a value for every tranche.


class SkewPanel(NamedTuple):
    """Days on which every tranche of the latest structure is calibrated."""

    date: pd.DatetimeIndex
    tranches: list[tuple[float, float]]
    rho: Floats
    follows: np.ndarray  # Whether a day follows the one before it, with no gap or roll.


def skew_panel(rows: pd.DataFrame) -> SkewPanel:
    """From rows of correlations with one maturity a day."""
    quoted = pd.DatetimeIndex(rows["date"].unique()).sort_values()
    rows = rows[rows["base"].notna() & (rows["status"] != "overlapping")]
    latest = rows[rows["date"] == rows["date"].max()].sort_values("detach_pct")
    tranches = []
    top = 0.0
    for attach, detach in zip(latest["attach_pct"], latest["detach_pct"], strict=True):
        if attach == top:
            tranches.append((attach, detach))
            top = detach
    base = rows.pivot(index="date", columns=["attach_pct", "detach_pct"], values="base")
    base = base[tranches].dropna().sort_index()
    dates = pd.DatetimeIndex(base.index)
    maturity = rows.groupby("date")["maturity"].first()
    days = dates.to_numpy().astype("datetime64[D]")
    steps = np.diff(days).astype(int)
    # A single missing weekday is taken for a holiday, unless it was quoted and could not be fitted.
    is_next = (np.busday_count(days[:-1], days[1:]) <= 2) & (steps <= _LONGEST_STEP_DAYS)
    is_next |= (steps == _LONGEST_STEP_DAYS) & (dates.day_of_week[1:] == 1)
    is_next &= np.diff(quoted.get_indexer(dates)) == 1
    is_next &= np.abs(np.diff(maturity[dates].to_numpy())) <= np.timedelta64(7, "D")
    return SkewPanel(dates, tranches, floats(base), np.append(False, is_next)[: len(dates)])


def read_skew_panel(reader: Reader, contract: stored.IndexTenor, last: date) -> SkewPanel | None:
    """None if no strike has been calibrated."""
    rows = stored.read_base_correlations(reader, contract, None, last)
    return None if rows["base"].isna().all() else skew_panel(rows)


def forecast_days(panel: SkewPanel, window: int, max_days: int) -> list[int]:
    """The last day, and before it the latest days whose next day can be scored."""
    ready = np.flatnonzero(panel.follows.cumsum() >= window).tolist()
    return [t for t in ready[:-1] if panel.follows[t + 1]][-max_days:] + ready[-1:]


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
    """Over the year to this day, among shares that move and are quoted on nine days in ten."""
    end = int(returns.index.searchsorted(day, "right")) if len(returns) else 0
    if end < RETURN_DAYS or (day - returns.index[end - 1]).days > _LONGEST_STEP_DAYS:
        return np.nan
    recent = returns.to_numpy()[end - RETURN_DAYS : end]
    recent = recent[:, np.isnan(recent).mean(axis=0) < 0.1]
    recent = recent[~np.isnan(recent).any(axis=1)]
    recent = recent[:, np.ptp(recent, axis=0) > 0] if len(recent) > 2 else recent[:, :0]
    return forecasts.asset_correlation(recent) if recent.shape[1] > 1 else np.nan


def _quotes(strip: Strip, panel: SkewPanel) -> list[Quote]:
    strikes = ((row.attach_pct, row.detach_pct) for row in strip.rows)
    known = dict(zip(strikes, strip.quotes, strict=True))
    return [known[tranche] for tranche in panel.tranches]


def _levels(pricer: Pricer, quotes: Sequence[Quote], rho: Sequence[float]) -> Floats:
    pairs = zip(quotes, [rho[0], *rho], rho, strict=False)
    return floats([q.level_of(pricer.tranche(q.attach, q.detach, a, d)) for q, a, d in pairs])


def _central_90_percent(draws: Floats) -> Floats:
    """As np.quantile, which is slower than sorting."""
    place = (len(draws) - 1) * np.array([0.05, 0.95])
    ordered = np.sort(draws.T)
    below = place.astype(int)
    low = ordered[:, below]
    high = ordered[:, below + 1]
    return floats((low + (place - below) * (high - low)).T)


def _simulated_forecasts(
    panel: SkewPanel, day: int, window: int, pricer: Pricer, quotes: Sequence[Quote]
) -> dict[str, _Columns]:
    """By each autoregression that can be fitted to the window. Both price the same normals."""
    normal_scores = forecasts.to_scores(panel.rho[: day + 1])
    after = np.flatnonzero(panel.follows[: day + 1])[-window:]
    fits = {}
    for model in (MIXED, FIXED):
        fit = forecasts.fit_panel(
            normal_scores[after - 1], normal_scores[after], is_mixed=model == MIXED
        )
        if fit:
            fits[model] = fit
    if not fits:
        return {}

    rng = np.random.default_rng(panel.date[day].toordinal())
    normals = rng.standard_normal((forecasts.DRAWS // 2, len(quotes) + 1))
    antithetic = np.vstack([normals, -normals])
    draws = np.vstack([fit.draws(normal_scores[day], antithetic) for fit in fits.values()])
    priced = forecasts.price_draws(pricer, quotes, draws)
    levels, spreads = (np.split(one, len(fits)) for one in priced)
    scale = floats([quote_scale(quote) for quote in quotes])
    found = {}
    for (model, fit), level, spread in zip(fits.items(), levels, spreads, strict=True):
        low, high = scale * _central_90_percent(level)
        found[model] = {
            "forecast": scale * level.mean(axis=0),
            "low": low,
            "high": high,
            "beta": np.full(len(quotes), fit.beta),
            "common_share": np.full(len(quotes), fit.common_share),
            "negative_pct": 100 * (spread < 0).mean(axis=0),
            "base": forecasts.to_correlations(fit.median(normal_scores[day])),
        }
    return found


def _benchmark_forecasts(
    panel: SkewPanel, day: int, returns: pd.DataFrame, pricer: Pricer, quotes: Sequence[Quote]
) -> dict[str, _Columns]:
    """At the shares' correlation, where there is one, and at the day's own skew."""
    flat = np.full(len(quotes), _asset_correlation(returns, panel.date[day]))
    scale = floats([quote_scale(quote) for quote in quotes])
    return {
        model: {"forecast": scale * _levels(pricer, quotes, rho.tolist())}
        for model, rho in {ASSETS: flat, NO_CHANGE: panel.rho[day]}.items()
        if rho[0] >= 0
    }


def rolling_forecasts(
    reader: Reader,
    assumptions: Assumptions,
    contract: stored.IndexTenor,
    panel: SkewPanel,
    days: Sequence[int],
    *,
    window: int,
    is_conditional: bool,
) -> pd.DataFrame:
    """A row for each of the `forecast_days`, model and tranche, in the unit of its quote.

    The last day's rows have no `date` or `actual` yet. Conditional forecasts are priced at the
    next day's index level.
    """
    dates = [day.date() for day in panel.date[days[0] :]]
    strips = {one.date: one for one in stored.read_strips(reader, assumptions, contract, dates)}
    returns = share_returns(reader, contract.index_name, panel.date[-1])
    rows = []
    for day in days:
        today = strips[panel.date[day]]
        tomorrow = strips[panel.date[day + 1]] if day + 1 < len(panel.date) else None
        market = tomorrow if tomorrow and is_conditional else today
        # The next day's coupon and form of quote are terms of the contract, not news.
        terms = _quotes(tomorrow or today, panel)
        quotes = [
            own._replace(upfront=term.upfront, coupon=term.coupon)
            for own, term in zip(_quotes(market, panel), terms, strict=True)
        ]
        by_model = _simulated_forecasts(panel, day, window, market.pricer, quotes)
        by_model |= _benchmark_forecasts(panel, day, returns, market.pricer, quotes)
        for i, ((attach, detach), quote) in enumerate(zip(panel.tranches, quotes, strict=True)):
            shared = {
                "made_on": today.date,
                "date": tomorrow.date if tomorrow else pd.NaT,
                "attach_pct": attach,
                "detach_pct": detach,
                "unit": "bp" if quote.is_running else "% upfront",
                "actual": quote_scale(quote) * quote.level if tomorrow else np.nan,
            }
            for model, columns in by_model.items():
                own = {name: values[i] for name, values in columns.items()}
                rows.append(shared | {"model": model} | own)
    table = pd.DataFrame(rows)
    optional = ["low", "high", "beta", "common_share", "negative_pct", "base"]
    table = table.reindex(columns=[*table.columns.drop(optional, errors="ignore"), *optional])
    return stored.with_tranche_names(table)


def next_day_quotes(rows: pd.DataFrame, model: str) -> pd.DataFrame:
    """Of `rolling_forecasts`, a model's that still await their outcome, beside the `latest`."""
    pending = rows[rows["date"].isna()]
    latest = pending[pending["model"] == NO_CHANGE].set_index("tranche")["forecast"]
    own = pending[pending["model"] == model].drop(columns=["date", "actual"])
    base = own.pop("base")
    return own.assign(latest=own["tranche"].map(latest), base_pct=100 * base)


def forecast_path(rows: pd.DataFrame, model: str, tranche: str) -> pd.DataFrame:
    """Of `rolling_forecasts`, a tranche's in its latest unit. The last is for the next weekday."""
    own = rows[(rows["model"] == model) & (rows["tranche"] == tranche)]
    own = own[own["unit"] == own["unit"].iloc[-1]]
    dated: pd.DataFrame = own.fillna({"date": own["made_on"].max() + pd.offsets.BDay()})
    return dated
