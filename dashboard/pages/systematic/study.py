"""The market-exposure tabs' state and controls, and the cached steps of the study behind them."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, Literal, TypeVar

import pandas as pd

from dashboard.components.controls import Control, as_options
from dashboard.state import Day, State, Tenor
from dashboard.view import NoData, View, issuer_link
from db.runs import read_changes
from db.schema.spreads import CDS_HAZARDS
from db.schema.systematic import MARKET_BETAS
from engine.analytics.spreads.relative_value import CDS_TENORS
from engine.analytics.systematic.betas import KINDS, Betas, fit_betas
from engine.analytics.systematic.cross_section import CrossSection, explain_spreads, read_metrics
from engine.analytics.systematic.sample import Choices, Sample, rank_names, take_sample
from engine.analytics.systematic.sources import Sources, read_sources
from engine.analytics.systematic.weekly import SERIES_PANEL, Weekly, read_weekly
from engine.models.systematic.premia import Unidentified

_T = TypeVar("_T")
_MONTH = timedelta(31)
Option = Literal["returns", "size", "component", "orthogonal", "no_rolls", "complete", "no_sectors"]
OPTIONS = {
    "returns": "Equity return factors",
    "size": "Size and leverage",
    "component": "Residual component",
    "orthogonal": "Orthogonal factors",
    "no_rolls": "Without roll weeks",
    "complete": "Complete histories only",
    "no_sectors": "Without sectors",
}
FACTOR_NAMES = {key: kind.label for key, kind in KINDS.items()}


class Study(State, frozen=True):
    panel: str | None = None
    tenor: Tenor = "5Y"
    since: Day | None = None
    split: Day | None = None
    until: Day | None = None
    part: Literal["before", "after"] = "after"
    scale: Literal["levels", "logs"] = "levels"
    index: str | None = None
    volatility: str | None = None
    rates: str | None = None
    without: tuple[str, ...] = ()
    skip: tuple[str, ...] = ()
    option: tuple[Option, ...] = ()
    factor: Literal["market", "volatility", "rate", "slope", "correlation"] = "market"

    @property
    def periods(self) -> dict[str, Choices]:
        sources = (self.index or None, self.volatility or None, self.rates or None)
        rest = (self.scale == "logs", *sources, self.without, self.skip, self.option)
        whole = Choices(self.since, self.until, *rest)
        if self.split is None:
            return {"Whole period": whole}
        return {
            "Before": replace(whole, last=min(self.split, self.until or date.max)),
            "After": replace(whole, first=max(self.split + timedelta(1), self.since or date.min)),
        }

    @property
    def choices(self) -> Choices:
        """Of the period that is shown where there is room for only one."""
        return self.periods[self.part.title() if self.split else "Whole period"]


def panels(view: View[Study]) -> dict[str, str]:
    """The largest first."""

    def find() -> list[str]:
        reader, sizes = view.reader, {}
        for key in sorted(set(read_changes(reader, MARKET_BETAS)["subject"])):
            if last := view.last_date(MARKET_BETAS, panel=key):
                lately = reader.rows(MARKET_BETAS, ["date"], last - _MONTH, last, panel=key)
                sizes[key] = lately["date"].value_counts().max()
        found = sorted(sizes, key=lambda key: -sizes[key])
        if day := view.last_market_date(["cds"], CDS_HAZARDS):  # Some may have no five-year quotes.
            found += sorted(set(view.reader.rows(CDS_HAZARDS, ["currency"], day, day)["currency"]))
        return found

    found = view.cached(find, "beta panels", view.state.asof)
    return {key: "Spread series" if key == SERIES_PANEL else f"CDS in {key}" for key in found}


def panel(view: View[Study]) -> str:
    return view.state.panel or next(iter(panels(view)), SERIES_PANEL)


def _cached(view: View[Study], compute: Callable[[], _T], *key: object) -> _T:
    try:
        return view.cached(compute, "exposure", panel(view), view.state.tenor, view.state.asof, key)
    except Unidentified as error:
        raise NoData(str(error)) from error


def stored(view: View[Study]) -> tuple[Weekly, Sources]:
    def read() -> tuple[Weekly, Sources] | None:
        weekly = read_weekly(view.reader, panel(view), view.state.tenor, None, view.state.asof)
        return (weekly, read_sources(view.reader, panel(view), weekly.day)) if weekly else None

    if (found := _cached(view, read, "weekly")) is None:
        what = (
            f"weekly histories of senior {view.state.tenor} CDS, or of series in bp, in this panel"
        )
        raise view.nothing(what, "cds_quotes", "series")
    return found


def sample(view: View[Study], choices: Choices | None = None) -> Sample:
    chosen = choices or view.state.choices
    return _cached(view, lambda: take_sample(*stored(view), chosen), "sample", chosen)


def ranking(view: View[Study]) -> pd.DataFrame:
    return _cached(view, lambda: rank_names(sample(view)), "ranking", view.state.choices)


def betas(view: View[Study], choices: Choices | None = None) -> Betas:
    chosen = choices or view.state.choices
    return _cached(view, lambda: fit_betas(sample(view, chosen), stored(view)[1]), "betas", chosen)


def cross_section(view: View[Study], choices: Choices | None = None) -> CrossSection:
    def explain() -> CrossSection:
        fitted = betas(view, choices)
        return explain_spreads(fitted, read_metrics(view.reader, fitted.sample))

    return _cached(view, explain, "cross-section", choices or view.state.choices)


def by_period(view: View[Study], table: Callable[[Choices], pd.DataFrame]) -> pd.DataFrame:
    frames = {}
    for label, choices in view.state.periods.items():
        try:
            frames[label] = table(choices)
        except NoData as empty:
            if view.state.split is None:
                raise
            raise NoData(f"{label} the split: {empty}", *empty.tables) from empty
    return pd.concat(frames, names=["period", None]).reset_index(level=0).reset_index(drop=True)


def factor_index(view: View[Study], fitted: Betas) -> int:
    """Of the factor that the Factor control names."""
    keys = [factor.key for factor in fitted.factors]
    if view.state.factor not in keys:
        missing = next(factor for factor in fitted.missing if factor.key == view.state.factor)
        raise NoData(f"The factor {missing.kind.label} is missing. {missing.source}.")
    return keys.index(view.state.factor)


def with_links(view: View[Study], names: pd.DataFrame) -> pd.DataFrame:
    """To each issuer's betas, under the same choices. A series has no page."""
    kept = view.state.model_dump(include=set(Study.model_fields), exclude_defaults=True)
    kept |= {"tab": "betas", "panel": panel(view)}
    links: Any = [issuer_link(issuer, **kept) if issuer else None for issuer in names["issuer_id"]]
    return names.drop(columns="issuer_id").assign(_href=links)


def study_controls(view: View[Study], *names: str) -> list[Control]:
    state = view.state
    try:
        weekly, sources = stored(view)
        everyone = sorted(set(weekly.instruments["name"]))
    except NoData:
        everyone, sources = [], Sources({}, {}, {}, {}, {})

    def day(name: str, label: str) -> Control:
        return Control(name, label, "text", getattr(state, name), {}, "YYYY-MM-DD", 100)

    def source(name: str, label: str, candidates: Any, otherwise: str) -> Control:
        value = getattr(state, name) or None
        return Control(name, label, "optional", value, as_options(candidates), otherwise, 125)

    controls = [
        Control("panel", "Names", "select", panel(view), panels(view) or _NO_PANEL, width=122),
        Control("tenor", "CDS tenor", "select", state.tenor, as_options(CDS_TENORS), width=72),
        *(day("since", "From"), day("split", "Split after"), day("until", "To")),
        Control("part", "Show", "segments", state.part, {"before": "Before", "after": "After"}),
        Control("scale", "Spreads in", "segments", state.scale, {"levels": "bp", "logs": "Logs"}),
        Control("factor", "Factor", "select", state.factor, FACTOR_NAMES, width=110),
        source("index", "Market", sources.indices, "The panel"),
        source("volatility", "Volatility", sources.volatilities, "Automatic"),
        source("rates", "Rates", sources.rates, "Automatic"),
        Control("without", "Without factors", "multi", state.without, FACTOR_NAMES, "None", 110),
        Control("skip", "Without names", "multi", state.skip, as_options(everyone), "None", 110),
        Control("option", "Options", "multi", state.option, OPTIONS, "None", 110),
    ]
    hidden = {"part": state.split is None, "tenor": panel(view) == SERIES_PANEL}
    return [c for c in controls if c.name in names and not hidden.get(c.name)]


_NO_PANEL = {SERIES_PANEL: "Spread series"}
PERIOD_CONTROLS = ("panel", "since", "until", "part", "scale")
EVERY_CONTROL = tuple(name for name in Study.model_fields if name != "factor")
