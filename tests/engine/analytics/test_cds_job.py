import numpy as np
import pytest

from engine.analytics.assumptions import change_assumption

CURVE = "date,currency,kind,name,tenor,rate_pct,basis\n"
QUOTE = "date,issuer,tenor,currency,spread_bp,upfront_pct,quoted_bp,coupon_bp,seniority\n"


def curve(day="2025-06-11", kind="swap", name="", rate=2, currency="EUR"):
    return f"{CURVE}{day},{currency},{kind},{name},5Y,{rate},zero_continuous"


def priced(desk, *rows, curves=None):
    desk.load(
        QUOTE + "\n".join(f"2025-06-11,{row}" for row in rows),
        *([curve()] if curves is None else curves),
    )
    desk.run()
    return desk.table("cds_hazards")


def test_infeasible_tenor_keeps_its_row_and_the_curve_goes_on(desk):
    rows = priced(desk, "A,5Y,EUR,500", "A,1Y,EUR,800", "A,3Y,EUR,200")
    assert rows["status"].tolist() == ["ok", "infeasible", "ok"]
    assert rows["feasible_spread_bp"][1] == pytest.approx(289.06, abs=0.005)
    assert rows[["hazard_pct", "default_probability_pct"]].iloc[1].isna().all()
    assert rows["inverted"].all()
    first, last = ((rows["maturity"] - rows["date"]).dt.days / 365)[[0, 2]]
    total = rows["hazard_pct"][0] * first + rows["hazard_pct"][2] * (last - first)
    assert rows["default_probability_pct"][2] == pytest.approx(-100 * np.expm1(-total / 100))
    assert rows["average_hazard_pct"][2] == pytest.approx(total / last)


def test_upfront_quoted_and_par_forms_of_one_contract_agree(desk):
    rows = priced(desk, "A,5Y,EUR,250", "B,5Y,EUR,,6.5522077,,100", "C,5Y,EUR,,,250,100")
    assert rows["spread_bp"].tolist() == pytest.approx([250] * 3, abs=1e-4)
    assert rows["hazard_pct"].tolist() == pytest.approx([rows["hazard_pct"][0]] * 3, abs=1e-6)


def test_a_quoted_spread_is_not_a_par_spread_on_a_steep_curve(desk):
    rows = priced(desk, "A,1Y,EUR,50", "A,5Y,EUR,,,400,100", "B,1Y,EUR,50", "B,5Y,EUR,400")
    assert 385 < rows["spread_bp"][1] < 398


def test_recovery_follows_seniority_and_the_settings(desk):
    rows = priced(desk, "A,5Y,EUR,100", "A,5Y,EUR,100,,,,sub")
    assert rows["recovery_pct"].tolist() == [40, 20]
    change_assumption(desk.store, "senior_recovery_pct", "20")
    desk.run()
    assert desk.table("cds_hazards")["hazard_pct"].tolist() == [rows["hazard_pct"][1]] * 2


@pytest.mark.parametrize(
    ("curves", "used"),
    [
        ([curve("2025-06-04"), curve(kind="government")], ("ok", "swap")),
        ([curve("2025-06-03"), curve(kind="government")], ("ok", "government")),
        (
            [curve("2025-06-12"), curve(currency="USD"), curve(kind="covered")],
            ("assumed_curve", None),
        ),
        (
            [f"{CURVE}2025-06-11,EUR,swap,,10Y,1,par\n2025-06-11,EUR,swap,,11Y,50,par"],
            ("bad_curve", "swap"),
        ),
    ],
)
def test_which_curve_is_used(desk, curves, used):
    [row] = priced(desk, "A,5Y,EUR,100", curves=curves).to_dict("records")
    assert (row["status"], row["curve"]) == used
    assert np.isnan(row["hazard_pct"]) == (used[0] == "bad_curve")


def test_the_setting_orders_curve_names(desk):
    curves = [curve(name="Fresh"), curve("2025-06-10", name="Trusted", rate=5)]
    assert priced(desk, "A,5Y,EUR,100", curves=curves)["curve_name"][0] == "Fresh"
    change_assumption(desk.store, "curve_order", "Absent, trusted")
    desk.run()
    assert desk.table("cds_hazards")["curve_name"][0] == "Trusted"
