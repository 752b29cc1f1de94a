"""One period of a panel: its names, their weekly changes and their rating classes."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from engine.analytics.flags import first_flag
from engine.analytics.issuers import GRADE_NAMES, UNKNOWN
from engine.analytics.systematic.errors import NotEstimable
from engine.analytics.systematic.sources import FactorSources
from engine.analytics.systematic.weekly import (
    DEFAULTED,
    MIN_NAMES,
    WeeklyPanel,
    index_members,
    unchanged_share,
)
from engine.market.arrays import NO_DATE, Bools, Floats, Ints, dates, days
from engine.models.systematic.exposures import LEAST_WEEKS, Exposures, first_pass
from engine.models.systematic.factors import known_mean, panel_index, weekly_changes

RATING_CLASSES = ("AAA–A", "BBB", "BB", "B", "CCC", "Unrated")
STALE_SHARE = 0.25  # Of weeks without a change.
_CLASS_OF_GRADE = np.array(RATING_CLASSES, object)[[0, 0, 0, 1, 2, 3, 4, 4, 5]]


@dataclass(frozen=True)
class Specification:
    """What is regressed on what. A source that is None is chosen by its coverage."""

    first: date | None = None
    last: date | None = None
    in_logs: bool = False
    index: str | None = None  # None for the panel's own.
    volatility: str | None = None
    rates: str | None = None
    without: tuple[str, ...] = ()  # Factors.
    skipped: tuple[str, ...] = ()  # Names.
    options: tuple[str, ...] = ()

    @property
    def premium_scale(self) -> float:
        """Premia and parts of spreads are given in bp, or in log points times 100."""
        return 100.0 if self.in_logs else 1.0


@dataclass(frozen=True)
class SpreadSample:
    spec: Specification
    weeks: slice  # Of the panel.
    day: Ints
    names: pd.DataFrame
    changes: Floats
    market: Floats  # The index's changes.
    market_source: str
    roll_weeks: int
    # Mean changes in bp over the whole panel, for trailing factors: the members', each sector's.
    credit_history: Floats
    sector_histories: list[Floats]
    is_member: Bools

    @property
    def own_market(self) -> Floats:
        """Weeks by names: the index's changes as each name is regressed on them."""
        if self.spec.index is None:
            return panel_index(self.changes, self.is_member)[1]
        return np.broadcast_to(self.market[:, None], self.changes.shape)

    @property
    def span(self) -> str:
        return f"{dates(self.day[0])} to {dates(self.day[-1])}"


def _is_roll_week(day: Ints) -> Bools:
    """The weeks over which indices move to a new series: 20 March and 20 September."""
    years = np.unique(dates(day[day != NO_DATE]).astype("datetime64[Y]"))
    rolls = days([f"{year}-{month}-20" for year in years for month in ("03", "09")])
    passed = np.searchsorted(days(np.busday_offset(dates(rolls), 0, "forward")), day, "right")
    return np.append(False, (np.diff(passed) > 0) & (day[:-1] != NO_DATE))


def take_sample(weekly: WeeklyPanel, sources: FactorSources, spec: Specification) -> SpreadSample:
    """The chosen period and names, with the changes of their market index."""
    weeks = weekly.weeks(spec.first, spec.last)
    day = weekly.day[weeks]
    columns = weekly.names_in(weeks)
    if len(day) <= LEAST_WEEKS:
        raise NotEstimable(
            f"Too short a history: the period has {max(len(day) - 1, 0)} weekly changes, and a "
            f"beta needs {LEAST_WEEKS}."
        )
    is_kept = ~weekly.instruments["name"].isin(spec.skipped).to_numpy()
    if "complete" in spec.options:
        # A day on which most names are missing is a hole in the file, and no name's own gap.
        is_quoted = np.isfinite(weekly.spread[weeks])
        is_kept &= is_quoted[is_quoted[:, columns].mean(axis=1) > 0.5].all(axis=0)
    columns = columns[is_kept[columns]]
    if len(columns) < (1 if spec.index else MIN_NAMES):
        raise NotEstimable(
            f"Too few names: the period has {len(columns)}, and an index of the panel needs "
            f"{MIN_NAMES}. Import more, or choose a quoted index as the market."
        )
    spread = weekly.spread[weeks][:, columns]
    grade = weekly.grade[weeks][-1, columns]
    changes = weekly_changes(spread, in_logs=spec.in_logs)
    is_member = index_members(grade)
    is_roll = _is_roll_week(day)
    if "no_rolls" in spec.options:
        changes[is_roll] = np.nan
    if spec.index is None:
        market = panel_index(changes, is_member)[0]
        is_sound = np.isin(_CLASS_OF_GRADE[grade[is_member]], RATING_CLASSES[:2]).all()
        kind = "investment-grade names" if is_sound else "names"
        source = f"Mean of {is_member.sum()} {kind}, without the name itself"
    elif spec.index in sources.indices:
        market = weekly_changes(sources.indices[spec.index][weeks], in_logs=spec.in_logs)
        source = spec.index
    else:
        raise NotEstimable(f"The store has no index called {spec.index}.")
    names = weekly.instruments.iloc[columns][["name", "issuer_id", "sector", "clause"]].assign(
        rating=GRADE_NAMES[grade],
        rating_class=_CLASS_OF_GRADE[grade],
        mean_bp=known_mean(spread, 0),
        unchanged_share=unchanged_share(changes),
    )
    history = weekly_changes(weekly.spread[:, columns])
    sector = names["sector"].to_numpy()
    return SpreadSample(
        spec=spec,
        weeks=weeks,
        day=day,
        names=names.reset_index(drop=True),
        changes=changes,
        market=market,
        market_source=source,
        roll_weeks=int(is_roll.sum()),
        credit_history=known_mean(history[:, is_member], 1),
        sector_histories=[
            known_mean(history[:, sector == one], 1) for one in sorted({*sector} - {UNKNOWN})
        ],
        is_member=is_member,
    )


def beta_statuses(fit: Exposures, min_weeks: int, is_defaulted: Any, unchanged: Any) -> Any:
    """For each name, the first reason to distrust its beta, or "ok"."""
    flags = {
        "short_history": fit.weeks < min_weeks,
        "collinear_factors": np.isnan(fit.beta[:, 0]),
        "defaulted": np.asarray(is_defaulted),
        "stale_history": np.asarray(unchanged) > STALE_SHARE,
    }
    return first_flag(flags, "ok")


def fit_names(sample: SpreadSample, factors: Floats) -> tuple[Exposures, pd.DataFrame]:
    """Every name stays, with a status; but if none has a beta, there is only an explanation."""
    fit = first_pass(sample.changes, factors)
    names = sample.names
    if fit.weeks.max() < LEAST_WEEKS:
        raise NotEstimable(
            f"Too short a history: no name shares more than {fit.weeks.max()} weekly changes with "
            f"the factors, and a beta needs {LEAST_WEEKS}."
        )
    if np.isnan(fit.beta).all():
        raise NotEstimable(
            "The factors are collinear, or one never changes, so their betas cannot be told "
            "apart. Leave one out, or choose another source for it."
        )
    is_defaulted = names["rating"] == GRADE_NAMES[DEFAULTED]
    status = beta_statuses(fit, LEAST_WEEKS, is_defaulted, names["unchanged_share"])
    return fit, names.assign(weeks=fit.weeks, r2=fit.r2, status=status)


def merged_classes(classes: "pd.Series[Any]", min_size: int) -> "pd.Series[Any]":
    """Best first. A small class joins the one above it, and a few unrated join the largest."""
    each = np.asarray(classes).tolist()
    counts = Counter(each)
    groups = [[name] for name in RATING_CLASSES if name in counts]
    while len(groups) > 1:
        sizes = [sum(counts[name] for name in group) for group in groups]
        if min(sizes) >= min_size:
            break
        small = max(index for index, size in enumerate(sizes) if size < min_size)
        if groups[small] == [RATING_CLASSES[-1]]:
            groups[int(np.argmax(sizes[:-1]))] += groups[small]
        else:
            groups[small - 1 if small else 1] += groups[small]
        del groups[small]
    labels = pd.Index([", ".join(sorted(group, key=RATING_CLASSES.index)) for group in groups])
    code = {name: number for number, group in enumerate(groups) for name in group}
    merged = pd.Categorical.from_codes([code[name] for name in each], labels)
    return pd.Series(merged, classes.index, name=classes.name)
