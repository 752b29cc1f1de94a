import pandas as pd
import pytest

from engine.analytics.bonds import eligibility


@pytest.mark.parametrize(
    ("coupon_type", "redemption", "status", "is_plain"),
    [
        ("fixed", "bullet", "ok", True),
        ("zero", "bullet", "ok", True),
        ("fixed", "pass_through", "ok", True),
        ("fixed", "callable", "ok", False),
        ("fixed", "putable", "ok", False),
        ("fixed", "amortising", "amortising", False),
        ("floating", "bullet", "floating", False),
        ("floating", "amortising", "floating", False),
    ],
)
def test_terms_decide_what_is_priced(coupon_type, redemption, status, is_plain):
    bonds = pd.DataFrame({"coupon_type": [coupon_type], "redemption": [redemption]})
    assert eligibility.unsupported_status(bonds).tolist() == [status]
    assert eligibility.is_priceable(bonds).tolist() == [status == "ok"]
    assert eligibility.is_plain(bonds).tolist() == [is_plain]
