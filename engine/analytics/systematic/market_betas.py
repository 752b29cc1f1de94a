"""Each week, every name's beta to its panel's index over the trailing year."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from db.frames import DATE
from db.runs import read_changes
from db.schema.base import Versioned
from db.schema.market import ISSUERS, RATINGS, SERIES, SERIES_INFO
from db.schema.spreads import CDS_HAZARDS, MARKET_DAYS, PACKED_LEVELS
from db.schema.systematic import MARKET_BETAS
from engine.analytics.base import Analytic, Job, Partition
from engine.analytics.systematic.sample import beta_statuses
from engine.analytics.systematic.weekly import (
    DEFAULTED,
    MIN_NAMES,
    SERIES_PANEL,
    WeeklyPanel,
    index_members,
    read_weekly,
    unchanged_share,
)
from engine.market.arrays import NO_DATE, dates, days
from engine.models.systematic.exposures import first_pass
from engine.models.systematic.factors import panel_index, weekly_changes

TENOR = "5Y"
WINDOW_WEEKS = 52
MIN_WINDOW_WEEKS = 40
_REACH_DAYS = 7 * (WINDOW_WEEKS + 3)  # Over which one quote can affect a beta.


def _spans(job: Job, table: Versioned, changed: pd.DataFrame, panels: Any) -> pd.DataFrame:
    """From a week before each change, whose sampled day it may replace, to the end of its reach."""
    end = days(read_changes(job.reader, table)["last_date"]).max()
    pairs = set(zip(days(changed["first_date"]), days(changed["last_date"]), strict=True))
    reached = [np.arange(first - 7, min(last + _REACH_DAYS, end) + 1) for first, last in pairs]
    day = pd.Series(dates(np.unique(np.concatenate(reached))).astype(DATE))
    months = day.groupby(day.dt.to_period("M")).agg(first_date="min", last_date="max")
    return pd.merge(months, pd.DataFrame({"subject": sorted(panels)}), how="cross")


def _stale(job: Job) -> Sequence[pd.DataFrame]:
    stale = []
    ratings = job.changes(RATINGS)
    rerated = job.coverage(CDS_HAZARDS, ratings["subject"])
    cds = pd.concat(
        [
            job.changes(CDS_HAZARDS),
            job.coverage(CDS_HAZARDS, job.changes(ISSUERS)["subject"]),
            rerated[rerated["last_date"] >= ratings["first_date"].min()],
        ]
    )
    if len(cds):
        span = cds["first_date"].min(), cds["last_date"].max()
        quoted = job.reader.counts(CDS_HAZARDS, ["currency"], *span, tenor=TENOR)["currency"]
        stored = read_changes(job.reader, MARKET_BETAS)["subject"]
        stale.append(_spans(job, CDS_HAZARDS, cds, {*quoted, *stored} - {SERIES_PANEL}))
    series = pd.concat(
        [job.changes(SERIES), job.coverage(SERIES, job.changes(SERIES_INFO)["subject"])]
    )
    series = series[series["subject"].isin(job.reader.versions(SERIES_INFO, unit="bp")["name"])]
    if len(series):
        stale.append(_spans(job, SERIES, series, [SERIES_PANEL]))
    return stale


def _week(weekly: WeeklyPanel, week: int) -> dict[str, Any]:
    window = slice(max(week - WINDOW_WEEKS, 0), week + 1)
    columns = weekly.names_in(window)
    spread = weekly.spread[window][:, columns]
    grade = weekly.grade[week, columns]
    both = [weekly_changes(spread, in_logs=in_logs) for in_logs in (False, True)]
    has_index = len(columns) >= MIN_NAMES
    members = index_members(grade) & has_index
    fit, logs = (
        first_pass(one, panel_index(one, members)[1].T[..., None], MIN_WINDOW_WEEKS) for one in both
    )
    status = beta_statuses(fit, MIN_WINDOW_WEEKS, grade == DEFAULTED, unchanged_share(both[0]))
    results = {
        "column": columns,
        "date": dates(np.full(len(columns), weekly.day[week])),
        "weeks": fit.weeks,
        "beta": fit.beta[:, 0],
        "beta_error": fit.error[:, 0],
        "r2": fit.r2,
        "elasticity": logs.beta[:, 0],
        "status": np.where(has_index, status, "too_few_names"),
    }
    return {name: values[np.isfinite(spread[-1])] for name, values in results.items()}


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    frames = []
    for panel in part.subjects:
        # To the week's end: a later day in it would be the one that is sampled.
        span = part.first - timedelta(_REACH_DAYS), part.last + timedelta(6)
        if (weekly := read_weekly(job.reader, panel, TENOR, *span)) is None:
            continue
        wanted = np.arange(len(weekly.day))[weekly.weeks(part.first, part.last)]
        if weeks := [_week(weekly, week) for week in wanted if weekly.day[week] != NO_DATE]:
            rows = pd.DataFrame(
                {name: np.concatenate([w[name] for w in weeks]) for name in weeks[0]}
            )
            names = weekly.instruments[["issuer_id", "name"]]
            who = names.iloc[rows.pop("column")].reset_index(drop=True)
            series = who["name"] if panel == SERIES_PANEL else ""
            frames.append(rows.assign(panel=panel, issuer_id=who["issuer_id"], series=series))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


ANALYTICS = [
    Analytic(
        "Market betas",
        version=2,
        table=MARKET_BETAS,
        stale=_stale,
        compute=_compute,
        reads=(CDS_HAZARDS, PACKED_LEVELS, MARKET_DAYS),
        subject_days=300,
    )
]
