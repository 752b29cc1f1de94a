"""The functions that need no store, against a run's results and QuantLib."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import spreadwatch

DAY = "2025-06-11"
SWAPS = {"1Y": 2.1, "3Y": 2.2, "5Y": 2.35, "10Y": 2.6}
CURVE = pd.DataFrame({"tenor": list(SWAPS), "rate_pct": list(SWAPS.values())}).assign(
    date=DAY, currency="EUR", kind="swap", basis="par"
)
ON_SWAPS = {"rates_pct": SWAPS, "rate_basis": "par"}
BOND = {"maturity": "2031-02-17", "coupon_pct": 3.25}
TRANCHE = {"maturity": "2030-06-20", "index_bp": 60, **ON_SWAPS}


def test_a_cds_curve_is_the_stored_one_and_names_what_no_hazard_fits(desk):
    spreads = {"1Y": 800, "3Y": 200, "5Y": 700}
    quotes = pd.DataFrame({"tenor": list(spreads), "spread_bp": list(spreads.values())})
    desk.load(CURVE, quotes.assign(date=DAY, issuer="A", currency="EUR", recovery_pct=25))
    desk.run()
    found = spreadwatch.cds_curve(DAY, spreads, recovery_pct=25, **ON_SWAPS)
    assert found["status"].tolist() == ["ok", "infeasible", "ok"]
    assert found.to_csv(index=False) == desk.table("cds_hazards")[list(found)].to_csv(index=False)


def test_a_bond_agrees_with_quantlib():
    found = spreadwatch.price_bond(DAY, **BOND, clean_price=98.4, rates_pct=2)
    coupons = ql.MakeSchedule(ql.Date(17, 2, 2025), ql.Date(17, 2, 2031), ql.Period("1Y"))
    basis, settlement = ql.ActualActual(ql.ActualActual.ISMA), ql.Date(13, 6, 2025)
    bond = ql.FixedRateBond(2, 100, coupons, [0.0325], basis)
    price = ql.BondPrice(98.4, ql.BondPrice.Clean)
    expected = bond.bondYield(price, basis, ql.Compounded, ql.Annual, settlement, 1e-13)
    assert found["yield_pct"] == pytest.approx(100 * expected, abs=1e-9)
    assert found["accrued"] == pytest.approx(bond.accruedAmount(settlement))


@pytest.mark.parametrize("quote", ["clean_price", "yield_pct", "z_spread_bp", "asw_bp"])
def test_any_quote_of_a_bond_gives_its_stored_figures(desk, quote):
    terms = pd.DataFrame([BOND]).assign(isin="A1", issuer="A", kind="covered", currency="EUR")
    desk.load(CURVE, terms, f"date,isin,clean_price\n{DAY},A1,98.4\n")
    desk.run()
    stored = desk.table("bond_spreads").query("curve == 'swap'").iloc[0]
    found = spreadwatch.price_bond(
        DAY, kind="covered", **BOND, **ON_SWAPS, **{quote: stored[quote]}
    )
    assert found.to_dict() == pytest.approx(stored[found.index].to_dict())


def test_a_matured_bond_has_a_status_and_no_figures():
    found = spreadwatch.price_bond(DAY, maturity=DAY, coupon_pct=3, clean_price=100, rates_pct=2)
    assert (found["status"], pd.isna(found["yield_pct"])) == ("matured", True)


def test_tranches_at_their_stored_base_correlations_give_back_their_quotes(desk):
    quotes = pd.DataFrame({"attach_pct": [0, 3], "detach_pct": [3, 6], "upfront_pct": [28, 4.5]})
    terms = {"maturity": TRANCHE["maturity"], "index_bp": 60, "running_bp": 100}
    desk.load(CURVE, quotes.assign(date=DAY, index="Main", currency="EUR", **terms))
    desk.run()
    rows = desk.table("correlations")
    for row, below in zip(rows.itertuples(), [0, rows["base"][0]], strict=True):
        strikes = {"attach_pct": row.attach_pct, "detach_pct": row.detach_pct}
        found = spreadwatch.price_tranche(DAY, **TRANCHE, **strikes, correlation=(below, row.base))
        names = ["upfront_pct", "par_spread_bp", "expected_loss_pct"]
        np.testing.assert_allclose(found[names], [getattr(row, name) for name in names], rtol=1e-6)


@pytest.mark.parametrize(
    ("function", "arguments", "cause"),
    [
        ("cds_curve", {"spreads_bp": {"5Y": -1}}, "spread_bp"),
        ("cds_curve", {"spreads_bp": {"1Y": 50, "5Y": np.nan}}, "no quote"),
        ("cds_curve", {"spreads_bp": {"5Y": 50}, "rates_pct": {"1Y": 2, "5Y": np.nan}}, "rate_pct"),
        ("cds_curve", {"spreads_bp": {"five": 100}}, "five"),
        ("price_bond", BOND, "exactly one"),
        ("price_bond", BOND | {"clean_price": 99, "day_count": "ACT/7"}, "ACT/7"),
        ("price_tranche", TRANCHE | {"attach_pct": 6, "detach_pct": 3, "correlation": 0}, "below"),
        ("price_tranche", TRANCHE | {"attach_pct": 0, "detach_pct": 3, "correlation": 30}, "corr"),
    ],
)
def test_mistakes_are_named(function, arguments, cause):
    with pytest.raises(spreadwatch.InputError, match=cause):
        getattr(spreadwatch, function)(DAY, **{"rates_pct": 2} | arguments)


def test_calc_keeps_the_cases_and_their_index_and_warns_of_bad_ones():
    cases = pd.DataFrame(
        {
            "trade_date": pd.to_datetime([DAY, DAY, None]),
            "quoted_bp": [100, -5, np.nan],
            "desk": [7, 8, None],
        },
        index=["par", "bad", "blank"],
    )
    with pytest.warns(UserWarning, match="row 3"):
        found = spreadwatch.calc("cds", cases)
    pd.testing.assert_frame_equal(found[list(cases)], cases)
    assert found["status"].tolist() == ["ok", "bad_input", "bad_input"]
    assert found.loc["par", "price"] == pytest.approx(100)  # At its coupon.
    assert (found["price"].dtype, found.loc["par", "maturity"]) == (float, "2030-06-20")
    assert list(spreadwatch.calc("cds", cases[:0])) == list(found)
    with pytest.raises(spreadwatch.InputError, match="no model"):
        spreadwatch.calc("swap", cases)
