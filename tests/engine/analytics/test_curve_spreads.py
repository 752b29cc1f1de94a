import math

import pandas as pd
import pytest

from dashboard.view import NoData
from db import revisions
from db.store import Store
from engine.analytics.assumptions import change_assumption
from tests.support.desk import Desk


def curve(day, kind, rates, name="Bundesbank", basis="zero_annual"):
    head = {"date": day, "currency": "EUR", "kind": kind, "name": name, "basis": basis}
    return pd.DataFrame({"tenor": list(rates), "rate_pct": list(rates.values())} | head)


BUND, PFANDBRIEF = {"2Y": 2.0, "5Y": 2.4, "10Y": 2.8}, {"2Y": 2.3, "5Y": 2.9, "10Y": 3.4}


def both(day, pfandbrief=PFANDBRIEF):
    return pd.concat([curve(day, "government", BUND), curve(day, "covered", pfandbrief)])


def test_hazards_reprice_the_covered_zero_bonds(desk):
    desk.load(both("2025-06-06"))
    desk.run()
    integral, before = 0.0, 0.0
    for row in desk.table("curve_spreads").itertuples():
        riskless, risky = ((1 + r[row.tenor] / 100) ** -row.years for r in (BUND, PFANDBRIEF))
        integral += row.forward_hazard_pct / 100 * (row.years - before)
        before = row.years
        assert riskless * math.exp(-0.12 * integral) == pytest.approx(risky, abs=1e-13)
        assert row.hazard_pct / 100 * row.years == pytest.approx(integral)
        assert row.default_probability_pct == pytest.approx(100 * (1 - math.exp(-integral)))
        assert row.status == "ok"
    assert before == pytest.approx(10, abs=0.02)


def test_the_same_curve_under_two_compoundings_has_no_spread(desk):
    continuous = {tenor: 100 * math.log1p(rate / 100) for tenor, rate in BUND.items()}
    desk.load(
        curve("2025-06-06", "covered", BUND),
        curve("2025-06-06", "government", continuous, "ECB AAA", "zero_continuous"),
    )
    desk.run()
    assert desk.table("curve_spreads")["spread_bp"].tolist() == pytest.approx([0] * 3, abs=1e-9)


def test_the_reference_is_of_the_same_day_and_source_and_doubts_are_named(desk):
    desk.load(
        curve("2025-06-05", "government", {"5Y": 1.0}, "Another"),
        both("2025-06-05", {"2Y": 1.9, "5Y": 3.9, "10Y": 2.9, "15Y": 3.5}),
        curve("2025-06-06", "covered", {"5Y": 2.9}),
    )
    desk.run()
    rows = desk.table("curve_spreads")
    assert rows["status"].tolist() == [
        *("negative_hazard", "ok", "negative_forward", "extrapolated", "no_same_day_curve")
    ]
    assert rows["curve_name"].tolist()[:4] == ["Bundesbank"] * 4
    assert rows["spread_bp"].isna().tolist() == [False] * 4 + [True]


def test_an_incremental_run_equals_a_fresh_one(desk, tmp_path):
    fresh = Desk(Store(f"sqlite:///{tmp_path}/fresh.sqlite"))
    files = [both("2025-05-30"), both("2025-06-02"), curve("2025-05-30", "government", {"5Y": 2.5})]
    for file in files:
        desk.load(file)
        desk.run()
        fresh.load(file)
    mistake = desk.load(both("2025-08-01"))
    desk.run()
    revisions.withdraw(desk.store, mistake.revision)
    for one in (desk, fresh):
        one.run()
    pd.testing.assert_frame_equal(desk.table("curve_spreads"), fresh.table("curve_spreads"))
    fresh.store.close()


def test_the_heatmap_at_a_chosen_recovery_is_what_that_setting_would_store(desk):
    desk.load(both("2025-06-04"), both("2025-06-06", PFANDBRIEF | {"5Y": 3.0}))
    desk.run()
    url = "/hazards?tab=covered&measure=forward"
    what_if = desk.panel(f"{url}&recovery=60", "curve-hazards")
    assert what_if["value"].isna().tolist() == [False, True, False] * 3
    change_assumption(desk.store, "covered_recovery_pct", "60")
    desk.run()
    pd.testing.assert_frame_equal(what_if, desk.panel(url, "curve-hazards"))


def test_the_pfandbrief_curve_is_on_the_monitor(desk):
    desk.load(both("2025-05-30"), both("2025-06-06", PFANDBRIEF | {"5Y": 3.0}))
    desk.run()
    week = 1e4 * math.log(1.03 / 1.029)
    points = desk.panel("/spreads?tab=covered", "curve-points")
    assert points["change_week_bp"].tolist() == pytest.approx([0, week, 0], abs=1e-3)
    rows = desk.panel("/spreads", "monitor").set_index("detail")
    assert set(rows["name"]) == {"Pfandbrief curve"}
    assert rows.loc["5Y", "change_1w_bp"] == pytest.approx(week)
    assert desk.panel("/spreads", "past-year")["name"].nunique() == 3
    assert len(desk.panel("/spreads?tab=history", "latest")) == 3
    hazard = 100 * math.log(1.03 / 1.024) / 0.12
    assert rows.loc["5Y", "hazard_pct"] == pytest.approx(hazard)
    assert f"{hazard:.2f}%" in desk.panel("/spreads?segment=curve", "headline")["note"].iloc[0]
    with pytest.raises(NoData, match="Covered curve tab"):
        desk.panel("/hazards", "ranking")
