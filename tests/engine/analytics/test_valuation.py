import numpy as np
import pandas as pd
import pytest

from db import revisions
from db.frames import conform
from engine.analytics.assumptions import Assumptions
from engine.analytics.base import Job
from engine.analytics.valuation.loss_drivers import (
    LossChanges,
    LossRegressions,
    coefficient_table,
    estimate,
    wald_tests,
)
from engine.jobs.planner import plan
from engine.jobs.registry import all_analytics
from tests.support import valuation as planted
from tests.support.valuation import RESULTS, between, run


def test_planted_coefficients_are_recovered_from_the_store(desk):
    desk.load(*planted.planted_market().values())
    run(desk, "fair_values")
    fits = desk.table("fair_values")
    assert fits["date"].dt.strftime("%m-%d").unique().tolist() == [
        "06-03",
        "07-01",
        "09-02",
        "11-01",
        "01-02",
        "03-03",
        "05-02",
    ]
    assert (
        fits.groupby("date")["status"].first().tolist()
        == ["no_rate_history", "short_window"] + ["ok"] * 5
    )
    last = fits[(fits["date"] == "2025-05-02") & ~fits["pool"].str.contains("senior|ZZ.3")]
    assert len(last) == 14
    assert last["a"].to_numpy() == pytest.approx(planted.A, abs=1e-3)
    assert last["l1"].to_numpy() == pytest.approx(planted.L1, rel=0.03)
    # Z is measured in the window's own volatility, and from its own first day.
    per_return = (last["l2"] / last["sigma_m"]).to_numpy()
    assert per_return == pytest.approx(planted.L2 / planted.SIGMA_M, rel=0.01)
    z_then = planted.economy(len(planted.DAYS), 1)[2][last["z_start"].iloc[0] == planted.DAYS]
    assert last["l0"].to_numpy() == pytest.approx(planted.L0 + planted.L2 * z_then[0], abs=1e-4)
    assert last["cheap_bp"].abs().max() < 0.1


def test_one_hazard_gives_the_planted_recovery_every_week_and_no_false_driver(desk):
    desk.load(*planted.planted_market(is_flat=True).values())
    run(desk)
    rows = desk.table("implied_recoveries")
    assert len(rows) == 4 * 54
    assert rows["ratio"].to_numpy() == pytest.approx(planted.LOSS_RATIO, abs=1e-8)
    assert rows["covered_recovery_pct"].to_numpy() == pytest.approx(88, abs=1e-6)
    drivers = desk.table("hazard_drivers").query("date > '2025-03-31' and country == 'Spain'")
    drivers = drivers.set_index("factor")
    assert drivers["status"][["bank_equity", "equity", "level"]].tolist() == [
        "missing_factor",
        "ok",
        "ok",
    ]
    assert abs(drivers["t"]["equity"]) < 3


def assert_as_priced_anew(desk, names):
    anew = Job(revisions.published(desk.store), Assumptions())
    for analytic in (one for one in all_analytics() if one.name in names):
        rows = pd.concat([analytic.compute(anew, part) for part in plan(analytic, anew)])
        table = analytic.table
        both = [conform(rows, table.table, table.columns), anew.reader.rows(table)]
        both = [one.sort_values(list(table.key), ignore_index=True) for one in both]
        assert len(rows)
        pd.testing.assert_frame_equal(*both, check_exact=True)


def test_later_data_changes_nothing_and_corrections_equal_a_fresh_computation(desk):
    tables = between(planted.planted_market(), "2024-06-01", "2024-11-08")
    desk.load(*between(tables, "2024-06-01", "2024-10-16").values())
    run(desk)
    before = {name: desk.table(name) for name in RESULTS}
    desk.load(*tables.values())
    run(desk)
    for name, rows in before.items():
        assert len(rows.query("status == 'ok'")), name
        after = desk.table(name).query("date <= '2024-10-16'")
        pd.testing.assert_frame_equal(after, rows, check_exact=True, check_dtype=False)

    def on(name, day):
        return tables[name][tables[name]["date"] == day]

    def check():
        priced = run(desk)
        assert_as_priced_anew(desk, RESULTS)
        return priced

    desk.load(on("bond_quotes", "2024-07-08").assign(clean_price=95))
    assert check()["implied_recoveries"] == 12
    for correction in (
        on("curves", "2024-08-14").assign(rate_pct=3),
        on("series", "2024-09-11").assign(value=900),
        "issuer,country\nBeta,ES",
        tables["bonds"].head(1).assign(kind="senior"),
        on("bond_quotes", "2024-09-02").assign(date="2024-09-01"),  # A new first day.
    ):
        revision = desk.load(correction).revision
        check()
    revisions.withdraw(desk.store, revision)
    check()


@pytest.mark.parametrize(
    ("table", "change", "status"),
    [
        ("series", lambda rows: rows.assign(role="fx"), "rates_only"),
        ("series", lambda rows: rows.assign(value=100), "bad_equity_index"),
        ("series", lambda rows: rows.assign(value=np.arange(len(rows)) - 5), "bad_equity_index"),
        ("curves", lambda rows: rows[rows["tenor"].isin(["1Y", "5Y"])], "no_rate_history"),
        ("curves", lambda rows: rows.assign(currency="USD"), "no_curve"),
        ("curves", lambda rows: rows.assign(rate_pct=2), "collinear_factors"),
        ("bond_quotes", lambda rows: rows.assign(traded=rows["date"] > "2024-08"), "short_window"),
    ],
)
def test_unfit_inputs_get_a_named_status(desk, table, change, status):
    tables = between(planted.planted_market(), "2024-06-01", "2024-09-03")
    desk.load(*(tables | {table: change(tables[table])}).values())
    run(desk, "fair_values")
    fits = desk.table("fair_values").query("date > '2024-08-31'")
    assert set(fits["status"]) == {status}
    assert fits["l0"].notna().all() if status == "rates_only" else fits["l0"].isna().all()


def test_small_pieces_give_the_same_results(desk, monkeypatch):
    tables = between(planted.planted_market(), "2024-06-01", "2024-11-08")
    unquoted = tables["bonds"].head(1).assign(isin="UNQUOTED", issuer="Omega", country="FR")
    desk.load(*tables.values(), unquoted)
    run(desk, "fair_values", "implied_recoveries")
    monkeypatch.setattr("engine.analytics.valuation.fair_values._QUOTES_AT_ONCE", 110)
    monkeypatch.setattr("engine.analytics.valuation.implied_recoveries._QUOTES_AT_ONCE", 110)
    assert_as_priced_anew(desk, RESULTS[:2])


def test_a_system_does_without_the_bonds_that_seldom_trade():
    rng = np.random.default_rng(0)
    level = rng.normal(size=200)
    values = level[:, None] * [9, 2, 5] + rng.normal(0, 0.01, (200, 3))
    values[10:, 0] = np.nan
    values[:50, 1] = np.nan
    changes = LossChanges(values, pd.DataFrame({"issuer_id": [1, 2, 3], "kind": "senior"}))
    terms = {"constant": np.ones(200), "level": level}
    found = LossRegressions(
        changes.equations, list(terms), estimate(changes, terms, jointly=True), 200
    )
    rows = coefficient_table(found).query("term != 'constant'").set_index("issuer_id").sort_index()
    assert rows["status"].tolist() == ["few_changes", "ok", "ok"]
    assert rows["days"].tolist() == [0, 150, 150]
    assert rows["coefficient"].dropna().tolist() == pytest.approx([2, 5], abs=0.01)
    tests = wald_tests(found, pd.Series("Spain", [1, 2, 3]))
    assert tests[["df", "verdict"]].to_numpy().tolist() == [[1, "differ"]]
