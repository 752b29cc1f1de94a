"""The series that the Volatility and Who leads tabs study: any instrument, or any index."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.figures import number
from dashboard.components.filters import MARKET_NAMES, Period
from dashboard.components.spread_board import board, latest_date
from dashboard.components.spread_lines import (
    index_lines,
    instrument_lines,
    instrument_name,
    usable_spreads,
)
from dashboard.pages.spreads.choices import Measures, index_markets
from dashboard.view import NoData, View
from db.frames import each_row
from db.schema.spreads import SPREAD_INDICES
from engine.market.arrays import Floats, days, floats

_INDEX = "index:"
_LONG = timedelta(183)
_BREAK_DAYS, _BREAK_USUAL_GAPS = 92, 10


class Sampled(Period, Measures, frozen=True):
    name: tuple[str, ...] = ()
    every: Literal["day", "week"] = "day"


class Sample(NamedTuple):
    label: str
    spread: "pd.Series[float]"  # In bp, by date.
    currency: str
    in_logs: bool

    @property
    def x(self) -> Floats:
        return floats(np.log(self.spread) if self.in_logs else self.spread)

    @property
    def unit(self) -> tuple[str, float]:
        """That of a change, and the factor that gives it."""
        return ("%", 100.0) if self.in_logs else (" bp", 1.0)


def index_key(market: str, country: str = "") -> str:
    return f"{_INDEX}{market}:{country}"


def with_history(view: View[Any]) -> list[str]:
    """The markets whose index is long enough to study."""

    def is_long(market: str) -> bool:
        last = view.last_date(SPREAD_INDICES, market=market)
        return bool(last and view.reader.last_date(SPREAD_INDICES, last - _LONG, market=market))

    def find() -> list[str]:
        return list(filter(is_long, index_markets(view)))

    return view.cached(find, "markets with history", view.state.asof)


def _options(view: View[Sampled]) -> dict[str, str]:
    """The default comes first."""
    indices, long = {}, with_history(view)
    latest = {
        market: view.last_market_date([market], SPREAD_INDICES, market=market)
        for market in index_markets(view)
    }
    rows = view.reader.rows(
        SPREAD_INDICES, date={*latest.values()} - {None}, grouping=["all", "country"]
    )
    current = [row for row in each_row(rows) if row.date.date() == latest.get(row.market)]
    for row in sorted(current, key=lambda r: (r.grouping, r.market not in long, r.market, r.name)):
        country = "" if row.grouping == "all" else str(row.name)
        label = f"{MARKET_NAMES[str(row.market)]} index {country}"
        indices[index_key(str(row.market), country)] = label.strip()
    instruments = board(view, view.state.tenor, view.state.spread)
    names = {str(row.subject): instrument_name(row) for row in each_row(instruments)}
    return indices | dict(sorted(names.items(), key=lambda option: option[1]))


def options(view: View[Sampled]) -> dict[str, str]:
    state = view.state
    return view.cached(lambda: _options(view), "studied", state.asof, state.tenor, state.spread)


def names_control(view: View[Sampled], placeholder: str) -> Control:
    try:
        known = options(view)
    except NoData:
        known = {}
    return Control("name", "Series", "multi", view.state.name, known, placeholder, 260)


def every_control(view: View[Sampled]) -> Control:
    choices = {"day": "Daily", "week": "Weekly"}
    return Control("every", "Changes", "segments", view.state.every, choices)


def since_last_break(rows: pd.DataFrame) -> pd.DataFrame:
    """The change across months without quotes would pass for one period's, and swamp the rest."""
    if not len(gaps := np.diff(days(rows.index))):
        return rows
    breaks = np.flatnonzero(gaps > max(_BREAK_DAYS, _BREAK_USUAL_GAPS * np.median(gaps)))
    return rows.iloc[breaks.max(initial=-1) + 1 :]


def index_currency(view: View[Sampled], market: str, country: str = "") -> str:
    """That of most of the members."""
    rows = board(view)
    if len(rows):
        rows = rows[(rows["market"] == market) & ((rows["country"] == country) | (not country))]
    return str(rows["currency"].mode().iloc[0]) if len(rows) else "EUR"


def thinned(view: View[Sampled], rows: pd.DataFrame) -> pd.DataFrame:
    """Complete rows only, since the last break; if weekly, each week's last."""
    rows = since_last_break(rows.dropna().sort_index())
    weeks = pd.DatetimeIndex(rows.index).to_period("W")
    return rows[~weeks.duplicated(keep="last")] if view.state.every == "week" else rows


def country_indices(view: View[Sampled], market: str, grouping: str = "country") -> pd.DataFrame:
    """Dates by countries."""
    span = view.state.span(latest_date(view))

    def read() -> pd.DataFrame:
        lines = index_lines(view, [market], grouping, *span)
        return lines.pivot(index="date", columns="name", values="spread_bp")

    return view.cached(read, "index levels", market, grouping, span)


def _read(view: View[Sampled], key: str) -> Sample:
    state, known = view.state, options(view)
    if key not in known:
        raise NoData(f"There is no series {key} with this spread or tenor.")
    if key.startswith(_INDEX):
        _, market, country = key.split(":", 2)
        levels = country_indices(view, market, "country" if country else "all")
        spread = levels.get(country or levels.columns[0], pd.Series(dtype=float))
        currency = index_currency(view, market, country)
    else:
        rows = board(view, state.tenor, state.spread)
        rows = rows[rows["subject"] == key].head(1)
        span = state.span(latest_date(view))
        lines = instrument_lines(view, rows, *span, state.tenor, state.spread)
        # A bond whose curve changed is taken on its latest basis only.
        lines = lines[lines["name"] == lines.sort_values("date")["name"].iloc[-1]]
        spread = usable_spreads(lines.set_index("date"))
        market, currency = rows["market"].iloc[0], rows["currency"].iloc[0]
    if (spread := spread.dropna()).empty:
        raise NoData(f"{known[key]} has no quotes in this period.")
    return Sample(known[key], spread, currency, market in ("cds", "series") and spread.min() > 0)


def read_samples(view: View[Sampled], keys: Sequence[str]) -> list[Sample]:
    state = view.state
    place = (state.asof, state.span(latest_date(view)), state.tenor, state.spread)

    def read(key: str) -> Sample:
        return view.cached(lambda: _read(view, key), "sample", key, place)

    return [read(key) for key in dict.fromkeys(keys)]


def span_of(dated: Any) -> str:
    return f"{dated.index[0]:%Y-%m-%d} to {dated.index[-1]:%Y-%m-%d}"


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {number(p, 3)}"
