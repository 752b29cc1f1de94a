import numpy as np
import pandas as pd
import pytest

from tests.support.paths import SAMPLES

TERMS = {
    "isin": "ZZ1",
    "issuer": "A",
    "kind": "senior",
    "currency": "EUR",
    "coupon_pct": 4,
    "maturity": "2027-10-15",
}


def priced(desk, terms=(), quote=None, curves=(SAMPLES / "curves.csv",)):
    quote = {"date": "2025-06-11", "isin": "ZZ1"} | (quote or {"clean_price": 103})
    desk.load(pd.DataFrame([TERMS | dict(terms)]), pd.DataFrame([quote]), *curves)
    desk.run()
    return desk.table("bond_spreads").set_index("curve")


def test_the_specified_bond_from_file_to_result(desk):
    swap, government = (row for _, row in priced(desk).loc[["swap", "government"]].iterrows())
    assert swap["clean_price"] + swap["accrued"] == pytest.approx(105.641096, abs=5e-7)
    assert swap["z_spread_bp"] == pytest.approx(62.0713, abs=5e-5)
    assert swap["hazard_pct"] == pytest.approx(0.620713 / 0.6, abs=1e-6)
    # A flat 2% continuous curve has annual par rates of 2.02%, to a day count's accuracy.
    assert swap["i_spread_bp"] == pytest.approx(100 * swap["yield_pct"] - 202.01, abs=0.2)
    assert government["z_spread_bp"] == pytest.approx(62.07 + 15.5, abs=1)
    assert government["replica_spread_bp"] == pytest.approx(
        government["z_spread_bp"] * 1.022, abs=0.2
    )


@pytest.mark.parametrize("form", ["yield_pct", "z_spread_bp", "asw_bp"])
def test_every_form_of_quote_gives_the_same_price(desk, form):
    quoted = priced(desk).loc["swap", form]
    again = priced(desk, quote={form: quoted}).loc["swap"]
    assert again["clean_price"] == pytest.approx(103, abs=1e-10)
    assert again[form] == pytest.approx(quoted, abs=1e-10)


@pytest.mark.parametrize(
    ("terms", "quote", "status", "has_spread"),
    [
        ({"isin": "ZZ2"}, None, "unknown_bond", False),
        ({"coupon_type": "floating"}, None, "floating", False),
        ({"redemption": "amortising"}, {"asw_bp": 30}, "amortising", False),
        ({"maturity": "2025-06-13"}, None, "matured", False),
        ({"issue_date": "2025-10-15"}, None, "not_issued", False),
        ({"currency": "CHF"}, None, "no_curve", False),
        ({"currency": "CHF"}, {"z_spread_bp": 30}, "no_curve", True),
        ({}, {"asw_bp": 90_000}, "no_solution", False),
        ({"coupon_pct": 5, "maturity": "2025-07-03"}, {"clean_price": 40}, "extreme_yield", True),
        ({"redemption": "callable"}, None, "to_maturity", True),
        ({"redemption": "pass_through"}, None, "pass_through", True),
        ({}, {"clean_price": 103, "traded": "no"}, "stale_quote", True),
        ({"maturity": "2025-08-15"}, {"clean_price": 100}, "short_maturity", True),
        ({}, {"clean_price": 106}, "negative_hazard", True),
        ({"coupon_pct": 0, "coupon_type": "zero"}, {"clean_price": 94}, "ok", True),
    ],
)
def test_statuses(desk, terms, quote, status, has_spread):
    row = priced(desk, terms, quote).loc["swap"]
    assert (row["status"], pd.notna(row["z_spread_bp"])) == (status, has_spread)


def test_a_quoted_spread_is_monitored_without_any_curve(desk):
    priced(desk, quote={"asw_bp": 31.5}, curves=())
    [row] = desk.panel("/spreads", "monitor").to_dict("records")
    assert (row["spread_bp"], row["basis"]) == (31.5, "Asset swap")


def test_a_price_below_the_recovery_is_named_beside_the_status(desk):
    row = priced(desk, {"kind": "covered"}, {"clean_price": 80}).loc["swap"]
    assert (row["status"], row["other_caveats"]) == ("ok", "no_treasury_hazard no_face_hazard")


def test_planted_hazards_come_back_by_maturity_and_pooled(desk):
    maturities, spreads = ["2026-06-15", "2030-06-15", "2030-09-15"], [300, 120, 120]
    bonds = pd.DataFrame(
        [TERMS | {"isin": f"ZZ{i}", "maturity": day} for i, day in enumerate(maturities)]
    )
    quotes = pd.DataFrame({"date": "2025-06-11", "isin": bonds["isin"], "z_spread_bp": spreads})
    desk.load(
        bonds, quotes, "date,currency,kind,tenor,rate_pct,basis\n2025-06-11,EUR,swap,5Y,2,par"
    )
    desk.run()
    rows = desk.table("issuer_hazards").set_index("tenor")
    assert rows.loc[["1Y", "5Y"], "hazard_pct"].tolist() == pytest.approx([5, 2])
    assert rows["bonds"].to_dict() == {"all": 3, "1Y": 1, "5Y": 2}
    assert 2 < rows.loc["all", "hazard_pct"] < 2.2  # Long bonds' prices weigh most.
    assert rows["inverted"].all()


@pytest.mark.parametrize("margin", [0, 62.0713 * 360 / 365, 150])
def test_extension_costs_the_spread_less_the_margin_for_a_year(desk, margin):
    priced(
        desk, {"kind": "covered", "extended_maturity": "2028-10-15", "extension_margin_bp": margin}
    )
    [gain] = desk.panel("/issuers/1?tab=bonds", "bonds")["price_change_if_extended"]
    risky, now, end = 0.02 + 0.00620713, 854 / 365, 1220 / 365
    value = 100 * (np.exp(-risky * end) - np.exp(-risky * now))
    while now < end:
        month = min(1 / 12, end - now)
        now += month
        value += (
            100 * (np.expm1(0.02 * month) + margin / 1e4 * month * 365 / 360) * np.exp(-risky * now)
        )
    assert gain == pytest.approx(value, abs=1e-6)
