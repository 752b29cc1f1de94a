"""A tranche given the state of the economy, and the tranche that has a bond's rating."""

import numpy as np
import pandas as pd

from engine.calculators.base import Calculator
from engine.intake.column_mappings import Parsed
from engine.intake.fields import Field, Number
from engine.market.arrays import Floats
from engine.models.systematic import downturn
from engine.models.systematic.downturn import Pool, Risk

_SHARE = Number("decimal", 0, 1)
_PD = Number("decimal", 0, 1, above_least=True, below_most=True)
_RECOVERY = Number("decimal", 0, 1, below_most=True)
_POOL = (
    Field("pool_pd", _PD, default=0.0118),
    Field("pool_recovery", _RECOVERY, default=0.5),
    Field("rho", _SHARE, default=0.25),
    Field("delta", _SHARE, default=0.25),
    Field("y", Number("", -40, 40), default=-3),
)
_LABELS = {
    "attach": "Attachment",
    "detach": "Detachment",
    "bond_pd": "Bond PD",
    "bond_recovery": "Bond recovery",
    "pool_pd": "Pool PD",
    "pool_recovery": "Pool recovery",
    "rho": "Asset correlation",
    "delta": "Economy's share",
    "y": "Scenario, s.d.",
    "tranche_pd": "Tranche's default probability",
    "tranche_el": "Tranche's expected loss",
    **{
        f"{instrument}_c{what}{slope}": f"{instrument.title()}'s {name}{words}"
        for instrument in ("bond", "tranche")
        for what, name in (("pd", "default probability"), ("el", "expected loss"))
        for slope, words in (("", " in the scenario"), ("_slope", ": change per s.d."))
    },
}
_MODEL = (
    "One period, a large pool in one sector, and fixed recoveries. The scenario is the "
    "economy-wide factor in standard deviations: −3 is a downturn of 1 in 741. Results are "
    "real-world or market-implied as the probabilities typed in are."
)


def _result_names(instrument: str) -> tuple[str, ...]:
    return tuple(f"{instrument}_{what}" for what in ("cpd", "cpd_slope", "cel", "cel_slope"))


def _conditional(instrument: str, risk: Risk) -> dict[str, Floats]:
    return dict(
        zip(
            _result_names(instrument), (risk.pd, risk.pd_slope, risk.el, risk.el_slope), strict=True
        )
    )


def _pool(cases: pd.DataFrame) -> Pool:
    return Pool(*cases[["pool_pd", "pool_recovery", "rho", "delta"]].to_numpy(float).T)


def _check(parsed: Parsed) -> None:
    cases = parsed.frame
    parsed.reject(cases["detach"] <= cases["attach"], "detach", "it must be above the attachment")


def _tranche(cases: pd.DataFrame) -> pd.DataFrame:
    tranche = (cases["attach"], cases["detach"], _pool(cases))
    normal = downturn.unconditional_risk(*tranche)
    stressed = _conditional("tranche", downturn.tranche_risk(*tranche, cases["y"]))
    results = {"tranche_pd": normal.pd, "tranche_el": normal.el, **stressed}
    return pd.DataFrame(results, cases.index).assign(status="ok")


def _matched(cases: pd.DataFrame) -> pd.DataFrame:
    pool = _pool(cases)
    y = cases["y"]
    bond = (cases["bond_pd"], cases["bond_recovery"])
    attach, detach = downturn.matched_tranche(*bond, pool)
    results = {
        "attach": attach,
        "detach": detach,
        **_conditional("bond", downturn.bond_risk(*bond, cases["rho"] * cases["delta"], y)),
        **_conditional("tranche", downturn.matched_risk(bond[0], attach, detach, pool, y)),
        "status": np.where(np.isnan(detach), "no_matching_tranche", "ok"),
    }
    return pd.DataFrame(results, cases.index)


CALCULATORS = [
    Calculator(
        name="systematic",
        title="A tranche in a downturn",
        method=f"Default probability (PD) and expected loss per unit of the tranche. {_MODEL}",
        fields=(
            Field("attach", _RECOVERY, required=True),
            Field("detach", _SHARE, required=True),
            *_POOL,
        ),
        results=("tranche_pd", "tranche_el", *_result_names("tranche")),
        labels=_LABELS,
        example={"attach": "0.07", "detach": "0.11"},
        compute=_tranche,
        check=_check,
        shares=("tranche_pd", "tranche_el", *_result_names("tranche")),
    ),
    Calculator(
        name="matched-tranche",
        title="The tranche with a bond's rating",
        method=(
            "The attachment gives the tranche the bond's default probability (PD), and the "
            f"detachment its expected loss. {_MODEL}"
        ),
        fields=(
            Field("bond_pd", _PD, default=0.00324),
            Field("bond_recovery", _RECOVERY, default=0.5),
            *_POOL,
        ),
        results=("attach", "detach", *_result_names("bond"), *_result_names("tranche")),
        labels=_LABELS,
        example={},
        compute=_matched,
        shares=("attach", "detach", *_result_names("bond"), *_result_names("tranche")),
    ),
]
