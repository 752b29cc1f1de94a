"""The series that the Volatility and Who leads tabs study: any instrument, or any index."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any, Literal

import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.figures import number
from dashboard.components.filters import MARKET_NAMES, Period
from dashboard.components.spread_board import board, latest_date
from dashboard.components.spread_lines import instrument_name
from dashboard.pages.spreads.choices import Measures, index_markets
from dashboard.view import NoData, View
from db.frames import each_row
from engine.analytics.volatility.samples import (
    EstimationError,
    SpreadSample,
    current_indices,
    index_currency,
    index_spreads,
    instrument_spread,
    markets_with_history,
    spread_sample,
)

_INDEX = "index:"


class Sampled(Period, Measures, frozen=True):
    name: tuple[str, ...] = ()
    every: Literal["day", "week"] = "day"


@contextmanager
def as_no_data() -> Iterator[None]:
    """Shows why a study cannot be made in place of its panel."""
    try:
        yield
    except EstimationError as error:
        raise NoData(str(error)) from error


def chosen_span(view: View[Sampled]) -> tuple[date, date]:
    return view.state.span(latest_date(view))


def index_key(market: str, country: str = "") -> str:
    return f"{_INDEX}{market}:{country}"


def with_history(view: View[Any]) -> list[str]:
    """The markets whose index is long enough to study."""
    asof = view.state.asof
    return view.cached(
        lambda: markets_with_history(view.reader, index_markets(view), asof),
        "markets with history",
        asof,
    )


def _options(view: View[Sampled]) -> dict[str, str]:
    """The default comes first."""
    long = with_history(view)
    current = current_indices(view.reader, index_markets(view), view.state.asof)
    indices = {
        index_key(market, country): f"{MARKET_NAMES[market]} index {country}".strip()
        for market, country in sorted(current, key=lambda one: (one[1] != "", one[0] not in long))
    }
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
    return Control(
        "name",
        "Series",
        "multi",
        value=view.state.name,
        options=known,
        placeholder=placeholder,
        width=260,
    )


def every_control(view: View[Sampled]) -> Control:
    choices = {"day": "Daily", "week": "Weekly"}
    return Control("every", "Changes", "segments", value=view.state.every, options=choices)


def index_levels(view: View[Sampled], market: str, grouping: str) -> pd.DataFrame:
    """Dates by groups."""
    span = chosen_span(view)

    def read() -> pd.DataFrame:
        with as_no_data():
            return index_spreads(view.reader, market, grouping, *span)

    return view.cached(read, "index levels", market, grouping, span)


@as_no_data()
def _read(view: View[Sampled], key: str) -> SpreadSample:
    state = view.state
    labels = options(view)
    if key not in labels:
        raise NoData(f"There is no series {key} with this spread or tenor.")
    if key.startswith(_INDEX):
        _, market, country = key.split(":", 2)
        levels = index_levels(view, market, "country" if country else "all")
        spread = levels.get(country or levels.columns[0], pd.Series(dtype=float))
        currency = index_currency(board(view), market, country)
    else:
        rows = board(view, state.tenor, state.spread)
        row = rows[rows["subject"] == key].head(1)
        spread = instrument_spread(view.reader, row, state.tenor, state.spread, *chosen_span(view))
        market = row["market"].iloc[0]
        currency = row["currency"].iloc[0]
    return spread_sample(labels[key], spread, market, currency)


def read_samples(view: View[Sampled], keys: Sequence[str]) -> list[SpreadSample]:
    state = view.state
    place = (state.asof, chosen_span(view), state.tenor, state.spread)

    def read(key: str) -> SpreadSample:
        return view.cached(lambda: _read(view, key), "sample", key, place)

    return [read(key) for key in dict.fromkeys(keys)]


def span_of(dated: Any) -> str:
    return f"{dated.index[0]:%Y-%m-%d} to {dated.index[-1]:%Y-%m-%d}"


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {number(p, 3)}"
