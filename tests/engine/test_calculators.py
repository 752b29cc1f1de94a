import numpy as np
import pandas as pd
import pytest
from scipy import stats

from engine.calculators import BY_NAME
from engine.calculators.base import calculate_file
from engine.errors import InputError
from engine.intake.column_mappings import Options
from engine.intake.grids import read_grids
from tests.support.paths import REFERENCE


def calc(model, text):
    return calculate_file(BY_NAME[model], read_grids("cases.csv", text.encode())[0], Options())[0]


def test_every_input_and_result_has_a_label():
    for one in BY_NAME.values():
        assert {*(field.name for field in one.fields), *one.results} <= set(one.labels)


def test_cds_matches_the_specified_cash_amounts_both_ways():
    rows = calc(
        "cds",
        "trade_date,tenor,maturity,quoted_bp,clean_upfront,rate,desk\n2025-06-11,5Y,,60,,0.02,a\n2025-06-11,,2030-06-20,250,,0.02,b\n2025-06-11,,,,0.065522077,0.02,c",
    )
    assert (1e7 * rows["cash"]).tolist() == pytest.approx(
        [-212_110.42, 631_887.44, 631_887.44], abs=1
    )
    assert (1e7 * rows["accrued"]).tolist() == pytest.approx([23_333.33] * 3, abs=0.005)
    assert rows["quoted_bp"][2] == pytest.approx(250, abs=1e-4)
    assert set(rows["maturity"] + " " + rows["cash_date"]) == {"2030-06-20 2025-06-16"}
    assert rows["desk"].tolist() == ["a", "b", "c"]


def test_a_failed_case_keeps_its_row_with_blank_results():
    rows = calc(
        "cds",
        "trade_date,maturity,quoted_bp,clean_upfront,recovery\n"
        + "\n".join(
            f"2025-06-11,{case}"
            for case in ("2024-06-20,60,,", ",,0.9,", ",,-0.5,", ",60,,1", ",,,", ",60,,")
        ),
    )
    assert rows["status"].tolist() == [
        "expired",
        "above_maximum",
        "infeasible",
        "bad_input",
        "bad_input",
        "ok",
    ]
    assert rows["hazard"].notna().tolist() == [False] * 5 + [True]


def test_bond_hazard_matches_the_reference():
    expected, results = (
        pd.read_csv(REFERENCE / "bujalance_price_cases.csv"),
        BY_NAME["bond-hazard"].results,
    )
    rows = calc("bond-hazard", expected.drop(columns=list(results)).to_csv(index=False))
    for name in results:
        assert rows[name].tolist() == pytest.approx(expected[name].tolist(), abs=1e-7), name


def test_joint_default_agrees_with_scipy():
    [row] = calc(
        "joint-default", "assets,debt,drift,volatility,correlation\n100,70,0.05,0.25,0.3"
    ).to_dict("records")
    threshold = (np.log(0.7) - 0.05 + 0.25**2 / 2) / 0.25

    def both_given(y):
        return stats.norm.cdf((threshold - 0.3**0.5 * y) / 0.7**0.5) ** 2

    assert row["pd"] == pytest.approx(stats.norm.cdf(threshold), rel=1e-12)
    assert row["joint_pd"] == pytest.approx(stats.norm.expect(both_given), rel=1e-7)


def test_a_missing_column_is_named():
    with pytest.raises(InputError, match="no column for maturity_years"):
        calc("bond-hazard", "coupon_pct,hazard\n5,0.01")
