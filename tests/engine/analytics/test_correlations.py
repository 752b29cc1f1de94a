import io

import numpy as np
import pandas as pd
import pytest

from db.store import Store
from engine.analytics.tranches.tranche_market import known_count
from engine.models.tranches.pools import equal_pool
from tests.support.desk import Desk
from tests.support.paths import REFERENCE, SAMPLES
from tests.support.tranches import load_real_itraxx, reference

HEAD = "date,index,currency,maturity,index_bp,attach_pct,detach_pct,upfront_pct,running_bp\n"


def test_stored_correlations_match_the_reference(desk):
    load_real_itraxx(desk)
    desk.run()
    found, expected = desk.table("correlations"), reference("implied_correlations")
    columns = ["base", "compound_1", "compound_2"]
    np.testing.assert_allclose(found[columns], expected[columns], atol=1e-5)
    np.testing.assert_allclose(found["delta"], expected["delta"], rtol=1e-4)
    assert set(found["status"]) == {"ok"}
    assert found.groupby("date")["warning"].count().min() > 0
    first = found.iloc[0]
    assert first["default_probability_pct"] == pytest.approx(-100 * np.expm1(-5 * 0.003818992))
    assert (first["names"], first["recovery_pct"]) == (125, 40)


def test_each_failure_keeps_its_row_and_names_its_cause(desk):
    load_real_itraxx(desk)
    desk.load(
        HEAD + "2008-03-18,iTraxx Europe,EUR,2012-12-20,133.25,22,50,0,40\n"
        "2008-03-18,iTraxx Europe,EUR,2012-12-20,133.25,50,100,0,10\n"
        "2008-03-18,Old,EUR,2007-12-20,50,0,3,30,500\n"
        "2008-03-18,Holed,EUR,2012-12-20,50,3,6,0,200\n"
        "2008-03-18,Dollar,USD,2012-12-20,50,0,3,30,500\n"
        "2008-03-18,Upside,EUR,2012-12-20,50,0,3,0,600\n"
        "2008-03-18,Upside,EUR,2012-12-20,50,3,6,0,610\n"
    )
    desk.run()
    rows = (
        desk.table("correlations")
        .query("'2008-03-17' < date < '2008-03-19'")
        .set_index(["index", "attach_pct"])
    )
    senior = rows.loc["iTraxx Europe", 22]
    assert (senior["status"], np.isnan(senior["base"])) == ("unreachable", True)
    assert 40 < senior["base_lowest"] < senior["base_highest"]
    assert 0.7 < senior["base_stochastic"] < 1
    keys = [("iTraxx Europe", 50), ("Old", 0), ("Holed", 3), ("Dollar", 0)]
    assert rows.loc[keys, "status"].tolist() == [
        "uncalibrated_below",
        "expired",
        "gap_below",
        "assumed_curve",
    ]
    assert rows.loc[("Holed", 3), "compound_1"] > 0
    assert "pays more than the junior 0–3%" in rows.loc[("Upside", 3), "warning"]
    notes = desk.panel("/correlation?index=iTraxx+Europe&asof=2008-03-18", "tranche-notes")
    assert f"The range is {senior['base_lowest']:.2f} to" in " ".join(notes["value"])
    assert not any(text.startswith(item) for item, text in notes.to_numpy())


def test_defaults_shrink_the_pool_from_their_date(desk):
    members = pd.DataFrame({"index": "X", "issuer": [f"Name {i}" for i in range(125)]})
    members.loc[:1, ["default_date", "recovery_pct"]] = "2025-06-11", 25
    rows = [
        f"2025-06-{d},X,EUR,2030-06-20,55,{k},100\n" for d in (10, 11) for k in ("0,1,60", "1,3,40")
    ]
    desk.load(members, HEAD + "".join(rows))
    desk.run()
    found = desk.table("correlations")
    assert found["names"].tolist() == [125, 125, 123, 123]
    assert found["notional_factor"].tolist() == pytest.approx([1, 1, 0, 0.9])
    assert found["status"][2] == "exhausted"
    left = found.iloc[3]
    pool = equal_pool(123, 0.4, [left["default_probability_pct"] / 100])
    loss = pool.tranche_loss(0, 0.018 / 0.984, left["base"])[0]
    assert left["expected_loss_pct"] == pytest.approx(100 * loss)


def pool_quotes(spreads, date="2025-06-11"):
    names = [f"Name {i}" for i in range(len(spreads))]
    terms = {"date": date, "tenor": "5Y", "currency": "EUR"}
    return pd.DataFrame({"issuer": names, "spread_bp": spreads} | terms)


def test_members_spreads_give_the_basis_and_an_incremental_run_equals_a_fresh_one(desk, tmp_path):
    members = pool_quotes([1] * 40)[["issuer"]].assign(index="Sample Europe")
    curve = "date,currency,kind,tenor,rate_pct,basis\n2025-06-09,EUR,swap,5Y,3,zero_annual\n"
    corrected = HEAD + "2025-06-11,Sample Europe,EUR,2030-06-20,55.5,3,6,7,100\n"
    steps = [SAMPLES / "tranches_long.csv", members, pool_quotes([50] * 40), curve, corrected]
    steps.append(pool_quotes([20, 200]))
    history = []
    for step in steps:
        desk.load(step)
        desk.run()
        history.append(desk.table("correlations"))
    flat, equal = history[1:3]
    assert equal["basis_bp"].tolist() == pytest.approx([5.5] * 4, abs=0.05)
    np.testing.assert_allclose(equal["base"], flat["base"], atol=1e-6)
    assert (equal["delta"] @ (equal["detach_pct"] - equal["attach_pct"])) == pytest.approx(100)
    assert (
        history[-1]["base"][0] > history[-2]["base"][0]
    )  # Dispersion raises equity's correlation.
    fresh = Desk(Store(f"sqlite:///{tmp_path}/fresh.sqlite"))
    for step in steps:
        fresh.load(step)
    fresh.run()
    pd.testing.assert_frame_equal(fresh.table("correlations"), history[-1])
    fresh.store.close()


def test_known_counts():
    names = ("iTraxx Crossover 44", "CDX.NA.HY", "CDX_HY42", "Healthy Names", "iTraxx Europe")
    assert [known_count(name) for name in names] == [75, 100, 100, 125, 125]


def test_the_calculator_reproduces_the_reference_file(desk):
    done = desk.command("calc", "tranche-loss", REFERENCE / "tranche_expected_loss.csv")
    found, expected = pd.read_csv(io.StringIO(done.stdout)), reference("expected_loss")
    is_equal = expected["pool"] != "test_pool"  # Which has no single default probability.
    assert found["status"].tolist() == np.where(is_equal, "ok", "bad_input").tolist()
    np.testing.assert_allclose(
        found["expected_loss"][is_equal], expected["expected_loss"][is_equal], atol=1e-7
    )


def test_one_stray_tranche_does_not_set_the_pages_day(desk):
    load_real_itraxx(desk)
    desk.run()
    before = desk.panel("/correlation", "tranche-quotes")
    last = desk.table("tranche_quotes").sort_values(["date", "attach_pct"], ascending=[False, True])
    desk.load(last.head(1).assign(date=last["date"].iloc[0] + pd.Timedelta(days=7)))
    desk.run()
    pd.testing.assert_frame_equal(desk.panel("/correlation", "tranche-quotes"), before)
