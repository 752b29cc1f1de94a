import pandas as pd
import pytest
from numpy.testing import assert_allclose

from engine.calculators import BY_NAME
from engine.calculators.base import parse_form
from tests.engine.test_calculators import calc
from tests.support.paths import REFERENCE


@pytest.mark.parametrize(
    ("model", "file", "result", "tolerance"),
    [
        ("capital", "basel_risk_weight_cases", "risk_weight", 1e-7),
        ("winners-curse", "jobst_auction_winners_curse", "break_even_price", 1e-6),
    ],
)
def test_it_matches_its_reference_file(model, file, result, tolerance):
    expected = pd.read_csv(REFERENCE / f"{file}.csv")
    rows = calc(model, expected.drop(columns=result).to_csv(index=False))
    assert_allclose(rows[result].astype(float), expected[result], rtol=0, atol=tolerance)
    assert set(rows["status"]) == {"ok"}
    assert list(rows["source"]) == list(expected["source"])


def test_clo_takes_either_law_and_yearly_values():
    rows = calc(
        "clo",
        "attach,detach,years,rate,pd,rho,location,aggregation\n"
        "0,0.024,7,0.05,0.0026,0.17,,\n"
        "0,0.024,,5 %,,,0.0001,additive\n"
        "0,1,2,0.02 0.04,0.01 0.03,0.1 0.3,,\n"
        "0,0.01,2,,0.02,0,,\n",
    )
    assert list(rows["par_coupon"][:2]) == pytest.approx([0.20565, 0.21322], abs=5e-6)
    assert rows["cum_el"][2] == pytest.approx(1 - 0.99 * 0.97, rel=1e-6)
    first, second = 0.99 / 1.02, 0.99 * 0.97 / 1.02 / 1.04
    assert rows["par_coupon"][2] == pytest.approx((1 - second) / (first + second), rel=1e-6)
    assert list(rows["status"]) == ["ok", "ok", "ok", "wiped_out"]


def test_yearly_values_may_have_decimal_commas():
    rows = calc("clo", "attach;detach;years;pd\n0;1;2;0,01 0,03")
    assert rows["cum_el"][0] == pytest.approx(1 - 0.99 * 0.97, rel=1e-6)


def test_caveats_are_named():
    rows = calc("winners-curse", "sd,informed,duration\n2,20,4\n500,80,4")
    assert rows["discount_bp"][0] == pytest.approx(25 * (100 - 99.82199048))
    assert list(rows["status"]) == ["ok", "no_positive_price"]
    rows = calc(
        "capital",
        "method,attach,detach,k,w,resecuritisation,rating,n\nSEC-SA,0.15,0.25,0.08,0.1,yes,,\n"
        "sec erba,0.1,0.2,,,,A-2,\nRBA-2004,0.1,0.2,,,,Baa1,5",
    )
    assert list(rows["risk_weight"]) == pytest.approx([4.73271107, 0.5, 0.5])
    assert list(rows["status"]) == ["arrears_ignored", "ok", "ok"]
    rows = calc(
        "capital", "method,attach,detach,k,w\nSEC-SA,0.6,1,0.08,0.89\nSEC-SA,0.6,1,0.08,0.9"
    )
    assert list(rows["status"]) == ["ok", "non_performing"]


@pytest.mark.parametrize(
    ("model", "typed", "culprit", "cause"),
    [
        ("clo", {"detach": "0.01"}, "detach", "above the attachment"),
        ("clo", {"pd": "0.01 0.02"}, "pd", "one value, or 7"),
        ("clo", {"pd": "0.01 1.5"}, "pd", 'holds "1.5", which is out of range'),
        ("clo", {"pd": ""}, "pd", "or else a location"),
        ("clo", {"location": "0.001"}, "location", "not both"),
        ("clo", {"rate": "-1"}, "rate", "out of range"),
        ("capital", {"k": "1.2"}, "k", "out of range"),
        ("capital", {"method": "SEC-IRBA", "n": ""}, "n", "SEC-IRBA needs it"),
        ("capital", {"method": "SEC-ERBA"}, "step", "a step or rating"),
        ("capital", {"rating": "AAB"}, "rating", "not a rating"),
        ("capital", {"sts": "1", "resecuritisation": "1"}, "sts", "cannot be STS"),
        ("capital", {"method": "SEC-IRBA", "resecuritisation": "1"}, "method", "must use SEC-SA"),
        ("capital", {"method": "SF-2004", "k": "0.5"}, "k", "below the LGD"),
        ("capital", {"output_floor": "1", "rules": "eu-2019"}, "output_floor", "no output floor"),
        ("winners-curse", {"uninformed": "0"}, "uninformed", "out of range"),
    ],
)
def test_bad_input_names_its_field(model, typed, culprit, cause):
    parsed = parse_form(BY_NAME[model], BY_NAME[model].example | typed)
    assert parsed.culprits[0] == culprit
    assert cause in parsed.causes[0]
