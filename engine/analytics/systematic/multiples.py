"""How much a scenario multiplies tranches' risk."""

import numpy as np
from numpy.typing import ArrayLike

from engine.market.arrays import Floats, floats
from engine.models.systematic.downturn import Pool, bond_risk, tranche_risk, unconditional_risk


@np.errstate(all="ignore")
def stress_multiples(
    attach: ArrayLike, detach: ArrayLike, pool: Pool, score: float
) -> dict[str, Floats]:
    """Tranches' default probabilities and expected losses, usually and in the scenario.

    `score` is the economy's state in standard deviations. `cpd_pct` and `cel_pct` are conditional
    on it, and a multiple is the conditional figure over the usual one. `bond_multiple` is that of a
    single bond with the tranche's default probability and the pool's exposure to the economy.
    """
    usual = unconditional_risk(attach, detach, pool)
    stressed = tranche_risk(attach, detach, pool, score)
    bond = bond_risk(usual.pd, 0.0, floats(pool.rho) * floats(pool.delta), score)
    return {
        "pd_pct": 100 * usual.pd,
        "cpd_pct": 100 * stressed.pd,
        "el_pct": 100 * usual.el,
        "cel_pct": 100 * stressed.el,
        "pd_multiple": np.exp(stressed.log_pd - usual.log_pd),
        "el_multiple": np.exp(stressed.log_el - usual.log_el),
        "bond_multiple": np.exp(bond.log_pd - usual.log_pd),
    }
