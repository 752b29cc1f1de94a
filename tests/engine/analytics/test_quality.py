from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from db import revisions
from engine.analytics.quotes.findings import find_oddities
from engine.analytics.quotes.held import read_held
from tests.support.paths import REAL, needs_real_files

DAYS = pd.bdate_range("2024-01-01", periods=60)


def doubts(desk, days=366):
    reader = revisions.at(desk.store)
    held = read_held(reader).assign(finding="held")
    return pd.concat([held, find_oddities(reader, reader, None, timedelta(days))])


@pytest.mark.parametrize("batch", [500, 5000])
def test_planted_faults_are_found_and_nothing_else(desk, monkeypatch, batch):
    monkeypatch.setattr("engine.analytics.quotes.findings._QUOTES_PER_BATCH", batch)
    walks = 100 * np.exp(np.random.default_rng(1).normal(0, 0.02, (60, 40)).cumsum(axis=0))
    walks[20, 0] *= 1.8
    walks[30, 1] /= 100
    walks[50:, 2] *= 100  # So does a default.
    walks[45, 3] = 0
    walks[:, 4] /= 100
    walks[25:, 5] *= 1.8  # A real widening stays.
    quotes = pd.DataFrame(walks, DAYS.rename("date")).melt(
        ignore_index=False, var_name="name", value_name="value"
    )
    desk.load(quotes.reset_index().assign(unit="bp"))
    assert sorted(doubts(desk)[["instrument", "finding", "date"]].to_numpy().tolist()) == [
        ["0", "outlying", DAYS[20]],
        ["1", "held", DAYS[30]],
        ["3", "held", DAYS[45]],
        ["4", "wrong unit?", DAYS[59]],
    ]


def test_a_curve_in_fractions_is_found_but_not_one_that_crosses_zero(desk):
    head = "date,currency,kind,tenor,rate_pct,basis\n"
    rows = [
        *("2024-01-02,USD,swap,1Y,0.048", "2024-01-02,USD,swap,10Y,0.036"),
        "2024-01-02,USD,swap,5Y,0.04",
        *("2024-01-02,JPY,swap,1Y,0.0002", "2024-01-03,JPY,swap,1Y,0.02"),
        "2024-01-02,JPY,swap,10Y,0.8",
    ]
    desk.load(head + "".join(f"{row},par\n" for row in rows))
    assert doubts(desk)["instrument"].str[:3].tolist() == ["USD"] * 3


@needs_real_files
def test_a_dead_series_that_bloomberg_carries_forward_is_stale(desk):
    desk.load(REAL / "cds-single-name" / "sovereigns_bloomberg_history.xlsx")
    desk.run()
    found = desk.panel("/data?tab=quality", "doubts")
    assert 345.25 in found.loc[found["finding"] == "stale", "value"].tolist()  # Slovenia
