"""The market-exposure tabs' state and controls, and the cached steps of the study behind them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, Literal, TypeVar

import pandas as pd

from dashboard.components.controls import Control, as_options
from dashboard.state import Day, State, Tenor
from dashboard.view import NoData, View, issuer_link
from engine.analytics.spreads.relative_value import CDS_TENORS
from engine.analytics.systematic.betas import Betas, fit_betas
from engine.analytics.systematic.cross_section import CrossSection, explain_spreads
from engine.analytics.systematic.errors import NotEstimable
from engine.analytics.systematic.factors import FACTOR_KINDS
from engine.analytics.systematic.ranking import rank_names
from engine.analytics.systematic.sample import Specification, SpreadSample, take_sample
from engine.analytics.systematic.sources import FactorSources, read_sources
from engine.analytics.systematic.stored_betas import available_panels
from engine.analytics.systematic.weekly import SERIES_PANEL, WeeklyPanel, read_weekly

_T = TypeVar("_T")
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
FACTOR_NAMES = {key: kind.label for key, kind in FACTOR_KINDS.items()}


class ExposureState(State, frozen=True):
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
    def periods(self) -> dict[str, Specification]:
        whole = Specification(
            first=self.since,
            last=self.until,
            in_logs=self.scale == "logs",
            index=self.index or None,
            volatility=self.volatility or None,
            rates=self.rates or None,
            without=self.without,
            skipped=self.skip,
            options=self.option,
        )
        if self.split is None:
            return {"Whole period": whole}
        return {
            "Before": replace(whole, last=min(self.split, self.until or date.max)),
            "After": replace(whole, first=max(self.split + timedelta(1), self.since or date.min)),
        }

    @property
    def spec(self) -> Specification:
        """Of the period that is shown where there is room for only one."""
        return self.periods[self.part.title() if self.split else "Whole period"]

    @property
    def last_day(self) -> date | None:
        return min(filter(None, (self.until, self.asof)), default=None)

    @property
    def spread_unit(self) -> str:
        """Of premia, and of the parts of a spread."""
        return "log points × 100" if self.scale == "logs" else "bp"


def panels(view: View[ExposureState]) -> dict[str, str]:
    """The largest first."""
    asof = view.state.asof
    found = view.cached(lambda: available_panels(view.reader, asof), "beta panels", asof)
    return {key: "Spread series" if key == SERIES_PANEL else f"CDS in {key}" for key in found}


def panel(view: View[ExposureState]) -> str:
    return view.state.panel or next(iter(panels(view)), SERIES_PANEL)


@contextmanager
def not_estimable_as_no_data() -> Iterator[None]:
    try:
        yield
    except NotEstimable as error:
        raise NoData(str(error)) from error


def _cached(view: View[ExposureState], compute: Callable[[], _T], *key: object) -> _T:
    with not_estimable_as_no_data():
        return view.cached(compute, "exposure", panel(view), view.state.tenor, view.state.asof, key)


def weekly_data(view: View[ExposureState]) -> tuple[WeeklyPanel, FactorSources]:
    def read() -> tuple[WeeklyPanel, FactorSources] | None:
        weekly = read_weekly(view.reader, panel(view), view.state.tenor, None, view.state.asof)
        return (weekly, read_sources(view.reader, panel(view), weekly.day)) if weekly else None

    found = _cached(view, read, "weekly")
    if found is None:
        what = (
            f"weekly histories of senior {view.state.tenor} CDS, or of series in bp, in this panel"
        )
        raise view.nothing(what, "cds_quotes", "series")
    return found


def sample(view: View[ExposureState], spec: Specification | None = None) -> SpreadSample:
    chosen = spec or view.state.spec
    return _cached(view, lambda: take_sample(*weekly_data(view), chosen), "sample", chosen)


def ranking(view: View[ExposureState]) -> pd.DataFrame:
    return _cached(view, lambda: rank_names(sample(view)), "ranking", view.state.spec)


def betas(view: View[ExposureState], spec: Specification | None = None) -> Betas:
    chosen = spec or view.state.spec
    return _cached(
        view, lambda: fit_betas(sample(view, chosen), weekly_data(view)[1]), "betas", chosen
    )


def cross_section(view: View[ExposureState], spec: Specification | None = None) -> CrossSection:
    chosen = spec or view.state.spec
    return _cached(
        view, lambda: explain_spreads(view.reader, betas(view, chosen)), "cross-section", chosen
    )


def by_period(
    view: View[ExposureState], table: Callable[[Specification], pd.DataFrame]
) -> pd.DataFrame:
    """The table of each period, one below the other."""
    frames = {}
    for label, spec in view.state.periods.items():
        try:
            with not_estimable_as_no_data():
                frames[label] = table(spec)
        except NoData as empty:
            if view.state.split is None:
                raise
            raise NoData(f"{label} the split: {empty}", *empty.tables) from empty
    return pd.concat(frames, names=["period", None]).reset_index(level=0).reset_index(drop=True)


def with_links(view: View[ExposureState], names: pd.DataFrame) -> pd.DataFrame:
    """To each issuer's betas, under the same choices. A series has no page."""
    kept = view.state.model_dump(include=set(ExposureState.model_fields), exclude_defaults=True)
    kept |= {"tab": "betas", "panel": panel(view)}
    links: Any = [issuer_link(issuer, **kept) if issuer else None for issuer in names["issuer_id"]]
    return names.drop(columns="issuer_id").assign(_href=links)


def study_controls(view: View[ExposureState], *names: str) -> list[Control]:
    state = view.state
    try:
        weekly, sources = weekly_data(view)
        everyone = sorted(set(weekly.instruments["name"]))
    except NoData:
        everyone = []
        sources = FactorSources(indices={}, volatilities={}, rates={}, markets={}, returns={})

    def day(name: str, label: str) -> Control:
        return Control(
            name, label, "text", getattr(state, name), placeholder="YYYY-MM-DD", width=100
        )

    def source(name: str, label: str, candidates: Any, otherwise: str) -> Control:
        value = getattr(state, name) or None
        return Control(
            name,
            label,
            "optional",
            value,
            options=as_options(candidates),
            placeholder=otherwise,
            width=125,
        )

    controls = [
        Control(
            "panel",
            "Names",
            "select",
            value=panel(view),
            options=panels(view) or _NO_PANEL,
            width=122,
        ),
        Control(
            "tenor",
            "CDS tenor",
            "select",
            value=state.tenor,
            options=as_options(CDS_TENORS),
            width=72,
        ),
        day("since", "From"),
        day("split", "Split after"),
        day("until", "To"),
        Control(
            "part",
            "Show",
            "segments",
            value=state.part,
            options={"before": "Before", "after": "After"},
        ),
        Control(
            "scale",
            "Spreads in",
            "segments",
            value=state.scale,
            options={"levels": "bp", "logs": "Logs"},
        ),
        Control("factor", "Factor", "select", value=state.factor, options=FACTOR_NAMES, width=110),
        source("index", "Market", sources.indices, "The panel"),
        source("volatility", "Volatility", sources.volatilities, "Automatic"),
        source("rates", "Rates", sources.rates, "Automatic"),
        Control(
            "without",
            "Without factors",
            "multi",
            value=state.without,
            options=FACTOR_NAMES,
            placeholder="None",
            width=110,
        ),
        Control(
            "skip",
            "Without names",
            "multi",
            value=state.skip,
            options=as_options(everyone),
            placeholder="None",
            width=110,
        ),
        Control(
            "option",
            "Options",
            "multi",
            value=state.option,
            options=OPTIONS,
            placeholder="None",
            width=110,
        ),
    ]
    hidden = {"part": state.split is None, "tenor": panel(view) == SERIES_PANEL}
    return [c for c in controls if c.name in names and not hidden.get(c.name)]


_NO_PANEL = {SERIES_PANEL: "Spread series"}
PERIOD_CONTROLS = ("panel", "since", "until", "part", "scale")
EVERY_CONTROL = tuple(name for name in ExposureState.model_fields if name != "factor")
