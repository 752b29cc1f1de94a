"""A tranche's expected loss, and the default models beneath it."""

import numpy as np
import pandas as pd

from db.frames import each_row
from engine.calculators.base import Calculator
from engine.intake.column_mappings import Parsed
from engine.intake.fields import Field, Number
from engine.market.arrays import floats
from engine.models.tranches import defaults
from engine.models.tranches.pools import LARGE, equal_pool

_SHARE = Number("decimal", 0, 1)


def _check(parsed: Parsed) -> None:
    is_empty = parsed.frame["detach"] <= parsed.frame["attach"]
    parsed.reject(is_empty, "detach", "a tranche must detach above its attachment")


def _tranche_loss(cases: pd.DataFrame) -> pd.DataFrame:
    losses = [
        equal_pool(int(case.names), case.recovery, floats([case.pd])).tranche_loss(
            case.attach, case.detach, case.correlation
        )[0]
        for case in each_row(cases.fillna({"names": LARGE}))
    ]
    # Further digits are quadrature noise, and could put a certain outcome outside 0 to 1.
    expected = np.clip(np.round(losses, 12), 0.0, 1.0)
    return pd.DataFrame({"expected_loss": expected, "status": "ok"}, index=cases.index)


def _merton(cases: pd.DataFrame) -> pd.DataFrame:
    names = ("assets", "debt", "drift", "volatility", "years")
    own = defaults.merton_probability(*(floats(cases[name]) for name in names))
    other = np.where(cases["other_pd"].isna(), own, cases["other_pd"])
    pairs = list(zip(own, other, cases["correlation"], strict=True))
    with np.errstate(all="ignore"):
        results = {
            "pd": own,
            "joint_pd": own * other + [defaults.default_covariance(*p).item() for p in pairs],
            "default_correlation": [defaults.default_correlation(*p).item() for p in pairs],
        }
    return pd.DataFrame(results, index=cases.index).replace(np.inf, np.nan).assign(status="ok")


_POSITIVE = Number("", 0, above_least=True)
CALCULATORS = [
    Calculator(
        name="tranche-loss",
        title="Expected tranche loss",
        method=(
            "Equal names under the one-factor Gaussian copula, at one horizon. The loss is a "
            "fraction of the tranche's notional. Leave the names blank for the large pool."
        ),
        fields=(
            Field("names", Number("", 1, 10_000, is_whole=True)),
            Field("pd", _SHARE, required=True),
            Field("recovery", _SHARE, default=0.4),
            Field("correlation", _SHARE, required=True),
            Field("attach", _SHARE, default=0),
            Field("detach", _SHARE, default=1),
        ),
        results=("expected_loss",),
        labels={
            "names": "Names",
            "pd": "Default probability",
            "recovery": "Recovery",
            "correlation": "Correlation",
            "attach": "Attachment",
            "detach": "Detachment",
            "expected_loss": "Expected loss",
        },
        example={
            "names": "125",
            "pd": "0.05",
            "correlation": "0.3",
            "attach": "0.03",
            "detach": "0.06",
        },
        compute=_tranche_loss,
        check=_check,
        shares=("expected_loss",),
    ),
    Calculator(
        name="joint-default",
        title="Single and joint default",
        method="In Merton's model a firm defaults if its assets, which follow a geometric Brownian "
        "motion, end below its debt. The second firm has the same default probability unless one "
        "is given; the correlation is that of their assets.",
        fields=(
            Field("assets", _POSITIVE, required=True),
            Field("debt", _POSITIVE, required=True),
            Field("drift", Number("decimal", -1, 1), default=0),
            Field("volatility", Number("decimal", 0, 10, above_least=True), required=True),
            Field("years", Number("", 0, 100, above_least=True), default=1),
            Field("other_pd", _SHARE),
            Field("correlation", _SHARE, default=0),
        ),
        results=("pd", "joint_pd", "default_correlation"),
        labels={
            "assets": "Assets",
            "debt": "Debt",
            "drift": "Drift",
            "volatility": "Volatility",
            "years": "Years",
            "other_pd": "Other firm's probability",
            "correlation": "Asset correlation",
            "pd": "Default probability",
            "joint_pd": "Both default",
            "default_correlation": "Default correlation",
        },
        example={
            "assets": "100",
            "debt": "70",
            "drift": "0.05",
            "volatility": "0.25",
            "correlation": "0.3",
        },
        compute=_merton,
        shares=("pd", "joint_pd", "default_correlation"),
    ),
]
