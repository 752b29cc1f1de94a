import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from db import revisions
from db.store import Store
from engine.analytics.systematic.sample import merged_classes
from tests.support.desk import Desk
from tests.support.exposure import planted_panel


def test_a_stored_beta_is_the_slope_on_the_other_sound_names(desk):
    tables, _ = planted_panel(12, 70)
    desk.load(*tables.values())
    desk.run()
    betas = desk.table("market_betas").query("issuer == 'Name 000'")
    spread = tables["cds_quotes"].pivot(index="date", columns="issuer", values="spread_bp")
    others = tables["issuers"].query("rating != 'BB'")["issuer"][1:]
    for column, levels in (("beta", spread), ("elasticity", np.log(spread))):
        changes = levels.diff()[-52:]
        slope = np.polyfit(changes[others].mean(axis=1), changes["Name 000"], 1)[0]
        assert betas[column].iloc[-1] == pytest.approx(slope, rel=1e-9)
    assert list(betas["status"]) == ["short_history"] * 40 + ["ok"] * 30


def test_an_incremental_run_equals_a_fresh_one(desk, tmp_path):
    rng, dates = np.random.default_rng(1), pd.bdate_range("2020-01-01", periods=421)
    levels = 300 + (rng.normal(size=(421, 1)) + rng.normal(size=(421, 7))).cumsum(axis=0)
    wide = pd.DataFrame(levels, dates, list("ABCDEFG")).rename_axis("date").reset_index()
    quotes = wide.melt("date", var_name="issuer", value_name="spread_bp")
    quotes = quotes.assign(tenor="5Y", currency="EUR")

    def both(rows):
        series = rows[["date"]].assign(name=rows["issuer"], value=rows["spread_bp"], unit="bp")
        return [rows, series]

    is_late = quotes["date"] == "2020-04-01"  # A Wednesday whose Tuesday stands in at first.
    steps = [
        both(quotes[(quotes["date"] <= "2021-08-03") & ~is_late]),  # Up to a Tuesday.
        both(quotes[quotes["date"] > "2021-08-03"]),
        both(quotes[is_late]),
        both(quotes[quotes["date"] == "2020-02-05"][:1].assign(spread_bp=500)),
        [pd.DataFrame({"issuer": list("ABCDEF"), "rating": "A"})],
        ["date,subject,rating\n2021-03-01,A,BB\n"],
    ]
    fresh = Desk(Store(f"sqlite:///{tmp_path}/fresh.sqlite"))
    for step in steps:
        desk.load(*step)
        desk.run()
        fresh.load(*step)
    desk.load(quotes[:60].assign(currency="GBP"))
    mistake = revisions.at(desk.store).snapshot.revision
    desk.run()
    assert "too_few_names" in set(desk.table("market_betas")["status"])
    revisions.withdraw(desk.store, mistake)
    desk.run()
    fresh.run()
    expected = fresh.table("market_betas")
    fresh.store.close()
    assert set(expected["panel"]) == {"EUR", "series"}
    assert set(expected["date"].dt.day_name()) == {"Wednesday"}
    assert_frame_equal(desk.table("market_betas"), expected)


def test_small_classes_join_a_neighbour():
    classes = pd.Series(["AAA–A", *["BBB"] * 3, "BB", "BB", "CCC", "Unrated"])
    merged = merged_classes(classes, 2)
    assert list(merged.cat.categories) == ["AAA–A, BBB, Unrated", "BB, CCC"]
    assert list(merged.value_counts()) == [5, 3]
