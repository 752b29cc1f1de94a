"""Quotes with known jumps, and runs of only what surveillance needs."""

import numpy as np
import pandas as pd

from engine.jobs.registry import all_analytics
from engine.jobs.runner import run_pricing
from engine.market.arrays import days, floats
from engine.models.surveillance.tracks import ENTRY, Quotes, follow_whole

DAYS = pd.bdate_range(end="2025-06-11", periods=330)


def gjr_path(rng, size, stale=0.0):
    """Spreads whose log changes are GJR with t(5) errors, and each day's true deviation."""
    shocks, variance = rng.standard_t(5, size) / np.sqrt(5 / 3), 1.0
    deviation = np.empty(size)
    for t, shock in enumerate(shocks.tolist()):
        deviation[t] = variance**0.5
        variance = 0.04 + (0.88 + (0.11 if shock > 0 else 0.05) * shock**2) * variance
    spread = 100 * np.exp(np.cumsum(0.02 * deviation * shocks))
    fresh = np.where(rng.random(size) < stale, 0, np.arange(size))
    return spread[np.maximum.accumulate(fresh)], 0.02 * deviation


def as_quotes(spread):
    day = days(np.busday_offset("2000-01-03", np.arange(len(spread))))
    return Quotes(day, floats(spread), floats(spread), np.zeros(len(spread), np.int64))


def entries(spread, in_logs=True):
    return dict(
        zip(ENTRY, follow_whole(as_quotes(spread), 0, in_logs=in_logs).entries, strict=True)
    )


def calm(seed, level=100.0):
    """Moves of about 1%, of which the last ten are too small to alert."""
    steps = np.random.default_rng(seed).standard_t(5, len(DAYS)) * 0.008
    steps[-10:] = np.resize([0.002, -0.002], 10)
    return (level * np.exp(steps.cumsum())).round(3)


def series(name, values, on=DAYS):
    return pd.DataFrame({"date": on, "name": name, "value": values, "unit": "bp"})


def cds(issuer, values, on=DAYS, tenor="5Y"):
    terms = {"issuer": issuer, "tenor": tenor, "currency": "EUR"}
    return pd.DataFrame({"date": on, **terms, "spread_bp": values})


def watch(desk, *sources, progress=lambda message, fraction: None):
    """Imports, and runs surveillance with what it reads. Returns the revision."""
    if sources:
        desk.load(*sources)
    analytics = all_analytics()
    wanted = {"daily_summary"}
    for one in reversed(analytics):
        if one.name in wanted:
            wanted |= {table.name for table in one.reads}
    report = run_pricing(desk.store, progress, [one for one in analytics if one.name in wanted])
    errors = [step.error for step in report.steps if step.error]
    assert not errors, errors
    return report.revision


def alerts(desk, rule=None, revision=None):
    rows = desk.table("alerts", revision)
    return rows[rows["rule"] == rule].reset_index(drop=True) if rule else rows


def with_a_jump(desk, names=("Alpha",), others=(), make=cds):
    """History, and then a new day on which the names widen by a fifth."""
    quotes = pd.concat(make(name, calm(seed)) for seed, name in enumerate([*names, *others]))
    is_today = quotes["date"] == DAYS[-1]
    watch(desk, quotes[~is_today])
    today = quotes[is_today]
    column = "spread_bp" if make is cds else "value"
    jump = np.where(np.arange(len(today)) < len(names), 1.2, 1)
    return watch(desk, today.assign(**{column: (today[column] * jump).round(3)}))
