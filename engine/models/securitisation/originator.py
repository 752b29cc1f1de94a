"""What an originator gains: capital released under the 1988 Accord, and cheaper funding."""

from typing import NamedTuple

from engine.models.securitisation.risk_weights import CAPITAL_RATIO

BANK_SWAP = 0.2  # The weight of protection bought from an OECD bank. Collateral makes it zero.


def structure_capital(
    first_loss: float,
    senior_share: float,
    senior_weight: float,
    junior_weight: float,
    *,
    has_subparticipation: bool = False,
) -> float:
    """Per unit of the pool. The first loss is deducted, unless interest income stands in for it."""
    protected = senior_share * senior_weight + (1 - senior_share) * junior_weight
    kept = first_loss * (CAPITAL_RATIO if has_subparticipation else 1)
    return kept + CAPITAL_RATIO * (1 - first_loss) * protected


class Funding(NamedTuple):
    """Each a year, per unit of assets, except the return on equity."""

    equity_cost: float
    debt_cost: float
    total_cost: float
    imputed_equity_cost: float
    direct_cost: float
    net_return: float
    net_after_equity: float
    return_on_equity: float


def funding(
    equity: float,
    equity_rate: float,
    debt_rate: float,
    asset_return: float,
    expected_loss: float,
    structuring: float = 0.0,
    enhancement: float = 0.0,
) -> Funding:
    equity_cost, debt_cost = equity * equity_rate, (1 - equity) * (debt_rate + structuring)
    direct = debt_cost + expected_loss + enhancement
    net = asset_return - direct
    imputed = equity * (equity_rate - debt_rate - structuring)
    total = equity_cost + debt_cost
    return Funding(
        equity_cost, debt_cost, total, imputed, direct, net, net - equity_cost, net / equity
    )
